"""The table member_history: which records each run added to a cluster, and which it took away."""

from collections.abc import Sequence

import polars as pl

from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import Part, conform
from svdb.store.live_rows import Members
from svdb.store.schema import MEMBER, MEMBER_HISTORY
from svdb.store.workspace import Workspace

BASELINE = 0  # as a run: the members from before the first change that was noted

change = pl.col("change")


def moves(partition: Partition, history: Sequence[Part], members: pl.DataFrame | None = None) -> pl.DataFrame:
    """The rows that bring a partition's history to its `members`."""
    now = conform(pl.DataFrame() if members is None else members, MEMBER).with_columns(change=pl.lit(1, pl.Int64))
    old = conform(partition.read(history), MEMBER_HISTORY)
    if not old.height:
        return now
    rows = pl.concat([old.select(*MEMBER, -change), now], rechunk=False)
    # Grouping by one number is several times as fast, and spares the texts of all that did not change.
    moved = rows.select(change.sum().over(pl.struct(*MEMBER).hash()) != 0).to_series()
    return rows.filter(moved).group_by(*MEMBER).agg(change.sum()).sort(pl.all())


def note_baseline(space: Workspace) -> None:
    """Start the history from the stored clusters, for a database that has none."""
    catalog, spool = space.catalog, space.spool("member_history")
    if catalog.table("member_history") or not catalog.table("clusters"):
        return
    space.verify(catalog.table("variants"))
    members = Members(space).with_accession_numbers()
    for partition in partitions(variants := catalog.table("variants"), list(catalog.contigs)):
        records = partition.read(variants, ["variant_id", *MEMBER]).join(members, on="variant_id")
        spool.add(moves(partition, (), records).with_columns(run_id=pl.lit(BASELINE, pl.Int64)))
    catalog.parts["member_history", None] = spool.parts
    catalog.noted_since = next(catalog.clusterings(), {"run_id": len(catalog.runs)})["run_id"]
