"""Guards for what has been published, against a database that is lost or has been set back."""

import logging
from collections.abc import Collection, Iterable
from pathlib import Path

from svdb.curation.published import highest_accession, is_same_release, last_run_in
from svdb.curation.registry import accession_name
from svdb.errors import InputError
from svdb.job import Job
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_WHOLE_CONTENTS = ("records", "members", "cohort", "sites")  # the exports that have every accession in use


def refuse_fresh_start(catalog: Catalog, job: Job) -> None:
    """A new database numbers from 1, so it must not replace the exports of an earlier one."""
    written = (export for export in job.exports if export.path.is_file() and export.path.stat().st_size)
    published = [export.path for export in written if export.content != "report" or highest_accession(export.path)]
    if published and not catalog.runs:
        problem = f"is no database, but the job's export {published[0]} exists"
        remedy = (
            "Nothing was changed. Restore the database, or correct its path. "
            "To start afresh, with accessions from 1 again, move the exports away."
        )
        raise InputError(job.db, problem, remedy)


def refuse_reissue(space: Workspace, job: Job, foreign: Collection[Path], first_new: int, last_run: int) -> None:
    """After an old backup is restored, the release has accessions that the database may give to other variants.

    `foreign` are the job's outputs that are not as this database left them. `first_new` is the first accession that
    had not been issued when it last published, and `last_run` is the last of its runs before this one.
    """
    highest = {path: highest_accession(path) for path in foreign}
    whole = [export.path for export in job.exports if export.content in _WHOLE_CONTENTS]
    # An export that comes out as it was shows that its accessions name the same variants again.
    confirmed = max((highest[path] for path in whole if path in highest and _is_unchanged(space, path)), default=0)
    remedy = (
        "Nothing was changed. Restore the database that wrote it. To go on from this one, move the export "
        f"away: accessions from {accession_name(first_new)} on may then name other variants."
    )
    for path, last in highest.items():
        if last >= first_new and last > confirmed and (whole or not _is_unchanged(space, path)):
            raise InputError(
                path, f"has accessions up to {accession_name(last)}, which {job.db} has not published", remedy
            )

    # Notes list only the latest changes. Without another export, their run is all that tells of later accessions.
    if whole or space.catalog.next_accession <= first_new:
        return
    for path in (export.path for export in job.exports if export.content == "changes" and export.path in foreign):
        if (run := last_run_in(path)) > last_run and not _is_unchanged(space, path):
            raise InputError(path, f"tells of run {run}, which {job.db} does not know", remedy)


def warn_of_reissue(space: Workspace, outputs: Iterable[Path], first_new: int) -> None:
    """The same for outputs that are named by hand. Such a file may well be of another database, so this only warns."""
    for path in outputs:
        last = highest_accession(path) if space.staging.staged(path) else 0
        if last >= first_new and not _is_unchanged(space, path):
            log.warning(
                "%s had accessions up to %s, which this database had not issued. If it is a restored backup, those "
                "from %s on may now name other variants.",
                path,
                accession_name(last),
                accession_name(first_new),
            )


def _is_unchanged(space: Workspace, path: Path) -> bool:
    staged = space.staging.staged(path)
    return staged is not None and path.is_file() and is_same_release(staged, path)
