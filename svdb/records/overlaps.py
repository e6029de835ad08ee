"""Which of two lists of intervals overlap, and which variants lie near each other without having to match."""

import numpy as np
import polars as pl

from svdb.model.arrays import Ints, expand
from svdb.model.genome import loci
from svdb.records.schema import with_columns_of
from svdb.records.spans import contig_numbers

NEAR_BASES = 500


def overlapping_rows(first: tuple[Ints, Ints], second: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """The pairs of rows whose half-open intervals share a base. Of each pair, one starts within the other.

    >>> rows = overlapping_rows((np.array([0, 50]), np.array([20, 60])), (np.array([10, 20]), np.array([55, 30])))
    >>> sorted(zip(*map(np.ndarray.tolist, rows)))
    [(0, 0), (1, 0)]
    """
    own, other = _starting_within(*first, second[0])
    later, earlier = _starting_within(second[0] + 1, second[1], first[0])
    return np.concatenate([own, earlier]), np.concatenate([other, later])


def _starting_within(begin: Ints, end: Ints, starts: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(starts, kind="stable")
    low = np.searchsorted(starts[order], begin)
    row, place = expand(low, (np.searchsorted(starts[order], end) - low).clip(min=0))
    return row, order[place]


def intervals_of(spans: pl.DataFrame, contigs: list[str], margin: int = 0) -> tuple[Ints, Ints]:
    """Some records as intervals of loci."""
    contig = contig_numbers(spans["chrom"], contigs)
    return loci(contig, (spans["start"].to_numpy() - margin).clip(min=0)), loci(
        contig, spans["stop"].to_numpy() + margin
    )


def near_rows(first: pl.DataFrame, second: pl.DataFrame, contigs: list[str]) -> tuple[Ints, Ints]:
    """The pairs of records, as `as_spans` gives them, that may be one variant which was called in two ways.

    They are of one type, or are a duplication and an insertion. Both their ends are within 500 bases, or they overlap
    by half of the longer. An insertion may lie anywhere along a duplication.
    """
    half = NEAR_BASES // 2 + 1
    own, other = overlapping_rows(intervals_of(first, contigs, half), intervals_of(second, contigs, half))
    one, two = (with_columns_of(it, "mate_chrom", "mate_start")[rows] for it, rows in ((first, own), (second, other)))
    (start, stop), (other_start, other_stop) = ((it["start"].to_numpy(), it["stop"].to_numpy()) for it in (one, two))
    ends_are_near = np.maximum(abs(start - other_start), abs(stop - other_stop)) <= NEAR_BASES
    shared = np.minimum(stop, other_stop) - np.maximum(start, other_start)
    overlap_by_half = 2 * shared >= np.maximum(stop - start, other_stop - other_start).clip(min=1)
    mates_are_apart = (one["mate_chrom"] != two["mate_chrom"]) | (
        (one["mate_start"] - two["mate_start"]).abs() > NEAR_BASES
    )
    is_alike = (one["svtype"] == two["svtype"]) & ~(mates_are_apart & (one["svtype"] == "BND")).fill_null(False)
    is_copy = (
        one["svtype"].is_in(["DUP", "INS"]) & two["svtype"].is_in(["DUP", "INS"]) & (one["svtype"] != two["svtype"])
    )
    is_near = (is_alike.to_numpy() & (ends_are_near | overlap_by_half)) | is_copy.to_numpy()
    return own[is_near], other[is_near]
