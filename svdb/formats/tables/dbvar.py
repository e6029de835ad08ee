"""dbVar's non-redundant sets. Their TSV counts from 1 and includes both ends, and their BED and BEDPE are 0-based."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.table import Table, is_number, simple_name
from svdb.formats.tables import bed
from svdb.formats.tables.column_roles import ROLES, find_columns
from svdb.formats.tables.dialects import Dialect, Format, insert_after_first_base, read_table
from svdb.formats.text import Text
from svdb.formats.type_words import type_of
from svdb.formats.values import whole_numbers
from svdb.records.schema import Hints, Reader, Tally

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
_TSV = (
    *("chr", "outermost_start", "outermost_stop", "variant_count", "variant_type", "method", "analysis", "platform"),
    *("study", "variant", "clinical_assertion", "clinvar_accession", "bin_size"),
    *("min_insertion_length", "max_insertion_length"),
)
_BEDPE = (*_TSV[:3], "chrom2", "start2", "end2", "name", "score", "strand1", "strand2", *_TSV[3:])
_NAME = r"^\w+_[0-9]+_[0-9]+_(del|dup|ins)$"


def _is_header(cells: Sequence[str]) -> bool:
    return {"outermoststart", "outermoststop"} <= set(map(simple_name, cells))


def _is_tsv_record(cells: Sequence[str]) -> bool:
    """As `grep` leaves it, without the header."""
    at = _TSV.index("variant")
    return len(cells) > at and cells[3].isdecimal() and bool(type_of(cells[4]) and re.match("[en]ssv[0-9]", cells[at]))


def _is_record(cells: Sequence[str]) -> bool:
    named = any(re.match(_NAME, name) for name in (*cells[3:4], *cells[6:7]))
    return bed.is_record(cells) and (named or _is_tsv_record(cells))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    first = table.first_rows[0] if table.first_rows else ()
    one_based = bool(table.names) or _is_tsv_record(first)
    if not table.names and (one_based or len(first) > _BEDPE.index("variant")):
        names = _TSV if one_based else _BEDPE
        lengths = names[-2:] if len(first) == len(names) - 1 and all(map(is_number, first[-2:])) else ()  # no bin_size
        table = replace(table, names=(*names[: len(first) - len(lengths)], *lengths))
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
