"""The database's own people with their genotypes, as arrays."""

import numpy as np
import polars as pl
from scipy import sparse

from svdb.export.groups import own_samples, populations_of
from svdb.model.arrays import Bools, Ints
from svdb.records.karyotypes import DIPLOID
from svdb.store import engine
from svdb.store.catalog import Catalog
from svdb.store.roster import Roster, chromosomes_of

UNKNOWN = -1  # as a dosage
_MOST_CELLS = 25_000_000


class Cohort:
    """People are numbered in the order of `names`, and clusters by their cluster_id, from 0."""

    def __init__(self, catalog: Catalog, connection: engine.Connection) -> None:
        scope_of = dict(zip(catalog.clustered, catalog.scopes or [0] * len(catalog.clustered), strict=True))
        samples = own_samples(catalog).filter("has_genotypes")
        people = samples.group_by("person").agg(pl.col("callset").unique()).sort("person")
        self.names: list[str] = people["person"].to_list()
        self.callsets: list[list[str]] = people["callset"].to_list()
        populations = populations_of(catalog, engine.run(connection, "from panel"))
        self.populations = [populations.get(name) for name in self.names]
        self.roster = Roster(catalog)

        self.clusters = engine.run(connection, "select cluster_id, chrom, start, svtype from clusters order by 1")
        self._ids = self.clusters["cluster_id"].to_numpy()
        numbered = pl.DataFrame({"person": people["person"], "number": np.arange(len(self.names))})
        calls = engine.run(connection, engine.counting("qc/calls", engine.OWN_PEOPLE), None, numbered_people=numbered)
        self.cluster: Ints = np.searchsorted(self._ids, calls["cluster"].to_numpy())
        self.person: Ints = calls["person"].to_numpy()
        self.is_carrier: Bools = calls["carrier"].to_numpy()
        self.dosage: Ints = calls["dosage"].fill_null(UNKNOWN).to_numpy()
        self.dosage = np.where(self.is_carrier, self.dosage, UNKNOWN)
        self.is_homozygous: Bools = self.is_carrier & (self.dosage == calls["alleles"].fill_null(0).to_numpy())
        self.carriers: Ints = np.bincount(self.cluster[self.is_carrier], minlength=len(self._ids))
        """How many people carry each cluster."""

        views = [tuple(sorted({scope_of[name] for name in callsets})) for callsets in self.callsets]
        distinct = sorted(set(views))
        self.view: Ints = np.array([distinct.index(it) for it in views], np.int64)
        """People of one view were looked at for the same clusters."""
        self.sees: Bools = self._seen_by(distinct, engine.run(connection, "from svdb.blind_spots"))
        """By view and cluster."""

        genome = chromosomes_of(catalog)
        self.is_x: Bools = self._on(genome.x) & ~genome.are_pseudoautosomal(self.clusters)
        self.is_y: Bools = self._on(genome.y)
        is_diploid = (self.roster.ploidies_at(self.clusters) == DIPLOID).all(axis=1)
        self.is_autosomal: Bools = is_diploid & ~self._on(genome.x) & ~self.is_y

    def __len__(self) -> int:
        return len(self.names)

    def _on(self, chrom: str | None) -> Bools:
        found: Bools = (self.clusters["chrom"] == (chrom or "")).to_numpy()
        return found

    def _seen_by(self, views: list[tuple[int, ...]], blind_spots: pl.DataFrame) -> Bools:
        sees = np.ones((len(views), len(self._ids)), bool)
        for number, scopes in enumerate(views):
            blind = blind_spots.filter(pl.col("scope").is_in(scopes)).group_by("cluster_id").len()
            sees[number, np.searchsorted(self._ids, blind.filter(len=len(scopes))["cluster_id"].to_numpy())] = False
        return sees

    def count(self, calls: Bools, clusters: Bools | None = None) -> Ints:
        """For each person, how many of some `calls` they have, in some clusters."""
        chosen = calls if clusters is None else calls & clusters[self.cluster]
        return np.bincount(self.person[chosen], minlength=len(self))

    def thinned(self, clusters: Bools) -> Bools:
        """Every nth of some clusters, so that a matrix of all people by those fits in memory."""
        step = 1 + np.count_nonzero(clusters) * len(self) // _MOST_CELLS
        chosen: Bools = clusters & (np.cumsum(clusters) % step == 0)
        return chosen

    def carried(self, clusters: Bools) -> "sparse.csr_array":
        """People by all clusters, with a 1 for each carrier of some of them."""
        chosen = self.is_carrier & clusters[self.cluster]
        ones = np.ones(np.count_nonzero(chosen), np.int32)
        return sparse.csr_array((ones, (self.person[chosen], self.cluster[chosen])), (len(self), len(self._ids)))
