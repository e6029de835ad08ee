"""A database folder: one writer at a time, and a commit that is one rename."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from svdb.errors import DatabaseBusyError, InputError
from svdb.store.catalog import CATALOG_FILE, DATA_FOLDER, Catalog, save
from svdb.store.engine import Connection, errors

GRACE_SECONDS = 3600  # how long a superseded file stays, for readers that still have the old catalog
_LOCK_FILE = "lock"
_NEW_CATALOG = "catalog.new"


def require_database(folder: Path) -> None:
    """Fail unless the folder holds a database."""
    if not (folder / CATALOG_FILE).is_file():
        raise InputError(folder, "is not an svdb database", "Check the path, or create one with svdb ingest.")


@contextmanager
def writer_lock(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold the folder, creating it if need be. The system frees the lock if the process dies."""
    new = not folder.exists()
    if not new and not (folder / CATALOG_FILE).exists():
        own = (_LOCK_FILE, DATA_FOLDER, _NEW_CATALOG)
        if not folder.is_dir() or not all(entry.name.startswith(own) for entry in folder.iterdir()):
            raise InputError(folder, "exists, and is not an svdb database", "Name a new or an empty folder.")
    with _locked(folder, wait):
        try:
            (folder / DATA_FOLDER).mkdir(exist_ok=True)
            yield
        finally:
            if not (folder / CATALOG_FILE).exists():
                with suppress(OSError):
                    (folder / DATA_FOLDER).rmdir()
                    (folder / _LOCK_FILE).unlink()
                    if new:
                        folder.rmdir()


def _locked(folder: Path, wait: bool) -> TextIO:
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / _LOCK_FILE).open("a")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            lock.close()
            raise DatabaseBusyError(
                f"{folder}: another svdb is writing to this database. Try again, or give --wait."
            ) from None
        if os.fstat(lock.fileno()).st_nlink:
            return lock
        lock.close()  # the writer before failed to create the database, and took its folder away


def commit(connection: Connection, folder: Path, old: Catalog, new: Catalog) -> None:
    """Make `new` the state of the database. Its files reach the disk before the catalog that names them."""
    fresh = folder / _NEW_CATALOG
    try:
        _remove_new_catalog(folder)
        with errors(f"{folder}: the catalog cannot be written"):
            save(connection, new, fresh)
        for path in (*(new.files() - old.files()), folder / DATA_FOLDER, fresh):
            _sync(path)
        for path in old.files() - new.files():
            with suppress(OSError):
                os.utime(path)  # starts its grace period
        (folder / f"{CATALOG_FILE}.wal").unlink(missing_ok=True)  # another client's log fits only the old catalog
        os.replace(fresh, folder / CATALOG_FILE)
    finally:
        _remove_new_catalog(folder)


def tidy(folder: Path, catalog: Catalog) -> None:
    """After a commit: make it durable, and delete the files whose grace period is over."""
    with suppress(OSError):
        _sync(folder)
        for path in set((folder / DATA_FOLDER).glob("*-*.parquet")) - catalog.files():
            if path.stat().st_mtime < time.time() - GRACE_SECONDS:
                path.unlink()


def _remove_new_catalog(folder: Path) -> None:
    for path in folder.glob(f"{_NEW_CATALOG}*"):
        path.unlink()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
