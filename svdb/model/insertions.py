"""Insertions: how far one slides, and whether two make nearly the same haplotype.

Put X at p and Y at q, with p <= q. Between p and q the haplotypes read X + S[p:q] and S[p:q] + Y, and
elsewhere they are equal. Their edit distance takes in both the slide and any sequencing errors. Moving an
insertion by one base changes that distance by at most 2, and their longest common subsequence by at most 1,
which lets a search over the corrected positions rule out whole blocks of them at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from rapidfuzz.distance import LCSseq, Levenshtein

from svdb.model.arrays import Bools, Ints, batches, group
from svdb.model.criteria import Verdict, Window
from svdb.model.edits import edit_distances, moves_needed
from svdb.model.genome import Genome, loci
from svdb.model.shifts import extension
from svdb.model.similarity import Spans

_NEVER = np.iinfo(np.int64).max
_SHIFT_BITS = 32  # a witness is ranked by its correction, and below that by its shift
_BATCH_BASES = 1 << 23


def insertion_shifts(genome: Genome, at: Ints, inserted: Genome, number: Ints) -> tuple[Ints, Ints]:
    """How far each insertion slides to the left and to the right, rotating its sequence, which is a contig of
    `inserted`.
    """
    length = inserted.lengths[number]
    begin = loci(number, np.zeros_like(number))
    left = extension(genome, at, begin + length - at, left=True, other=inserted)
    right = extension(genome, at, begin - at, other=inserted)
    # Past one whole copy, it slides on as far as the reference repeats itself.
    whole = np.flatnonzero(left == length)
    left[whole] += extension(genome, at[whole] - length[whole], length[whole], left=True)
    whole = np.flatnonzero(right == length)
    right[whole] += extension(genome, at[whole], length[whole])
    return left, right


@dataclass(frozen=True)
class Insertions:
    """Similarity of insertions. The variants' lengths are those of the inserted sequences, or 0 if unknown.

    `sequences` has b"" where one is not known. Without a genome, two sequences are compared as they are.
    """

    genome: Genome | None
    sequences: Sequence[bytes]
    divergence: float

    def allowed(self, length: Ints) -> Ints:
        """The edits that the longer of two insertions allows."""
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
        far, allowed = variants.k + shift, self.allowed(self._longest(variants))
        if self.genome is not None:
            known, facing = np.flatnonzero(self._known), replace(variants, start=strand * variants.start)
            for step in self.genome.sweep(variants.start[known]):
                rows = known[step]
                for batch in batches(variants.length[rows], _BATCH_BASES):
                    some = rows[batch]
                    far[some] = np.maximum(far[some], _reach(self.genome, facing[some], allowed[some]))
        return far

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        a, b = variants[first], variants[second]
        allowed = self.allowed(np.maximum(a.length, b.length))
        alike = np.abs(a.length - b.length) <= allowed
        # Without both sequences: position and length, after the exact slide of one that has its sequence
        gap = b.start - a.start
        shift = np.minimum(gap, np.maximum(a.right, b.left))
        best = np.where(alike & (gap - shift <= a.k + b.k), (gap - shift << _SHIFT_BITS) + shift, _NEVER)

        spelled = self._known[first] & self._known[second]
        best[spelled] = _NEVER
        rows = np.flatnonzero(spelled & alike & ((gap <= a.k + b.k) | (self.genome is not None)))
        for batch in batches((a.length + gap + a.k + b.k)[rows], _BATCH_BASES):
            some = rows[batch]
            texts = [[self.sequences[row] for row in side[some].tolist()] for side in (first, second)]
            best[some] = _Search(self.genome, a[some], b[some], texts[0], texts[1], allowed[some]).run(measure)
        if not measure:
            return Verdict(best != _NEVER)
        return Verdict(best != _NEVER, best >> _SHIFT_BITS, best & ((1 << _SHIFT_BITS) - 1))

    def edits(self, variants: Spans) -> int:
        """The distance of the first two insertions' haplotypes: at the given positions or, if less, at a shared one."""
        a, b = variants[0:1], variants[1:2]
        search = _Search(self.genome, a, b, self.sequences[0:1], self.sequences[1:2], 0 * a.length)
        gap, zero = b.start - a.start, np.zeros(1, np.int64)
        moves = [zero] * (self.genome is not None) + [gap] * bool(gap[0] <= a.k[0] + b.k[0] or self.genome is None)
        tried = (search.haplotypes(zero, move, zero) for move in moves)
        return min(int(edit_distances(Levenshtein.distance, *texts, a.length + b.length)[0]) for texts in tried)

    @cached_property
    def _known(self) -> Bools:
        return np.fromiter(map(bool, self.sequences), bool, len(self.sequences))


