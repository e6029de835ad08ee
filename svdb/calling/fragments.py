"""The fragments that lie over the breakpoints of calls, and how well each fits its call."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import as_records, starts
from svdb.calling.pairs import CONCORDANT
from svdb.calling.scan import TILE_PAIRS, Evidence
from svdb.calling.shelf import Tile
from svdb.model.arrays import Bools, Floats, Ints, batches, expand

_OVERRUN = 10  # bases by which a read of the variant may be aligned past the breakpoint
_FOOTING = 15  # bases that a fragment of the reference must have on either side


class Fragments(NamedTuple):
    """Each row is one fragment at one call."""

    call: Ints
    read: Ints
    sample: Ints
    share: Floats  # a half, if the fragment stands for one of a deletion's two breakpoints
    holds: Bools  # the variant could lie between its reads
    crosses: Bools  # one of its reads is aligned across the breakpoint
    excess: Floats
    deviation: Floats
    change: Ints  # the excess that the variant would give it

    @property
    def misfit(self) -> Floats:
        """How unusual its length is if it has the variant, in standard deviations."""
        return np.where(self.holds, np.abs(self.excess - self.change) / self.deviation, np.inf)

    @property
    def supports(self) -> Bools:
        """Whether the variant explains its length, and does so better than the reference."""
        return (self.misfit <= CONCORDANT) & (self.misfit < np.abs(self.excess) / self.deviation) & ~self.crosses

    def only(self, rows: Bools) -> "Fragments":
        """Some of the rows."""
        return Fragments._make(column[rows] for column in self)


class _Sites(NamedTuple):
    """Calls. Each may start anywhere from `low` to `high`, takes `deleted` bases, and lengthens pairs by `change`."""

    low: Ints
    high: Ints
    deleted: Ints
    change: Ints


def fragments_at(evidence: Evidence, calls: pl.DataFrame) -> Iterator[Fragments]:
    """The fragments at some CALLS, a batch at a time. There is at least one batch."""
    records = as_records(calls, evidence.reference)
    deleted = (records["stop"] - records["start"]).to_numpy()
    new = calls["seq"].str.len_bytes().fill_null(0).to_numpy()
    sites = _Sites(*starts(records), deleted, np.where(deleted > 0, deleted - new, -calls["length"].to_numpy()))
    for found in evidence.runtime.map(partial(_fragments_in, evidence, sites), evidence.pairs.tiles(TILE_PAIRS)):
        yield from found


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
        covers = (near.at <= low) & (near.stop >= high)
        crosses = covers & ((near.x >= high) | (near.y <= low))
        share = np.where(holds | (deleted == 0), 1.0, 0.5)
        excess = near.excess - near.bias
        rows = Fragments(
            call, near.read, near.sample, share, holds, crosses, excess, near.deviation, sites.change[call]
        )
        # A fragment that could hold the variant is one observation, and is taken at the start.
        found.append(rows.only(np.where(holds, shifts[point] == 0, covers) & (near.weight >= 0.5)))
    return found
