"""dedup and merge: cluster the records of some call sets, and write and store the result."""

from collections.abc import Sequence
from pathlib import Path

from svdb.clustering.run import LISTS, ClusterOptions, Outputs, Run
from svdb.ingest.inputs import Inputs
from svdb.options import Settings
from svdb.results import DedupResult
from svdb.store.workspace import Workspace


def dedup(
    space: Workspace, settings: Settings, options: ClusterOptions, paths: Sequence[Path | None], form: str | None
) -> DedupResult:
    """Ingest the files among the inputs, and cluster all the inputs. `paths` are for the records, members and pairs."""
    outputs = Outputs()
    for path, content in zip(paths, ("records", *LISTS), strict=True):
        outputs.add(space, path, content, form)
    return Run(Inputs(space, settings), options, outputs).finish()
