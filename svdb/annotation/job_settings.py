"""The job's own answer: annotate and explain match, select and exclude as the database's job does."""

import logging
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from svdb.declarations import values_for
from svdb.ingest.job_state import LastRun
from svdb.options import AnnotateOptions, Matching, Selection
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering

log = logging.getLogger("svdb")

Options = TypeVar("Options", Selection, AnnotateOptions)


@dataclass(frozen=True)
class JobSettings:
    """Those of a job that has an [annotate] table."""

    run: LoggedClustering
    table: dict[str, Any]
    has_its_clusters: bool
    """Unless a command by hand has replaced or cleared them since."""

    @classmethod
    def of(cls, catalog: Catalog) -> "JobSettings | None":
        """None without such a job."""
        table = LastRun.of(catalog).annotate
        runs = (run for run in catalog.clusterings() if LoggedClustering.of(run).options.release)
        if table is None or (run := next(runs, None)) is None:
            return None
        return cls(LoggedClustering.of(run), table, run is catalog.last_clustering())

    def selection(self, space: Workspace, given: Selection) -> Selection:
        """The job's, with each test that is given in the place of the job's own."""
        return _over(self.run.selection(space), given)

    def options(self, given: AnnotateOptions) -> AnnotateOptions:
        """Likewise."""
        return _over(AnnotateOptions(**values_for(AnnotateOptions, self.table)), given)


def _over(stored: Options, given: Options) -> Options:
    unset = type(given)()
    changes = {it.name: value for it in fields(given) if (value := getattr(given, it.name)) != getattr(unset, it.name)}
    return replace(stored, **changes)


def matching_in_effect(catalog: Catalog, given: Matching | None) -> Matching:
    """The one that is given, or else the job's. Without either it is the default, with a warning if that differs."""
    if given is not None:
        return given
    if (job := JobSettings.of(catalog)) is not None:
        return job.run.matching
    if (run := catalog.last_clustering()) is not None and (own := LoggedClustering.of(run).matching) != Matching():
        log.warning(
            "The stored clusters were matched with other settings (criterion %s), so this may find other matches. "
            "Give the same options, or add an [annotate] table to the job.",
            own.criterion,
        )
    return Matching()


def warn_of_other_records(space: Workspace, given: Selection) -> None:
    """Without an [annotate] table, records count that the table frequencies leaves out."""
    if (run := space.catalog.last_clustering()) is None:
        return
    reasons = []
    if given == Selection() and LoggedClustering.of(run).selection(space) != Selection():
        reasons.append("that the stored clusters do not select")
    if excluded_records(space.catalog):
        reasons.append("that a decision excludes")
    if reasons:
        log.warning(
            "This counts the records %s, unlike the table frequencies. An [annotate] table in the job leaves them out.",
            " or ".join(reasons),
        )


def excluded_records(catalog: Catalog) -> list[int]:
    """Their variant_ids."""
    return [number for row in catalog.decisions if row["action"] == "exclude" for number in row["variant_ids"]]
