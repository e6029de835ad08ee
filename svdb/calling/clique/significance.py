"""The p-values of cliques, as logarithms: the values themselves underflow."""

from math import erfc, exp, inf, log, log1p, pi, sqrt

import numpy as np

from svdb.calling.compiled import compiled
from svdb.calling.reads.libraries import Libraries
from svdb.calling.reads.pairs import Pairs
from svdb.model.arrays import Floats, Ints

_TOLERATED = 0.5  # deviations
_OVERRUN = 10  # bases by which the reads of a pair may be aligned past the point


def z_scores(libraries: Libraries, pairs: Pairs) -> Floats:
    """Each pair's evidence for a deletion, in the first row, and for an insertion: its rank in its own library.

    A longer fragment is likelier to cover a point. CLEVER leaves that bias out, and its correction for depth has room
    for some. But where mates overlap, every clique would look like a deletion, and with any bias insertions are lost.
    """
    span = pairs.fragment - (pairs.y - pairs.x) - _OVERRUN
    anywhere, over_a_point = (libraries.score(pairs.library, pairs.fragment, it) for it in (None, span))
    return np.stack([np.minimum(anywhere, over_a_point + _TOLERATED), -over_a_point])


def log_p_values(z: Floats, weight: Floats, bounds: Ints) -> Floats:
    """An upper bound on the p-value of each clique, against the alternative that its `z` are too high.

    The p-value sums, over each subset J of the clique, the chance that just J is placed rightly, times the normal
    tail at sum(z over J) / sqrt(|J|), which is 1 for the empty set. The bound takes the alignments of weight 1
    as they are. Of the others it takes the exact chance that k are right, and the k lowest z for them.
    CLEVER's appendix B bounds that chance too, so this is never above its bound.
    """
    clique = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    order = np.lexsort((z, clique))
    found = np.zeros(len(bounds) - 1)
    _bounds(z[order], weight[order], bounds, np.zeros(np.diff(bounds).max(initial=0) + 1), found)
    return found


def log_q_values(log_p: Floats, tests: int) -> Floats:
    """Benjamini-Hochberg. The tests that are not listed have larger p-values, and are taken to fail."""
    order = np.argsort(log_p)
    scaled = log_p[order] + np.log(tests / np.arange(1, len(order) + 1))
    log_q = np.empty(len(order))
    log_q[order] = np.minimum.accumulate(scaled[::-1])[::-1].clip(max=0)
    return log_q


@compiled
def _log_tail(z: float) -> float:
    if z < 30:
        return log(erfc(z / sqrt(2.0)) / 2)
    return -z * z / 2 - log(z * sqrt(2 * pi)) + log1p(-1 / z**2 + 3 / z**4)


@compiled
def _log_sum(a: float, b: float) -> float:
    return max(a, b) + log1p(exp(-abs(a - b))) if max(a, b) > -inf else -inf


@compiled
def _bounds(z: Floats, weight: Floats, bounds: Ints, chance: Floats, found: Floats) -> None:
    for clique in range(len(found)):
        size, total, unsure = 0, 0.0, 0
        chance[0] = 0.0  # chance[k] is the log of the chance that k of the unsure ones are right
        for member in range(bounds[clique], bounds[clique + 1]):
            if weight[member] >= 1:
                size, total = size + 1, total + z[member]
                continue
            right, wrong = log(weight[member]), log1p(-weight[member])
            unsure += 1
            chance[unsure] = -inf
            for k in range(unsure, 0, -1):
                chance[k] = _log_sum(chance[k] + wrong, chance[k - 1] + right)
            chance[0] += wrong
        log_p, k = chance[0] + (_log_tail(total / sqrt(size)) if size else 0.0), 0
        for member in range(bounds[clique], bounds[clique + 1]):
            if weight[member] < 1:
                size, total, k = size + 1, total + z[member], k + 1
                log_p = _log_sum(log_p, chance[k] + _log_tail(total / sqrt(size)))
        found[clique] = log_p
