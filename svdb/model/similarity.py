"""The exact test of (k1,k2)-similarity, with k_min and the minimum shift.

Take deletions [s1, e1) and [s2, e2), the lesser first, at distance K = |s2 - s1| + |e2 - e1|.
If one contains the other, no shift helps. Otherwise a witness that shifts r bases is a common substring
of S[s1:s2] and S[e1:e2], of length r, and it needs K - 2r of correction: what precedes the substring is
charged to the first deletion, and what follows it to the second. So the longest feasible shift is the
minimum shift, and gives k_min. docs/development.md has the details.

The witness's length is not known beforehand. So each length that could serve gets a *trial*, which compares the two
stretches at that lag.

The other types that join two points take the same test, with the lag between the points as their length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svdb.model.arrays import Bools, Ints, Words, batches, expand, size_classes
from svdb.model.genome import WORD, Genome, loci
from svdb.model.shifts import agree, extension, repeat_lags

NOT_SIMILAR = -1
_TRIALS = 1 << 15  # per batch
_ONE = np.uint64(1)
_BITS = 56  # bases that are fetched in one piece


@dataclass(frozen=True)
class Spans:
    """Deletions at loci `start`, each with its neighbourhood size and its room to shift."""

    start: Ints
    length: Ints
    k: Ints
    left: Ints
    right: Ints

    @classmethod
    def of(cls, *intervals: tuple[int, int], k: int = 0) -> "Spans":
        """Intervals on the first contig, for examples. They have no room to shift."""
        start, stop = np.array(intervals, np.int64).T
        zeros = np.zeros_like(start)
        return cls(loci(zeros, start), stop - start, zeros + k, zeros, zeros)

    def __getitem__(self, rows: Ints | slice) -> "Spans":
        return Spans(self.start[rows], self.length[rows], self.k[rows], self.left[rows], self.right[rows])


class _Trials(NamedTuple):
    """For one pair and one witness length: the stretch to shift along, and how much of it may be skipped."""

    pair: Ints
    length: Ints  # of the witness
    start: Ints  # of the stretch, which is compared with the one `length` further on
    gap: Ints  # the stretch's size
    skip_first: Ints  # bases at its start that the first deletion's k can pay for
    skip_last: Ints  # and at its end, by the second's

    @property
    def core(self) -> Ints:
        """How many bases must match, between those that may be skipped."""
        return self.gap - self.skip_first - self.skip_last

    def only(self, rows: Ints) -> "_Trials":
        return _Trials(*(column[rows] for column in self))


class Witness(NamedTuple):
    """Two equivalent deletions of one length: how a pair is similar."""

    first_start: int
    second_start: int
    length: int


class Pairs:
    """Pairs of deletions on one contig each, the lesser (start, stop) first.

    Without a genome nothing shifts, and only the tolerance counts.

    In ACTGCTGCA, the deletion [6, 8) is one base short of one that is equivalent to [1, 4):

    >>> genome = Genome.of("ACTGCTGCA")
    >>> Pairs(genome, Spans.of((1, 4)), Spans.of((6, 8))).similar().tolist()
    [False]
    >>> pair = Pairs(genome, Spans.of((1, 4)), Spans.of((6, 8), k=1))
    >>> pair.similar().tolist(), pair.min_shift().tolist()
    ([True], [4])
    """

    def __init__(self, genome: Genome | None, first: Spans, second: Spans) -> None:
        self._genome, self._first, self._second = genome, first, second
        self._start_gap = second.start - first.start
        self._stop_gap = self._start_gap + second.length - first.length
        self._longest = np.maximum(np.minimum(self._start_gap, self._stop_gap), 0)
        self.distance: Ints = self._start_gap + np.abs(self._stop_gap)

    def similar(self) -> Bools:
        """Which pairs are similar."""
        found: Bools = self._known_shift() != NOT_SIMILAR
        if self._genome is not None:
            for trials in self._trials(self._genome, np.flatnonzero(~found & (self._longest > 0))):
                core = trials.core
                matched = extension(self._genome, trials.start + trials.skip_first, trials.length, core)
                found[trials.pair[matched == core]] = True
        return found

    def min_shift(self) -> Ints:
        """The minimum shift of each pair, or NOT_SIMILAR if it is not similar. k_min is distance - 2 * that."""
        best = self._known_shift()
        if self._genome is None:
            return best
        is_close = np.maximum(self._start_gap, self._stop_gap) <= _BITS
        for trials in self._trials(self._genome, np.flatnonzero((best < self._longest) & (self._longest > 0))):
            close = is_close[trials.pair]
            is_full = trials.gap == self._longest[trials.pair]
            # Trials of the full gap go before the shorter ones, most of which they rule out.
            for chosen, longest_shift in (
                (close, self._longest_close_shift),
                (~close & is_full, _longest_shift),
                (~close & ~is_full, _longest_shift),
            ):
                promising = trials.only(np.flatnonzero(chosen & (trials.gap > best[trials.pair])))
                if len(promising.pair):
                    np.maximum.at(best, promising.pair, longest_shift(self._genome, promising))
        return best

    def _longest_close_shift(self, genome: Genome, trials: _Trials) -> Ints:
        """`_longest_shift` for pairs whose gaps fit the bits of a number. All a pair's trials share two fetches."""
        is_new_pair = np.diff(trials.pair, prepend=-1) != 0
        first, row = self._first[trials.pair[is_new_pair]], np.cumsum(is_new_pair) - 1
        here = _base_bits(genome, first.start).seen_from(row, trials.start - first.start[row])
        stop = first.start + first.length
        there = _base_bits(genome, stop).seen_from(row, trials.start + trials.length - stop[row])
        in_gap = (_ONE << trials.gap.astype(np.uint64)) - _ONE
        return _longest_run(in_gap & here.agree_with(there), trials)

    def witness(self) -> Witness | None:
        """A witness that reaches k_min and the minimum shift, for the first pair."""
        shift = int(self.min_shift()[0])
        if shift == NOT_SIMILAR:
            return None
        if shift == 0 or self._genome is None:
            return self._meeting_point()
        trials = next(iter(self._trials(self._genome, np.zeros(1, np.int64))))
        trial = trials.only(np.argmax(_longest_shift(self._genome, trials), keepdims=True))
        earliest = max(0, int(trial.gap[0] - trial.skip_last[0]) - shift)
        starts = trial.start[0] + np.arange(earliest, trial.skip_first[0] + 1)
        matched = extension(self._genome, starts, np.full_like(starts, trial.length[0]), np.full_like(starts, shift))
        start = int(starts[np.argmax(matched)])
        return Witness(start, start + shift, int(trial.length[0]))

    def _meeting_point(self) -> Witness:
        """A deletion in both neighbourhoods: move the first's stop and start toward the second's."""
        steps = max(0, int(self.distance[0] - self._second.k[0]))
        start_gap, stop_gap = int(self._start_gap[0]), int(self._stop_gap[0])
        stop_move = min(steps, abs(stop_gap))
        start = int(self._first.start[0]) + min(steps - stop_move, start_gap)
        stop = int(self._first.start[0] + self._first.length[0]) + (stop_move if stop_gap > 0 else -stop_move)
        return Witness(start, start, stop - start)

    def _known_shift(self) -> Ints:
        """The best shift that needs no look at the sequence: none, or a deletion's own stored shift."""
        best = np.where(self.distance <= self._first.k + self._second.k, 0, NOT_SIMILAR)
        for room, k in ((self._first.right, self._second.k), (self._second.left, self._first.k)):
            shift = np.minimum(room, self._longest)
            best = np.where(self.distance - 2 * shift <= k, np.maximum(best, shift), best)
        return best

    def _trials(self, genome: Genome, pairs: Ints) -> Iterator[_Trials]:
        """Every witness length that could serve the given pairs, in batches."""
        first, second = self._first[pairs], self._second[pairs]
        start_gap, stop_gap = self._start_gap[pairs], self._stop_gap[pairs]
        shortest = np.maximum.reduce([first.length - first.k, second.length - second.k, first.length - start_gap + 1])
        shortest = np.where(first.length > 0, shortest.clip(min=1), shortest)  # a lag to the reverse strand is negative
        longest = np.minimum.reduce([first.length + first.k, second.length + second.k, first.length + stop_gap - 1])

        def trials(row: Ints, length: Ints) -> _Trials:
            change = length - first.length[row]
            inset = np.maximum(-change, 0)  # a shorter witness starts that much later, to keep the first's stop
            return _Trials(
                pair=pairs[row],
                length=length,
                start=first.start[row] + inset,
                gap=np.minimum(start_gap[row] - inset, stop_gap[row] - inset - change),
                skip_first=(first.k[row] - np.abs(change)) // 2,  # a skipped base moves both the start and the stop
                skip_last=(second.k[row] - np.abs(length - second.length[row])) // 2,
            )

        # Between distant deletions every shift passes one word, which leaves few lengths to try.
        distant = start_gap >= first.k + second.k + WORD
        far = np.flatnonzero(distant)
        for batch in batches(first.k[far] + 1, 8 * _TRIALS):
            rows = far[batch]
            row, length = repeat_lags(genome, first.start[rows] + first.k[rows], first.length[rows], first.k[rows])
            row = rows[row]
            allowed = (length >= shortest[row]) & (length <= longest[row])
            yield trials(row[allowed], length[allowed])

        near = np.flatnonzero(~distant)
        counts = np.maximum(longest[near] - shortest[near] + 1, 0)
        for batch in batches(counts, _TRIALS):
            row, length = expand(shortest[near[batch]], counts[batch])
            yield trials(near[batch][row], length)


