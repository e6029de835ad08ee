"""Maximum matching of records, where identical records are collapsed into nodes with a count."""

import numpy as np
from numpy.typing import NDArray

from svdb.model.arrays import Ints, expand, runs
from svdb.model.components import components

_DENSE_CELLS = 4_000_000


def best_matching(count: Ints, left: Ints, right: Ints, cost: Ints, tie: Ints) -> Ints:
    """How many pairs of records to match along each edge of a bipartite graph.

    The matching is as large as can be. Among those it has the least total `cost`, and then the least
    total `tie`. What is still open follows from the numbering of the nodes.

    Node 0 is nearest to node 2. But only by taking node 3 does it leave a partner for node 1:

    >>> left, right, cost = np.array([0, 0, 1]), np.array([2, 3, 2]), np.array([0, 5, 5])
    >>> best_matching(np.ones(4, int), left, right, cost, tie=np.zeros(3, int)).tolist()
    [0, 1, 1]
    """

    def sum_at_nodes(left: Ints, right: Ints, at_left: Ints, at_right: Ints) -> Ints:
        return (np.bincount(left, at_left, len(count)) + np.bincount(right, at_right, len(count))).astype(np.int64)

    # Records that outnumber all their other partners have only this edge left. That settles most edges.
    partners = sum_at_nodes(left, right, count[right], count[left])
    left_surplus = count[left] - (partners[left] - count[right])
    right_surplus = count[right] - (partners[right] - count[left])
    flow: Ints = np.minimum(left_surplus, right_surplus).clip(min=0)
    spare = count - sum_at_nodes(left, right, flow, flow)

    # Each record that is left becomes a row or a column of an assignment problem, one for each component.
    open_edges = np.flatnonzero((spare[left] > 0) & (spare[right] > 0))
    a, b = left[open_edges], right[open_edges]
    spare = np.minimum(spare, sum_at_nodes(a, b, spare[b], spare[a]))
    first_copy = np.cumsum(spare) - spare
    owner, number = expand(np.zeros_like(a), spare[a] * spare[b])
    rows = first_copy[a][owner] + number // spare[b][owner]
    columns = first_copy[b][owner] + number % spare[b][owner]
    edge = open_edges[owner]

    label = components(len(count), a, b)[left[edge]]
    order = np.argsort(label, kind="stable")
    for part in runs(label[order]):
        some = order[part]
        weight = cost[edge[some]] + tie[edge[some]] / (1.0 + tie[edge[some]].sum())
        np.add.at(flow, edge[some[_assign(rows[some], columns[some], weight)]], 1)
    return flow


def _assign(rows: Ints, columns: Ints, weight: NDArray[np.float64]) -> Ints:
    """The edges of the lightest maximum matching."""
    rows, columns = np.unique(rows, return_inverse=True)[1], np.unique(columns, return_inverse=True)[1]
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if height == 1 or width == 1:
        return np.array([np.argmin(weight)])
    unmatched = (weight.max() + 1) * (min(height, width) + 1)  # dearer than any matching
    if height * width <= _DENSE_CELLS:
        from scipy.optimize import linear_sum_assignment

        table = np.full((height, width), unmatched)
        table[rows, columns] = weight
        chosen = linear_sum_assignment(table)
    else:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        own = np.arange(height)  # each row has a column of its own to stay unmatched in
        places = np.concatenate([rows, own]), np.concatenate([columns, width + own])
        chosen = min_weight_full_bipartite_matching(csr_array((np.append(weight, [unmatched] * height) + 1, places)))
    partner = np.full(height, -1)
    partner[chosen[0]] = chosen[1]
    return np.flatnonzero(partner[rows] == columns)
