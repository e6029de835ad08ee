"""The exact test of (k1,k2)-similarity, with k_min and the minimum shift.

Take deletions [s1, e1) and [s2, e2), the lesser first, at distance K = |s2 - s1| + |e2 - e1|.
If one contains the other, no slide helps. Otherwise a witness that slides r bases is a common substring
of S[s1:s2] and S[e1:e2], of length r, and it needs K - 2r of correction: what precedes the substring is
charged to the first deletion, and what follows it to the second. So the longest feasible slide is the
minimum shift, and gives k_min. docs/model.md has the details.

The other types that join two points take the same test, with the lag between the points as their length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svdb.model.arrays import Bools, Ints, batches, expand, size_classes
from svdb.model.genome import WORD, Genome
from svdb.model.shifts import agree, echoes, extension

NO_SLIDE = -1
_LANES = 1 << 15  # per batch
_BITS = 56  # bases that are fetched in one piece


@dataclass(frozen=True)
class Spans:
    """Deletions at loci `start`, each with its neighbourhood size and its room to slide."""

    start: Ints
    length: Ints
    k: Ints
    left: Ints
    right: Ints

    def __getitem__(self, rows: Ints | slice) -> "Spans":
        return Spans(self.start[rows], self.length[rows], self.k[rows], self.left[rows], self.right[rows])


class _Lanes(NamedTuple):
    """For one pair and one witness length: the stretch to slide along, and how much of it may be skipped."""

    pair: Ints
    length: Ints
    start: Ints
    gap: Ints
    skip_first: Ints
    skip_last: Ints

    def only(self, rows: Ints) -> "_Lanes":
        return _Lanes(*(column[rows] for column in self))


class Witness(NamedTuple):
    """Two equivalent deletions of one length: how a pair is similar."""

    first_start: int
    second_start: int
    length: int


class Pairs:
    """Pairs of deletions on one contig each, the lesser (start, stop) first.

    Without a genome nothing slides, and only the tolerance counts.
    """

    def __init__(self, genome: Genome | None, first: Spans, second: Spans) -> None:
        self._genome, self._first, self._second = genome, first, second
        self._start_gap = second.start - first.start
        self._stop_gap = self._start_gap + second.length - first.length
        self._longest = np.maximum(np.minimum(self._start_gap, self._stop_gap), 0)
        self.distance: Ints = self._start_gap + np.abs(self._stop_gap)

    def similar(self) -> Bools:
        """Which pairs are similar."""
        found: Bools = self._known_slide() != NO_SLIDE
        if self._genome is not None:
            for lanes in self._lanes(self._genome, np.flatnonzero(~found & (self._longest > 0))):
                core = lanes.gap - lanes.skip_first - lanes.skip_last
                slid = extension(self._genome, lanes.start + lanes.skip_first, lanes.length, core)
                found[lanes.pair[slid == core]] = True
        return found

    def min_shift(self) -> Ints:
        """The minimum shift of each pair, or NO_SLIDE if it is not similar. k_min is distance - 2 * that."""
        best = self._known_slide()
        if self._genome is not None:
            for lanes in self._lanes(self._genome, np.flatnonzero((best < self._longest) & (self._longest > 0))):
                close = np.maximum(self._start_gap, self._stop_gap)[lanes.pair] <= _BITS
                if len((some := lanes.only(np.flatnonzero(close & (lanes.gap > best[lanes.pair])))).pair):
                    np.maximum.at(best, some.pair, self._longest_close_slide(self._genome, some))
                # Lanes of full length go first: what they find rules out most of the shorter ones.
                full = lanes.gap == self._longest[lanes.pair]
                for chosen in (~close & full, ~close & ~full):
                    if len((some := lanes.only(np.flatnonzero(chosen & (lanes.gap > best[lanes.pair])))).pair):
                        np.maximum.at(best, some.pair, _longest_slide(self._genome, some))
        return best

    def _longest_close_slide(self, genome: Genome, lanes: _Lanes) -> Ints:
        """`_longest_slide` for pairs whose gaps fit the bits of a number: all their lanes share two looks."""
        new = np.diff(lanes.pair, prepend=-1) != 0
        first, row = self._first[lanes.pair[new]], np.cumsum(new) - 1
        same, sides = (np.uint64(1) << lanes.gap.astype(np.uint64)) - np.uint64(1), []
        for origin, at in ((first.start, lanes.start), (first.start + first.length, lanes.start + lanes.length)):
            known, *planes = (bits[row] >> (at - origin[row]).astype(np.uint64) for bits in _planes(genome, origin))
            same &= known
            sides.append(planes)
        for one, other in zip(*sides, strict=True):
            same &= ~(one ^ other)
        return _longest_run(same, lanes)

    def witness(self) -> Witness | None:
        """A witness that reaches k_min and the minimum shift, for the first pair."""
        shift = int(self.min_shift()[0])
        if shift == NO_SLIDE:
            return None
        if shift == 0 or self._genome is None:
            return self._meeting_point()
        lanes = next(iter(self._lanes(self._genome, np.zeros(1, np.int64))))
        lane = lanes.only(np.argmax(_longest_slide(self._genome, lanes), keepdims=True))
        earliest = max(0, int(lane.gap[0] - lane.skip_last[0]) - shift)
        starts = lane.start[0] + np.arange(earliest, lane.skip_first[0] + 1)
        slid = extension(self._genome, starts, np.full_like(starts, lane.length[0]), np.full_like(starts, shift))
        start = int(starts[np.argmax(slid)])
        return Witness(start, start + shift, int(lane.length[0]))

    def _meeting_point(self) -> Witness:
        """A deletion in both neighbourhoods: move the first's stop and start toward the second's."""
        steps = max(0, int(self.distance[0] - self._second.k[0]))
        start_gap, stop_gap = int(self._start_gap[0]), int(self._stop_gap[0])
        stop_move = min(steps, abs(stop_gap))
        start = int(self._first.start[0]) + min(steps - stop_move, start_gap)
        stop = int(self._first.start[0] + self._first.length[0]) + (stop_move if stop_gap > 0 else -stop_move)
        return Witness(start, start, stop - start)

    def _known_slide(self) -> Ints:
        """The best slide that needs no look at the sequence: none, or a deletion's own stored shift."""
        best = np.where(self.distance <= self._first.k + self._second.k, 0, NO_SLIDE)
        for room, k in ((self._first.right, self._second.k), (self._second.left, self._first.k)):
            slide = np.minimum(room, self._longest)
            best = np.where(self.distance - 2 * slide <= k, np.maximum(best, slide), best)
        return best

    def _lanes(self, genome: Genome, pairs: Ints) -> Iterator[_Lanes]:
        """Every witness length that could serve the given pairs, in batches."""
        first, second = self._first[pairs], self._second[pairs]
        start_gap, stop_gap = self._start_gap[pairs], self._stop_gap[pairs]
        shortest = np.maximum.reduce([first.length - first.k, second.length - second.k, first.length - start_gap + 1])
        shortest = np.where(first.length > 0, shortest.clip(min=1), shortest)  # a lag to the reverse strand is negative
        longest = np.minimum.reduce([first.length + first.k, second.length + second.k, first.length + stop_gap - 1])

        def lanes(row: Ints, length: Ints) -> _Lanes:
            change = length - first.length[row]
            inset = np.maximum(-change, 0)
            return _Lanes(
                pairs[row],
                length,
                first.start[row] + inset,
                np.minimum(start_gap[row] - inset, stop_gap[row] - inset - change),
                (first.k[row] - np.abs(change)) >> 1,
                (second.k[row] - np.abs(length - second.length[row])) >> 1,
            )

        # Between distant deletions every slide passes one word, which leaves few lengths to try.
        distant = start_gap >= first.k + second.k + WORD
        far = np.flatnonzero(distant)
        for batch in batches(first.k[far] + 1, 8 * _LANES):
            rows = far[batch]
            row, length = echoes(genome, first.start[rows] + first.k[rows], first.length[rows], first.k[rows])
            row = rows[row]
            allowed = (length >= shortest[row]) & (length <= longest[row])
            yield lanes(row[allowed], length[allowed])

        near = np.flatnonzero(~distant)
        counts = np.maximum(longest[near] - shortest[near] + 1, 0)
        for batch in batches(counts, _LANES):
            row, length = expand(shortest[near[batch]], counts[batch])
            yield lanes(near[batch][row], length)


