"""A query's records in batches, each with the stored records that lie near enough to match one of them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition, partitions
from svdb.execution.runtime import Runtime
from svdb.execution.spool import Part
from svdb.limits import MAX_POSITION
from svdb.matching.pairs import PairFinder
from svdb.model import intervals
from svdb.model.arrays import Ints, batches
from svdb.model.genome import loci, places
from svdb.records.spans import contig_numbers

_ROWS_AT_ONCE = 500_000
_LEAST_BATCH = 20_000  # records: below that, a batch's fixed cost outweighs what another thread gains
_PLACES = ("variant_id", "chrom", "start", "leftmost_start", "rightmost_start")
_STARTS = pl.col("^(leftmost_|rightmost_)?start$")


class Batch(NamedTuple):
    """The IDs of some asked records, and of all stored records that could match one."""

    partition: Partition
    asked: Ints
    stored: Ints


class _Stretches(NamedTuple):
    """Records, each with a half-open interval of loci."""

    ids: Ints
    low: Ints
    high: Ints

    @classmethod
    def joined(cls, parts: Sequence["_Stretches"]) -> "_Stretches":
        whole = cls(*map(np.concatenate, zip(np.zeros((3, 0), np.int64), *parts, strict=True)))
        return whole.only(np.argsort(whole.low, kind="stable"))

    def only(self, rows: Ints | slice) -> "_Stretches":
        return _Stretches(*(column[rows] for column in self))

    def touching(self, covered: tuple[Ints, Ints]) -> "_Stretches":
        return self.only(np.flatnonzero(intervals.overlapping(self.low, self.high, covered)))


def near_batches(
    finder: PairFinder, asked: Sequence[Part], stored: Sequence[Part], runtime: Runtime, most: int
) -> list[Batch]:
    """Batches of about `most` records at the most. Of the stored records, only the places are read."""

    def reach_in(partition: Partition) -> _Stretches:
        return _reach(finder, partition.read(asked, (*finder.columns, "variant_id")))

    pieces = partitions(asked, finder.contigs, most, fewest=_LEAST_BATCH)
    wanted = _Stretches.joined(list(runtime.map(reach_in, pieces)))
    if not len(wanted.ids):
        return []
    covered = intervals.union(wanted.low, wanted.high)
    near = _Stretches.joined([some.touching(covered) for some in _places(finder, stored, _contigs_of(finder, wanted))])
    # Each stored record weighs on the first asked one that comes after it.
    weight = 1 + np.diff(np.searchsorted(near.low, wanted.low), prepend=0)
    total, threads = int(weight.sum()), runtime.threads
    count = 2 * threads if total >= 2 * threads * _LEAST_BATCH else min(threads, 1 + total // _LEAST_BATCH)
    size = min(most, total // count + int(weight.max()))  # so that no thread is left with one more than the others
    chosen = (wanted.only(rows) for rows in batches(weight, size))
    return [
        Batch(_contigs_of(finder, some), some.ids, near.touching(intervals.union(some.low, some.high)).ids)
        for some in chosen
    ]


def _contigs_of(finder: PairFinder, stretches: _Stretches) -> Partition:
    return Partition([finder.contigs[number] for number in np.unique(places(stretches.low)[0])])


def _places(finder: PairFinder, parts: Sequence[Part], partition: Partition) -> Iterator[_Stretches]:
    """Where each record can slide its start to."""
    for step in batches(np.array([part.rows for part in parts], np.int64), _ROWS_AT_ONCE):
        if (records := partition.read(parts[step], _PLACES)).height:
            contig = contig_numbers(records["chrom"], finder.contigs)
            ends = records.select(low=pl.min_horizontal(_STARTS), high=pl.max_horizontal(_STARTS) + 1)
            yield _Stretches(records["variant_id"].to_numpy(), *(loci(contig, end.to_numpy()) for end in ends))


def _reach(finder: PairFinder, records: pl.DataFrame) -> _Stretches:
    """A partner of each record can slide its start into its stretch."""
    if not records.height:
        return _Stretches.joined([])
    alleles = finder.fold(records, finder.record_k(records))
    behind, ahead = np.zeros((2, len(alleles)), np.int64)
    if finder.criterion.reach_is_unbounded:
        behind[:] = ahead[:] = 2 * MAX_POSITION
    else:
        for rows, spans, _, rule, *_ in finder.criterion.rule_groups(alleles, finder.genome):
            if len(rows):
                behind[rows] = np.maximum(behind[rows], rule.behind(spans))
                ahead[rows] = np.maximum(ahead[rows], rule.window(spans).ahead)
    start, row = alleles.spans.start, alleles.of_record
    low, high = start - behind - finder.largest_k, start + ahead + finder.largest_k + 1
    return _Stretches(records["variant_id"].to_numpy(), low[row], high[row])
