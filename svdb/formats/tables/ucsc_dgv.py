"""DGV as UCSC dumps it, in the tables dgvMerged and dgvSupporting: 0-based and half-open."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.table import Table, has_width, is_number, simple_name
from svdb.formats.tables import bed
from svdb.formats.tables.column_roles import ROLES, find_columns
from svdb.formats.tables.dgv import SHORTEST_VARIANT
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.type_words import type_of
from svdb.records.schema import Hints, Reader, Tally

_COLUMNS = (
    *("bin", "chrom", "chromStart", "chromEnd", "name", "score", "strand", "thickStart", "thickEnd", "itemRgb"),
    *("varType", "reference", "pubMedId", "method", "platform", "mergedVariants", "supportingVariants", "sampleSize"),
    *("observedGains", "observedLosses", "cohortDescription", "genes", "samples"),
)
_ROLES = {
    "study": ("reference",),
    **{role: ROLES[role] for role in ("chrom", "start", "stop", "id", "word", "samples")},
}


def _is_header(cells: Sequence[str]) -> bool:
    return {"chromstart", "vartype", "reference"} <= set(map(simple_name, cells))


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    """The columns of such a row: with or without the first, the bin. Empty if it is no such row."""
    for names in (_COLUMNS, _COLUMNS[1:]):
        own = cells[len(names) + 1 - len(_COLUMNS) :]
        fits = has_width(cells, len(names)) and bed.is_record(own) and own[5] in ("+", "-", ".")
        if fits and is_number(own[6]) and is_number(own[7]) and type_of(own[9]) is not None:
            return names
    return ()


def _is_record(cells: Sequence[str]) -> bool:
    return bool(_names(cells))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    table = replace(table, names=table.names or _names(table.first_rows[0]))
    columns = find_columns(table, _ROLES)
    dialect = Dialect("ucsc_dgv", columns, untyped="OTHER", least_inserted=SHORTEST_VARIANT, finish=_with_dgvs_studies)
    return read_table(text, table, dialect, hints)


def _with_dgvs_studies(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """As DGV spells them, so that a study that comes from both counts once."""
    return rows.with_columns(pl.col("study").str.replace_all(" ", "_", literal=True))


FORMAT = Format(_open, _is_header, _is_record)
