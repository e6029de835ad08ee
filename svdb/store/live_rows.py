"""The stored members, alleles and links that still count.

A full run writes these tables whole, and numbers clusters and alleles along the genome. An update only appends rows.
A cluster that it changes beyond adding to it gets a new *stored ID*, and the rows with the old one are outdated. The
table outlines lists the stored IDs that count, each with the cluster_id that users see.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among, conform, read_parts
from svdb.model.arrays import Ints
from svdb.store.schema import ALLELES, LINKS, PREFIX, RESULT_TABLES
from svdb.store.workspace import Workspace

cluster_id = pl.col("cluster_id")


def _verified(space: Workspace, table: str) -> list[Part]:
    parts = space.catalog.table(table)
    space.verify(parts)
    return parts


def count_links(space: Workspace) -> int:
    """The rows of the table pairs."""
    catalog = space.catalog
    if not catalog.clustered:
        return 0
    if catalog.appended_from is None:
        return sum(part.rows for part in catalog.table("links"))
    return int(read_parts(_verified(space, "outlines"), ["links"])["links"].sum())


class Members:
    """The table members, with the cluster_id that users see. Its allele_id only tells alleles apart."""

    def __init__(self, space: Workspace) -> None:
        self._members = _verified(space, "members")
        self._clusters = _verified(space, "clusters")
        self._ids: pl.DataFrame | None = None
        if space.catalog.appended_from is not None:
            self._ids = read_parts(_verified(space, "outlines"), ["stored_id", "cluster_id"])

    def of_clusters(self, cluster_ids: pl.Series) -> pl.DataFrame:
        """The members of some clusters."""
        stored_ids = cluster_ids
        if self._ids is not None:
            stored_ids = self._ids.filter(cluster_id.is_in(cluster_ids.implode()))["stored_id"]
        return self._read(cluster_id.is_in(stored_ids.implode()))

    def of_records(self, variant_ids: pl.Series) -> pl.DataFrame:
        """Those of some records that are clustered."""
        return self._read(among(variant_ids))

    def accessions(self, variant_ids: pl.Series) -> pl.DataFrame:
        """`variant_id` and `accession` for those of some records that are clustered."""
        return self._with_accessions(self._read(among(variant_ids))).select("variant_id", "accession")

    def with_accession_numbers(self) -> pl.DataFrame:
        """All the members, each with the number of its `accession`."""
        number = pl.col("accession").str.strip_prefix(PREFIX).cast(pl.Int64)
        return self._with_accessions(self._read(None)).with_columns(number)

    def _read(self, where: pl.Expr | None) -> pl.DataFrame:
        members = conform(read_parts(self._members, where=where), RESULT_TABLES["members"])
        if self._ids is None:
            return members
        return members.rename({"cluster_id": "stored_id"}).join(self._ids, on="stored_id").drop("stored_id")

    def _with_accessions(self, members: pl.DataFrame) -> pl.DataFrame:
        columns = {"cluster_id": pl.Int64, "accession": pl.String}
        is_wanted = cluster_id.is_in(members["cluster_id"].unique().implode())
        return members.join(conform(read_parts(self._clusters, columns, is_wanted), columns), on="cluster_id")


@dataclass(frozen=True)
class StoredAlleles:
    """The alleles of the last clustering and their links, with their stored IDs. It can be sent to another machine."""

    alleles: Sequence[Part]
    links: Sequence[Part]
    outlines: Sequence[Part]
    appended_from: int | None

    @classmethod
    def of(cls, space: Workspace, *, with_links: bool = False) -> Self:
        """Those of a database."""
        appended_from = space.catalog.appended_from
        return cls(
            alleles=_verified(space, "alleles"),
            links=_verified(space, "links") if with_links else [],
            outlines=[] if appended_from is None else _verified(space, "outlines"),
            appended_from=appended_from,
        )

    def read(self, partition: Partition | None = None, where: pl.Expr | None = None) -> pl.DataFrame:
        """The rows of ALLELES, of a partition or of the whole genome."""
        if partition is None:
            rows = conform(read_parts(self.alleles, where=where), ALLELES)
        else:
            rows = conform(partition.read(self.alleles, where=where), ALLELES)
        if self.appended_from is None or not rows.height:
            return rows
        is_wanted = pl.col("stored_id").is_in(rows["cluster_id"].unique().implode())
        live = read_parts(self.outlines, ["stored_id"], is_wanted)["stored_id"]
        return rows.filter(cluster_id.is_in(live.implode()))

    def links_near(self, allele_ids: Ints) -> pl.DataFrame:
        """The links among the alleles of one stretch of the genome, and perhaps some more."""
        first, second = pl.col("allele_id1"), pl.col("allele_id2")
        in_order, is_appended = allele_ids, pl.lit(False)
        if self.appended_from is not None:
            in_order = allele_ids[allele_ids < self.appended_from]
            is_appended = (first >= self.appended_from) | (second >= self.appended_from)
        least, most = (int(in_order.min()), int(in_order.max())) if len(in_order) else (0, 0)
        is_within = first.is_between(least, most) & second.is_between(least, most)
        return conform(read_parts(self.links, where=is_within | is_appended), LINKS)
