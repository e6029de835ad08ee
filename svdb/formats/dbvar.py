"""dbVar's non-redundant sets. Their TSV counts from 1 and includes both ends, and their BED and BEDPE are 0-based."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats import bed
from svdb.formats.column_roles import ROLES, find_columns
from svdb.formats.dialects import Dialect, Format, insert_after_first_base, read_table
from svdb.formats.records import Hints, Reader, Tally
from svdb.formats.table import Table, simple_name
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers

_ROLES = {
    "chrom": ROLES["chrom"],
    "start": ("outermoststart",),
    "stop": ("outermoststop",),
    "word": ("varianttype",),
    "id": ("variant", "sv"),
    "study": ("study",),
    "length": ("mininsertionlength",),
    "longest": ("maxinsertionlength",),
}
_BEDPE = (
    *("chr", "outermost_start", "outermost_stop", "chrom2", "start2", "end2", "name", "score", "strand1", "strand2"),
    *("variant_count", "variant_type", "method", "analysis", "platform", "study", "variant", "clinical_assertion"),
    *("clinvar_accession", "bin_size", "min_insertion_length", "max_insertion_length"),
)
_NAME = r"^\w+_[0-9]+_[0-9]+_(del|dup|ins)$"


def _is_header(cells: Sequence[str]) -> bool:
    return {"outermoststart", "outermoststop"} <= set(map(simple_name, cells))


def _is_record(cells: Sequence[str]) -> bool:
    return bed.is_record(cells) and any(re.match(_NAME, name) for name in (*cells[3:4], *cells[6:7]))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    one_based, first = bool(table.names), table.first_rows[0] if table.first_rows else ()
    if not table.names and len(first) > _BEDPE.index("variant"):
        lengths = _BEDPE[-2:] if len(first) == len(_BEDPE) - 1 and first[6].endswith("ins") else ()  # with no bin_size
        table = replace(table, names=(*_BEDPE[: len(first) - len(lengths)], *lengths))
    columns = (
        find_columns(table, _ROLES) if table.names else {"chrom": 0, "start": 1, "stop": 2, "id": 3, "longest": None}
    )
    return read_table(
        text, table, Dialect("dbvar", columns, one_based, prepare=_prepared, finish=insert_after_first_base), hints
    )


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """A row stands for all the calls at one place. The first gives it its ID and its study."""
    shortest, longest = (pl.lit(whole_numbers(rows[name])) for name in ("length", "longest"))
    return rows.with_columns(
        pl.col("id", "study").str.split(";").list.first(),
        pl.col("word").fill_null(pl.col("id").str.extract(_NAME)),
        length=((shortest + longest.fill_null(shortest)) // 2).cast(pl.String),
    )


FORMAT = Format(_open, _is_header, _is_record)
