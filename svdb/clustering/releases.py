"""Guards for what a job has published, against a database that is lost or has been set back."""

import re
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.streams import ByteStream, checksum_of
from svdb.formats.parquet import MAGIC
from svdb.job import Export, Job
from svdb.store.catalog import Catalog
from svdb.store.schema import DIGITS, PREFIX

_ACCESSION = re.compile(f"{PREFIX}([0-9]{{{DIGITS},}})".encode())


def refuse_fresh_start(catalog: Catalog, job: Job) -> None:
    """A new database numbers from 1, so it must not replace the exports of an earlier one."""
    published = [export.path for export in job.exports if export.path.is_file() and export.path.stat().st_size]
    if published and not catalog.runs:
        problem = f"is no database, but the job's export {published[0]} exists"
        remedy = (
            "Nothing was changed. Restore the database, or correct its path. "
            "To start afresh, with accessions from 1 again, move the exports away."
        )
        raise InputError(job.db, problem, remedy)


def refuse_reissue(job: Job, export: Export, staged: Path | None, first_new: int) -> None:
    """After an old backup is restored, the release has accessions that the database may give to other variants.

    `first_new` is the first that had not been issued when the database last published.
    """
    if export.content != "records" or staged is None or not export.path.is_file():
        return
    if (last := _last_accession(export.path)) >= first_new and checksum_of(staged) != checksum_of(export.path):
        problem = f"has accessions up to {PREFIX}{last:0{DIGITS}}, which {job.db} has not published"
        remedy = (
            "Nothing was changed. Restore the database that wrote it. To go on from this one, move the export "
            f"away: accessions from {PREFIX}{first_new:0{DIGITS}} on may then name other variants."
        )
        raise InputError(export.path, problem, remedy)


def _last_accession(path: Path) -> int:
    """The highest in a file of any format, or 0 if it cannot be read."""
    try:
        with ByteStream(path) as stream:
            last, rest = 0, b""
            for chunk in stream.chunks():
                if not rest and chunk.startswith(MAGIC):
                    names = pl.read_parquet(path, columns=["cluster_accession"], glob=False).to_series()
                    return int(str(names.max() or 0).removeprefix(PREFIX))
                last, rest = max(last, int(max(_ACCESSION.findall(rest + chunk), default=0))), chunk[-32:]
            return last
    except (InputError, pl.exceptions.PolarsError):
        return 0
