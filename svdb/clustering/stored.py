"""The stored clusters, in the form in which a clustering gives them, so that they are written alike."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from svdb.clustering.clusters import RECORD_COLUMNS, Clusters
from svdb.clustering.representatives import record_priority
from svdb.clustering.run import ClusterOptions, logged_fields
from svdb.clustering.writing import ClusterRecords, Shown
from svdb.errors import SvdbError
from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import conform, read_parts
from svdb.matching.pairs import PairFinder
from svdb.matching.selection import Selector
from svdb.options import Matching
from svdb.store.catalog import Catalog
from svdb.store.schema import RESULT_TABLES
from svdb.store.workspace import Workspace


class StoredClusters:
    """The clusters of the last dedup, merge or job."""

    def __init__(self, space: Workspace) -> None:
        catalog = space.catalog
        parameters = json.loads(require_clusters(catalog)["parameters"])
        self._space, self.options = space, ClusterOptions.from_logged(parameters)
        matching = Matching(**logged_fields(Matching, parameters))
        self._finder = PairFinder(space.connection, None, list(catalog.contigs), matching, parameters["k"])
        space.verify(catalog.table("members") + catalog.table("clusters"))

    def records(self, selector: Selector, writer: ClusterRecords) -> Iterator[pl.DataFrame]:
        """The records of the clusters whose representatives are selected."""
        pieces, runtime = list(partitions(selector.parts, selector.order)), self._space.runtime
        for partition in runtime.counting("Exporting", len(pieces), pieces):
            chosen = selector.read(partition, ["variant_id"])["variant_id"]
            clusters = conform(partition.read(self._space.catalog.table("clusters")), RESULT_TABLES["clusters"])
            clusters = clusters.filter(pl.col("representative_id").is_in(chosen.implode())).sort("cluster_id")
            if clusters.height:
                named = {"cluster_id": clusters["cluster_id"], "cluster_accession": clusters["accession"]}
                columns = {name: pl.lit(values).gather(pl.col("cluster_id")) for name, values in named.items()}
                for records in writer.of(self._restored(partition, clusters, selector), self._shown(clusters)):
                    yield records.with_columns(**columns)

    def _restored(self, partition: Partition, clusters: pl.DataFrame, selector: Selector) -> Clusters:
        ids, finder = clusters["cluster_id"], self._finder
        members = read_parts(self._space.catalog.table("members"), where=pl.col("cluster_id").is_in(ids.implode()))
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
        )

    def _shown(self, clusters: pl.DataFrame) -> Shown:
        decisions = [it for it in self._space.catalog.decisions if it["applies"] or it["action"] == "note"]
        place = {number: index for index, number in enumerate(clusters["cluster_id"])} if decisions else {}
        return [
            (place[number], it["action"], it["reason"])
            for it in decisions
            for number in it["cluster_ids"]
            if number in place
        ]


def require_clusters(catalog: Catalog) -> dict[str, Any]:
    """The run that made the stored clusters."""
    if (run := catalog.last_clustering()) is None:
        raise SvdbError("The database has no stored clusters. Run svdb dedup with --db, or the job, first.")
    return run
