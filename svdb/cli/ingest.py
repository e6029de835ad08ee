"""`svdb ingest`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted, listed
from svdb.results import (
    IngestResult,
)


def ingest(
    *,
    files: Annotated[list[Path], Argument(metavar="FILE", help="Call sets in any format; - for standard input.")],
    db: o.Db,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The call set's name. [default: the file's]")
    ] = None,
    setup: o.WritingWithReference,
    k: o.Sizes,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Store call sets, with their shifts.

    \b
    Examples:
      svdb ingest dgv.txt calls.vcf.gz -r ref.fa --db my.svdb
      svdb ingest truth.bed --db my.svdb --name truth -k 10 --replace
    """
    with setup.open(db) as database:
        result = database.ingest(files, name=name, k=k, select=select, reading=reading)
    print(printing.as_json(result) if as_json else _summary(result))


def _summary(result: IngestResult) -> str:
    """What was stored."""
    new = [callset for callset in result.callsets if callset.name not in result.unchanged]
    lines = [*printing.callset_table(result.callsets), ""]
    if new:
        lines.append(
            f"Stored {counted(sum(callset.records for callset in new), 'record')} in {counted(len(new), 'call set')}."
        )
    if silent := [callset.name for callset in new if callset.evidence == "none"]:
        lines.append(f"With no counts, genotypes or named carriers, these give no frequencies: {listed(silent)}.")
    if result.unchanged:
        lines.append(f"Stored already, and unchanged: {', '.join(result.unchanged)}.")
    return "\n".join(lines + printing.remarks(result, stored=True))
