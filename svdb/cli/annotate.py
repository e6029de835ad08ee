"""`svdb annotate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import instance_of
from svdb.messages import counted, listed
from svdb.options import OTHERS, AnnotateOptions
from svdb.results import AnnotateResult


def _pairs(items: Sequence[str]) -> dict[str, object]:
    """Items of the form NAME=VALUE, or a number alone for all sources.

    >>> _pairs(["0.01", "lab=0.05"]), _pairs(["Frq=MAX_FRQ"])
    ({'*': 0.01, 'lab': 0.05}, {'Frq': 'MAX_FRQ'})
    """
    pairs: dict[str, object] = {}
    for name, _, value in (item.rpartition("=") for item in items):
        try:
            pairs[name or OTHERS] = float(value)
        except ValueError:
            pairs[name or OTHERS] = value
    return pairs


def annotate(
    context: Context,
    *,
    query: Annotated[Path, Argument(metavar="QUERY", help="A file of calls; - for standard input.")],
    names: Annotated[
        list[str] | None, Argument(metavar="NAME", help="The stored call sets to look in. [default: all]")
    ] = None,
    db: o.Db,
    output: Annotated[
        Path, Option("-o", "--output", metavar="OUT", help=".vcf, .vcf.gz, .tsv, .csv or .xlsx; - for standard output.")
    ] = o.STDOUT,
    form: Annotated[
        Literal["vcf", "tsv", "csv", "xlsx"] | None,
        Option("--format", help="The output's format, if not by its extension."),
    ] = None,
    options: Annotated[AnnotateOptions, instance_of(AnnotateOptions, table=_pairs)],
    setup: o.WithReference,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Add frequencies, genes, verdicts and inheritance to a case's calls, and make a short list.

    \b
    Examples:
      svdb annotate patient.vcf.gz --db my.svdb --max-frq 0.01 -o rare.vcf.gz
      svdb annotate patient.vcf.gz --db lab.svdb --leave-out family --max-frq 0.01 --per-source \\
          --genes gencode.gtf.gz --only genic --inheritance -o short_list.xlsx
    """
    stream = o.summary_stream(as_json, output)
    given = matching if o.names_matching(context) else None
    with setup.open(db) as database:
        result = database.annotate(
            query,
            output,
            names or (),
            format=form,
            k=k,
            select=select,
            matching=given,
            reading=reading,
            **vars(options),
        )
    print(wording.as_json(result) if as_json else _summary(result, [output]), file=stream)


def _summary(result: AnnotateResult, outputs: Sequence[Path | None]) -> str:
    """How many variants were found."""
    lines = [f"{result.matched:,} of {counted(result.matched + result.unmatched, 'variant')} match a stored one."]
    if result.unknown:
        lines.append(f"The frequency is not known for {result.unknown:,}.")
    if result.left_out:
        lines.append(f"Not counted: {listed(result.left_out)}.")
    if result.dropped:
        lines.append(
            f"Left out {counted(result.dropped, 'record')} above a limit or not asked for. {result.kept:,} stay."
        )
    if result.unannotated:
        lines.append(f"{result.unannotated:,} more were skipped or rejected, and have no values.")
    return printing.ending(lines, result.reference, outputs)
