"""Insertions: how far one shifts, and whether two make nearly the same haplotype.

Put X at p and Y at q, with p <= q. Between p and q the haplotypes read X + S[p:q] and S[p:q] + Y, and
elsewhere they are equal. Their edit distance takes in both the shift and any sequencing errors. Moving an
insertion by one base changes that distance by at most 2, and their longest common subsequence by at most 1,
which lets a search over the corrected positions rule out whole blocks of them at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import LCSseq, Levenshtein

from svdb.model.arrays import Bools, Ints, batches, group
from svdb.model.criteria import Verdict, Window
from svdb.model.edits import edit_distances, moves_needed, picked
from svdb.model.genome import Genome, loci
from svdb.model.shifts import extension
from svdb.model.similarity import Spans

_NO_WITNESS = np.iinfo(np.int64).max
_SHIFT_BITS = 32
_BATCH_BASES = 1 << 23


def _witness_rank(correction: Ints, shift: Ints) -> Ints:
    """One number that orders witnesses by their correction, and then by their shift. The least is the best.

    >>> _correction_and_shift(_witness_rank(np.array([3, 2, 2]), np.array([0, 9, 7])).min(keepdims=True))
    (array([2]), array([7]))
    """
    return (correction << _SHIFT_BITS) + shift


def _correction_and_shift(rank: Ints) -> tuple[Ints, Ints]:
    return rank >> _SHIFT_BITS, rank & ((1 << _SHIFT_BITS) - 1)


def insertion_shifts(genome: Genome, at: Ints, inserted: Genome, number: Ints) -> tuple[Ints, Ints]:
    """How far each insertion shifts to the left and to the right. Its sequence is contig `number` of `inserted`.

    The sequence rotates as it shifts. So CA, put in after GCA, could lie anywhere in the repeat:

    >>> first = np.array([0])
    >>> insertion_shifts(Genome.of("GCACACT"), loci(first, np.array([3])), Genome.of("CA"), first)
    (array([2]), array([3]))
    """
    length = inserted.lengths[number]
    begin = loci(number, np.zeros_like(number))
    left = extension(genome, at, begin + length - at, left=True, other=inserted)
    right = extension(genome, at, begin - at, other=inserted)
    # Past one whole copy, it shifts on as far as the reference repeats itself.
    whole = np.flatnonzero(left == length)
    left[whole] += extension(genome, at[whole] - length[whole], length[whole], left=True)
    whole = np.flatnonzero(right == length)
    right[whole] += extension(genome, at[whole], length[whole])
    return left, right


@dataclass(frozen=True)
class Insertions:
    """Similarity of insertions. The variants' lengths are those of the inserted sequences, or 0 if unknown.

    `sequences` has b"" where one is not known. Without a genome, two sequences are compared as they are.

    CA at 1 and AC at 4 make the same haplotype, with no correction and a shift of 3:

    >>> rule = Insertions(Genome.of("GCACACT"), [b"CA", b"AC"], divergence=0)
    >>> rule.judge(Spans.of((1, 3), (4, 6)), np.array([0]), np.array([1]), measure=True)
    Verdict(matches=array([ True]), k_min=array([0]), min_shift=array([3]))
    """

    genome: Genome | None
    sequences: Sequence[bytes]
    divergence: float

    def allowed(self, length: Ints) -> Ints:
        """The edits that the longer of two insertions allows.

        >>> Insertions(None, [], divergence=0.2).allowed(np.array([99, 100])).tolist()
        [19, 20]
        """
        share = Fraction(self.divergence).limit_denominator(10**6)
        return length * share.numerator // share.denominator

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        shortest = variants.length - self.allowed(variants.length)
        ahead = self._reach(variants, 1, variants.right) if ahead is None else ahead
        return Window(ahead, shortest, self._longest(variants), variants.k, variants.left)

    def behind(self, variants: Spans) -> Ints:
        return self._reach(variants, -1, variants.left)

    def _longest(self, variants: Spans) -> Ints:
        return np.ceil(variants.length / (1 - self.divergence)).astype(np.int64)

    def _reach(self, variants: Spans, strand: int, shift: Ints) -> Ints:
        """A shift to the left is a shift to the right on the reverse strand."""
        far = variants.k + shift
        if self.genome is None:
            return far
        allowed = self.allowed(self._longest(variants))
        on_strand = replace(variants, start=strand * variants.start)
        with_sequence = np.flatnonzero(self._has_sequence)
        for step in self.genome.sweep(variants.start[with_sequence]):
            for batch in batches(variants.length[with_sequence[step]], _BATCH_BASES):
                rows = with_sequence[step][batch]
                far[rows] = np.maximum(far[rows], _reach_in_repeats(self.genome, on_strand[rows], allowed[rows]))
        return far

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        a, b = variants[first], variants[second]
        gap, both_k = b.start - a.start, a.k + b.k
        allowed = self.allowed(np.maximum(a.length, b.length))
        lengths_agree = np.abs(a.length - b.length) <= allowed
        have_sequences = self._has_sequence[first] & self._has_sequence[second]

        # Without both sequences: position and length, after the exact shift of one that has its sequence
        shift = np.minimum(gap, np.maximum(a.right, b.left))
        match_by_place = ~have_sequences & lengths_agree & (gap - shift <= both_k)
        best = np.where(match_by_place, _witness_rank(gap - shift, shift), _NO_WITNESS)

        may_meet = (gap <= both_k) | (self.genome is not None)
        compared = np.flatnonzero(have_sequences & lengths_agree & may_meet)
        for batch in batches((a.length + gap + both_k)[compared], _BATCH_BASES):
            rows = compared[batch]
            sequences = picked(self.sequences, first[rows]), picked(self.sequences, second[rows])
            best[rows] = _WitnessSearch(self.genome, a[rows], b[rows], *sequences, allowed[rows]).run(measure)
        if not measure:
            return Verdict(best != _NO_WITNESS)
        return Verdict(best != _NO_WITNESS, *_correction_and_shift(best))

    def edits(self, variants: Spans) -> int:
        """The distance of the first two insertions' haplotypes: at the given positions or, if less, at a shared one."""
        a, b = variants[0:1], variants[1:2]
        gap, zero = b.start - a.start, np.zeros(1, np.int64)
        search = _WitnessSearch(self.genome, a, b, self.sequences[0:1], self.sequences[1:2], allowed=zero)
        moves = []
        if self.genome is not None:
            moves.append(zero)
        if self.genome is None or gap[0] <= a.k[0] + b.k[0]:
            moves.append(gap)
        tried = (search.haplotypes(zero, move, zero) for move in moves)
        return min(int(edit_distances(Levenshtein.distance, *texts, a.length + b.length)[0]) for texts in tried)

    @cached_property
    def _has_sequence(self) -> Bools:
        return np.fromiter(map(bool, self.sequences), bool, len(self.sequences))


