"""curate: bring the database in line with a job's sources, cluster, and publish."""

import hashlib
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from svdb.commands.release import Release
from svdb.curation.releases import refuse_fresh_start, refuse_reissue
from svdb.declarations import values_for
from svdb.errors import InputError, SvdbError
from svdb.evidence.enrichment import store_panel, store_populations
from svdb.evidence.samples import known_samples, panel_of
from svdb.execution.streams import checksum_of
from svdb.export.provenance import Provenance
from svdb.formats.sheets.decisions import Line, read_decisions
from svdb.formats.sheets.lists import Panel, read_panel
from svdb.ingest.callsets import summarize
from svdb.ingest.inputs import UNUSED_MATCHING, Inputs
from svdb.ingest.job_owner import owner_of, refuse_another_job
from svdb.ingest.job_sources import Sources
from svdb.ingest.job_state import LastRun
from svdb.ingest.naming import preferred_callsets
from svdb.ingest.people import PeopleFiles
from svdb.job import Job
from svdb.matching.selection import Selector
from svdb.messages import listed, shortened
from svdb.options import Reading, Settings
from svdb.results import CurateResult, DedupResult
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace
from svdb.update.outputs import Outputs
from svdb.update.run import Run
from svdb.version import __version__

log = logging.getLogger("svdb")


def curate(space: Workspace, job: Job, title: str | None, *, dry_run: bool, take_over: bool) -> CurateResult:
    """Run a job, or with `dry_run` say what it would do. `title` is for its report."""
    refuse_fresh_start(space.catalog, job)
    last = LastRun.of(space.catalog)
    people = PeopleFiles(space, job.sample_sheets, job.ploidy)
    sources = Sources(space, job, last.sources)
    if not take_over:
        is_all = set(sources.removed) == last.sources.keys() and bool(sources.added)
        refuse_another_job(job, space.catalog, sources.at_stake, is_all=is_all)
    job.warn_of_idle(job.idle_settings())
    space.is_first_time(UNUSED_MATCHING)
    decided = [] if job.decisions is None else read_decisions(job.decisions)
    panel = None if job.panel is None else read_panel(job.panel, job.panel_column)
    with _settings_of(job):
        if _is_due(space, job, sources, last) or space.reference_was_touched():
            space.reference  # noqa: B018 - a faulty reference fails the job, and not one file
        if dry_run:
            Selector(space, sorted(space.catalog.callsets), job.selection)
    if not dry_run:
        sources.update()
    if not dry_run or not (sources.added or sources.changed):
        sources.warn_of_renames()
    due = _is_due(space, job, sources, last)
    if due and not dry_run:
        result = _publish(space, job, sources, _SideFiles(decided, panel, people), last, title)
    else:
        result = _last_figures(space.catalog)
    touched = {*sources.added, *sources.changed, *sources.removed, *(failure.callset for failure in sources.failed)}
    result = replace(result, unchanged=tuple(it.name for it in result.callsets if it.name not in touched))
    return CurateResult(
        **values_for(DedupResult, vars(result)),
        added=tuple(sources.added),
        changed=tuple(sources.changed),
        removed=tuple(sources.removed),
        failed=tuple(sources.failed),
        up_to_date=not due and not sources.failed,
        dry_run=dry_run,
        database=str(job.db),
    )


class _SideFiles(NamedTuple):
    """What the job's small tables say. They are read first, so that a faulty one fails before the work."""

    decided: Sequence[Line]
    panel: Panel | None
    people: PeopleFiles


def _is_due(space: Workspace, job: Job, sources: Sources, last: LastRun) -> bool:
    """Whether there is anything to do."""
    catalog = space.catalog
    if sources.added or sources.changed or sources.removed:
        return True
    if not catalog.callsets and last.run is None and sources.failed:
        return False
    clustering = catalog.last_clustering()
    has_its_clusters = (
        clustering is not None and clustering["run_id"] == last.run and catalog.clustered == sorted(catalog.callsets)
    )
    if catalog.callsets and not has_its_clusters:
        return True
    has_its_outputs = all(
        _stamp(path) == last.outputs.get(name)
        for name, path in _outputs(job).items()
        if name in last.outputs or path in job.outputs
    )
    return not has_its_outputs or last.settings != _settings(job, catalog)


