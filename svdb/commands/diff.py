"""diff: what has changed among the clusters."""

from svdb.curation.changes import Since, as_result, changes_since, run_before
from svdb.results import DiffResult
from svdb.store.workspace import Workspace


def diff(space: Workspace, since: Since) -> DiffResult:
    """The accessions whose members or representative differ from what they were."""
    space.verify(space.catalog.table("member_history") + space.catalog.table("accession_history"))
    run = run_before(space.catalog, since)
    return as_result(changes_since(space, run), run, space.catalog)
