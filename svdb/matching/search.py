"""The pair-finding engine: a window for each allele, a join in SQL, and an exact test of the candidates."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria import criterion_of
from svdb.matching.rules import RuleGroup
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints, batches
from svdb.model.criteria import Window
from svdb.model.genome import Genome
from svdb.options import Matching
from svdb.store import engine

UNMEASURED = -1
_SMALLEST_LEVEL = 10  # cells of 1,024 bases: most windows then lie in one


class Found(NamedTuple):
    """Pairs of alleles, the lesser first, in order. A measure is UNMEASURED if it was not asked for or has no
    meaning.
    """

    first: Ints
    second: Ints
    distance: Ints  # between the breakpoints as given, or by the rule's own ranking
    k_min: Ints
    min_shift: Ints

    def only(self, rows: Ints) -> "Found":
        """Some of the pairs."""
        return Found(*(column[rows] for column in self))

    @property
    def nearness(self) -> Ints:
        """k_min where there is one, and else the distance."""
        return np.where(self.k_min == UNMEASURED, self.distance, self.k_min)

    @classmethod
    def joined(cls, parts: Iterable["Found"]) -> "Found":
        """The pairs of several searches that have none in common."""
        filled = [part for part in parts if len(part.first)]
        if len(filled) < 2:
            return filled[0] if filled else cls(*np.zeros((5, 0), np.int64))
        return cls(*map(np.concatenate, zip(*filled, strict=True))).in_order()

    @property
    def keys(self) -> Ints:
        """A number for each pair."""
        return (self.first << 32) | self.second

    def in_order(self) -> "Found":
        """By the first allele, and then by the second."""
        return self.only(np.argsort(self.keys, kind="stable"))

    def including(self, more: "Found") -> "Found":
        """These pairs, and those of `more` that are not among them."""
        new = ~np.isin(more.keys, self.keys, assume_unique=True)
        return Found.joined([self, more.only(np.flatnonzero(new))])


class Known(NamedTuple):
    """What an earlier search found, for the alleles that are the `same` now: their reach, and some measured pairs."""

    same: Bools
    ahead: Ints
    pairs: Found
    component: Ints | None = None  # no two of those alleles match across components

    def rules_out(self, first: Ints, second: Ints) -> Bools:
        """Whether each pair is known not to match."""
        if self.component is None:
            return np.zeros(len(first), bool)
        apart: Bools = self.same[first] & self.same[second] & (self.component[first] != self.component[second])
        return apart


class _Searched(NamedTuple):
    """A rule's alleles, with their windows as matching/candidates.sql takes them."""

    group: RuleGroup
    windows: pl.DataFrame