def _longest_shift(genome: Genome, trials: _Trials) -> Ints:
    """The longest run of matches in each trial that leaves out no more than may be skipped at either end."""
    shift = np.full(len(trials.gap), NOT_SIMILAR)
    core = trials.core

    rows = np.flatnonzero(core > 0)  # the run must cover the trial's core: extend that both ways
    some = trials.only(rows)
    at = some.start + some.skip_first
    forward = extension(genome, at, some.length, some.gap - some.skip_first)
    covered = np.flatnonzero(forward >= core[rows])
    backward = extension(genome, at[covered], some.length[covered], some.skip_first[covered], left=True)
    shift[rows[covered]] = forward[covered] + backward

    short = np.flatnonzero(core <= 0)  # any run may do: scan the trial
    for width, members in size_classes(trials.gap[short], WORD):
        for batch in batches(np.full(len(members), width), 128 * _TRIALS):
            rows = short[members[batch]]
            shift[rows] = _scan(genome, trials.only(rows))
    return shift


def _scan(genome: Genome, trials: _Trials) -> NDArray[np.int16]:
    """`_longest_shift` for trials without a core: one base of all of them at a time."""
    width = int(trials.gap.max())
    same = agree(genome.windows(trials.start, width), genome.windows(trials.start + trials.length, width))
    gap, skip_first = trials.gap.astype(np.int16), trials.skip_first.astype(np.int16)
    earliest_end = (trials.gap - trials.skip_last).astype(np.int16)
    run, best = np.zeros((2, len(gap)), np.int16)
    for end, column in enumerate(np.ascontiguousarray(same[:, :width].T), 1):
        run = (run + 1) * column
        feasible = (gap >= end) & (earliest_end <= end) & (run + skip_first >= end)
        np.maximum(best, run * feasible, out=best)
    return best


