"""What every reader gives and every writer takes: rows of records, and an account of what was left out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.spool import Schema
from svdb.limits import MAX_ALTS
from svdb.model.arrays import Ints
from svdb.options import DEFAULT_MIN_LENGTH

_LINE_BITS = 36  # in a stack of chunks, a line's number has its chunk's number above these

VARIANTS: Schema = {
    "variant_id": pl.Int64,
    "callset": pl.String,
    "study": pl.String,
    "id": pl.String,
    "chrom": pl.String,
    "start": pl.Int64,
    "stop": pl.Int64,
    "svtype": pl.String,
    "length": pl.Int64,
    "seq": pl.String,
    "leftmost_start": pl.Int64,
    "rightmost_start": pl.Int64,
    "subtype": pl.String,  # the source's own word, where it is not the type's name
    "mate_chrom": pl.String,
    "mate_start": pl.Int64,
    "orientation": pl.String,
    "is_mate": pl.Boolean,  # the second record of a junction
    "line": pl.Int64,
    "alt_number": pl.Int64,  # which of the line's ALTs, from 1
    # The record in VCF's terms
    "pos_chrom": pl.String,  # where POS lies, if not on chrom: the far side of a junction
    "pos": pl.Int64,
    "ref": pl.String,
    "alt": pl.String,
    "qual": pl.Float64,
    "filter": pl.String,
    "info": pl.String,
    "format": pl.String,
    "genotypes": pl.String,
    # The record as a row of a table
    "columns": pl.String,
    "cells": pl.String,
    "samples": pl.List(pl.String),  # carriers that have a name and no genotype
    # What svdb/evidence/ makes of the record
    "copy_state": pl.String,  # the copy number or the repeat count of its allele, if it states one
    "all_reference": pl.Boolean,  # true if its samples are all called reference, and otherwise null
    "copy_change": pl.Int64,  # of a CNV: below 0 for a loss, above for a gain, 0 for neither; null for both, or unknown
    # If the record is one of the two junctions of an inversion: that inversion, which the first junction stands for
    "inversion_start": pl.Int64,
    "inversion_stop": pl.Int64,
    "is_second_junction": pl.Boolean,
}
INVERSION_COLUMNS = ("inversion_start", "inversion_stop", "is_second_junction")
DERIVED_COLUMNS = ("copy_state", "all_reference", "copy_change", *INVERSION_COLUMNS)
# Records that tie on all else are told apart by these, so that their order in the file does not count.
_NO_CONTENT = ("variant_id", "id", "line", "alt_number", "samples", *DERIVED_COLUMNS)
CONTENT = ("id", *(name for name in VARIANTS if name not in _NO_CONTENT))
REJECTED: Schema = {"callset": pl.String, "line": pl.Int64, "reason": pl.String, "text": pl.String}


def lookup(values: pl.Series, function: Callable[[str], str | None]) -> pl.Series:
    """Apply a function to each distinct text of a column."""
    distinct = values.unique().drop_nulls().to_list()
    found = [function(value) for value in distinct]
    if found == distinct:
        return values
    if len(distinct) == 1 and not values.has_nulls():
        return pl.repeat(found[0], len(values), dtype=pl.String, eager=True).alias(values.name)
    return values.replace_strict(distinct, found, default=None, return_dtype=pl.String)


def with_columns_of(frame: pl.DataFrame, *names: str) -> pl.DataFrame:
    """The frame, with null columns for those of a variant's `names` that it lacks."""
    present = set(frame.columns)
    return frame.with_columns(pl.lit(None, VARIANTS[name]).alias(name) for name in names if name not in present)


def is_filled(frame: pl.DataFrame, name: str) -> bool:
    """Whether a column is there and has any value."""
    return name in frame.columns and frame[name].null_count() < frame.height


def in_data_order(records: pl.DataFrame, contigs: Sequence[str]) -> pl.DataFrame:
    """Records by position, and then by their content, so that the order in which they came does not count."""
    if not records.height:
        return records
    place = [pl.col("chrom").cast(pl.Enum(contigs)), pl.col("start"), pl.col("stop")]
    tied = records.select(pl.struct(place).is_duplicated().any()).item()
    return records.sort(*place, *(name for name in CONTENT if tied and is_filled(records, name)))