def _longest_slide(genome: Genome, lanes: _Lanes) -> Ints:
    """The longest run of matches in each lane that leaves out no more than may be skipped at either end."""
    slide = np.full(len(lanes.gap), NO_SLIDE)
    core = lanes.gap - lanes.skip_first - lanes.skip_last

    rows = np.flatnonzero(core > 0)  # the run must cover the lane's core: extend that both ways
    some = lanes.only(rows)
    at = some.start + some.skip_first
    forward = extension(genome, at, some.length, some.gap - some.skip_first)
    covered = np.flatnonzero(forward >= core[rows])
    backward = extension(genome, at[covered], some.length[covered], some.skip_first[covered], left=True)
    slide[rows[covered]] = forward[covered] + backward

    short = np.flatnonzero(core <= 0)  # any run may do: scan the lane
    for width, members in size_classes(lanes.gap[short], WORD):
        for batch in batches(np.full(len(members), width), 128 * _LANES):
            rows = short[members[batch]]
            slide[rows] = _scan(genome, lanes.only(rows))
    return slide


def _scan(genome: Genome, lanes: _Lanes) -> NDArray[np.int16]:
    width = int(lanes.gap.max())
    same = agree(genome.windows(lanes.start, width), genome.windows(lanes.start + lanes.length, width))
    gap, skip_first = lanes.gap.astype(np.int16), lanes.skip_first.astype(np.int16)
    earliest_end = (lanes.gap - lanes.skip_last).astype(np.int16)
    run, best = np.zeros((2, len(gap)), np.int16)
    for end, column in enumerate(np.ascontiguousarray(same[:, :width].T), 1):
        run = (run + 1) * column
        feasible = (gap >= end) & (earliest_end <= end) & (run + skip_first >= end)
        np.maximum(best, run * feasible, out=best)
    return best


