"""What a search for pairs gives, and what it can take over from an earlier one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from svdb.model.arrays import Bools, Ints, pair_keys

UNMEASURED = -1


class Matches(NamedTuple):
    """Pairs of alleles that match. Each has its lesser allele first, and they are sorted.

    `k_min` and `min_shift` are UNMEASURED if they were not asked for, or if the criterion has no such measures.
    """

    first: Ints
    second: Ints
    distance: Ints  # between the breakpoints as given, or by the rule's own ranking
    k_min: Ints
    min_shift: Ints

    @classmethod
    def joined(cls, parts: Iterable["Matches"]) -> "Matches":
        """The pairs of several searches that have none in common."""
        filled = [part for part in parts if len(part.first)]
        if not filled:
            return cls(*np.zeros((len(cls._fields), 0), np.int64))
        if len(filled) == 1:
            return filled[0]
        return cls(*map(np.concatenate, zip(*filled, strict=True))).in_order()

    @property
    def keys(self) -> Ints:
        """A number for each pair, which sorts as the pairs do."""
        return pair_keys(self.first, self.second)

    @property
    def nearness(self) -> Ints:
        """k_min where there is one, and else the distance."""
        return np.where(self.k_min == UNMEASURED, self.distance, self.k_min)

    def only(self, rows: Ints) -> "Matches":
        """Some of the pairs."""
        return Matches(*(column[rows] for column in self))

    def in_order(self) -> "Matches":
        """By the first allele, and then by the second."""
        return self.only(np.argsort(self.keys, kind="stable"))

    def rows_of(self, first: Ints, second: Ints) -> tuple[Bools, Ints]:
        """Which of some pairs are among these, and the rows of those that are.

        >>> matches = Matches(np.array([0, 2]), np.array([1, 5]), *np.zeros((3, 2), int))
        >>> matches.rows_of(np.array([2, 0]), np.array([5, 5]))
        (array([ True, False]), array([1]))
        """
        if not len(self.first):
            return np.zeros(len(first), bool), np.zeros(0, np.int64)
        keys, wanted = self.keys, pair_keys(first, second)
        rows = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        is_here = keys[rows] == wanted
        return is_here, rows[is_here]

    def including(self, more: "Matches") -> "Matches":
        """These pairs, and those of `more` that are not among them."""
        is_new = ~np.isin(more.keys, self.keys, assume_unique=True)
        return Matches.joined([self, more.only(np.flatnonzero(is_new))])


class EarlierSearch(NamedTuple):
    """What the last run found for the alleles that have not changed. It saves work, and changes no answer."""

    same: Bools  # of each allele: the last run had it, with the same k
    ahead: Ints  # `Search.ahead`, for those alleles
    pairs: Matches  # some of their pairs, measured
    component: Ints | None = None  # two of those alleles cannot match if their components differ

    def rules_out(self, first: Ints, second: Ints) -> Bools:
        """Whether each pair is known not to match."""
        if self.component is None:
            return np.zeros(len(first), bool)
        are_both_old = self.same[first] & self.same[second]
        cannot_match: Bools = are_both_old & (self.component[first] != self.component[second])
        return cannot_match
