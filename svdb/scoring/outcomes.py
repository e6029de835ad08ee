"""One call set against the truth, on some contigs: the matching, and what it makes of each record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.pairs import PairFinder
from svdb.matching.search import Search
from svdb.model.arrays import Bools, Ints
from svdb.model.components import components
from svdb.model.matching import best_matching

UNMATCHED = -1


@dataclass(frozen=True)
class Scored:
    """The truth's records, and then the calls. A second breakend mate counts with the first, and is left out."""

    records: pl.DataFrame
    is_call: Bools
    counted: Bools
    """The others lie outside the selection, and are there only as partners."""
    partner: Ints
    """The row that it is matched with one to one, or UNMATCHED."""
    match: Ints
    """The first truth record of its match, also of a match by haplotype; or UNMATCHED."""
    k_min: Ints
    """Or the distance, under a criterion that has no k_min."""
    duplicate: Bools
    """Unmatched, but similar to a matched record of its own set: SP or SN."""
    heads_component: Bools
    """The first of some false records that are duplicates of each other: FPC or FNC."""
    reach: int
    """No record overlaps or matches one that starts beyond this, but for that one's k and shift."""
    skipped_loci: int = 0
    """Those that were too large to be compared by haplotype."""

    @property
    def matched(self) -> Bools:
        """The true positives, of both sets."""
        result: Bools = (self.match != UNMATCHED) & self.counted
        return result

    @property
    def false(self) -> Bools:
        """FP and FN."""
        return self.counted & ~self.matched & ~self.duplicate


Regroup = Callable[[Ints], Ints]
"""Is given each record's `match`, and returns it with more."""


class _Alleles:
    """The records as alleles. The records of one are all calls or all true, and all counted or all not."""

    def __init__(self, of_record: Ints, is_call: Bools, counted: Bools) -> None:
        self.of_record = of_record
        self.record_count = np.bincount(of_record)
        self._records = np.argsort(of_record, kind="stable")
        self._offset = np.cumsum(self.record_count) - self.record_count
        self.first_record = self._records[self._offset]
        self.is_call = is_call[self.first_record]
        self.counted = counted[self.first_record]

    def next_records(self, alleles: Ints) -> Ints:
        """A record for each mention of an allele: its first for the first mention, and so on.

        >>> flags = np.ones(4, bool)
        >>> _Alleles(np.array([1, 0, 1, 1]), flags, flags).next_records(np.array([1, 0, 1])).tolist()
        [0, 1, 2]
        """
        order = np.argsort(alleles, kind="stable")
        earlier_mentions = np.empty_like(alleles)
        earlier_mentions[order] = np.arange(len(alleles)) - np.searchsorted(alleles[order], alleles[order])
        records: Ints = self._records[self._offset[alleles] + earlier_mentions]
        return records


class _Matches(NamedTuple):
    """Records that are matched one to one."""

    truth: Ints
    call: Ints
    nearness: Ints


def score(
    finder: PairFinder, records: pl.DataFrame, k: Ints, is_call: Bools, counted: Bools, regroup: Regroup | None = None
) -> Scored:
    """Match the calls with the truth's records, one to one, and tell the duplicates from the errors among the rest."""
    folded = finder.fold(records, k, side=is_call + 2 * ~counted)
    search = finder.search(folded)
    alleles = _Alleles(folded.of_record, is_call, counted)

    pairs = _one_to_one(search, alleles)
    partner, match, k_min = np.full((3, records.height), UNMATCHED)
    partner[pairs.truth] = pairs.call
    partner[pairs.call] = pairs.truth
    for rows in (pairs.truth, pairs.call):
        match[rows] = pairs.truth
        k_min[rows] = pairs.nearness
    if regroup is not None:
        match = regroup(match)

    duplicate, heads_component = _among_unmatched(search, alleles, match != UNMATCHED)
    reach = np.maximum(folded.table["start"].to_numpy() + search.ahead, folded.table["stop"].to_numpy()).max()
    return Scored(records, is_call, counted, partner, match, k_min, duplicate & counted, heads_component, int(reach))


def _one_to_one(search: Search, alleles: _Alleles) -> _Matches:
    """As many matches as can be, and of those the nearest. Counted records pair up before any takes an outside one."""
    is_call, counted = alleles.is_call, alleles.counted
    pairs = search.where(lambda a, b: (is_call[a] != is_call[b]) & (counted[a] | counted[b]), measure=True)
    truth = np.where(is_call[pairs.first], pairs.second, pairs.first)
    call = np.where(is_call[pairs.first], pairs.first, pairs.second)

    matches = np.zeros_like(truth)  # for each pair of alleles, how many of their records are matched
    unmatched = alleles.record_count.copy()
    both_counted = counted[truth] & counted[call]
    for in_this_round in (both_counted, ~both_counted):
        rows = np.flatnonzero(in_this_round & (unmatched[truth] > 0) & (unmatched[call] > 0))
        matches[rows] = best_matching(unmatched, truth[rows], call[rows], pairs.nearness[rows], pairs.distance[rows])
        np.subtract.at(unmatched, truth[rows], matches[rows])
        np.subtract.at(unmatched, call[rows], matches[rows])

    pair = np.repeat(np.arange(len(matches)), matches)
    return _Matches(alleles.next_records(truth[pair]), alleles.next_records(call[pair]), pairs.nearness[pair])


def _among_unmatched(search: Search, alleles: _Alleles, is_matched: Bools) -> tuple[Bools, Bools]:
    """For each record, `Scored.duplicate` and `Scored.heads_component`."""
    is_call = alleles.is_call
    has_match = np.zeros(len(is_call), bool)
    has_match[alleles.of_record[is_matched]] = True
    alike = search.where(lambda a, b: (is_call[a] == is_call[b]) & ~(has_match[a] & has_match[b]), measure=False)
    is_like_a_match = has_match.copy()
    is_like_a_match[alike.first[has_match[alike.second]]] = True
    is_like_a_match[alike.second[has_match[alike.first]]] = True

    is_false = ~is_like_a_match & alleles.counted
    both_false = is_false[alike.first] & is_false[alike.second]
    root = components(len(is_call), alike.first[both_false], alike.second[both_false])
    heads_component = np.zeros(len(is_matched), bool)
    heads_component[alleles.first_record[is_false & (root == np.arange(len(root)))]] = True
    return is_like_a_match[alleles.of_record] & ~is_matched, heads_component
