"""The one reader of the tables that give a variant as an interval. A format describes itself to it as a Dialect."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import polars as pl

from svdb.errors import InputError
from svdb.formats.table import Table, coordinates
from svdb.formats.tables.column_roles import column_names, holds_types, require_one_place, with_hints
from svdb.formats.tables.copy_numbers import NORMAL_SEGMENT, by_copy_number
from svdb.formats.text import Chunk, Text
from svdb.formats.type_words import NORMAL, type_of
from svdb.formats.values import blank_as_null, missing_as_null, real_numbers, split_list, whole_numbers
from svdb.formats.vcf.alleles import BASES, plain_bases
from svdb.messages import listed
from svdb.records.schema import Description, Hints, ParsedRecords, RawChunk, Reader, Tally, lookup, record_key

Step = Callable[[pl.DataFrame, Tally], pl.DataFrame]
_ROLES = (
    *("id", "word", "length", "seq", "samples", "study", "filter", "qual", "copy_number", "log2"),
    *("mate_chrom", "mate_start", "orientation", "is_mate"),
)
svtype, start, stop, word = pl.col("svtype"), pl.col("start"), pl.col("stop"), pl.col("word")


def never(cells: Sequence[str]) -> bool:
    """For a format that has no header, or that is known only by its header."""
    return False


class Format(NamedTuple):
    """A format of tables: how it is told by a header or by a row, and how it is opened."""

    open: Callable[[Text, Table, Hints], Reader]
    is_header: Callable[[Sequence[str]], bool] = never
    is_record: Callable[[Sequence[str]], bool] = never
    fits: Callable[[Table], bool] | None = None  # if one line is not enough to tell


def _unchanged(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    return rows


@dataclass(frozen=True)
class Dialect:
    """Which column has which role, and what is special. `prepare` gets texts, and `finish` the records."""

    format: str
    columns: Mapping[str, int | None]
    one_based: bool = False  # and with both ends included
    untyped: str | None = None  # the type of a row that has none. Without one it is assumed, aloud.
    least_inserted: int | None = None  # from this span on, an insertion's span is its length; a shorter marks its site
    keeps_cells: bool = True  # or else `prepare` gives an `info`
    padded: bool = False  # the start is that of a VCF's padding base
    sample: str | None = None  # the one carrier of all rows, if the header names one
    remarks: tuple[str, ...] = ()  # what the user is told of how the whole table is read
    ends_at: bytes | None = None  # a line after which there are no more rows
    prepare: Step = field(default=_unchanged, repr=False)
    finish: Step = field(default=_unchanged, repr=False)


def read_table(
    text: Text, table: Table, dialect: Dialect, hints: Hints, marks: Callable[[Chunk], pl.Expr] | None = None
) -> Reader:
    """`marks` gives each chunk its `marked`: what the lines above say, which is the type of a row that has none."""
    dialect = replace(
        dialect, columns=with_hints(table, dialect.columns, hints), untyped=hints.assume_type or dialect.untyped
    )
    if dialect.prepare is _unchanged:
        require_one_place(table, dialect.columns)
    for role in ("chrom", "start") if dialect.prepare is _unchanged else ():
        if dialect.columns.get(role) is None:
            remedy = f"Name it with --column {role}=NAME."
            raise InputError(table.label, f"has no column for the {role}", remedy, table.last_header_line)
    names = column_names(table, dialect.columns)
    untyped = _of_untyped_rows(table, names, dialect.columns)
    parse = partial(_parse, dialect, "\t".join(names), untyped, bool(table.names))
    columns = dict.fromkeys(("stop", *_ROLES)) | dict(dialect.columns)

    chunks = (
        RawChunk(len(chunk.data), partial(_rows, table, columns, chunk, marks(chunk) if marks else None))
        for chunk in _up_to(text.chunks(), dialect.ends_at)
    )
    return Reader(
        Description(dialect.format, "\t".join(names)),
        chunks,
        parse,
        dialect=repr((dialect, names, untyped, bool(table.names))),
        roles={
            role: names[index] for role, index in dialect.columns.items() if index is not None and index < len(names)
        },
    )


def _of_untyped_rows(table: Table, names: list[str], columns: Mapping[str, int | None]) -> str:
    """What to say of a row that has no type."""
    unread = [index for index in range(len(names)) if index not in columns.values()]
    passed_over = f" (not understood: {listed((names[index] for index in unread), 8)})" if unread else ""
    remedy = "Give --assume-type TYPE, or --column type=NAME or --column copy_number=NAME"
    if columns.get("word") is None and (likely := [names[index] for index in unread if holds_types(table, index)]):
        remedy = f"If {likely[0]} has the types, give --column type={likely[0]}. Else give --assume-type TYPE"
    return f"no column gives the type{passed_over}, so it is taken to be DEL. {remedy}"


def _up_to(chunks: Iterator[Chunk], last_line: bytes | None) -> Iterator[Chunk]:
    """The rest is still read, for the file's checksum."""
    has_ended = False
    for chunk in chunks:
        end = -1 if last_line is None else (b"\n" + chunk.data).find(b"\n" + last_line)
        if not has_ended and end != 0:
            yield chunk if end < 0 else replace(chunk, data=chunk.data[:end])
        has_ended |= end >= 0


def _rows(table: Table, columns: Mapping[str, int | None], chunk: Chunk, marked: pl.Expr | None) -> pl.DataFrame:
    return table.rows(chunk, columns).with_columns(marked=pl.lit(None, pl.String) if marked is None else marked)


