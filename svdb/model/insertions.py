"""Insertions: how far one slides, and whether two make nearly the same haplotype.

Put X at p and Y at q, with p <= q. Between p and q the haplotypes read X + S[p:q] and S[p:q] + Y, and
elsewhere they are equal. Their edit distance takes in both the slide and any sequencing errors. Moving an
insertion by one base changes that distance by at most 2, which lets a search over the corrected positions
rule out whole blocks of them at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from svdb.model.arrays import Ints, batches, size_classes
from svdb.model.criteria import Verdict, Window
from svdb.model.genome import Genome, loci
from svdb.model.shifts import extension
from svdb.model.similarity import Spans

_NEVER = np.iinfo(np.int64).max
_SHIFT_BITS = 32  # a witness is ranked by its correction, and below that by its shift
_BATCH_BASES = 1 << 23


def insertion_shifts(genome: Genome, at: Ints, inserted: Genome, number: Ints) -> tuple[Ints, Ints]:
    """How far each insertion slides to the left and to the right, rotating its sequence, which is a contig of `inserted`."""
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


def edit_distances(first: Sequence[bytes], second: Sequence[bytes], most: Ints) -> Ints:
    """The distance of each pair, or some number above `most` where it is more. N equals nothing."""
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cpdist

    found = np.zeros(len(most), np.int64)
    for cutoff, rows in size_classes(most, 32):
        cutoff = min(cutoff, int(most[rows].max()))
        some = rows.tolist()
        texts = [first[row] for row in some], [second[row].replace(b"N", b"n") for row in some]
        found[rows] = cpdist(*texts, scorer=Levenshtein.distance, score_cutoff=cutoff, dtype=np.int64)
    return found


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

    def window(self, variants: Spans) -> Window:
        longest = np.ceil(variants.length / (1 - self.divergence)).astype(np.int64)
        ahead = variants.k + variants.right
        if self.genome is not None:
            known = np.flatnonzero(self._known())
            for step in self.genome.sweep(variants.start[known]):
                rows = known[step]
                for batch in batches(variants.length[rows], _BATCH_BASES):
                    some = rows[batch]
                    ahead[some] = np.maximum(
                        ahead[some], _reach(self.genome, variants[some], self.allowed(longest[some]))
                    )
        return Window(ahead, variants.length - self.allowed(variants.length), longest, variants.k, variants.left)

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        a, b = variants[first], variants[second]
        allowed = self.allowed(np.maximum(a.length, b.length))
        alike = np.abs(a.length - b.length) <= allowed
        # Without both sequences: position and length, after the exact slide of one that has its sequence
        gap = b.start - a.start
        shift = np.minimum(gap, np.maximum(a.right, b.left))
        best = np.where(alike & (gap - shift <= a.k + b.k), (gap - shift << _SHIFT_BITS) + shift, _NEVER)

        spelled = np.array(
            [
                bool(self.sequences[i] and self.sequences[j])
                for i, j in zip(first.tolist(), second.tolist(), strict=True)
            ],
            bool,
        )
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
        search = _Search(self.genome, a, b, self.sequences[0:1], self.sequences[1:2], a.length + b.length)
        gap, zero = b.start - a.start, np.zeros(1, np.int64)
        moves = [zero] * (self.genome is not None) + [gap] * bool(gap[0] <= a.k[0] + b.k[0] or self.genome is None)
        return min(int(search.distances(zero, move, zero, a.length + b.length)[0]) for move in moves)

    def _known(self) -> list[bool]:
        return [bool(sequence) for sequence in self.sequences]


def _reach(genome: Genome, insertions: Spans, allowed: Ints) -> Ints:
    """A bound on how far right of its start an insertion can meet a similar one.

    Between the two, the reference must repeat itself at the insertion's length, within twice the allowed edits.
    """
    anchor, span = insertions.start + insertions.k, 5 * allowed + 16
    rows = np.arange(len(span))
    while len(rows):
        here, on = (genome.texts(at[rows], span[rows]) for at in (anchor, anchor + insertions.length))
        rows = rows[edit_distances(here, on, 2 * allowed[rows]) <= 2 * allowed[rows]]
        span[rows] *= 2
    return insertions.k + insertions.length + span + allowed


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

    def distances(self, pair: Ints, i: Ints, j: Ints, most: Ints) -> Ints:
        """The distance of the haplotypes with the first insertion moved by i, and the second by j."""
        p, q = self._a.start[pair] + i - self._origin[pair], self._b.start[pair] + j - self._origin[pair]
        found = np.empty(len(pair), np.int64)
        for batch in batches(self._a.length[pair] + np.abs(q - p), _BATCH_BASES):
            ones, others = [], []
            for row, here, there in zip(pair[batch].tolist(), p[batch].tolist(), q[batch].tolist(), strict=True):
                x, y, around = self._first[row], self._second[row], self._around[row]
                ones.append(x + around[here:there] if here <= there else around[there:here] + x)
                others.append(around[here:there] + y if here <= there else y + around[there:here])
            found[batch] = edit_distances(ones, others, most[batch])
        return found

    def run(self, measure: bool) -> Ints:
        """For each pair, its best witness if `measure` is set and else any, or _NEVER."""
        a, b, gap, allowed = self._a, self._b, self._gap, self._allowed
        best = np.full(len(gap), _NEVER)
        best[(gap == 0) & np.array([x == y for x, y in zip(self._first, self._second, strict=True)], bool)] = 0

        def attempt(pair: Ints, i: Ints, j: Ints, slack: Ints | int = 0) -> Ints:
            excess: Ints = self.distances(pair, i, j, allowed[pair] + slack) - allowed[pair]
            rank = (np.abs(i) + np.abs(j) << _SHIFT_BITS) + np.abs(gap[pair] + j - i)
            np.minimum.at(best, pair[excess <= 0], rank[excess <= 0])
            return excess

        # Most pairs are settled as they are given, or at a shared position.
        pair = np.flatnonzero((best == _NEVER) & self._slides)
        attempt(pair, 0 * pair, 0 * pair)
        pair = np.flatnonzero((best == _NEVER) & (gap <= a.k + b.k))
        attempt(pair, np.minimum(gap, a.k)[pair], (np.minimum(gap, a.k) - gap)[pair])
        if not self._slides:
            return best

        pair = np.arange(len(gap))
        low, high = np.stack([-a.k, -b.k]), np.stack([a.k, b.k])
        while True:
            cost = np.maximum(np.maximum(low, -high), 0).sum(axis=0)
            shift = np.maximum(np.maximum(gap[pair] + low[1] - high[0], low[0] - high[1] - gap[pair]), 0)
            open_ = (cost << _SHIFT_BITS) + shift < best[pair] if measure else best[pair] == _NEVER
            pair, low, high = pair[open_], low[:, open_], high[:, open_]
            if not len(pair):
                return best
            middle = (low + high) >> 1
            slack = 2 * (high - middle).sum(axis=0)
            split = (attempt(pair, middle[0], middle[1], slack) <= slack) & (slack > 0)
            pair, low, middle, high = pair[split], low[:, split], middle[:, split], high[:, split]
            longer = np.arange(2)[:, None] == (high - low).argmax(axis=0)
            pair = np.tile(pair, 2)
            low, high = (
                np.hstack([low, np.where(longer, middle + 1, low)]),
                np.hstack([np.where(longer, middle, high), high]),
            )
