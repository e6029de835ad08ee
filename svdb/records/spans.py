"""A record's span: where its event lies, however the file wrote it. This is its one definition, for Polars and SQL.

Two breakends may spell a deletion, an insertion or a tandem duplication, and four an inversion. The span is then that
of the event.

The model sees every type but the insertion as two joined points, which shift together: `start`, and the point `lag`
further on. For a deletion or a duplication the lag is the length. Where the far side runs backwards, as in an
inversion, the second point is a locus on the reverse strand.
"""

from collections.abc import Mapping
from functools import cache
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

# The rules are written in the SQL that DuckDB and Polars share. Each gives some columns a new value where it applies.
_IS_INVERSION = "inversion_start is not null"
_OF_INVERSION = {
    "svtype": "'INV'",
    "start": "inversion_start",
    "stop": "inversion_stop",
    "length": "inversion_stop - inversion_start",
}
# With more new bases than it spans, a junction is rather an insertion.
_IS_DEL_OR_DUP = (
    "mate_chrom = chrom and orientation in ('+-', '-+') and mate_start > start"
    " and mate_start - start >= coalesce(length(seq), 0)"
)
_OF_DEL_OR_DUP = {
    "svtype": "case when orientation = '+-' then 'DEL' else 'DUP' end",
    "stop": "mate_start",
    "length": "mate_start - start",
}
_IS_INSERTION = (
    "mate_chrom = chrom and orientation in ('+-', '-+') and mate_start >= start"
    " and mate_start - start < coalesce(length(seq), 0)"
)
_OF_INSERTION = {
    "svtype": "'INS'",
    "stop": "case when orientation = '+-' then mate_start else start end",  # it replaces the bases between
    "length": "cast(length(seq) as bigint)",
}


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
    """The records, with each junction that spells a plain event turned into that.

    >>> breakends = pl.DataFrame(
    ...     {"chrom": "1", "start": 100, "stop": 100, "svtype": "BND", "length": None, "mate_start": 400}
    ...     | {"mate_chrom": ["1", "1", "1", "2"], "orientation": ["+-", "-+", "++", "+-"]}
    ... )
    >>> as_spans(breakends).select("svtype", "start", "stop", "length").rows()
    [('DEL', 100, 400, 300), ('DUP', 100, 400, 300), ('BND', 100, 100, None), ('BND', 100, 100, None)]
    """
    if is_filled(records, "inversion_start"):
        records = with_columns_of(records, "leftmost_start", "rightmost_start").with_columns(_inversion_columns())
    if is_filled(records, "mate_chrom"):
        records = with_columns_of(records, "seq", "orientation").with_columns(_del_or_dup_columns())
        if is_filled(records, "seq"):
            records = records.with_columns(_changed_columns(_IS_INSERTION, _OF_INSERTION))
    return records


def is_insertion_junction(records: pl.DataFrame) -> pl.Expr:
    """The test for a junction that adds more new bases than it spans, as GRIDSS writes every insertion."""
    if not (is_filled(records, "mate_chrom") and is_filled(records, "seq") and is_filled(records, "orientation")):
        return pl.lit(False)
    return pl.sql_expr(_IS_INSERTION).fill_null(False)


def spans_query() -> str:
    """The same in SQL: the table variants, with span_svtype, span_start, span_stop and far_chrom.

    Only a junction that spells no span has a far_chrom, which is that of its mate.
    """
    columns = []
    for name in ("svtype", "start", "stop"):
        otherwise = _where(_IS_INVERSION, _OF_INVERSION[name], name)
        otherwise = _where(_IS_INSERTION, _OF_INSERTION.get(name, name), otherwise)
        columns.append(f"{_where(_IS_DEL_OR_DUP, _OF_DEL_OR_DUP.get(name, name), otherwise)} as span_{name}")
    far_chrom = _where(f"({_IS_DEL_OR_DUP}) or ({_IS_INSERTION}) or {_IS_INVERSION}", "null", "mate_chrom")
    return f"select *, {', '.join(columns)}, {far_chrom} as far_chrom from variants"


def _where(condition: str, value: str, otherwise: str) -> str:
    return f"case when {condition} then {value} else {otherwise} end"


def _changed_columns(condition: str, values: Mapping[str, str]) -> list[pl.Expr]:
    return [pl.sql_expr(_where(condition, value, name)).alias(name) for name, value in values.items()]


@cache
def _del_or_dup_columns() -> list[pl.Expr]:
    return _changed_columns(_IS_DEL_OR_DUP, _OF_DEL_OR_DUP)


@cache
def _inversion_columns() -> list[pl.Expr]:
    """The shifts of a second junction are not those of the inversion, and are left to the first."""
    unshifted = {"leftmost_start": "inversion_start", "rightmost_start": "inversion_start"}
    return _changed_columns(_IS_INVERSION, _OF_INVERSION) + _changed_columns("is_second_junction", unshifted)


def points(records: pl.DataFrame, order: list[str]) -> Points:
    """The two points of records that `as_spans` has given. `order` names the contigs."""
    contig = contig_numbers(records["chrom"], order)
    at = loci(contig, records["start"].to_numpy())
    far = loci(contig, records["stop"].to_numpy())
    slides = records["svtype"].is_in(["DEL", "DUP", "INV"]).to_numpy()
    backwards = (records["svtype"] == "INV").to_numpy()
    is_junction = (records["svtype"] == "BND").to_numpy()
    if is_junction.any():
        records = with_columns_of(records, "mate_chrom", "mate_start", "orientation")
        mate_contig = records["mate_chrom"].cast(pl.Enum(order), strict=False).to_physical().cast(pl.Int64)
        is_placed = mate_contig.is_not_null().to_numpy()
        mate = mate_contig.fill_null(0).to_numpy()
        far = np.where(is_junction, loci(mate, records["mate_start"].fill_null(0).to_numpy()), far)
        inverts = records["orientation"].is_in(["++", "--"]).fill_null(False).to_numpy()
        keeps_strand = records["orientation"].is_in(["+-", "-+"]).fill_null(False).to_numpy()
        slides = slides | (is_junction & is_placed & (inverts | (keeps_strand & (mate > contig))))
        backwards = backwards | (is_junction & inverts)
    return Points(contig, at, np.where(backwards, -far, far) - at, slides)


def with_shifts(records: pl.DataFrame, genome: Genome, order: list[str]) -> pl.DataFrame:
    """Add leftmost_start and rightmost_start. A record that cannot slide has its own start for both."""
    spans = as_spans(records)
    _, at, lag, slides = points(spans, order)
    number = np.full(records.height, -1)  # of each insertion's sequence
    if is_filled(records, "seq"):
        spelled = spans.select((svtype == "INS") & (start == stop) & pl.col("seq").is_not_null()).to_series()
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
