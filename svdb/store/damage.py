"""Finding the files of a database that are lost, or are not as they were written."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from svdb.errors import InputError
from svdb.execution.runtime import Runtime
from svdb.execution.streams import checksum_of
from svdb.store import commit
from svdb.store.catalog import CATALOG_FILE, Catalog, DamageError
from svdb.store.catalog_file import load
from svdb.store.engine import Connection
from svdb.store.spares import SPARE_FOLDER, spare_catalogs, spare_parts

MISSING = "is missing from the database"


def damaged(catalog: Catalog, paths: Iterable[Path], runtime: Runtime) -> dict[Path, str]:
    """What is wrong with some committed parts, or with their spares."""
    paths = sorted(path for path in paths if path.name in catalog.checksums)
    problems = runtime.counting("Checking the database", len(paths), runtime.map(partial(_problem, catalog), paths))
    found = zip(paths, problems, strict=True)
    return {path: problem for path, problem in found if problem}


def require_whole(folder: Path, catalog: Catalog, paths: Iterable[Path], runtime: Runtime) -> None:
    """Fail for the first that is damaged."""
    for path, problem in damaged(catalog, paths, runtime).items():
        raise DamageError(folder, folder, f"{path.parent.name}/{path.name} {problem}")


def damaged_spares(folder: Path, catalog: Catalog, connection: Connection, runtime: Runtime) -> dict[Path, str]:
    """What is wrong with the spares, and with a catalog that is not what its spare says. Format 1 has none."""
    if not catalog.commit:
        return {}
    found = damaged(catalog, spare_parts(folder, catalog).values(), runtime)
    with suppress(InputError):
        if _spare_catalog(folder, catalog) is None:
            found[folder / SPARE_FOLDER] = "has no whole copy of the catalog"
        elif differs_from_spare(folder, catalog, connection):
            found[folder / CATALOG_FILE] = "was changed by another program"
    # A writer may have committed meanwhile, and then it has deleted these spares.
    return {} if found and (now := commit.committed(folder)) and now.commit != catalog.commit else found


def differs_from_spare(folder: Path, catalog: Catalog, connection: Connection) -> bool:
    """Whether a catalog that can be read has been tampered with."""
    spare = _spare_catalog(folder, catalog)
    return spare is not None and not _same(catalog, load(connection, folder, spare))


def restore_from_twins(folder: Path, catalog: Catalog, runtime: Runtime) -> list[str]:
    """Put back each damaged part from its spare, and each spare from its part. Returns the files' names."""
    twins = spare_parts(folder, catalog) if catalog.commit else {}
    twins |= {spare: part for part, spare in twins.items()}
    bad = damaged(catalog, twins, runtime)
    mendable = [path for path in bad if twins[path] not in bad]
    for path in mendable:
        commit.put_back(twins[path], path, folder)
    names = [str(path.relative_to(folder)) for path in mendable]
    # The commit of the repair writes a new one.
    return names + ["the spare catalog"] * (bool(catalog.commit) and _spare_catalog(folder, catalog) is None)


def _spare_catalog(folder: Path, catalog: Catalog) -> Path | None:
    return next((it.path for it in spare_catalogs(folder) if it.commit == catalog.commit and it.is_whole), None)


def _same(one: Catalog, other: Catalog) -> bool:
    """Parts are equal only to themselves, so their fields stand for them."""
    parts = ({key: [astuple(part) for part in parts] for key, parts in it.parts.items()} for it in (one, other))
    return next(parts) == next(parts) and replace(one, parts={}) == replace(other, parts={})


def _problem(catalog: Catalog, path: Path) -> str | None:
    if not path.exists():
        return MISSING
    try:
        return None if checksum_of(path) == catalog.checksums[path.name] else "is damaged: its content has changed"
    except OSError as error:  # a bad sector. A file that may not be opened is no damage, and fails in its own words.
        return f"is damaged: it cannot be read ({error.strerror})"
