"""Which clusters an allele could bear on, told from a few numbers for each and without any sequence.

The *bounds* of some alleles are these columns:

    low, high                   Two alleles can match only if these stretches of their contig overlap.
    crowd_high                  They can be in one crowd only if the stretches from low to this overlap.
    least_change, most_change   In length: below 0 for a deletion. Null if lengths do not decide what they match.
"""

import numpy as np
import polars as pl

from svdb.limits import MAX_POSITION
from svdb.matching.alleles import Alleles
from svdb.matching.pairs import PairFinder
from svdb.model import intervals
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.options import TYPES
from svdb.records.spans import contig_numbers
from svdb.store import engine

_POSITIONS = ("low", "high", "crowd_high")
BOUNDS = (*_POSITIONS, "least_change", "most_change")


def own_bounds(alleles: Alleles, ahead: Ints) -> pl.DataFrame:
    """For each allele, with its own change, give or take its k. `ahead` is how far on it may have a partner."""
    change, k = _changes(alleles), alleles.spans.k
    return _bounds(alleles, ahead, change != 0, change - k, change + k)


def bounds_of_partners(finder: PairFinder, alleles: Alleles, ahead: Ints) -> pl.DataFrame:
    """The same with the changes that its partners may have, but for their own k."""
    change = _changes(alleles)
    shortest, longest = np.abs(change), np.abs(change)
    for group in finder.criterion.rule_groups(alleles, finder.genome):
        if len(rows := group.rows):
            window = group.rule.window(group.spans, ahead[rows])
            shortest[rows] = np.minimum(shortest[rows], window.shortest)
            longest[rows] = np.maximum(longest[rows], window.longest)
    is_deletion = change < 0
    least, most = np.where(is_deletion, -longest, shortest), np.where(is_deletion, -shortest, longest)
    return _bounds(alleles, ahead, change != 0, least, most)


def widest(bounds: pl.DataFrame, by: str) -> pl.DataFrame:
    """Bounds that hold all those of each value in the column `by`, in its order.

    >>> bounds = pl.DataFrame({"of": [0, 0], "low": [5, 9], "high": [20, 30], "crowd_high": [10, 12]})
    >>> widest(bounds.with_columns(least_change=pl.Series([50, None]), most_change=pl.Series([60, None])), "of").rows()
    [(0, 5, 30, 12, None, None)]
    """
    least, most = pl.col("least_change"), pl.col("most_change")
    found = bounds.group_by(by).agg(
        pl.col("low").min(), pl.col("high", "crowd_high").max(), least.min(), most.max(), unknown=least.null_count()
    )
    return found.with_columns(pl.when(pl.col("unknown") == 0).then(it) for it in (least, most)).drop("unknown").sort(by)


def neighbours(
    finder: PairFinder, seekers: pl.DataFrame, clusters: pl.DataFrame, *, by_crowd: bool
) -> tuple[Ints, Ints]:
    """Rows of `seekers`, each with a row of `clusters` that it may bear on. Both have `chrom` and bounds."""
    seekers, clusters = _on_genome(seekers, finder.contigs), _on_genome(clusters, finder.contigs)
    sought = intervals.union(seekers["low"].to_numpy(), seekers["high"].to_numpy())
    clusters = clusters.filter(intervals.overlapping(clusters["low"].to_numpy(), clusters["high"].to_numpy(), sought))
    with engine.errors("the search for clusters failed"):
        query = engine.statement("clustering/neighbours")
        found = engine.run(finder.connection, query, {"by_crowd": by_crowd}, seekers=seekers, clusters=clusters)
    return found["seeker"].to_numpy(), found["cluster"].to_numpy()


def _changes(alleles: Alleles) -> Ints:
    """By how much each allele changes the length, or 0 for one that may match any length."""
    has_plain_span = alleles.spans.length == alleles.size
    is_deletion = (alleles.type == TYPES.index("DEL")) & has_plain_span
    is_duplication = (alleles.type == TYPES.index("DUP")) & has_plain_span
    is_insertion = alleles.type == TYPES.index("INS")
    return np.select([is_deletion, is_duplication | is_insertion], [-alleles.size, alleles.size], 0)


def _bounds(alleles: Alleles, ahead: Ints, lengths_decide: np.ndarray, least: Ints, most: Ints) -> pl.DataFrame:
    start, k = alleles.table["start"].to_numpy(), alleles.spans.k
    leftmost = start - alleles.spans.left
    crowd_high = leftmost + k + 1
    bounds = pl.DataFrame(
        {
            "low": leftmost - k,
            "high": np.maximum(start + ahead + 1, crowd_high),
            "crowd_high": crowd_high,
            "least_change": least,
            "most_change": most,
        }
    )
    return bounds.with_columns(pl.when(pl.Series(lengths_decide)).then(pl.col("least_change", "most_change")))


def _on_genome(bounds: pl.DataFrame, contigs: list[str]) -> pl.DataFrame:
    contig = contig_numbers(bounds["chrom"], contigs)
    positions = {name: loci(contig, bounds[name].clip(0, MAX_POSITION + 1).to_numpy()) for name in _POSITIONS}
    return bounds.select("least_change", "most_change").with_columns(row=np.arange(bounds.height), **positions)
