"""The criterion `adaptive`, for real calls. docs/model.md states it, and gives the reasons for its constants.

A variant's k here is LEAST_K, plus the breakpoint uncertainty that its record states. Its `length_k` is the
uncertainty of its length. Every test is symmetric in the two variants.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svdb.model.arrays import Bools, Ints, batches
from svdb.model.criteria import Verdict, Window
from svdb.model.edits import are_within, picked
from svdb.model.genome import Genome
from svdb.model.rotations import LONGEST_ROTATED, are_rotations
from svdb.model.similarity import Spans

LEAST_K = 25
UNSTATED_UNCERTAINTY = 200  # of a record that is IMPRECISE and has no intervals
NEAR, FAR = 250, 1_000  # bases, beyond the exact shifts
_TENTHS = 3  # by which two lengths, and two inserted sequences, may differ
_PARTS = 5  # the repeat between two stretches may be impure in one part in so many
_BATCH_BASES = 1 << 23


class Ground(IntEnum):
    """The part of the rule that decides a pair. Those from PLACE on are matches."""

    LENGTHS = 0
    TOO_FAR = 1
    SEQUENCES_DIFFER = 2
    PLACE = 3
    HAPLOTYPES_AGREE = 4
    ROTATION = 5


def lengths_agree(one: Ints, other: Ints, uncertainty: Ints) -> Bools:
    """Lengths agree if the shorter is at least 70% of the longer.

    >>> lengths_agree(np.array([70, 69]), np.array([100, 100]), uncertainty=np.array([0, 0])).tolist()
    [True, False]

    They also agree if they differ by no more than their uncertainty. But the shorter must be half of the longer.

    >>> lengths_agree(np.array([60, 59, 49]), np.array([100, 100, 100]), uncertainty=np.array([40, 40, 99])).tolist()
    [True, False, False]
    """
    shorter, longer = np.minimum(one, other), np.maximum(one, other)
    are_alike = (10 * shorter >= (10 - _TENTHS) * longer) | (longer - shorter <= uncertainty)
    return are_alike & (2 * shorter >= longer)


def unlikeness(a: Spans, b: Spans) -> Ints:
    """Ranks matches. In a repeat the length tells alleles apart, and the place hardly does.

    So 100 bases between the starts count as much as 10 between the lengths:

    >>> unlikeness(Spans.of((0, 300), (0, 300)), Spans.of((100, 400), (0, 310))).tolist()
    [10, 10]
    """
    result: Ints = np.abs(a.length - b.length) + np.abs(b.start - a.start) // 10
    return result


class Candidates:
    """Pairs of variants, with the numbers that the tests need. Of each pair, `a` starts first."""

    def __init__(self, variants: Spans, length_k: Ints, first: Ints, second: Ints) -> None:
        self.first, self.second = first, second
        self.a, self.b = a, b = variants[first], variants[second]
        self.shorter: Ints = np.minimum(a.length, b.length)
        self.longer: Ints = np.maximum(a.length, b.length)
        self.length_change: Ints = self.longer - self.shorter
        self.length_uncertainty: Ints = length_k[first] + length_k[second]
        self.lengths_agree = lengths_agree(a.length, b.length, self.length_uncertainty)

        self.start_gap: Ints = b.start - a.start
        self.stop_gap: Ints = self.start_gap + b.length - a.length
        self.exact_shifts: Ints = a.right + b.left
        self.both_k: Ints = a.k + b.k
        self.near: Ints = NEAR + self.both_k - 2 * LEAST_K
        """Two calls of one variant lie within this, whatever the sequence there."""
        self.reach: Ints = np.minimum(FAR, self.near + 2 * self.longer)
        """In an impure repeat, they lie within this. Further apart, they are more often two events."""


class Haplotypes(NamedTuple):
    """A test of the sequences: which pairs take it, and how many edits each is allowed."""

    applies: Bools
    allowed: Ints
    between: Ints
    """The bases of the reference that lie between the two variants."""


def _window(variants: Spans, ahead: Ints) -> Window:
    return Window(ahead + variants.right, variants.length // 2, 2 * variants.length, variants.k, variants.left)


@dataclass(frozen=True)
class Stretches:
    """Losses, or gains, of a stretch of the reference."""

    genome: Genome | None
    length_k: Ints

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return _window(variants, self._farthest(variants))

    def behind(self, variants: Spans) -> Ints:
        return variants.left + self._farthest(variants)

    @staticmethod
    def _farthest(variants: Spans) -> Ints:
        far: Ints = np.maximum(FAR, variants.k + 2 * variants.length // 5)
        return far

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        return Verdict(self.grounds(Candidates(variants, self.length_k, first, second)) >= Ground.PLACE)

    def grounds(self, pairs: Candidates) -> Ints:
        """What decides each pair.

        Deletions of 300 bases match by place if their breakpoints are within 25 + 25 + 300 / 5 in all:

        >>> deletions = Spans.of((0, 300), (55, 355), (2_000, 2_300), (2_000, 2_200), k=LEAST_K)
        >>> rule = Stretches(None, length_k=np.zeros(4, int))
        >>> pairs = Candidates(deletions, rule.length_k, np.array([0, 0, 0]), np.array([1, 2, 3]))
        >>> [Ground(it).name for it in rule.grounds(pairs)]
        ['PLACE', 'TOO_FAR', 'LENGTHS']
        """
        by_place = distance(pairs) <= allowed_distance(pairs)
        if self.genome is None:
            by_place |= are_twins(pairs)
        ground = np.where(by_place, Ground.PLACE, Ground.TOO_FAR)
        ground[~pairs.lengths_agree] = Ground.LENGTHS

        # Those that are too far apart for that may still lie in one repeat.
        test = self.haplotype_test(pairs)
        is_open = test.applies & (ground == Ground.TOO_FAR)
        is_nested = test.between <= 0  # one holds the other, so only the length differs
        ground[is_open & is_nested] = Ground.HAPLOTYPES_AGREE
        if self.genome is None:
            return ground
        compared = np.flatnonzero(is_open & ~is_nested)
        for batch in batches((pairs.start_gap + pairs.length_change)[compared], _BATCH_BASES):
            rows = compared[batch]
            agree = are_within(*self.haplotypes(pairs, rows, test), pairs.length_change[rows], test.allowed[rows])
            ground[rows] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.SEQUENCES_DIFFER)
        return ground

    @staticmethod
    def apart(pairs: Candidates) -> Ints:
        """The wider of the two breakpoints' gaps, less the exact shifts."""
        apart: Ints = (np.maximum(pairs.start_gap, np.abs(pairs.stop_gap)) - pairs.exact_shifts).clip(min=0)
        return apart

    def haplotype_test(self, pairs: Candidates) -> Haplotypes:
        """One must shift onto the other, with few edits on the way."""
        shift = np.minimum(pairs.start_gap, pairs.stop_gap)
        apart = self.apart(pairs)
        edits = np.minimum(pairs.shorter, shift) // _PARTS
        free_change = np.where(2 * apart <= pairs.near, pairs.length_change, 0)
        return Haplotypes(apart <= pairs.reach, edits + free_change, shift)

    def haplotypes(self, pairs: Candidates, rows: Ints, test: Haplotypes) -> tuple[list[bytes], list[bytes]]:
        """Where they may differ: between the two starts, and between the two stops."""
        assert self.genome is not None
        a = pairs.a[rows]
        between_starts = self.genome.texts(a.start, pairs.start_gap[rows])
        return between_starts, self.genome.texts(a.start + a.length, pairs.stop_gap[rows])


