"""The scheduled job: bring the database in line with its sources, cluster, and publish."""

import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from svdb.analysis.dedup import Outputs, Request, Run
from svdb.analysis.ingest import store_files, summarize
from svdb.analysis.inputs import name_files
from svdb.analysis.releases import refuse_fresh_start, refuse_reissue
from svdb.analysis.selection import Selector
from svdb.analysis.study import Study
from svdb.errors import InputError, SvdbError
from svdb.formats.writing import Target
from svdb.job import Job, Source
from svdb.options import DEFAULT_MIN_LENGTH, Reading, Settings
from svdb.results import CurateResult, DedupResult, Failure
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace, storable, stored_path
from svdb.stream import checksum_of, stamp_of
from svdb.version import __version__

log = logging.getLogger("svdb")


class _Curation:
    """One run of a job. The catalog keeps the job's state: its settings, and what it read and wrote."""

    def __init__(self, space: Workspace, job: Job) -> None:
        self._space, self._job = space, job
        self._state: dict[str, Any] = json.loads(space.catalog.job or "{}")
        self._sources = job.files()
        # Names follow from the files alone, so that they are those of a build from scratch.
        self._files = name_files(Catalog(), self._sources, replace=True)
        self._stamps = {name: stamp_of(path) for name, path in self._files.items()}  # before any is read
        self.failed: list[Failure] = []

        stored, managed = space.catalog.callsets, self._state.get("sources", {})
        self.removed = sorted((managed.keys() & stored.keys()) - self._files.keys())
        self.added = [name for name in self._files if name not in stored]
        held = [name for name in self._files if name in stored]
        self._reread = [name for name in held if self._differs(name)]
        for name in [name for name in self._reread if name not in managed and self._is_another_file(name)]:
            problem = f"has the name of the call set {name}, which was ingested by hand from {stored[name].path}"
            self._fail(name, InputError(self._files[name], problem, "Rename the file, or remove that call set."))
            held.remove(name)
            self._reread.remove(name)
        self.changed = [name for name in held if name in self._reread or stored[name].k != self._source(name).k]

    def _is_another_file(self, name: str) -> bool:
        stored, path = self._space.catalog.callsets[name], self._files[name]
        return stored.path != stored_path(path) and not (path.is_file() and checksum_of(path) == stored.checksum)

    def _fail(self, name: str, error: InputError) -> None:
        self.failed.append(Failure(callset=name, path=str(self._files[name]), error=str(error)))

    def _place(self, name: str) -> str:
        """Where a source lies, in a way that lasts when the job's folder moves."""
        return storable(os.path.relpath(self._files[name], self._job.path.parent))

    def _read(self) -> list[str]:
        """The call sets that are what their files hold."""
        failed = {failure.callset for failure in self.failed}
        return [name for name in self._files if name not in failed]

    def _source(self, name: str) -> Source:
        return self._sources[self._files[name]]

    def _reading(self, name: str) -> list[object]:
        reading = self._source(name).reading
        return [reading.encoding, reading.strict, reading.ref_check, self._aliases_checksum]

    @cached_property
    def _aliases_checksum(self) -> str | None:
        return None if self._job.aliases is None else checksum_of(self._job.aliases)

    def _differs(self, name: str) -> bool:
        """Whether a stored call set is not what reading its file would give. An unchanged stamp spares the checksum."""
        stored, selection = self._space.catalog.callsets[name], self._source(name).selection
        least = DEFAULT_MIN_LENGTH if selection.min_length is None else selection.min_length
        last = self._state.get("sources", {}).get(name, {})
        if (stored.min_length, stored.max_length, stored.selection) != (least, selection.max_length, None):
            return True
        if "reading" in last and last["reading"] != self._reading(name):
            return True
        if self._stamps[name] is not None and (last.get("stamp"), last.get("checksum")) == (
            self._stamps[name],
            stored.checksum,
        ):
            return False
        try:
            return checksum_of(self._files[name]) != stored.checksum
        except InputError:
            return True  # reading it will say what is wrong

    @cached_property
    def _settings(self) -> list[object]:
        regions = self._job.selection.regions
        return [__version__, self._job.settings, None if regions is None else checksum_of(Path(regions))]

    @property
    def due(self) -> bool:
        """Whether there is anything to do."""
        catalog, state = self._space.catalog, self._state
        clustering = catalog.last_clustering()
        intact = all(
            _identity(path) == state.get("outputs", {}).get(name) for name, path in self._outputs_by_name().items()
        )
        current = (
            clustering is not None
            and clustering["run_id"] == state.get("run")
            and catalog.clustered == sorted(catalog.callsets)
        )
        nothing_yet = not catalog.callsets and not state and bool(self.failed)
        settled = (current or not catalog.callsets) and intact and state.get("settings") == self._settings
        return bool(self.added or self.changed or self.removed) or not (settled or nothing_yet)

    def _outputs_by_name(self) -> dict[str, Path]:
        """The published files, and the indexes that the last run wrote beside them."""
        paths = {str(number): path for number, path in enumerate(self._job.outputs)}
        indexes = {f"{name}{end}": Path(f"{path}{end}") for name, path in paths.items() for end in (".tbi", ".csi")}
        return paths | {
            name: path
            for name, path in indexes.items()
            if name in self._state.get("outputs", {}) or self._space.staging.staged(path)
        }

    def update_callsets(self) -> None:
        """Remove, replace and add. A file that fails leaves its earlier version in place."""
        space, catalog = self._space, self._space.catalog
        # A file's name changes when a namesake comes or goes. Its old call set goes only once the new one is read.
        places = {self._place(name): name for name in self.added}
        managed = self._state.get("sources", {})
        renamed = {places[place]: name for name in self.removed if (place := managed[name]["place"]) in places}
        for name in set(self.removed) - set(renamed.values()):
            catalog.drop(name)
        for name in [*self._reread, *self.added]:
            source, before = self._source(name), catalog.copy()
            if name in renamed:
                catalog.drop(renamed[name])
            try:
                store_files(
                    space, {name: self._files[name]}, {name: source.k}, source.selection, source.reading, exactly=False
                )
            except InputError as error:
                vars(catalog).update(vars(before))
                self._fail(name, error)
                (self.added if name in self.added else self.changed).remove(name)
                self.removed = [other for other in self.removed if other != renamed.get(name)]
        for name in self.changed:
            catalog.callsets[name] = replace(catalog.callsets[name], k=self._source(name).k)
        for name in self._read():
            catalog.callsets[name] = replace(catalog.callsets[name], path=stored_path(self._files[name]))

    def publish(self, write_report: Callable[[Target], object]) -> DedupResult:
        """Cluster all the call sets, and stage the exports and the report."""
        space, job, catalog = self._space, self._job, self._space.catalog
        space.staging.protect([job.path, *self._files.values()], "a source of the job")
        for path in self._job.outputs:
            space.staging.folder(path.parent)
        outputs = Outputs()
        for export in job.exports:
            outputs.add(space, export.path, export.content, export.format)
        report = None if job.report is None else space.staging.target(job.report)

        sources = {name: it for name, it in self._state.get("sources", {}).items() if name in catalog.callsets}
        if others := sorted(catalog.callsets.keys() - sources.keys() - set(self._read())):
            log.warning("%s was not ingested by the job. It stays, and is clustered with the rest.", ", ".join(others))
        for name in set(job.prefer) - catalog.callsets.keys():
            log.warning("%s: prefer names %s, which is no call set.", job.path, name)
        failed = {failure.callset for failure in self.failed}
        settings = Settings(sorted(catalog.callsets), None, job.selection, job.matching, Reading())
        with _settings_of(job):
            study = Study(space, settings, stored_only=True)
        request = Request([name for name in job.prefer if name in study.names], job.linkage, release=True)
        changes = {"added": self.added, "changed": self.changed, "removed": self.removed, "failed": sorted(failed)}
        first_new = catalog.next_accession
        result = Run(study, request, outputs).finish("curate", **changes)
        for number, export in enumerate(job.exports):
            if _identity(export.path) != self._state.get("outputs", {}).get(str(number)):
                refuse_reissue(job, export, space.staging.staged(export.path), first_new)
        if report is not None:
            write_report(report)

        for name in self._read():
            sources[name] = {
                "place": self._place(name),
                "stamp": self._stamps[name],
                "checksum": catalog.callsets[name].checksum,
                "reading": self._reading(name),
            }
        written = {
            name: _identity(staged)
            for name, path in self._outputs_by_name().items()
            if (staged := space.staging.staged(path))
        }
        catalog.job = json.dumps(
            {"settings": self._settings, "run": len(catalog.runs), "sources": sources, "outputs": written}
        )
        return result

    def as_it_is(self) -> DedupResult:
        """The figures of the last clustering."""
        catalog = self._space.catalog
        run = catalog.last_clustering()
        counts = dict.fromkeys(("alleles", "pairs", "clusters", "chained"), 0) | (
            json.loads(run["counts"]) if run else {}
        )
        known = {it.name: counts[it.name] for it in fields(DedupResult) if it.name in counts}
        figures: dict[str, Any] = vars(summarize(catalog, catalog.callsets)) | known | {"accessions": None}
        return DedupResult(**figures)


