"""The criterion `adaptive`, for real calls. docs/model.md states it, and gives the reasons for its constants.

A variant's k here is LEAST_K, plus the *doubt* that its record states. Every test is symmetric in the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from svdb.model.arrays import Bools, Ints, batches
from svdb.model.criteria import Verdict, Window
from svdb.model.edits import are_within
from svdb.model.genome import Genome
from svdb.model.similarity import Spans

LEAST_K = 25
UNSTATED_DOUBT = 200  # of a record that is IMPRECISE and has no intervals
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


def doubt(a: Spans, b: Spans) -> Ints:
    """What the two records state between them."""
    return a.k + b.k - 2 * LEAST_K


def lengths_agree(one: Ints, other: Ints, doubt: Ints) -> Bools:
    """The shorter, with the doubt added, is 70% of the longer; and in any case half."""
    shorter, longer = np.minimum(one, other), np.maximum(one, other)
    return (10 * (shorter + doubt) >= (10 - _TENTHS) * longer) & (2 * shorter >= longer)


def unlikeness(a: Spans, b: Spans) -> Ints:
    """Ranks matches. In a repeat the length tells alleles apart, and the place hardly does."""
    result: Ints = np.abs(a.length - b.length) + np.abs(b.start - a.start) // 10
    return result


def _allowed(edits: Ints, change: Ints, apart: Ints) -> Ints:
    """Near each other, the difference in length is free. Further apart, a longer one would hold too much by chance."""
    return edits + np.where(apart <= NEAR, change, 0)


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
        """What decides each pair."""
        a, b = variants[first], variants[second]
        gap, change = b.start - a.start, np.abs(a.length - b.length)
        stop_gap, shifts = gap + b.length - a.length, a.right + b.left
        ground = np.where(distance(a, b) <= allowed_distance(a, b), Ground.PLACE, Ground.TOO_FAR)
        ground[~lengths_agree(a.length, b.length, doubt(a, b))] = Ground.LENGTHS
        open_ = (ground == Ground.TOO_FAR) & (np.maximum(gap, np.abs(stop_gap)) - shifts <= FAR)
        slide = np.minimum(gap, stop_gap)
        ground[open_ & (slide <= 0)] = Ground.HAPLOTYPES_AGREE  # one holds the other, so only the length differs
        if self.genome is None:
            return ground
        allowed = _allowed(np.minimum(np.minimum(a.length, b.length), slide) // _PARTS, change, slide - shifts)
        rows = np.flatnonzero(open_ & (slide > 0))
        for some in (rows[batch] for batch in batches((gap + change)[rows], _BATCH_BASES)):
            ones = self.genome.texts(a.start[some], gap[some])
            others = self.genome.texts((a.start + a.length)[some], stop_gap[some])
            agree = are_within(ones, others, change[some], allowed[some])
            ground[some] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.HAPLOTYPES_DIFFER)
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
    """Insertions, and duplications as the insertion of their copy at their start, which slides to their end.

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
        """What decides each pair."""
        a, b = variants[first], variants[second]
        gap, spelled = b.start - a.start, self.known[first] & self.known[second]
        apart = (gap - a.right - b.left).clip(min=0)
        ground = np.where(~spelled & (apart <= NEAR + doubt(a, b)), Ground.PLACE, Ground.TOO_FAR)
        ground[~lengths_agree(a.length, b.length, doubt(a, b))] = Ground.LENGTHS
        shorter, change, total = np.minimum(a.length, b.length), np.abs(a.length - b.length), a.k + b.k
        as_given = (apart <= FAR) & (self.genome is not None)
        moved = (gap <= total) | ((apart <= total) & (apart > 0) & (self.genome is not None))
        for possible, between, left_apart in (
            (as_given, gap, apart),
            (moved, np.where(gap <= total, 0, gap - apart), np.zeros_like(gap)),
        ):
            rows = np.flatnonzero(possible & spelled & (ground > Ground.LENGTHS) & (ground < Ground.PLACE))
            allowed = _allowed(shorter * _TENTHS // 10, change, left_apart)
            for some in (rows[batch] for batch in batches((a.length + between)[rows], _BATCH_BASES)):
                texts = self._haplotypes(variants, first[some], second[some], between[some])
                agree = are_within(*texts, change[some], allowed[some])
                ground[some] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.HAPLOTYPES_DIFFER)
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
        texts = [self.sequences[row] for row in rows.tolist()]
        if self.genome is not None and len(places := np.flatnonzero(self.copies[rows])):
            copied = self.genome.texts(variants.start[rows[places]], variants.length[rows[places]])
            for place, text in zip(places.tolist(), copied, strict=True):
                texts[place] = text
        return texts