def are_second_mates(records: pl.DataFrame) -> pl.Series:
    """Which records say again what another does: the second mate of a junction, and an inversion's second junction."""
    marks = with_columns_of(records, "is_mate", "is_second_junction").select(
        pl.any_horizontal("is_mate", "is_second_junction")
    )
    return marks.to_series().fill_null(False)


def without_mates(records: pl.DataFrame) -> pl.DataFrame:
    """One record for each junction, and for each inversion."""
    has_any = is_filled(records, "is_mate") or is_filled(records, "is_second_junction")
    return records.filter(~are_second_mates(records)) if has_any else records


def record_key(allele: pl.Expr | int = 0) -> pl.Expr:
    """Tells the records of a file apart until they have a variant_id, and sorts them in the file's order."""
    return (pl.col("line") * (MAX_ALTS + 1) + allele).alias("key")


class Gravity(IntEnum):
    """What follows from a note."""

    REMARK = 0  # a warning
    FAULT = 1  # a warning, which fails the file under --strict
    REFUSAL = 2  # the file fails


class Note(NamedTuple):
    """How often something was seen, and where first."""

    records: int
    line: int
    gravity: Gravity = Gravity.REMARK


class Skip(NamedTuple):
    """Why some records of one type were skipped."""

    reason: str
    svtype: str | None
    may_be_misread: bool = False
    """The file seems to mean a structural variant there."""


