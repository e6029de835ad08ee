"""Where each contig lies in a FASTA file: read, verified against the file, and built when missing."""

import logging
import mmap
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from svdb.errors import InputError

log = logging.getLogger("svdb")


class Entry(NamedTuple):
    """One line of a .fai file."""

    name: str
    length: int
    offset: int
    line_bases: int
    line_bytes: int


def index_of(fasta: Path, raw: mmap.mmap, scratch: Path) -> list[Entry] | None:
    """The index of a plain FASTA file, or None if its lines are too irregular to have one."""
    beside = Path(f"{fasta}.fai")
    stale = beside.exists()
    if stale:
        if entries := _verified(beside, raw):
            return entries
        log.warning("%s does not describe %s, and is not used. Delete it to have it rebuilt.", beside, fasta)

    import pyfaidx

    built = scratch / "reference.fai"
    try:
        pyfaidx.Faidx(os.fspath(fasta), indexname=os.fspath(built)).close()
    except (pyfaidx.FastaIndexingError, pyfaidx.UnsupportedCompressionFormat, ImportError, ValueError):
        return None
    entries = _verified(built, raw)
    if entries and not stale:
        _keep(built, beside)
    return entries


def index_describes(fai: Path, fasta: Path) -> bool:
    """Whether another program could trust an index."""
    with fasta.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as raw:
        return _verified(fai, raw) is not None


def _keep(built: Path, beside: Path) -> None:
    """Save the index for next time, if the folder allows."""
    partial = beside.with_name(f".{beside.name}.{os.getpid()}")
    try:
        partial.write_bytes(built.read_bytes())
        partial.replace(beside)
    except OSError:
        if partial.exists():
            partial.unlink()


def _verified(fai: Path, raw: mmap.mmap) -> list[Entry] | None:
    """Read an index, and check that it tiles the file: a stale one would silently give wrong bases."""
    try:
        rows = [line.split("\t") for line in fai.read_text().splitlines() if line]
        entries = [Entry(row[0], *map(int, row[1:5])) for row in rows]
    except (OSError, ValueError, TypeError):
        return None
    cursor = 0
    for entry in sorted(entries, key=lambda entry: entry.offset):
        if not cursor < entry.offset <= min(cursor + 2**20, len(raw)) or entry.length < 0:
            return None
        title = re.fullmatch(rb"\s*>\s*(\S+)[^\r\n]*\r?\n", raw[cursor : entry.offset])
        if not title or title[1] != entry.name.encode():
            return None
        cursor = entry.offset
        if entry.length:
            if not 0 < entry.line_bases <= entry.line_bytes <= entry.line_bases + 2:
                return None
            lines, last = divmod(entry.length - 1, entry.line_bases)
            cursor += lines * entry.line_bytes + last + 1
            line_end = b"\r\n"[entry.line_bases + 2 - entry.line_bytes :]
            for line in {1, (lines + 1) // 2, lines} if lines else ():
                after = entry.offset + line * entry.line_bytes
                if not line_end or raw[after - len(line_end) : after] != line_end:
                    return None
            if not raw[cursor - 1 : cursor].strip():
                return None
    return entries if len(raw) - cursor < 2**20 and not raw[cursor:].strip() else None


def flatten(path: Path, chunks: Iterator[bytes], out: BinaryIO) -> list[Entry]:
    """Copy the bases of any FASTA text to `out` without line ends, and index the copy."""
    starts: list[tuple[str, int]] = []
    title: bytes | None = None  # the part of a title line read so far
    for chunk in chunks:
        for number, piece in enumerate(chunk.replace(b"\r", b"\n").split(b">")):
            if number and title is None:
                title = b""
            if title is not None:
                text, ended, piece = piece.partition(b"\n")
                title += text
                if ended:
                    starts.append(((title.split() or [b""])[0].decode(errors="replace"), out.tell()))
                    title = None
            bases = piece.replace(b"\n", b"").replace(b" ", b"").replace(b"\t", b"")
            if not starts and bases.removeprefix(b"\xef\xbb\xbf"):
                raise InputError(path, "is not a FASTA file", "A reference starts with a line like '>chr1'.", 1)
            out.write(bases)
    ends = [offset for _, offset in starts[1:]] + [out.tell()]
    if not starts or starts[0][1] == out.tell():
        raise InputError(path, "holds no sequence", "Give the reference genome as a FASTA file.")
    out.flush()
    return [Entry(name, end - at, at, end - at, end - at) for (name, at), end in zip(starts, ends, strict=True)]
