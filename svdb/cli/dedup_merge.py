"""`svdb dedup` and `svdb merge`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import keywords_of, one_of, with_default
from svdb.database import Database
from svdb.messages import counted
from svdb.options import ClusterOptions, Linkage, MergeOptions
from svdb.results import DedupResult, MergeResult

_OUTPUTS = ("output", "members", "pairs", "report")

_Members = Annotated[Path | None, Option("--members", metavar="TSV", help="Each record with its cluster.")]
_Pairs = Annotated[
    Path | None,
    Option("--pairs", metavar="TSV", help="Each pair that matches, with how far it had to be corrected and shifted."),
]
_BothMates = Annotated[bool, one_of(ClusterOptions, "both_mates")]
_Prefer = Annotated[Sequence[str], one_of(ClusterOptions, "prefer")]
_Clustering = Annotated[dict[str, Any], keywords_of(ClusterOptions, without=["both_mates", "prefer", "linkage"])]


def dedup(
    *,
    inputs: o.Inputs,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"One record for each cluster: {o.RECORDS_HELP}")
    ] = None,
    form: o.RecordFormat = None,
    both_mates: _BothMates,
    members: _Members = None,
    pairs: _Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: _Prefer,
    linkage: Annotated[
        Linkage | None, with_default(ClusterOptions, "linkage", None, "[default: component; star with adaptive]")
    ],
    clustering: _Clustering,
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
    _cluster(
        Database.dedup,
        setup,
        db,
        as_json,
        inputs,
        output=output,
        format=form,
        members=members,
        pairs=pairs,
        report=report,
        k=k,
        prefer=prefer,
        linkage=linkage,
        both_mates=both_mates,
        select=select,
        matching=matching,
        reading=reading,
        **clustering,
    )


def merge(
    *,
    inputs: o.Inputs,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"The merged records: {o.RECORDS_HELP}")
    ] = None,
    merging: Annotated[dict[str, Any], keywords_of(MergeOptions)],
    form: o.RecordFormat = None,
    both_mates: _BothMates,
    members: _Members = None,
    pairs: _Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: _Prefer,
    linkage: Annotated[Linkage, with_default(ClusterOptions, "linkage", "star")],
    clustering: _Clustering,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Merge callers or samples into one VCF, with all their genotypes.

    \b
    Examples:
      svdb merge manta.vcf delly.vcf lumpy.vcf -r ref.fa --criterion adaptive --min-support 2 -o consensus.vcf.gz
      svdb merge samples/*.vcf.gz -r ref.fa --criterion adaptive --samples-by-file --missing-as-ref -o cohort.vcf.gz
    """
    _cluster(
        Database.merge,
        setup,
        db,
        as_json,
        inputs,
        output=output,
        format=form,
        members=members,
        pairs=pairs,
        report=report,
        k=k,
        prefer=prefer,
        linkage=linkage,
        both_mates=both_mates,
        select=select,
        matching=matching,
        reading=reading,
        **clustering,
        **merging,
    )


def _cluster(
    method: Callable[..., DedupResult],
    setup: o.Setup,
    db: Path | None,
    as_json: bool,
    inputs: o.Files,
    **arguments: Any,
) -> None:
    """Call Database.dedup or Database.merge with some arguments, and print the result."""
    kept_in = db if setup.keep else None
    asks_for_nothing = not (kept_in or as_json or any(arguments[name] for name in _OUTPUTS))
    if asks_for_nothing and (arguments["format"] or not sys.stdout.isatty()):
        arguments["output"] = o.STDOUT
    shows_pairs = kept_in or as_json or arguments["pairs"] or arguments["report"]
    if not shows_pairs and not arguments["sparse"]:
        arguments["sparse"] = None  # the pairs need not all be found

    outputs = [arguments[name] for name in _OUTPUTS]
    stream = o.summary_stream(as_json, *outputs)
    with setup.open(db) as database:
        result = method(database, inputs.names(), keep=kept_in is not None, **arguments)
    print(wording.as_json(result) if as_json else _summary(result, outputs, kept_in), file=stream)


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
        lines += ["", "Merges between files, beside those that chance alone would give:"]
        lines += [*printing.table(header, (astuple(row) for row in result.by_chance), 2), ""]
    lines += printing.remarks(result, stored=database is not None)
    if any(outputs):
        lines.append(printing.wrote(outputs))
    if database is not None:
        lines += [f"The clusters are stored in {database}.", printing.next_steps(database)]
    elif not any(outputs):
        lines.append("Give -o to write one record for each cluster, or --db to keep the result.")
    return "\n".join(lines)