@contextmanager
def _settings_of(job: Job) -> Iterator[None]:
    """Name the job file in an error that names no file."""
    try:
        yield
    except InputError:
        raise
    except SvdbError as error:
        raise InputError(job.path, "has a setting that cannot be used", str(error)) from error


def _identity(path: Path) -> list[int] | None:
    """What a rename keeps of a file, and any other change does not."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else [-1]


def curate(space: Workspace, job: Job, write_report: Callable[[Target], object], *, dry_run: bool) -> CurateResult:
    """Run a job, or with `dry_run` say what it would do."""
    refuse_fresh_start(space.catalog, job)
    run = _Curation(space, job)
    with _settings_of(job):
        if run.due or space.reference_was_touched():
            space.reference  # noqa: B018 - a faulty reference fails the job, and not one file
        if dry_run:
            Selector(space, sorted(space.catalog.callsets), job.selection)
    if not dry_run:
        run.update_callsets()
    due = run.due
    result = run.publish(write_report) if due and not dry_run else run.as_it_is()
    touched = {*run.added, *run.changed, *run.removed, *(failure.callset for failure in run.failed)}
    return CurateResult(
        **vars(replace(result, unchanged=tuple(it.name for it in result.callsets if it.name not in touched))),
        added=tuple(run.added),
        changed=tuple(run.changed),
        removed=tuple(run.removed),
        failed=tuple(run.failed),
        up_to_date=not due and not run.failed,
        dry_run=dry_run,
    )
