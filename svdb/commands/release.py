"""The files that a job publishes."""

import json
import logging
from dataclasses import replace
from functools import cached_property

from svdb.curation.changes import changes_since, last_change
from svdb.export.provenance import Provenance
from svdb.formats.writers.targets import Target, open_sink
from svdb.ingest.job_state import LastRun
from svdb.job import Export, Job
from svdb.options import ExportOptions, Selection
from svdb.report.notes import public_changes, write_changes
from svdb.store.workspace import Workspace
from svdb.update.cluster_exports import ClusterExports
from svdb.update.outputs import LISTS, Outputs
from svdb.version import __version__

log = logging.getLogger("svdb")

_JSON_VALUES = ("database_name", "run", "settings")


class Release:
    """Claims all the files at once, so that a bad path fails before the work."""

    def __init__(self, space: Workspace, job: Job, provenance: Provenance) -> None:
        self._space, self._job, self.provenance = space, job, provenance
        self._targets: list[tuple[Export, Target]] = []
        for export in job.exports:
            target = space.staging.target(export.path)
            self._targets.append((export, replace(target, provenance=provenance.stated(is_public=export.is_public))))

    def while_clustering(self) -> Outputs:
        """Those that the clustering writes as it goes."""
        outputs = Outputs()
        for export, target in self._targets:
            if export.content in LISTS:
                outputs.lists.append((target, export.content))
            elif self._is_the_runs_own(export):
                outputs.records.append((target, export.form))
        return outputs

    def _is_the_runs_own(self, export: Export) -> bool:
        own_content = "records" if self._job.clustering.merge is None else "cohort"
        return export.content == own_content and export.options == ExportOptions()

    @cached_property
    def _clusters(self) -> ClusterExports:
        return ClusterExports(self._space, Selection())

    def write_the_rest(self, last: LastRun, title: str | None) -> int | None:
        """From the stored clusters. Returns the run with which the notes compare the release."""
        for export, target in self._targets:
            if export.content in ("records", "cohort", "sites") and not self._is_the_runs_own(export):
                self._clusters.write(target, export.form, export.options, merged=export.content != "records")
            elif export.content == "report":
                self._write_report(export, target, title)
            elif export.content == "provenance":
                self._write_provenance(target)
        self._warn_of_lone_genotypes()
        return self._write_notes(last)

    def _write_report(self, export: Export, target: Target, title: str | None) -> None:
        from svdb.report.page import write_public_report, write_report

        if export.is_public:
            write_public_report(self._space, target, export.options.min_carriers)
        else:
            write_report(self._space, target, title)

    def _write_provenance(self, target: Target) -> None:
        stated: dict[str, object] = {"svdb": __version__, **target.provenance}
        stated |= {key: json.loads(text) for key, text in target.provenance.items() if key in _JSON_VALUES}
        with open_sink(target) as out:
            out.write((json.dumps(stated, indent=2) + "\n").encode())

    def _write_notes(self, last: LastRun) -> int | None:
        """Compare the release with the last that differed from it, and return that one's run."""
        space, notes = self._space, [it for it in self._targets if it[0].content == "changes"]
        if not notes:
            return last.run if last_change(space.catalog, after=len(space.catalog.runs) - 1) else last.notes_since
        since = max(last.run or 0, space.catalog.noted_since)
        changes = changes_since(space, since)
        if not changes.height and last.run is not None:
            since = max(last.notes_since or 0, space.catalog.noted_since)
            changes = changes_since(space, since)
        for export, target in notes:
            shown = public_changes(changes) if export.is_public else changes
            write_changes(target, export.form, shown, since, space.catalog)
        return since

    def _warn_of_lone_genotypes(self) -> None:
        """With several files of genotypes, an export of records looks like a cohort's VCF, and is not one."""
        with_genotypes = [callset for callset in self._space.catalog.callsets.values() if callset.samples]
        for export, _ in self._targets:
            if export.content == "records" and export.form in ("vcf", "parquet") and len(with_genotypes) > 1:
                log.warning(
                    "%s has the genotypes, AC and AN of each cluster's representative alone, and everyone else is ./. "
                    'there. For everyone\'s, give it content = "cohort"; for counts alone, content = "sites".',
                    export.path,
                )
