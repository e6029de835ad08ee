"""dedup and merge: cluster the records of some call sets, and write and store the result."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

from svdb.curation.releases import warn_of_reissue
from svdb.formats.sheets.decisions import read_decisions
from svdb.ingest.inputs import Inputs
from svdb.options import ClusterOptions, Settings
from svdb.results import DedupResult
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace
from svdb.update.outputs import LISTS, Outputs
from svdb.update.run import Run

log = logging.getLogger("svdb")


def dedup(
    space: Workspace, settings: Settings, options: ClusterOptions, paths: Sequence[Path | None], form: str | None
) -> DedupResult:
    """Ingest the files among the inputs, and cluster all the inputs. `paths` are for the records, members and pairs."""
    outputs, decided = Outputs(), [] if options.decisions is None else read_decisions(options.decisions)
    space.staging.protect(filter(None, [options.decisions]), "an input")
    if options.decisions is None:
        _warn_of_dropped_decisions(space.catalog)
    for path, content in zip(paths, ("records", *LISTS), strict=True):
        outputs.add(space, path, content, form)
    first_new = space.catalog.next_accession
    run = Run(Inputs(space, settings), options, outputs, decided)
    result = run.finish()
    if run.has_accessions:
        warn_of_reissue(space, filter(None, paths), first_new)
    return result


def _warn_of_dropped_decisions(catalog: Catalog) -> None:
    last = next(catalog.clusterings(), None)
    if last is not None and (path := json.loads(last["parameters"]).get("decisions")):
        log.warning(
            "Run %d followed the decisions in %s. Without --decisions, this one does not.", last["run_id"], path
        )
