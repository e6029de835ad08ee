"""Segments with a copy number or a log2 ratio: SEG, and those of GATK, GDC, ichorCNA, PURPLE and ASCAT.

All count from 1, and include both ends. A header tells them by its names, in any order and among any others.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import polars as pl

from svdb.formats.table import Table, is_number, simple_name
from svdb.formats.tables.column_roles import ROLES, find_columns, has_place, is_cnvkit, type_column
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import real_numbers
from svdb.records.schema import Hints, Reader, Tally

_MEAN = ("segmean", "segmentmean", "segcn", "segmedianlogr", "meanlog2copyratio", "log2copyratioposterior50")
_ANY_RATIO = "^(seg(ment)?)?(mean|median)$|log2|logr"
_CALLS = {"+": "DUP", "-": "DEL", "0": "neutral"}  # GATK's
_CONTIG = "(?i:chr)?(?:[0-9]{1,2}|[XY])"
_GDC_SAMPLE = ("gdcaliquot", "gdcaliquotid")
_ROLES = {
    **{role: ROLES[role] for role in ("chrom", "start", "stop", "copy_number")},
    "samples": (*ROLES["samples"], "id", *_GDC_SAMPLE),
    "log2": _MEAN,
    "major": ("nmajor",),
    "minor": ("nminor",),
}
_ORDER = ("ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean")
_OF_PURPLE = {"bafcount", "observedbaf", "segmentstartsupport", "segmentendsupport", "minorallelecopynumber"}
_GUESSED_ORIGIN = (
    "the table is taken for SEG by its samples and log2 ratios, and so to count from 1. "
    "Give --one-based if it does, or --column start=NAME if it counts from 0"
)


def _writer(cells: Sequence[str]) -> str | None:
    """The format of a header that has some writer's own names."""
    names = set(map(simple_name, cells))
    if "copynumber" in names and names & _OF_PURPLE:
        return "purple"
    if {"nmajor", "nminor"} <= names:
        return "ascat"
    is_gdcs = "copynumber" in names and names.intersection(_GDC_SAMPLE)
    is_ichorcnas = {"copynumber", "bins", "median"} <= names or _prefixed_sample(cells)
    return "seg" if names.intersection(_MEAN) or is_gdcs or is_ichorcnas else None


def _prefixed_sample(cells: Sequence[str]) -> str | None:
    """ichorCNA's table of bins has the columns `ID.copy.number`, `ID.event` and `ID.logR`."""
    found = (re.fullmatch(r"(?i)(.+)\.copy\.number", name) for name in cells)
    names = set(map(simple_name, cells))
    return next((it[1] for it in found if it and {simple_name(it[1]) + end for end in ("event", "logr")} & names), None)


def _has_samples_and_ratios(cells: Sequence[str]) -> bool:
    names = list(map(simple_name, cells))
    has_sample = any(name in _ROLES["samples"] and name != "id" for name in names) or names[:1] == ["id"]
    return has_sample and any(re.search(_ANY_RATIO, name) for name in names) and not is_cnvkit(cells)


def _is_header(cells: Sequence[str]) -> bool:
    return has_place(cells) and (_writer(cells) is not None or _has_samples_and_ratios(cells))


def _numbers(cells: Sequence[str]) -> Sequence[str]:
    """Of a row without a header: its start, its end, maybe its markers, and its mean."""
    return cells[2:6] if len(cells) > 5 and is_number(cells[5]) else cells[2:5]


def _is_record(cells: Sequence[str]) -> bool:
    """A sample's name comes first, where BED would take it for the contig."""
    if len(cells) < 5 or re.fullmatch(_CONTIG, cells[0]) or cells[0].lower().startswith("chr"):
        return False
    return bool(re.fullmatch(_CONTIG, cells[1])) and all(map(is_number, _numbers(cells)))


def _fits(table: Table) -> bool:
    if table.names:
        return _is_header(table.names)
    rows = table.first_rows
    return all(map(_is_record, rows[:5])) and any("." in "".join(_numbers(row)[-1:]) for row in rows)


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    if not table.names:
        table = replace(table, names=(*_ORDER[: 1 + len(_numbers(table.first_rows[0]))], _ORDER[-1]))
    writer, columns = _writer(table.names), find_columns(table, _ROLES)
    names = list(map(simple_name, table.names))
    if columns["log2"] is None:
        columns["log2"] = table.find(*ROLES["log2"], *sorted(name for name in names if re.search(_ANY_RATIO, name)))
    if sample := _prefixed_sample(table.names):
        columns["copy_number"] = table.find(simple_name(sample) + "copynumber")
    dialect = Dialect(
        writer or "seg",
        columns | {"word": type_column(table)},
        one_based=True,
        sample=sample or _sample_of_read_group(text, table),
        remarks=() if writer or hints.one_based else (_GUESSED_ORIGIN,),
    )
    call = table.find("call")
    if writer == "ascat":
        dialect = replace(dialect, prepare=_with_total_copies)
    elif call is not None and set(table.column(call)) <= _CALLS.keys() and columns["copy_number"] is None:
        dialect = replace(dialect, columns=columns | {"word": call, "call": call}, prepare=_with_calls)
    return read_table(text, table, dialect, hints)


def _sample_of_read_group(text: Text, table: Table) -> str | None:
    """GATK names the sample as a SAM header does."""
    lines = (line for _, line in islice(text.preview(), table.last_header_line))
    return next((it[1] for line in lines if (it := re.match(r'"?@RG\s.*\bSM:([^\t"]+)', line))), None)


def _with_calls(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    return rows.with_columns(word=pl.col("call").replace(_CALLS))


def _with_total_copies(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    rows = rows.with_columns(
        copy_number=(real_numbers(pl.col("major")) + real_numbers(pl.col("minor"))).cast(pl.String)
    )
    return tally.reject(rows, {"nMajor or nMinor is no number": pl.col("copy_number").is_null()})


FORMAT = Format(_open, _is_header, _is_record, _fits)