def _reach_in_repeats(genome: Genome, insertions: Spans, allowed: Ints) -> Ints:
    """A bound on how far right of its start an insertion can meet a similar one.

    Between the two, the reference must repeat itself at the insertion's length: a stretch and the one that
    far on have a common subsequence that lacks no more bases than the allowed edits.
    """
    # Rounding the place and the length lets the reports of one insertion share a test, for a few more edits.
    grid = 1 << np.log2(np.maximum(allowed // 6, 1)).astype(np.int64)
    anchor = (insertions.start + insertions.k + grid - 1) // grid * grid
    lag = (insertions.length + grid // 2) // grid * grid
    test, example = group(anchor - anchor.min(), lag)
    most_edits = np.zeros(len(example), np.int64)
    np.maximum.at(most_edits, test, allowed + np.abs(lag - insertions.length))
    anchor, lag = anchor[example], lag[example]

    span = 3 * most_edits + 48  # unrelated stretches lack a third of their bases
    repeating = np.arange(len(span))
    while len(repeating):  # each span is doubled until the repeat has surely ended
        texts = genome.texts(anchor[repeating], (span + lag)[repeating])
        lags = lag[repeating].tolist()
        here = [text[:-by] for text, by in zip(texts, lags, strict=True)]
        further_on = [text[by:] for text, by in zip(texts, lags, strict=True)]
        lacking = edit_distances(LCSseq.distance, here, further_on, most_edits[repeating])
        repeating = repeating[lacking <= most_edits[repeating]]
        span[repeating] *= 2
    ahead: Ints = (anchor + span)[test] - insertions.start + insertions.length + allowed
    return ahead


class _Boxes(NamedTuple):
    """Ranges of moves that are still to be searched. Row 0 is the first insertion's move, and row 1 the second's."""

    pair: Ints
    low: Ints
    high: Ints

    def only(self, chosen: Bools) -> "_Boxes":
        return _Boxes(self.pair[chosen], self.low[:, chosen], self.high[:, chosen])

    @property
    def middle(self) -> Ints:
        return (self.low + self.high) // 2

    def halved(self) -> "_Boxes":
        """Each box cut across its longer side."""
        is_longer_side = np.arange(2)[:, None] == (self.high - self.low).argmax(axis=0)
        lower_high = np.where(is_longer_side, self.middle, self.high)
        upper_low = np.where(is_longer_side, self.middle + 1, self.low)
        return _Boxes(np.tile(self.pair, 2), np.hstack([self.low, upper_low]), np.hstack([lower_high, self.high]))


class _WitnessSearch:
    """Branch and bound over the moves of two insertions, each within its k, for many pairs at once."""

    def __init__(
        self, genome: Genome | None, a: Spans, b: Spans, first: Sequence[bytes], second: Sequence[bytes], allowed: Ints
    ) -> None:
        self._a, self._b = a, b
        self._first, self._second = first, second
        self._allowed = allowed
        self._gap = b.start - a.start
        self._best = np.full(len(first), _NO_WITNESS)
        self._has_genome = genome is not None
        self._origin = np.minimum(a.start - a.k, b.start - b.k)  # of the reference around each pair
        size = np.maximum(a.start + a.k, b.start + b.k) - self._origin
        self._around = [b""] * len(first) if genome is None else genome.texts(self._origin, size)

    def haplotypes(self, pair: Ints, first_move: Ints, second_move: Ints) -> tuple[list[bytes], list[bytes]]:
        """The stretch in which the two haplotypes may differ, after the moves."""
        first_at = self._a.start[pair] + first_move - self._origin[pair]
        second_at = self._b.start[pair] + second_move - self._origin[pair]
        ones, others = [], []
        for row, here, there in zip(pair.tolist(), first_at.tolist(), second_at.tolist(), strict=True):
            if here <= there:
                between = self._around[row][here:there]
                ones.append(self._first[row] + between)
                others.append(between + self._second[row])
            else:
                between = self._around[row][there:here]
                ones.append(between + self._first[row])
                others.append(self._second[row] + between)
        return ones, others

    def run(self, measure: bool) -> Ints:
        """For each pair, the rank of its best witness if `measure` is set and else of any, or _NO_WITNESS."""
        gap, best, both_k = self._gap, self._best, self._a.k + self._b.k
        are_equal = np.array([x == y for x, y in zip(self._first, self._second, strict=True)], bool)
        best[(gap == 0) & are_equal] = 0

        # Most pairs are settled as they are given, or by moving them toward each other just as far as they need.
        least_correction = np.zeros(len(gap), np.int64)
        if self._has_genome:
            pair = np.flatnonzero(best == _NO_WITNESS)
            least_correction[pair] = self._try_closer(pair, steps=np.zeros_like(pair), radius=both_k[pair])
        pair = np.flatnonzero((best == _NO_WITNESS) & (gap <= both_k) & (least_correction <= gap))
        self._try_closer(pair, steps=gap[pair], radius=np.zeros_like(pair))
        if not self._has_genome:
            return best
        if measure:
            pair = np.flatnonzero((least_correction > 0) & (least_correction < np.minimum(gap, both_k + 1)))
            self._try_closer(pair, steps=least_correction[pair], radius=np.zeros_like(pair))

        best_possible = _witness_rank(least_correction, np.maximum(gap - least_correction, 0))
        pair = np.flatnonzero((least_correction <= both_k) & (best > best_possible))
        self._search_boxes(pair, least_correction, measure)
        return best

    def _search_boxes(self, pair: Ints, least_correction: Ints, measure: bool) -> None:
        """Try the middle of each box. Halve the box unless that shows that nothing in it can match."""
        k = np.stack([self._a.k, self._b.k])[:, pair]
        boxes = _Boxes(pair, -k, k)
        while True:
            if measure:
                is_promising = self._best_rank_in(boxes) < self._best[boxes.pair]
            else:
                is_promising = self._best[boxes.pair] == _NO_WITNESS
            largest_correction = np.maximum(-boxes.low, boxes.high).sum(axis=0)
            boxes = boxes.only(is_promising & (largest_correction >= least_correction[boxes.pair]))
            if not len(boxes.pair):
                return
            middle = boxes.middle
            radius = (boxes.high - middle).sum(axis=0)
            needed = self._try(boxes.pair, middle[0], middle[1], radius)
            boxes = boxes.only((needed <= radius) & (radius > 0)).halved()

    def _best_rank_in(self, boxes: _Boxes) -> Ints:
        """No witness in a box ranks better than this."""
        pair, low, high = boxes
        correction = np.maximum(low, -high).clip(min=0).sum(axis=0)
        smallest_gap = self._gap[pair] + low[1] - high[0]
        largest_gap = self._gap[pair] + high[1] - low[0]
        return _witness_rank(correction, np.maximum(smallest_gap, -largest_gap).clip(min=0))

    def _try_closer(self, pair: Ints, steps: Ints, radius: Ints) -> Ints:
        """Move the two toward each other: the first as far as its k allows, and the second for the rest."""
        first_move = np.minimum(steps, self._a.k[pair])
        return self._try(pair, first_move, first_move - steps, radius)

    def _try(self, pair: Ints, first_move: Ints, second_move: Ints, radius: Ints) -> Ints:
        """Note the moves that are witnesses. Returns `moves_needed`, which is 0 for those."""
        shift = np.abs(self._gap[pair] + second_move - first_move)
        needed = np.zeros(len(pair), np.int64)
        for batch in batches(self._a.length[pair] + shift, _BATCH_BASES):
            rows = pair[batch]
            change = np.abs(self._a.length[rows] - self._b.length[rows])
            texts = self.haplotypes(rows, first_move[batch], second_move[batch])
            needed[batch] = moves_needed(*texts, change, self._allowed[rows], radius[batch])
        rank = _witness_rank(np.abs(first_move) + np.abs(second_move), shift)
        np.minimum.at(self._best, pair[needed == 0], rank[needed == 0])
        return needed
