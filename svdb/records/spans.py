"""Records in the model's terms.

Every type but the insertion joins two points, and slides by moving both: the point `start`, and the one
`lag` further on. For a deletion or a duplication the lag is the length. Where the far side runs backwards,
as in an inversion, the second point is a locus on the reverse strand.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.model.arrays import Bools, Ints
from svdb.model.genome import Genome, loci
from svdb.model.insertions import insertion_shifts
from svdb.model.shifts import shift_range
from svdb.model.strings import as_bytes
from svdb.records.schema import is_filled, with_columns_of

start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


class Points(NamedTuple):
    """Where records lie, and whether a sequence can slide them."""

    contig: Ints
    at: Ints
    lag: Ints
    slides: Bools


def contig_numbers(names: pl.Series, order: list[str]) -> Ints:
    """The place of each name in `order`."""
    if len(names) and (names == names[0]).all():
        return np.full(len(names), order.index(names[0]))
    return names.cast(pl.Enum(order)).to_physical().to_numpy().astype(np.int64)


def as_spans(records: pl.DataFrame) -> pl.DataFrame:
    """The records, with each junction that spells a deletion, a tandem duplication or an inversion turned into that."""
    if is_filled(records, "inversion_start"):
        records = _as_inversions(records)
    if not is_filled(records, "mate_chrom"):
        return records
    records = with_columns_of(records, "seq", "orientation")
    span, signs = pl.col("mate_start") - start, pl.col("orientation")
    # With more new bases than it spans, a junction is rather an insertion.
    spelled = (pl.col("mate_chrom") == pl.col("chrom")) & (
        span >= pl.col("seq").str.len_bytes().fill_null(0).clip(lower_bound=1)
    )
    turned = pl.when(spelled & signs.is_in(["+-", "-+"]))
    return records.with_columns(
        svtype=turned.then(pl.when(signs == "+-").then(pl.lit("DEL")).otherwise(pl.lit("DUP"))).otherwise(svtype),
        stop=turned.then("mate_start").otherwise(stop),
        length=turned.then(span).otherwise("length"),
    )


def _as_inversions(records: pl.DataFrame) -> pl.DataFrame:
    """The shifts of a second junction are not those of the inversion, and are left to the first."""
    first, last = pl.col("inversion_start"), pl.col("inversion_stop")
    return with_columns_of(records, "leftmost_start", "rightmost_start").with_columns(
        pl.when("is_second_junction").then(first).otherwise(pl.col("leftmost_start")).alias("leftmost_start"),
        pl.when("is_second_junction").then(first).otherwise(pl.col("rightmost_start")).alias("rightmost_start"),
        svtype=pl.when(first.is_not_null()).then(pl.lit("INV")).otherwise(svtype),
        start=first.fill_null(start),
        stop=last.fill_null(stop),
        length=(last - first).fill_null(pl.col("length")),
    )


def points(records: pl.DataFrame, order: list[str]) -> Points:
    """The two points of records that `as_spans` has given. `order` names the contigs."""
    contig = contig_numbers(records["chrom"], order)
    at = loci(contig, records["start"].to_numpy())
    far = loci(contig, records["stop"].to_numpy())
    slides = records["svtype"].is_in(["DEL", "DUP", "INV"]).to_numpy()
    backwards = (records["svtype"] == "INV").to_numpy()
    if (junction := (records["svtype"] == "BND").to_numpy()).any():
        records = with_columns_of(records, "mate_chrom", "mate_start", "orientation")
        mate = (
            records["mate_chrom"]
            .cast(pl.Enum(order), strict=False)
            .to_physical()
            .cast(pl.Int64)
            .fill_null(-1)
            .to_numpy()
        )
        far = np.where(junction, loci(mate.clip(min=0), records["mate_start"].fill_null(0).to_numpy()), far)
        inverting = records["orientation"].is_in(["++", "--"]).fill_null(False).to_numpy()
        forward = records["orientation"].is_in(["+-", "-+"]).fill_null(False).to_numpy()
        slides = slides | (junction & (mate >= 0) & (inverting | (forward & (mate > contig))))
        backwards = backwards | (junction & inverting)
    return Points(contig, at, np.where(backwards, -far, far) - at, slides)


def with_shifts(records: pl.DataFrame, genome: Genome, order: list[str]) -> pl.DataFrame:
    """Add leftmost_start and rightmost_start. A record that cannot slide has its own start for both."""
    _, at, lag, slides = points(as_spans(records), order)
    number = np.full(records.height, -1)  # of each insertion's sequence
    if is_filled(records, "seq"):
        spelled = records.select((svtype == "INS") & (start == stop) & pl.col("seq").is_not_null()).to_series()
        data, offsets, sizes = as_bytes(records["seq"].filter(spelled))
        inserted = Genome(data, lengths=sizes, offsets=offsets, line_bases=sizes, line_bytes=sizes)
        number[spelled.to_numpy()] = np.arange(len(sizes))

    left, right = np.zeros((2, records.height), np.int64)
    by_place = np.argsort(at, kind="stable")
    for step in genome.sweep(at[by_place]):
        rows = by_place[step]
        some = rows[slides[rows]]
        left[some], right[some] = shift_range(genome, at[some], lag[some])
        if len(some := rows[number[rows] >= 0]):
            left[some], right[some] = insertion_shifts(genome, at[some], inserted, number[some])
    inward = pl.when(svtype == "INV").then((stop - start - 1) // 2)  # a palindrome would shrink to nothing
    return records.with_columns(
        leftmost_start=start - pl.Series(left), rightmost_start=start + pl.min_horizontal(pl.Series(right), inward)
    )
