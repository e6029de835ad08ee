"""The rules by which two variants count as one. Each gives a window to search, and an exact test.

matching/criteria/ says which of them a criterion uses, and for which alleles.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from svdb.model.arrays import Bools, Ints
from svdb.model.genome import WORD, Genome
from svdb.model.shifts import reach
from svdb.model.similarity import NOT_SIMILAR, Pairs, Spans


class Window(NamedTuple):
    """Where a variant's later partners lie: at most `ahead` bases on, with a length in the given range.

    Each bound is loosened by the partner's `slack`, and the first also by its `back`.
    """

    ahead: Ints
    shortest: Ints
    longest: Ints
    slack: Ints
    back: Ints | None = None


class Verdict(NamedTuple):
    """Which pairs match, and the measures of each if they were asked for and the rule has them."""

    matches: Bools
    k_min: Ints | None = None
    min_shift: Ints | None = None


class Rule(Protocol):
    """What the pair-finding engine needs of a rule. Its variants are in the order of their starts."""

    @property
    def genome(self) -> Genome | None:
        """The sequence that the rule reads, if any."""

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        """A window for each variant that holds every later variant which could match it.

        `ahead` is a bound that is known already. A rule for which its own is costly takes that.
        """

    def behind(self, variants: Spans) -> Ints:
        """How far before its start each variant may have a partner, but for the partner's k and shift."""

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        """Test some pairs of the variants, each with the earlier one first."""


@dataclass(frozen=True)
class Similarity:
    """(k1,k2)-similarity. Without a genome nothing slides."""

    genome: Genome | None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        ahead = self._reach(variants, 1) if ahead is None else ahead
        return Window(ahead, variants.length - variants.k, variants.length + variants.k, variants.k)

    def behind(self, variants: Spans) -> Ints:
        return self._reach(variants, -1)

    def _reach(self, variants: Spans, strand: int) -> Ints:
        """A slide to the left is a slide to the right on the reverse strand."""
        far = variants.k + WORD
        if self.genome is not None:
            for rows in self.genome.sweep(variants.start):
                some = variants[rows]
                far[rows] = reach(self.genome, strand * some.start, strand * some.length, some.k)
        return far

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        pairs = Pairs(self.genome, variants[first], variants[second])
        if not measure:
            return Verdict(pairs.similar())
        shift = pairs.min_shift()
        return Verdict(shift != NOT_SIMILAR, pairs.distance - 2 * shift, shift)


@dataclass(frozen=True)
class Overlap:
    """Reciprocal overlap of at least `fraction`."""

    fraction: float
    genome: None = None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        shortest = np.floor(variants.length * self.fraction).astype(np.int64)
        longest = np.ceil(np.minimum(variants.length / self.fraction, 2.0**32)).astype(np.int64)
        return Window(variants.length - shortest, shortest, longest, np.zeros_like(shortest))

    def behind(self, variants: Spans) -> Ints:
        return self.window(variants).longest

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        return Verdict(reciprocal_overlap(variants[first], variants[second]) >= self.fraction)


@dataclass(frozen=True)
class Distance:
    """Centres at most `centre` apart, and lengths at most `length` apart. A `point` is its own centre."""

    centre: int
    length: int
    points: bool = False
    genome: None = None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        ahead = np.full_like(variants.length, self.centre + self.length // 2)
        return Window(ahead, variants.length - self.length, variants.length + self.length, np.zeros_like(ahead))

    def behind(self, variants: Spans) -> Ints:
        return self.window(variants).ahead

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        change = variants.length[second] - variants.length[first]
        twice_apart = np.abs(2 * (variants.start[second] - variants.start[first]) + (0 if self.points else change))
        return Verdict((twice_apart <= 2 * self.centre) & (np.abs(change) <= self.length))


@dataclass(frozen=True)
class Hit:
    """CLEVER's hit: any overlap, and lengths at most `length` apart."""

    length: int
    genome: None = None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        shortest, longest = variants.length - self.length, variants.length + self.length
        return Window(variants.length, shortest, longest, np.zeros_like(shortest))

    def behind(self, variants: Spans) -> Ints:
        return self.window(variants).longest

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        alike = np.abs(variants.length[second] - variants.length[first]) <= self.length
        return Verdict(alike & (reciprocal_overlap(variants[first], variants[second]) > 0))


def reciprocal_overlap(first: Spans, second: Spans) -> NDArray[np.float64]:
    """The shared bases as a fraction of the longer variant. The lesser start comes first.

    >>> def span(start, stop):
    ...     return Spans(np.array([start]), np.array([stop - start]), *np.zeros((3, 1), int))
    >>> reciprocal_overlap(span(0, 100), span(50, 250)).tolist()
    [0.25]
    """
    shared = np.minimum(first.start + first.length - second.start, second.length).clip(min=0)
    fraction: NDArray[np.float64] = shared / np.maximum(first.length, second.length)
    return fraction


def breakpoint_distance(variants: Spans, first: Ints, second: Ints) -> Ints:
    """For some pairs, each with the earlier one first: the distance between the starts, plus that between the stops."""
    between_starts = variants.start[second] - variants.start[first]
    between_stops = between_starts + variants.length[second] - variants.length[first]
    total: Ints = between_starts + np.abs(between_stops)
    return total