def _parse(
    dialect: Dialect, names: str, untyped: str, has_header: bool, rows: pl.DataFrame, tally: Tally
) -> ParsedRecords:
    for remark in dialect.remarks:
        tally.note(rows, pl.col("line") > 0, remark)
    if dialect.sample is not None:
        rows = rows.with_columns(pl.col("samples").fill_null(pl.lit(dialect.sample)))
    rows = dialect.prepare(rows.with_columns(record_key(), padded=dialect.padded), tally)
    if (
        dialect.columns.get("stop") is None
        and dialect.columns.get("length") is not None
        and dialect.prepare is _unchanged
    ):
        rows = _with_stop_by_length(rows, dialect.one_based)
    rows = coordinates(rows, tally, "start", "stop")
    if has_header and dialect.columns.get("word") is not None:
        rows = tally.reject(rows, {"has too few columns": word.is_null()})
    rules = {"the end is before the start": stop < start}
    if dialect.one_based:
        rules = {"the start is below 1, but this table counts from 1": start < 1} | rules
    rows = tally.reject(rows, rules).with_columns(start - int(dialect.one_based))
    rows = _with_types(tally.skip(rows, word.str.contains(NORMAL), NORMAL_SEGMENT), dialect, untyped, tally)
    rows = tally.reject(rows, {"the interval is empty": (stop == start) & ~svtype.is_in(["INS", "BND", "OTHER"])})
    rows = _as_records(rows, dialect)
    if dialect.format == "bed" and dialect.columns.get("length") is None:
        is_site = (svtype == "INS") & pl.col("length").is_null() & (stop - start > 2)
        tally.note(rows, is_site, "an insertion's span is taken for its site, so its length is not known")
    rows = rows.with_columns(columns=pl.lit(names)) if dialect.keeps_cells else rows.drop("cells")
    return ParsedRecords(tally.within_bounds(dialect.finish(rows, tally)))


def _with_stop_by_length(rows: pl.DataFrame, one_based: bool) -> pl.DataFrame:
    is_point = pl.lit(lookup(rows["word"], type_of)).is_in(["INS", "BND"])
    span = pl.when(is_point).then(int(one_based)).otherwise(pl.lit(whole_numbers(rows["length"])).abs())
    return rows.with_columns(stop=(pl.lit(whole_numbers(rows["start"])) + span - int(one_based)).cast(pl.String))


def _with_types(rows: pl.DataFrame, dialect: Dialect, untyped: str, tally: Tally) -> pl.DataFrame:
    rows = rows.with_columns(word=missing_as_null(word).fill_null(pl.col("marked")))
    if not all(rows[role].is_null().all() for role in ("copy_number", "log2")):
        rows = by_copy_number(rows, tally)
    if dialect.untyped is None:
        tally.note(rows, word.is_null(), untyped)
    return typed(rows, tally, pl.lit(dialect.untyped or "DEL"))


def typed(rows: pl.DataFrame, tally: Tally, default: pl.Expr) -> pl.DataFrame:
    """Give each row the type that its `word` names. A word that names none is not taken for a deletion."""
    rows = rows.with_columns(missing_as_null(word).alias("word"))
    rows = rows.with_columns(svtype=lookup(rows["word"], type_of))
    tally.note(rows, word.is_not_null() & svtype.is_null(), "the type is not known, and is stored as OTHER")
    rows = rows.with_columns(svtype=svtype.fill_null(pl.when(word.is_null()).then(default).otherwise(pl.lit("OTHER"))))
    return rows.with_columns(subtype=pl.when(word.str.to_uppercase() != svtype).then(word)).drop("word")


def _as_records(rows: pl.DataFrame, dialect: Dialect) -> pl.DataFrame:
    seq = pl.when(pl.col("seq").str.contains(BASES) & (pl.col("seq") != "NA")).then(plain_bases(pl.col("seq")))
    stated, span = pl.lit(whole_numbers(rows["length"]).abs()), pl.when(stop > start).then(stop - start)
    as_length = None if dialect.least_inserted is None else pl.when(span >= dialect.least_inserted).then(span)
    inserted = pl.coalesce(seq.str.len_bytes().cast(pl.Int64), pl.when(stated > 0).then(stated), as_length)
    junction, mate_start = svtype == "BND", pl.lit(whole_numbers(rows["mate_start"]))
    paired = junction & (mate_start >= 0) & missing_as_null(pl.col("mate_chrom")).is_not_null()
    signs = (
        pl.when(paired)
        .then(pl.col("orientation").str.extract("^([+-]{2})$"))
        .otherwise(pl.col("orientation").str.extract("^([+-])$"))
    )
    return rows.with_columns(
        id=pl.when(~pl.col("id").is_in(["", "."])).then("id"),
        study=blank_as_null(pl.col("study")),
        filter=missing_as_null(pl.col("filter")).str.replace_all(",", ";", literal=True),
        qual=real_numbers(pl.col("qual")),
        seq=seq,
        length=pl.when(svtype == "INS")
        .then(inserted)
        .when(svtype == "MIX")
        .then(pl.max_horizontal(span, seq.str.len_bytes()))
        .when(svtype == "OTHER", stated > 0)
        .then(stated)
        .when(~junction)
        .then(span),
        stop=pl.when(junction).then(start).otherwise(stop),
        mate_chrom=pl.when(paired).then("mate_chrom"),
        mate_start=pl.when(paired).then(mate_start),
        orientation=pl.when(junction).then(signs),
        is_mate=pl.when(junction).then(pl.col("is_mate").str.to_lowercase() == "true"),
        samples=split_list(blank_as_null(pl.col("samples")), encoded=dialect.format == "bed"),
    )


def insert_after_first_base(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """For sources that give an insertion as the base before it, or as the two on either side."""
    is_point = pl.when((svtype == "INS") & (stop - start).is_between(1, 2))
    return rows.with_columns(
        start=is_point.then(start + 1).otherwise(start), stop=is_point.then(start + 1).otherwise(stop)
    )
