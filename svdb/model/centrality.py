"""Which variants lie in the middle of their kind, told without a look at any pair."""

import numpy as np

from svdb.model.arrays import Ints, ranking


def centrality(kind: Ints, start: Ints, length: Ints, k: Ints, weight: Ints) -> tuple[Ints, Ints]:
    """The weight of each variant's crowd, and its distance from the crowd's median start and stop.

    A crowd is a run of one kind with no gap wider than k, first in the starts and then in the lengths. It reaches no
    further than pairs do, so it is the same however the genome is cut into pieces.
    """
    crowd = _runs(_runs(kind, start, k), length, k)
    total = np.bincount(crowd, weight).astype(np.int64)
    return total[crowd], sum((_off_median(crowd, ends, weight, total) for ends in (start, start + length)), 0 * k)


def _runs(label: Ints, value: Ints, k: Ints) -> Ints:
    order = np.argsort(ranking(label=label, value=value), kind="stable")
    new = (np.diff(label[order]) != 0) | (np.diff(value[order]) > np.maximum(k[order][1:], k[order][:-1]))
    run = np.empty_like(order)
    run[order] = np.append(0, np.cumsum(new))
    return run


def _off_median(crowd: Ints, value: Ints, weight: Ints, total: Ints) -> Ints:
    """Where the weight divides evenly, every value between the two middle ones is a median."""
    order = np.argsort(ranking(crowd=crowd, value=value), kind="stable")
    passed, before = np.cumsum(weight[order]), np.cumsum(total) - total
    low, high = (
        value[order][np.searchsorted(passed, before + half)][crowd] for half in ((total + 1) // 2, total // 2 + 1)
    )
    result: Ints = np.maximum(np.maximum(low - value, value - high), 0)
    return result