def _reach(genome: Genome, insertions: Spans, allowed: Ints) -> Ints:
    """A bound on how far right of its start an insertion can meet a similar one.

    Between the two, the reference must repeat itself at the insertion's length: a stretch and the one that
    far on have a common subsequence that lacks no more bases than the allowed edits.
    """
    # Rounding the place and the length lets the reports of one insertion share a test, for a few more edits.
    grid = 1 << np.log2(np.maximum(allowed // 6, 1)).astype(np.int64)
    anchor, lag = -(-(insertions.start + insertions.k) // grid) * grid, (insertions.length + grid // 2) // grid * grid
    test, example = group(anchor - anchor.min(), lag)
    most = np.zeros(len(example), np.int64)
    np.maximum.at(most, test, allowed + np.abs(lag - insertions.length))
    anchor, lag, span = anchor[example], lag[example], 3 * most + 48  # unrelated stretches lack a third of their bases
    rows = np.arange(len(span))
    while len(rows):
        texts = list(zip(genome.texts(anchor[rows], (span + lag)[rows]), lag[rows].tolist(), strict=True))
        here, on = [text[:-by] for text, by in texts], [text[by:] for text, by in texts]
        rows = rows[edit_distances(LCSseq.distance, here, on, most[rows]) <= most[rows]]
        span[rows] *= 2
    ahead: Ints = (anchor + span)[test] - insertions.start + insertions.length + allowed
    return ahead


class _Search:
    """Branch and bound over the corrections (i, j) of the two positions, for many pairs at once."""

    def __init__(
        self, genome: Genome | None, a: Spans, b: Spans, first: Sequence[bytes], second: Sequence[bytes], allowed: Ints
    ) -> None:
        self._a, self._b, self._first, self._second, self._allowed = a, b, first, second, allowed
        self._gap = b.start - a.start
        self._origin = np.minimum(a.start - a.k, b.start - b.k)
        self._slides = genome is not None
        size = np.maximum(a.start + a.k, b.start + b.k) - self._origin
        self._around = [b""] * len(first) if genome is None else genome.texts(self._origin, size)

    def haplotypes(self, pair: Ints, i: Ints, j: Ints) -> tuple[list[bytes], list[bytes]]:
        """Where they may differ, with the first insertion moved by i, and the second by j."""
        p, q = self._a.start[pair] + i - self._origin[pair], self._b.start[pair] + j - self._origin[pair]
        ones, others = [], []
        for row, here, there in zip(pair.tolist(), p.tolist(), q.tolist(), strict=True):
            x, y, around = self._first[row], self._second[row], self._around[row]
            ones.append(x + around[here:there] if here <= there else around[there:here] + x)
            others.append(around[here:there] + y if here <= there else y + around[there:here])
        return ones, others

    def _needed(self, pair: Ints, i: Ints, j: Ints, radius: Ints) -> Ints:
        needed = np.zeros(len(pair), np.int64)
        for batch in batches(self._a.length[pair] + np.abs(self._gap[pair] + j - i), _BATCH_BASES):
            some = pair[batch]
            change = np.abs(self._a.length[some] - self._b.length[some])
            texts = self.haplotypes(some, i[batch], j[batch])
            needed[batch] = moves_needed(*texts, change, self._allowed[some], radius[batch])
        return needed

    def run(self, measure: bool) -> Ints:
        """For each pair, its best witness if `measure` is set and else any, or _NEVER."""
        a, b, gap = self._a, self._b, self._gap
        best = np.full(len(gap), _NEVER)
        best[(gap == 0) & np.array([x == y for x, y in zip(self._first, self._second, strict=True)], bool)] = 0

        def attempt(pair: Ints, i: Ints, j: Ints, radius: Ints) -> Ints:
            needed = self._needed(pair, i, j, radius)
            rank = (np.abs(i) + np.abs(j) << _SHIFT_BITS) + np.abs(gap[pair] + j - i)
            np.minimum.at(best, pair[needed == 0], rank[needed == 0])
            return needed

        def closer(pair: Ints, steps: Ints, radius: Ints | None = None) -> Ints:
            i, j = np.minimum(steps, a.k[pair]), np.minimum(a.k[pair] - steps, 0)
            return attempt(pair, i, j, np.zeros_like(pair) if radius is None else radius)

        # Most pairs are settled as they are given, or by moving them toward each other just as far as they need.
        total, least = a.k + b.k, np.zeros(len(gap), np.int64)  # `least` bounds the correction from below
        pair = np.flatnonzero((best == _NEVER) & self._slides)
        least[pair] = closer(pair, least[pair], total[pair])
        pair = np.flatnonzero((best == _NEVER) & (gap <= total) & (least <= gap))
        closer(pair, gap[pair])
        if not self._slides:
            return best
        if measure:
            pair = np.flatnonzero((least > 0) & (least < np.minimum(gap, total + 1)))
            closer(pair, least[pair])

        pair = np.flatnonzero((least <= total) & (best > (least << _SHIFT_BITS) + np.maximum(gap - least, 0)))
        low, high = np.stack([-a.k, -b.k])[:, pair], np.stack([a.k, b.k])[:, pair]
        while True:
            cost = np.maximum(np.maximum(low, -high), 0).sum(axis=0)
            shift = np.maximum(np.maximum(gap[pair] + low[1] - high[0], low[0] - high[1] - gap[pair]), 0)
            open_ = (cost << _SHIFT_BITS) + shift < best[pair] if measure else best[pair] == _NEVER
            open_ &= np.maximum(-low, high).sum(axis=0) >= least[pair]
            pair, low, high = pair[open_], low[:, open_], high[:, open_]
            if not len(pair):
                return best
            middle = (low + high) >> 1
            radius = (high - middle).sum(axis=0)
            split = (attempt(pair, middle[0], middle[1], radius) <= radius) & (radius > 0)
            pair, low, middle, high = pair[split], low[:, split], middle[:, split], high[:, split]
            longer = np.arange(2)[:, None] == (high - low).argmax(axis=0)
            pair = np.tile(pair, 2)
            low, high = (
                np.hstack([low, np.where(longer, middle + 1, low)]),
                np.hstack([np.where(longer, middle, high), high]),
            )
