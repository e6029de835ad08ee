"""Keeping the call sets of a job in line with its files."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from svdb.errors import InputError
from svdb.execution.streams import checksum_of, stamp_of
from svdb.ingest.callsets import store_files
from svdb.ingest.cohorts import Group, Grouping
from svdb.ingest.erased_people import holds_only_the_erased
from svdb.ingest.naming import name_files
from svdb.ingest.pieces import SourceFile
from svdb.ingest.recipe import Interpretation, Recipe
from svdb.ingest.renaming import warn_of_renames
from svdb.job import Job, Source
from svdb.matching.scopes import was_stored_within
from svdb.results import Failure
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace, storable, stored_path

log = logging.getLogger("svdb")


class Sources:
    """The call sets that are `added`, `changed` and `removed`. `managed` is what the last run noted of its files."""

    def __init__(self, space: Workspace, job: Job, managed: Mapping[str, Any]) -> None:
        self._space, self._job, self._managed = space, job, managed
        self._sources = job.files()
        # Names follow from the files alone, so that they are those of a build from scratch.
        self.files = name_files(Catalog(erased=space.catalog.erased), self._sources, replace=True)
        self._stamps = {name: stamp_of(path) for name, path in self.files.items()}  # before any is read
        self.failed: list[Failure] = []

        stored = space.catalog.callsets
        if space.catalog.erased:
            self._pass_over_the_erased()
        self.removed = sorted((managed.keys() & stored.keys()) - self.files.keys())
        self.added = [name for name in self.files if name not in stored]
        held = [name for name in self.files if name in stored]
        self._reread = [name for name in held if self._differs(name)]
        for name in [name for name in self._reread if name not in managed and self._is_another_file(name)]:
            problem = f"has the name of the call set {name}, which was ingested by hand from {stored[name].path}"
            self._fail(name, InputError(self.files[name], problem, "Rename the file, or remove that call set."))
            held.remove(name)
            self._reread.remove(name)
        for name in self._reread:
            if name not in managed:
                self._warn_of_adoption(name)
        reread = set(self._reread)
        self.changed = [name for name in held if name in reread or self._has_other_settings(name)]

    @property
    def at_stake(self) -> list[str]:
        """The job's call sets that would go, or give way to another file or another selection of the same."""
        replaced = (name for name in self._reread if self._is_another_file(name) or self._has_other_bounds(name))
        return sorted({*self.removed, *replaced})

    def _pass_over_the_erased(self) -> None:
        """A file that is as the last run found it needs no look."""
        erased, stored = self._space.catalog.erased, self._space.catalog.callsets
        for name, path in list(self.files.items()):
            stamp = self._stamps[name]
            if not path.is_file() or (stamp is not None and stamp == self._managed.get(name, {}).get("stamp")):
                continue
            if name in stored and not stored[name].samples:  # its header cannot tell that it has other people
                continue
            with suppress(InputError):  # a side file's fault is told when the file is read
                reading = self._source(name).reading
                recipe = Recipe(Interpretation.given(self._space, reading, name), encoding=reading.encoding)
                if holds_only_the_erased(erased, SourceFile(name, path, 0, recipe)):
                    log.warning("%s is of a person who was erased, and is not read. Delete it, or move it away.", path)
                    del self.files[name]

    def _warn_of_adoption(self, name: str) -> None:
        if options := Recipe.of(self._space, self._space.catalog.callsets[name]).options():
            log.warning(
                "%s was ingested by hand, with %s given to svdb ingest. Its file is among the job's sources, "
                "so the job's settings replace those.",
                name,
                " ".join(options),
            )

    def _has_other_settings(self, name: str) -> bool:
        """Those that can change without a new reading of the file."""
        stored, source = self._space.catalog.callsets[name], self._source(name)
        return stored.k != source.k or Grouping(self._space, source.reading).differs(stored)

    def _has_other_bounds(self, name: str) -> bool:
        return not was_stored_within(self._space.catalog.callsets[name], self._source(name).selection)

    def _is_another_file(self, name: str) -> bool:
        stored, path = self._space.catalog.callsets[name], self.files[name]
        return stored.path != self._stored_path(name) and not (path.is_file() and checksum_of(path) == stored.checksum)

    def _fail(self, name: str, error: InputError) -> None:
        self.failed.append(Failure(callset=name, path=str(self.files[name]), error=str(error)))

    def _place(self, name: str) -> str:
        """Where a source lies, in a way that lasts when the job's folder moves."""
        return self._space.catalog.erased.hidden(storable(os.path.relpath(self.files[name], self._job.path.parent)))

    def _read(self) -> list[str]:
        """The call sets that are what their files hold."""
        failed = {failure.callset for failure in self.failed}
        return [name for name in self.files if name not in failed]

    def _source(self, name: str) -> Source:
        return self._sources[self.files[name]]

    def _reading(self, name: str) -> list[object]:
        reading = self._source(name).reading
        return [reading.encoding, reading.strict, reading.ref_check, self._aliases_checksum]

    @cached_property
    def _aliases_checksum(self) -> str | None:
        return None if self._job.aliases is None else checksum_of(self._job.aliases)

    def _differs(self, name: str) -> bool:
        """Whether a stored call set is not what reading its file would give. An unchanged stamp spares the checksum."""
        stored, last = self._space.catalog.callsets[name], self._managed.get(name, {})
        if self._has_other_bounds(name):
            return True
        if self._means_something_else(name):
            return True
        if "reading" in last and last["reading"] != self._reading(name):
            return True
        if self._stamps[name] is not None and (last.get("stamp"), last.get("checksum")) == (
            self._stamps[name],
            stored.checksum,
        ):
            return False
        try:
            return checksum_of(self.files[name]) != stored.checksum
        except InputError:
            return True  # reading it will say what is wrong

    def _means_something_else(self, name: str) -> bool:
        reading = self._source(name).reading
        try:
            given = Interpretation.given(self._space, reading, name)
        except InputError as error:
            if reading.liftover is None or error.path != str(reading.liftover):
                raise
            return True  # a damaged chain fails only the files that need it, when they are read
        return given.as_stored(self._space.catalog.erased) != Interpretation.of(self._space.catalog.callsets[name])

    def update(self) -> None:
        """Remove, replace and add. A file that fails leaves its earlier version in place."""
        catalog = self._space.catalog
        # A file's name changes when a namesake comes or goes. Its old call set goes only once the new one is read.
        places = {self._place(name): name for name in self.added}
        renamed = {places[place]: name for name in self.removed if (place := self._managed[name]["place"]) in places}
        for name in set(self.removed) - set(renamed.values()):
            catalog.drop(name)
        for _, names in groupby(self._reread, self._source):
            self._replace(list(names))
        for name, old_name in renamed.items():
            self._rename(old_name, name)
        new = [name for name in self.added if name not in renamed]
        for _, names in groupby(new, self._source):
            self._store(list(names))
        for name in self.changed:
            catalog.callsets[name] = replace(catalog.callsets[name], k=self._source(name).k)
        for source, group in groupby(self.changed, self._source):
            grouping = Grouping(self._space, source.reading)
            grouping.apply(dict.fromkeys(group, Group()))
        for name in self._read():
            catalog.callsets[name] = replace(catalog.callsets[name], path=self._stored_path(name))

    def _stored_path(self, name: str) -> str:
        return self._space.catalog.erased.hidden(stored_path(self.files[name]))

    def _replace(self, names: list[str]) -> None:
        """Read the changed files of one source together, as new ones are."""
        catalog = self._space.catalog
        before = catalog.copy()
        failed = self._store(names)
        if len(failed) == len(names):
            catalog.roll_back(before)  # the stored clusters still hold
        else:
            catalog.put_back_callsets(before, failed)

    def _rename(self, old_name: str, name: str) -> None:
        catalog = self._space.catalog
        before = catalog.copy()
        catalog.drop(old_name)
        if self._store([name]):
            catalog.roll_back(before)
            self.removed.remove(old_name)

    def warn_of_renames(self) -> None:
        """In every run, so that an idle line is not missed for good. The lines for a failed file may yet apply."""
        if self.failed:
            return
        tables = filter(None, (source.reading.rename_samples for source in self._job.sources))
        for path in sorted(set(map(Path, tables))):
            warn_of_renames(self._space, path, {*self.added, *self.changed})

    def _store(self, names: list[str]) -> list[str]:
        """Read some files of one source. Returns those that failed."""
        source, failures = self._source(names[0]), len(self.failed)
        files, sizes = {name: self.files[name] for name in names}, dict.fromkeys(names, source.k)
        with self._noting_failure(*names):  # a side file that they all need
            store_files(
                self._space, files, sizes, source.selection, source.reading, exactly=False, guard=self._noting_failure
            )
        return [failure.callset for failure in self.failed[failures:]]

    @contextmanager
    def _noting_failure(self, *names: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            already_failed = {failure.callset for failure in self.failed}
            for name in (name for name in names if name not in already_failed):
                self._fail(name, error)
                (self.added if name in self.added else self.changed).remove(name)

    def notes(self) -> dict[str, Any]:
        """What the next run needs, to tell what has changed."""
        stored = self._space.catalog.callsets
        return {name: it for name, it in self._managed.items() if name in stored} | {
            name: {
                "place": self._place(name),
                "stamp": self._stamps[name],
                "checksum": stored[name].checksum,
                "reading": self._reading(name),
            }
            for name in self._read()
        }
