"""One event in several records: credit for those of a locus whose haplotypes agree. docs/comparing.md has the rule."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise, product
from typing import NamedTuple

import numpy as np
import polars as pl
from rapidfuzz.distance import Levenshtein

from svdb.model.arrays import Bools, Ints
from svdb.model.edits import edit_distances
from svdb.model.genome import loci
from svdb.records.schema import with_columns_of
from svdb.records.spans import as_spans, contig_numbers
from svdb.reference.fasta import Reference
from svdb.scoring.genotypes import Phase
from svdb.scoring.outcomes import UNMATCHED

LOCUS_GAP = 500
MOST_RECORDS = 8  # of one set at a locus
_MOST_BASES = 50_000  # of a locus, with what its records add
_MOST_ALIGNED = 20_000_000  # bases, at a locus
_EDITS_IN = 10  # one edit is allowed in so many changed bases


class _Change(NamedTuple):
    """A record, as bases that replace a stretch."""

    row: int
    start: int
    stop: int
    bases: bytes
    phase: Phase

    @property
    def size(self) -> int:
        return max(self.stop - self.start, len(self.bases))


_Haplotype = tuple[_Change, ...]


class HaplotypeMatcher:
    """Adds matches by haplotype to those of one piece of the genome. `skipped` counts the loci that were too large."""

    def __init__(self, reference: Reference, records: pl.DataFrame, is_call: Bools, phases: Sequence[Phase]) -> None:
        self._reference, self._is_call, self._phases = reference, is_call, phases
        self._records = with_columns_of(as_spans(records), "seq", "info", "subtype")
        contig = contig_numbers(records["chrom"], reference.names)
        self._start, self._stop = (loci(contig, self._records[name].to_numpy()) for name in ("start", "stop"))
        self.skipped = 0

    def __call__(self, match: Ints) -> Ints:
        match = match.copy()
        for rows in self._loci():
            # A part of a split event may have been matched with the whole, so the matched records get a turn too.
            verdicts = [self._credit(rows[match[rows] == UNMATCHED], match), self._credit(rows, match)]
            self.skipped += not all(verdicts)
        return match

    def _loci(self) -> Iterator[Ints]:
        """The rows of each locus that has at least three records whose sequence is known exactly."""
        svtype, seq = pl.col("svtype"), pl.col("seq")
        tandem = (svtype == "DUP") & ~pl.col("subtype").str.contains("(?i)^(DUP.(DISP|INT|INV)|CN)").fill_null(False)
        has_bases = seq.is_not_null() & ((svtype == "MIX") | ((svtype == "INS") & (pl.col("start") == pl.col("stop"))))
        exact = ~pl.col("info").str.contains("(^|;)IMPRECISE(;|$)").fill_null(False)
        usable = ((svtype == "DEL") | tandem | has_bases) & exact & (pl.col("length") <= _MOST_BASES)
        rows = np.flatnonzero(self._records.select(usable.fill_null(False)).to_series().to_numpy())
        rows = rows[np.argsort(self._start[rows], kind="stable")]
        is_after_a_gap = self._start[rows][1:] > np.maximum.accumulate(self._stop[rows])[:-1] + LOCUS_GAP
        return (locus for locus in np.split(rows, np.flatnonzero(is_after_a_gap) + 1) if len(locus) > 2)

    def _credit(self, rows: Ints, match: Ints) -> bool:
        """Match those of some records whose haplotypes agree. False if they are too many or too long to try."""
        sides = rows[~self._is_call[rows]], rows[self._is_call[rows]]
        if len(rows) < 3 or not all(map(len, sides)) or (match[rows] != UNMATCHED).all():
            return True
        origin, end = int(self._start[rows].min()), int(self._stop[rows].max())
        added = int(self._records["seq"].gather(rows).str.len_bytes().sum())
        if max(map(len, sides)) > MOST_RECORDS or end - origin + added > _MOST_BASES:
            return False
        (text,) = self._reference.genome.texts(np.array([origin]), np.array([end - origin]))
        truth, calls = (_haplotypes([self._change(row, origin, text) for row in side.tolist()]) for side in sides)
        if (agreeing := _agreeing(truth, calls, text)) is None:
            return False
        for one, other in agreeing:
            credited = np.array([change.row for change in (*one, *other)])
            if len(credited) > 2:  # one against one is for the criterion to judge
                earlier = match[credited][match[credited] != UNMATCHED]
                first = min(change.row for change in one)
                match[credited[match[credited] == UNMATCHED]] = earlier.min() if len(earlier) else first
        return True

    def _change(self, row: int, origin: int, text: bytes) -> _Change:
        start, stop = int(self._start[row]) - origin, int(self._stop[row]) - origin
        bases = (self._records["seq"][row] or "").encode()
        if self._records["svtype"][row] == "DUP":
            return _Change(row, start, start, text[start:stop] + bases, self._phases[row])
        return _Change(row, start, stop, bases, self._phases[row])


def _haplotypes(changes: list[_Change]) -> list[_Haplotype]:
    """Each set of the changes that one chromosome could have, as far as their genotypes tell."""
    everywhere = [change for change in changes if change.phase.is_everywhere]
    free = [change for change in changes if not change.phase.is_everywhere and change.phase.block is None]
    blocks = []
    for block in sorted({change.phase.block for change in changes if change.phase.block is not None}):
        own = [change for change in changes if change.phase.block == block]
        ploidy = max(change.phase.ploidy for change in own)
        blocks.append([[it for it in own if it.phase.haplotypes >> place & 1] for place in range(ploidy)])
    subsets = chain.from_iterable(combinations(free, count) for count in range(len(free) + 1))
    found = {
        tuple(sorted(chain(everywhere, *choice), key=lambda it: (it.start, it.stop, it.row)))
        for choice in product(subsets, *blocks)
    }
    possible = (it for it in found if it and all(one.stop <= other.start for one, other in pairwise(it)))
    return sorted(possible, key=lambda haplotype: [change.row for change in haplotype])


def _sequence(haplotype: _Haplotype, reference: bytes) -> bytes:
    """The reference of a locus, with the changes made.

    >>> _sequence((_Change(0, 1, 3, b"", Phase()), _Change(1, 4, 4, b"nn", Phase())), b"ACGTA")
    b'ATnnA'
    """
    pieces, at = [], 0
    for change in haplotype:
        pieces += [reference[at : change.start], change.bases]
        at = change.stop
    return b"".join([*pieces, reference[at:]])


class _Sequences(NamedTuple):
    """What some haplotypes make of a locus."""

    bases: list[bytes]
    length: Ints
    edits: Ints
    """From the reference. Changes that undo each other in a repeat have none, and so are no evidence of others."""

    @classmethod
    def of(cls, haplotypes: Sequence[_Haplotype], reference: bytes) -> "_Sequences":
        bases = [_sequence(haplotype, reference) for haplotype in haplotypes]
        most_edits = np.array([sum(change.size for change in haplotype) for haplotype in haplotypes], np.int64)
        edits = edit_distances(Levenshtein.distance, bases, [reference] * len(bases), most_edits)
        return cls(bases, np.array([len(it) for it in bases], np.int64), edits)


def _agreeing(
    truth: list[_Haplotype], calls: list[_Haplotype], reference: bytes
) -> list[tuple[_Haplotype, _Haplotype]] | None:
    """The pairs that are near, and each other's nearest; or None if there are too many to align."""
    true, called = _Sequences.of(truth, reference), _Sequences.of(calls, reference)
    allowed = np.minimum.outer(true.edits, called.edits) // _EDITS_IN
    length_difference = np.abs(np.subtract.outer(true.length, called.length))
    one, other = np.nonzero((length_difference <= allowed) & (allowed > 0))
    if true.length[one].sum() > _MOST_ALIGNED:
        return None
    ones, others = [true.bases[row] for row in one], [called.bases[row] for row in other]
    edits = edit_distances(Levenshtein.distance, ones, others, allowed[one, other])
    near = edits <= allowed[one, other]
    one, other, edits = one[near], other[near], edits[near]

    def rank(pair: int) -> tuple[int, int]:
        """The nearest first, and of those the one with most records."""
        return edits[pair], -len(truth[one[pair]]) - len(calls[other[pair]])

    mutual = np.flatnonzero(_is_least_of(one, edits) & _is_least_of(other, edits)).tolist()
    return _consistent([(truth[one[pair]], calls[other[pair]]) for pair in sorted(mutual, key=rank)])


def _is_least_of(group: Ints, values: Ints) -> Bools:
    """Whether each value is the least of its group.

    >>> _is_least_of(np.array([0, 0, 1]), np.array([5, 3, 9])).tolist()
    [False, True, True]
    """
    least = np.full(group.max(initial=0) + 1, values.max(initial=0))
    np.minimum.at(least, group, values)
    is_least: Bools = values == least[group]
    return is_least


def _consistent(pairs: list[tuple[_Haplotype, _Haplotype]]) -> list[tuple[_Haplotype, _Haplotype]]:
    """Taken in order, those that need no record more often than its genotype has it."""
    used: Counter[int] = Counter()
    taken = []
    for one, other in pairs:
        if all(used[change.row] < change.phase.copies for change in (*one, *other)):
            used.update(change.row for change in (*one, *other))
            taken.append((one, other))
    return taken
