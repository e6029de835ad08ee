"""A variant that is called again, a few bases off, keeps its accession.

A sample is sequenced again, and its deletion at 1000-2000 is now called at 1003-2001. No allele of the old cluster is
left, and the new cluster has never been seen. As the two match, the new one takes the accession that would be retired.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.execution.spool import Part
from svdb.matching.alleles import COLUMNS
from svdb.matching.identity import BESIDE, identities, matches, reach_of, records_near
from svdb.matching.pairs import PairFinder
from svdb.store.schema import ALLELE

CLAIMS = {
    **dict.fromkeys(("accession", "cluster", "allele"), pl.Int64),  # the allele is the one of the cluster that matches
    "wins": pl.Boolean,  # the cluster takes this accession. Any other is merged into that.
}


@dataclass(frozen=True)
class Succession:
    """Finds the new clusters that match accessions whose alleles are gone."""

    finder: PairFinder
    unclustered: Sequence[Part] = ()  # all stored records, if only some are clustered

    def claims(self, vacant: pl.DataFrame, newcomers: pl.DataFrame, restored: Sequence[int]) -> pl.DataFrame:
        """The rows of CLAIMS, at most one for each accession.

        `vacant` has the ledger's rows of the accessions that no cluster has or inherits. `newcomers` are the records
        of the clusters that have just come, each with its `cluster` and its `allele`. Those that are `restored` have
        an earlier accession back, so another can only be merged into it.
        """
        last = _last_alleles(vacant)
        found = matches(self.finder, last, newcomers.drop("cluster", "allele"))
        offers = pl.concat(
            [
                last[found["allele"]].select("accession", was_merged=pl.col("successor").is_not_null()),
                newcomers[found["record"]].select("cluster", "allele"),
                found.select("distance"),
            ],
            how="horizontal",
        )
        if offers.height and self.unclustered:
            offers = offers.join(
                self._still_stored(vacant.join(offers, on="accession", how="semi")), on="accession", how="anti"
            )
        return nearest_first(offers, restored)

    def reach(self, vacant: pl.DataFrame) -> int:
        """No cluster that could take one of these accessions starts beyond this position, but for its k."""
        return reach_of(self.finder, _last_alleles(vacant))

    def _still_stored(self, vacant: pl.DataFrame) -> pl.DataFrame:
        """The accessions that have records after all, which this clustering leaves out."""
        stored = identities(records_near(self.unclustered, vacant, BESIDE, COLUMNS))
        return vacant.join(stored, on=list(ALLELE), how="semi", nulls_equal=True).select("accession")


def _last_alleles(vacant: pl.DataFrame) -> pl.DataFrame:
    """Those that each accession had in the last clustering, and not those that left it long ago."""
    return vacant.filter(pl.col("held") | ~pl.col("held").any().over("accession"))


def nearest_first(offers: pl.DataFrame, restored: Sequence[int] = ()) -> pl.DataFrame:
    """Pair accessions with clusters. One that is left over is merged into the nearest cluster that it matches.

    Two neighbours are both called again. Each keeps its own accession, though the first matches both:

    >>> offers = pl.DataFrame(
    ...     {"accession": [1, 1, 2], "cluster": [0, 1, 1], "distance": [4, 30, 2], "allele": 0, "was_merged": False}
    ... )
    >>> nearest_first(offers).select("accession", "cluster", "wins").rows()
    [(1, 0, True), (2, 1, True)]
    """
    ranked = offers.sort("was_merged", "distance", "accession", "cluster", "allele")
    wins = np.zeros(ranked.height, bool)
    placed: set[int] = set()
    taken = set(restored)
    for row, (accession, cluster) in enumerate(ranked.select("accession", "cluster").iter_rows()):
        if accession not in placed and cluster not in taken:
            wins[row] = True
            placed.add(accession)
            taken.add(cluster)
    ranked = ranked.with_columns(wins=pl.Series(wins)).sort("wins", descending=True, maintain_order=True)
    return ranked.unique("accession", keep="first").select(*CLAIMS).sort("accession")
