"""`svdb dedup` and `svdb merge`."""

import sys
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Annotated

from typer import Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.options import Linkage
from svdb.results import (
    DedupResult,
    MergeResult,
)


def _destinations(
    output: Path | None, form: str | None, as_json: bool, db: Path | None, *others: Path | None
) -> Path | None:
    """The records go to standard output if nothing else is asked for, and that is no terminal."""
    unasked = not (output or db or as_json or any(others))
    return o.STDOUT if unasked and (form or not sys.stdout.isatty()) else output


def _sparseness(asked: bool, *wanting_pairs: object) -> bool | None:
    """If nothing shows the pairs, they need not all be found."""
    return asked if asked or any(wanting_pairs) else None


def dedup(
    *,
    inputs: o.Inputs = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"One record for each cluster: {o.RECORDS_HELP}")
    ] = None,
    form: o.RecordFormat = None,
    both_mates: o.BothMates = False,
    members: o.Members = None,
    pairs: o.Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: o.Prefer = None,
    linkage: Annotated[
        Linkage | None, Option("--linkage", help="How pairs become clusters. [default: component; star with adaptive]")
    ] = None,
    sparse: o.Sparse = False,
    decisions: o.Decisions = None,
    accessions: o.Accessions = None,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Cluster duplicates, and write each variant once.

    \b
    Examples:
      svdb dedup dgv.txt calls.vcf.gz -r ref.fa --criterion adaptive --db my.svdb -o unique.vcf.gz --accessions
      svdb dedup a.vcf b.vcf -r ref.fa -k 25 -k b=10 --members members.tsv --pairs pairs.tsv
      svdb dedup --db my.svdb --type DEL --where "length >= 50" -o deletions.bed
    """
    kept = db if setup.keep else None
    outputs = _destinations(output, form, as_json, kept, members, pairs, report), members, pairs, report
    stream = o.summary_stream(as_json, *outputs)
    with setup.open(db) as database:
        result = database.dedup(
            inputs or (),
            output=outputs[0],
            format=form,
            members=members,
            pairs=pairs,
            report=report,
            k=k,
            prefer=prefer or (),
            linkage=linkage,
            select=select,
            matching=matching,
            reading=reading,
            keep=kept is not None,
            both_mates=both_mates,
            sparse=_sparseness(sparse, kept, as_json, pairs, report),
            decisions=decisions,
            accessions=accessions,
        )
    print(printing.as_json(result) if as_json else _summary(result, outputs, kept), file=stream)


def merge(
    *,
    inputs: o.Inputs = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"The merged records: {o.RECORDS_HELP}")
    ] = None,
    min_support: Annotated[
        int | None, Option("--min-support", metavar="N", help="Write only what this many studies report.")
    ] = None,
    missing_as_ref: Annotated[
        bool, Option("--missing-as-ref", help="Make a sample 0/0 where its call set has no record.")
    ] = False,
    keep_format: Annotated[
        list[str] | None,
        Option("--keep-format", metavar="all|KEY,...", help="Keep these FORMAT values of each sample."),
    ] = None,
    form: o.RecordFormat = None,
    both_mates: o.BothMates = False,
    members: o.Members = None,
    pairs: o.Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: o.Prefer = None,
    linkage: o.LinkageName = "star",
    sparse: o.Sparse = False,
    decisions: o.Decisions = None,
    accessions: o.Accessions = None,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Merge callers or samples into one VCF, with all their genotypes.

    \b
    Examples:
      svdb merge manta.vcf delly.vcf lumpy.vcf -r ref.fa --criterion adaptive --min-support 2 -o consensus.vcf.gz
      svdb merge samples/*.vcf.gz -r ref.fa --samples-by-file --missing-as-ref -o cohort.vcf.gz
    """
    kept = db if setup.keep else None
    outputs = _destinations(output, form, as_json, kept, members, pairs, report), members, pairs, report
    stream = o.summary_stream(as_json, *outputs)
    with setup.open(db) as database:
        result = database.merge(
            inputs or (),
            output=outputs[0],
            min_support=min_support,
            missing_as_ref=missing_as_ref,
            keep_format=keep_format or (),
            format=form,
            members=members,
            pairs=pairs,
            report=report,
            k=k,
            prefer=prefer or (),
            linkage=linkage,
            select=select,
            matching=matching,
            reading=reading,
            keep=kept is not None,
            both_mates=both_mates,
            sparse=_sparseness(sparse, kept, as_json, pairs, report),
            decisions=decisions,
            accessions=accessions,
        )
    print(printing.as_json(result) if as_json else _summary(result, outputs, kept), file=stream)


def _summary(result: DedupResult, outputs: Sequence[Path | None], database: Path | None) -> str:
    """What was found, and where it went."""
    lines = [*printing.callset_table(result.callsets), ""]
    if left_out := sum(callset.records for callset in result.callsets) - result.records - result.excluded:
        lines.append(f"The selection left out {counted(left_out, 'record')}.")
    lines += printing.cluster_figures(result)
    if isinstance(result, MergeResult):
        if result.written < result.clusters:
            lines.append(f"{result.written:,} of them have enough support.")
        header = ("type", "length", "records", "merged pairs", "expected by chance", "share")
        lines += ["", *printing.table(header, (astuple(row) for row in result.by_chance), 2), ""]
    lines += printing.remarks(result, stored=database is not None)
    if any(outputs):
        lines.append(printing.wrote(outputs))
    if database is not None:
        lines.append(f"The clusters are stored in {database}.")
    elif not any(outputs):
        lines.append("Give -o to write one record for each cluster, or --db to keep the result.")
    return "\n".join(lines)
