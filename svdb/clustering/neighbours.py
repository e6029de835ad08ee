"""Which clusters an allele could bear on, told from a few numbers for each and without any sequence.

The *bounds* of some alleles are these columns:

    low, high                   Two alleles can match only if these stretches of their contig overlap.
    crowd_high                  They can be in one crowd only if the stretches from low to this overlap.
    least_change, most_change   In length: below 0 for a deletion. Null for *points*, which match by place alone:
                                inversions, breakends, and insertions of unknown length.
    point_high                  A point can match them only if the stretches from low to this overlap. So a deletion
                                of megabases, whose `high` is far off, is no neighbour of every breakend in between.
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

_POSITIONS = ("low", "high", "crowd_high", "point_high")
BOUNDS = (*_POSITIONS, "least_change", "most_change")

_ANY_CHANGE = 4 * MAX_POSITION
_UNORIENTED_SLACK = 4  # bases that such a breakend adds to the k of a pair


def own_bounds(alleles: Alleles, ahead: Ints) -> pl.DataFrame:
    """For each allele, with its own change, give or take its k. `ahead` is how far on it may have a partner."""
    change, k = _changes(alleles), alleles.spans.k
    return _bounds(alleles, ahead, change, change - k, change + k)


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
    return _bounds(alleles, ahead, change, least, most)


def widest(bounds: pl.DataFrame, by: str) -> pl.DataFrame:
    """Bounds that hold all those of each value in the column `by`, in its order.

    A cluster of a point and a deletion may match any length:

    >>> places = {"of": [0, 0], "low": [5, 9], "high": [20, 30], "crowd_high": [10, 12], "point_high": [20, 15]}
    >>> bounds = pl.DataFrame(places | {"least_change": [None, -60], "most_change": [None, -50]})
    >>> widest(bounds, "of").rows() == [(0, 5, 30, 12, 20, -_ANY_CHANGE, _ANY_CHANGE)]
    True
    """
    least, most = pl.col("least_change"), pl.col("most_change")
    highs = pl.col("high", "crowd_high", "point_high")
    found = bounds.group_by(by).agg(
        pl.col("low").min(), highs.max(), least.min(), most.max(), points=least.null_count()
    )
    is_mixed = (pl.col("points") > 0) & least.is_not_null()
    found = found.with_columns(
        least_change=pl.when(is_mixed).then(-_ANY_CHANGE).otherwise(least),
        most_change=pl.when(is_mixed).then(_ANY_CHANGE).otherwise(most),
    )
    return found.drop("points").sort(by)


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


def _bounds(alleles: Alleles, ahead: Ints, change: Ints, least: Ints, most: Ints) -> pl.DataFrame:
    start, k = alleles.table["start"].to_numpy(), alleles.spans.k
    leftmost = start - alleles.spans.left
    crowd_high = leftmost + k + 1
    high = np.maximum(start + ahead + 1, crowd_high)
    # The only points that match a loss or a gain are breakends of unknown orientation, which do not shift.
    is_loss_or_gain = np.isin(alleles.type, [TYPES.index(name) for name in ("DEL", "DUP", "CNV")])
    point_high = np.where(is_loss_or_gain, start + k + _UNORIENTED_SLACK + 1, high)
    bounds = pl.DataFrame(
        {
            "low": leftmost - k,
            "high": high,
            "crowd_high": crowd_high,
            "point_high": point_high,
            "least_change": np.where(change == 0, -_ANY_CHANGE, least),
            "most_change": np.where(change == 0, _ANY_CHANGE, most),
        }
    )
    is_point = (change == 0) & ~is_loss_or_gain
    return bounds.with_columns(pl.when(pl.Series(~is_point)).then(pl.col("least_change", "most_change")))


def _on_genome(bounds: pl.DataFrame, contigs: list[str]) -> pl.DataFrame:
    contig = contig_numbers(bounds["chrom"], contigs)
    positions = {name: loci(contig, bounds[name].clip(0, MAX_POSITION + 1).to_numpy()) for name in _POSITIONS}
    return bounds.select("least_change", "most_change").with_columns(row=np.arange(bounds.height), **positions)
