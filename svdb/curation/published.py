"""What a published file tells of the database that wrote it. After a backup is restored, nothing else knows."""

import hashlib
import json
import re
from itertools import chain
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.streams import ByteStream, checksum_of
from svdb.formats.parquet import MAGIC
from svdb.formats.vcf.header import PROVENANCE_LINE
from svdb.store.schema import DIGITS, PREFIX
from svdb.wording import last_run_of

_ACCESSION = re.compile(f"{PREFIX}([0-9]{{{DIGITS},18}})".encode())
_PROVENANCE = re.compile(f"(?m)^{PROVENANCE_LINE}.*\n".encode())
_OVERLAP = 32  # bytes of one chunk that are searched again with the next, as an accession may lie across the two


def highest_accession(path: Path) -> int:
    """The highest in a file of any format, or 0 if it has none or cannot be read."""
    if not path.is_file():
        return 0
    try:
        with ByteStream(path) as stream:
            highest, carried = 0, b""
            for chunk in stream.chunks():
                if not carried and chunk.startswith(MAGIC):
                    return _highest_in_parquet(path)
                highest = max(highest, max(map(int, _ACCESSION.findall(carried + chunk)), default=0))
                carried = chunk[-_OVERLAP:]
            return highest
    except (InputError, pl.exceptions.PolarsError):
        return 0


def _highest_in_parquet(path: Path) -> int:
    names = pl.read_parquet(path, columns=["cluster_accession"], glob=False).to_series()
    return int(str(names.max() or 0).removeprefix(PREFIX))


def is_same_release(first: Path, second: Path) -> bool:
    """Whether two files are the same, but for the run and the date that they state."""
    if checksum_of(first) == checksum_of(second):
        return True
    try:
        return _content_digest(first) == _content_digest(second)
    except (InputError, pl.exceptions.PolarsError):
        return False


def _content_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with ByteStream(path) as stream:
        chunks = stream.chunks()
        head = next(chunks, b"")
        if head.startswith(MAGIC):
            return hashlib.sha256(pl.read_parquet(path, glob=False).hash_rows().to_numpy().tobytes()).digest()
        for chunk in chain([_PROVENANCE.sub(b"", head)], chunks):
            digest.update(chunk)
    return digest.digest()


def last_run_in(notes: Path) -> int:
    """The last run that the notes of a release tell of, or 0. As TSV they name none."""
    if not notes.is_file():
        return 0
    try:
        with ByteStream(notes) as stream:
            text = b"".join(stream.chunks()).decode(errors="replace")
        run = json.loads(text).get("until") if text.startswith("{") else last_run_of(text)
    except (InputError, ValueError):
        return 0
    return run if isinstance(run, int) else 0
