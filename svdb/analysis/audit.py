"""check and resolve: whether a database is sound, and what became of an accession."""

import re

import polars as pl

from svdb.analysis.ledger import DIGITS, PREFIX
from svdb.errors import InputError, SvdbError
from svdb.results import AccessionEvent, CheckResult, Resolution
from svdb.spool import read_parts
from svdb.store import engine
from svdb.store.workspace import Workspace
from svdb.stream import checksum_of


def check(space: Workspace) -> CheckResult:
    """Verify each file's checksum, the consistency of the tables, and the reference."""
    catalog = space.catalog
    files = sorted(path for path in catalog.files() if path.name in catalog.checksums)
    problems = []
    with space.runtime.progress("Checking", len(files)) as advance:
        for path, checksum in zip(files, space.runtime.map(checksum_of, files), strict=True):
            if checksum != catalog.checksums[path.name]:
                problems.append(f"{path}: its content has changed. Restore the database from a backup.")
            advance(1)
    if not problems:
        with engine.errors("the tables cannot be read"):
            found = engine.run(space.tables(), engine.statement("check"))
        problems += [
            f"There are {count:,} {problem}. Restore the database, or build it again."
            for problem, count in found.iter_rows()
        ]
    catalog.reference_stamp = None  # so that every base is read again
    try:
        if catalog.callsets:
            space.reference  # noqa: B018 - opening it checks it
    except SvdbError as error:
        problems.append(str(error))
    return CheckResult(ok=not problems, problems=tuple(problems), files=len(files), reference=catalog.reference)


def resolve(space: Workspace, accession: str) -> Resolution:
    """Follow an accession through its merges to today's."""
    number = re.fullmatch(f"{PREFIX}([0-9]{{1,18}})", accession.strip().upper())
    if number is None or not 0 < int(number[1]) < space.catalog.next_accession:
        raise InputError(accession, "is no accession of this database", f"They are written {PREFIX}{1:0{DIGITS}}.")
    current = accession = f"{PREFIX}{int(number[1]):0{DIGITS}}"
    with engine.errors("the database cannot be read"):
        rows = engine.run(space.tables(), engine.statement("resolve"), {"accession": accession})
    history = tuple(AccessionEvent(**row) for row in rows.iter_rows(named=True))
    merged = {event.accession: event.successor for event in history if event.event == "merged" and event.successor}
    while current in merged:
        current = merged[current]
    retired = any(event.event == "retired" for event in history)
    cluster = read_parts(space.catalog.table("clusters"), ["cluster_id"], pl.col("accession") == current)
    return Resolution(
        accession=accession,
        status="retired" if retired else "merged" if merged else "current",
        current=None if retired else current,
        cluster_id=cluster.item() if cluster.height else None,
        history=history,
    )
