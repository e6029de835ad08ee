"""Reading BreakDancer's own table, as the CLEVER paper (Marschall et al., appendix C) interprets it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from svdb.errors import InputError
from svdb.formats.table import Table, coordinates, simple_name
from svdb.formats.tables.column_roles import column_names
from svdb.formats.tables.dialects import Format, typed
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers
from svdb.formats.vcf.breakends import point
from svdb.records.schema import Description, Hints, ParsedRecords, Reader, Tally

_NAMES = ("Chr1", "Pos1", "Orientation1", "Chr2", "Pos2", "Orientation2", "Type", "Size", "Score", "num_Reads")
_ROLES = ("chrom", "pos1", "reads1", "chrom2", "pos2", "reads2", "word", "size")
_READS = r"^([0-9]{1,9})\+([0-9]{1,9})-$"

svtype, pos1, pos2 = pl.col("svtype"), pl.col("pos1"), pl.col("pos2")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are BreakDancer's column names."""
    return {"chr1", "pos1", "orientation1"} <= set(map(simple_name, cells))


def is_record(cells: Sequence[str]) -> bool:
    """Whether this is one of BreakDancer's rows."""
    return len(cells) >= len(_ROLES) and all(re.match(_READS, cells[index]) for index in (2, 5))


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    """Without a header, the columns have a fixed order."""
    table = replace(table, names=table.names or _NAMES)
    names = "\t".join(column_names(table, {}))
    columns = {role: table.find(simple_name(name)) for role, name in zip(_ROLES, _NAMES, strict=False)}
    if lacking := [name for name, index in zip(_NAMES, columns.values(), strict=False) if index is None]:
        remedy = "Keep BreakDancer's first eight columns."
        raise InputError(table.label, f"has no column {lacking[0]}", remedy, table.last_header_line)
    chunks = text.raw_chunks(partial(table.rows, columns=columns))
    return Reader(Description("breakdancer", names), chunks, partial(_parse, names))


def _sign(reads: str) -> pl.Expr:
    """The strand that most reads are on, which is the side of the breakpoint that they come from."""
    forward, reverse = (pl.col(reads).str.extract(_READS, group).cast(pl.Int64) for group in (1, 2))
    return pl.when(forward > reverse).then(pl.lit("+")).when(forward < reverse).then(pl.lit("-"))


def _parse(names: str, rows: pl.DataFrame, tally: Tally) -> ParsedRecords:
    rows = coordinates(rows, tally, "pos1", "pos2")
    rows = typed(tally.reject(rows, {"has too few columns": pl.col("size").is_null()}), tally, pl.lit("OTHER"))
    junction, insertion = svtype == "BND", svtype == "INS"
    rules = {
        "the two ends are on different contigs, but the type is no breakend": pl.col("chrom") != pl.col("chrom2"),
        "the end is not after the start": ~insertion & (pos2 <= pos1),
    }
    rows = tally.reject(rows, {reason: ~junction & rule for reason, rule in rules.items()})
    signs = _sign("reads1") + _sign("reads2")
    size = pl.lit(whole_numbers(rows["size"]).abs())
    start = (
        pl.when(insertion).then((pos1 + pos2) // 2).when(junction).then(point(pos1, signs.str.head(1))).otherwise(pos1)
    )
    rows = rows.with_columns(
        start=start,
        stop=pl.when(insertion | junction).then(start).otherwise(pos2),
        length=pl.when(insertion).then(pl.when(size > 0).then(size)).when(~junction).then(pos2 - pos1),
        mate_chrom=pl.when(junction).then("chrom2"),
        mate_start=pl.when(junction).then(point(pos2, signs.str.tail(1))),
        orientation=pl.when(junction).then(signs),
        columns=pl.lit(names),
    )
    return ParsedRecords(tally.within_bounds(rows))


FORMAT = Format(_open, is_header, is_record)
