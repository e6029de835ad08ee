"""Opening an input of any format."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from svdb.execution.runtime import Progress, silent
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.execution.streams import ByteStream
from svdb.formats import parquet
from svdb.formats.detect import open_text
from svdb.formats.text import Text
from svdb.formats.vcf import bcf
from svdb.records.schema import Hints, Reader


class Input(NamedTuple):
    """A reader, with the stream under it and, for a text format, the text."""

    reader: Reader
    stream: ByteStream
    text: Text | None


@contextmanager
def open_records(
    path: Path, name: str, encoding: str | None = None, progress: Progress = silent, hints: Hints | None = None
) -> Iterator[Input]:
    """Open a file that will be the call set `name`."""
    with ByteStream(path, progress) as stream, ExitStack() as stack:
        chunks = stream.chunks()
        head = next(chunks, b"")
        content: Iterator[bytes] = chain([head], chunks)
        if head.startswith((parquet.MAGIC, bcf.MAGIC)):  # their libraries need a file, which a pipe is not
            copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix=TEMPORARY_PREFIX))
            copy.writelines(content)
            copy.flush()
            if head.startswith(parquet.MAGIC):
                yield Input(stack.enter_context(parquet.open_parquet(stream.label, Path(copy.name))), stream, None)
                return
            content = stack.enter_context(closing(bcf.as_vcf_text(stream.label, Path(copy.name))))
        text = Text(stream.label, content, encoding)
        reader = open_text(text, name, hints or Hints())
        if head.startswith(bcf.MAGIC):
            reader = replace(reader, description=replace(reader.description, format="bcf"))
        yield Input(reader, stream, text)
