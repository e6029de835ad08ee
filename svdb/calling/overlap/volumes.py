"""Agglomerative clustering by the volume that two clusters share, after Wittler's agglodel.

A cluster allows a deletion anywhere in [left, right), with a normally distributed length. That is a ridge over a
triangle of (start, stop), in which a length t has right - left - t places. So a volume is one integral over t.
"""

from math import erfc, exp, log, pi, sqrt

import numpy as np

from svdb.calling.compiled import compiled
from svdb.model.arrays import Floats, Ints

LEFT, RIGHT, MEAN, DEVIATION, COUNT = range(5)  # the columns of a table of clusters


@compiled
def _mass(width: float, low: float, high: float, mean: float, deviation: float) -> float:
    """The integral of (width - t) times the normal density, from low to high."""
    a, b = (low - mean) / deviation, (high - mean) / deviation
    sign = 1.0 if a + b > 0 else -1.0  # a difference of two small tails keeps its digits
    share = sign * (erfc(sign * a / sqrt(2.0)) - erfc(sign * b / sqrt(2.0))) / 2
    return max(0.0, (width - mean) * share + deviation * (exp(-b * b / 2) - exp(-a * a / 2)) / sqrt(2 * pi))


@compiled
def score(clusters: Floats, one: int, other: int) -> float:
    """The volume that two rows share, over the larger of their own."""
    width = min(clusters[one, RIGHT], clusters[other, RIGHT]) - max(clusters[one, LEFT], clusters[other, LEFT])
    if width <= 0:
        return 0.0
    m1, s1, m2, s2 = clusters[one, MEAN], clusters[one, DEVIATION], clusters[other, MEAN], clusters[other, DEVIATION]
    # The first density is the lower where a u^2 + b u + c > 0, with u = t - m1. Its roots cut the range in three.
    a, b, c = 1 / s1**2 - 1 / s2**2, 2 * (m2 - m1) / s2**2, 2 * log(s1 / s2) - ((m2 - m1) / s2) ** 2
    q = -(b + (1.0 if b > 0 else -1.0) * sqrt(max(0.0, b * b - 4 * a * c))) / 2
    near = min(max(m1 + c / q, 0.0), width) if q else 0.0
    far = min(max(m1 + q / a, 0.0), width) if a else 0.0
    shared = low = 0.0
    for high in (min(near, far), max(near, far), width):
        u = (low + high) / 2 - m1
        shared += _mass(width, low, high, m1, s1) if a * u * u + b * u + c > 0 else _mass(width, low, high, m2, s2)
        low = high
    w1, w2 = clusters[one, RIGHT] - clusters[one, LEFT], clusters[other, RIGHT] - clusters[other, LEFT]
    return shared / max(_mass(w1, 0.0, w1, m1, s1), _mass(w2, 0.0, w2, m2, s2), 1e-300)


@compiled
def scores(clusters: Floats, first: Ints, second: Ints, found: Floats) -> None:
    """Fill `found` with the score of each pair of rows."""
    for pair in range(len(found)):
        found[pair] = score(clusters, first[pair], second[pair])


@compiled
def agglomerate(clusters: Floats, bounds: Ints, threshold: float, parent: Ints) -> None:
    """Within each group of rows, merge the two most similar clusters while their score is above the threshold.

    A merged cluster takes the lesser row, and `parent` of the other row points to that.
    """
    for group in range(len(bounds) - 1):
        base, size = bounds[group], bounds[group + 1] - bounds[group]
        table = np.zeros((size, size))  # each row has its scores with the later ones
        best = np.zeros(size, np.int64)
        for row in range(size):
            for other in range(row + 1, size):
                table[row, other] = score(clusters, base + row, base + other)
                best[row] = other if table[row, other] > table[row, best[row]] else best[row]
        while True:
            keep = 0
            for row in range(size):
                keep = row if table[row, best[row]] > table[keep, best[keep]] else keep
            drop = best[keep]
            if table[keep, drop] <= threshold:
                break
            one, other = clusters[base + keep], clusters[base + drop]
            count = one[COUNT] + other[COUNT]
            share, apart = other[COUNT] / count, other[MEAN] - one[MEAN]
            variance = (1 - share) * (one[DEVIATION] ** 2 + share * apart**2) + share * other[DEVIATION] ** 2
            one[LEFT], one[RIGHT] = max(one[LEFT], other[LEFT]), min(one[RIGHT], other[RIGHT])
            one[MEAN], one[DEVIATION], one[COUNT] = one[MEAN] + share * apart, sqrt(variance), count
            other[COUNT], parent[base + drop] = 0, base + keep
            for row in range(size):
                table[min(row, drop), max(row, drop)] = 0.0
                if row != keep and clusters[base + row, COUNT]:
                    table[min(row, keep), max(row, keep)] = score(clusters, base + keep, base + row)
            for row in range(size):
                if row == keep or best[row] == keep or best[row] == drop:
                    for later in range(row + 1, size):
                        best[row] = later if table[row, later] > table[row, best[row]] else best[row]
                elif table[row, keep] > table[row, best[row]]:
                    best[row] = keep
