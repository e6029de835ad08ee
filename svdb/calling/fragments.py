"""The fragments that lie over the breakpoints of calls, and how well each fits its call."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import as_records, starts
from svdb.calling.reads.libraries import as_deviations
from svdb.calling.reads.pairs import CONCORDANT
from svdb.calling.reads.scan import TILE_PAIRS, Evidence
from svdb.calling.reads.tiles import Tile
from svdb.model.arrays import Bools, Floats, Ints, batches, expand
from svdb.model.genome import Genome
from svdb.model.shifts import agree

_OVERRUN = 10  # bases by which a read of the variant may be aligned past the breakpoint
_FOOTING = 15  # bases that a fragment of the reference must have on either side
_CONCORDANT_FIT = np.exp(-(CONCORDANT**2) / 2)
_LIKENESS = 168  # bases that are compared beyond a deletion's exact shift


class Fragments(NamedTuple):
    """Each row is one fragment at one call."""

    call: Ints
    read: Ints
    sample: Ints
    share: Floats  # a half, if the fragment stands for one of a deletion's two breakpoints
    holds: Bools  # the variant could lie between its reads
    crosses: Bools  # one of its reads is aligned across the breakpoint
    library: Ints
    fragment: Ints
    fit: Floats  # of its length to its library, if it has the variant
    plain_fit: Floats  # and if it has not

    @property
    def misfit(self) -> Floats:
        """How unusual its length is if it has the variant, as standard deviations."""
        return as_deviations(self.fit)

    @property
    def supports(self) -> Bools:
        """Whether the variant explains its length, and does so better than the reference."""
        return (self.misfit <= CONCORDANT) & (self.fit > self.plain_fit) & ~self.crosses

    def only(self, rows: Bools) -> "Fragments":
        """Some of the rows."""
        return Fragments._make(column[rows] for column in self)


class _Sites(NamedTuple):
    """Calls. Each may start anywhere from `low` to `high`, takes `deleted` bases, and lengthens pairs by `change`."""

    low: Ints
    high: Ints
    deleted: Ints
    change: Ints
    precise: Bools


def fragments_at(evidence: Evidence, calls: pl.DataFrame) -> Iterator[Fragments]:
    """The fragments at some CALLS, a batch at a time. There is at least one batch."""
    records = as_records(calls, evidence.reference)
    deleted = (records["stop"] - records["start"]).to_numpy()
    new = calls["seq"].str.len_bytes().fill_null(0).to_numpy()
    change = np.where(deleted > 0, deleted - new, -calls["length"].to_numpy())
    (low, high), precise = starts(records), calls["precise"].to_numpy()
    exact = np.flatnonzero(precise & (deleted > 0))
    left, right = _likeness(evidence.reference.genome, low[exact], high[exact], deleted[exact])
    low, high = low.copy(), high.copy()
    low[exact] -= left
    high[exact] += right
    sites = _Sites(low, high, deleted, change, precise)
    for found in evidence.runtime.map(partial(_fragments_in, evidence, sites), evidence.pairs.tiles(TILE_PAIRS)):
        yield from found


def _likeness(genome: Genome, low: Ints, high: Ints, length: Ints) -> Ints:
    """How much further deletions slide to the left and to the right if some mismatches pass, as for an aligner."""
    found = np.zeros((2, len(low)), np.int64)
    order = np.argsort(low)
    for step in genome.sweep(low[order]):
        rows = order[step]
        for side, at in enumerate((low[rows] - _LIKENESS, high[rows])):
            same = agree(*(genome.windows(at + lag, _LIKENESS)[:, :_LIKENESS] for lag in (0, length[rows])))
            scores = np.where(same if side else same[:, ::-1], 1, -3).cumsum(axis=1)
            found[side, rows] = (scores.argmax(axis=1) + 1) * (scores.max(axis=1) > 0)
    return found


def _fragments_in(evidence: Evidence, sites: _Sites, tile: Tile) -> list[Fragments]:
    """Each fragment is taken in the tile where it starts."""
    reach, deletions = evidence.libraries.reach, np.flatnonzero(sites.deleted)
    # The breakpoints: every start, and then every deletion's stop.
    calls = np.append(np.arange(len(sites.low)), deletions)
    shifts = np.append(np.zeros_like(sites.low), sites.deleted[deletions])
    lows, highs = sites.low[calls] + shifts, sites.high[calls] + shifts
    points = np.flatnonzero((highs >= tile.low) & (lows - reach < tile.high))
    pairs, found = evidence.pairs_in(tile if len(points) else Tile(0, 0)), []
    first, last = np.searchsorted(pairs.at, [lows[points] - reach, highs[points]])
    for batch in list(batches(last - first, 1 << 19)) or [slice(0)]:
        point, row = expand(first[batch], (last - first)[batch])
        point, near = points[batch][point], pairs[row]
        call, low, high = calls[point], lows[point] - _FOOTING, highs[point] + _FOOTING
        deleted = sites.deleted[call]
        holds = (near.x <= sites.high[call] + _OVERRUN) & (near.y >= sites.low[call] + deleted - _OVERRUN)
        holds &= near.y - near.x >= deleted - 2 * _OVERRUN
        # Between two copies of a repeat, reads run far past the breakpoints. Then the pair's length must tell.
        fit, plain = (evidence.libraries.fit(near.library, near.fragment - it) for it in (sites.change[call], 0))
        around = (near.at < sites.high[call]) & (near.stop > sites.low[call] + deleted) & sites.precise[call]
        stretched = around & (near.excess > 0) & (plain < _CONCORDANT_FIT) & (fit >= _CONCORDANT_FIT)
        holds |= stretched
        covers = (near.at <= low) & (near.stop >= high)
        crosses = covers & ((near.x >= high) | (near.y <= low)) & ~stretched
        share = np.where(holds | (deleted == 0), 1.0, 0.5)
        rows = Fragments(
            call, near.read, near.sample, share, holds, crosses, near.library, near.fragment, fit * holds, plain
        )
        # A fragment that could hold the variant is one observation, and is taken at the start.
        found.append(rows.only(np.where(holds, shifts[point] == 0, covers) & (near.weight >= 0.5)))
    return found
