"""The search for pairs of alleles that match.

The criterion shares the alleles out among its rules. Each rule gives every allele a window, a join finds the candidates
in those windows, and the rule's exact test judges them.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from svdb.matching.alleles import Alleles
from svdb.matching.candidates import Sides, Windows
from svdb.matching.criteria import criterion_of
from svdb.matching.matches import UNMEASURED, EarlierSearch, Matches
from svdb.matching.rules import RuleGroup
from svdb.model.arrays import Bools, Ints, batches
from svdb.model.genome import Genome
from svdb.options import Matching
from svdb.store import engine

__all__ = ["UNMEASURED", "Found", "Known", "Search"]
Found = Matches
Known = EarlierSearch

_PAIRS_AT_A_TIME = 1 << 16
_NOT_STATED = 0


class _Judgement(NamedTuple):
    """Of each candidate: whether it matches, and its measures or UNMEASURED."""

    is_match: Bools
    k_min: Ints
    min_shift: Ints


class Search:
    """Finds pairs among some alleles. Their windows are worked out once, and serve any number of questions.

    Within a rule's group, `first` and `second` count the group's own alleles. `group.rows` turns them into alleles.
    """

    def __init__(
        self,
        connection: engine.Connection,
        alleles: Alleles,
        genome: Genome | None,
        matching: Matching,
        known: EarlierSearch | None = None,
    ) -> None:
        criterion = criterion_of(matching)
        self._connection = connection
        self._stated = [it for it in (alleles.state, alleles.family) if it.any()]
        self._has_measures = criterion.has_measures
        self._earlier = None
        known_ahead = None
        if known is not None:
            self._earlier = known._replace(pairs=known.pairs.in_order())
            new = np.flatnonzero(~known.same)
            known_ahead = known.ahead.copy()
            known_ahead[new] = Search(connection, alleles.only(new), genome, matching).ahead

        self.ahead: Ints = np.zeros(len(alleles), np.int64)
        """How far beyond its start each allele may have a partner, but for the partner's k and shift."""
        self._groups: list[tuple[RuleGroup, Windows]] = []
        for group in criterion.rule_groups(alleles, genome):
            if not len(group.rows):
                continue
            window = group.rule.window(group.spans, None if known_ahead is None else known_ahead[group.rows])
            self.ahead[group.rows] = np.maximum(self.ahead[group.rows], window.ahead)
            if len(group.rows) > 1:
                self._groups.append((group, Windows(group.spans, group.kind, window)))

    def pairs(self, *, measure: bool, among: Bools | None = None) -> Matches:
        """All pairs that match, or all `among` some of the alleles."""
        if among is not None:
            return self._between_sides([Sides(among, among)], measure)
        return Matches.joined(
            self._matches(group, *windows.all_pairs(self._connection), measure) for group, windows in self._groups
        )

    def between(self, some: Bools, others: Bools, *, and_within: bool = False, measure: bool = False) -> Matches:
        """The pairs of one of `some` with one of the `others`. With `and_within`, also the pairs among `some`.

        No allele may be in both.
        """
        after_some = some | others if and_within else others
        return self._between_sides([Sides(earlier=some, later=after_some), Sides(earlier=others, later=some)], measure)

    def joining(self, label: Ints) -> Matches:
        """The pairs of alleles whose labels differ."""
        return Matches.joined(
            self._matches(group, *windows.all_pairs(self._connection, label[group.rows]), measure=False)
            for group, windows in self._groups
        )

    def where(self, wanted: Callable[[Ints, Ints], Bools], *, measure: bool) -> Matches:
        """The pairs that match, of those that are `wanted`. No other is tested."""
        found = []
        for (group, _), (first, second) in zip(self._groups, self._all_candidates, strict=True):
            is_wanted = wanted(group.rows[first], group.rows[second])
            found.append(self._matches(group, first[is_wanted], second[is_wanted], measure))
        return Matches.joined(found)

    def measured(self, pairs: Matches, wanted: Bools | None = None) -> Matches:
        """Pairs that match, with k_min and min_shift for all of them, or for those that are `wanted`."""
        k_min, min_shift = pairs.k_min.copy(), pairs.min_shift.copy()
        for group, _ in self._groups if self._has_measures else ():
            place_in_group = np.full(len(self.ahead), -1)
            place_in_group[group.rows] = np.arange(len(group.rows))
            first, second = place_in_group[pairs.first], place_in_group[pairs.second]
            is_due = (k_min == UNMEASURED) & (first >= 0) & (second >= 0)
            rows = np.flatnonzero(is_due if wanted is None else is_due & wanted)
            rows = rows[_are_admitted(group, first[rows], second[rows])]
            judgement = self._judge(group, first[rows], second[rows], measure=True)
            k_min[rows] = judgement.k_min
            min_shift[rows] = judgement.min_shift
        return pairs._replace(k_min=k_min, min_shift=min_shift)

    @cached_property
    def _all_candidates(self) -> list[tuple[Ints, Ints]]:
        return [windows.all_pairs(self._connection) for _, windows in self._groups]

    def _between_sides(self, choices: list[Sides], measure: bool) -> Matches:
        found = []
        for group, windows in self._groups:
            own_choices = [Sides(sides.earlier[group.rows], sides.later[group.rows]) for sides in choices]
            found.append(self._matches(group, *windows.pairs_between(self._connection, own_choices), measure))
        return Matches.joined(found)

    def _matches(self, group: RuleGroup, first: Ints, second: Ints, measure: bool) -> Matches:
        """Those of some candidates that match."""
        for stated in self._stated:
            is_possible = _agree_where_stated(stated[group.rows], first, second)
            first, second = first[is_possible], second[is_possible]
        if group.admits is not None:
            is_possible = group.admits(first, second)
            first, second = first[is_possible], second[is_possible]
        if self._earlier is not None:
            is_possible = ~self._earlier.rules_out(group.rows[first], group.rows[second])
            first, second = first[is_possible], second[is_possible]
        is_match, k_min, min_shift = self._judge(group, first, second, measure and self._has_measures)
        first, second = first[is_match], second[is_match]
        distance = group.distance(group.spans, first, second)
        return Matches(group.rows[first], group.rows[second], distance, k_min[is_match], min_shift[is_match])

    def _judge(self, group: RuleGroup, first: Ints, second: Ints, measure: bool) -> _Judgement:
        """The exact test, for the candidates that the earlier search has not matched already."""
        is_match = np.zeros(len(first), bool)
        k_min, min_shift = np.full((2, len(first)), UNMEASURED)
        if self._earlier is not None:
            stored = self._earlier.pairs
            is_match, stored_rows = stored.rows_of(group.rows[first], group.rows[second])
            if measure:
                k_min[is_match] = stored.k_min[stored_rows]
                min_shift[is_match] = stored.min_shift[stored_rows]
        untested = np.flatnonzero(~is_match)
        for step in _steps(group, first[untested]):
            rows = untested[step]
            verdict = group.rule.judge(group.spans, first[rows], second[rows], measure=measure)
            is_match[rows] = verdict.matches
            if verdict.k_min is not None:
                k_min[rows] = verdict.k_min
                min_shift[rows] = verdict.min_shift
        return _Judgement(is_match, k_min, min_shift)


def _are_admitted(group: RuleGroup, first: Ints, second: Ints) -> Bools:
    """Whether each pair is for this group's rule to judge."""
    if group.admits is None:
        return np.ones(len(first), bool)
    return group.admits(first, second)


def _agree_where_stated(state: Ints, first: Ints, second: Ints) -> Bools:
    """Two alleles that state different copy numbers, or families, never match. One that states none may match any.

    >>> _agree_where_stated(np.array([3, 3, 4, 0]), np.array([0, 0, 0]), np.array([1, 2, 3])).tolist()
    [True, False, True]
    """
    one, other = state[first], state[second]
    agree: Bools = (one == other) | (one == _NOT_STATED) | (other == _NOT_STATED)
    return agree


def _steps(group: RuleGroup, first: Ints) -> Iterator[slice]:
    """Slices of the candidates that fit the cache, and that each read only a little of the reference."""
    if group.rule.genome is None:
        return batches(np.ones_like(first), _PAIRS_AT_A_TIME)
    return group.rule.genome.sweep(group.spans.start[first])
