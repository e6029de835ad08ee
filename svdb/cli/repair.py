"""`svdb repair`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from svdb import wording
from svdb.cli import options as o
from svdb.errors import SvdbError
from svdb.results import RepairResult


def repair(
    *,
    files: Annotated[
        o.Files,
        o.files(
            "FILE", "Sources that have moved, or their folder. Their content tells whose they are.", required=False
        ),
    ],
    db: o.Db,
    drop_lost: Annotated[bool, Option("--drop-lost", help="Give up what cannot be restored.")] = False,
    encoding: o.Encoding,
    setup: o.WritingWithReference,
    as_json: o.Json = False,
) -> None:
    """Mend a damaged database, and keep its accessions.

    \b
    Examples:
      svdb repair --db my.svdb
      svdb repair moved/calls.vcf.gz --db my.svdb
    """
    with setup.open(db) as database:
        result = database.repair(files.names(), encoding=encoding, drop_lost=drop_lost)
    if summary := wording.as_json(result) if as_json else _summary(result, db):
        print(summary)
    if not result.ok:
        raise SvdbError(
            f"{db} is still damaged. These cannot be restored:\n"
            + "".join(f"  {loss}.\n" for loss in result.lost)
            + "Restore a backup, name a source that has moved, or give --drop-lost to go on without them."
        )


def _summary(result: RepairResult, database: Path) -> str:
    """What was mended, and what was given up."""
    done = {"Put back from a second copy": result.restored, "Read again": result.reread, "Rebuilt": result.rebuilt}
    lines = [f"{verb}: {', '.join(names)}." for verb, names in done.items() if names]
    if result.ok:
        lines += [f"Given up: {loss}." for loss in result.lost]
        lines.append(f"{database} is whole again." if lines else f"{database} has no damage.")
    return "\n".join(lines)
