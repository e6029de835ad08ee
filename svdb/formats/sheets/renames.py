"""A table of samples' old and new names.

Without a header, a line is `old new`, or `callset old new` for one call set alone. Under a header that names the old
and the new column, any further columns are notes.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from svdb.errors import InputError
from svdb.formats.sheets.side_files import IdleLine, SideLine, read_sheet, warn_of_idle_lines
from svdb.formats.table import SEPARATORS, simple_name, split
from svdb.messages import shortened

_OLD = ("old", "oldname", "oldid", "oldsample", "oldsamplename", "oldsampleid", "from")
_NEW = ("new", "newname", "newid", "newsample", "newsamplename", "newsampleid", "to", "pseudonym")
_CALLSET = ("callset", "callsetname")
_LAYOUT = (
    "Give the old and the new name on each line, with a call set's name before them if need be. "
    "For a column of notes, add a header such as: old, new, note."
)


class Rename(NamedTuple):
    """One line of the table. Without a `callset`, it is for all."""

    line: SideLine
    callset: str | None
    old: str
    new: str
    may_be_header: bool = False


class Renames:
    """The whole table."""

    def __init__(self, path: Path, lines: Sequence[Rename]) -> None:
        self.path = path
        self.lines = lines
        self._by_callset: dict[str | None, dict[str, str]] = defaultdict(dict)
        for line in lines:
            self._by_callset[line.callset][line.old] = line.new

    def of(self, callset: str) -> dict[str, str]:
        """The new name for each old one. A line for this call set comes before one for all."""
        return self._by_callset[None] | self._by_callset.get(callset, {})

    def is_overridden(self, line: Rename, callset: str) -> bool:
        """Whether a line for all call sets gives way in this one."""
        return line.callset is None and line.old in self._by_callset.get(callset, {})


class _Header(NamedTuple):
    """Where the columns are."""

    separator: str
    old: int
    new: int
    callset: int | None
    width: int

    @property
    def is_plain(self) -> bool:
        """Whether it says no more than the order that holds without a header."""
        return (self.callset, self.old, self.new, self.width) in ((None, 0, 1, 2), (0, 1, 2, 3))


def read_renames(path: Path) -> Renames:
    """Read the table. A sample with two new names is an error."""
    lines = read_sheet(path, "a table of renames")
    found: dict[tuple[str | None, str], Rename] = {}
    repeats = []
    header: _Header | None = None
    for line in lines:
        own_header = None if found or header else _header_of(line)
        if own_header is not None and not own_header.is_plain:
            header = own_header
            continue
        if line.is_comment:
            continue
        rename = _by_place(path, line) if header is None else _by_name(path, line, header)
        rename = rename._replace(may_be_header=own_header is not None)
        first = found.setdefault((rename.callset, rename.old), rename)
        if first.new != rename.new:
            problem = f"{shortened(rename.old)} gets two names"
            raise InputError(path, problem, "Keep one line for each sample.", line.number)
        if first is not rename:
            repeats.append(IdleLine(line, f"it repeats line {first.line.number}"))
    warn_of_idle_lines(path, repeats)
    return Renames(path, list(found.values()))


def _header_of(line: SideLine) -> _Header | None:
    separators = SEPARATORS[:-1] if line.is_comment else SEPARATORS  # any sentence splits at spaces
    for separator in separators:
        names = [simple_name(cell) for cell in split(line.text, separator)]
        old, new, callset = (
            next((index for index, name in enumerate(names) if name in known), None) for known in (_OLD, _NEW, _CALLSET)
        )
        if old is not None and new is not None:
            return _Header(separator, old, new, callset, len(list(filter(None, names))))
    return None


def _by_place(path: Path, line: SideLine) -> Rename:
    for separator in SEPARATORS:
        filled = filter(None, split(line.text, separator))
        cells = list(takewhile(lambda cell: not cell.startswith("# "), filled))
        if len(cells) == 2:
            return Rename(line, None, cells[0], cells[1])
        if len(cells) == 3:
            return Rename(line, cells[0], cells[1], cells[2])
        if len(cells) > 3:
            break
    raise InputError(path, "the line does not have two or three columns", _LAYOUT, line.number)


def _by_name(path: Path, line: SideLine, header: _Header) -> Rename:
    cells = dict(enumerate(split(line.text, header.separator)))
    old, new = cells.get(header.old), cells.get(header.new)
    if not old or not new:
        raise InputError(path, "the line lacks the old or the new name", "Fill both, or remove the line.", line.number)
    callset = None if header.callset is None else cells.get(header.callset)
    return Rename(line, callset or None, old, new)
