"""The own shapes of two copy-number callers, CNVnator and PennCNV. Both count from 1, and include both ends."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.table import Table, has_width, is_number
from svdb.formats.tables import bed
from svdb.formats.tables.copy_numbers import NORMAL_SEGMENT
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers
from svdb.records.ploidy import depends_on_sex
from svdb.records.schema import Hints, Reader, Tally

_REGION = r"^(.+):([0-9]+)-([0-9]+)$"
_PENNCNV_ORDER = ("chrom", "start", "end", "copies", "sample", "startsnp", "endsnp", "conf", "numsnp")
_CNVNATOR = ("type", "region", "size", "normalized_RD", "e_val1", "e_val2", "e_val3", "e_val4", "q0")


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
    """State 4 is copy-neutral."""
    state, copies = (pl.col("state").str.extract("^state([0-9]),cn=([0-9]{1,3})$", group) for group in (1, 2))
    rows = tally.reject(_with_region(rows, tally), {"has no state such as state2,cn=1": state.is_null()})
    rows = _counted(tally.skip(rows, state == "4", NORMAL_SEGMENT).with_columns(copies=copies), tally)
    values = pl.col("cells").str.extract_all(r"\b(?:numsnp|startsnp|endsnp|conf)=[^\s;=]+").list.join(";")
    return rows.with_columns(
        qual=pl.col("cells").str.extract(r"\bconf=(\S+)"),
        info=pl.format("copies={};{}", "copies", values).str.strip_suffix(";"),
    )


def _is_penncnv_table(cells: Sequence[str]) -> bool:
    """As convert_cnv.pl writes it: the copies, the sample, and the first and last marker."""
    if not has_width(cells, len(_PENNCNV_ORDER)) or not bed.is_record(cells) or not re.fullmatch("[0-4]", cells[3]):
        return False
    has_markers = all(re.match("[A-Za-z]", cell) for cell in cells[5:7]) and is_number(cells[8])
    return has_markers and (is_number(cells[7]) or cells[7] in ("NA", "", "."))


def _open_penncnv_table(text: Text, table: Table, hints: Hints) -> Reader:
    columns = {"chrom": 0, "start": 1, "stop": 2, "copies": 3, "samples": 4, "qual": 7}
    dialect = Dialect("penncnv", columns, one_based=True, prepare=_counted)
    return read_table(text, replace(table, names=_PENNCNV_ORDER), dialect, hints)


def _counted(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """PennCNV knows the sex, so each line is a call: two copies of a male's X are a gain."""
    rows = rows.with_columns(copies=whole_numbers(rows["copies"]))
    rows = tally.reject(rows, {"its copy number is no number": pl.col("copies").is_null()})
    rows = tally.skip(rows, (pl.col("copies") == 2) & ~depends_on_sex(), NORMAL_SEGMENT)
    return rows.with_columns(word=pl.when(pl.col("copies") < 2).then(pl.lit("DEL")).otherwise(pl.lit("DUP")))


CNVNATOR = Format(_open_cnvnator, is_record=_is_cnvnator)
PENNCNV = Format(_open_penncnv, is_record=_is_penncnv)
PENNCNV_TABLE = Format(_open_penncnv_table, is_record=_is_penncnv_table)