@dataclass
class Tally:
    """What a reader left out of some lines, and what it has to say of the rest."""

    min_length: int = 0
    max_length: int | None = None
    skips: Counter[Skip] = field(default_factory=Counter)
    rejected: list[pl.DataFrame] = field(default_factory=list)
    notes: dict[str, Note] = field(default_factory=dict)

    def reject(self, rows: pl.DataFrame, rules: Mapping[str, pl.Expr]) -> pl.DataFrame:
        """The rows that break no rule. Each other row is rejected for the first that it breaks."""
        broken = rows.select(rule.fill_null(False).alias(reason) for reason, rule in rules.items())
        reasons = [column.name for column in broken if column.any()]
        if not reasons:
            return rows
        reason = broken.select(pl.coalesce(pl.when(broken[name]).then(pl.lit(name)) for name in reasons)).to_series()
        self.rejected.append(rows.select("line", reason=reason, text="raw").drop_nulls("reason"))
        return rows.filter(reason.is_null())

    @property
    def skipped(self) -> int:
        """For any reason."""
        return self.skips.total()

    def skip(
        self, rows: pl.DataFrame, condition: pl.Expr, reason: str, *, may_be_misread: bool = False
    ) -> pl.DataFrame:
        """The rows that do not meet the condition. The others are counted, by their type if they have one yet."""
        skip = rows.select(condition.fill_null(False)).to_series()
        if not skip.any():
            return rows
        skipped = with_columns_of(rows, "svtype").select(chunk_number(), "svtype").filter(skip)
        for chunk, svtype, count in skipped.group_by("chunk", "svtype").len().iter_rows():
            self._of_chunk(chunk).skips[Skip(reason, svtype, may_be_misread)] += count
        return rows.filter(~skip)

    def within_bounds(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows whose length is within the bounds, or unknown."""
        if not rows.select(out_of_bounds(self.min_length, self.max_length).any()).item():
            return rows
        is_short, reason = pl.col("length") < self.min_length, f"shorter than {self.min_length:,} bases"
        if self.min_length <= DEFAULT_MIN_LENGTH:  # only spelled-out alleles are surely that short
            is_symbolic = pl.col("alt").str.starts_with("<") if "alt" in rows.columns else pl.lit(True)
            rows = self.skip(rows, is_short & is_symbolic, reason, may_be_misread=True)
        rows = self.skip(rows, is_short, reason)
        return self.skip(rows, out_of_bounds(None, self.max_length), f"longer than {self.max_length or 0:,} bases")

    def note(self, rows: pl.DataFrame, condition: pl.Expr, message: str, gravity: Gravity = Gravity.REMARK) -> None:
        """Count the rows that meet the condition, for one message."""
        lines = rows.select(pl.col("line").filter(condition))
        if lines.height:
            for chunk, count, line in lines.group_by(chunk_number()).agg(pl.len(), own_line().min()).iter_rows():
                self._of_chunk(chunk).add_note(message, Note(count, line, gravity))

    def fault(self, rows: pl.DataFrame, condition: pl.Expr, message: str) -> None:
        """The same for a value that cannot be right, and is not used."""
        self.note(rows, condition, message, Gravity.FAULT)

    def add_note(self, message: str, note: Note) -> None:
        """Add to a message's count."""
        known = self.notes.get(message, Note(0, note.line))
        self.notes[message] = Note(known.records + note.records, min(known.line, note.line), note.gravity)

    def _of_chunk(self, chunk: int) -> "Tally":
        return self


@dataclass
class StackTally(Tally):
    """The tallies of a stack of chunks, which are parsed as one."""

    chunks: dict[int, Tally] = field(default_factory=lambda: defaultdict(Tally))

    def _of_chunk(self, chunk: int) -> Tally:
        return self.chunks[chunk]

    def by_chunk(self) -> dict[int, Tally]:
        """Each chunk's own, with the line numbers of its file."""
        while self.rejected:
            for (chunk,), rows in self.rejected.pop(0).group_by(chunk_number()):
                self.chunks[chunk].rejected.append(rows.with_columns(own_line()))
        return self.chunks


def stacked(chunks: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The rows of several chunks as one frame, in which `line` tells the chunk too.

    >>> rows = stacked([pl.DataFrame({"line": [7, 8]}), pl.DataFrame({"line": [7]})])
    >>> rows.select(chunk_number(), own_line()).rows()
    [(0, 7), (0, 8), (1, 7)]
    """
    if len(chunks) == 1:
        return chunks[0]
    offsets = np.repeat(np.arange(len(chunks)) << _LINE_BITS, [rows.height for rows in chunks])
    return pl.concat(chunks, rechunk=True).with_columns(pl.col("line") + pl.Series(offsets))


def chunk_number() -> pl.Expr:
    """Which chunk of a stack a record is from."""
    return (pl.col("line") // (1 << _LINE_BITS)).alias("chunk")


def own_line() -> pl.Expr:
    """A stacked record's line in its own file."""
    return pl.col("line") % (1 << _LINE_BITS)


def passes_filters() -> pl.Expr:
    """True where FILTER is PASS or missing."""
    return pl.col("filter").str.to_uppercase().fill_null("PASS") == "PASS"


def out_of_bounds(min_length: int | None, max_length: int | None) -> pl.Expr:
    """True where a length is known and outside the bounds, which are included.

    >>> pl.DataFrame({"length": [19, 20, 100, 101, None]}).select(out_of_bounds(20, 100)).to_series().to_list()
    [True, False, False, True, False]
    """
    length = pl.col("length")
    outside = length < (min_length or 0)
    return (outside if max_length is None else outside | (length > max_length)).fill_null(False)


class Cells(NamedTuple):
    """Some cells of records' sample columns. Cell i has the GT genotypes[code[i]], which is empty if there is none."""

    row: Ints
    column: Ints
    genotypes: list[str]
    code: Ints


class ParsedRecords(NamedTuple):
    """Records with `key` and `raw` beside a variant's columns. The cells, by key, are those not plainly reference."""

    records: pl.DataFrame
    cells: Cells | None = None


@dataclass(frozen=True)
class Description:
    """What a file says of itself, which a writer needs in order to write its records again."""

    format: str
    header: str = ""  # VCF's declarations, or a table's column names
    samples: tuple[str, ...] = ()  # the columns of `genotypes`


@dataclass(frozen=True)
class Hints:
    """What the user says of a file that does not explain itself."""

    assume_type: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # for each role, a name, or a number from 1
    one_based: bool = False
    count_keys: Mapping[str, str] = field(default_factory=dict)


class RawChunk(NamedTuple):
    """A stretch of an input. `rows` cuts it into rows that have a `line`, and may run on any thread or machine."""

    size: int  # in bytes
    rows: Callable[[], pl.DataFrame]


@dataclass(frozen=True)
class Reader:
    """An opened input. `parse` makes records of a chunk's rows.

    If the readers of several files have one `dialect`, any of them can parse the stacked rows of all.
    """

    description: Description
    chunks: Iterator[RawChunk]
    parse: Callable[[pl.DataFrame, Tally], ParsedRecords]
    dialect: Hashable | None = None
    contig_lengths: Mapping[str, int] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)  # of a table: the column that was taken for each
    convention: str | None = None  # of a VCF: its writer, and what that writer's keys mean
