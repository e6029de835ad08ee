"""`svdb diff`."""

from typing import Annotated

from typer import Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.wording import release_notes

_MOST = 20


def diff(
    *,
    db: o.Db,
    since: Annotated[
        str | None,
        Option(
            "--since",
            metavar="RUN|DATE",
            help="After this run, or from this date or time on (UTC). [default: the last run that changed any]",
        ),
    ] = None,
    every: o.All = False,
    as_json: o.Json = False,
) -> None:
    """Show the accessions that were created, changed, merged, split or retired.

    \b
    Examples:
      svdb diff --db my.svdb
      svdb diff --db my.svdb --since 2026-03-01 --json
    """
    with o.Setup().open(db) as database:
        result = database.diff(since)
    print(printing.as_json(result) if as_json else "\n".join(release_notes(result, None if every else _MOST)))
