"""Adding a line to a curator's file, and taking one out. The rest of the file stays as its owner saved it."""

import codecs
import os
import re
import shutil
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory

import polars as pl

from svdb.errors import InputError
from svdb.execution.signals import TEMPORARY_PREFIX, uninterrupted
from svdb.formats.sheets.decisions import COLUMNS, SIGNATURE, Layout, Line, read_decisions, read_layout
from svdb.formats.text import marked_encoding
from svdb.formats.values import defused

_NEW_FILE = ("\t".join((*COLUMNS, *SIGNATURE)) + "\n").encode()
_UNDONE = "# undone: "
_BY_HAND = "Nothing was changed. Edit the file by hand, or save it as plain text."
_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class _SavedText:
    """A file's text, in a form that gives back the very same bytes."""

    def __init__(self, path: Path, data: bytes) -> None:
        if data.startswith((b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")):
            raise InputError(path, "is compressed, so no line can be added", _BY_HAND)
        wide = next((name for mark, name in _WIDE_ENCODINGS.items() if data.startswith(mark)), None)
        self._encoding = wide or (marked_encoding(data) or "utf-8").removesuffix("-sig")
        self.text = data.decode(self._encoding, errors="surrogateescape")
        self.line_end = found[0] if (found := re.search(r"\r\n|\r|\n", self.text)) else "\n"

    def encoded(self, text: str) -> bytes:
        return text.encode(self._encoding, errors="surrogateescape")


class Addition:
    """One more line for a file. `lines` is what the file would then hold, with that line last."""

    def __init__(self, path: Path, wanted: Line) -> None:
        self._path = path
        self._before = path.read_bytes() if path.exists() else b""
        start = self._before or _NEW_FILE
        saved = _SavedText(path, start)
        earlier = read_decisions(path) if self._before else []
        layout = read_layout(path) if self._before else Layout("\t", [*COLUMNS, *SIGNATURE])

        missing_end = "" if saved.text.lstrip("\ufeff")[-1:] in "\r\n" else saved.line_end
        self._after = start + saved.encoded(missing_end + _row(wanted, layout) + saved.line_end)
        self.lines = _read_as(path, self._after)
        if self.lines[:-1] != earlier or len(self.lines) != len(earlier) + 1 or self.lines[-1].first != wanted.first:
            raise InputError(path, "would not read the new line as it is meant", _BY_HAND)

    def write(self) -> None:
        """Append it, unless someone else has changed the file meanwhile."""
        with uninterrupted(), self._path.open("a+b") as file:
            file.seek(0)
            if file.read() != self._before:
                raise InputError(self._path, "has just been changed by someone else", "Nothing was added. Try again.")
            file.write(self._after[len(self._before) :])
            file.flush()
            os.fsync(file.fileno())


def comment_out(path: Path, number: int) -> None:
    """Make one line a comment. So nothing is lost, and the other lines keep their numbers."""
    saved = _SavedText(path, path.read_bytes())
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", saved.text)
    lines[number - 1] = re.sub("^\ufeff?", lambda mark: mark[0] + _UNDONE, lines[number - 1])
    data = saved.encoded("".join(lines))
    if _read_as(path, data) != [it for it in read_decisions(path) if it.line != number]:
        raise InputError(path, "would be read differently without this line", _BY_HAND, number)

    final = path.resolve()
    with uninterrupted(), NamedTemporaryFile(dir=final.parent, prefix=".svdb-", delete=False) as file:
        try:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
            shutil.copymode(final, file.name)
            os.replace(file.name, final)
        finally:
            Path(file.name).unlink(missing_ok=True)


def _row(line: Line, layout: Layout) -> str:
    """A signature that has no column goes after the reason.

    >>> note = Line(0, "note", "SVDB1", None, "seen twice, in\\nIGV", "AB", "2026-03-01")
    >>> _row(note, Layout(",", ["first", "action", "second", "reason"]))
    'SVDB1,note,,"seen twice, in IGV (AB 2026-03-01)"'
    """
    columns = layout.header or [*COLUMNS, *(SIGNATURE if line.action == "verdict" else ())]
    cells = {name: " ".join(_printable(getattr(line, name) or "").split()) for name in ("reason", *SIGNATURE)}
    if unplaced := " ".join(cells[name] for name in SIGNATURE if cells[name] and name not in columns):
        cells["reason"] = f"{cells['reason']} ({unplaced})".lstrip()
    cells = {name: pl.select(defused(pl.lit(text))).item() for name, text in cells.items()}  # for a spreadsheet
    cells |= {"action": line.action, "first": line.first, "second": line.second or ""}
    return layout.separator.join(_quoted(cells.get(name, ""), layout.separator) for name in columns).rstrip("\t")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(cell: str, separator: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if separator in cell or '"' in cell else cell


def _read_as(path: Path, data: bytes) -> list[Line]:
    """The decisions that a file would have with other bytes."""
    with TemporaryDirectory(prefix=TEMPORARY_PREFIX) as folder:
        (copy := Path(folder, path.name)).write_bytes(data)
        try:
            return read_decisions(copy)
        except InputError as error:
            raise InputError(path, error.problem, error.remedy, error.line) from None
