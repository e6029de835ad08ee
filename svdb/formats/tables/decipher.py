"""DECIPHER's table of population CNVs, which counts from 1 and includes both ends."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.table import Table, has_width, is_number, simple_name
from svdb.formats.tables import bed
from svdb.formats.tables.column_roles import OWN_ROLES, find_columns
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers
from svdb.records.schema import Hints, Reader, Tally

_COLUMNS = (
    *("population_cnv_id", "chr", "start", "end"),
    *(
        kind + value
        for kind in ("deletion_", "duplication_", "")
        for value in ("observations", "frequency", "standard_error")
    ),
    *("type", "sample_size", "study"),
)
_ROLES = {
    "id": ("populationcnvid",),
    "study": ("study",),
    **{role: OWN_ROLES[role] for role in ("chrom", "start", "stop", "word")},
}


def _is_header(cells: Sequence[str]) -> bool:
    return bed.is_header(cells) and {"deletionobservations", "duplicationobservations"} <= set(map(simple_name, cells))


def _is_record(cells: Sequence[str]) -> bool:
    """As `grep` leaves it, without the header. BED would take its ID for the contig."""
    if not has_width(cells, len(_COLUMNS)) or not all(map(is_number, (cells[0], *cells[2 : len(_COLUMNS) - 1]))):
        return False
    return cells[_COLUMNS.index("type")] in ("-1", "0", "1") and not is_number(cells[len(_COLUMNS) - 1])


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    table = replace(table, names=table.names or _COLUMNS)
    dialect = Dialect("decipher", find_columns(table, _ROLES), one_based=True, untyped="CNV", prepare=_worded)
    return read_table(text, table, dialect, hints)


def _worded(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    words = pl.lit(whole_numbers(rows["word"])).replace_strict({-1: "DEL", 1: "DUP", 0: "CNV"}, default=None)
    return rows.with_columns(word=words.fill_null(pl.col("word")))


FORMAT = Format(_open, _is_header, _is_record)
