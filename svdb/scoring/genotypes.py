"""Whether the genotypes of matched records agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.evidence.calls import phase_sets, read_calls
from svdb.formats.vcf.genotypes import all_cells
from svdb.model.arrays import Ints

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
        known = call.state == "carrier" and call.is_whole
        found.append(
            Phase((block or "") if call.is_phased else None, call.haplotypes, len(call.alleles)) if known else Phase()
        )
    return found


def concordance(records: pl.DataFrame, truth: Ints, calls: Ints, sides: Sequence[Columns]) -> Ints:
    """Three rows with a number for each matched pair.

    They are the samples that are fully called in both, those of them with as many copies in both, and whether the
    first samples have the allele equally often, called or not, which is Truvari's test.
    """
    found, columns = np.zeros((3, len(calls)), np.int64), _paired(*sides)
    for first in range(0, len(calls), step := max(1, _CELLS // max(1, *(len(side.names) for side in sides)))):
        some = slice(first, first + step)
        doses, whole = zip(
            *(_doses(records[rows[some]], len(side.names)) for rows, side in zip((truth, calls), sides, strict=True)),
            strict=True,
        )
        called = (whole[0][:, columns[0]] & whole[1][:, columns[1]]).astype(bool)
        found[0, some] = called.sum(axis=1)
        found[1, some] = (called & (doses[0][:, columns[0]] == doses[1][:, columns[1]])).sum(axis=1)
        found[2, some] = doses[0][:, sides[0].first] == doses[1][:, sides[1].first]
    return found


def _paired(truth: Columns, calls: Columns) -> tuple[list[int], list[int]]:
    """Samples pair by name, unless each set has just one to look at."""
    if all(len(side.names) == 1 or side.person in side.names for side in (truth, calls)):
        return [truth.first], [calls.first]
    theirs = {name: column for column, name in enumerate(calls.names)}
    shared = [column for column, name in enumerate(truth.names) if name in theirs]
    return shared, [theirs[truth.names[column]] for column in shared]


def _doses(records: pl.DataFrame, width: int) -> tuple[Ints, Ints]:
    """By record and sample: how often the genotype has the allele, and whether it is whole."""
    dose, whole = np.zeros((2, records.height, max(1, width)), np.int64)
    if width and "genotypes" in records.columns:
        calls = read_calls(records, all_cells(records), np.full(records.height, width))
        dose[calls.row, calls.column] = np.array([call.alleles.count("1") for call in calls.distinct])[calls.code]
        whole[calls.row, calls.column] = calls.each("is_whole")
    return dose, whole
