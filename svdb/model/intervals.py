"""Unions of half-open intervals."""

import numpy as np

from svdb.model.arrays import Bools, Ints


def union(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The disjoint intervals, in order, that cover the same bases."""
    order = np.argsort(start)
    start, reach = start[order], np.maximum.accumulate(stop[order])
    new = np.append(True, start[1:] > reach[:-1])[: len(start)]
    return start[new], reach[np.roll(new, -1)]


def overlapping(start: Ints, stop: Ints, covered: tuple[Ints, Ints]) -> Bools:
    """Which of some intervals have a base in a union."""
    first, last = covered
    found: Bools = np.append(first, stop.max(initial=0))[np.searchsorted(last, start, side="right")] < stop
    return found


def within(start: Ints, stop: Ints, covered: tuple[Ints, Ints]) -> Bools:
    """Which of some intervals lie wholly in a union. A point on its edge does."""
    first, last = covered
    found: Bools = np.append(-1, last)[np.searchsorted(first, start, side="right")] >= stop
    return found


def shared_bases(first: tuple[Ints, Ints], second: tuple[Ints, Ints]) -> int:
    """The bases that two unions have in common."""
    both = union(np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]]))
    return size(first) + size(second) - size(both)


def size(intervals: tuple[Ints, Ints]) -> int:
    """The bases in a union."""
    return int((intervals[1] - intervals[0]).sum())
