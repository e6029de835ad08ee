"""The criterion `adaptive`, for real calls. docs/model.md states it, and gives the reasons for its constants.

A variant's k here is LEAST_K, plus the breakpoint uncertainty that its record states.
Every test is symmetric in the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from svdb.model.arrays import Bools, Ints, batches
from svdb.model.criteria import Verdict, Window
from svdb.model.edits import are_within, picked
from svdb.model.genome import Genome
from svdb.model.similarity import Spans

LEAST_K = 25
UNSTATED_UNCERTAINTY = 200  # of a record that is IMPRECISE and has no intervals
NEAR, FAR = 200, 1_000  # bases, beyond the exact shifts
_TENTHS = 3  # by which two lengths, and two inserted sequences, may differ
_PARTS = 5  # two stretches may be off by one part in so many: in their breakpoints, or in the repeat between them
_BATCH_BASES = 1 << 23


class Ground(IntEnum):
    """The part of the rule that decides a pair. Those from PLACE on are matches."""

    LENGTHS = 0
    TOO_FAR = 1
    HAPLOTYPES_DIFFER = 2
    PLACE = 3
    HAPLOTYPES_AGREE = 4


def stated_uncertainty(a: Spans, b: Spans) -> Ints:
    """The breakpoint uncertainty of two records together."""
    return a.k + b.k - 2 * LEAST_K


def lengths_agree(one: Ints, other: Ints, uncertainty: Ints) -> Bools:
    """Lengths agree if the shorter is at least 70% of the longer.

    >>> lengths_agree(np.array([70, 69]), np.array([100, 100]), uncertainty=np.array([0, 0])).tolist()
    [True, False]

    The records' breakpoint uncertainty is added to the shorter. But it must still be half of the longer by itself.

    >>> lengths_agree(np.array([50, 49]), np.array([100, 100]), uncertainty=np.array([200, 200])).tolist()
    [True, False]
    """
    shorter, longer = np.minimum(one, other), np.maximum(one, other)
    return (10 * (shorter + uncertainty) >= (10 - _TENTHS) * longer) & (2 * shorter >= longer)


def unlikeness(a: Spans, b: Spans) -> Ints:
    """Ranks matches. In a repeat the length tells alleles apart, and the place hardly does.

    So 100 bases between the starts count as much as 10 between the lengths:

    >>> unlikeness(Spans.of((0, 300), (0, 300)), Spans.of((100, 400), (0, 310))).tolist()
    [10, 10]
    """
    result: Ints = np.abs(a.length - b.length) + np.abs(b.start - a.start) // 10
    return result


def _allowed_edits(edits: Ints, length_change: Ints, apart: Ints) -> Ints:
    """Near each other, the difference in length is free. Further apart, a longer one would hold too much by chance."""
    return edits + np.where(apart <= NEAR, length_change, 0)


def _window(variants: Spans, ahead: Ints) -> Window:
    return Window(ahead + variants.right, variants.length // 2, 2 * variants.length, variants.k, variants.left)


@dataclass(frozen=True)
class Stretches:
    """Losses, or gains, of a stretch of the reference."""

    genome: Genome | None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return _window(variants, self._farthest(variants))

    def behind(self, variants: Spans) -> Ints:
        return variants.left + self._farthest(variants)

    @staticmethod
    def _farthest(variants: Spans) -> Ints:
        far: Ints = np.maximum(FAR, variants.k + 2 * variants.length // _PARTS)
        return far

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        return Verdict(self.grounds(variants, first, second) >= Ground.PLACE)

    def grounds(self, variants: Spans, first: Ints, second: Ints) -> Ints:
        """What decides each pair.

        Deletions of 300 bases match by place if their breakpoints are within 25 + 25 + 300 / 5 in all:

        >>> deletions = Spans.of((0, 300), (55, 355), (2_000, 2_300), (2_000, 2_200), k=LEAST_K)
        >>> [Ground(it).name for it in Stretches(None).grounds(deletions, np.array([0, 0, 0]), np.array([1, 2, 3]))]
        ['PLACE', 'TOO_FAR', 'LENGTHS']
        """
        a, b = variants[first], variants[second]
        ground = np.where(distance(a, b) <= allowed_distance(a, b), Ground.PLACE, Ground.TOO_FAR)
        ground[~lengths_agree(a.length, b.length, stated_uncertainty(a, b))] = Ground.LENGTHS

        # Those that are too far apart for that may still lie in one repeat.
        start_gap = b.start - a.start
        stop_gap = start_gap + b.length - a.length
        exact_shifts = a.right + b.left
        may_share_repeat = (ground == Ground.TOO_FAR) & (np.maximum(start_gap, np.abs(stop_gap)) - exact_shifts <= FAR)
        shift = np.minimum(start_gap, stop_gap)
        is_nested = shift <= 0  # one holds the other, so only the length differs
        ground[may_share_repeat & is_nested] = Ground.HAPLOTYPES_AGREE
        if self.genome is None:
            return ground

        length_change = np.abs(a.length - b.length)
        edits = np.minimum(np.minimum(a.length, b.length), shift) // _PARTS
        allowed = _allowed_edits(edits, length_change, apart=shift - exact_shifts)
        compared = np.flatnonzero(may_share_repeat & ~is_nested)
        for batch in batches((start_gap + length_change)[compared], _BATCH_BASES):
            rows = compared[batch]
            between_starts = self.genome.texts(a.start[rows], start_gap[rows])
            between_stops = self.genome.texts(a.start[rows] + a.length[rows], stop_gap[rows])
            agree = are_within(between_starts, between_stops, length_change[rows], allowed[rows])
            ground[rows] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.HAPLOTYPES_DIFFER)
        return ground


def distance(a: Spans, b: Spans) -> Ints:
    """Between the starts, plus between the stops. The lesser start comes first."""
    gap = b.start - a.start
    total: Ints = gap + np.abs(gap + b.length - a.length)
    return total


def allowed_distance(a: Spans, b: Spans) -> Ints:
    """The most at which the place alone makes a match."""
    most: Ints = a.k + b.k + np.maximum(a.length, b.length) // _PARTS
    return most


@dataclass(frozen=True)
class Additions:
    """Insertions, and duplications as the insertion of their copy at their start, which shifts to their end.

    `sequences` has b"" where one is not known, and for the duplications, which are `copies`.
    """

    genome: Genome | None
    sequences: Sequence[bytes]
    copies: Bools

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return _window(variants, FAR + variants.k)

    def behind(self, variants: Spans) -> Ints:
        return variants.left + 2 * variants.length + FAR + variants.k  # a duplication starts that far before its end

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        return Verdict(self.grounds(variants, first, second) >= Ground.PLACE)

    def grounds(self, variants: Spans, first: Ints, second: Ints) -> Ints:
        """What decides each pair.

        The same bases 40 apart match, since each record may be off by 25. Without sequences, the place decides:

        >>> insertions = Spans.of((0, 10), (40, 50), (150, 160), k=LEAST_K)
        >>> rule = Additions(None, [b"ACGTACGTAC", b"ACGTACGTAC", b""], copies=np.zeros(3, bool))
        >>> [Ground(it).name for it in rule.grounds(insertions, np.array([0, 0]), np.array([1, 2]))]
        ['HAPLOTYPES_AGREE', 'PLACE']
        """
        a, b = variants[first], variants[second]
        gap, both_k, uncertainty = b.start - a.start, a.k + b.k, stated_uncertainty(a, b)
        apart = (gap - a.right - b.left).clip(min=0)  # what the exact shifts leave of the gap
        have_sequences = self.known[first] & self.known[second]
        ground = np.where(~have_sequences & (apart <= NEAR + uncertainty), Ground.PLACE, Ground.TOO_FAR)
        ground[~lengths_agree(a.length, b.length, uncertainty)] = Ground.LENGTHS
        edits = np.minimum(a.length, b.length) * _TENTHS // 10
        length_change = np.abs(a.length - b.length)

        def compare_haplotypes(chosen: Bools, between: Ints, allowed: Ints) -> None:
            """For the chosen pairs that have no match yet, with so many bases of the reference between the two."""
            is_open = (ground == Ground.TOO_FAR) | (ground == Ground.HAPLOTYPES_DIFFER)
            compared = np.flatnonzero(chosen & have_sequences & is_open)
            for batch in batches((a.length + between)[compared], _BATCH_BASES):
                rows = compared[batch]
                texts = self._haplotypes(variants, first[rows], second[rows], between[rows])
                agree = are_within(*texts, length_change[rows], allowed[rows])
                ground[rows] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.HAPLOTYPES_DIFFER)

        # First where they are given, and then moved together as far as their k allows.
        can_meet = gap <= both_k
        if self.genome is not None:
            compare_haplotypes(apart <= FAR, gap, _allowed_edits(edits, length_change, apart))
            can_meet |= (apart > 0) & (apart <= both_k)
        compare_haplotypes(can_meet, np.where(gap <= both_k, 0, gap - apart), edits + length_change)
        return ground

    @cached_property
    def known(self) -> Bools:
        """Which have a sequence."""
        spelled = np.fromiter(map(bool, self.sequences), bool, len(self.sequences))
        result: Bools = spelled | (self.copies & (self.genome is not None))
        return result

    def _haplotypes(self, variants: Spans, first: Ints, second: Ints, gap: Ints) -> tuple[list[bytes], list[bytes]]:
        """Where they may differ, if the second is `gap` bases after the first."""
        ones, others = self._texts(variants, first), self._texts(variants, second)
        if self.genome is None or not gap.any():
            return ones, others
        between = self.genome.texts(variants.start[first], gap)
        return list(map(bytes.__add__, ones, between)), list(map(bytes.__add__, between, others))

    def _texts(self, variants: Spans, rows: Ints) -> list[bytes]:
        texts = picked(self.sequences, rows)
        if self.genome is not None and len(places := np.flatnonzero(self.copies[rows])):
            copied = self.genome.texts(variants.start[rows[places]], variants.length[rows[places]])
            for place, text in zip(places.tolist(), copied, strict=True):
                texts[place] = text
        return texts
