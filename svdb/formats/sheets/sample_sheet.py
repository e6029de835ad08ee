"""A sample sheet: a PED file, or a table with a header. docs/people.md has its columns."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from svdb.errors import InputError
from svdb.formats.sheets.side_files import IdleLine, SideLine, read_sheet, warn_of_idle_lines
from svdb.formats.table import SEPARATORS, SPACES, simple_name, split
from svdb.limits import MAX_SHEET_COLUMNS
from svdb.messages import shortened
from svdb.records.people import COLUMNS, OF_THE_PERSON, Person, Sex

log = logging.getLogger("svdb")

_INDIVIDUAL = ("individualid", "individual", "iid", "indid")
_HEADINGS = {  # the first that a table has is taken
    "sample": ("sample", "sampleid", "samplename", *_INDIVIDUAL, "id"),
    "person": ("person", "personid", *_INDIVIDUAL, "patient", "patientid", "subject", "subjectid", "participantid"),
    "family": ("family", "familyid", "fid", "famid"),
    "father": ("father", "fatherid", "paternalid", "pat", "pid"),
    "mother": ("mother", "motherid", "maternalid", "mat", "mid"),
    "sex": ("sex", "gender"),
    "affected": ("affected", "affectedstatus", "affectionstatus"),
    "population": ("population", "pop", "populationcode", "ancestry"),
}
_PED_COLUMNS = ("family", "sample", "father", "mother", "sex", "affected")
_PHENOTYPE = ("phenotype", "pheno", "pheno1")  # PED's name for `affected`. Elsewhere such a column holds free text.
_NOTHING = ("", ".", "-", "?", "na", "n/a", "#n/a", "null", "none", "unknown")
_NOBODY = ("0", "-9")  # as PED writes it
_SEXES: Mapping[str, Sex | None] = {
    **dict.fromkeys(("1", "m", "male", "man", "xy"), "male"),
    **dict.fromkeys(("2", "f", "female", "woman", "xx"), "female"),
    **dict.fromkeys((*_NOBODY, "u", "other"), None),
}
_AFFECTED_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "affected", "case"), True),
    **dict.fromkeys(("no", "n", "false", "unaffected", "control", "healthy"), False),
}
_PED_CODES: Mapping[str, bool | None] = {"2": True, "1": False, **dict.fromkeys(_NOBODY)}
_ONE_AND_ZERO: Mapping[str, bool | None] = {"1": True, "0": False}
_LINES_BEFORE_HEADER = 20
_LAYOUT = f"Give a PED file, or a table whose header has sample and any of {', '.join(COLUMNS[1:])}."


class SampleSheet(NamedTuple):
    """Each sample's row, and the line that has it."""

    path: Path
    people: dict[str, Person]
    lines: dict[str, SideLine]


class _Row(NamedTuple):
    line: SideLine
    cells: dict[str, str]  # by the name of the column, without those that say nothing


def read_sample_sheet(path: Path) -> SampleSheet:
    """Read and check one. A line that could be read in two ways fails, as it would change counts."""
    lines = read_sheet(path, "a sample sheet")
    separator = _separator([line for line in lines if not line.is_comment])
    header = _find_header(lines, separator)
    body = [line for line in lines[0 if header is None else header + 1 :] if not line.is_comment]
    _refuse_broken_cells(path, body, separator)
    if header is None:
        rows, is_ped = [_ped_row(path, line, separator) for line in body], True
    else:
        headings = split(lines[header].text, separator)
        names = _column_names(headings, [split(line.text, separator) for line in body])
        if len(names) > MAX_SHEET_COLUMNS:
            problem = f"has more than the limit of {MAX_SHEET_COLUMNS} columns for a sample sheet"
            raise InputError(path, problem, "Check that this is the right file.", lines[header].number)
        rows = [_row(path, line, names, split(line.text, separator)) for line in body]
        is_ped = "affected" in names and simple_name(headings[names.index("affected")]) in _PHENOTYPE
    if not rows:
        raise InputError(path, "names no sample", _LAYOUT)

    codes = _codes_of_affected(path, rows, is_ped=is_ped)
    sheet, idle = SampleSheet(path, {}, {}), []
    for row in rows:
        person = _person(path, row, codes)
        if person.sample not in sheet.people:
            sheet.people[person.sample], sheet.lines[person.sample] = person, row.line
        elif sheet.people[person.sample] == person:
            idle.append(IdleLine(row.line, f"it repeats line {sheet.lines[person.sample].number}"))
        else:
            problem = f"{shortened(person.sample)} is also in line {sheet.lines[person.sample].number}, and differs"
            raise InputError(path, problem, "Keep one line for each sample.", row.line.number)
    warn_of_idle_lines(path, idle)
    return sheet


