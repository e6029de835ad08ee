"""One call set against the truth, on some contigs: the matching, and what it makes of each record."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.matching.pairs import PairFinder
from svdb.model.arrays import Bools, Ints, expand
from svdb.model.components import components
from svdb.model.matching import best_matching

UNMATCHED = -1


@dataclass(frozen=True)
class Scored:
    """The truth's records, and then the calls. A second breakend mate counts with the first, and is left out."""

    records: pl.DataFrame
    is_call: Bools
    partner: Ints  # the matched row, or UNMATCHED
    k_min: Ints  # or the distance, under other criteria
    duplicate: Bools  # unmatched, but similar to a matched record of its own set: SP or SN
    heads_component: Bools  # the first of a component of false records: FPC or FNC
    reach: int  # no record overlaps or matches one that starts beyond this, but for that one's k and shift

    @property
    def matched(self) -> Bools:
        """The true positives, of both sets."""
        found: Bools = self.partner != UNMATCHED
        return found

    @property
    def false(self) -> Bools:
        """FP and FN."""
        return ~self.matched & ~self.duplicate


def score(finder: PairFinder, records: pl.DataFrame, k: Ints, is_call: Bools) -> Scored:
    """Match the calls with the truth's records, one to one."""
    nodes = finder.fold(records, k, is_call.astype(np.int64))
    search = finder.search(nodes)
    count = np.bincount(nodes.of_record)
    side = np.zeros(len(nodes), bool)
    side[nodes.of_record] = is_call
    across = search.where(lambda one, other: side[one] != side[other], measure=True)
    truth, call = np.where(side[across.first], [across.second, across.first], [across.first, across.second])
    flow = best_matching(count, truth, call, across.nearness, across.distance)

    # Hand out the records of each node to its edges, in their order.
    by_node, first_record = np.argsort(nodes.of_record, kind="stable"), np.cumsum(count) - count
    edge, _ = expand(np.zeros_like(flow), flow)
    rows = []
    for node in (truth[edge], call[edge]):
        order = np.argsort(node, kind="stable")
        turn = np.empty_like(node)
        turn[order] = np.arange(len(node)) - np.searchsorted(node[order], node[order])
        rows.append(by_node[first_record[node] + turn])
    partner, k_min = np.full((2, records.height), UNMATCHED)
    partner[rows[0]], partner[rows[1]] = rows[1], rows[0]
    k_min[rows[0]] = k_min[rows[1]] = across.nearness[edge]

    hit = np.zeros(len(nodes), bool)
    hit[truth[edge]] = hit[call[edge]] = True
    # Within a side, only an unmatched record needs its pairs: it may be a duplicate.
    within = search.where(lambda one, other: (side[one] == side[other]) & ~(hit[one] & hit[other]), measure=False)
    near_hit = hit.copy()
    near_hit[within.first[hit[within.second]]] = near_hit[within.second[hit[within.first]]] = True
    among_false = ~near_hit[within.first] & ~near_hit[within.second]
    root = components(len(nodes), within.first[among_false], within.second[among_false])
    heads = np.zeros(records.height, bool)
    heads[by_node[first_record[~near_hit & (root == np.arange(len(nodes)))]]] = True
    reach = int(np.maximum(nodes.table["start"].to_numpy() + search.ahead, nodes.table["stop"].to_numpy()).max())
    return Scored(records, is_call, partner, k_min, near_hit[nodes.of_record] & (partner == UNMATCHED), heads, reach)
