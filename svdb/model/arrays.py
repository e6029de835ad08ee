"""Array types and small helpers that the kernels share."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


def expand(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Unroll the ranges [first, first + count): the range that each value came from, and the value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(counts) - counts))[owner]


def runs(labels: Ints) -> Iterator[slice]:
    """The slices over which `labels` does not change."""
    if len(labels):
        cuts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        for first, last in pairwise([0, *cuts.tolist(), len(labels)]):
            yield slice(first, last)


def batches(weights: Ints, budget: int) -> Iterator[slice]:
    """Consecutive slices whose weights add up to about `budget`, to keep temporaries in the cache."""
    return runs(np.cumsum(weights) // budget)


def size_classes(sizes: Ints, smallest: int) -> Iterator[tuple[int, Ints]]:
    """Group rows by the power of two that holds their size: each class's width, and its rows."""
    if not len(sizes):
        return
    below, width, largest = -1, smallest, int(sizes.max())
    while below < largest:
        rows = np.flatnonzero((sizes > below) & (sizes <= width))
        if len(rows):
            yield width, rows
        below, width = width, width * 2


def group(*keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns in sorted order: each row's number, and a row for each number.

    No value may be negative, and those after the first column must be below 2^35.
    """
    number = np.zeros(len(keys[0]), np.int64)
    for index, key in enumerate(keys):
        # One column at a time, packed under the numbers so far: several times as fast as lexsort.
        packed = number * (key.max(initial=0) + 1) + key if index else key
        order = np.argsort(packed, kind="stable")  # quick on runs that are in order already
        new = np.diff(packed[order], prepend=-1) != 0
        number[order] = np.cumsum(new) - 1
    return number, order[new]


def least_in_groups(labels: Ints, count: int, *keys: Ints) -> Ints:
    """The rows that are least by the keys, taken in turn, within their label. Ties all stay."""
    rows = np.arange(len(labels))
    for key in keys:
        least = np.full(count, np.iinfo(np.int64).max)
        np.minimum.at(least, labels[rows], key[rows])
        rows = rows[key[rows] == least[labels[rows]]]
    return rows


def ranking(**keys: Ints | Bools) -> Ints:
    """A number for each row that orders the rows by the keys, taken in turn. Rows that tie get the same number.

    The names only say what each key is for.
    """
    number = np.zeros(len(next(iter(keys.values()))), np.int64)
    for key in keys.values():
        values = key.astype(np.int64, copy=False)
        least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        if least < most:
            if (int(number.max()) + 1) * (most - least + 1) >= 2**63:
                number, values = (np.unique(it, return_inverse=True)[1] for it in (number, values))
                least, most = 0, int(values.max())
            number = number * (most - least + 1) + (values - least)
    return number


def row_hashes(*columns: Ints) -> NDArray[np.uint64]:
    """A well-mixed number for each row, by SplitMix64. Databases keep sums of them, so it must never change.

    >>> row_hashes(np.array([1]), np.array([2])).tolist()
    [17235469408947973867]
    """
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key = key + column.astype(np.uint64)
        key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        key = key ^ (key >> np.uint64(31))
    return key
