"""Which stored records lie near enough to some others to match them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part
from svdb.matching.geometry import contig_numbers
from svdb.matching.pairs import PairFinder
from svdb.matching.rules import rule_groups
from svdb.model import intervals
from svdb.model.arrays import Ints, batches
from svdb.model.genome import loci

_ROWS_AT_ONCE = 500_000
_PLACES = ("variant_id", "chrom", "start", "leftmost_start", "rightmost_start")
_STARTS = pl.col("^(leftmost_|rightmost_)?start$")


def within_reach(
    finder: PairFinder, records: pl.DataFrame, parts: Sequence[Part], partition: Partition
) -> pl.Expr | None:
    """A test for the records in `parts` that could match one of `records`, or None if any could."""
    if finder.matching.dup_to_ins:  # how far a duplication reaches depends on the other records
        return None
    stretches = _stretches(finder, records)
    ids = [pl.Series(dtype=pl.Int64)]
    for step in batches(np.array([part.rows for part in parts]), _ROWS_AT_ONCE):
        if (places := partition.read(parts[step], _PLACES)).height:
            contig = contig_numbers(places["chrom"], finder.contigs)
            ends = places.select(low=pl.min_horizontal(_STARTS), high=pl.max_horizontal(_STARTS))
            low, high = (loci(contig, end.to_numpy()) for end in ends)
            ids.append(places["variant_id"].filter(intervals.overlapping(low, high + 1, stretches)))
    return pl.col("variant_id").is_in(pl.concat(ids).implode())


def _stretches(finder: PairFinder, records: pl.DataFrame) -> tuple[Ints, Ints]:
    """A partner of one of the records can slide its start into one of these."""
    alleles = finder.fold(records, finder.record_k(records))
    behind, ahead = np.zeros((2, len(alleles)), np.int64)
    for rows, spans, _, rule, *_ in rule_groups(alleles, finder.genome, finder.matching):
        if len(rows):
            behind[rows] = np.maximum(behind[rows], rule.behind(spans))
            ahead[rows] = np.maximum(ahead[rows], rule.window(spans).ahead)
    start = alleles.spans.start
    return intervals.union(start - behind - finder.largest_k, start + ahead + finder.largest_k + 1)
