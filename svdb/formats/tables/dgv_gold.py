"""DGV's Gold Standard as a table. It counts from 1, and gives its frequencies in percent."""

from collections.abc import Sequence

import polars as pl

from svdb.formats.table import Table, simple_name
from svdb.formats.tables.column_roles import ROLES, find_columns, type_column
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import real_numbers, whole_numbers
from svdb.records.schema import Hints, Reader, Tally

_OWN = {
    "start": ("innerstart",),
    "stop": ("innerend",),
    "outer_start": ("outerstart",),
    "outer_stop": ("outerend",),
    "percent": ("frequency",),
    "people": ("samplesize",),
}
_REMARK = "the table is read as DGV's Gold Standard, which counts from 1 and has its frequencies in percent"


def _is_header(cells: Sequence[str]) -> bool:
    names = set(map(simple_name, cells))
    return {name for (name,) in _OWN.values()} <= names and not names.isdisjoint(ROLES["chrom"])


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    columns = find_columns(table, {role: ROLES[role] for role in ("chrom", "id", "samples")} | _OWN)
    columns["word"] = type_column(table)
    dialect = Dialect("dgv_gold", columns, one_based=True, prepare=_prepared, remarks=(_REMARK,))
    return read_table(text, table, dialect, hints)


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """The inner bounds are the variant, and the outer ones its intervals. A listed variant has at least one carrier."""
    start, stop, outer_start, outer_stop, people = (
        pl.lit(whole_numbers(rows[name])) for name in ("start", "stop", "outer_start", "outer_stop", "people")
    )
    percent = real_numbers(pl.col("percent").str.strip_suffix("%"))
    carriers = (percent * people / 100).round().cast(pl.Int64, strict=False).clip(lower_bound=1)
    is_imprecise = pl.when((outer_start < start) | (outer_stop > stop))
    items = [
        is_imprecise.then(pl.format("IMPRECISE;CIPOS={},0;CIEND=0,{}", outer_start - start, outer_stop - stop)),
        pl.format("num_samples={};num_unique_samples_tested={}", carriers, people),
    ]
    return rows.with_columns(info=pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None))


FORMAT = Format(_open, _is_header)
