"""The IDs of clusters and alleles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from svdb.execution.spool import Part, conform, read_parts
from svdb.options import TYPES

_CLUSTER_IDS = pl.col("^cluster_id[12]?$")
_ALLELE_IDS = ("allele_id", "allele_id1", "allele_id2")


@dataclass
class NextIds:
    """Gives out IDs. Each method returns the columns that put them in a frame."""

    cluster: int = 1
    allele: int = 1

    def for_partition(self, counts: Mapping[str, int]) -> list[pl.Expr]:
        """For a partition's result, whose clusters and alleles count from 0."""
        columns = [_CLUSTER_IDS + self.cluster, *(_if_there(name) + self.allele for name in _ALLELE_IDS)]
        self.cluster += counts["clusters"]
        self.allele += counts["alleles"]
        return columns

    def for_new_alleles(self, count: int) -> list[pl.Expr]:
        """For rows in which the new alleles stand as -1, -2 and so on, among stored ones.

        >>> pl.DataFrame({"allele_id": [3, -1, -2]}).with_columns(NextIds(allele=10).for_new_alleles(2)).rows()
        [(3,), (10,), (11,)]
        """
        ids = map(_if_there, _ALLELE_IDS)
        columns = [pl.when(it < 0).then(self.allele - 1 - it).otherwise(it).name.keep() for it in ids]
        self.allele += count
        return columns


def _if_there(name: str) -> pl.Expr:
    return pl.col(f"^{name}$")


def in_genome_order(outlines: pl.DataFrame, contigs: Sequence[str], alleles: Sequence[Part]) -> pl.DataFrame:
    """Outlines in the order of their centres, with cluster_id counting from 1, as a full run numbers them.

    Those of new clusters have no cluster_id yet, and their stored IDs are in order among themselves.
    """
    place = ["chrom", "start", "stop", "svtype"]
    is_new = pl.col("cluster_id").is_null()
    # Only the sequence tells the order of a new and an old cluster at one place.
    tied = outlines.filter(is_new.any().over(place) & ~is_new.all().over(place))["allele_id"]
    columns = {"allele_id": pl.Int64, "detail": pl.String}
    details = pl.DataFrame(schema=columns)
    if len(tied):
        details = conform(read_parts(alleles, columns, pl.col("allele_id").is_in(tied.implode())), columns)
    ordered = outlines.join(details, on="allele_id", how="left").sort(
        pl.col("chrom").cast(pl.Enum(contigs)),
        "start",
        "stop",
        pl.col("svtype").cast(pl.Enum(TYPES)),
        "detail",
        "cluster_id",
        "stored_id",
    )
    return ordered.drop("detail").with_columns(cluster_id=pl.int_range(1, pl.len() + 1))
