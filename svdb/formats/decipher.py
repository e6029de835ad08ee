"""DECIPHER's table of population CNVs, which counts from 1 and includes both ends."""

from collections.abc import Sequence

import polars as pl

from svdb.formats import bed
from svdb.formats.column_roles import OWN_ROLES, find_columns
from svdb.formats.dialects import Dialect, Format, read_table
from svdb.formats.records import Hints, Reader, Tally
from svdb.formats.table import Table, simple_name
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers

_ROLES = {
    "id": ("populationcnvid",),
    "study": ("study",),
    **{role: OWN_ROLES[role] for role in ("chrom", "start", "stop", "word")},
}


def _is_header(cells: Sequence[str]) -> bool:
    return bed.is_header(cells) and {"deletionobservations", "duplicationobservations"} <= set(map(simple_name, cells))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    dialect = Dialect("decipher", find_columns(table, _ROLES), one_based=True, untyped="CNV", prepare=_worded)
    return read_table(text, table, dialect, hints)


def _worded(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    words = pl.lit(whole_numbers(rows["word"])).replace_strict({-1: "DEL", 1: "DUP", 0: "CNV"}, default=None)
    return rows.with_columns(word=words.fill_null(pl.col("word")))


FORMAT = Format(_open, _is_header)
