"""The own shapes of copy-number callers: SEG, CNVnator and PennCNV. All count from 1, and include both ends."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.column_roles import ROLES, find_columns, type_column
from svdb.formats.dialects import Dialect, Format, read_table
from svdb.formats.records import Hints, Reader, Tally
from svdb.formats.table import Table, simple_name
from svdb.formats.text import Text
from svdb.reference.contigs import plain_name_of

_REGION = r"^(.+):([0-9]+)-([0-9]+)$"
_MEAN = ("segmean", "segmentmean")
_SEG = {
    "chrom": ROLES["chrom"],
    "start": ("locstart", *ROLES["start"]),
    "stop": ("locend", *ROLES["stop"]),
    "samples": (*ROLES["samples"], "id", "gdcaliquot"),
    "log2": _MEAN,
    "copy_number": ROLES["copy_number"],
    "word": ("call",),
}
_CNVNATOR = ("type", "region", "size", "normalized_RD", "e_val1", "e_val2", "e_val3", "e_val4", "q0")


def _is_seg(cells: Sequence[str]) -> bool:
    names = set(map(simple_name, cells))
    return all(names.intersection(_SEG[role]) for role in ("chrom", "start", "stop", "log2"))


def _open_seg(text: Text, table: Table, hints: Hints) -> Reader:
    columns = find_columns(table, _SEG) | {"word": type_column(table, 4)}
    return read_table(text, table, Dialect("seg", columns, one_based=True), hints)


def _with_region(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    rows = tally.reject(
        rows, {"has no region such as chr1:100-200": ~pl.col("region").str.contains(_REGION).fill_null(False)}
    )
    return rows.with_columns(
        pl.col("region").str.extract(_REGION, group).alias(name)
        for group, name in enumerate(("chrom", "start", "stop"), 1)
    )


def _is_cnvnator(cells: Sequence[str]) -> bool:
    return len(cells) >= 4 and cells[0] in ("deletion", "duplication") and bool(re.match(_REGION, cells[1]))


def _open_cnvnator(text: Text, table: Table, hints: Hints) -> Reader:
    dialect = Dialect("cnvnator", {"word": 0, "region": 1}, one_based=True, prepare=_with_region)
    return read_table(text, replace(table, names=_CNVNATOR), dialect, hints)


def _is_penncnv(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 5 and bool(re.match(_REGION, cells[0])) and bool(re.fullmatch("state[0-9],cn=[0-9]+", cells[3]))
    )


def _open_penncnv(text: Text, table: Table, hints: Hints) -> Reader:
    columns = {"region": 0, "state": 3, "samples": 4}
    return read_table(
        text, table, Dialect("penncnv", columns, one_based=True, keeps_cells=False, prepare=_called), hints
    )


def _called(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """PennCNV knows the sex, so each line is a call: two copies of a male's X are a gain. State 4 is copy-neutral."""
    state, copies = (
        pl.col("state").str.extract("^state([0-9]),cn=([0-9]{1,3})$", group).cast(pl.Int64) for group in (1, 2)
    )
    rows = tally.reject(_with_region(rows, tally), {"has no state such as state2,cn=1": state.is_null()})
    on_autosome = ~plain_name_of(pl.col("chrom")).is_in(["x", "y"])
    rows = tally.skip(rows, (state == 4) | ((copies == 2) & on_autosome))
    values = pl.col("cells").str.extract_all(r"\b(?:numsnp|startsnp|endsnp|conf)=[^\s;=]+").list.join(";")
    return rows.with_columns(
        word=pl.when(copies < 2).then(pl.lit("DEL")).otherwise(pl.lit("DUP")),
        qual=pl.col("cells").str.extract(r"\bconf=(\S+)"),
        info=pl.format("copies={};{}", copies, values).str.strip_suffix(";"),
    )


SEG = Format(_open_seg, _is_seg)
CNVNATOR = Format(_open_cnvnator, is_record=_is_cnvnator)
PENNCNV = Format(_open_penncnv, is_record=_is_penncnv)
