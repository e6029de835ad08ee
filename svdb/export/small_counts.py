"""Which counts a public release must hide, so that no small number of carriers can be read or worked out."""

from collections.abc import Sequence

import numpy as np

from svdb.export.groups import Group
from svdb.model.arrays import Bools, Ints


def is_small(counts: Ints, least: int) -> Bools:
    """Nobody is no secret."""
    return (counts > 0) & (counts < least)


def hidden_counts(carriers: Ints, groups: Sequence[Group], least: int) -> Bools:
    """`carriers` has a row for each site, and a column for each group.

    The total less the published groups gives the sum of the hidden ones. If that is small, one more is hidden:

    >>> groups = [Group("population", name, frozenset(name)) for name in "ABC"]
    >>> hidden_counts(np.array([[9, 6, 0], [9, 6, 1], [9, 3, 3]]), groups, 5).astype(int).tolist()
    [[0, 0, 0], [0, 1, 1], [0, 1, 1]]
    """
    hidden = np.zeros(carriers.shape, bool)
    breakdowns = {
        it.breakdown: [n for n, other in enumerate(groups) if other.breakdown == it.breakdown] for it in groups
    }
    for columns in breakdowns.values():
        hidden[:, columns] = _within_a_breakdown(carriers[:, columns], [groups[it] for it in columns], least)

    # A cohort of one population and one more person: that population less the cohort would be the person.
    for column, group in enumerate(groups):
        for name, others in breakdowns.items():
            around = [it for it in others if not group.people.isdisjoint(groups[it].people)]
            if name != group.breakdown and len(around) < len(others):
                tells = is_small(carriers[:, around].sum(axis=1) - carriers[:, column], least)
                hidden[:, breakdowns[group.breakdown]] |= tells[:, np.newaxis]
    return hidden


def _within_a_breakdown(carriers: Ints, groups: Sequence[Group], least: int) -> Bools:
    """Zeros are hidden with the small counts, or else a hidden count would be known to be at least one."""
    hidden: Bools = (carriers < least) | np.array([group.suffix is None for group in groups])
    together = (carriers * hidden).sum(axis=1)
    sites = np.flatnonzero(is_small(together, least))
    smallest_shown = np.where(hidden, np.iinfo(np.int64).max, carriers)[sites].argmin(axis=1)
    hidden[sites, smallest_shown] = True
    hidden[together == 0] = False
    return hidden