def _planes(genome: Genome, at: Ints) -> list[NDArray[np.uint64]]:
    """Bit i of three numbers tells of the base at `at` + i: whether it is known, and by the other two which it is."""
    bases = np.zeros((len(at), 64), np.uint8)
    bases[:, :_BITS] = genome.windows(at, _BITS)[:, :_BITS]
    return [np.packbits(bits, bitorder="little").view("<u8") for bits in (agree(bases, bases), bases & 2, bases & 4)]


def _longest_run(same: NDArray[np.uint64], lanes: _Lanes) -> Ints:
    """The same as `_longest_slide`, from a bit for each base of a lane that matches."""
    end, last_start = lanes.gap - lanes.skip_last, lanes.skip_first.clip(max=_BITS).astype(np.uint64)
    slide = np.where(end <= lanes.skip_first, 0, NO_SLIDE)
    starts, rows, length = (np.uint64(2) << last_start) - np.uint64(1), np.arange(len(same)), 1
    while len(live := np.flatnonzero(same & starts)):  # `same` marks where a run of `length` starts
        rows, same, starts, end = rows[live], same[live], starts[live], end[live]
        slide[rows[((same & starts) >> (end - length).clip(min=0).astype(np.uint64)) != 0]] = length
        same, length = same & (same >> np.uint64(1)), length + 1
    return slide
