"""Random access to bases, straight from the bytes of a FASTA file.

A *locus* packs a contig's number and a position into one integer, so that the kernels work on many
contigs at once. Positions off a contig read as N, which equals nothing: no shift leaves its contig.
Negative loci are the reverse strand: from -x on, it reads the complement of the bases before x.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from svdb.model.arrays import Bytes, Ints, Words, expand, runs

_BITS = 36
_ORIGIN = 1 << (_BITS - 1)  # leaves room for positions before a contig's start
_UPPER_CASE = np.uint64(0xDFDF_DFDF_DFDF_DFDF)
_BLOCK = 56  # the most bases fetched in one piece: a whole number of words, within a 60-base line
_SWEEP_ROWS = 16_384
STRETCH_BYTES = 1 << 26  # a step of a sweep stays within one such stretch of the file
WORD = 8

_TEXT_BLOCK = 48
_PLAIN = np.full(256, ord("N"), np.uint8)
_PLAIN[list(b"ACGT")] = list(b"ACGT")
_COMPLEMENT = _PLAIN.copy()
_COMPLEMENT[list(b"ACGT")] = list(b"TGCA")


def loci(contig: Ints, position: Ints) -> Ints:
    """Pack contig numbers and 0-based positions.

    >>> places(loci(np.array([2]), np.array([100])) + 5)
    (array([2]), array([105]))
    """
    return (contig << _BITS) + position + _ORIGIN


def places(at: Ints) -> tuple[Ints, Ints]:
    """The contig numbers and positions of loci."""
    return at >> _BITS, (at & ((1 << _BITS) - 1)) - _ORIGIN


@cache
def _masks(width: int) -> Bytes:
    """Row n has its first n bytes set."""
    return np.tri(width + 1, width, -1, dtype=np.uint8) * np.uint8(255)


def _spliced(head: Words, tail: Words, is_head: Words) -> Words:
    """The bits of `head` where `is_head` is set, and else those of `tail`. It overwrites `head`, to spare copies."""
    head ^= tail
    head &= is_head
    head ^= tail
    return head


class Genome:
    """Contigs laid out in `raw` as a FASTA index describes them.

    `touched` is told the number of each stretch of `raw` that a sweep comes to.
    """

    def __init__(
        self,
        raw: Bytes,
        *,
        lengths: Ints,
        offsets: Ints,
        line_bases: Ints,
        line_bytes: Ints,
        touched: Callable[[int], None] = lambda stretch: None,
    ) -> None:
        self._raw = raw
        self.lengths = lengths
        self._offsets = offsets
        self._touched = touched
        wrapped = lengths > line_bases
        self._line_bases = np.where(wrapped, line_bases, _ORIGIN)
        self._line_end = np.where(wrapped, line_bytes - line_bases, 0)
        # The fast path reads whole blocks, across at most one line end, and must stay inside the contig.
        self._block = max(WORD, min(_BLOCK, int(self._line_bases.min(initial=_BLOCK)) // WORD * WORD))
        self._fast_until = np.where(self._line_bases >= WORD, lengths - self._block - WORD, 0)

    @classmethod
    def of(cls, *contigs: str) -> "Genome":
        """A genome of the given sequences."""
        lengths = np.array([len(contig) for contig in contigs], np.int64)
        raw = np.frombuffer("".join(contigs).encode(), np.uint8)
        offsets = np.cumsum(lengths) - lengths
        return cls(raw, lengths=lengths, offsets=offsets, line_bases=lengths, line_bytes=lengths)

    def bases(self, at: Ints) -> Bytes:
        """The upper-case base at each locus."""
        contig, position = self._unpack(at)
        inside = (position >= 0) & (position < self.lengths[contig])
        found = self._raw[np.where(inside, self._byte(contig, position), 0)]
        return np.where(inside, found & np.uint8(0xDF), np.uint8(ord("N")))

    def windows(self, at: Ints, width: int) -> Bytes:
        """One contiguous row of upper-case bases for each locus: `width` of them, or a few more."""
        pieces = -(-width // self._block)
        piece = -(-width // (pieces * WORD)) * WORD
        if len(at) and at.min() < 0:
            reverse = at < 0
            rows = self.windows(np.where(reverse, -at - pieces * piece, at), width)
            rows[reverse] = _COMPLEMENT.take(rows[reverse, ::-1])
            return rows
        if pieces > 1:
            at = (at[:, None] + np.arange(pieces) * piece).ravel()
        return self._blocks(at, piece).reshape(-1, pieces * piece)

    def stretches(self, at: Ints, lengths: Ints) -> Bytes:
        """Stretches of any lengths, one after another, in the letters A, C, G, T and N."""
        row, block = expand(np.zeros_like(lengths), -(-lengths // _TEXT_BLOCK))
        bases = self.windows(at[row] + block * _TEXT_BLOCK, _TEXT_BLOCK)[:, :_TEXT_BLOCK]
        kept = bases[np.arange(_TEXT_BLOCK) < (lengths[row] - block * _TEXT_BLOCK)[:, None]]
        return np.frombuffer(kept.tobytes().translate(_PLAIN.tobytes()), np.uint8)

    def texts(self, at: Ints, lengths: Ints) -> list[bytes]:
        """The same, each by itself.

        >>> genome, at = Genome.of("ACgtT", "GG"), loci(np.array([0]), np.array([2]))
        >>> genome.texts(at, np.array([5])), genome.texts(-at, np.array([2]))
        ([b'GTTNN'], [b'GT'])
        """
        data = self.stretches(at, lengths).tobytes()
        return [data[first:last] for first, last in pairwise([0, *np.cumsum(lengths).tolist()])]

    def sweep(self, at: Ints) -> Iterator[slice]:
        """Cut sorted loci into steps that fit the cache, and that each need only a little of the file in memory."""
        stretches = self._byte(*self._unpack(at)) // STRETCH_BYTES
        for rows in runs(stretches):
            self._touched(int(stretches[rows.start]))
            for first in range(rows.start, rows.stop, _SWEEP_ROWS):
                yield slice(first, min(first + _SWEEP_ROWS, rows.stop))

    @staticmethod
    def _unpack(at: Ints) -> tuple[Ints, Ints]:
        if len(at) and (contig := at.min() >> _BITS) == at.max() >> _BITS:
            return contig, at - loci(contig, np.zeros((), np.int64))  # a scalar divides several times as fast
        return places(at)

    def _byte(self, contig: Ints, position: Ints) -> Ints:
        lines = position // self._line_bases[contig]
        return self._offsets[contig] + position + lines * self._line_end[contig]

    def _blocks(self, at: Ints, width: int) -> Bytes:
        """`width` bases from each locus, copied a word at a time. A block crosses at most one line end."""
        contig, position = self._unpack(at)
        near_edge = np.flatnonzero((position < 0) | (position >= self._fast_until[contig]))
        if len(near_edge) == len(at):
            return self._base_by_base(at, width)
        line_bases, line_end = self._line_bases[contig], self._line_end[contig]
        lines = position // line_bases
        byte = self._offsets[contig] + position + lines * line_end
        byte[near_edge] = 0
        before_line_end = np.minimum((lines + 1) * line_bases - position, width)

        # Item i of this view is the block that starts at byte i.
        block_type = "u8" if width == WORD else f"S{width}"
        block_at = np.ndarray(len(self._raw) - width + 1, block_type, self._raw, strides=(1,))
        words = block_at[byte].view(np.uint64)
        # A block with a line end is fetched again, that much further on, and takes its later bases from there.
        broken = np.flatnonzero(before_line_end < width) if width == WORD else slice(None)
        past_line_end = block_at[(byte + line_end)[broken]].view(np.uint64)
        is_head = _masks(width).take(before_line_end[broken], axis=0).view(np.uint64).ravel()
        words[broken] = _spliced(words[broken], past_line_end, is_head)
        words &= _UPPER_CASE
        rows: Bytes = words.view(np.uint8).reshape(-1, width)
        if len(near_edge):
            rows[near_edge] = self._base_by_base(at[near_edge], width)
        return rows

    def _base_by_base(self, at: Ints, width: int) -> Bytes:
        return self.bases((at[:, None] + np.arange(width)).ravel()).reshape(-1, width)
