"""What the writers share: their context, the choice of format, and compressed output."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import polars as pl

from svdb.errors import UsageError
from svdb.execution.runtime import Runtime
from svdb.formats.values import defused
from svdb.formats.writers.extras import Extras
from svdb.records.schema import Description

STDOUT = Path("-")
RECORD_FORMATS = {".vcf": "vcf", ".bed": "bed", ".tsv": "tsv", ".parquet": "parquet", ".txt": "dgv", ".dgv": "dgv"}
SITE_FORMATS = {".vcf": "vcf", ".tsv": "tsv", ".parquet": "parquet"}
_SHARING = {"bed": ("track",)}  # formats that have the extension of another, so that only their name chooses them
_COMPRESSED = (".gz", ".bgz")


@dataclass(frozen=True)
class Context:
    """What a writer needs besides the records."""

    sources: Mapping[str, Description]  # by call set, in the order of their names
    contigs: Mapping[str, int | None]  # in order, with their lengths if known
    extras: Extras  # further columns of the records
    runtime: Runtime
    scratch_file: Callable[[], Path]


@dataclass(frozen=True)
class Target:
    """A file to write. `stage` gives the temporary path to write in place of a final one.

    `remove` marks a file to be deleted when the outputs are published.
    """

    path: Path
    stage: Callable[[Path], Path]
    remove: Callable[[Path], None]
    provenance: Mapping[str, str] = field(default_factory=dict)  # for the formats that have a place for it

    @property
    def compressed(self) -> bool:
        """Whether the name asks for bgzip."""
        return self.path.suffix.lower() in _COMPRESSED


class Sink(Protocol):
    """Anything that takes bytes."""

    def write(self, data: bytes, /) -> int:
        """Append them."""


def format_of(path: Path, given: str | None, formats: Mapping[str, str], default: str) -> str:
    """The format that was asked for, or else that the file's extension stands for."""
    suffix = (path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path).suffix.lower()
    choices = dict.fromkeys([*formats.values(), *(it for form in formats.values() for it in _SHARING.get(form, ()))])
    if given is not None and given not in {*choices, default}:
        raise UsageError(f"{given!r} is no output format. Choose from {', '.join(choices)}.")
    if given is None and suffix not in formats and path != STDOUT and not is_device(path):
        raise UsageError(f"{path}: the name gives no output format. End it in {', '.join(formats)}, or give --format.")
    chosen = given or formats.get(suffix, default)
    if chosen == "parquet" and (path == STDOUT or path.suffix.lower() in _COMPRESSED):
        raise UsageError(f"{path}: Parquet is written to a file, and is compressed already. End the name in .parquet.")
    return chosen


def is_device(path: Path) -> bool:
    """Whether a path is a pipe or a device, which can be written to but not replaced."""
    return str(path).startswith(("/dev/std", "/dev/fd/")) or (
        path.exists() and not path.is_file() and not path.is_dir()
    )


@contextmanager
def open_sink(target: Target) -> Iterator[Sink]:
    """Open a target for writing, through bgzip if its name says so."""
    if target.path == STDOUT:
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif target.compressed:
        import pysam

        # Level 3 is twice as fast as the default, for files a sixth larger.
        with pysam.BGZFile(str(target.stage(target.path)), "wb3", None) as packed:  # type: ignore[arg-type]
            yield packed
    else:
        with target.stage(target.path).open("wb") as file:
            yield file


def delimited(frame: pl.DataFrame, separator: str = "\t", *, header: bool = False, null: str = "") -> bytes:
    """Rows as text. A cell that holds a separator, a quote or a line end is quoted."""
    return frame.write_csv(separator=separator, include_header=header, null_value=null).encode()


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    """For a table that may be opened in a spreadsheet."""
    risky = (it.name for it in frame if it.dtype == pl.String and it.str.contains(r"^[\s'=+\-@]").any())
    return frame.with_columns(defused(pl.nth(frame.get_column_index(name))).alias(name) for name in risky)


def as_lines(lines: pl.Series) -> bytes:
    """Texts that are whole lines already."""
    ended = pl.concat([lines, pl.Series([""])])
    return bytes(ended.str.join("\n").cast(pl.Binary).item())
