"""The clustering of one partition, as a task that can run anywhere, and the partitions' results in order."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.clustering import tables as cluster_tables
from svdb.clustering.chance import chance_counts
from svdb.clustering.clusters import Clusterer
from svdb.clustering.outlines import outline_tables
from svdb.clustering.overrule import Verdicts
from svdb.curation.accessions import Assignment, Memory
from svdb.execution.partitions import Partition, mended
from svdb.execution.spool import Part
from svdb.export.cluster_records import ClusterRecords
from svdb.ingest.inputs import Inputs
from svdb.model.arrays import Ints


class Clustered(NamedTuple):
    """The result for one partition, with clusters and alleles numbered from 0."""

    partition: Partition
    reach: int  # none of its accessions has had an allele beyond this, nor can a partner start there, but for its k
    accessions: Assignment | None
    verdicts: Verdicts
    of_allele: Ints
    counts: Counter[str]
    tables: dict[str, pl.DataFrame]
    records: Iterable[pl.DataFrame]

    def with_accessions(self, numbers: pl.Series, names: pl.Series) -> dict[str, pl.DataFrame]:
        """The tables, given the number and the name of each cluster's accession."""
        tables = dict(self.tables)
        if not tables:
            return tables
        tables["clusters"] = tables["clusters"].with_columns(accession=names)
        tables["alleles"] = tables["alleles"].with_columns(accession=numbers.gather(self.of_allele))
        if "outlines" in tables:
            tables["outlines"] = tables["outlines"].with_columns(accession=numbers)
        if "callset" in tables["members"].columns:  # they are to be listed
            tables["members"] = tables["members"].with_columns(accession=names.gather(tables["members"]["cluster_id"]))
        return tables


@dataclass(frozen=True)
class Task:
    """Clusters a partition, and makes the tables that are wanted of it."""

    clusterer: Clusterer
    records: ClusterRecords
    lists: Collection[str]
    writes_records: bool
    memory: Memory | None  # if the result is to be stored
    carriers: Sequence[Part]  # of the cohorts, unless their genotypes are merged
    has_outlines: bool  # so that a later run can update the result

    def __call__(self, partition: Partition, only: Ints | None = None) -> Clustered:
        """`only` has the IDs of the records to cluster, if not all are."""
        (found, verdicts), merger = self.clusterer.cluster(partition, only), self.records.merger
        accessions = None if self.memory is None else self.memory.assign(partition, found)
        reach = max(verdicts.reach, accessions.reach if accessions else 0, found.reach if found else 0)
        if found is None:
            return Clustered(partition, reach, accessions, verdicts, np.zeros(0, np.int64), Counter(), {}, ())
        tables = {}
        if self.memory is not None or "members" in self.lists:
            tables["members"] = cluster_tables.members(found, listed="members" in self.lists)
        if "pairs" in self.lists:
            tables["pairs"] = cluster_tables.pairs(found)
        if self.memory is not None:
            tables |= cluster_tables.stored(found)
        if self.has_outlines and accessions is not None:
            tables |= outline_tables(found, self.clusterer, accessions.formed)
        if merger is not None:
            tables["chance"] = chance_counts(found, self.clusterer.finder)
        records = self.records.of(found, verdicts.shown) if self.writes_records else ()
        counts = Counter(
            records=found.records.height,
            alleles=len(found.alleles),
            pairs=len(found.pairs.first),
            sparse=found.is_sparse,
            clusters=len(found.representative),
            chained=int(found.summary["chained"].sum()),
            written=len(found.representative) if merger is None else int(merger.are_written(found).sum()),
        )
        if self.writes_records and self.carriers:
            counts["dropped"] = cluster_tables.with_unwritten_carriers(found, self.carriers)
        return Clustered(partition, reach, accessions, verdicts, found.of_allele, counts, tables, records)

    def whole(self, partition: Partition) -> Clustered:
        """The same with nothing left to compute later, so that it can be sent from another machine."""
        done = self(partition)
        return done._replace(records=list(done.records))


def cluster_all(inputs: Inputs, task: Task) -> Iterator[Clustered]:
    """The results for the whole genome, none of which shares a cluster with another."""
    runtime, pieces = inputs.space.runtime, inputs.pieces()
    results = runtime.spread(task if runtime.workers is None else task.whole, pieces)
    return mended(runtime.counting("Clustering", len(pieces), results), task, inputs.finder.largest_k)
