"""curate: bring the database in line with a job's sources, cluster, and publish."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from svdb.clustering.changes import changes_since, last_change
from svdb.clustering.releases import refuse_fresh_start, refuse_reissue
from svdb.clustering.run import ClusterOptions, Outputs, Run
from svdb.errors import InputError, SvdbError
from svdb.execution.streams import checksum_of
from svdb.formats.decisions import Line, read_decisions
from svdb.formats.writing import Target, format_of
from svdb.ingest.callsets import summarize
from svdb.ingest.inputs import Inputs
from svdb.ingest.job_sources import Sources
from svdb.job import NOTES_FORMATS, Job
from svdb.matching.selection import Selector
from svdb.options import Reading, Settings
from svdb.report.notes import write_changes
from svdb.results import CurateResult, DedupResult
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace
from svdb.version import __version__

log = logging.getLogger("svdb")


def curate(space: Workspace, job: Job, title: str | None, *, dry_run: bool) -> CurateResult:
    """Run a job, or with `dry_run` say what it would do. `title` is for its report."""
    refuse_fresh_start(space.catalog, job)
    last = _State(**json.loads(space.catalog.job or "{}"))
    sources = Sources(space, job, last.sources)
    decided = [] if job.decisions is None else read_decisions(job.decisions)
    with _settings_of(job):
        if _is_due(space, job, sources, last) or space.reference_was_touched():
            space.reference  # noqa: B018 - a faulty reference fails the job, and not one file
        if dry_run:
            Selector(space, sorted(space.catalog.callsets), job.selection)
    if not dry_run:
        sources.update()
    due = _is_due(space, job, sources, last)
    result = (
        _publish(space, job, sources, decided, last, title) if due and not dry_run else _last_figures(space.catalog)
    )
    touched = {*sources.added, *sources.changed, *sources.removed, *(failure.callset for failure in sources.failed)}
    return CurateResult(
        **vars(replace(result, unchanged=tuple(it.name for it in result.callsets if it.name not in touched))),
        added=tuple(sources.added),
        changed=tuple(sources.changed),
        removed=tuple(sources.removed),
        failed=tuple(sources.failed),
        up_to_date=not due and not sources.failed,
        dry_run=dry_run,
    )


@dataclass(frozen=True)
class _State:
    """What the catalog keeps of a job's last run: its settings, and what it read and wrote."""

    settings: list[object] | None = None
    run: int | None = None
    sources: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, list[int]] = field(default_factory=dict)
    next_accession: int | None = None
    notes_since: int | None = None  # the run with which the notes of the release compare it


def _is_due(space: Workspace, job: Job, sources: Sources, last: _State) -> bool:
    """Whether there is anything to do."""
    catalog, clustering = space.catalog, space.catalog.last_clustering()
    if sources.added or sources.changed or sources.removed:
        return True
    if not catalog.callsets and last.run is None and sources.failed:
        return False
    intact = all(
        _identity(path) == last.outputs.get(name)
        for name, path in _outputs(job).items()
        if name in last.outputs or path in job.outputs
    )
    current = clustering is not None and (clustering["run_id"], catalog.clustered) == (
        last.run,
        sorted(catalog.callsets),
    )
    return not ((current or not catalog.callsets) and intact and last.settings == _settings(job))


