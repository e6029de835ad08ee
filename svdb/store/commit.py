"""The commit, which is one rename, and the only place that deletes a database's files."""

import os
import shutil
import time
from collections.abc import Collection
from contextlib import nullcontext, suppress
from pathlib import Path

from svdb.errors import SvdbError
from svdb.execution.runtime import Runtime
from svdb.store import folder as folders
from svdb.store.catalog import CATALOG_FILE, DATA_FOLDER, Catalog
from svdb.store.catalog_file import load
from svdb.store.engine import Connection, connect
from svdb.store.files import share_like, sync
from svdb.store.folder import FIRST_CATALOG, NEW_CATALOG, make_subfolders, permission_model, write_new_catalog
from svdb.store.spares import SPARE_FOLDER, is_behind, spare_catalogs, spare_name, spare_parts


def prepare(connection: Connection, folder: Path, old: Catalog, new: Catalog, *, grace: bool = True) -> None:
    """Put on the disk all that `new` is made of, but for the name of its catalog.

    Without `grace`, the superseded files are due at once. If this writer is killed, the next one deletes them.
    """
    make_subfolders(folder)
    _remove_new_catalog(folder)
    if set(_spares(folder)) - _named(folder, old):  # a killed writer's, which may be half written
        _remove_unnamed(folder, set(_spares(folder)))
    # A lost spare of the present state appears whole or not at all, whether this commit succeeds or not.
    for part, spare in spare_parts(folder, old).items():
        if not spare.exists() and part in new.files():
            put_back(part, spare, folder)
    if old.commit and all(spare.commit != old.commit for spare in spare_catalogs(folder)):
        put_back(folder / CATALOG_FILE, spare_name(folder / CATALOG_FILE, old.commit), folder)
    new.commit = old.commit + 1
    new.superseded = {
        path.name: old.superseded.get(path.name, time.time()) if grace else 0
        for path in set((folder / DATA_FOLDER).glob("*-*.parquet")) - new.files()
    }
    fresh = write_new_catalog(connection, folder, new)
    lacking = {part: spare for part, spare in spare_parts(folder, new).items() if not spare.exists()}
    copies = [Path(shutil.copyfile(part, spare)) for part, spare in lacking.items()]
    _settle(folder, *(new.files() - old.files()), *copies, fresh)
    sync(folder / DATA_FOLDER)
    # Last, so that a spare catalog that is whole names only files that are whole.
    _settle(folder, shutil.copyfile(fresh, spare_name(fresh, new.commit)))
    sync(folder / SPARE_FOLDER)


def switch(folder: Path) -> None:
    """Make the prepared catalog the database's."""
    fresh = folder / NEW_CATALOG
    if (folder / FIRST_CATALOG).exists():
        os.replace(fresh, fresh := folder / FIRST_CATALOG)
    (folder / f"{CATALOG_FILE}.wal").unlink(missing_ok=True)  # another client's log fits only the old catalog
    os.replace(fresh, folder / CATALOG_FILE)
    sync(folder)


def put_back(copy: Path, path: Path, folder: Path) -> None:
    """Replace a lost or damaged file of the database by a copy of its twin, in one step."""
    _remove_new_catalog(folder)
    make_subfolders(folder)
    shutil.copyfile(copy, folder / NEW_CATALOG)
    _settle(folder, folder / NEW_CATALOG)
    Path(f"{path}.wal").unlink(missing_ok=True)
    os.replace(folder / NEW_CATALOG, path)
    sync(path.parent)


def committed(folder: Path, connection: Connection | None = None) -> Catalog | None:
    """The state that is on the disk now, or None if it cannot be read. A new connection is safe in any state."""
    if (folder / FIRST_CATALOG).exists() and not (folder / CATALOG_FILE).exists():
        return Catalog()
    with suppress(SvdbError, OSError), nullcontext(connection) if connection else connect(Runtime(threads=1)) as own:
        return load(own, folder)
    return None


def tidy(connection: Connection, folder: Path, catalog: Catalog) -> None:
    """After a commit: delete the old spares, and the files whose grace period is over."""
    over = time.time() - folders.GRACE_SECONDS
    expired = [folder / DATA_FOLDER / name for name, since in catalog.superseded.items() if since < over]
    _remove_unnamed(folder, {*expired, *_spares(folder)} - _named(folder, catalog), connection)


def require_tidy(folder: Path, catalog: Catalog) -> None:
    """After an erasure: fail unless every file of an earlier state is gone for good."""
    if left := {*(folder / DATA_FOLDER).glob("*-*.parquet"), *_spares(folder)} - _named(folder, catalog):
        raise OSError(f"{min(left)} is of the state before, and cannot be deleted")
    sync(folder / DATA_FOLDER)
    sync(folder / SPARE_FOLDER)


def remove_uncommitted(folder: Path, paths: Collection[Path]) -> None:
    """Delete what a writer made and did not commit."""
    with suppress(OSError):
        _remove_new_catalog(folder)
    _remove_unnamed(folder, {*paths, *_spares(folder)})


def _remove_new_catalog(folder: Path) -> None:
    for path in folder.glob(f"{NEW_CATALOG}*"):
        path.unlink()


def _remove_unnamed(folder: Path, paths: set[Path], connection: Connection | None = None) -> None:
    """What may go is decided by the catalog on the disk, and never by what this process believes it has done."""
    if paths and (catalog := committed(folder, connection)) is not None and not is_behind(folder, catalog):
        # Spare catalogs go first, so that none is left that names a deleted file.
        for path in sorted(paths - _named(folder, catalog), key=lambda path: path.suffix):
            with suppress(OSError):
                path.unlink()


def _named(folder: Path, catalog: Catalog) -> set[Path]:
    own = (spare.path for spare in spare_catalogs(folder) if spare.commit == catalog.commit)
    return {*catalog.files(), *spare_parts(folder, catalog).values(), *own}


def _spares(folder: Path) -> list[Path]:
    return [*(folder / SPARE_FOLDER).glob("*-*.parquet"), *(spare.path for spare in spare_catalogs(folder))]


def _settle(folder: Path, *paths: Path) -> None:
    for path in paths:
        share_like(permission_model(folder), path)
        sync(path)
