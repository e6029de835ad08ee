"""`svdb diff`."""

from typing import Annotated

from typer import Option

from svdb import wording
from svdb.cli import options as o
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
    until: Annotated[
        int | None, Option("--until", metavar="RUN", help="Up to this run. Alone, it gives that one run's changes.")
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
        result = database.diff(since, until=until)
    if as_json:
        print(wording.as_json(result))
        return
    lines = list(release_notes(result, None if every else _MOST))
    if any(line.startswith("- and ") for line in lines):
        lines.append("--all prints every accession.")
    print("\n".join(lines))
