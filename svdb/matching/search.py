"""The pair-finding engine: a window for each allele, a join in SQL, and an exact test of the candidates."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.rules import RuleGroup, rule_groups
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
    distance: Ints  # between the breakpoints as given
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
        found = cls(*map(np.concatenate, zip(*filled, strict=True)))
        return found.only(np.argsort((found.first << 32) | found.second, kind="stable"))

    def including(self, more: "Found") -> "Found":
        """These pairs, and those of `more` that are not among them."""
        new = ~np.isin((more.first << 32) | more.second, (self.first << 32) | self.second, assume_unique=True)
        return Found.joined([self, more.only(np.flatnonzero(new))])


class _Searched(NamedTuple):
    """A rule's alleles, with their windows as candidates.sql takes them."""

    group: RuleGroup
    windows: pl.DataFrame


class Search:
    """Finds pairs among some alleles. Their windows are worked out once, and serve any number of questions."""

    def __init__(
        self, connection: engine.Connection, alleles: Alleles, genome: Genome | None, matching: Matching
    ) -> None:
        self._connection, self._state = connection, alleles.state
        self._has_measures = matching.criterion == "similarity"
        self._rules: list[_Searched] = []
        self.ahead = np.zeros(len(alleles), np.int64)
        """How far beyond its start each allele may have a partner, but for the partner's k and shift."""
        for group in rule_groups(alleles, genome, matching):
            if len(group.rows):
                window = group.rule.window(group.spans)
                self.ahead[group.rows] = np.maximum(self.ahead[group.rows], window.ahead)
                self._rules += [_Searched(group, _windows(group, window))] if len(group.rows) > 1 else []

    def pairs(self, *, measure: bool, among: Bools | None = None) -> Found:
        """All pairs that match, or all `among` some of the alleles."""
        return self._find([(among, among)], measure=measure)

    def between(self, some: Bools, others: Bools, *, and_within: bool = False, measure: bool = False) -> Found:
        """The pairs of one of `some` with one of the `others`, which are none of them; and those within `some`."""
        return self._find([(some, some | others if and_within else others), (others, some)], measure=measure)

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
            _, k_min[rows], min_shift[rows] = _judged(group, place[pairs.first[rows]], place[pairs.second[rows]], True)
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
        slack, packed = {"slack": windows["slack"].max()}, [np.zeros(0, np.int64)]
        for side in sides:
            earlier, later = (table if chosen is None else table.filter(chosen[group.rows]) for chosen in side)
            if earlier.height and later.height:
                with engine.errors("the search for pairs failed"):
                    query = engine.statement("candidates")
                    found = engine.run(self._connection, query, slack, earlier=earlier, later=later)
                packed.append((found["first"].to_numpy() << 32) | found["second"].to_numpy())
        pairs = np.sort(np.concatenate(packed))
        return pairs >> 32, pairs & 0xFFFF_FFFF

    def _matches(self, group: RuleGroup, first: Ints, second: Ints, measure: bool) -> Found:
        if group.marked is not None or self._state.any():
            one, other = self._state[group.rows[first]], self._state[group.rows[second]]
            possible = _counts(group, first, second) & ((one == other) | (one == 0) | (other == 0))
            first, second = first[possible], second[possible]
        matches, k_min, min_shift = _judged(group, first, second, measure)
        first, second, spans = first[matches], second[matches], group.spans
        apart = spans.start[second] - spans.start[first]
        distance = apart + np.abs(apart + spans.length[second] - spans.length[first])
        return Found(group.rows[first], group.rows[second], distance, k_min[matches], min_shift[matches])


def _counts(group: RuleGroup, first: Ints, second: Ints) -> Bools:
    """Whether each pair is for this rule to judge."""
    if group.marked is None:
        return np.ones(len(first), bool)
    return np.isin(group.marked[first].astype(int) + group.marked[second], group.marks)


def _judged(group: RuleGroup, first: Ints, second: Ints, measure: bool) -> tuple[Bools, Ints, Ints]:
    matches = np.zeros(len(first), bool)
    k_min, min_shift = np.full((2, len(first)), UNMEASURED)
    for step in _steps(group, first):
        verdict = group.rule.judge(group.spans, first[step], second[step], measure=measure)
        matches[step] = verdict.matches
        if verdict.k_min is not None:
            k_min[step], min_shift[step] = verdict.k_min, verdict.min_shift
    return matches, k_min, min_shift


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
