"""A database, and the opening and committing of one command's work on it."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from svdb.errors import SvdbError
from svdb.execution.runtime import Runtime
from svdb.execution.scheduler import dask_workers
from svdb.execution.signals import TEMPORARY_PREFIX, cleaning_up, uninterrupted
from svdb.execution.threads import Threads
from svdb.reference.fasta import Reference
from svdb.store import commit, folder
from svdb.store.catalog import CATALOG_FILE, Catalog, DamageError
from svdb.store.catalog_file import load
from svdb.store.damage import MISSING, differs_from_spare
from svdb.store.spares import is_behind, spare_catalogs, spare_parts
from svdb.store.workspace import ReferenceChoice, Workspace

log = logging.getLogger("svdb")


Needs = Literal["everything", "records", "catalog", "any catalog"]
"""How much of a database must be there for a command to start. One that clusters again needs only the records, one
that looks for damage only the catalog, and one that mends it may begin with the spare."""


class Store:
    """A database in a folder, or a temporary one that stays in memory as far as it fits.

    Without `keep`, what a command does to the database is dropped at its end.
    """

    def __init__(
        self,
        path: Path | None,
        choice: ReferenceChoice,
        runtime: Runtime,
        scheduler: str | None,
        wait: bool,
        keep: bool,
    ) -> None:
        self.path, self.choice, self.runtime, self.keep = path, choice, runtime, keep
        self._scheduler, self._wait = scheduler, wait
        self._scratch = tempfile.TemporaryDirectory(prefix=TEMPORARY_PREFIX, ignore_cleanup_errors=True)
        self.scratch = Path(self._scratch.name)
        self._catalog = Catalog()
        self._references: dict[tuple[Path, int], Reference] = {}

    def close(self) -> None:
        """Free the temporary files."""
        self._references.clear()
        self._catalog = Catalog()
        self._scratch.cleanup()

    def open_reference(self, path: Path) -> Reference:
        """A reference, opened once for all commands."""
        key = path, path.stat().st_mtime_ns if path.is_file() else 0
        if key not in self._references:
            self._references = {key: Reference(path, self.runtime.progress, self.runtime.mapped_bytes)}
        return self._references[key]

    @contextmanager
    def workspace(self, *, write: bool, create: bool = False, needs: Needs = "everything") -> Iterator[Workspace]:
        """Open the database as it is now. If the block succeeds, its changes and outputs take effect."""
        durable = write and self.keep and self.path is not None
        with ExitStack() as stack:
            if self.path is not None and not (create and self.keep):
                folder.require_database(self.path)
            if self.path is not None and durable:
                stack.enter_context(folder.writer_lock(self.path, wait=self._wait))
            space = Workspace(self, stack, durable=durable)
            stack.enter_context(cleaning_up(partial(self._discard, space)))
            # The threads end before the connections that their tasks use, and before any file is discarded.
            with Threads(self.runtime.threads) as threads:
                space.runtime = replace(self.runtime, owner=threads)
                old = self._catalog if self.path is None else self._load(space, self.path, needs)
                space.catalog = old.copy()
                self._require_files(space.catalog, needs)
                self._protect(space)
                if write and self._scheduler is not None:
                    space.runtime = replace(space.runtime, workers=stack.enter_context(dask_workers(self._scheduler)))
                yield space
                self._conclude(space, old, write=write)

    def _conclude(self, space: Workspace, old: Catalog, *, write: bool) -> None:
        """Commit what has changed, and give the outputs their names."""
        changed = write and self.keep and replace(space.catalog, reference_stamp=old.reference_stamp) != old
        if changed:
            space.catalog.note_departures(old)
        if changed and self.path is not None:
            self._commit(space, self.path.absolute(), old)
            return
        if changed:
            self._catalog = space.catalog
        space.staging.sync(all_files=False)
        with _saying("Some of the outputs may be new, and the others are as they were."), uninterrupted():
            space.staging.publish()

    def _load(self, space: Workspace, path: Path, needs: Needs) -> Catalog:
        try:
            folder.refuse_lost_catalog(path)
            if not (path / CATALOG_FILE).exists():
                return Catalog()
            catalog = load(space.connection, path.absolute())
            if is_behind(path, catalog):  # unless a writer has committed just now
                catalog = load(space.connection, path.absolute())
            if is_behind(path, catalog):
                raise DamageError(path, path / CATALOG_FILE, "is older than the files beside it")
            if needs == "any catalog" and differs_from_spare(path.absolute(), catalog, space.connection):
                raise DamageError(path, path / CATALOG_FILE, "was changed by another program")
        except DamageError as error:
            if needs != "any catalog":
                raise
            return self._load_spare(space, path.absolute(), error)
        return catalog

    def _load_spare(self, space: Workspace, path: Path, error: DamageError) -> Catalog:
        spare = next((spare for spare in spare_catalogs(path) if spare.is_whole), None)
        if spare is None:
            raise SvdbError(
                f"{error.path}: {error.problem}, and it has no whole spare. Nothing was changed. Restore a backup."
            )
        commit.put_back(spare.path, path / CATALOG_FILE, path)
        space.restored.append(CATALOG_FILE)
        return load(space.connection, path)

    def _require_files(self, catalog: Catalog, needs: Needs) -> None:
        if needs in ("catalog", "any catalog"):
            return
        missing = {path for path in catalog.files() if not path.exists()}
        if needs == "records" and missing:
            catalog.forget_clustering()
            if missing.isdisjoint(catalog.files()):
                log.warning("%s: %s, so the stored clusters are not used.", min(missing), MISSING)
                return
            missing &= catalog.files()
        if missing:
            raise DamageError(self.path, min(missing), MISSING)

    def _protect(self, space: Workspace) -> None:
        sources = [callset.path for callset in space.catalog.callsets.values()]
        # A reader may not be allowed into their folders. os.path.isfile then says no, where Path.is_file would raise.
        space.staging.protect(map(Path, filter(os.path.isfile, sources)), "a call set's source")
        space.staging.protect(map(Path, filter(None, [space.catalog.reference, self.choice.path])), "the reference")
        space.staging.protect(filter(None, [self.path]), "part of the database")

    def _commit(self, space: Workspace, path: Path, old: Catalog) -> None:
        space.settle_files()
        uncopied = {part for part, spare in spare_parts(path, space.catalog).items() if not spare.exists()}
        space.verify(part for parts in space.catalog.parts.values() for part in parts if part.data in uncopied)
        space.staging.sync(all_files=True)
        space.is_committing = True
        with space.naming_damage():
            commit.prepare(space.connection, path, old, space.catalog, grace=not space.leaves_no_trace)
        try:
            with uninterrupted():
                commit.switch(path)
                space.staging.publish()
        except OSError:
            if (now := commit.committed(path)) is not None and now.commit == old.commit:
                raise  # and nothing was changed
            with _saying("The database has the change, but outputs may be as they were."):
                raise
        space.is_committing = False
        space.new_files = list(set(space.new_files) - space.catalog.files())
        with suppress(OSError):
            commit.tidy(space.connection, path, space.catalog)
        if space.leaves_no_trace:
            with _saying("The tables are without the person, but files of the state before are left."):
                commit.require_tidy(path, space.catalog)

    def _discard(self, space: Workspace) -> None:
        """Remove the files that were written and not committed."""
        space.staging.discard()
        scratch = {path for path in space.new_files if path.parent == self.scratch}
        for path in scratch - self._catalog.files():
            with suppress(OSError):
                path.unlink()
        if self.path is not None and ((unused := set(space.new_files) - scratch) or space.is_committing):
            commit.remove_uncommitted(self.path.absolute(), unused)


@contextmanager
def _saying(state: str) -> Iterator[None]:
    """For a failure that comes when something has changed already."""
    try:
        yield
    except OSError as error:
        raise SvdbError(f"Writing failed: {error}. {state} Check the disk, and run the command again.") from error