def _publish(
    space: Workspace, job: Job, sources: Sources, side: _SideFiles, last: LastRun, title: str | None
) -> DedupResult:
    """Cluster all the call sets, and stage the exports and the report."""
    catalog, staging = space.catalog, space.staging
    staging.protect([*job.side_files, *sources.files.values()], "a source of the job")
    for path in job.outputs:
        staging.folder(path.parent)
    release = Release(space, job, Provenance.of(space, job, last))

    _store_people(space, job, side.people, last)
    if last.had_genes and job.clustering.genes is None:
        catalog.parts.pop(("transcripts", None), None)
        catalog.parts.pop(("cluster_genes", None), None)
    first_new = last.next_accession or (1 if last.run is None else catalog.next_accession)  # 0.1 did not note it
    last_run = len(catalog.runs)
    result = _cluster(space, job, sources, side.decided, release.while_clustering(), last.run)
    _count_populations(space, side.panel)
    since = release.write_the_rest(last, title)
    foreign = [path for path in job.outputs if _stamp(path) not in last.outputs.values()]
    refuse_reissue(space, job, foreign, first_new, last_run)
    written = {name: _stamp(staged) for name, path in _outputs(job).items() if (staged := staging.staged(path))}
    state = LastRun(
        settings=_settings(job, catalog),
        run=len(catalog.runs),
        sources=sources.notes(),
        outputs=written,
        next_accession=catalog.next_accession,
        notes_since=since,
        owner=owner_of(job, catalog.erased),
        had_sheet=bool(job.sample_sheets),
        had_ploidy=job.ploidy is not None,
        had_genes=job.clustering.genes is not None,
        annotate=_annotate_table(job, catalog),
        min_carriers=max(filter(None, (export.options.min_carriers for export in job.exports)), default=None),
        database=release.provenance.database,
        reference=release.provenance.reference,
    )
    state.store(catalog)
    return result


def _annotate_table(job: Job, catalog: Catalog) -> dict[str, Any] | None:
    if job.annotate is None:
        return None
    return dict(json.loads(catalog.erased.hidden_log(json.dumps(asdict(job.annotate), default=str))))


def _store_people(space: Workspace, job: Job, people: PeopleFiles, last: LastRun) -> None:
    """The job's sheets are the whole table people. One that was given by hand stays while the job has none."""
    catalog = space.catalog
    if job.sample_sheets or last.had_sheet:
        catalog.people = {}
    if last.had_ploidy:
        catalog.ploidy_rules = []
    people.store(catalog.callsets)


def _count_populations(space: Workspace, panel: Panel | None) -> None:
    """By the job's panel; or else by that of the last enrich; or else by the sample sheet."""
    catalog = space.catalog
    if panel is not None:
        panel_of(known_samples(catalog, catalog.clustered), panel)
        store_panel(space, panel)
    if catalog.has_panel and catalog.clustered:
        store_populations(space)


def _cluster(
    space: Workspace, job: Job, sources: Sources, decided: Sequence[Line], outputs: Outputs, published: int | None
) -> DedupResult:
    stored = space.catalog.callsets
    if others := sorted(stored.keys() - sources.notes().keys()):
        verb = "was" if len(others) == 1 else "were"
        log.warning(
            "%s %s not ingested by the job, and will be in its clusters and its release. "
            "svdb remove takes out a call set.",
            listed(others),
            verb,
        )
    prefer = preferred_callsets(space.catalog, job.clustering.prefer, stored)
    for name in sorted(set(prefer) - stored.keys()):
        job.warn_of_idle(
            [(job.text.line_with(name, ("dedup", 0)), f"prefer names {shortened(name)}, which is no call set")]
        )
    with _settings_of(job):
        inputs = Inputs(space, Settings(sorted(stored), None, job.selection, job.matching, Reading()), stored_only=True)
    options = replace(job.clustering, prefer=[name for name in prefer if name in stored])
    failed = sorted({failure.callset for failure in sources.failed})
    return Run(inputs, options, outputs, decided).finish(
        "curate", published, added=sources.added, changed=sources.changed, removed=sources.removed, failed=failed
    )


def _last_figures(catalog: Catalog) -> DedupResult:
    """The result of a run that clusters nothing: the figures of the clusters that are stored."""
    run = catalog.last_clustering()
    counts = dict.fromkeys(("alleles", "pairs", "clusters", "chained"), 0) | (json.loads(run["counts"]) if run else {})
    known = {it.name: counts[it.name] for it in fields(DedupResult) if it.name in counts}
    figures: dict[str, Any] = vars(summarize(catalog, catalog.callsets)) | known | {"accessions": None}
    return DedupResult(**figures)


def _settings(job: Job, catalog: Catalog) -> list[object]:
    """All that decides a release, but for its sources."""
    files = (job.selection.regions, *filter(None, [job.decisions, job.panel, *job.sample_sheets, job.ploidy]))
    settings: object = job.settings
    if catalog.erased:  # the job may still name them
        settings = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    checksums = [
        checksum_of(it) if isinstance(it, Path) else None for it in (*files, *filter(None, [job.clustering.genes]))
    ]
    return [__version__, settings, *checksums]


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


def _stamp(path: Path) -> list[int]:
    """What a rename keeps of a file, and any other change does not."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else [-1]
