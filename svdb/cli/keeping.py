"""The commands of a database's keeper."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from svdb.cli import options as o
from svdb.cli import summaries
from svdb.database import curate as run_job
from svdb.errors import SvdbError
from svdb.results import CheckResult


def curate(
    *,
    job: Annotated[Path, Argument(metavar="JOB", help="The job file, in TOML.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would change, and change nothing.")] = False,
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
        threads=setup.threads,
        memory=setup.memory,
        scheduler=setup.scheduler,
        wait=setup.wait,
        progress=setup.start(),
    )
    print(summaries.as_json(result) if as_json else summaries.curation(result))
    for failure in result.failed:
        print(f"error: {failure.error}", file=sys.stderr)
    raise Exit(1 if result.failed else 0)


def check(*, db: o.Db, setup: o.WithReference, as_json: o.Json = False) -> None:
    """Verify a database's files, its tables and its reference.

    \b
    Example:
      svdb check --db my.svdb
    """
    try:
        with setup.open(db) as database:
            result = database.check()
    except SvdbError as error:
        if as_json:
            print(summaries.as_json(CheckResult(ok=False, problems=(str(error),), files=0, reference=None)))
        raise
    if as_json:
        print(summaries.as_json(result))
    elif result.ok:
        print(
            f"{db} is sound: {summaries.counted(result.files, 'file')}, the "
            f"tables{' and the reference' * bool(result.reference)} are as they should be."
        )
    for problem in result.problems:
        print(f"error: {problem}", file=sys.stderr)
    raise Exit(0 if result.ok else 1)


def repair(
    *,
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE", help="Sources that have moved. Their content tells whose they are.")
    ] = None,
    db: o.Db,
    drop_lost: Annotated[bool, Option("--drop-lost", help="Give up what cannot be restored.")] = False,
    encoding: o.Encoding = None,
    setup: o.WritingWithReference,
    as_json: o.Json = False,
) -> None:
    """Mend a damaged database, and keep its accessions.

    \b
    Examples:
      svdb repair --db my.svdb
      svdb repair moved/calls.vcf.gz --db my.svdb
    """
    with setup.open(db) as database:
        result = database.repair(files or (), encoding=encoding, drop_lost=drop_lost)
    if summary := summaries.as_json(result) if as_json else summaries.repair(result, db):
        print(summary)
    if not result.ok:
        raise SvdbError(
            f"{db} is still damaged. These cannot be restored:\n"
            + "".join(f"  {loss}.\n" for loss in result.lost)
            + "Restore a backup, name a source that has moved, or give --drop-lost to go on without them."
        )


def resolve(
    accession: Annotated[str, Argument(metavar="ACCESSION", help="Such as SVDB000000012.")],
    db: o.Db,
    as_json: o.Json = False,
) -> None:
    """Show what became of a cluster's accession.

    \b
    Example:
      svdb resolve SVDB000000012 --db my.svdb
    """
    with o.Setup().open(db) as database:
        result = database.resolve(accession)
    print(summaries.as_json(result) if as_json else summaries.resolution(result))