def refuse_contradictions(earlier: Iterable[Person], sheet: SampleSheet) -> None:
    """The samples of one person must agree, within a sheet and with the `earlier` rows that stay."""
    said: dict[tuple[str, str], Person] = {}
    for row in (*earlier, *sheet.people.values()):
        for column in OF_THE_PERSON:
            if getattr(row, column) is None:
                continue
            first = said.setdefault((row.person, column), row)
            if getattr(first, column) != getattr(row, column):
                problem = f"{row.sample} and {first.sample} are one person, {row.person}, and differ in {column}"
                remedy = "Correct that, in a sheet that has both samples."
                raise InputError(sheet.path, problem, remedy, sheet.lines[row.sample].number)


def _refuse_broken_cells(path: Path, lines: Sequence[SideLine], separator: str) -> None:
    """A spreadsheet saves a cell with a line break in quotes, and its second line would be taken for a sample."""
    opening = re.compile(f'(?:^|[{re.escape(separator)}])"[^"]*$')
    for line in lines:
        if line.text.count('"') % 2 and opening.search(line.text):
            raise InputError(path, "has a cell that goes on in the next line", "Take out the line break.", line.number)


def _separator(lines: Sequence[SideLine]) -> str:
    """The first that most lines have."""
    texts = [line.text.strip(SPACES) for line in lines[:200]]
    return next((mark for mark in SEPARATORS if 2 * sum(mark in text for text in texts) >= len(texts)), "\t")


def _find_header(lines: Sequence[SideLine], separator: str) -> int | None:
    """Of the first lines that name the column of samples, the one that names most others."""
    known = {heading for headings in _HEADINGS.values() for heading in headings}
    found = {}
    for index, line in enumerate(lines[:_LINES_BEFORE_HEADER]):
        names = [simple_name(cell) for cell in split(line.text, separator)]
        count = len(known.intersection(names))
        is_prose = separator == SPACES and (count < 2 or (line.is_comment and 2 * count < len(names)))
        if not set(_HEADINGS["sample"]).isdisjoint(names) and not is_prose:
            found[index] = count
    return max(found, key=found.__getitem__, default=None)


