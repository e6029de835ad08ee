"""The tables that pages read, in memory."""

import polars as pl

from svdb.annotation.verdicts import EXCLUDED
from svdb.browsing.listing import as_listing, highest_frequencies, with_frequencies
from svdb.commands.cluster_tables import ClusterTables
from svdb.execution.spool import Part
from svdb.matching.lookup import PLACE_NAME
from svdb.options import Matching
from svdb.records.spans import spans_query
from svdb.store import engine
from svdb.store.catalog import Catalog
from svdb.store.roster import Roster
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering
from svdb.wording import VERDICTS

_NAMING = "variant_id, callset, id, chrom, start, stop"


class HeldTables(ClusterTables):
    """It takes a few seconds to fill for a million records. After that, any number of threads may ask it."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        catalog = space.catalog
        self.roster = Roster(catalog)
        self.samples = set(catalog.samples(catalog.callsets)["sample"])

        self.run = LoggedClustering.of(last) if (last := catalog.last_clustering()) else None
        self.matching = self.run.matching if self.run else Matching()
        self.k = {name: callset.k for name, callset in catalog.callsets.items()} | (self.run.k if self.run else {})

        with engine.errors("the database cannot be read"):
            self.connection.execute(engine.statement("browsing/hold").format(places=spans_query()))
            self.places = "from held_records"
            self._names = _with_names(self.query(f"select {_NAMING} from held_records order by variant_id"))
            self.named_parts = [Part.of(self._names.drop("has_own_id"))]
            counted = self.query(engine.frequencies(engine.CountedTables(), pooled=False))
            self.all_frequencies = counted.drop("max_frequency", "max_total").rename({"target": "cluster_id"})
            self.listing = self._listing()

    def query(self, text: str, **frames: pl.DataFrame) -> pl.DataFrame:
        """One of svdb's own."""
        return engine.run(self.connection, text, None, **frames)

    def frequencies(self, members: pl.DataFrame) -> pl.DataFrame:
        return self.all_frequencies.filter(pl.col("cluster_id").is_in(members["cluster_id"].unique().implode()))

    def carriers(self, variant_ids: pl.Series) -> pl.DataFrame:
        return self.query("from carriers semi join wanted using (variant_id)", wanted=variant_ids.to_frame())

    def record_names(self, variant_ids: pl.Series) -> pl.Series:
        """As a decision would name them: callset:ID, or by the place if the ID is missing or repeated."""
        rows = self._names[self._names["variant_id"].search_sorted(variant_ids)]
        name = pl.when("has_own_id").then(pl.format("{}:{}", "callset", "id")).otherwise(PLACE_NAME)
        return rows.select(name=name).to_series()

    def person_named(self, name: str) -> str | None:
        """The person who has a name, or a sample of that name."""
        if name in self.samples:
            return self.roster.person(name)
        return name if any(self.roster.person_of.get(sample) == name for sample in self.samples) else None

    def sources(self) -> list[str]:
        """Those of the table frequencies, and the cohorts or call sets of the records that are in no cluster."""
        return sorted({*self.all_frequencies["source"].unique(), *self._sources_of_unclustered().unique()})

    def of_source(self, rows: pl.DataFrame, source: str) -> pl.DataFrame:
        """Those rows of the listing that one source has, with its frequencies."""
        own = self.all_frequencies.filter(pl.col("population").is_null(), source=source)
        unclustered = self.listing.filter(pl.col("cluster_id").is_null())["variant_id"]
        records = unclustered.filter(self._sources_of_unclustered() == source)
        is_theirs = pl.col("cluster_id").is_in(own["cluster_id"].implode()).fill_null(False)
        return with_frequencies(rows.filter(is_theirs | pl.col("variant_id").is_in(records.implode())), own)

    def _sources_of_unclustered(self) -> pl.Series:
        variant_ids = self.listing.filter(pl.col("cluster_id").is_null())["variant_id"]
        callsets = self._names["callset"].gather(self._names["variant_id"].search_sorted(variant_ids))
        return callsets.replace({it.name: it.cohort for it in self.space.catalog.callsets.values() if it.cohort})

    def _listing(self) -> pl.DataFrame:
        rows = self.query(engine.statement("browsing/listed_records"))
        rows = rows.with_columns(name=pl.coalesce("accession", self.record_names(rows["variant_id"])))
        rows = rows.with_columns(verdict=_gravest_verdict(self.space.catalog))
        listing = as_listing(rows, list(self.space.catalog.contigs))
        return with_frequencies(listing, highest_frequencies(self.all_frequencies))


def _with_names(records: pl.DataFrame) -> pl.DataFrame:
    is_unique = pl.struct("callset", "id").hash().is_unique()
    return records.with_columns(has_own_id=pl.col("id").is_not_null() & is_unique)


def _gravest_verdict(catalog: Catalog) -> pl.Expr:
    """For a cluster by its `cluster_id`, and for a record in none by its `variant_id`."""
    of_clusters: dict[int, str] = {}
    of_records: dict[int, str] = {}
    for verdict in reversed((*VERDICTS, EXCLUDED)):
        for row in catalog.decisions:
            if verdict == {"verdict": row["second"], "exclude": EXCLUDED}.get(row["action"]):
                of_clusters |= dict.fromkeys(row["cluster_ids"], verdict)
                of_records |= dict.fromkeys(row["variant_ids"], verdict)
    return pl.coalesce(
        pl.col(key).replace_strict(verdicts, default=None, return_dtype=pl.String)
        for key, verdicts in (("cluster_id", of_clusters), ("variant_id", of_records))
    )
