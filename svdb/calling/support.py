"""What each sample's fragments say of each call: counts, a genotype and a quality. It is the same for every method."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import stop
from svdb.calling.scan import TILE_PAIRS, Evidence
from svdb.calling.shelf import Tile
from svdb.model.arrays import Bools, Floats, Ints, batches, expand
from svdb.model.shifts import shift_range

FRACTIONS = np.array([0.0, 0.1, 0.5, 1.0])  # of a sample's fragments that have the variant
_AGREEING, _EXPLAINED = 3, 5  # standard deviations
_STRAY = 1e-3  # the likelihood of a pair or a split read that nothing explains
_MISREAD = 0.03  # and of a read from the variant that is aligned across the breakpoint
_OVERRUN = 10  # bases by which a read of the variant may be aligned past the breakpoint
_FOOTING = 15  # bases that a fragment of the reference must have on either side


class Support(NamedTuple):
    """Arrays by call and sample."""

    split_reads: Ints
    pairs: Ints
    reference_reads: Ints  # these two are the means of a deletion's two breakpoints
    reference_pairs: Ints
    likelihoods: Floats  # in log10, along a third axis of FRACTIONS

    @property
    def quality(self) -> Floats:
        """The likelihood ratio of the variant against none, in Phred: in the best sample, or in all together."""
        gains = self.likelihoods - self.likelihoods[:, :, :1]
        quality: Floats = 10 * np.maximum(gains.max(axis=(1, 2), initial=0), gains.sum(axis=1).max(axis=1))
        return quality


class _Sites(NamedTuple):
    """Calls. Each may start anywhere from `low` to `high`, takes `deleted` bases, and lengthens pairs by `change`."""

    low: Ints
    high: Ints
    deleted: Ints
    change: Ints
    precise: Bools


class _Seen(NamedTuple):
    """Fragments at breakpoints."""

    call: Ints
    read: Ints
    sample: Ints
    share: Floats  # a half, if the fragment stands for one of two breakpoints
    misfit: Floats  # in standard deviations, if it holds the variant; infinite if it cannot
    crosses: Bools  # one of its reads is aligned across the breakpoint
    with_variant: Floats  # likelihoods
    without: Floats

    @property
    def spans(self) -> Bools:
        return self.misfit <= _AGREEING


def spanning_pairs(evidence: Evidence, calls: pl.DataFrame) -> Ints:
    """For each call, the pairs that span it and are within 3 standard deviations of their mean if it is true."""
    counts = np.zeros(calls.height, np.int64)
    for seen in _fragments(evidence, calls):
        counts += np.bincount(seen.call[seen.spans], minlength=calls.height)
    return counts


def explained_pairs(evidence: Evidence, calls: pl.DataFrame) -> pl.DataFrame:
    """Each `call` with each `read` whose pair it could explain, and whether that pair `supports` it."""
    found = [pl.DataFrame(schema={"call": pl.Int64, "read": pl.Int64, "supports": pl.Boolean})]
    for seen in _fragments(evidence, calls):
        supports = seen.spans & (seen.with_variant > seen.without)
        rows = pl.DataFrame({"call": seen.call, "read": seen.read, "supports": supports})
        found.append(rows.filter(seen.misfit <= _EXPLAINED))
    return pl.concat(found)


def support_of(evidence: Evidence, calls: pl.DataFrame) -> Support:
    """The support of some calls."""
    counts = np.zeros((4, calls.height, len(evidence.samples)), np.float32)
    voters = calls.select("split_reads").with_row_index().explode("split_reads").drop_nulls()
    np.add.at(counts[0], (voters["index"].to_numpy(), voters["split_reads"].to_numpy()), 1)
    likelihoods = counts[0, :, :, None] * _mixed(np.ones(1), np.full(1, _STRAY))
    for seen in _fragments(evidence, calls):
        cell, likelier = (seen.call, seen.sample), seen.with_variant > seen.without
        agrees = ~likelier & ~seen.crosses & (seen.without > np.exp(-(_AGREEING**2) / 2))
        for own, amount in zip(
            counts[1:], (seen.spans & likelier, seen.crosses * seen.share, agrees * seen.share), strict=True
        ):
            np.add.at(own, cell, amount)
        np.add.at(likelihoods, cell, seen.share[:, None] * _mixed(seen.with_variant, seen.without))
    split_reads, pairs, reference_reads, reference_pairs = np.rint(counts).astype(np.int64)
    return Support(split_reads, pairs, reference_reads, reference_pairs, likelihoods)


def _mixed(with_variant: Floats, without: Floats) -> Floats:
    return np.log10(with_variant[:, None] * FRACTIONS + without[:, None] * (1 - FRACTIONS))


def _fragments(evidence: Evidence, calls: pl.DataFrame) -> Iterator[_Seen]:
    start, length, slack = (calls[name].to_numpy() for name in ("start", "length", "slack"))
    deleted = calls.select(stop() - pl.col("start")).to_series().to_numpy()
    new = calls["seq"].str.len_bytes().fill_null(0).to_numpy()
    left, right = np.zeros((2, calls.height), np.int64)
    slides = np.flatnonzero((deleted > 0) & (new == 0))
    left[slides], right[slides] = shift_range(evidence.reference.genome, start[slides], deleted[slides])
    change = np.where(deleted > 0, deleted - new, -length)
    sites = _Sites(start - left - slack, start + right + slack, deleted, change, calls["precise"].to_numpy())
    for found in evidence.runtime.map(partial(_fragments_in, evidence, sites), evidence.pairs.tiles(TILE_PAIRS)):
        yield from found


def _fragments_in(evidence: Evidence, sites: _Sites, tile: Tile) -> list[_Seen]:
    """Each fragment is taken in the tile where it starts."""
    reach, count = evidence.libraries.reach, len(sites.low)
    # The breakpoints: every start, and then every stop.
    low, high = np.append(sites.low, sites.low + sites.deleted), np.append(sites.high, sites.high + sites.deleted)
    points = np.flatnonzero(
        (high >= tile.low) & (low - reach < tile.high) & np.append(np.ones(count), sites.deleted > 0).astype(bool)
    )
    if not len(points):
        return []
    pairs, found = evidence.pairs_in(tile), []
    first, last = np.searchsorted(pairs.at, [low[points] - reach, high[points]])
    for batch in batches(last - first, 1 << 19):
        point, row = expand(first[batch], (last - first)[batch])
        point, near = points[batch][point], pairs[row]
        call = point % count
        start_low, start_high, deleted = sites.low[call], sites.high[call], sites.deleted[call]
        holds = (near.x <= start_high + _OVERRUN) & (near.y >= start_low + deleted - _OVERRUN)
        holds &= near.y - near.x >= deleted - 2 * _OVERRUN

        def over(begin: Ints, end: Ints, shift: Ints, low: Ints = start_low, high: Ints = start_high) -> Bools:
            return (begin <= low + shift - _FOOTING) & (end >= high + shift + _FOOTING)

        shift = deleted * (point >= count)
        covers = over(near.at, near.stop, shift)
        crosses = (over(near.at, near.x, shift) | over(near.y, near.stop, shift)) & covers
        z = (near.excess - near.bias) / near.deviation
        off = z - sites.change[call] / near.deviation
        with_variant = np.where(crosses, _MISREAD, np.exp(-off * off / 2) * holds + _STRAY)
        without = np.where(crosses, 1.0, np.exp(-z * z / 2) + _STRAY)
        # A fragment that could hold the variant is one observation, and is taken at the start.
        kept = np.flatnonzero(np.where(holds, point < count, covers) & (near.weight >= 0.5))
        share = np.where(holds | (deleted == 0), 1.0, 0.5)
        seen = _Seen(
            call, near.read, near.sample, share, np.where(holds, np.abs(off), np.inf), crosses, with_variant, without
        )
        found.append(_Seen(*(column[kept] for column in seen)))
    return found
