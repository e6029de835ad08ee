"""The curator's file beside the stored clusters: what is pending, and whether one more line would contradict it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from svdb.curation.decisions import without_the_erased
from svdb.errors import InputError, SvdbError
from svdb.execution.spool import Schema
from svdb.formats.sheets import decision_edits
from svdb.formats.sheets.decisions import Line, read_decisions, stored_lines
from svdb.ingest.inputs import Inputs
from svdb.ingest.job_state import LastRun
from svdb.job import read_job
from svdb.options import Reading, Settings
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace
from svdb.update.logged import require_clusters
from svdb.update.outputs import Outputs
from svdb.update.run import Run

_DECISIONS: Schema = {
    "line": pl.Int64,
    **dict.fromkeys(("action", "first", "second", "reason", "author", "date", "status", "remark"), pl.String),
}


def jobs_file(catalog: Catalog, database: Path) -> Path | None:
    """The file of decisions that the database's job names, if the job can be found."""
    if not (owner := LastRun.of(catalog).owner):
        return None
    for path in (database / owner["from_database"], Path(owner["path"])):
        if path.is_file() and (job := read_job(path.resolve())).db.resolve() == database.resolve():
            return job.decisions
    return None


def with_status(catalog: Catalog, path: Path | None) -> pl.DataFrame:
    """The file's decisions and the stored ones. The `status` is applied, idle, pending or withdrawn."""
    stored = dict(zip(stored_lines(catalog.decisions), catalog.decisions, strict=True))
    lines = list(stored) if path is None else _lines(catalog, path)
    by_content = {_content(line): row for line, row in stored.items()}

    def described(line: Line) -> dict[str, Any]:
        if (row := by_content.get(_content(line))) is None:
            return line._asdict() | {"status": "pending"}
        return line._asdict() | {"status": "applied" if row["applies"] else "idle", "remark": row["remark"]}

    in_file = set(map(_content, lines))
    withdrawn = [it._asdict() | {"line": None, "status": "withdrawn"} for it in stored if _content(it) not in in_file]
    return pl.DataFrame([*map(described, lines), *withdrawn], schema=_DECISIONS)


def add(space: Workspace, path: Path, wanted: Line) -> Line:
    """Append a decision, unless the next run would refuse it or could not apply it."""
    addition = decision_edits.Addition(path, wanted)
    lines = without_the_erased(space.catalog, addition.lines)
    if not lines or lines[-1] != addition.lines[-1]:
        raise InputError(path, "the decision names a person who was erased", "Leave their name out.")
    *earlier, new = lines
    if same := next((it for it in earlier if _content(it) == _content(new)), None):
        raise InputError(path, "has this decision already", "Nothing was added.", same.line)

    run = require_clusters(space.catalog)
    settings = Settings(space.catalog.clustered, run.k, run.selection(space), run.matching, Reading())
    options = replace(run.options, keep=False, release=False, accessions=False, decisions=path)
    trial = Run(Inputs(space, settings, stored_only=True), options, Outputs(), lines)
    if (remark := trial.try_decision(len(earlier))) is not None:
        raise SvdbError(f"{new} would not apply: {remark}. Nothing was added.")
    addition.write()
    return new


def withdraw(catalog: Catalog, path: Path, number: int, expected: str) -> None:
    """Make a line a comment, if it still says what is `expected`."""
    if not any(it.line == number and str(it) == expected for it in _lines(catalog, path)):
        raise InputError(path, f"does not say {expected} any more", "Nothing was changed. Look at it again.", number)
    decision_edits.comment_out(path, number)


def _lines(catalog: Catalog, path: Path) -> list[Line]:
    return without_the_erased(catalog, read_decisions(path)) if path.exists() else []


def _content(line: Line) -> Line:
    return line._replace(line=0)