class _BaseBits(NamedTuple):
    """Short sequences in three numbers each. Bit i tells whether base i is known, and by the two others which it is."""

    is_known: Words
    low: Words
    high: Words

    def seen_from(self, rows: Ints, offset: Ints) -> "_BaseBits":
        bases_dropped = offset.astype(np.uint64)
        return _BaseBits(*(bits[rows] >> bases_dropped for bits in self))

    def agree_with(self, other: "_BaseBits") -> Words:
        differs = (self.low ^ other.low) | (self.high ^ other.high)
        agrees: Words = self.is_known & other.is_known & ~differs
        return agrees


def _base_bits(genome: Genome, at: Ints) -> _BaseBits:
    """The bases from each locus on. In ASCII, A, C, G and T differ in the bits of 2 and 4."""
    bases = np.zeros((len(at), 64), np.uint8)
    bases[:, :_BITS] = genome.windows(at, _BITS)[:, :_BITS]
    planes = agree(bases, bases), bases & 2, bases & 4
    return _BaseBits(*(np.packbits(bits, bitorder="little").view("<u8") for bits in planes))


def _longest_run(matches: Words, trials: _Trials) -> Ints:
    """The same as `_longest_shift`, from a bit for each base of a trial that matches."""
    earliest_end = trials.gap - trials.skip_last
    shift = np.where(earliest_end <= trials.skip_first, 0, NOT_SIMILAR)
    may_start = (np.uint64(2) << trials.skip_first.clip(max=_BITS).astype(np.uint64)) - _ONE
    rows = np.arange(len(matches))
    run_starts, run_length = matches, 1  # the bits at which a run of that length starts
    while len(left := np.flatnonzero(run_starts & may_start)):
        rows, run_starts, may_start, earliest_end = rows[left], run_starts[left], may_start[left], earliest_end[left]
        earliest_start = (earliest_end - run_length).clip(min=0).astype(np.uint64)
        shift[rows[(run_starts & may_start) >> earliest_start != 0]] = run_length
        run_starts = run_starts & (run_starts >> _ONE)
        run_length += 1
    return shift
