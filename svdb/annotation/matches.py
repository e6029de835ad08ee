"""The stored records that match each record of a query, and which of them count."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from svdb.annotation.batches import Batch
from svdb.annotation.frequencies import MATCHED
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among, read_variants
from svdb.formats.writers.extras import record_names
from svdb.genes import segments
from svdb.matching.pairs import PairFinder
from svdb.matching.scopes import Scopes
from svdb.matching.selection import Selector
from svdb.options import Selection
from svdb.records.schema import with_columns_of, without_mates
from svdb.store.catalog import Catalog
from svdb.store.live_rows import Members
from svdb.store.workspace import Workspace

_SAME_RECORD = ("id", "chrom", "start", "stop", "svtype", "length")


def without_those_of(
    samples: Collection[str], records: pl.DataFrame, catalog: Catalog, callsets: Sequence[str]
) -> pl.DataFrame:
    """Without the records of some call sets that only some samples carry."""
    shared = [name for name in callsets if not catalog.callsets[name].everyone.isdisjoint(samples)]
    if shared := [name for name in shared if catalog.callsets[name].evidence != "counts"]:
        schema = {"variant_id": pl.Int64, "sample": pl.String}
        carriers = read_variants(catalog.table("carriers", shared), records["variant_id"].unique(), schema)
        theirs = carriers.filter(pl.col("sample").is_in(list(samples)).all().over("variant_id"))
        records = records.join(theirs, on="variant_id", how="anti")
    return records


class Matches(NamedTuple):
    """One batch of a query. Records with one `target` are the same allele."""

    partition: Partition
    asked: pl.DataFrame
    selected: pl.DataFrame
    """The matching stored records that are selected and not excluded, each with its `target` and `accession`."""
    counted: pl.DataFrame
    """Those of them that are not of people who are left out."""

    def only(self, keep: pl.Series) -> "Matches":
        """For some of the asked records."""
        asked = self.asked.filter(keep)
        is_theirs = pl.col("target").is_in(asked["target"].implode())
        return Matches(self.partition, asked, self.selected.filter(is_theirs), self.counted.filter(is_theirs))


@dataclass(frozen=True)
class Sources:
    """The stored records that a query is held against."""

    space: Workspace
    callsets: list[str]
    counting: list[str]
    """Those of the call sets that have anyone who is not left out."""
    left_out: Collection[str]
    selection: Selection
    selector: Selector
    scopes: Scopes
    finder: PairFinder
    members: Members
    excluded: Sequence[int]
    knows_its_records: bool
    """A record of the query that is stored gets its cluster's members, and so its row of the table frequencies."""

    @property
    def columns(self) -> tuple[str, ...]:
        """What it takes to match and to count a record."""
        return (*self.finder.columns, *MATCHED, "id", "alt_number", "is_mate")

    def read(self, partition: Partition, where: pl.Expr) -> pl.DataFrame:
        """Some of the selected records."""
        records = without_mates(self.selector.read(partition, self.columns, where=where))
        return records.filter(~pl.col("variant_id").is_in(self.excluded)) if records.height else records

    def counted(self, records: pl.DataFrame) -> pl.DataFrame:
        """Without the records that only people who are left out carry."""
        if len(self.counting) < len(self.callsets):
            records = records.filter(pl.col("callset").is_in(self.counting))
        return without_those_of(self.left_out, records, self.space.catalog, self.counting)

    def matches(self, query: Sequence[Part], batch: Batch) -> Matches | None:
        """None if the batch has no record that is to be annotated."""
        partition, finder = batch.partition, self.finder
        asked = partition.read(query, (*self.columns, *segments.COLUMNS, "filter"), among(batch.asked))
        if not asked.height:
            return None
        stored = self.read(partition, among(batch.stored))
        records = pl.concat([asked, stored], how="diagonal")
        is_asked = pl.int_range(records.height, eager=True).to_numpy() < asked.height
        alleles, own, other = finder.across(records, finder.record_k(records), is_asked)
        records = with_columns_of(records, "copy_state", "id").with_columns(node=alleles.of_record)
        asked, stored = records[: asked.height].rename({"node": "target"}), records[asked.height :]

        pairs = pl.DataFrame({"target": own, "node": other, "allele_id": alleles.identity[other]})
        matched = pairs.join(stored, on="node").drop("node")
        if self.knows_its_records:
            matched = self._with_own_clusters(partition, asked, matched)
        matched = matched.join(
            asked.select("target", of_any_state=pl.col("copy_state").is_null()).unique("target"), on="target"
        )
        accessions = self.members.accessions(matched["variant_id"].unique())
        matched = matched.with_columns(name=record_names(matched)).join(accessions, on="variant_id", how="left")

        # A record of another type or length is annotated only if it matches.
        given = self.selection
        kinds = Selection(types=given.types, min_length=given.min_length, max_length=given.max_length)
        is_wanted = pl.Series(Selector(self.space, [], kinds).selects(asked))
        asked = asked.filter(is_wanted | pl.col("target").is_in(matched["target"].implode()))
        return Matches(partition, asked, matched, self.counted(matched)) if asked.height else None

    def _with_own_clusters(self, partition: Partition, asked: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        itself = self.counted(matched.join(asked, on=["target", *_SAME_RECORD], how="semi"))
        own = itself.select("target", "variant_id").join(self.members.of_records(itself["variant_id"]), on="variant_id")
        if not own.height:
            return matched
        own = own.sort("cluster_id").unique("target", keep="first").select("target", "cluster_id")
        members = own.join(self.members.of_clusters(own["cluster_id"].unique()), on="cluster_id")
        records = self.read(partition, among(members["variant_id"].unique()))
        of_clusters = members.select("target", "variant_id", "allele_id").join(records, on="variant_id")
        return pl.concat([matched.join(own, on="target", how="anti"), of_clusters], how="diagonal")
