"""The pair-finding engine: a window for each allele, a join in SQL, and an exact test of the candidates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching import alleles as folding
from svdb.matching.alleles import Alleles
from svdb.matching.geometry import contig_numbers
from svdb.matching.rules import RuleGroup, rule_groups
from svdb.matching.tolerance import raised
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints, batches, ranking
from svdb.model.criteria import Window
from svdb.model.genome import Genome
from svdb.options import Matching
from svdb.reference.fasta import Reference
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


class Known(NamedTuple):
    """What an earlier search found, for the alleles that are the `same` now."""

    same: Bools
    ahead: Ints
    pairs: Found


def _joined(parts: list[Found]) -> Found:
    if len(parts) == 1:
        return parts[0]
    found = Found(*map(np.concatenate, zip(*parts, strict=True))) if parts else Found(*np.zeros((5, 0), np.int64))
    return found.only(np.argsort((found.first << 32) | found.second, kind="stable"))


@dataclass(frozen=True)
class PairFinder:
    """Finds the matching pairs among records. Every command that pairs anything does it through this."""

    connection: engine.Connection
    reference: Reference | None
    contigs: list[str]
    matching: Matching
    k: Mapping[str, int]  # for each call set, in the order of their names

    def __reduce__(self) -> tuple[object, ...]:
        """Another machine has a connection of its own."""
        return _with_own_connection, (self.reference, self.contigs, self.matching, self.k)

    @property
    def genome(self) -> Genome | None:
        """The sequence, if there is a reference."""
        return None if self.reference is None else self.reference.genome

    @property
    def columns(self) -> tuple[str, ...]:
        """What it needs of a record."""
        return (*folding.COLUMNS, "callset", *(["info"] if self.matching.use_ci else []))

    def callsets(self, records: pl.DataFrame) -> Ints:
        """The number of each record's call set."""
        return contig_numbers(records["callset"], list(self.k))

    def record_k(self, records: pl.DataFrame) -> Ints:
        """The k of each record."""
        return raised(np.array(list(self.k.values()))[self.callsets(records)], records, self.matching)

    def fold(self, records: pl.DataFrame, k: Ints, side: Ints | None = None) -> Alleles:
        """The alleles of some records. With `side`, they are to be looked up and not clustered.

        Records then fold only if their sides and their k are equal too, and one without a copy number matches any.
        """
        apart = None if side is None else ranking(side=side, k=k)
        return folding.fold(records, k, self.contigs, apart, lenient=side is not None)

    def pairs(self, alleles: Alleles, *, measure: bool) -> Found:
        """All pairs of alleles that match."""
        return self.search(alleles, measure=measure)[0]

    def search(self, alleles: Alleles, *, measure: bool, known: Known | None = None) -> tuple[Found, Ints]:
        """The pairs, and how far beyond its start each allele may have a partner, but for the partner's k and shift.

        With what is `known`, only the alleles within reach of a new one are looked at.
        """
        if known is not None and 2 * known.same.sum() > len(alleles):
            return self._update(alleles, known, measure)
        measure = measure and self.matching.criterion == "similarity"
        parts, ahead = [], np.zeros(len(alleles), np.int64)
        for group, window in self._windows(alleles, ahead):
            parts += [self._pairs(group, window, measure)] if len(group.rows) > 1 else []
        found = _joined(parts)
        if alleles.state.any():
            first, second = alleles.state[found.first], alleles.state[found.second]
            found = found.only(np.flatnonzero((first == second) | (first == 0) | (second == 0)))
        return found, ahead

    def _windows(self, alleles: Alleles, ahead: Ints) -> Iterator[tuple[RuleGroup, Window]]:
        for group in rule_groups(alleles, self.genome, self.matching):
            if len(group.rows):
                window = group.rule.window(group.spans)
                ahead[group.rows] = np.maximum(ahead[group.rows], window.ahead)
                yield group, window

    def _update(self, alleles: Alleles, known: Known, measure: bool) -> tuple[Found, Ints]:
        spans, ahead, new = alleles.spans, known.ahead.copy(), np.flatnonzero(~known.same)
        if not len(new):
            return known.pairs, ahead
        own = np.zeros(len(new), np.int64)
        list(self._windows(alleles.only(new), own))
        ahead[new] = own
        low, high = spans.start - spans.left - spans.k, spans.start + ahead + 1
        first, last = intervals.union(low[new], high[new])
        near = np.flatnonzero(np.append(first, high.max())[np.searchsorted(last, low, side="right")] < high)
        found = self.pairs(alleles.only(near), measure=measure)
        found = found._replace(first=near[found.first], second=near[found.second])
        return _joined(
            [known.pairs, found.only(np.flatnonzero(~known.same[found.first] | ~known.same[found.second]))]
        ), ahead

    def across(self, records: pl.DataFrame, k: Ints, own: Bools) -> tuple[Alleles, Ints, Ints]:
        """The alleles of two sides, and the matching pairs between them, with the `own` side's allele first."""
        nodes = self.fold(records, k, own.astype(np.int64))
        side = np.zeros(len(nodes), bool)
        side[nodes.of_record] = own
        first, second, *_ = self.pairs(nodes, measure=False)
        first, second = np.concatenate([first, second]), np.concatenate([second, first])
        between = side[first] & ~side[second]
        return nodes, first[between], second[between]

    def _pairs(self, group: RuleGroup, window: Window, measure: bool) -> Found:
        spans, rule = group.spans, group.rule
        first, second = self._candidates(group, window)
        if group.marked is not None:
            counted = np.isin(group.marked[first].astype(int) + group.marked[second], group.marks)
            first, second = first[counted], second[counted]
        matches = np.zeros(len(first), bool)
        k_min, min_shift = np.full((2, len(first)), UNMEASURED)
        for step in (
            batches(np.ones_like(first), 1 << 16) if rule.genome is None else rule.genome.sweep(spans.start[first])
        ):
            verdict = rule.judge(spans, first[step], second[step], measure=measure)
            matches[step] = verdict.matches
            if verdict.k_min is not None:
                k_min[step], min_shift[step] = verdict.k_min, verdict.min_shift
        first, second = first[matches], second[matches]
        apart = spans.start[second] - spans.start[first]
        distance = apart + np.abs(apart + spans.length[second] - spans.length[first])
        first, second = group.rows[first], group.rows[second]
        return Found(first, second, distance, k_min[matches], min_shift[matches])

    def _candidates(self, group: RuleGroup, window: Window) -> tuple[Ints, Ints]:
        spans = group.spans
        if window.back is not None:  # the earlier allele must reach the last one that comes back to it
            earliest = np.minimum.accumulate((spans.start - window.back - window.slack)[::-1])[::-1]
            last = np.searchsorted(earliest, spans.start + spans.k, side="right") - 1
            window = window._replace(ahead=np.maximum(window.ahead, spans.start[last] - spans.start))
        slack = int(window.slack.max())
        lengths = window.longest - window.shortest + 2 * slack
        # A cell holds the window's lengths, and is large enough that the longest window crosses only a few hundred.
        level = np.frexp(np.maximum(lengths, window.ahead >> 8))[1].clip(min=_SMALLEST_LEVEL).astype(np.int64)
        table = pl.DataFrame(
            {
                "allele": np.arange(len(level)),
                "kind": group.kind,
                "start": spans.start,
                "length": spans.length,
                "slack": window.slack,
                "reach": spans.start + window.ahead,
                "shortest": window.shortest,
                "longest": window.longest,
                "level": level,
            }
        )
        with engine.errors("the search for pairs failed"):
            found = engine.run(self.connection, engine.statement("candidates"), {"slack": slack}, alleles=table)
        packed = np.sort((found["first"].to_numpy() << 32) | found["second"].to_numpy())
        return packed >> 32, packed & 0xFFFF_FFFF


def _with_own_connection(
    reference: Reference | None, contigs: list[str], matching: Matching, k: Mapping[str, int]
) -> PairFinder:
    return PairFinder(engine.worker_connection(), reference, contigs, matching, k)
