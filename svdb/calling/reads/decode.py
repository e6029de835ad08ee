"""From BAM records, laid out as the SAM specification has them, to columns."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
import pysam

from svdb.calling.compiled import compiled
from svdb.model.arrays import Bytes, Ints, expand
from svdb.model.strings import texts_of

PAIRED, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE, SECOND = 1, 4, 8, 16, 32, 128
UNUSED = 0x100 | 0x200 | 0x400 | 0x800  # secondary, failed, duplicate, supplementary
LONG_GAP = 10  # from this length on, a gap in an alignment is a sign of a variant
LOW_QUALITY = 7  # a base of this quality or less counts as N

COLUMNS = (
    *("contig", "pos", "flag", "mapq", "mate_contig", "mate_pos", "size", "read", "group"),
    *("end", "left_clip", "right_clip", "left_hard", "right_hard", "small_gaps", "first_gap", "last_gap"),
    *("edits", "quality", "bases", "xa", "xa_size", "sa", "sa_size"),
)
"""`read` and `group` are hashes of the names. Clips include hard clips. `small_gaps` is the net deletion in gaps that
are not long. The long ones lie in [first_gap, last_gap), which is [end, pos) if there is none. `quality` is the mean,
for reads with XA. `bases`, `xa` and `sa` are offsets into the data."""

_WIDTH = len(COLUMNS)
_LETTERS = np.frombuffer(b"=ACNGNNNTNNNNNNN", np.uint8)
_VALUE_BYTES = np.zeros(256, np.int64)
_VALUE_BYTES[list(b"AcCsSiIf")] = 1, 1, 1, 2, 2, 4, 4, 4


class Batch:
    """Some records: `reads` has the COLUMNS, and the methods fetch their texts."""

    def __init__(self, path: Path, size: int, most: int) -> None:
        """Read and delete a file of at most `most` records, which are its last `size` bytes after decompression."""
        with pysam.BGZFile(str(path), "rb", None) as file:
            self._data = np.frombuffer(file.read(path.stat().st_size), np.uint8)[-size:]
        path.unlink()
        table = np.zeros((_WIDTH, most), np.int64)
        count = _decode(self._data, table)
        self.reads = pl.DataFrame(dict(zip(COLUMNS, table[:, :count], strict=True)))

    def tag(self, reads: pl.DataFrame, name: str) -> pl.Series:
        """The text of `xa` or `sa`, which is empty if a read lacks it."""
        sizes = reads[f"{name}_size"].to_numpy()
        return texts_of(self._data[expand(reads[name].to_numpy(), sizes)[1]] & np.uint8(0x7F), sizes)

    def letters(self, reads: pl.DataFrame) -> Bytes:
        """The bases of some reads, one read after another."""
        first, sizes = reads["bases"].to_numpy(), reads["size"].to_numpy()
        row, place = expand(np.zeros_like(sizes), sizes)
        packed = self._data[first[row] + (place >> 1)]
        quality = self._data[(first + (sizes + 1) // 2)[row] + place]
        letters: Bytes = _LETTERS[np.where(quality > LOW_QUALITY, np.where(place & 1, packed & 15, packed >> 4), 15)]
        return letters


def hashes(names: Sequence[str]) -> Ints:
    """What `decode` makes of names."""
    return np.array([_hash(np.frombuffer(text, np.uint8), 0, len(text)) for text in map(str.encode, names)], np.int64)


@compiled
def _hash(data: Bytes, start: int, stop: int) -> int:
    """A hash after FNV-1a, mixed so that all its bits are even. It is 0 for the empty text."""
    value = np.uint64(0)
    for at in range(start, stop):
        value = (value ^ np.uint64(data[at])) * np.uint64(0x100000001B3) + np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.int64((value ^ (value >> np.uint64(29))) >> np.uint64(1))  # type: ignore[return-value]


@compiled
def _unsigned(data: Bytes, at: int) -> int:
    """The little-endian integer of four bytes."""
    value: int = data[at] + 256 * (data[at + 1] + 256 * (data[at + 2] + 256 * data[at + 3]))
    return value


@compiled
def _signed(data: Bytes, at: int) -> int:
    return (_unsigned(data, at) ^ 2**31) - 2**31


@compiled
def _decode(data: Bytes, table: Ints) -> int:
    """Fill a column of the table for each record, and return their number. htslib has checked the records' sizes."""
    at = count = 0
    while at < len(data):
        stop = at + 4 + _signed(data, at)
        pos, size = _signed(data, at + 8), _signed(data, at + 20)
        cigar = at + 36 + data[at + 12]
        bases = cigar + 4 * (_unsigned(data, at + 16) & 0xFFFF)
        row = table[:, count]
        row[0], row[1], row[2], row[3] = _signed(data, at + 4), pos, _unsigned(data, at + 16) >> 16, data[at + 13]
        row[4], row[5] = _signed(data, at + 24), _signed(data, at + 28)
        numbered = data[cigar - 3] == 47 and 49 <= data[cigar - 2] <= 50  # the name ends in /1 or /2
        row[6], row[7], row[19] = size, _hash(data, at + 36, cigar - 1 - 2 * numbered), bases

        end, first_gap, last_gap = pos, -1, pos
        for step in range(cigar, bases, 4):
            kind, length = data[step] & 15, _unsigned(data, step) >> 4
            if kind == 4 or kind == 5:
                side = 0 if end == pos else 1
                row[10 + side] += length
                row[12 + side] += length * (kind - 4)
            elif 1 <= kind <= 3:
                deleted = 0 if kind == 1 else length
                if length >= LONG_GAP:
                    first_gap, last_gap = end if first_gap < 0 else first_gap, end + deleted
                else:
                    row[14] += 2 * deleted - length
                end += deleted
            elif kind != 6:
                end += length
        row[9], row[15], row[16] = end, end if first_gap < 0 else first_gap, last_gap

        qualities = bases + (size + 1) // 2
        tag = qualities + size
        while tag + 3 < stop:
            name, kind, value = data[tag] * 256 + data[tag + 1], data[tag + 2], tag + 3
            tag = value + _VALUE_BYTES[kind]
            if kind == 66:  # an array
                if value + 5 > stop:
                    break
                tag = value + 5 + _VALUE_BYTES[data[value]] * _unsigned(data, value + 1)
            elif tag == value:  # a text
                while tag < stop and data[tag]:
                    tag += 1
                if name == 0x5247:  # RG
                    row[8] = _hash(data, value, tag)
                elif name == 0x5841:  # XA
                    row[20], row[21] = value, tag - value
                elif name == 0x5341:  # SA
                    row[22], row[23] = value, tag - value
                tag += 1
            elif name == 0x4E4D:  # NM
                row[17] = data[value]
        if row[21] and size:
            for index in range(size):
                row[18] += data[qualities + index]
            row[18] //= size
        at, count = stop, count + 1
    return count
