"""`svdb annotate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.results import AnnotateResult


def annotate(
    *,
    query: Annotated[Path, Argument(metavar="QUERY", help="A VCF or BCF; - for standard input.")],
    names: Annotated[
        list[str] | None, Argument(metavar="NAME", help="The stored call sets to look in. [default: all]")
    ] = None,
    db: o.Db,
    output: Annotated[
        Path, Option("-o", "--output", metavar="OUT", help=".vcf or .vcf.gz; - for standard output.")
    ] = o.STDOUT,
    panel: Annotated[
        Path | None, Option("--panel", metavar="TSV", help=f"{o.PANEL_HELP} Adds values for each.")
    ] = None,
    panel_column: o.PanelColumn = None,
    max_frq: Annotated[
        float | None, Option("--max-frq", metavar="F", help="Leave out the records whose MAX_FRQ is above F.")
    ] = None,
    prefix: Annotated[str, Option("--prefix", metavar="P", help="Put P before every added key.")] = "",
    setup: o.WithReference,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Add to each record of a VCF how often the database has seen it.

    \b
    Examples:
      svdb annotate patient.vcf.gz --db my.svdb --max-frq 0.01 -o rare.vcf.gz
      svdb annotate patient.vcf.gz cohort --db my.svdb --panel panel.tsv -k query=50 -o annotated.vcf
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        result = database.annotate(
            query,
            output,
            names or (),
            panel=panel,
            panel_column=panel_column,
            k=k,
            select=select,
            matching=matching,
            reading=reading,
            max_frq=max_frq,
            prefix=prefix,
        )
    print(printing.as_json(result) if as_json else _summary(result, [output]), file=stream)


def _summary(result: AnnotateResult, outputs: Sequence[Path | None]) -> str:
    """How many variants were found."""
    lines = [f"{result.matched:,} of {counted(result.matched + result.unmatched, 'variant')} match a stored one."]
    if result.unknown:
        lines.append(f"The frequency is not known for {result.unknown:,}.")
    if result.dropped:
        lines.append(f"Left out {counted(result.dropped, 'record')} above --max-frq.")
    if result.unannotated:
        lines.append(f"{result.unannotated:,} more were skipped or rejected, and are written without values.")
    return printing.ending(lines, result.reference, outputs)
