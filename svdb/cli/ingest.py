"""`svdb ingest`."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import one_of
from svdb.errors import UsageError
from svdb.messages import counted, listed
from svdb.options import Reading
from svdb.results import IngestResult, Preview


def ingest(
    *,
    files: Annotated[o.Files, o.files("FILE", "Call sets in any format, or folders of them; - for standard input.")],
    db: o.OptionalDb = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The call set's name. [default: the file's]")
    ] = None,
    liftover: Annotated[Path | None, one_of(Reading, "liftover")],
    preview: Annotated[
        bool, Option("--preview", help="Show how the first records would be read, and store nothing.")
    ] = False,
    setup: o.WritingWithReference,
    k: o.Sizes,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Store files in a database, or preview how they would be read.

    \b
    Examples:
      svdb ingest dgv.txt calls.vcf.gz -r ref.fa --db my.svdb
      svdb ingest truth.bed --db my.svdb --name truth -k 10 --replace
      svdb ingest supplement.csv --column start=Pos --one-based --assume-type DUP --preview
      svdb ingest dgv_hg19.txt -r hg38.fa --db my.svdb --liftover hg19ToHg38.over.chain.gz
    """
    reading = replace(reading, liftover=liftover)
    if preview:
        known = db if db is not None and db.exists() else None
        with replace(setup, no_reference=setup.no_reference or not (known or setup.reference)).open(known) as database:
            found = [database.preview(file, select=select, reading=reading) for file in files.paths()]
        print(json.dumps({"files": list(map(asdict, found))}) if as_json else "\n\n".join(map(_preview, found)))
        return
    if db is None:
        raise UsageError("Give the database with --db, or --preview to store nothing.")
    with setup.open(db) as database:
        result = database.ingest(files.names(), name=name, k=k, select=select, reading=reading)
    print(wording.as_json(result) if as_json else _summary(result, db))


def _preview(it: Preview) -> str:
    lines = [f"{it.path} is read as {it.format}. Starts are shown 0-based, and nothing was stored."]
    if it.convention:
        lines.append(f"Convention: {it.convention}.")
    if it.columns:
        lines.append(f"Columns: {', '.join(f'{role}={name}' for role, name in it.columns.items())}")
    if it.samples:
        lines.append(f"Samples: {listed(it.samples)}")
    if it.records:
        filled = [name for name in it.records[0] if any(row[name] is not None for row in it.records)]
        lines += ["", *printing.table(filled, ([row[name] for name in filled] for row in it.records), 0)]
    else:
        lines.append("No record would be stored.")
    lines += [f"Line {row['line']} is rejected: {row['reason']}." for row in it.rejected]
    return "\n".join([*lines, *(f"Warning: {warning}." for warning in it.warnings)])


def _summary(result: IngestResult, database: Path) -> str:
    """What was stored."""
    new = [callset for callset in result.callsets if callset.name not in result.unchanged]
    lines = [*printing.callset_table(result.callsets), ""]
    if new:
        lines.append(
            f"Stored {counted(sum(callset.records for callset in new), 'record')} in {counted(len(new), 'call set')}."
        )
    if result.people:
        lines.append(f"You gave {printing.files_and_people(result)}.")
    if silent := [callset.name for callset in new if callset.evidence == "none"]:
        lines.append(f"With no counts, genotypes or named carriers, these give no frequencies: {listed(silent)}.")
    if result.unchanged:
        lines.append(f"Stored already, and unchanged: {listed(result.unchanged)}.")
    lines += printing.remarks(result, stored=True)
    if new:
        lines.append(f"Next: find the duplicates with {printing.command('dedup', '--db', database)}")
    return "\n".join(lines)