def _column_names(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The columns of the table people. A further column gets a name that SQL takes without quotes.

    >>> _column_names(["Sample ID", "Individual", "Gender", "Drawn on", "", "drawn-on"], [])
    ['sample', 'person', 'sex', 'drawn_on', 'column_5', 'drawn_on_6']
    """
    simple = [simple_name(heading) for heading in headings]
    names: dict[int, str] = {}
    for column, wanted in _HEADINGS.items():
        places = (simple.index(it) for it in wanted if it in simple)
        if (place := next((place for place in places if place not in names), None)) is not None:
            names[place] = column
    for place, heading in enumerate(headings):
        if place in names:
            continue
        name = re.sub(r"\W+", "_", heading.casefold()).strip("_") or f"column_{place + 1}"
        if simple[place] in _PHENOTYPE and "affected" not in names.values() and _are_statuses(rows, place):
            name = "affected"
        elif name in COLUMNS or name in names.values():
            name = f"{name}_{place + 1}"
        names[place] = name
    return [names[place] for place in range(len(headings))]


def _are_statuses(rows: Sequence[Sequence[str]], place: int) -> bool:
    return {_code(cells[place]) for cells in rows if place < len(cells)} <= {*_NOTHING, *_PED_CODES, *_AFFECTED_WORDS}


def _code(cell: str) -> str:
    """A word in lower case. A table of numbers with gaps is often saved with 1.0 for 1."""
    return cell.lower().removesuffix(".0")


def _row(path: Path, line: SideLine, names: Sequence[str], cells: Sequence[str]) -> _Row:
    if any(cells[len(names) :]):
        remedy = "Put a cell in quotes if it has the separator in it."
        raise InputError(path, "the line has more columns than the header", remedy, line.number)
    given = dict(zip(names, cells, strict=False))
    if not given.get("sample"):
        raise InputError(path, "the line names no sample", "Give its name, or remove the line.", line.number)
    filled = {name: cell for name, cell in given.items() if cell}
    for name in COLUMNS[1:]:
        if filled.get(name, "").lower() in _NOTHING:
            filled.pop(name, None)
    return _Row(line, filled)


def _ped_row(path: Path, line: SideLine, separator: str) -> _Row:
    cells = split(line.text, separator)
    if len(cells) < len(_PED_COLUMNS):  # tabs and spaces may be mixed
        cells = line.text.split()
    if not len(_PED_COLUMNS) <= len(cells) <= MAX_SHEET_COLUMNS:
        raise InputError(path, "has no header, and the line is not one of a PED file", _LAYOUT, line.number)
    further = [f"column_{place + 1}" for place in range(len(_PED_COLUMNS), len(cells))]
    return _row(path, line, [*_PED_COLUMNS, *further], cells)


def _codes_of_affected(path: Path, rows: Sequence[_Row], *, is_ped: bool) -> Mapping[str, bool | None]:
    """In PED, 1 is unaffected and 2 affected. In a table of only 1 and 0, the 1 means yes."""
    used = {_code(row.cells.get("affected", "")) for row in rows}
    if is_ped or used & {"2", "-9"}:
        return {**_AFFECTED_WORDS, **_PED_CODES}
    if "1" in used:
        log.info("%s: in the column affected, 1 is read as yes and 0 as no. Write yes and no to be sure.", path)
    return {**_AFFECTED_WORDS, **_ONE_AND_ZERO}


def _person(path: Path, row: _Row, codes: Mapping[str, bool | None]) -> Person:
    cells = row.cells

    def checked(column: str, known: Iterable[str], remedy: str) -> str:
        if column in cells and _code(cells[column]) not in known:
            raise InputError(path, f"{shortened(cells[column])!r} is no value for {column}", remedy, row.line.number)
        return _code(cells.get(column, ""))

    def name_in(column: str) -> str | None:
        return None if _code(cells.get(column, "")) in _NOBODY else cells.get(column)

    person = Person(
        sample=cells["sample"],
        person=cells.get("person", cells["sample"]),
        family=name_in("family"),
        father=name_in("father"),
        mother=name_in("mother"),
        sex=_SEXES.get(checked("sex", _SEXES, "Write male or female, M or F, 1 or 2; or nothing if it is not known.")),
        affected=codes.get(checked("affected", codes, "Write yes or no; or as in PED, 2 for yes and 1 for no.")),
        population=cells.get("population"),
        others={name: cell for name, cell in cells.items() if name not in COLUMNS},
    )
    if person.person in (person.father, person.mother):
        raise InputError(path, f"{shortened(person.person)} is their own parent", "Correct the line.", row.line.number)
    return person


def sex_in(cell: str) -> Sex | None:
    """The sex that a word stands for, if any."""
    return _SEXES.get(cell.lower())
