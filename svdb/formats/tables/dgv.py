"""Reading the tables of the Database of Genomic Variants, which count from 1 and include both ends."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.errors import InputError
from svdb.formats.table import Table, has_width, is_number, simple_name
from svdb.formats.tables.column_roles import OWN_ROLES, find_columns
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers
from svdb.records.schema import Hints, Reader, Tally

COLUMNS = (
    *("variantaccession", "chr", "start", "end", "varianttype", "variantsubtype", "reference", "pubmedid"),
    *("method", "platform", "mergedvariants", "supportingvariants", "mergedorsample", "frequency"),
    *("samplesize", "observedgains", "observedlosses", "cohortdescription", "genes", "samples"),
)
ROLES = {
    "id": ("variantaccession", "variationid"),
    "chrom": OWN_ROLES["chrom"],
    "start": OWN_ROLES["start"],
    "stop": OWN_ROLES["stop"],
    "word": ("variantsubtype", "variationtype", "varianttype"),
    "study": ("reference",),
    "samples": ("samples",),
    "gains": ("gain",),
    "losses": ("loss",),
}
_OWN_NAMES = (*ROLES["id"], "variantsubtype", "variationtype", "pubmedid", "observedgains", "samplesize")
# DGV takes variants of 50 bases or more, so a shorter span marks where an insertion goes, and not its length.
SHORTEST_VARIANT = 50

start, stop = pl.col("start"), pl.col("stop")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of a DGV table."""
    names = {simple_name(cell) for cell in cells}
    return len(cells) > 2 and bool(names & {"variantaccession", "variationid", "variantsubtype"})


def is_record(cells: Sequence[str]) -> bool:
    """Whether this is a row of a full table, as `grep` leaves it without the header."""
    return has_width(cells, len(COLUMNS)) and all(map(is_number, cells[2:4])) and cells[4] in ("CNV", "OTHER")


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    if not table.names:
        table = replace(table, names=COLUMNS)
    columns = find_columns(table, ROLES)
    for role, name in (("chrom", "chr"), ("start", "start"), ("stop", "end"), ("word", "variantsubtype")):
        if columns[role] is None and not hints.columns:
            remedy = "Keep DGV's columns chr, start, end and variantsubtype."
            raise InputError(text.label, f"the DGV table has no column {name}", remedy, table.last_header_line)
    dialect = Dialect("dgv", columns, one_based=True, untyped="OTHER", least_inserted=SHORTEST_VARIANT)
    if sum(index is not None for index in map(table.find, _OWN_NAMES)) < 2 and not hints.one_based:
        remark = "the table is taken for DGV's by one column's name, and so to count from 1"
        dialect = replace(dialect, remarks=(f"{remark}. If it counts from 0, give --column start=NAME",))
    if table.find("variationtype") is not None:
        dialect = replace(dialect, prepare=_typed_by_counts, finish=_with_own_words)
    return read_table(text, table, dialect, hints)


def _typed_by_counts(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """The 2010 tables say `InDel` or `CopyNumber`, and leave the direction to their Gain and Loss columns."""
    word = pl.col("word").str.to_lowercase()
    gained, lost = (pl.lit(whole_numbers(rows[name]).fill_null(0) > 0) for name in ("gains", "losses"))
    kind = (
        pl.when(word.str.starts_with("inversion"))
        .then(pl.lit("INV"))
        .when(~word.is_in(["indel", "copynumber"]))
        .then("word")
        .when((word == "indel") & ((gained & ~lost) | (start == stop)))
        .then(pl.lit("INS"))
        .when(gained == lost)
        .then(pl.lit("CNV"))
        .when(lost)
        .then(pl.lit("DEL"))
        .otherwise(pl.lit("DUP"))
    )
    return rows.with_columns(word=pl.when(word.is_not_null()).then(kind), own_word="word")


def _with_own_words(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    return rows.with_columns(subtype="own_word")


FORMAT = Format(_open, is_header, is_record)
