"""An update: new call sets join the stored clusters, and only what changes is written."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.clustering.sparse import Forecast
from svdb.curation.ledger import changed_rows, latest
from svdb.curation.registry import Registry, accession_names
from svdb.execution.partitions import partitions
from svdb.execution.spool import Part, conform, read_parts
from svdb.ingest.inputs import Inputs
from svdb.matching.alleles import text_hashes
from svdb.options import ClusterOptions
from svdb.store.compaction import append_parts
from svdb.store.schema import OUTLINES, RESULT_TABLES
from svdb.update.arrivals import Stored
from svdb.update.joining import Joined
from svdb.update.logged import require_clusters
from svdb.update.numbering import NextIds, in_genome_order
from svdb.update.plan import Plan, Planner
from svdb.update.tasks import Clustered, Task

MOST_OUTDATED = 0.5
"""Outdated members for each one that counts. Beyond that, a full run compacts the tables."""

_APPENDED_TABLES = ("members", "alleles", "links", "tallies", "representatives")
_LARGEST_TASK = 2  # times the rows of a full run's partition, as an update does not cut contigs

stored_id = pl.col("stored_id")


def outline_basis(inputs: Inputs, options: ClusterOptions, links_basis: str, *, has_decisions: bool) -> str | None:
    """All that must stay the same for a later run to update this clustering; or None if no run can."""
    reaches_far = inputs.finder.criterion.reach_is_unbounded or has_decisions
    depends_on_all_callsets = options.merge is not None or inputs.selection.where is not None or inputs.scopes.differ
    if reaches_far or depends_on_all_callsets or options.sparse is None:
        return None
    regions = inputs.selector.regions
    hashing = [pl.__version__, int(text_hashes(pl.Series(["ACGT"]))[0])]
    selection = [asdict(inputs.selection), regions and regions.checksum]
    return json.dumps([links_basis, hashing, selection, options.linkage, list(options.prefer)], default=str)


def plan_update(inputs: Inputs, task: Task) -> "Update | None":
    """For a run whose `outline_basis` is the stored one. None if a full run is needed, or is the better choice."""
    space, catalog = inputs.space, inputs.space.catalog
    if not catalog.clustered or not catalog.table("outlines"):
        return None
    if not require_clusters(catalog).k.items() <= inputs.finder.k.items():  # a call set has gone, or has another k
        return None
    old_parts = catalog.table("variants", catalog.clustered)
    new_parts = catalog.table("variants", set(inputs.names) - set(catalog.clustered))
    most_rows = _LARGEST_TASK * inputs.most_rows
    if _rows(new_parts) > _rows(old_parts) or max(_rows_by_contig(new_parts).values(), default=0) > most_rows:
        return None

    for table in ("outlines", "clusters", *_APPENDED_TABLES):
        space.verify(catalog.table(table))
    clusters = conform(read_parts(catalog.table("clusters")), RESULT_TABLES["clusters"])
    outlines = conform(read_parts(catalog.table("outlines")), OUTLINES).join(
        clusters.select("cluster_id", "representative_id"), on="cluster_id", maintain_order="left"
    )
    pieces = [
        Stored(
            partition=partition,
            outlines=outlines.filter(pl.col("chrom").is_in(partition.contigs)),
            tallies=catalog.table("tallies"),
            representatives=catalog.table("representatives"),
        )
        for partition in partitions(new_parts, inputs.selector.order)
    ]
    planner = Planner(task.clusterer, new_parts, old_parts, catalog.table("ledger"))
    planned = space.runtime.counting("Matching", len(pieces), space.runtime.map(planner, pieces))
    plans = [plan for plan in planned if plan is not None]

    reopened = [plan.reopened.stored_records for plan in plans]
    live = int(outlines["records"].sum())
    outdated = _rows(catalog.table("members")) - live + sum(reopened)
    if outdated > MOST_OUTDATED * live or max(reopened, default=0) > most_rows:
        return None
    return Update(inputs, task, outlines, clusters, plans)


def _rows(parts: Sequence[Part]) -> int:
    return sum(part.rows for part in parts)


def _rows_by_contig(parts: Sequence[Part]) -> Counter[str]:
    rows: Counter[str] = Counter()
    for part in parts:
        rows.update(part.contigs)
    return rows


class _Reclustered(NamedTuple):
    plan: Plan
    result: Clustered | None  # None if nothing was reopened


class Update:
    """A planned update. `carry_out` shows its steps."""

    def __init__(
        self, inputs: Inputs, task: Task, outlines: pl.DataFrame, clusters: pl.DataFrame, plans: Sequence[Plan]
    ) -> None:
        self._inputs, self._task, self._plans = inputs, task, plans
        self._outlines = outlines
        self._clusters = clusters.join(outlines.select("cluster_id", "stored_id"), on="cluster_id").drop("cluster_id")
        self._first_allele = _rows(inputs.space.catalog.table("alleles")) + 1
        self._next_ids = NextIds(cluster=int(outlines["stored_id"].to_numpy().max()) + 1, allele=self._first_allele)
        self._spools = {table: inputs.space.spool(table) for table in _APPENDED_TABLES}
        self._new_outlines: list[pl.DataFrame] = []
        self._new_clusters: list[pl.DataFrame] = []
        self._replaced: list[pl.Series] = []  # stored IDs

    def carry_out(self, registry: Registry) -> Counter[str]:
        """Change the catalog, and return the counts that a full run would."""
        space, runtime = self._inputs.space, self._inputs.space.runtime
        for plan, result in runtime.counting("Clustering", len(self._plans), runtime.map(self._recluster, self._plans)):
            self._add_joined(plan, registry)
            if result is not None:
                self._add_reclustered(plan, result, registry)

        for table, spool in self._spools.items():
            append_parts(space, table, spool.parts)
        space.catalog.parts.pop(("cluster_populations", None), None)
        space.catalog.clustered = self._inputs.names
        space.catalog.scopes = list(self._inputs.scopes.of_callset.values())
        if self._plans:
            self._replace_clusters()
        registry.finish_update(clusters=self._outlines.height)
        return Counter(
            records=int(self._outlines["records"].sum()),
            alleles=int(self._outlines["alleles"].sum()),
            pairs=int(self._outlines["links"].sum()),
            clusters=self._outlines.height,
            chained=int(self._clusters["chained"].sum()),
        )

    def _recluster(self, plan: Plan) -> _Reclustered:
        """The task of a full run, for only the reopened records and what is remembered of their accessions."""
        catalog, partition, reopened = self._inputs.space.catalog, plan.stored.partition, plan.reopened
        memory = self._task.memory
        if memory is None or not len(reopened.new_records):
            return _Reclustered(plan, None)
        is_reopened = pl.col("cluster_id").is_in(pl.Series(reopened.stored_ids).implode())
        stored_records = read_parts(catalog.table("members"), ["variant_id"], is_reopened)["variant_id"].to_numpy()

        is_related = pl.col("accession").is_in(pl.Series(reopened.accessions).implode())
        ledger = latest(partition.read(memory.ledger, where=is_related))
        memory = replace(
            memory,
            ledger=[Part.of(ledger)],
            formations=[Part.of(partition.read(memory.formations, where=is_related))],
            member_history=[Part.of(partition.read(memory.member_history, where=is_related))],
        )
        clusterer = replace(self._task.clusterer, earlier=None, forecast=Forecast(0))
        task = replace(self._task, clusterer=clusterer, memory=memory, lists=(), writes_records=False)
        result = task(partition, only=np.concatenate([stored_records, reopened.new_records]))
        if (assigned := result.accessions) is not None:
            result = result._replace(accessions=assigned._replace(ledger=changed_rows(assigned.ledger, ledger)))
        return _Reclustered(plan, result)

    def _add_joined(self, plan: Plan, registry: Registry) -> None:
        joined: Joined = plan.joined
        new_ids = self._next_ids.for_new_alleles(joined.tables["alleles"].height)
        for table, rows in joined.tables.items():
            self._spools[table].add(rows.with_columns(new_ids))
        registry.register(plan.stored.partition, joined.accessions, is_update=True)

        grown = self._clusters.join(joined.gains, on="stored_id", suffix="_gained").with_columns(
            size=pl.col("size") + pl.col("size_gained"), support=pl.col("support") + pl.col("support_gained")
        )
        self._replaced.append(joined.outlines["stored_id"])
        self._new_outlines.append(joined.outlines)
        self._new_clusters.append(grown)

    def _add_reclustered(self, plan: Plan, result: Clustered, registry: Registry) -> None:
        assert result.accessions is not None  # the task has a memory
        new_ids = self._next_ids.for_partition(result.counts)
        numbers = registry.register(result.partition, result.accessions, is_update=True)
        tables = result.with_accessions(numbers, accession_names(numbers))
        tables = {name: table.with_columns(new_ids) for name, table in tables.items()}
        for table, spool in self._spools.items():
            spool.add(tables[table])
        self._replaced.append(pl.Series("stored_id", plan.reopened.stored_ids))
        self._new_outlines.append(tables["outlines"].rename({"cluster_id": "stored_id"}))
        self._new_clusters.append(tables["clusters"].rename({"cluster_id": "stored_id"}))

    def _replace_clusters(self) -> None:
        """These two tables are written whole, as every cluster_id after a new cluster changes."""
        space = self._inputs.space
        stays = ~stored_id.is_in(pl.concat(self._replaced).implode())
        outlines = pl.concat(conform(rows, OUTLINES) for rows in (self._outlines.filter(stays), *self._new_outlines))
        self._outlines = in_genome_order(outlines, self._inputs.selector.order, space.catalog.table("alleles"))

        columns = self._clusters.schema
        clusters = pl.concat(conform(rows, columns) for rows in (self._clusters.filter(stays), *self._new_clusters))
        ids = self._outlines.select("stored_id", "cluster_id")
        self._clusters = ids.join(clusters, on="stored_id", maintain_order="left")
        space.replace_table("outlines", self._outlines)
        space.replace_table("clusters", self._clusters)
        space.catalog.appended_from = space.catalog.appended_from or self._first_allele
