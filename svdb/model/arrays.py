"""Array types and small helpers that the kernels share."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]


def expand(first: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Unroll the ranges [first, first + count): the range that each value came from, and the value.

    >>> expand(first=np.array([10, 50, 70]), counts=np.array([3, 0, 2]))
    (array([0, 0, 0, 2, 2]), array([10, 11, 12, 70, 71]))
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(counts) - counts))[owner]


def runs(labels: Ints) -> Iterator[slice]:
    """The slices over which `labels` does not change.

    >>> [(run.start, run.stop) for run in runs(np.array([7, 7, 2, 7]))]
    [(0, 2), (2, 3), (3, 4)]
    """
    if len(labels):
        cuts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        for first, last in pairwise([0, *cuts.tolist(), len(labels)]):
            yield slice(first, last)


def batches(weights: Ints, budget: int) -> Iterator[slice]:
    """Consecutive slices whose weights add up to about `budget`, to keep temporaries in the cache.

    >>> [(batch.start, batch.stop) for batch in batches(np.array([4, 4, 4, 4, 30]), budget=10)]
    [(0, 2), (2, 4), (4, 5)]
    """
    return runs(np.cumsum(weights) // budget)


def size_classes(sizes: Ints, smallest: int) -> Iterator[tuple[int, Ints]]:
    """Group rows by the power of two that holds their size: each class's width, and its rows.

    >>> [(width, rows.tolist()) for width, rows in size_classes(np.array([3, 100, 8, 9]), smallest=8)]
    [(8, [0, 2]), (16, [3]), (128, [1])]
    """
    if not len(sizes):
        return
    below, width, largest = -1, smallest, int(sizes.max())
    while below < largest:
        rows = np.flatnonzero((sizes > below) & (sizes <= width))
        if len(rows):
            yield width, rows
        below, width = width, width * 2


def pair_keys(first: Ints, second: Ints) -> Ints:
    """One number for each pair of row numbers. It sorts as the pairs do.

    >>> pairs_of_keys(np.sort(pair_keys(np.array([2, 1, 1]), np.array([3, 9, 4]))))
    (array([1, 1, 2]), array([4, 9, 3]))
    """
    return (first << 32) | second


def pairs_of_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Undo `pair_keys`."""
    return keys >> 32, keys & 0xFFFF_FFFF


def stable_order(values: Ints) -> Ints:
    """The rows in the order of their values. Those that tie keep their order.

    >>> stable_order(np.array([5, -2, 5, 0])).tolist()
    [1, 3, 0, 2]
    """
    if (values[1:] >= values[:-1]).all():
        return np.arange(len(values))
    least, row_bits = int(values.min()), len(values).bit_length()
    if (int(values.max()) - least).bit_length() + row_bits > 63:
        return np.argsort(values, kind="stable")
    # numpy sorts values several times as fast as it sorts rows, so each row rides along below its value.
    with_rows = ((values - least) << row_bits) | np.arange(len(values))
    with_rows.sort()
    return with_rows & ((1 << row_bits) - 1)


def group(*keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns in sorted order: each row's number, and the first row with each number.

    No value may be negative, and those after the first column must be below 2^35.

    >>> group(np.array([9, 4, 9, 9]), np.array([1, 1, 0, 1]))
    (array([2, 0, 1, 2]), array([1, 2, 0]))
    """
    number = np.zeros(len(keys[0]), np.int64)
    for index, key in enumerate(keys):
        # One column at a time, packed under the numbers so far: several times as fast as lexsort.
        packed = number * (key.max(initial=0) + 1) + key if index else key.astype(np.int64, copy=False)
        order = stable_order(packed)
        is_new = np.diff(packed[order], prepend=-1) != 0
        number[order] = np.cumsum(is_new) - 1
    return number, order[is_new]


def least_in_groups(labels: Ints, count: int, *keys: Ints) -> Ints:
    """The rows that are least by the keys, taken in turn, within their label. Ties all stay.

    >>> least_in_groups(np.array([0, 0, 1, 1]), 2, np.array([5, 3, 7, 7])).tolist()
    [1, 2, 3]
    """
    rows = np.arange(len(labels))
    for key in keys:
        least = np.full(count, np.iinfo(np.int64).max)
        np.minimum.at(least, labels[rows], key[rows])
        rows = rows[key[rows] == least[labels[rows]]]
    return rows


def ranking(**keys: Ints | Bools) -> Ints:
    """A number for each row that orders the rows by the keys, taken in turn. Rows that tie get the same number.

    The names only say what each key is for.

    >>> ranking(fails_filters=np.array([True, False, False]), k=np.array([0, 25, 10])).argsort().tolist()
    [2, 1, 0]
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


def row_hashes(*columns: Ints) -> Words:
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
