"""Opening an input of any format."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from svdb.formats.detect import open_text
from svdb.formats.records import Reader
from svdb.formats.text import Text
from svdb.runtime import Progress, silent
from svdb.stream import ByteStream


class Input(NamedTuple):
    """A reader, with the stream under it and, for a text format, the text."""

    reader: Reader
    stream: ByteStream
    text: Text | None


@contextmanager
def open_records(
    path: Path, name: str, encoding: str | None = None, progress: Progress = silent
) -> Iterator[Input]:
    """Open a file that will be the call set `name`."""
    with ByteStream(path, progress) as stream:
        chunks = stream.chunks()
        head = next(chunks, b"")
        text = Text(stream.label, chain([head], chunks), encoding)
        yield Input(open_text(text, name), stream, text)
