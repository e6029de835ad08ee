"""How the stored clusters differ from those of an earlier run."""

import re
from collections import Counter
from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from svdb.curation.registry import accession_names
from svdb.errors import SvdbError, UsageError
from svdb.execution.spool import conform, read_parts
from svdb.results import Change, DiffResult
from svdb.store import engine
from svdb.store.catalog import Catalog
from svdb.store.member_history import BASELINE
from svdb.store.schema import PREFIX, TABLES
from svdb.store.workspace import Workspace

Since = int | str | date | None
"""A run, after which the changes count; a time, from which they count; or None for the last run that made any."""

_MOST_ACCESSIONS_IN_MEMORY = 5_000  # with all their history


def changes_since(space: Workspace, since: int, until: int | None = None) -> pl.DataFrame:
    """A row for each accession that differs, with the fields of Change. Runs after `until` do not count."""
    with engine.errors("the database cannot be read"):
        connection = space.tables()
        if until is not None and last_change(space.catalog, after=until) is not None:
            connection.execute(engine.statement("curation/as_after_a_run").format(run=int(until)))
        return engine.run(connection, engine.statement("curation/changes"), {"since": since})


def accession_counts(space: Workspace, since: int, clusters: int) -> dict[str, int]:
    """How many accessions had each fate since a run. `clusters` is their number now."""
    changes = _changes_of_fate(space, since)
    events = Counter(changes["event"])
    counts = {
        "kept": clusters - events["created"] - events["restored"],
        "created": events["created"],
        "merged": events["merged"],
        "split": int(changes["split_into"].list.len().sum()),
        "retired": events["retired"],
    }
    if events["restored"]:
        counts["restored"] = events["restored"]
    return counts


def _changes_of_fate(space: Workspace, since: int) -> pl.DataFrame:
    """The changes, without most of the clusters that only gained members. In a cohort, those are nearly all."""
    catalog, accession = space.catalog, pl.col("accession")
    parts = {table: catalog.table(table) for table in ("member_history", "accession_history", "clusters")}
    space.verify(part for some in parts.values() for part in some)

    def read(table: str, where: pl.Expr | None = None) -> pl.DataFrame:
        return conform(read_parts(parts[table], where=where), TABLES[table])

    events = read("accession_history")
    successors = events["successor"].drop_nulls().str.strip_prefix(PREFIX).cast(pl.Int64)
    is_more_than_a_gain = pl.col("is_representative") | (pl.col("change") < 0) | accession.is_in(successors.implode())
    recent = read_parts(parts["member_history"], ["accession"], (pl.col("run_id") > since) & is_more_than_a_gain)
    touched = conform(recent, {"accession": pl.Int64})["accession"].unique()
    if len(touched) > _MOST_ACCESSIONS_IN_MEMORY:
        return changes_since(space, since)
    moves = read("member_history", accession.is_in(touched.implode()))
    tables = {
        "member_history": moves.with_columns(accession_names(moves["accession"])),
        "accession_history": events,
        "clusters": read("clusters"),
    }
    with engine.errors("the database cannot be read"):
        return engine.run(space.connection, engine.statement("curation/changes"), {"since": since}, **tables)


def last_change(catalog: Catalog, after: int = BASELINE) -> int | None:
    """The last run that changed any cluster, if it came `after` some run."""
    moves = read_parts(catalog.table("member_history"), ["run_id"], pl.col("run_id") > after)
    return int(moves["run_id"].to_numpy().max()) if moves.height else None


def as_result(changes: pl.DataFrame, since: int, catalog: Catalog) -> DiffResult:
    """The changes, with their accessions listed by what happened to them."""

    def having(*events: str) -> tuple[str, ...]:
        return tuple(changes.filter(pl.col("event").is_in(events))["accession"])

    def change(row: dict[str, Any]) -> Change:
        row.update((key, tuple(row[key])) for key in ("gained", "lost", "split_into"))
        return Change(**row)

    return DiffResult(
        since=since,
        until=max(since, next(catalog.clusterings(), {"run_id": 0})["run_id"]),
        created=having("created", "restored"),
        changed=having("changed"),
        merged=having("merged"),
        split=tuple(changes.filter(pl.col("split_into").list.len() > 0)["accession"]),
        retired=having("retired"),
        left_out=having("left out"),
        changes=tuple(map(change, changes.iter_rows(named=True))),
    )


def run_before(catalog: Catalog, since: Since) -> int:
    """The run after which the changes count."""
    if since is None:
        last = last_change(catalog)
        return len(catalog.runs) if last is None else last - 1
    if isinstance(since, int) or (isinstance(since, str) and re.fullmatch("-?[0-9]{1,7}", since.strip())):
        if not 0 <= (run := int(since)) <= len(catalog.runs):
            raise UsageError(f"--since {since} is no run of this database, whose last is {len(catalog.runs)}.")
    else:
        time = _time(since)
        run = max((it["run_id"] for it in catalog.runs if it["time"] < time), default=0)
    unnoted = [it["run_id"] for it in catalog.clusterings() if run < it["run_id"] <= catalog.noted_since]
    if unnoted:
        raise SvdbError(
            f"What run {unnoted[0]} changed is not known: svdb 0.1 did not note it, or the table was lost. "
            f"Give --since {catalog.noted_since} or later."
        )
    return run


def _time(given: str | date) -> datetime:
    try:
        time = datetime.fromisoformat(given.strip() if isinstance(given, str) else given.isoformat())
    except ValueError:
        raise UsageError(f"--since {given} is not understood. Give a run's number, or a date as 2026-03-31.") from None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
