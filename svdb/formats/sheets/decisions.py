"""A curator's decisions: a table with the columns action, first, second and reason."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from svdb.errors import InputError
from svdb.formats.sheets.side_files import IdleLine, SideLine, read_sheet, warn_of_idle_lines
from svdb.formats.table import simple_name, split
from svdb.messages import shortened
from svdb.wording import VERDICTS

COLUMNS = ("action", "first", "second", "reason")
ACTIONS = ("join", "separate", "exclude", "represent", "note", "verdict")
SIGNATURE = ("author", "date")
_SYNONYMS = {"vus": "uncertain", "uncertainsignificance": "uncertain", "artifact": "artefact"}
_NOTHING = ("", ".", "-", "NA")
_LAYOUT = f"Give the columns {', '.join(COLUMNS)}, with tabs between them."


class Line(NamedTuple):
    """One decision, as the file has it."""

    line: int
    action: str
    first: str
    second: str | None
    reason: str | None
    author: str | None = None
    date: str | None = None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Line":
        """From a row of the table decisions."""
        return cls(*(row[name] for name in cls._fields))

    @property
    def names(self) -> list[str]:
        """The one or two records or accessions that it is about. A verdict has its class in the second place."""
        return [self.first] if self.second is None or self.action == "verdict" else [self.first, self.second]

    @property
    def label(self) -> str:
        """What an export calls it: its action, or a verdict's class."""
        return self.second if self.action == "verdict" and self.second else self.action

    def as_row(self) -> str:
        """As it would stand in the file."""
        signature = [self.author, self.date] if self.action == "verdict" else []
        cells = [self.action, self.first, self.second, self.reason, *signature]
        return "\t".join(cell or "" for cell in cells).rstrip("\t")

    def __str__(self) -> str:
        return " ".join(filter(None, [self.action, self.first, self.second]))


class Layout(NamedTuple):
    """That of one file. Without a header, the columns are known by their places."""

    separator: str
    header: list[str] | None


def stored_lines(rows: Iterable[Mapping[str, Any]]) -> list[Line]:
    """The lines, from the rows of the table decisions."""
    return list(map(Line.of, rows))


def read_decisions(path: Path) -> list[Line]:
    """The decisions in a file. It may have a header, comments and further columns."""
    rows = _rows(path)
    decisions = _decisions(path, rows)
    _warn_of_repeats(path, decisions, dict(rows))
    return decisions


def read_layout(path: Path) -> Layout:
    """How the file sets out its columns."""
    return _layout(_rows(path))


def _rows(path: Path) -> list[SideLine]:
    return [line for line in read_sheet(path, "a table of decisions") if not line.text.lstrip('" \t').startswith("#")]


def _layout(rows: list[SideLine]) -> Layout:
    first = rows[0].text if rows else ""
    separator = next((mark for mark in "\t,;" if mark in first), "\t")
    header = [simple_name(cell) for cell in split(first, separator)]
    return Layout(separator, header if "action" in header else None)


def _warn_of_repeats(path: Path, decisions: list[Line], texts: dict[int, str]) -> None:
    first_lines: dict[object, int] = {}
    idle = []
    for it in decisions:
        first = first_lines.setdefault((it.action, frozenset([it.first, it.second]), it.reason), it.line)
        if first != it.line:
            idle.append(IdleLine(SideLine(it.line, texts[it.line]), f"it repeats line {first}"))
    warn_of_idle_lines(path, idle)


def _decisions(path: Path, rows: list[SideLine]) -> list[Line]:
    separator, header = _layout(rows)
    if header is None:
        return [_line(path, number, _by_place(split(text, separator))) for number, text in rows]
    for name in COLUMNS:
        may_be_misnamed = name == "first" or set(header) - {*COLUMNS, *SIGNATURE}
        if header.count(name) > 1 or (name not in header and may_be_misnamed):
            raise InputError(path, f"the header needs one column {name}", _LAYOUT, rows[0][0])
    return [_line(path, number, _by_name(path, number, header, split(text, separator))) for number, text in rows[1:]]


def _by_name(path: Path, number: int, header: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(header) :]):
        remedy = "Give each decision a line of its own, and put a reason in quotes if it has the separator in it."
        raise InputError(path, "has more columns than the header", remedy, number)
    return dict(zip(header, cells, strict=False))


def _by_place(cells: list[str]) -> dict[str, str]:
    if cells[0].lower() == "verdict":
        return dict(zip((*COLUMNS, *SIGNATURE), cells, strict=False))
    return dict(zip(COLUMNS[:3], cells, strict=False)) | {"reason": " ".join(filter(None, cells[3:]))}


def _line(path: Path, number: int, cells: dict[str, str]) -> Line:
    action = cells.get("action", "").lower()
    first, second, reason = (None if cells.get(name, "") in _NOTHING else cells[name] for name in COLUMNS[1:])
    if action not in ACTIONS:
        if action.endswith('"') and not action.startswith('"'):
            raise InputError(path, "goes on with a cell of the line before", "Keep each decision on one line.", number)
        raise InputError(
            path, f"{shortened(action)!r} is no action", f"The actions are {', '.join(ACTIONS)}. {_LAYOUT}", number
        )
    if first is None or (second is None and action in ("join", "separate")):
        wanted = "two records or accessions" if action in ("join", "separate") else "a record or an accession"
        raise InputError(path, f"{action} needs {wanted}", _LAYOUT, number)
    if first == second:
        raise InputError(path, f"{action} names {first} twice", "Correct one of the names.", number)
    if action == "exclude" and second is not None:
        remedy = "Leave the column second empty, and give each exclusion a line of its own."
        raise InputError(path, "exclude takes one record or accession", remedy, number)
    if action == "note" and reason is None:
        raise InputError(path, "the note has no text", "Write it in the column reason, which is the fourth.", number)
    if action == "verdict":
        second = _verdict(path, number, second or "")
    author, date = (None if cells.get(name, "") in _NOTHING else cells[name] for name in SIGNATURE)
    return Line(number, action, first, second, reason, author, date)


def _verdict(path: Path, number: int, written: str) -> str:
    """A misspelt `pathogenic` must not pass for another class."""
    known = {simple_name(name): name for name in VERDICTS} | _SYNONYMS
    if simple_name(written) not in known:
        remedy = f"Write one of {', '.join(VERDICTS)} in the column second."
        raise InputError(path, f"{shortened(written)!r} is no class of a verdict", remedy, number)
    return known[simple_name(written)]
