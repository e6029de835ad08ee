"""diff: what has changed among the clusters."""

from dataclasses import replace

from svdb.curation.changes import Since, as_result, changes_since, run_before
from svdb.errors import UsageError
from svdb.results import DiffResult
from svdb.store.workspace import Workspace


def diff(space: Workspace, since: Since, until: int | None = None) -> DiffResult:
    """The accessions whose members or representative differ from what they were."""
    catalog = space.catalog
    space.verify(catalog.table("member_history") + catalog.table("accession_history"))
    if until is None:
        run = run_before(catalog, since)
        return as_result(changes_since(space, run), run, catalog)

    if not 1 <= until <= len(catalog.runs):
        raise UsageError(f"--until {until} is no run of this database, whose last is {len(catalog.runs)}.")
    run = run_before(catalog, until - 1 if since is None else since)
    if run > until:
        raise UsageError(f"--until {until} comes before --since {since}. Give the earlier run as --since.")
    return replace(as_result(changes_since(space, run, until), run, catalog), until=until)
