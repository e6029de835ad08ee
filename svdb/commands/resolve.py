"""resolve: what became of an accession."""

import logging

import polars as pl

from svdb.curation.registry import accession_name, accession_number, is_issued
from svdb.errors import InputError
from svdb.execution.spool import conform, read_parts
from svdb.matching.alleles import DIRECTIONS
from svdb.results import AccessionEvent, Resolution
from svdb.store.live_rows import StoredAlleles
from svdb.store.schema import ALLELE, PREFIX, TABLES
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def resolve(space: Workspace, accession: str) -> Resolution:
    """Follow an accession through its merges to today's."""
    accession = _checked(space, accession)
    history, current = _line_of(space, accession)
    status = "retired" if current is None else "current" if current == accession else "merged"
    cluster = None if current is None else next(iter(_rows(space, "clusters", current)["cluster_id"]), None)
    if current is not None and cluster is not None and status == "merged":
        had = _undirected(_rows(space, "ledger", _number(accession)))
        has = _undirected(StoredAlleles.of(space).read(where=pl.col("accession") == _number(current)))
        if had.height and not had.join(has, on=list(ALLELE), how="semi", nulls_equal=True).height:
            current = cluster = None  # the stored clusters are of a selection that leaves its alleles out
        elif not had.height and any(event.event == "split" and event.accession != accession for event in history):
            log.warning(
                "%s was merged by svdb 0.1, which did not note its alleles. They may be in a part that was split off.",
                accession,
            )
    return Resolution(accession=accession, status=status, current=current, cluster_id=cluster, history=tuple(history))


def _undirected(alleles: pl.DataFrame) -> pl.DataFrame:
    """The ledger tells a CNV's loss from its gain, and the last clustering may not have."""
    return alleles.with_columns(pl.when(~pl.col("detail").is_in(list(DIRECTIONS.values()))).then("detail"))


def _checked(space: Workspace, accession: str) -> str:
    if not is_issued(space.catalog, accession):
        raise InputError(accession, "is no accession of this database", f"They are written {accession_name(1)}.")
    return accession_name(accession_number(accession) or 0)


def _number(accession: str) -> int:
    return int(accession.removeprefix(PREFIX))


def _line_of(space: Workspace, accession: str) -> tuple[list[AccessionEvent], str | None]:
    """Its events, and those since of each accession that it is merged into; and the last of these, unless retired."""
    history: list[AccessionEvent] = []
    since = 0
    current: str | None = accession
    while current is not None:
        rows = _rows(space, "accession_history", current).sort("run_id", "successor")
        events = [AccessionEvent(**row) for row in rows.iter_rows(named=True)]
        history += [event for event in events if event.run_id >= since]
        last = next((event for event in reversed(events) if event.event != "split"), None)
        if last is None or last.event == "restored":
            break
        current, since = last.successor, max(since, last.run_id)
    return sorted(history, key=lambda event: (event.run_id, event.event != "split")), current


def _rows(space: Workspace, table: str, accession: str | int) -> pl.DataFrame:
    space.verify(parts := space.catalog.table(table))
    return conform(read_parts(parts, where=pl.col("accession") == accession), TABLES[table])
