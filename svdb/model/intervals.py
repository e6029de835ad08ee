"""Unions of half-open intervals."""

import numpy as np

from svdb.model.arrays import Bools, Ints


def union(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The disjoint intervals, in order, that cover the same bases.

    >>> union(np.array([40, 0, 10]), np.array([50, 10, 20]))
    (array([ 0, 40]), array([20, 50]))
    """
    order = np.argsort(start)
    start, furthest_stop = start[order], np.maximum.accumulate(stop[order])
    opens = np.append(True, start[1:] > furthest_stop[:-1])[: len(start)]
    closes = np.roll(opens, -1)
    return start[opens], furthest_stop[closes]


def overlapping(start: Ints, stop: Ints, covered: tuple[Ints, Ints]) -> Bools:
    """Which of some intervals have a base in a union.

    >>> overlapping(np.array([5, 19, 20]), np.array([10, 30, 30]), (np.array([10]), np.array([20]))).tolist()
    [False, True, False]
    """
    covered_start, covered_stop = covered
    next_covered = np.searchsorted(covered_stop, start, side="right")
    found: Bools = np.append(covered_start, stop.max(initial=0))[next_covered] < stop
    return found


def within(start: Ints, stop: Ints, covered: tuple[Ints, Ints]) -> Bools:
    """Which of some intervals lie wholly in a union. A point on its edge does.

    >>> within(np.array([10, 15, 20]), np.array([20, 21, 20]), (np.array([10]), np.array([20]))).tolist()
    [True, False, True]
    """
    covered_start, covered_stop = covered
    begun = np.searchsorted(covered_start, start, side="right")
    found: Bools = np.append(-1, covered_stop)[begun] >= stop
    return found


def shared_bases(first: tuple[Ints, Ints], second: tuple[Ints, Ints]) -> int:
    """The bases that two unions have in common."""
    both = union(np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]]))
    return size(first) + size(second) - size(both)


def size(intervals: tuple[Ints, Ints]) -> int:
    """The bases in a union."""
    return int((intervals[1] - intervals[0]).sum())
