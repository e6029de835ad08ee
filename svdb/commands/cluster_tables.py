"""How `show` reads what is known of a few clusters."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from svdb.curation.registry import accession_names
from svdb.execution.spool import Part, Schema, conform, read_parts, read_variants
from svdb.records.spans import spans_query
from svdb.reference.regions import Region
from svdb.store import engine
from svdb.store.schema import MEMBER_HISTORY, PREFIX
from svdb.store.workspace import Workspace

REGION: Schema = {"chrom": pl.String, "start": pl.Int64, "stop": pl.Int64}
CARRIED: Schema = {"variant_id": pl.Int64, "sample": pl.String, "genotype": pl.String}


class ClusterTables:
    """Reads from the database's files, for one question. browsing/held_tables.py keeps them in memory for many."""

    def __init__(self, space: Workspace) -> None:
        self.space = space
        self.places = spans_query()
        """The SQL that gives the records with their spans."""
        self.named_parts: Sequence[Part] = space.catalog.table("variants")
        """Where IDs are looked up."""

    @cached_property
    def connection(self) -> engine.Connection:
        """With the documented tables."""
        return self.space.tables()

    def asked(self, regions: Sequence[Region], variant_ids: Sequence[int]) -> pl.DataFrame:
        """The `variant_id` of each record that lies in one of the regions, or is named."""
        named = pl.DataFrame({"variant_id": variant_ids}, schema={"variant_id": pl.Int64})
        if not regions:
            return named.unique()
        query = engine.statement("commands/asked_records").format(places=self.places)
        return engine.run(self.connection, query, regions=pl.DataFrame(regions, REGION, orient="row"), named=named)

    def records(self, asked: pl.DataFrame, accessions: Sequence[str]) -> pl.DataFrame:
        """Those records with all the others of their clusters, and the records of some accessions."""
        query = engine.statement("commands/show_records").format(places=self.places)
        named = pl.DataFrame({"accession": accessions}, schema={"accession": pl.String})
        return engine.run(self.connection, query, asked=asked, accessions=named)

    def frequencies(self, members: pl.DataFrame) -> pl.DataFrame:
        """The rows of the table frequencies for some whole clusters."""
        counted = members.filter(~pl.col("is_mate") | pl.col("is_representative")).rename({"cluster_id": "target"})
        query = engine.frequencies(engine.CountedTables(matched="given_records"), pooled=False)
        found = engine.run(self.connection, query, given_records=counted)
        return found.drop("max_frequency", "max_total").rename({"target": "cluster_id"})

    def carriers(self, variant_ids: pl.Series) -> pl.DataFrame:
        """The rows of the table carriers for some records."""
        return read_variants(self.space.catalog.table("carriers"), variant_ids, CARRIED)

    def history(self, accessions: pl.Series) -> pl.DataFrame:
        """What each run did to some accessions."""
        numbers = accessions.str.strip_prefix(PREFIX).cast(pl.Int64)
        is_theirs = pl.col("accession").is_in(numbers.implode())
        moves = conform(read_parts(self.space.catalog.table("member_history"), where=is_theirs), MEMBER_HISTORY)
        return engine.run(
            self.connection,
            engine.statement("commands/show_history"),
            accessions=accessions.to_frame(),
            member_history=moves.with_columns(accession_names(moves["accession"])),
        )
