"""Two lists of names: contigs with their aliases, and samples with their populations."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from svdb.errors import InputError
from svdb.formats.sheets.side_files import IdleLine, SideLine, read_sheet, warn_of_idle_lines
from svdb.formats.table import SEPARATORS, simple_name, split
from svdb.formats.values import unquote_text
from svdb.messages import listed, shortened

_SAMPLE = ("sample", "sampleid", "samplename", "individualid", "individual", "iid", "id")
_POPULATION = ("pop", "population", "populationcode", "group", "ancestry")
_NO_POPULATION = ("", ".", "NA")
_LINES_BEFORE_HEADER = 20
_PANEL_LAYOUT = "Give a table with a sample and its population on each line."


def read_aliases(path: Path) -> list[list[str]]:
    """Each line lists the names of one contig, as in UCSC's chromAlias files."""
    lines = [line.text for line in read_sheet(path, "a list of aliases") if not line.is_comment]
    groups = [[unquote_text(name) for name in re.findall(r"[^\s,;]+", line)] for line in lines]
    groups = [[name for name in group if name not in ("", ".", "na", "NA")] for group in groups]
    if not any(len(group) > 1 for group in groups):
        raise InputError(
            path, "holds no aliases", "Put the names of one contig on each line, such as 'NC_000001.11 chr1'."
        )
    return groups


class Panel(NamedTuple):
    """The population of each sample, and the line that says so."""

    path: Path
    populations: dict[str, str]
    lines: dict[str, SideLine]

    def rows(self) -> list[tuple[str, str]]:
        """Each sample with its population."""
        return list(self.populations.items())

    def as_frame(self) -> pl.DataFrame:
        """The same, as the table panel has it."""
        return pl.DataFrame(self.rows(), schema=["sample", "population"], orient="row")

    def among(self, samples: pl.Series) -> pl.DataFrame:
        """Its rows for some samples."""
        return self.as_frame().filter(pl.col("sample").is_in(samples.implode()))

    def warn_of_strangers(self, samples: Collection[str]) -> None:
        """Quote the lines that are about none of some samples."""
        reason = "the call sets have no such sample"
        idle = [IdleLine(line, reason) for sample, line in self.lines.items() if sample not in samples]
        warn_of_idle_lines(self.path, idle)


class _Layout(NamedTuple):
    """The columns of a panel's samples and populations, and how many lines come before its rows."""

    sample: int = 0
    population: int = 1
    first_row: int = 0


def read_panel(path: Path, column: str | None = None) -> Panel:
    """A table of sample and population, with or without a header. `column` names another to take as the population."""
    lines = read_sheet(path, "a panel")
    last = next((line for line in reversed(lines) if not line.is_comment), None)
    separator = next((mark for mark in SEPARATORS if last and len(split(last.text, mark)) > 1), None)
    if separator is None:
        raise InputError(path, "is no panel", _PANEL_LAYOUT, last.number if last else None)
    layout = _layout(path, lines, separator, column)

    panel = Panel(path, {}, {})
    above = [line for line in lines[: max(layout.first_row - 1, 0)] if not line.is_comment]
    idle = [IdleLine(line, "it is above the header") for line in above if _is_row(line, separator)]
    for line in lines[layout.first_row :]:
        if line.is_comment:
            continue
        cells = split(line.text, separator)
        if len(cells) <= max(layout.sample, layout.population) or not cells[layout.sample]:
            raise InputError(path, "the line lacks a sample or a population", _PANEL_LAYOUT, line.number)
        sample, population = cells[layout.sample], cells[layout.population]
        if population in _NO_POPULATION:
            idle.append(IdleLine(line, "it names no population"))
        elif sample not in panel.populations:
            panel.populations[sample] = population
            panel.lines[sample] = line
        elif panel.populations[sample] == population:
            idle.append(IdleLine(line, f"it repeats line {panel.lines[sample].number}"))
        else:
            problem = f"{shortened(sample)} is in two populations"
            raise InputError(path, problem, "Keep one line for each sample.", line.number)
    if not panel.populations:
        raise InputError(path, "names no sample", _PANEL_LAYOUT)
    warn_of_idle_lines(path, idle)
    return panel


def _is_row(line: SideLine, separator: str) -> bool:
    """A title has one cell, unless the cells are words."""
    cells = list(filter(None, split(line.text, separator)))
    return len(cells) == 2 if separator == " " else len(cells) > 1


def _layout(path: Path, lines: Sequence[SideLine], separator: str, column: str | None) -> _Layout:
    wanted = _POPULATION if column is None else (simple_name(column),)
    for index, line in enumerate(lines[:_LINES_BEFORE_HEADER]):
        cells = split(line.text, separator)
        names = [simple_name(cell) for cell in cells]
        if len(cells) < 2 or {*_SAMPLE, *_POPULATION, *wanted}.isdisjoint(names):
            continue
        sample = next((names.index(name) for name in _SAMPLE if name in names), 0)
        population = next((names.index(name) for name in wanted if name in names), None)
        if population is None and column is not None:
            raise InputError(path, f"has no column {column}", f"It has {listed(filter(None, cells), 30)}.", line.number)
        if population is None:
            population = 1 if sample == 0 else 0
        return _Layout(sample, population, index + 1)
    if column is not None:
        raise InputError(path, f"has no header to find {column} in", "Add one, or leave out --panel-column.")
    return _Layout()
