"""Whether the genotypes of matched records agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.evidence.calls import phase_sets, read_calls
from svdb.formats.vcf.genotypes import all_cells
from svdb.model.arrays import Bools, Ints

_CELLS = 2_000_000  # at a time


class Columns(NamedTuple):
    """The sample columns of a call set, and the one person to look at, if one was chosen."""

    names: Sequence[str]
    person: str | None

    @property
    def first(self) -> int:
        """The person's column, or else the first."""
        return self.names.index(self.person) if self.person in self.names else 0


class Phase(NamedTuple):
    """Which chromosomes have a record. Only within one `block` is that known of one record against another."""

    block: str | None = None
    haplotypes: int = 1  # a bit for each
    ploidy: int = 2

    @property
    def copies(self) -> int:
        """How many have it."""
        return max(1, self.haplotypes.bit_count())

    @property
    def is_everywhere(self) -> bool:
        """Whether all do."""
        return self.haplotypes.bit_count() == self.ploidy


def phases(records: pl.DataFrame, columns: Columns) -> list[Phase]:
    """Those of the one person to look at. In a cohort, any records may lie together."""
    if not records.height or not (len(columns.names) == 1 or columns.person in columns.names):
        return [Phase()] * records.height
    calls = read_calls(records, all_cells(records), np.full(records.height, len(columns.names)))
    calls = calls.only(calls.column == columns.first)
    found = []
    for code, block in zip(calls.code.tolist(), phase_sets(records, calls), strict=True):
        call = calls.distinct[code]
        if call.state != "carrier" or not call.is_whole:
            found.append(Phase())
            continue
        phase_set = (block or "") if call.is_phased else None
        found.append(Phase(phase_set, call.haplotypes, len(call.alleles)))
    return found


class Concordance(NamedTuple):
    """How the genotypes agree, with a number for each matched pair of records."""

    compared: Ints
    """The samples that are fully called in both."""
    concordant: Ints
    """Those of them that have as many copies in both."""
    first_agrees: Ints
    """1 if the first samples have the allele equally often, called or not. That is Truvari's test."""


class _Dosages(NamedTuple):
    """A row for each record, and a column for each sample."""

    copies: Ints
    is_called: Bools


def concordance(truth: pl.DataFrame, calls: pl.DataFrame, of_truth: Columns, of_calls: Columns) -> Concordance:
    """For the truth's records, each with the call in the same row."""
    found = Concordance(*np.zeros((3, calls.height), np.int64))
    in_truth, in_calls = _paired(of_truth, of_calls)
    step = max(1, _CELLS // max(1, len(of_truth.names), len(of_calls.names)))
    for first in range(0, calls.height, step):
        rows = slice(first, first + step)
        true = _dosages(truth[rows], len(of_truth.names))
        called = _dosages(calls[rows], len(of_calls.names))
        is_compared = true.is_called[:, in_truth] & called.is_called[:, in_calls]
        is_equal = true.copies[:, in_truth] == called.copies[:, in_calls]
        found.compared[rows] = is_compared.sum(axis=1)
        found.concordant[rows] = (is_compared & is_equal).sum(axis=1)
        found.first_agrees[rows] = true.copies[:, of_truth.first] == called.copies[:, of_calls.first]
    return found


def _paired(truth: Columns, calls: Columns) -> tuple[list[int], list[int]]:
    """The columns to compare, in each set. Samples pair by name, unless each set has just one to look at.

    >>> _paired(Columns(["a", "b"], None), Columns(["c", "a"], None))
    ([0], [1])
    >>> _paired(Columns(["HG002"], None), Columns(["SAMPLE"], None))
    ([0], [0])
    """
    if all(len(side.names) == 1 or side.person in side.names for side in (truth, calls)):
        return [truth.first], [calls.first]
    theirs = {name: column for column, name in enumerate(calls.names)}
    shared = [column for column, name in enumerate(truth.names) if name in theirs]
    return shared, [theirs[truth.names[column]] for column in shared]


def _dosages(records: pl.DataFrame, samples: int) -> _Dosages:
    shape = records.height, max(1, samples)
    found = _Dosages(np.zeros(shape, np.int64), np.zeros(shape, bool))
    if samples and "genotypes" in records.columns:
        calls = read_calls(records, all_cells(records), np.full(records.height, samples))
        copies = np.array([call.alleles.count("1") for call in calls.distinct])
        found.copies[calls.row, calls.column] = copies[calls.code]
        found.is_called[calls.row, calls.column] = calls.each("is_whole")
    return found
