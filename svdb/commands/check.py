"""check: whether a database is sound."""

from pathlib import Path

from svdb.commands.upgrade import upgrade
from svdb.errors import SvdbError
from svdb.results import CheckResult
from svdb.store import engine
from svdb.store.catalog import DamageError
from svdb.store.damage import damaged, damaged_spares
from svdb.store.workspace import Workspace


def check(space: Workspace, folder: Path | None) -> CheckResult:
    """Verify each file's checksum, the consistency of the tables, the spares, and the reference."""
    catalog = space.catalog
    files = sum(path.name in catalog.checksums for path in catalog.files())
    with space.runtime.progress("Checking", None):
        parts = damaged(catalog, catalog.files(), space.runtime)
        spares = {} if folder is None else damaged_spares(folder.absolute(), catalog, space.connection, space.runtime)
        problems = [str(DamageError(folder, path, problem)) for path, problem in (parts | spares).items()]
        if not parts:
            upgrade(space, to_write=False)
            problems += [
                f"There are {problem}. Run svdb repair, or restore a backup." for problem in inconsistencies(space)
            ]
    problems += _reference_problems(space)
    return CheckResult(ok=not problems, problems=tuple(problems), files=files, reference=catalog.reference)


def inconsistencies(space: Workspace) -> list[str]:
    """Where the tables contradict each other."""
    with engine.errors("the tables cannot be read"):
        found = engine.run(space.tables(), engine.statement("commands/check"))
    return [f"{count:,} {problem}" for problem, count in found.iter_rows()]


def _reference_problems(space: Workspace) -> list[str]:
    space.catalog.reference_stamp = None  # so that every base is read again
    try:
        if space.catalog.callsets:
            space.reference  # noqa: B018 - opening it checks it
    except SvdbError as error:
        return [str(error)]
    return []
