"""The depth just inside long deletions, and just outside them."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.reads.scan import TILE_PAIRS, Evidence
from svdb.calling.reads.tiles import Tile, stands_for
from svdb.model.arrays import Bools, Floats, Ints

SHORTEST = 500  # deletion whose depth is looked at
_WINDOW = 1_700  # bases, which with the gap are within what is read about a region
_GAP = 150  # before a breakpoint, where a read that starts may be clipped or lost
_UNEVEN = 0.05  # by how much the depth of two neighbouring windows differs in any case


class Depth(NamedTuple):
    """The pairs that start in equal windows inside and outside each call's breakpoints, by call and sample."""

    inside: Floats
    outside: Floats
    barest: Floats  # those outside one breakpoint, whichever has fewer; or infinity if either was not looked at

    def of(self, samples: Bools) -> "Depth":
        """The sums for some samples of each call."""
        return Depth(*(np.where(samples, counts, 0).sum(axis=1) for counts in self))

    @property
    def loss(self) -> Floats:
        """The share of the depth that is missing."""
        loss: Floats = (self.outside - self.inside) / self.outside.clip(min=1)
        return loss

    @property
    def error(self) -> Floats:
        """The standard error of `loss`."""
        error: Floats = np.sqrt((self.inside + self.outside + 1) / self.outside.clip(min=1) ** 2 + _UNEVEN**2)
        return error

    @property
    def shows_loss(self) -> Bools:
        """Whether more is missing than by chance."""
        return self.loss >= 2 * self.error

    def refutes(self, share: Floats) -> Bools:
        """Whether far less is missing than the `share` of the reads that have each deletion."""
        return (self.loss < 0.4 * share) & (share - self.loss > 3 * self.error)


def depth_at(evidence: Evidence, calls: pl.DataFrame) -> Depth:
    """Of some CALLS. It is 0 for those that are no long deletions, and at a breakpoint that was not read."""
    found = np.zeros((2, 2, calls.height, len(evidence.samples)))
    is_known = np.zeros((calls.height, 1), bool)
    rows = np.flatnonzero(((calls["svtype"] == "DEL") & (calls["length"] >= SHORTEST)).to_numpy())
    if len(rows):
        start, length, slack = (calls[name].to_numpy()[rows] for name in ("start", "length", "slack"))
        slack = np.minimum(slack, length // 8)
        size = np.minimum(length - _GAP - 2 * slack, _WINDOW)
        before, after = start - slack - _GAP - size, start + length + slack
        lows = np.array([[start + slack, after - 2 * slack - _GAP - size], [before, after]])  # by kind, end and call
        was_read = evidence.regions.was_read
        highs = lows + size * (was_read(lows) & was_read(lows + size)).all(axis=0)
        for windows, counts in evidence.runtime.map(
            partial(_counted, evidence, lows.ravel(), highs.ravel()), evidence.pairs.tiles(TILE_PAIRS)
        ):
            kind, end, call = np.unravel_index(windows, lows.shape)
            np.add.at(found, (kind, end, rows[call]), counts)
        found[:, :, rows] *= np.minimum(1, length / 2 / size)[:, None]  # the two inner windows may hold the same pairs
        is_known[rows, 0] = (highs > lows).all(axis=(0, 1))
    inside, outside = found.sum(axis=1)
    return Depth(inside, outside, np.where(is_known, found[1].min(axis=0), np.inf))


def _counted(evidence: Evidence, lows: Ints, highs: Ints, tile: Tile) -> tuple[Ints, Floats]:
    """The windows that a tile meets, and its pairs in each, by sample. A pair that is hard to place counts in part."""
    windows = np.flatnonzero((highs > tile.low) & (lows < tile.high))
    pairs = evidence.pairs.read(tile if len(windows) else Tile(0, 0))
    # The cap on pile-ups levels the depth, and would hide any loss of it.
    pairs = pairs.with_columns(pl.col("weight") * pl.Series(stands_for(pairs, evidence.options.max_depth)))
    counts = np.zeros((len(windows), len(evidence.samples)))
    for (sample,), own in pairs.select("sample", "at", "weight").partition_by("sample", as_dict=True).items():
        total = np.append(0, np.cumsum(own["weight"].to_numpy(), dtype=float))
        first, last = np.searchsorted(own["at"].to_numpy(), [lows[windows], highs[windows]])
        counts[:, sample] = total[last] - total[first]
    return windows, counts
