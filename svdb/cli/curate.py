"""`svdb curate`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.database import curate as run_job
from svdb.messages import counted, listed
from svdb.results import CurateResult

log = logging.getLogger("svdb")

_MOST_NAMES = 30  # --json has them all


def curate(
    *,
    job: Annotated[Path, Argument(metavar="JOB", help="The job file, in TOML.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would change, and change nothing.")] = False,
    take_over: Annotated[
        bool, Option("--take-over", help="Let it remove the call sets that another job file put into the database.")
    ] = False,
    setup: o.Writing,
    as_json: o.Json = False,
) -> None:
    """Bring a database in line with a job's sources, cluster it, and write its exports.

    \b
    Examples:
      svdb curate job.toml --dry-run
      svdb curate job.toml --wait --json >> changes.jsonl
    """
    result = run_job(
        job,
        dry_run=dry_run,
        take_over=take_over,
        threads=setup.threads,
        memory=setup.memory,
        scheduler=setup.scheduler,
        wait=setup.wait,
        progress=setup.start(),
    )
    print(wording.as_json(result) if as_json else _summary(result))
    for failure in result.failed:
        log.error("%s", failure.error)
    raise Exit(1 if result.failed else 0)


def _summary(result: CurateResult) -> str:
    """What a job changed, or would."""
    kinds = {
        "added": result.added,
        "changed": result.changed,
        "removed": result.removed,
        "failed": [it.callset for it in result.failed],
    }
    mood = "would be " if result.dry_run else ""
    lines = [f"{mood}{kind}: {listed(names, _MOST_NAMES)}" for kind, names in kinds.items() if names]
    if result.up_to_date:
        held = f"{counted(result.clusters, 'variant')} in {printing.files_and_people(result)}"
        return "\n".join([*lines, f"Nothing to do: {held}."])
    if result.failed and result.accessions is None and not (result.added or result.changed or result.removed):
        return "\n".join([*lines, "Nothing else has changed."])
    if result.dry_run:
        return "\n".join([*lines, "The database would be clustered, and its exports written. This was a dry run."])
    lines += [*printing.cluster_figures(result), *printing.remarks(result, stored=True)]
    return "\n".join([*lines, printing.next_steps(Path(result.database))])