def _publish(
    space: Workspace, job: Job, sources: Sources, decided: Sequence[Line], last: _State, title: str | None
) -> DedupResult:
    """Cluster all the call sets, and stage the exports and the report."""
    catalog, staging = space.catalog, space.staging
    staging.protect([job.path, *sources.files.values(), *filter(None, [job.decisions])], "a source of the job")
    for path in job.outputs:
        staging.folder(path.parent)
    outputs, notes = Outputs(), []
    for export in job.exports:
        if export.content == "changes":
            notes.append((staging.target(export.path), format_of(export.path, export.format, NOTES_FORMATS, "text")))
        else:
            outputs.add(space, export.path, export.content, export.format)
    report = None if job.report is None else staging.target(job.report)

    first_new = last.next_accession or (1 if last.run is None else catalog.next_accession)  # 0.1 did not note it
    result = _cluster(space, job, sources, decided, outputs)
    since = _write_notes(space, notes, last)
    for number, export in enumerate(job.exports):
        if _identity(export.path) != last.outputs.get(str(number)):
            refuse_reissue(job, export, staging.staged(export.path), first_new)
    if report is not None:
        from svdb.report.page import write_report

        write_report(space, report, title)
    written = {name: _identity(staged) for name, path in _outputs(job).items() if (staged := staging.staged(path))}
    catalog.job = json.dumps(
        vars(_State(_settings(job), len(catalog.runs), sources.notes(), written, catalog.next_accession, since))
    )
    return result


def _write_notes(space: Workspace, notes: Sequence[tuple[Target, str]], last: _State) -> int | None:
    """Compare the release with the last that differed from it, and return that one's run."""
    if not notes:
        return last.run if last_change(space.catalog) == len(space.catalog.runs) else last.notes_since
    since = max(last.run or 0, space.catalog.noted_since)
    changes = changes_since(space, since)
    if not changes.height and last.run is not None:
        changes = changes_since(space, since := max(last.notes_since or 0, space.catalog.noted_since))
    for target, form in notes:
        write_changes(target, form, changes, since, space.catalog)
    return since


def _cluster(space: Workspace, job: Job, sources: Sources, decided: Sequence[Line], outputs: Outputs) -> DedupResult:
    stored = space.catalog.callsets
    if others := sorted(stored.keys() - sources.notes().keys()):
        log.warning("%s was not ingested by the job. It stays, and is clustered with the rest.", ", ".join(others))
    for name in set(job.prefer) - stored.keys():
        log.warning("%s: prefer names %s, which is no call set.", job.path, name)
    with _settings_of(job):
        inputs = Inputs(space, Settings(sorted(stored), None, job.selection, job.matching, Reading()), stored_only=True)
    options = ClusterOptions(
        [name for name in job.prefer if name in stored],
        job.linkage,
        release=True,
        both_mates=job.both_mates,
        sparse=job.sparse,
        decisions=job.decisions,
    )
    failed = sorted({failure.callset for failure in sources.failed})
    return Run(inputs, options, outputs, decided).finish(
        "curate", added=sources.added, changed=sources.changed, removed=sources.removed, failed=failed
    )


def _last_figures(catalog: Catalog) -> DedupResult:
    run = catalog.last_clustering()
    counts = dict.fromkeys(("alleles", "pairs", "clusters", "chained"), 0) | (json.loads(run["counts"]) if run else {})
    known = {it.name: counts[it.name] for it in fields(DedupResult) if it.name in counts}
    figures: dict[str, Any] = vars(summarize(catalog, catalog.callsets)) | known | {"accessions": None}
    return DedupResult(**figures)


def _settings(job: Job) -> list[object]:
    files = (job.selection.regions, *filter(None, [job.decisions]))
    return [__version__, job.settings, *(checksum_of(it) if isinstance(it, Path) else None for it in files)]


def _outputs(job: Job) -> dict[str, Path]:
    """The published files by their number, and the indexes that may lie beside them."""
    ends = ("", ".tbi", ".csi")
    return {f"{number}{end}": Path(f"{path}{end}") for number, path in enumerate(job.outputs) for end in ends}


@contextmanager
def _settings_of(job: Job) -> Iterator[None]:
    """Name the job file in an error that names no file."""
    try:
        yield
    except InputError:
        raise
    except SvdbError as error:
        raise InputError(job.path, "has a setting that cannot be used", str(error)) from error


def _identity(path: Path) -> list[int]:
    """What a rename keeps of a file, and any other change does not."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else [-1]
