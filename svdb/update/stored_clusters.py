"""The stored clusters, in the form in which a clustering gives them, so that they are written alike."""

from collections.abc import Iterator
from typing import Self

import numpy as np
import polars as pl

from svdb.clustering.clusters import RECORD_COLUMNS, Clusters
from svdb.clustering.representatives import record_priority
from svdb.clustering.tables import in_list_order
from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import among, conform, read_parts
from svdb.export.cluster_records import ClusterRecords, Shown
from svdb.formats.sheets.decisions import Line
from svdb.matching.pairs import PairFinder
from svdb.matching.selection import Selector
from svdb.model.arrays import batches
from svdb.options import ClusterOptions
from svdb.store.catalog import Catalog
from svdb.store.live_rows import Members
from svdb.store.schema import RESULT_TABLES
from svdb.store.workspace import Workspace
from svdb.update.logged import require_clusters


class StoredClusters:
    """The clusters of the last dedup, merge or job."""

    def __init__(self, space: Workspace, finder: PairFinder, options: ClusterOptions) -> None:
        """`finder` and `options` are those of the run that made them."""
        catalog = space.catalog
        self._space, self._finder, self.options = space, finder, options
        self.scopes = dict(zip(catalog.clustered, catalog.scopes or [0] * len(catalog.clustered), strict=True))
        self._members = Members(space)
        space.verify(catalog.table("clusters") + catalog.table("blind_spots"))

    @classmethod
    def of(cls, space: Workspace) -> Self:
        """With the settings that the log has for their run."""
        run = require_clusters(space.catalog)
        finder = PairFinder(space.connection, None, list(space.catalog.contigs), run.matching, run.k)
        return cls(space, finder, run.options)

    def records(self, selector: Selector, writer: ClusterRecords) -> Iterator[pl.DataFrame]:
        """The records of the clusters whose representatives are selected."""
        for clusters, found in self.restored(selector, "Exporting"):
            yield from self.records_of(clusters, found, writer)

    def records_of(self, clusters: pl.DataFrame, found: Clusters, writer: ClusterRecords) -> Iterator[pl.DataFrame]:
        """The records of some clusters, as `restored` gives them."""
        named = {"cluster_id": clusters["cluster_id"], "cluster_accession": clusters["accession"]}
        columns = {name: pl.lit(values).gather(pl.col("cluster_id")) for name, values in named.items()}
        for records in writer.of(found, self._shown(clusters)):
            yield records.with_columns(**columns)

    def listed_members(self, selector: Selector, most_rows: int) -> Iterator[pl.DataFrame]:
        """The list of members, about `most_rows` at a time. Alleles are numbered anew, as their IDs have no order."""
        finder = self._finder
        for partition in partitions(selector.parts, selector.order):
            clusters = selected_clusters(self._space.catalog, selector, partition)
            for rows in batches(clusters["size"].to_numpy(), most_rows):
                members = self._members.of_clusters(clusters["cluster_id"][rows])
                columns = ("variant_id", "id", *finder.columns)
                records = partition.read(selector.parts, columns, among(members["variant_id"]))
                alleles = finder.fold(records, finder.record_k(records))
                records = records.with_columns(allele_id=alleles.of_record)
                records = records.join(members.drop("allele_id"), on="variant_id")
                yield in_list_order(records.join(clusters.select("cluster_id", "accession"), on="cluster_id"))

    def restored(self, selector: Selector, title: str) -> Iterator[tuple[pl.DataFrame, Clusters]]:
        """Those clusters, a partition at a time: their rows of the table clusters, and what a clustering gives."""
        pieces, runtime = list(partitions(selector.parts, selector.order)), self._space.runtime
        for partition in runtime.counting(title, len(pieces), pieces):
            if (clusters := selected_clusters(self._space.catalog, selector, partition)).height:
                yield clusters, self._restored(partition, clusters, selector)

    def _restored(self, partition: Partition, clusters: pl.DataFrame, selector: Selector) -> Clusters:
        ids, finder = clusters["cluster_id"], self._finder
        catalog, is_wanted = self._space.catalog, pl.col("cluster_id").is_in(ids.implode())
        members = self._members.of_clusters(ids)
        blind = conform(read_parts(catalog.table("blind_spots"), where=is_wanted), RESULT_TABLES["blind_spots"])
        records = partition.read(selector.parts, ("variant_id", *finder.columns, *RECORD_COLUMNS))
        records = records.join(members, on="variant_id", maintain_order="left")
        of_record = np.searchsorted(ids.to_numpy(), records["cluster_id"].to_numpy())
        chosen = np.flatnonzero(records["is_representative"].to_numpy())
        callset, k = finder.callsets(records), finder.record_k(records)
        return Clusters(
            partition=partition,
            records=records.drop("cluster_id", "is_representative", "allele_id"),
            priority=record_priority(callset, k, list(finder.k), self.options.prefer),
            allele_of_record=records["allele_id"].to_numpy(),
            of_record=of_record,
            representative=chosen[np.argsort(of_record[chosen])],
            summary=clusters.select("size", "support", "chained"),
            blind_spots=blind.select(target=ids.search_sorted(blind["cluster_id"]).cast(pl.Int64), scope="scope"),
        )

    def _shown(self, clusters: pl.DataFrame) -> Shown:
        decisions = [it for it in self._space.catalog.decisions if it["applies"] or it["action"] == "note"]
        place = {number: index for index, number in enumerate(clusters["cluster_id"])} if decisions else {}
        return [
            (place[number], Line.of(it).label, it["reason"])
            for it in decisions
            for number in it["cluster_ids"]
            if number in place
        ]


def selected_clusters(catalog: Catalog, selector: Selector, partition: Partition) -> pl.DataFrame:
    """A partition's rows of the table clusters whose representatives are selected, in order."""
    chosen = selector.read(partition, ["variant_id"])["variant_id"]
    clusters = conform(partition.read(catalog.table("clusters")), RESULT_TABLES["clusters"])
    return clusters.filter(pl.col("representative_id").is_in(chosen.implode())).sort("cluster_id")
