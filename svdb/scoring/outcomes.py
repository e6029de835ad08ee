"""One call set against the truth, on some contigs: the matching, and what it makes of each record."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.matching.pairs import PairFinder
from svdb.matching.search import Search
from svdb.model.arrays import Bools, Ints, expand
from svdb.model.components import components
from svdb.model.matching import best_matching

UNMATCHED = -1


@dataclass(frozen=True)
class Scored:
    """The truth's records, and then the calls. A second breakend mate counts with the first, and is left out."""

    records: pl.DataFrame
    is_call: Bools
    counted: Bools  # the others lie outside the selection, and are there only as partners
    partner: Ints  # the row that it is matched with one to one, or UNMATCHED
    match: Ints  # the first truth record of its match, also of one by haplotype; or UNMATCHED
    k_min: Ints  # or the distance, under other criteria
    duplicate: Bools  # unmatched, but similar to a matched record of its own set: SP or SN
    heads_component: Bools  # the first of a component of false records: FPC or FNC
    reach: int  # no record overlaps or matches one that starts beyond this, but for that one's k and shift
    skipped_loci: int = 0  # too large to be compared by haplotype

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


def score(
    finder: PairFinder, records: pl.DataFrame, k: Ints, is_call: Bools, counted: Bools, regroup: Regroup | None = None
) -> Scored:
    """Match the calls with the truth's records, one to one."""
    nodes = finder.fold(records, k, is_call + 2 * ~counted)
    search, count = finder.search(nodes), np.bincount(nodes.of_record)
    side, inside = np.zeros((2, len(nodes)), bool)
    side[nodes.of_record], inside[nodes.of_record] = is_call, counted
    across = search.where(lambda one, other: (side[one] != side[other]) & (inside[one] | inside[other]), measure=True)
    truth, call = np.where(side[across.first], [across.second, across.first], [across.first, across.second])
    flow, spare = np.zeros_like(truth), count
    for edges in (np.flatnonzero(inside[truth] & inside[call]), np.flatnonzero(inside[truth] != inside[call])):
        edges = edges[(spare[truth[edges]] > 0) & (spare[call[edges]] > 0)]
        flow[edges] = best_matching(spare, truth[edges], call[edges], across.nearness[edges], across.distance[edges])
        spare = count - np.bincount(np.append(truth, call), np.tile(flow, 2), len(count)).astype(np.int64)

    # Hand out the records of each node to its edges, in their order.
    by_node, first_record = np.argsort(nodes.of_record, kind="stable"), np.cumsum(count) - count
    edge, _ = expand(np.zeros_like(flow), flow)
    rows = []
    for node in (truth[edge], call[edge]):
        order = np.argsort(node, kind="stable")
        turn = np.empty_like(node)
        turn[order] = np.arange(len(node)) - np.searchsorted(node[order], node[order])
        rows.append(by_node[first_record[node] + turn])
    partner, match, k_min = np.full((3, records.height), UNMATCHED)
    partner[rows[0]], partner[rows[1]] = rows[1], rows[0]
    match[rows[0]] = match[rows[1]] = rows[0]
    k_min[rows[0]] = k_min[rows[1]] = across.nearness[edge]
    match = match if regroup is None else regroup(match)

    hit = np.zeros(len(nodes), bool)
    hit[nodes.of_record[match != UNMATCHED]] = True
    near_hit, is_head = _duplicates(search, side, inside, hit)
    heads = np.zeros(records.height, bool)
    heads[by_node[first_record[is_head]]] = True
    duplicate = near_hit[nodes.of_record] & (match == UNMATCHED) & counted
    reach = int(np.maximum(nodes.table["start"].to_numpy() + search.ahead, nodes.table["stop"].to_numpy()).max())
    return Scored(records, is_call, counted, partner, match, k_min, duplicate, heads, reach)


def _duplicates(search: Search, side: Bools, inside: Bools, hit: Bools) -> tuple[Bools, Bools]:
    """The alleles that are matched, or like a matched one of their side; and the first of each other component."""
    within = search.where(lambda one, other: (side[one] == side[other]) & ~(hit[one] & hit[other]), measure=False)
    near_hit = hit.copy()
    near_hit[within.first[hit[within.second]]] = near_hit[within.second[hit[within.first]]] = True
    false = ~near_hit & inside
    among_false = false[within.first] & false[within.second]
    root = components(len(hit), within.first[among_false], within.second[among_false])
    return near_hit, false & (root == np.arange(len(hit)))
