"""Any text, as numbered lines of UTF-8: the one place that knows of encodings and line ends."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
import polars as pl

from svdb.errors import InputError, UsageError
from svdb.execution.file_warnings import warn_of_file
from svdb.limits import MAX_LINE_BYTES
from svdb.records.schema import RawChunk

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PREVIEW_BYTES = 8192
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


@dataclass(frozen=True)
class Chunk:
    """Whole lines, the first of which has the number `first`."""

    first: int
    data: bytes
    unended: bool = False  # the file's last line, which had no line end

    def lines(self, after: int = 0) -> pl.DataFrame:
        """The lines that follow line `after` and are not blank, as `line` and `raw`."""
        frame = pl.read_lines(self.data, name="raw").rechunk()
        frame = frame.with_columns(line=pl.int_range(self.first, self.first + frame.height))
        frame = frame.slice(max(0, after + 1 - self.first))
        raw = frame["raw"]
        starts_as_a_name = (raw >= "A") & (raw < "{") | (raw >= "0") & (raw < ":")  # far quicker than a pattern
        return frame if starts_as_a_name.all() else frame.filter(raw.str.contains(r'[^\s,;"]'))


class Text:
    """The lines of an input. `preview` looks at the first ones without using them up."""

    def __init__(
        self, label: str, content: Iterator[bytes], encoding: str | None = None, most_line_bytes: int | None = None
    ) -> None:
        self.label = label
        self._most_line_bytes = most_line_bytes or MAX_LINE_BYTES
        self.unended_line: int | None = None  # the last line, if no line end follows it
        self._encoding = encoding
        self._guessed = False
        self._seen: list[Chunk] = []
        self._rest = self._chunks(content)

    def preview(self) -> Iterator[tuple[int, str]]:
        """Numbered lines from the start, read only as far as the caller goes."""
        index = 0
        while True:
            if index == len(self._seen):
                if (chunk := next(self._rest, None)) is None:
                    return
                self._seen.append(chunk)
            chunk, index = self._seen[index], index + 1
            number, at = chunk.first, 0
            while at < len(chunk.data):  # in blocks, since a header may have thousands of lines
                end = chunk.data.index(b"\n", min(at + _PREVIEW_BYTES, len(chunk.data) - 1))
                lines = chunk.data[at:end].decode().split("\n")
                yield from enumerate(lines, number)
                number, at = number + len(lines), end + 1

    def chunks(self) -> Iterator[Chunk]:
        """All the lines, once."""
        while self._seen:
            yield self._seen.pop(0)
        yield from self._rest

    def raw_chunks(self, rows: Callable[[Chunk], pl.DataFrame]) -> Iterator[RawChunk]:
        """The same for a Reader, which cuts each into `rows` later."""
        return (RawChunk(len(chunk.data), partial(rows, chunk)) for chunk in self.chunks())

    def _chunks(self, content: Iterator[bytes]) -> Iterator[Chunk]:
        number, held = 1, b""
        for data in self._unix_line_ends(self._transcoded(content)):
            cut = data.rfind(b"\n") + 1
            self._check_lengths(number, len(held), data)
            if not cut:
                held += data
                continue
            whole, held = b"".join((held, memoryview(data)[:cut])), data[cut:]
            yield self._checked(number, whole)
            number += int(np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n")))  # frees the GIL
        if held := held.removesuffix(b"\x1a"):  # DOS marks the end of a file so
            self.unended_line = number
            yield replace(self._checked(number, held + b"\n"), unended=True)

    def _check_lengths(self, number: int, held: int, data: bytes) -> None:
        """`data` goes on with the line `number`, of which `held` bytes came before."""
        most = self._most_line_bytes
        if held + len(data) <= most:
            return
        ends = np.append(np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")), len(data))
        too_long = np.flatnonzero(np.diff(ends, prepend=-held - 1) - 1 > most)
        if len(too_long):
            problem = f"the line is longer than the limit of {most >> 20} MiB"
            remedy = "Check that this is the right file, and a text with line ends."
            raise InputError(self.label, problem, remedy, number + int(too_long[0]))

    def _transcoded(self, content: Iterator[bytes]) -> Iterator[bytes]:
        head = next(content, b"")
        encoding = marked_encoding(head) or self._encoding
        if encoding is None:
            yield head
            yield from content
            return
        try:
            "".encode(encoding)
        except LookupError:
            raise UsageError(f"--encoding {encoding} is not known. Try cp1252, mac-roman or utf-16.") from None
        decoder = codecs.getincrementaldecoder(encoding)()
        number = 1
        for data in chain([head], content, [b""]):
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeError as error:
                number += data[: getattr(error, "start", 0)].count(b"\n")
                remedy = "If the file is whole, name its encoding with --encoding."
                raise InputError(self.label, f"the text is not valid {encoding}", remedy, number) from None
            number += text.count("\n")
            yield text.encode(errors="replace")

    @staticmethod
    def _unix_line_ends(content: Iterator[bytes]) -> Iterator[bytes]:
        after_return = False
        for data in content:
            if data:
                ended_line, after_return = after_return, data.endswith(b"\r")
                if ended_line:
                    data = data.removeprefix(b"\n")
                yield data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def _checked(self, number: int, data: bytes) -> Chunk:
        if (zero := data.find(b"\0")) >= 0:
            problem, remedy = "holds binary data", "The file is corrupt, or in no format that svdb reads."
            raise InputError(self.label, problem, remedy, number + data.count(b"\n", 0, zero))
        if data.isascii():
            return Chunk(number, data)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = "\n".join(self._decoded(at, line) for at, line in enumerate(data.split(b"\n"), number))
        return Chunk(number, text.replace("\ufeff", "").replace("\u00a0", " ").encode())

    def _decoded(self, number: int, line: bytes) -> str:
        try:
            return line.decode()
        except UnicodeDecodeError:
            if not self._guessed:
                self._guessed = True
                remedy = "If names come out wrong, give the code page with --encoding."
                warn_of_file(self.label, f"the text is not UTF-8, and is read as Windows-1252. {remedy}", line=number)
            text = line.decode(errors="surrogateescape")  # what is valid UTF-8 stays as it is
            return text.translate(_WINDOWS_1252)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark states, or that every other byte being zero gives away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 8:
        even, odd = head[0:8:2], head[1:8:2]
        if all(even) and not any(odd):
            return "utf-16-le"
        if all(odd) and not any(even):
            return "utf-16-be"
    return None
