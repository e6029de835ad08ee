"""What the small files beside the call sets share: limits, and warnings about lines that do nothing.

These files are renames, panels, decisions, regions, aliases and chains. People type them, and give the wrong one.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from svdb.errors import InputError
from svdb.execution.streams import ByteStream
from svdb.formats.table import COMMENT
from svdb.formats.text import Text
from svdb.limits import MAX_SHEET_BYTES, MAX_SHEET_LINES, MAX_SIDE_LINE_BYTES
from svdb.messages import counted, quoted

log = logging.getLogger("svdb")

_OTHER_FORMATS = {
    "a VCF": re.compile(rb"##fileformat=VCF"),
    "a FASTA file": re.compile(rb">[^\n]*\n[ACGTNacgtn]{20}"),
}
MOST_QUOTED_LINES = 10  # for one file. Of more idle lines, only the first few are quoted.
_FIRST_FEW = 3


class SideLine(NamedTuple):
    """A line that is not blank."""

    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        """Whether it is only for people to read."""
        return re.match(COMMENT, self.text) is not None


class IdleLine(NamedTuple):
    """A line that changes nothing, and the reason."""

    line: SideLine
    reason: str


def check_size(path: Path, size: int, kind: str, most_bytes: int) -> None:
    """Fail for a file that is too large to be of its `kind`, such as "a panel"."""
    if size > most_bytes:
        problem = f"is larger than the limit of {most_bytes >> 20:,} MiB for {kind}"
        raise InputError(path, problem, "Check that this is the right file.")


@contextmanager
def open_side_file(path: Path, kind: str, most_bytes: int) -> Iterator[tuple[Text, ByteStream]]:
    """The text of a file of some `kind`. Reading it fails as soon as it is plainly another kind of file."""

    def checked(chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = 0
        for chunk in chunks:
            if not size:
                _refuse_other_formats(path, chunk, kind)
            size += len(chunk)
            check_size(path, size, kind, most_bytes)
            yield chunk

    with ByteStream(path) as stream:
        if path.is_file():
            check_size(path, path.stat().st_size, kind, most_bytes)
        yield Text(stream.label, checked(stream.chunks()), most_line_bytes=MAX_SIDE_LINE_BYTES), stream


def _refuse_other_formats(path: Path, start: bytes, kind: str) -> None:
    for name, signature in _OTHER_FORMATS.items():
        if signature.match(start):
            raise InputError(path, f"is {name}, and not {kind}", "Check that this is the right file.", 1)


def read_sheet(path: Path, kind: str) -> list[SideLine]:
    """The lines of a small table, with its comments."""
    with open_side_file(path, kind, MAX_SHEET_BYTES) as (text, _):
        chunks = list(text.chunks())
    if sum(chunk.data.count(b"\n") for chunk in chunks) > MAX_SHEET_LINES:
        problem = f"has more than the limit of {MAX_SHEET_LINES:,} lines for {kind}"
        raise InputError(path, problem, "Check that this is the right file.")
    return [SideLine(*row) for chunk in chunks for row in chunk.lines().select("line", "raw").iter_rows()]


def warn_of_idle_lines(path: Path | str, idle: Sequence[IdleLine], total: int | None = None) -> None:
    """Quote the lines of a file that do nothing. `total` is their number, if `idle` has only the first of them."""
    total = len(idle) if total is None else total
    shown = sorted(idle)[: total if total <= MOST_QUOTED_LINES else _FIRST_FEW]
    for line, reason in shown:
        log.warning("%s, line %d: %s does nothing: %s.", path, line.number, quoted(line.text), reason)
    if total > len(shown):
        log.warning("%s: %s do nothing either.", path, counted(total - len(shown), "more line"))
