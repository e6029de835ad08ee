"""Which job file a database belongs to. `svdb init` gives all jobs in a folder the same database."""

import os
from collections.abc import Sequence

from svdb.errors import InputError
from svdb.ingest.job_state import LastRun
from svdb.job import Job
from svdb.messages import listed
from svdb.store.catalog import Catalog
from svdb.store.erased import Erased
from svdb.store.workspace import storable


def owner_of(job: Job, erased: Erased) -> dict[str, str]:
    """How a database remembers its job. One of the two paths lasts when the database moves, alone or with the job."""
    path = job.path.resolve()
    paths = {"path": path, "from_database": os.path.relpath(path, job.db.resolve())}
    return {key: erased.hidden(storable(str(it))) for key, it in paths.items()}


def refuse_another_job(job: Job, catalog: Catalog, at_stake: Sequence[str], *, is_all: bool) -> None:
    """Fail if another job file than the last would remove or replace the call sets `at_stake`.

    Format 2 did not note the owner. There, a job counts as another if it would remove all that the last one read.
    """
    if not at_stake:
        return
    owner = LastRun.of(catalog).owner
    if owner is None and not is_all:
        return
    if owner is not None and not owner.items().isdisjoint(owner_of(job, catalog.erased).items()):
        return
    whose = "an earlier job" if owner is None else f"the job {owner['path']}"
    problem = f"would remove or replace {listed(at_stake, 5)}, which {whose} put into {job.db}"
    remedy = (
        "Nothing was changed. Give this job a db of its own, or give --take-over once if it is to replace that one."
    )
    raise InputError(job.path, problem, remedy)
