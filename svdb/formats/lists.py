"""Small side files: contig aliases, regions, population panels, and new names for samples."""

import os
import re
from functools import lru_cache
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.streams import STDIN, ByteStream, stamp_of
from svdb.formats import bed
from svdb.formats.column_roles import OWN_ROLES
from svdb.formats.records import Tally
from svdb.formats.table import COMMENT, SEPARATORS, coordinates, simple_name, sniff, split
from svdb.formats.text import Text
from svdb.formats.values import unquote_text
from svdb.reference.contigs import Contigs
from svdb.reference.regions import HOW, Region, parse_region, typed_regions

_SAMPLE = ("sample", "sampleid", "samplename", "individualid", "individual", "iid", "id")
_POPULATION = ("pop", "population", "populationcode", "group", "ancestry")


def read_aliases(path: Path) -> list[list[str]]:
    """Each line lists the names of one contig, as in UCSC's chromAlias files."""
    with ByteStream(path) as stream:
        lines = [line for _, line in Text(stream.label, stream.chunks()).preview() if not re.match(COMMENT, line)]
    groups = [[unquote_text(name) for name in re.findall(r"[^\s,;]+", line)] for line in lines]
    groups = [[name for name in group if name not in ("", ".", "na", "NA")] for group in groups]
    if not any(len(group) > 1 for group in groups):
        raise InputError(
            path, "holds no aliases", "Put the names of one contig on each line, such as 'NC_000001.11 chr1'."
        )
    return groups


def read_regions(given: Path, contigs: Contigs) -> pl.DataFrame:
    """The intervals of a BED file or, if there is no such file, the typed regions, as chrom, start and stop."""
    if given != STDIN and not os.path.exists(given):
        regions = [parse_region(item, contigs) for item in typed_regions(str(given))]
        if not regions or None in regions:
            raise InputError(given, "no such file, and no region", f"Check the path. {HOW}")
        return pl.DataFrame(regions, schema=Region._fields, orient="row")
    return _read_bed(given)


def _read_bed(path: Path) -> pl.DataFrame:
    """A faulty line fails: it would change the selection."""
    tally = Tally()
    with ByteStream(path) as stream:
        text = Text(stream.label, stream.chunks())
        table = sniff(text, bed.is_header, bed.is_record)
        if table is None:
            raise InputError(path, "holds no regions", "Give a BED file: contig, start and end on each line.")
        roles = ("chrom", "start", "stop")
        columns = {role: table.find(*OWN_ROLES[role]) if table.names else index for index, role in enumerate(roles)}
        rows = pl.concat(coordinates(table.rows(chunk, columns), tally, "start", "stop") for chunk in text.chunks())
    rows = tally.reject(rows, {"the end is before the start": pl.col("stop") < pl.col("start")})
    if tally.rejected:
        line, reason, _ = pl.concat(tally.rejected).sort("line").row(0)
        raise InputError(path, reason, "Correct or remove the line.", line)
    return rows.select(roles)


def read_panel(path: Path, column: str | None = None) -> pl.DataFrame:
    """A table of sample and population, with or without a header. `column` names another to take as the population."""
    with ByteStream(path) as stream:
        lines = [
            (number, line)
            for number, line in Text(stream.label, stream.chunks()).preview()
            if re.search(r'[^\s,;"]', line)
        ]
    remedy = "Give a table with a sample and its population on each line."
    last = lines[-1][1] if lines else ""
    separator = next((mark for mark in SEPARATORS if len(split(last, mark)) > 1), None)
    if separator is None:
        raise InputError(path, "is no panel", remedy, lines[-1][0] if lines else None)
    rows = [(number, line, split(line, separator)) for number, line in lines]

    sample, population = 0, 1
    for index, (number, _, cells) in enumerate(rows[:20]):
        names = [simple_name(cell) for cell in cells]
        wanted = _POPULATION if column is None else (simple_name(column),)
        if len(cells) > 1 and not {*_SAMPLE, *_POPULATION, *wanted}.isdisjoint(names):
            sample = next((names.index(name) for name in _SAMPLE if name in names), 0)
            population = next(
                (names.index(name) for name in wanted if name in names), -1 if column else int(sample == 0)
            )
            if population < 0:
                raise InputError(path, f"has no column {column}", f"It has {', '.join(filter(None, cells))}.", number)
            rows = rows[index + 1 :]
            break
    else:
        if column is not None:
            raise InputError(path, f"has no header to find {column} in", "Add one, or leave out --panel-column.")

    found: dict[str, str] = {}
    for number, line, cells in rows:
        if re.match(COMMENT, line):
            continue
        if len(cells) <= max(sample, population) or not cells[sample]:
            raise InputError(path, "the line lacks a sample or a population", remedy, number)
        if (
            cells[population] not in ("", ".", "NA")
            and found.setdefault(cells[sample], cells[population]) != cells[population]
        ):
            raise InputError(path, f"{cells[sample]} is in two populations", "Keep one line for each sample.", number)
    if not found:
        raise InputError(path, "names no sample", remedy)
    return pl.DataFrame({"sample": list(found), "population": list(found.values())})


def read_renames(path: Path, callset: str) -> dict[str, str]:
    """The new names for the samples of a call set. A line is `old new`, or `callset old new` for that one alone."""
    rows = _renames(path, stamp_of(path) or object())
    general = {row[0]: row[1] for row in rows if len(row) == 2}
    return general | {row[1]: row[2] for row in rows if len(row) == 3 and row[0] == callset}


@lru_cache(maxsize=1)
def _renames(path: Path, stamp: object) -> list[list[str]]:
    with ByteStream(path) as stream:
        lines = [it for it in Text(stream.label, stream.chunks()).preview() if re.search(r'[^\s,;"]', it[1])]
    rows: dict[tuple[str, ...], list[str]] = {}
    for number, line in lines:
        if not re.match(COMMENT, line):
            cells = next((cells for mark in SEPARATORS if len(cells := list(filter(None, split(line, mark)))) > 1), [])
            if len(cells) not in (2, 3):
                remedy = "Give the old and the new name on each line, with a call set's name before them if need be."
                raise InputError(path, "the line does not have two or three columns", remedy, number)
            if rows.setdefault(tuple(cells[:-1]), cells) != cells:
                raise InputError(path, f"{cells[-2]} gets two names", "Keep one line for each sample.", number)
    return list(rows.values())
