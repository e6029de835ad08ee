"""From records to their alleles and the pairs that match. Every command that pairs anything comes through here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.matching import alleles as folding
from svdb.matching.alleles import Alleles
from svdb.matching.criteria import Criterion, criterion_of
from svdb.matching.search import Found, Known, Search
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints, ranking
from svdb.model.genome import Genome
from svdb.options import Matching
from svdb.records.insertions import known_ends
from svdb.records.schema import is_filled
from svdb.records.spans import contig_numbers
from svdb.reference.fasta import Reference
from svdb.store import engine


@dataclass(frozen=True)
class PairFinder:
    """A criterion, with the reference and the k of each call set."""

    connection: engine.Connection
    reference: Reference | None
    contigs: list[str]
    matching: Matching
    k: Mapping[str, int]  # for each call set, in the order of their names

    def __reduce__(self) -> tuple[object, ...]:
        """Another machine has a connection of its own."""
        return _with_own_connection, (self.reference, self.contigs, self.matching, self.k)

    @property
    def genome(self) -> Genome | None:
        """The sequence, if there is a reference."""
        return None if self.reference is None else self.reference.genome

    @property
    def criterion(self) -> Criterion:
        """That of the options."""
        return criterion_of(self.matching)

    @property
    def columns(self) -> tuple[str, ...]:
        """What it needs of a record."""
        return (*folding.COLUMNS, "callset", *(["info"] if self.criterion.reads_info else []))

    @property
    def largest_k(self) -> int:
        """No record's k is larger."""
        return self.criterion.largest_k(self.k.values())

    @property
    def least_k(self) -> int:
        """No record's k is smaller."""
        return self.criterion.least_k(self.k.values())

    def callsets(self, records: pl.DataFrame) -> Ints:
        """The number of each record's call set."""
        return contig_numbers(records["callset"], list(self.k))

    def record_k(self, records: pl.DataFrame) -> Ints:
        """The k of each record."""
        return self.criterion.record_k(np.array(list(self.k.values()))[self.callsets(records)], records)

    def length_k(self, records: pl.DataFrame) -> Ints:
        """That of each record. A row that stands for a stored allele has the allele's in a column of that name."""
        of_records = self.criterion.length_k(records)
        if not is_filled(records, "length_k"):
            return of_records
        return records["length_k"].fill_null(pl.Series(of_records)).to_numpy()

    def fold(self, records: pl.DataFrame, k: Ints, side: Ints | None = None, *, lenient: bool = True) -> Alleles:
        """The alleles of some records. With `side`, they are to be looked up and not clustered.

        Records then fold only if their sides and their k are equal too.
        If `lenient`, one without a copy number then matches any.
        """
        criterion, length_k = self.criterion, self.length_k(records)
        ends = known_ends(records) if criterion.has_own_k else None
        apart = None
        if side is not None:
            own_ends = np.zeros_like(k) if ends is None else ends.rank("dense").fill_null(0).to_numpy().astype(np.int64)
            apart = ranking(side=side, k=k, length_k=length_k, ends=own_ends)
        lenient = lenient and side is not None
        alleles = folding.fold(
            records, k, self.contigs, apart, lenient=lenient, directed=criterion.tells_gain_from_loss
        )
        return alleles.knowing(length_k, ends)

    def search(self, alleles: Alleles, known: Known | None = None) -> Search:
        """For any number of questions about the pairs of some alleles."""
        return Search(self.connection, alleles, self.genome, self.matching, known)

    def pairs(self, alleles: Alleles, *, measure: bool) -> Found:
        """All pairs of alleles that match."""
        return self.search(alleles).pairs(measure=measure)

    def updated(self, alleles: Alleles, known: Known, *, measure: bool) -> tuple[Found, Ints]:
        """All pairs, and each allele's `Search.ahead`, from a look at only those within reach of a new one."""
        spans, ahead, new = alleles.spans, known.ahead.copy(), np.flatnonzero(~known.same)
        if not len(new):
            return known.pairs, ahead
        ahead[new] = self.search(alleles.only(new)).ahead
        low, high = spans.start - spans.left - spans.k, spans.start + ahead + 1
        near = np.flatnonzero(intervals.overlapping(low, high, intervals.union(low[new], high[new])))
        search, is_new = self.search(alleles.only(near)), ~known.same[near]
        found = search.between(is_new, ~is_new, and_within=True, measure=measure)
        return Found.joined([known.pairs, found._replace(first=near[found.first], second=near[found.second])]), ahead

    def across(self, records: pl.DataFrame, k: Ints, own: Bools) -> tuple[Alleles, Ints, Ints]:
        """The alleles of two sides, and the matching pairs between them, with the `own` side's allele first."""
        nodes = self.fold(records, k, own.astype(np.int64))
        side = np.zeros(len(nodes), bool)
        side[nodes.of_record] = own
        first, second, *_ = self.search(nodes).between(side, ~side)
        first, second = np.concatenate([first, second]), np.concatenate([second, first])
        return nodes, first[side[first]], second[side[first]]


def _with_own_connection(
    reference: Reference | None, contigs: list[str], matching: Matching, k: Mapping[str, int]
) -> PairFinder:
    return PairFinder(engine.worker_connection(), reference, contigs, matching, k)
