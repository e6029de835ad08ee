"""A reference genome, opened for random access."""

import mmap
import tempfile
import threading
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.execution.runtime import Progress, silent
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.execution.streams import ByteStream
from svdb.model.arrays import Bytes, Ints
from svdb.model.genome import STRETCH_BYTES, Genome
from svdb.model.strings import texts_of
from svdb.reference.index import Entry, flatten, index_of

_LEAST_MAPPED = 2  # stretches
_MARGIN = 4 * 2**20  # the kernel maps pages in runs, which reach beyond the bytes that were read


def letters(bases: Bytes) -> pl.Series:
    """Each base as a text: A, C, G, T or N."""
    return pl.Series([chr(byte) if chr(byte) in "ACGT" else "N" for byte in range(256)]).gather(bases)


class Reference:
    """A plain FASTA file is mapped in place. Any other is first unpacked to a temporary file."""

    def __init__(self, path: Path, progress: Progress = silent, mapped_bytes: int = 640 * 2**20) -> None:
        self.path = path
        self._mapped: dict[int, None] = {}
        self._most_mapped = max(_LEAST_MAPPED, mapped_bytes // STRETCH_BYTES)
        self._lock = threading.Lock()
        in_place = _map_in_place(path, progress)
        self._map, entries = in_place or _map_unpacked(path, progress)
        self.is_plain = in_place is not None
        self._entries = entries
        self._identity = path.stat().st_mtime_ns if path.is_file() else 0
        self.names = [entry.name for entry in entries]
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(path, f"has {count} contigs named {name!r}", "Give each contig its own name.")
        lengths, offsets, line_bases, line_bytes = np.array([entry[1:] for entry in entries], np.int64).T
        self.lengths: Ints = lengths
        self.genome = Genome(
            np.frombuffer(self._map, np.uint8),
            lengths=lengths,
            offsets=offsets,
            line_bases=line_bases,
            line_bytes=line_bytes,
            touched=self._touched,
        )

    def text(self, at: Ints, lengths: Ints) -> pl.Series:
        """The sequence of each stretch, in the letters A, C, G, T and N."""
        return texts_of(self.genome.stretches(at, lengths), lengths)

    def stretch(self, at: int, length: int) -> Bytes:
        """One long stretch, in the same letters."""
        list(self.genome.sweep(np.array([at, at + length])))  # hands back the pages that were used longest ago
        return self.genome.stretches(np.array([at]), np.array([length]))

    def checksum(self, contig: int) -> str:
        """The CRC-32 of a contig's bases, whatever their case and their lines. It catches accidents, and is quick."""
        crc = 0
        for bases in self.blocks(contig):
            crc = zlib.crc32(bases.data, crc)
        return f"{self._entries[contig].length}:{crc:08x}"

    def blocks(self, contig: int) -> Iterator[Bytes]:
        """A contig's own letters in upper case, about a megabyte at a time."""
        _, length, offset, line_bases, line_bytes = self._entries[contig]
        raw = np.frombuffer(self._map, np.uint8)
        if length <= line_bases:  # one line, which may be long: take it as many
            line_bases = line_bytes = 4096
        lines, step = max(0, length - 1) // line_bases, max(1, 2**20 // line_bytes)
        for first in range(0, lines, step):
            begin, count = offset + first * line_bytes, min(step, lines - first)
            self._touched(begin // STRETCH_BYTES)
            bases = np.ndarray(count, f"V{line_bases}", raw, begin, (line_bytes,)).copy().view(np.uint8)
            yield np.bitwise_and(bases, 0xDF, out=bases)
        yield (raw[offset + lines * line_bytes :][: length - lines * line_bases] & 0xDF).astype(np.uint8)

    @contextmanager
    def sparingly(self) -> Iterator[None]:
        """Keep little of the file mapped, for work that reads a few bases here and there."""
        usual, self._most_mapped = self._most_mapped, _LEAST_MAPPED
        try:
            yield
        finally:
            self._most_mapped = usual

    def __reduce__(self) -> tuple[object, ...]:
        """Another machine opens the same file for itself."""
        return _reopened, (self.path.absolute(), self._identity)

    def _touched(self, stretch: int) -> None:
        """Mapped pages count as resident memory, so those of the stretch used longest ago are handed back."""
        with self._lock:
            self._mapped.pop(stretch, None)
            self._mapped[stretch] = None
            if len(self._mapped) <= self._most_mapped:
                return
            del self._mapped[oldest := next(iter(self._mapped))]
        first = max(0, oldest * STRETCH_BYTES - _MARGIN)
        if first < len(self._map):
            self._map.madvise(mmap.MADV_DONTNEED, first, STRETCH_BYTES + 2 * _MARGIN)


@lru_cache(maxsize=2)
def _reopened(path: Path, identity: int) -> Reference:
    return Reference(path)


def _map_in_place(path: Path, progress: Progress) -> tuple[mmap.mmap, list[Entry]] | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if file.read(1) != b">":
            return None
        raw = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with progress(f"Indexing {path.name}", None), tempfile.TemporaryDirectory(prefix=TEMPORARY_PREFIX) as scratch:
        entries = index_of(path, raw, Path(scratch))
    return (raw, entries) if entries and any(entry.length for entry in entries) else None


def _map_unpacked(path: Path, progress: Progress) -> tuple[mmap.mmap, list[Entry]]:
    with ByteStream(path, progress) as stream, tempfile.TemporaryFile(prefix=TEMPORARY_PREFIX) as flat:
        entries = flatten(path, stream.chunks(), flat)
        return mmap.mmap(flat.fileno(), 0, access=mmap.ACCESS_READ), entries
