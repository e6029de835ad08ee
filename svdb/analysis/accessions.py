"""Accessions: names that stay with clusters from run to run."""

import polars as pl

from svdb.spool import conform, read_contigs
from svdb.store.schema import LEDGER
from svdb.store.workspace import Workspace

_ALLELE = ["chrom", "start", "stop", "svtype", "detail"]


class Accessions:
    """Carries accessions on through the ledger, which has the accession that each allele last had.

    An accession goes to the cluster with most of its alleles. A cluster that is offered several takes the
    oldest, and one that is offered none gets a new number. No number is issued twice.
    """

    def __init__(self, space: Workspace) -> None:
        self._catalog = space.catalog
        self._old = space.catalog.table("ledger")
        self._new = space.spool("ledger")
        self._untouched = {name for part in self._old for name in part.contigs}

    def assign(self, alleles: pl.DataFrame, clusters: int) -> pl.Series:
        """The accession of each cluster, given all the alleles of some contigs with their `cluster` from 0."""
        contigs = set(alleles["chrom"].unique())
        self._untouched -= contigs
        old = conform(read_contigs(self._old, contigs), LEDGER)
        numbers = pl.repeat(None, clusters, dtype=pl.Int64, eager=True)
        if old.height:
            shared = alleles.join(old, on=_ALLELE, nulls_equal=True).group_by("accession", "cluster").len()
            heirs = shared.sort("len", "cluster", descending=[True, False]).unique("accession", keep="first")
            kept = heirs.group_by("cluster").agg(pl.col("accession").min())
            numbers.scatter(kept["cluster"], kept["accession"])
            self._new.add(old.join(alleles, on=_ALLELE, how="anti", nulls_equal=True))
        fresh = numbers.is_null().cum_sum().cast(pl.Int64) + (self._catalog.next_accession - 1)
        self._catalog.next_accession += numbers.null_count()
        numbers = numbers.fill_null(fresh)
        self._new.add(alleles.with_columns(accession=numbers.gather(alleles["cluster"])))
        return "SVDB" + numbers.cast(pl.String).str.zfill(9)

    def finish(self) -> None:
        """Replace the ledger. Alleles that this run did not see keep their entries."""
        for name in sorted(self._untouched):
            self._new.add(read_contigs(self._old, [name]))
        self._catalog.parts["ledger", None] = self._new.parts
