"""Reading the tables of the Database of Genomic Variants, which count from 1 and include both ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from svdb.errors import InputError
from svdb.formats import bed
from svdb.formats.records import Batch, Description, Reader, Tally
from svdb.formats.table import Table, coordinates, is_number, simple_name
from svdb.formats.text import Chunk, Text
from svdb.formats.values import blank_as_null, split_list, whole_numbers

COLUMNS = (
    *("variantaccession", "chr", "start", "end", "varianttype", "variantsubtype", "reference", "pubmedid"),
    *("method", "platform", "mergedvariants", "supportingvariants", "mergedorsample", "frequency"),
    *("samplesize", "observedgains", "observedlosses", "cohortdescription", "genes", "samples"),
)
ROLES = {
    "id": ("variantaccession", "variationid"),
    "chrom": bed.ROLES["chrom"],
    "start": bed.ROLES["start"],
    "stop": bed.ROLES["stop"],
    "word": ("variantsubtype", "variationtype", "varianttype"),
    "study": ("reference",),
    "samples": ("samples",),
    "gains": ("gain",),
    "losses": ("loss",),
}
# DGV takes variants of 50 bases or more, so a shorter span marks where an insertion goes, and not its length.
_SHORTEST_VARIANT = 50

start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of a DGV table."""
    names = {simple_name(cell) for cell in cells}
    return len(cells) > 2 and bool(names & {"variantaccession", "variationid", "variantsubtype"})


def is_record(cells: Sequence[str]) -> bool:
    """Whether this is a row of a full table, as `grep` leaves it without the header."""
    return len(cells) == len(COLUMNS) and is_number(cells[2]) and is_number(cells[3]) and cells[4] in ("CNV", "OTHER")


def open_dgv(text: Text, table: Table) -> Reader:
    """Find the columns by name."""
    if not table.names:
        table = replace(table, names=COLUMNS)
    columns = {role: table.find(*names) for role, names in ROLES.items()}
    for role, name in (("chrom", "chr"), ("start", "start"), ("stop", "end"), ("word", "variantsubtype")):
        if columns[role] is None:
            remedy = "Keep DGV's columns chr, start, end and variantsubtype."
            raise InputError(text.label, f"the DGV table has no column {name}", remedy, table.last_header_line)
    names = "\t".join(table.names)
    return Reader(Description("dgv", names), (partial(_parse, table, columns, names, chunk) for chunk in text.chunks()))


def _parse(table: Table, columns: Mapping[str, int | None], names: str, chunk: Chunk, tally: Tally) -> Batch:
    rows = coordinates(table.rows(chunk, columns), tally, "start", "stop")
    rows = tally.reject(
        rows,
        {
            "has too few columns": pl.col("word").is_null(),
            "the start is below 1, but DGV counts from 1": start < 1,
            "the end is before the start": stop < start,
        },
    )
    rows = (
        _typed_by_counts(rows, tally)
        if table.find("variationtype") is not None
        else bed.typed(rows, tally, pl.lit("OTHER"))
    )
    span = stop - start + 1
    rows = rows.with_columns(
        blank_as_null(pl.col("id", "study")).name.keep(),
        start=start - 1,
        stop=pl.when(svtype == "BND").then(start - 1).otherwise(stop),
        length=pl.when((svtype != "INS") | (span >= _SHORTEST_VARIANT), svtype != "BND").then(span),
        samples=split_list(blank_as_null(pl.col("samples")), encoded=False),
        columns=pl.lit(names),
    )
    return Batch(tally.within_bounds(rows.drop("gains", "losses")))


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
    return bed.typed(rows.with_columns(word=kind), tally, pl.lit("OTHER")).with_columns(subtype=rows["word"])
