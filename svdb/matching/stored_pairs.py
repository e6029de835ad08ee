"""What the last clustering found that need not be searched for again."""

import numpy as np

from svdb.execution.partitions import Partition
from svdb.matching.alleles import ABSENT, Alleles, rows_in
from svdb.matching.rules import unsized_rows
from svdb.matching.search import UNMEASURED, Found, Known
from svdb.model.arrays import Ints
from svdb.store.live_rows import StoredAlleles


def known_pairs(
    partition: Partition, alleles: Alleles, stored: StoredAlleles, *, were_components: bool
) -> Known | None:
    """The pairs among the alleles that are as they were. A pair depends on nothing but its two alleles.

    If the stored clusters `were_components`, they also tell which alleles are no pair.
    """
    old = stored.read(partition).drop_nulls("allele_id")
    if not old.height:
        return None
    old_row = rows_in(old, alleles.table, partition.contigs)
    is_same = old_row != ABSENT
    for name, tolerance in alleles.tolerances.items():  # an older format has no length_k, and so no allele is the same
        is_same &= old[name].fill_null(-1).to_numpy()[old_row] == tolerance
    is_same[unsized_rows(alleles)] = False  # their known ends may have changed
    stored_ids = old["allele_id"].to_numpy()[old_row[is_same]]

    links = stored.links_near(stored_ids).fill_null(UNMEASURED)
    first, second, *measures = (column.to_numpy() for column in links)
    same = np.flatnonzero(is_same)
    pairs = Found(_translated(first, stored_ids, same), _translated(second, stored_ids, same), *measures)
    pairs = pairs.only(np.flatnonzero((pairs.first != ABSENT) & (pairs.second != ABSENT)))
    component = old["cluster_id"].to_numpy()[old_row] if were_components else None
    return Known(is_same, old["ahead"].to_numpy()[old_row], pairs, component)


def _translated(ids: Ints, old: Ints, new: Ints) -> Ints:
    """For each ID that is among the `old`, the `new` one in its place.

    >>> _translated(np.array([9, 4, 5]), old=np.array([9, 5]), new=np.array([0, 1])).tolist()
    [0, -1, 1]
    """
    if not len(old):
        return np.full(len(ids), ABSENT)
    order = np.argsort(old, kind="stable")
    place = order[np.searchsorted(old, ids, sorter=order).clip(max=len(old) - 1)]
    return np.where(old[place] == ids, new[place], ABSENT)