def distance(pairs: Candidates) -> Ints:
    """Between the starts, plus between the stops."""
    total: Ints = pairs.start_gap + np.abs(pairs.stop_gap)
    return total


def allowed_distance(pairs: Candidates) -> Ints:
    """The most at which the place alone makes a match: both k, and a fifth of the longer.

    Above 1,000 bases, each further base adds only a tenth: large events that overlap by 80% are often two.
    """
    most: Ints = pairs.both_k + np.minimum(pairs.longer // 5, (pairs.longer + FAR) // 10)
    return most


def are_twins(pairs: Candidates) -> Bools:
    """Without a reference, no repeat can be seen. Lengths within a tenth, this close together, mostly mean one."""
    return (pairs.start_gap <= NEAR) & (10 * pairs.length_change <= pairs.longer)


@dataclass(frozen=True)
class Additions:
    """Insertions, and duplications as the insertion of their copy at their start, which shifts to their end.

    `sequences` has b"" where one is not known, and for the duplications, which are `copies`.
    """

    genome: Genome | None
    sequences: Sequence[bytes]
    copies: Bools
    length_k: Ints

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return _window(variants, FAR + variants.k)

    def behind(self, variants: Spans) -> Ints:
        return variants.left + 2 * variants.length + FAR + variants.k  # a duplication starts that far before its end

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        return Verdict(self.grounds(Candidates(variants, self.length_k, first, second)) >= Ground.PLACE)

    def grounds(self, pairs: Candidates) -> Ints:
        """What decides each pair.

        The same bases 40 apart match, since each record may be off by 25. Without sequences, the place decides:

        >>> insertions = Spans.of((0, 10), (40, 50), (150, 160), k=LEAST_K)
        >>> rule = Additions(None, [b"ACGTACGTAC", b"ACGTACGTAC", b""], np.zeros(3, bool), np.zeros(3, int))
        >>> pairs = Candidates(insertions, rule.length_k, np.array([0, 0]), np.array([1, 2]))
        >>> [Ground(it).name for it in rule.grounds(pairs)]
        ['HAPLOTYPES_AGREE', 'PLACE']
        """
        have_sequences = self.have_sequences(pairs)
        ground = np.where(~have_sequences & (self.apart(pairs) <= pairs.near), Ground.PLACE, Ground.TOO_FAR)
        ground[~pairs.lengths_agree] = Ground.LENGTHS

        for test in self.haplotype_tests(pairs):
            compared = np.flatnonzero(test.applies & have_sequences & pairs.lengths_agree & (ground < Ground.PLACE))
            for batch in batches((pairs.longer + test.between)[compared], _BATCH_BASES):
                rows = compared[batch]
                agree = are_within(*self.haplotypes(pairs, rows, test), pairs.length_change[rows], test.allowed[rows])
                ground[rows] = np.where(agree, Ground.HAPLOTYPES_AGREE, Ground.SEQUENCES_DIFFER)

        compared = np.flatnonzero(self.may_be_rotated(pairs) & (ground < Ground.PLACE))
        for batch in batches(pairs.longer[compared], _BATCH_BASES):
            rows = compared[batch]
            ground[rows] = np.where(are_rotations(*self.added(pairs, rows)), Ground.ROTATION, Ground.SEQUENCES_DIFFER)
        return ground

    @staticmethod
    def apart(pairs: Candidates) -> Ints:
        """What the exact shifts leave of the gap."""
        return (pairs.start_gap - pairs.exact_shifts).clip(min=0)

    def have_sequences(self, pairs: Candidates) -> Bools:
        """Whether the bases of both are known."""
        return self._is_known[pairs.first] & self._is_known[pairs.second]

    def haplotype_tests(self, pairs: Candidates) -> Iterator[Haplotypes]:
        """First where they are given, and then moved together as far as their k allows."""
        gap, apart, edits = pairs.start_gap, self.apart(pairs), pairs.shorter * _TENTHS // 10
        can_meet = gap <= pairs.both_k
        left_between = np.where(can_meet, 0, gap - apart)
        if self.genome is not None:
            # Further apart, a longer insertion would hold too much of the shorter by chance.
            free_change = np.where(apart <= pairs.near, pairs.length_change, 0)
            yield Haplotypes(apart <= pairs.reach, edits + free_change, gap)
            can_meet = can_meet | ((apart > 0) & (apart <= pairs.both_k))
        yield Haplotypes(can_meet, edits + pairs.length_change, left_between)

    def may_be_rotated(self, pairs: Candidates) -> Bools:
        """A duplication does not tell how many copies it adds, so an insertion may be twice as long as it."""
        shorter = np.where(pairs.a.length < pairs.b.length, pairs.first, pairs.second)
        lengths_fit = pairs.lengths_agree | (self.copies[shorter] & (2 * pairs.shorter >= pairs.longer))
        is_near = self.apart(pairs) <= np.minimum(pairs.near, FAR)
        result: Bools = self.have_sequences(pairs) & lengths_fit & is_near & (pairs.shorter <= LONGEST_ROTATED)
        return result

    def added(self, pairs: Candidates, rows: Ints) -> tuple[list[bytes], list[bytes]]:
        """The new bases of both."""
        return self._texts(pairs.a[rows], pairs.first[rows]), self._texts(pairs.b[rows], pairs.second[rows])

    def haplotypes(self, pairs: Candidates, rows: Ints, test: Haplotypes) -> tuple[list[bytes], list[bytes]]:
        """Where they may differ: the first's bases and then those between, against those and then the second's."""
        ones, others = self.added(pairs, rows)
        if self.genome is None or not test.between[rows].any():
            return ones, others
        between = self.genome.texts(pairs.a.start[rows], test.between[rows])
        return list(map(bytes.__add__, ones, between)), list(map(bytes.__add__, between, others))

    @cached_property
    def _is_known(self) -> Bools:
        spelled = np.fromiter(map(bool, self.sequences), bool, len(self.sequences))
        result: Bools = spelled | (self.copies & (self.genome is not None))
        return result

    def _texts(self, spans: Spans, variants: Ints) -> list[bytes]:
        texts = picked(self.sequences, variants)
        if self.genome is not None and len(places := np.flatnonzero(self.copies[variants])):
            copied = self.genome.texts(spans.start[places], spans.length[places])
            for place, text in zip(places.tolist(), copied, strict=True):
                texts[place] = text
        return texts


@dataclass(frozen=True)
class LargeInversions:
    """Inversions, with their true lengths, by place alone. Their breakpoints often lie kilobases apart."""

    genome: None = None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return _window(variants, self.behind(variants))

    def behind(self, variants: Spans) -> Ints:
        return 2 * LEAST_K + 3 * variants.length // 10  # a partner is at most twice as long

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        pairs = Candidates(variants, np.zeros_like(variants.k), first, second)
        return Verdict(pairs.lengths_agree & (distance(pairs) <= self.allowed_distance(pairs)))

    @staticmethod
    def allowed_distance(pairs: Candidates) -> Ints:
        """Each may be off by 25 and a tenth of its length."""
        return 2 * LEAST_K + pairs.shorter // 10 + pairs.longer // 10