class Search:
    """Finds pairs among some alleles. Their windows are worked out once, and serve any number of questions."""

    def __init__(
        self,
        connection: engine.Connection,
        alleles: Alleles,
        genome: Genome | None,
        matching: Matching,
        known: Known | None = None,
    ) -> None:
        """What is `known` saves work, and changes no answer."""
        self._known = None if known is None else known._replace(pairs=known.pairs.in_order())
        bound = None
        if known is not None:
            bound, new = known.ahead.copy(), np.flatnonzero(~known.same)
            bound[new] = Search(connection, alleles.only(new), genome, matching).ahead
        self._connection, self._state = connection, alleles.state
        criterion = criterion_of(matching)
        self._has_measures = criterion.has_measures
        self._rules: list[_Searched] = []
        self.ahead: Ints = np.zeros(len(alleles), np.int64)
        """How far beyond its start each allele may have a partner, but for the partner's k and shift."""
        for group in criterion.rule_groups(alleles, genome):
            if len(group.rows):
                window = group.rule.window(group.spans, None if bound is None else bound[group.rows])
                self.ahead[group.rows] = np.maximum(self.ahead[group.rows], window.ahead)
                self._rules += [_Searched(group, _windows(group, window))] if len(group.rows) > 1 else []

    def pairs(self, *, measure: bool, among: Bools | None = None) -> Found:
        """All pairs that match, or all `among` some of the alleles."""
        return self._find([(among, among)], measure=measure)

    def between(self, some: Bools, others: Bools, *, and_within: bool = False, measure: bool = False) -> Found:
        """The pairs of one of `some` with one of the `others`, which are none of them; and those within `some`."""
        return self._find([(some, some | others if and_within else others), (others, some)], measure=measure)

    def where(self, wanted: Callable[[Ints, Ints], Bools], *, measure: bool) -> Found:
        """The pairs that match, of those that are `wanted`. No other is tested."""
        found = []
        for (group, _), (first, second) in zip(self._rules, self._all_candidates, strict=True):
            rows = wanted(group.rows[first], group.rows[second])
            found.append(self._matches(group, first[rows], second[rows], measure and self._has_measures))
        return Found.joined(found)

    @cached_property
    def _all_candidates(self) -> list[tuple[Ints, Ints]]:
        return [self._candidates(group, windows, [(None, None)], None) for group, windows in self._rules]

    def joining(self, label: Ints) -> Found:
        """The pairs of alleles whose labels differ."""
        return self._find([(None, None)], measure=False, label=label)

    def measured(self, pairs: Found, wanted: Bools | None = None) -> Found:
        """Pairs that match, with the measures of all of them or of those that are wanted."""
        k_min, min_shift = pairs.k_min.copy(), pairs.min_shift.copy()
        for group, _ in self._rules if self._has_measures else ():
            rows = np.flatnonzero((k_min == UNMEASURED) & (True if wanted is None else wanted))
            place = np.full(len(self.ahead), -1)
            place[group.rows] = np.arange(len(group.rows))
            rows = rows[(place[pairs.first[rows]] >= 0) & (place[pairs.second[rows]] >= 0)]
            rows = rows[_counts(group, place[pairs.first[rows]], place[pairs.second[rows]])]
            _, k_min[rows], min_shift[rows] = self._judged(
                group, place[pairs.first[rows]], place[pairs.second[rows]], True
            )
        return pairs._replace(k_min=k_min, min_shift=min_shift)

    def _find(
        self, sides: list[tuple[Bools | None, Bools | None]], *, measure: bool, label: Ints | None = None
    ) -> Found:
        """`sides` says which alleles may be the earlier of a pair, and which may then be the later."""
        return Found.joined(
            self._matches(group, *self._candidates(group, windows, sides, label), measure and self._has_measures)
            for group, windows in self._rules
        )

    def _candidates(
        self,
        group: RuleGroup,
        windows: pl.DataFrame,
        sides: list[tuple[Bools | None, Bools | None]],
        label: Ints | None,
    ) -> tuple[Ints, Ints]:
        table = windows.with_columns(label=pl.col("allele") if label is None else pl.Series(label[group.rows]))
        earlier, later = [], []
        for number, side in enumerate(sides):  # one query serves them all, as only rows of one kind meet
            own = table.with_columns(pl.col("kind") * len(sides) + number)
            one, other = _within_sight(own, *(None if chosen is None else chosen[group.rows] for chosen in side))
            if one.height and other.height:
                earlier.append(one)
                later.append(other)
        if not earlier:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        with engine.errors("the search for pairs failed"):
            query, slack = engine.statement("matching/candidates"), {"slack": windows["slack"].max()}
            found = engine.run(self._connection, query, slack, earlier=pl.concat(earlier), later=pl.concat(later))
        pairs = np.sort((found["first"].to_numpy() << 32) | found["second"].to_numpy())
        return pairs >> 32, pairs & 0xFFFF_FFFF

    def _matches(self, group: RuleGroup, first: Ints, second: Ints, measure: bool) -> Found:
        if group.admits is not None or self._state.any():
            one, other = self._state[group.rows[first]], self._state[group.rows[second]]
            possible = _counts(group, first, second) & ((one == other) | (one == 0) | (other == 0))
            first, second = first[possible], second[possible]
        if self._known is not None:
            possible = ~self._known.rules_out(group.rows[first], group.rows[second])
            first, second = first[possible], second[possible]
        matches, k_min, min_shift = self._judged(group, first, second, measure)
        first, second = first[matches], second[matches]
        distance = group.distance(group.spans, first, second)
        return Found(group.rows[first], group.rows[second], distance, k_min[matches], min_shift[matches])

    def _judged(self, group: RuleGroup, first: Ints, second: Ints, measure: bool) -> tuple[Bools, Ints, Ints]:
        matches = np.zeros(len(first), bool)
        k_min, min_shift = np.full((2, len(first)), UNMEASURED)
        if self._known is not None and len((known := self._known.pairs).first):
            keys, wanted = known.keys, (group.rows[first] << 32) | group.rows[second]
            row = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            matches = keys[row] == wanted
            if measure:
                k_min[matches], min_shift[matches] = known.k_min[row[matches]], known.min_shift[row[matches]]
        rest = np.flatnonzero(~matches)
        for rows in (rest[step] for step in _steps(group, first[rest])):
            verdict = group.rule.judge(group.spans, first[rows], second[rows], measure=measure)
            matches[rows] = verdict.matches
            if verdict.k_min is not None:
                k_min[rows], min_shift[rows] = verdict.k_min, verdict.min_shift
        return matches, k_min, min_shift


def _within_sight(
    windows: pl.DataFrame, earlier: Bools | None, later: Bools | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of both sides, less those whose places alone rule out a partner. That keeps a lopsided join small."""
    if earlier is None or later is None:
        return windows, windows
    start = windows["start"].to_numpy()
    beyond = windows["reach"].to_numpy() + windows["slack"].to_numpy().max() + 1
    earlier = earlier & intervals.overlapping(start, beyond, (start[later], start[later] + 1))
    later = later & intervals.overlapping(start, start + 1, intervals.union(start[earlier], beyond[earlier]))
    return windows.filter(earlier), windows.filter(later)


def _counts(group: RuleGroup, first: Ints, second: Ints) -> Bools:
    """Whether each pair is for this rule to judge."""
    return np.ones(len(first), bool) if group.admits is None else group.admits(first, second)


def _steps(group: RuleGroup, first: Ints) -> Iterator[slice]:
    genome = group.rule.genome
    return batches(np.ones_like(first), 1 << 16) if genome is None else genome.sweep(group.spans.start[first])


def _windows(group: RuleGroup, window: Window) -> pl.DataFrame:
    spans, ahead = group.spans, window.ahead
    if window.back is not None:  # the earlier allele must reach the last one that comes back to it
        earliest = np.minimum.accumulate((spans.start - window.back - window.slack)[::-1])[::-1]
        last = np.searchsorted(earliest, spans.start + spans.k, side="right") - 1
        ahead = np.maximum(ahead, spans.start[last] - spans.start)
    lengths = window.longest - window.shortest + 2 * int(window.slack.max())
    # A cell holds the window's lengths, and is large enough that the longest window crosses only a few hundred.
    level = np.frexp(np.maximum(lengths, ahead >> 8))[1].clip(min=_SMALLEST_LEVEL).astype(np.int64)
    return pl.DataFrame(
        {
            "allele": np.arange(len(level)),
            "kind": group.kind,
            "start": spans.start,
            "length": spans.length,
            "slack": window.slack,
            "reach": spans.start + ahead,
            "shortest": window.shortest,
            "longest": window.longest,
            "level": level,
        }
    )
