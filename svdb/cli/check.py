"""`svdb check`."""

import sys

from typer import Exit

from svdb import wording
from svdb.cli import options as o
from svdb.errors import SvdbError
from svdb.messages import counted
from svdb.results import CheckResult


def check(*, db: o.Db, setup: o.WithReference, as_json: o.Json = False) -> None:
    """Verify a database's files, its tables and its reference.

    \b
    Example:
      svdb check --db my.svdb
    """
    try:
        with setup.open(db) as database:
            result = database.check()
    except SvdbError as error:
        if as_json:
            print(wording.as_json(CheckResult(ok=False, problems=(str(error),), files=0, reference=None)))
        raise
    if as_json:
        print(wording.as_json(result))
    elif result.ok:
        checked = "the tables and the reference" if result.reference else "the tables"
        print(f"{db} is sound: {counted(result.files, 'file')}, {checked} are as they should be.")
    for problem in result.problems:
        print(f"error: {problem}", file=sys.stderr)
    raise Exit(0 if result.ok else 1)
