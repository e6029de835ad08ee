"""`svdb compare` and `svdb tune-k`."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import keywords_of
from svdb.options import ScoringOptions
from svdb.results import CompareResult, Scores, TuneResult

_Truth = Annotated[str, Argument(metavar="TRUTH", help="The truth set: a file, or a stored call set.")]
_Calls = Annotated[o.Files, o.files("CALLS", "The call sets to judge: files, folders, or stored ones.")]


def compare(
    *,
    truth: _Truth,
    calls: _Calls,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="A folder for the records by outcome, and the summaries."),
    ] = None,
    scoring: Annotated[dict[str, Any], keywords_of(ScoringOptions)],
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Score call sets against a truth set, without counting duplicates twice.

    \b
    Examples:
      svdb compare truth.vcf manta.vcf delly.vcf -r ref.fa --criterion adaptive --report bench.html
      svdb compare giab.vcf.gz calls.vcf.gz -r ref.fa --min-length 50 --regions tier1.bed --contained --match-outside
      svdb compare truth.bed calls.vcf.gz -r ref.fa --type DEL -o bench
    """
    with setup.open(db) as database:
        result = database.compare(
            truth,
            calls.names(),
            output=output,
            report=report,
            k=k,
            select=select,
            matching=matching,
            reading=reading,
            **scoring,
        )
    print(wording.as_json(result) if as_json else _comparison(result, [output, report]))


def tune_k(
    *,
    truth: _Truth,
    calls: _Calls,
    up_to: Annotated[int, Option("--up-to", metavar="K", help="The largest k to try.")] = 200,
    scoring: Annotated[dict[str, Any], keywords_of(ScoringOptions, without=["match_outside", "haplotypes"])],
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Choose a k for each call set, from its F1 against a truth set.

    \b
    Example:
      svdb tune-k truth.bed manta.vcf delly.vcf -r ref.fa --type DEL --report k.html
    """
    with setup.open(db) as database:
        result = database.tune_k(
            truth,
            calls.names(),
            up_to=up_to,
            report=report,
            select=select,
            matching=matching,
            reading=reading,
            **scoring,
        )
    print(wording.as_json(result) if as_json else _tuning(result, [report]))


def _scores(it: Scores) -> tuple[object, ...]:
    return it.tp, it.fp, it.fn, it.sp, it.sn, it.precision, it.recall, it.f1


def _comparison(result: CompareResult, outputs: Sequence[Path | None]) -> str:
    """The scores of each call set by type and length, and then side by side."""
    scores = ("TP", "FP", "FN", "SP", "SN", "precision", "recall", "F1")
    lines = []
    for it in result.results:
        rows = ((row.svtype, row.length_class, *_scores(row), row.mix) for row in it.by_length)
        lines += [it.callset, *printing.table(("type", "length", *scores, "Mix"), rows, 2), ""]
    k = f" with k = {result.truth_k}" if result.criterion == "similarity" else ""
    lines.append(f"Against {result.truth}{k}, by {result.criterion}:")
    header = ["call set", *scores, "genotypes"]
    totals = [[it.callset, *_scores(it), it.genotype_concordance] for it in result.results]
    if len(result.results) > 1:
        header.append("exclusive")
        for row, it in zip(totals, result.results, strict=True):
            row.append(it.exclusive)
    lines += printing.table(header, totals)
    lines.append("SP and SN are duplicates of matched records, and count as no error.")
    lines += [
        f"{it.callset}: by haplotype, {it.tp_by_haplotype:,} more TP and {it.tp_calls_by_haplotype:,} more calls match."
        for it in result.results
        if it.tp_by_haplotype or it.tp_calls_by_haplotype
    ]
    return printing.ending(lines, result.reference, outputs)


def _tuning(result: TuneResult, outputs: Sequence[Path | None]) -> str:
    """The curves, and the options that they suggest."""
    curves = zip(*(it.curve for it in result.results), strict=True)
    rows = ((points[0].k, *(point.f1 for point in points)) for points in curves)
    lines = [f"F1 against {result.truth}, whose k is {result.truth_k}:"]
    lines += printing.table(("k", *(it.callset for it in result.results)), rows, 0)
    choices = " ".join(f"-k {shlex.quote(f'{it.callset}={it.k}')}" for it in result.results)
    return printing.ending(
        [*lines, "", f"The least k that passes 95% of the last F1: {choices}"], result.reference, outputs
    )
