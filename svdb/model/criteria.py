"""The rules by which two variants count as one. Each gives a window to search, and an exact test."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from svdb.model.arrays import Bools, Ints
from svdb.model.genome import WORD, Genome
from svdb.model.shifts import reach
from svdb.model.similarity import Deletions, Pairs

SPAN_TYPES = ("DEL", "DUP", "INV", "CNV")


class Window(NamedTuple):
    """Where a variant's later partners lie: at most `ahead` bases on, with a length in the given range.

    Each bound is loosened by the partner's `slack`.
    """

    ahead: Ints
    shortest: Ints
    longest: Ints
    slack: Ints


class Criterion(Protocol):
    """What the pair-finding engine needs of a rule."""

    types: ClassVar[tuple[str, ...]]

    def window(self, genome: Genome | None, variants: Deletions) -> Window:
        """A window for each variant that holds every later variant which could match it."""

    def matches(self, genome: Genome | None, first: Deletions, second: Deletions) -> Bools:
        """Which pairs match. The lesser (start, stop) comes first."""


@dataclass(frozen=True)
class Similarity:
    """(k1,k2)-similarity."""

    types: ClassVar[tuple[str, ...]] = ("DEL",)

    def window(self, genome: Genome | None, variants: Deletions) -> Window:
        ahead = variants.k + WORD
        if genome is not None:
            for rows in genome.sweep(variants.start):
                ahead[rows] = reach(genome, variants.start[rows], variants.length[rows], variants.k[rows])
        return Window(ahead, variants.length - variants.k, variants.length + variants.k, variants.k)

    def matches(self, genome: Genome | None, first: Deletions, second: Deletions) -> Bools:
        return Pairs(genome, first, second).similar()


@dataclass(frozen=True)
class Overlap:
    """Reciprocal overlap of at least `fraction`."""

    fraction: float
    types: ClassVar[tuple[str, ...]] = SPAN_TYPES

    def window(self, genome: Genome | None, variants: Deletions) -> Window:
        shortest = np.floor(variants.length * self.fraction).astype(np.int64)
        longest = np.ceil(np.minimum(variants.length / self.fraction, 2.0**32)).astype(np.int64)
        return Window(variants.length - shortest, shortest, longest, np.zeros_like(shortest))

    def matches(self, genome: Genome | None, first: Deletions, second: Deletions) -> Bools:
        return reciprocal_overlap(first, second) >= self.fraction


@dataclass(frozen=True)
class Distance:
    """Centres at most `centre` apart, and lengths at most `length` apart."""

    centre: int
    length: int
    types: ClassVar[tuple[str, ...]] = SPAN_TYPES

    def window(self, genome: Genome | None, variants: Deletions) -> Window:
        ahead = np.full_like(variants.length, self.centre + self.length // 2)
        shortest, longest = variants.length - self.length, variants.length + self.length
        return Window(ahead, shortest, longest, np.zeros_like(ahead))

    def matches(self, genome: Genome | None, first: Deletions, second: Deletions) -> Bools:
        change = second.length - first.length
        twice_apart = np.abs(2 * (second.start - first.start) + change)
        close: Bools = (twice_apart <= 2 * self.centre) & (np.abs(change) <= self.length)
        return close


def reciprocal_overlap(first: Deletions, second: Deletions) -> NDArray[np.float64]:
    """The shared bases as a fraction of the longer variant. The lesser start comes first."""
    shared = np.minimum(first.start + first.length - second.start, second.length).clip(min=0)
    fraction: NDArray[np.float64] = shared / np.maximum(first.length, second.length)
    return fraction
