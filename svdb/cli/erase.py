"""`svdb erase`."""

import sys
from typing import Annotated

from typer import Argument, Option

from svdb import wording
from svdb.cli import options as o
from svdb.errors import SvdbError
from svdb.messages import counted, listed
from svdb.results import EraseResult


def erase(
    *,
    samples: Annotated[list[str], Argument(metavar="SAMPLE", help="Samples, or people of the sample sheet.")],
    db: o.Db,
    yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False,
    setup: o.WritingWithReference,
    as_json: o.Json = False,
) -> None:
    """Erase people from a database for good: their names, genotypes and private variants, from its history too.

    \b
    Example:
      svdb erase HG00514 --db lab.svdb
    """
    with setup.open(db) as database:
        if not yes:
            _ask(database.erase(samples, dry_run=True))
        result = database.erase(samples)
    print(wording.as_json(result) if as_json else _summary(result))


def _ask(plan: EraseResult) -> None:
    lines = [f"This erases {listed(plan.names)}. It cannot be undone, and their files can never be read in again."]
    print("\n".join([*lines, *_callsets(plan, "It removes", "It changes"), "Erase? [y/N] "]), end="", file=sys.stderr)
    sys.stderr.flush()
    if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise SvdbError("Nothing was erased. Answer y, or give --yes.")


def _callsets(result: EraseResult, *verbs: str) -> list[str]:
    return [
        f"{verb} {counted(len(names), 'call set')}: {listed(names)}."
        for verb, names in zip(verbs, (result.removed, result.changed), strict=True)
        if names
    ]


def _summary(result: EraseResult) -> str:
    figures = f"{counted(result.records or 0, 'record')}, and {counted(result.retired or 0, 'accession')} retired"
    return "\n".join(
        [
            f"Erased {listed(result.names)}: {figures}.",
            *_callsets(result, "Removed", "Changed"),
            "svdb cannot reach what lies outside the database. These may still have them:",
            *(f"  {path}" for path in result.unreached),
            "  any other source, export or report, and every backup of the database",
        ]
    )
