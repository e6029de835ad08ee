"""A database folder: one writer at a time, and no new database where an old one has lost its catalog."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TextIO

from svdb.errors import DatabaseBusyError, InputError
from svdb.execution.signals import cleaning_up
from svdb.store.catalog import CATALOG_FILE, DATA_FOLDER, Catalog, DamageError
from svdb.store.catalog_file import save
from svdb.store.engine import Connection, errors
from svdb.store.files import share_like, sync
from svdb.store.spares import SPARE_FOLDER

GRACE_SECONDS = 3600  # how long a superseded file stays, for readers that still have the old catalog
NEW_CATALOG = "catalog.new"
FIRST_CATALOG = "catalog.first"
"""Stands in a folder that has never had a commit. The first commit renames it, so it cannot outlive that."""

_LOCK_FILE = "lock"
_OWN = (_LOCK_FILE, DATA_FOLDER, SPARE_FOLDER, NEW_CATALOG, FIRST_CATALOG, CATALOG_FILE)


def has_lost_catalog(folder: Path) -> bool:
    """Whether the folder has the files of a database, but no catalog."""
    files = (*(folder / DATA_FOLDER).glob("*-*.parquet"), *(folder / SPARE_FOLDER).glob("*-*.*"))
    return bool(files) and not (folder / FIRST_CATALOG).exists() and not (folder / CATALOG_FILE).exists()


def refuse_lost_catalog(folder: Path) -> None:
    """A new database in such a folder would issue the old one's accessions again."""
    if has_lost_catalog(folder):
        raise DamageError(folder, folder, f"has data, but its {CATALOG_FILE} is missing")


def require_database(folder: Path) -> None:
    """Fail unless the folder holds a database, whole or not."""
    if not (folder / CATALOG_FILE).is_file() and not has_lost_catalog(folder):
        raise InputError(folder, "is not an svdb database", "Check the path, or create one with svdb ingest.")


@contextmanager
def writer_lock(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold the folder, creating it if need be. The system frees the lock if the process dies."""
    new = not folder.exists()
    if not new and _is_foreign(folder):
        raise InputError(folder, "exists, and is not an svdb database", "Name a new or an empty folder.")
    with _locked(folder, wait, new), cleaning_up(partial(_remove_if_empty, folder, new)):
        if not (folder / CATALOG_FILE).exists() and not has_lost_catalog(folder):
            with suppress(FileExistsError):
                (folder / FIRST_CATALOG).touch(exist_ok=False)
            sync(folder)
        _make_folder(folder / DATA_FOLDER)
        yield


def make_subfolders(folder: Path) -> None:
    """A database of format 1 has no spare/, and a damaged one may lack either."""
    for name in (DATA_FOLDER, SPARE_FOLDER):
        _make_folder(folder / name)


def write_new_catalog(connection: Connection, folder: Path, catalog: Catalog) -> Path:
    """Write the file that a commit renames."""
    with errors(f"{folder}: the catalog cannot be written"):
        save(connection, catalog, folder / NEW_CATALOG)
    return folder / NEW_CATALOG


def permission_model(folder: Path) -> Path:
    """What a database's new files take their permissions from."""
    return folder / CATALOG_FILE if (folder / CATALOG_FILE).exists() else folder


def _is_foreign(folder: Path) -> bool:
    if (folder / CATALOG_FILE).exists() or has_lost_catalog(folder):
        return False
    return not folder.is_dir() or not all(entry.name.startswith(_OWN) for entry in folder.iterdir())


def _make_folder(path: Path) -> None:
    if not path.exists():
        path.mkdir()
        share_like(path.parent, path)


def _remove_if_empty(folder: Path, new: bool) -> None:
    """Leave no trace of a database that was never committed."""
    if not (folder / CATALOG_FILE).exists():
        with suppress(OSError):
            for name in (DATA_FOLDER, SPARE_FOLDER):
                with suppress(FileNotFoundError):
                    (folder / name).rmdir()
            for name in (FIRST_CATALOG, _LOCK_FILE):
                (folder / name).unlink(missing_ok=True)
            if new:
                folder.rmdir()


def _locked(folder: Path, wait: bool, new: bool) -> TextIO:
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        lock = _open_lock(folder)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            lock.close()
            if isinstance(error, BlockingIOError):
                message = f"{folder}: another svdb is writing to this database. Try again, or give --wait."
                raise DatabaseBusyError(message) from None
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL):
                raise
            _remove_if_empty(folder, new)
            problem = f"its file system has no flock, which svdb needs to keep writers apart ({error.strerror})"
            remedy = "Nothing was changed. Move the database to another disk, or mount this one with locks."
            raise InputError(folder, problem, remedy) from None
        if os.fstat(lock.fileno()).st_nlink:
            return lock
        lock.close()  # the writer before failed to create the database, and took its folder away


def _open_lock(folder: Path) -> TextIO:
    path = folder / _LOCK_FILE
    existed = path.exists()
    try:
        lock = path.open("a")
    except PermissionError:
        if not existed:
            raise
        return path.open()  # a colleague's file: only NFS needs it open for writing
    if not existed:
        share_like(permission_model(folder), path)
    return lock
