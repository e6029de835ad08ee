"""Which variants lie in the middle of their kind, told without a look at any pair."""

import numpy as np

from svdb.model.arrays import Ints, ranking, stable_order


def centrality(kind: Ints, start: Ints, length: Ints, k: Ints, weight: Ints) -> tuple[Ints, Ints]:
    """The weight of each variant's group, and its distance from the group's median start and stop.

    A group is a run of one kind with no gap wider than k, first in the starts and then in the lengths. It reaches no
    further than pairs do, so it is the same however the genome is cut into pieces.

    Three deletions of 50 bases lie close together, and the second is their median. The fourth is alone:

    >>> ones = np.ones(4, int)
    >>> centrality(kind=ones, start=np.array([100, 104, 110, 900]), length=50 * ones, k=25 * ones, weight=ones)
    (array([3, 3, 3, 1]), array([ 8,  0, 12,  0]))
    """
    group = _split_at_gaps(_split_at_gaps(kind, start, k), length, k)
    total = np.bincount(group, weight).astype(np.int64)
    off_centre = _off_median(group, start, weight, total) + _off_median(group, start + length, weight, total)
    return total[group], off_centre


def _split_at_gaps(group: Ints, value: Ints, k: Ints) -> Ints:
    """New groups, which end wherever the next value is further off than the k of both neighbours."""
    order = stable_order(ranking(group=group, value=value))
    widest_gap = np.maximum(k[order][1:], k[order][:-1])
    is_new = (np.diff(group[order]) != 0) | (np.diff(value[order]) > widest_gap)
    smaller = np.empty_like(order)
    smaller[order] = np.append(0, np.cumsum(is_new))
    return smaller


def _off_median(group: Ints, value: Ints, weight: Ints, total: Ints) -> Ints:
    """Where the weight divides evenly, every value between the two middle ones is a median."""
    order = stable_order(ranking(group=group, value=value))
    weight_so_far = np.cumsum(weight[order])
    weight_before_group = np.cumsum(total) - total

    def value_at(rank: Ints) -> Ints:
        return value[order][np.searchsorted(weight_so_far, weight_before_group + rank)][group]

    low_median = value_at((total + 1) // 2)
    high_median = value_at(total // 2 + 1)
    distance: Ints = np.maximum(low_median - value, value - high_median).clip(min=0)
    return distance
