"""nanomonsv's table of junctions. Its positions count from 1, and its directions are a junction's signs."""

from collections.abc import Sequence

import polars as pl

from svdb.formats.table import Table, simple_name
from svdb.formats.tables.column_roles import find_columns
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.vcf.breakends import far_sign, near_sign, point
from svdb.records.schema import Hints, Reader, Tally

_SIDES = {
    "chrom": ("chr1",),
    "start": ("pos1",),
    "sign": ("dir1",),
    "mate_chrom": ("chr2",),
    "mate_start": ("pos2",),
    "mate_sign": ("dir2",),
}
_ROLES = _SIDES | {"seq": ("insertedseq",), "id": ("svid",), "filter": ("isfilter",)}


def _is_header(cells: Sequence[str]) -> bool:
    return {name for (name,) in _SIDES.values()} <= set(map(simple_name, cells))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    dialect = Dialect("nanomonsv", find_columns(table, _ROLES), untyped="BND", prepare=_prepared, finish=_at_points)
    return read_table(text, table, dialect, hints)


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    signs = pl.col("sign") + pl.col("mate_sign")
    rows = tally.reject(rows, {"a direction is neither + nor -": ~signs.str.contains("^[+-]{2}$").fill_null(False)})
    return rows.with_columns(stop="start", orientation=signs)


def _at_points(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    rows = tally.reject(rows, {"the second side has no contig or no position": pl.col("mate_start").is_null()})
    start = point(pl.col("start"), near_sign)
    return rows.with_columns(start=start, stop=start, mate_start=point(pl.col("mate_start"), far_sign))


FORMAT = Format(_open, _is_header)
