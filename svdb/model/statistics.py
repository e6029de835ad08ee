"""Tests on 2x2 tables [[a, b], [c, d]], many at once.

Importing scipy.stats takes over a second, so that waits until a test is made. Most runs of a job make none.
"""

import numpy as np

from svdb.model.arrays import Floats, Ints


def fisher(tables: Ints) -> Floats:
    """One-sided p-values: the chance of an `a` this large, given the margins. A row is a, b, c, d."""
    from scipy import stats

    distinct, which = np.unique(tables, axis=0, return_inverse=True)
    a, b, c, d = distinct.T
    chance = stats.hypergeom.sf(a - 1, np.maximum(a + b + c + d, 1), a + b, a + c)
    p_values: Floats = np.where(a == 0, 1.0, chance).clip(0, 1)[which.ravel()]
    return p_values


def odds_ratios(tables: Ints) -> tuple[Floats, Floats, Floats]:
    """ad / bc, and Woolf's 95% interval. A table with an empty cell has 0.5 added to every cell."""
    from scipy import stats

    cells = tables + 0.5 * (tables == 0).any(axis=1, keepdims=True)
    ratio = cells[:, 0] * cells[:, 3] / (cells[:, 1] * cells[:, 2])
    spread = np.exp(stats.norm.ppf(0.975) * np.sqrt((1 / cells).sum(axis=1)))
    return ratio, ratio / spread, ratio * spread


def q_values(p_values: Floats, tests: int | None = None) -> Floats:
    """Benjamini-Hochberg. `tests` may also count tests that were left out because their p is 1."""
    from scipy import stats

    if not len(p_values):
        return p_values
    adjusted: Floats = stats.false_discovery_control(p_values) * ((tests or len(p_values)) / len(p_values))
    return adjusted.clip(max=1)
