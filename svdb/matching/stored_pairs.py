"""What the last clustering found that need not be searched for again."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform, read_parts
from svdb.matching.alleles import ABSENT, Alleles, rows_in
from svdb.matching.search import UNMEASURED, Found, Known
from svdb.store.schema import ALLELES, LINKS


def known_pairs(
    partition: Partition, alleles: Alleles, stored: Sequence[Part], links: Sequence[Part], *, were_components: bool
) -> Known | None:
    """The pairs among the alleles that are as they were. A pair depends on nothing but its two alleles.

    If the stored clusters `were_components`, they also tell which alleles are no pair.
    """
    old = conform(partition.read(stored), ALLELES).drop_nulls("allele_id")
    if not old.height:
        return None
    row, ids = rows_in(old, alleles.table, partition.contigs), old["allele_id"].to_numpy()
    same = (row != ABSENT) & (old["k"].to_numpy()[row] == alleles.spans.k)
    first_id, last_id = int(ids.min()), int(ids.max())
    between = [pl.col(name).is_between(first_id, last_id) for name in ("allele_id1", "allele_id2")]
    linked = conform(read_parts(links, where=between[0] & between[1]), LINKS).fill_null(UNMEASURED)
    renumbered = np.full(last_id - first_id + 1, ABSENT)
    renumbered[ids[row[same]] - first_id] = np.flatnonzero(same)
    first, second, *measures = (column.to_numpy() for column in linked)
    pairs = Found(renumbered[first - first_id], renumbered[second - first_id], *measures)
    pairs = pairs.only(np.flatnonzero((pairs.first != ABSENT) & (pairs.second != ABSENT)))
    return Known(
        same, old["ahead"].to_numpy()[row], pairs, old["cluster_id"].to_numpy()[row] if were_components else None
    )
