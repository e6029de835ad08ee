"""Connected components by union-find, a whole array of edges at a time."""

import numpy as np

from svdb.model.arrays import Ints


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label each of `count` nodes with the least node of its component, whatever the order of the edges.

    >>> components(5, first=np.array([3, 1]), second=np.array([4, 4])).tolist()
    [0, 1, 2, 1, 1]
    """
    root = np.arange(count)
    while len(first):
        np.minimum.at(root, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(above := root[root], root):
            root = above
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return root
