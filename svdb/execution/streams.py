"""The bytes of an input: a file or a pipe, decompressed by its content, verified and checksummed."""

import gzip
import hashlib
import lzma
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from io import BufferedReader
from pathlib import Path
from typing import IO, Protocol, Self, cast

from svdb.errors import InputError
from svdb.execution.runtime import Advance, Progress, silent

CHUNK_BYTES = 4 * 2**20
STDIN = Path("-")

_BGZIP_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_CLOCK_TICK = 2  # seconds, on the coarsest file systems
_FETCH_AGAIN = "Copy or download the file again."
_UNREADABLE = {
    b"PK\x03\x04": ("is a zip archive or an Excel workbook", "Unzip it, or save the sheet as text."),
    b"\xd0\xcf\x11\xe0": ("is an Excel workbook", "Save the sheet as tab-separated text."),
    b"\x28\xb5\x2f\xfd": ("is compressed with zstd", "Pipe it through zstdcat, and give - as the file."),
}


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class _Tap:
    """Reads a file, and keeps its checksum and last bytes."""

    def __init__(self, file: IO[bytes], advance: Advance) -> None:
        self._file, self._advance = file, advance
        self.head = self._unread = file.read(18)
        self.digest = hashlib.sha256()
        self.tail = b""

    def read(self, size: int, /) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        data += self._file.read(size - len(data))
        self.digest.update(data)
        self.tail = (self.tail + data[-len(_BGZIP_END) :])[-len(_BGZIP_END) :]
        self._advance(len(data))
        return data


class ByteStream:
    """One pass over a file's content. Use it as a context manager."""

    def __init__(self, path: Path, progress: Progress = silent) -> None:
        self.path = path
        self.label = "standard input" if path == STDIN else str(path)
        self._progress = progress
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        file = sys.stdin.buffer if self.path == STDIN else self._stack.enter_context(open_input(self.path))
        size = self.path.stat().st_size if self.path.is_file() else None
        self._tap = _Tap(file, self._stack.enter_context(self._progress(f"Reading {self.path.name}", size)))
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    @property
    def checksum(self) -> str:
        """The SHA-256 of the file as it is on disk, once it has been read."""
        return self._tap.digest.hexdigest()

    def chunks(self) -> Iterator[bytes]:
        """The decompressed content. A cut or corrupt file raises, at the latest at its end."""
        head = self._tap.head
        if head[:4] in _UNREADABLE:
            raise InputError(self.label, *_UNREADABLE[head[:4]])
        try:
            content = self._decompressed(head)
            while chunk := content.read(CHUNK_BYTES):
                yield chunk
        except EOFError:
            raise InputError(self.label, "the compressed data is cut short", _FETCH_AGAIN) from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(self.label, f"is corrupt or cannot be read ({error})", _FETCH_AGAIN) from None
        bgzip = head[:4] == _BGZIP_END[:4] and head[12:14] == b"BC"
        if bgzip and self._tap.tail != _BGZIP_END:
            raise InputError(self.label, "is cut short: bgzip's end marker is missing", _FETCH_AGAIN)

    def _decompressed(self, head: bytes) -> _Readable:
        file = cast(IO[bytes], self._tap)
        if head.startswith(b"\x1f\x8b"):
            return gzip.GzipFile(fileobj=file, mode="rb")
        if head.startswith(b"\xfd7zXZ"):
            return lzma.LZMAFile(file)
        if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
            import bz2

            return bz2.BZ2File(file)
        return file


def open_input(path: Path) -> BufferedReader:
    """Open a file for reading, or say why it cannot be."""
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(path, "no such file", "Check the path.") from None
    except IsADirectoryError:
        raise InputError(path, "is a folder", "Give the files in it.") from None
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path and its permissions.") from None


def stamp_of(path: Path) -> str | None:
    """A text that changes whenever the file does. None if it changed so lately that a clock's tick could hide more."""
    try:
        status = path.stat()
    except OSError:
        return None
    settled = time.time() - status.st_ctime > _CLOCK_TICK
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}" if settled and path.is_file() else None


def checksum_of(path: Path) -> str:
    """The checksum that reading `path` would give."""
    with open_input(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
