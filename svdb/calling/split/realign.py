"""Split alignment: a read's head and its tail are each aligned by themselves, and then made to meet.

Seeds from an index of the reference propose diagonals, and a banded alignment with affine gaps scores them.
A piece with e errors, up to 3, is sure to hold a seed if it has 9 (e + 1) bases.
"""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svdb.calling.compiled import compiled
from svdb.model.arrays import Bytes, Floats, Ints

MISMATCH, UNKNOWN, GAP_OPEN = 2, 1, 2  # costs; a gap also costs 1 for each base
FILLER_OPEN = 4  # new bases at the junction cost this, and 1 for every two
MARGIN = 5  # by which a split must beat the alignment in one piece
N = 4
CODES = np.full(256, N, np.uint8)
CODES[list(b"ACGT")] = range(4)

_SEED = 9
_SEEDED = 40  # the bases at a read's end that give seeds
_MOST_HITS = 200  # of one seed, nearest first
_DROP = 9  # by which a seed's extension may fall below its best
_KEPT = 6  # diagonals for each end, beside the aligner's own three
_BAND = 6
_SHORTEST_PIECE = 10
_BACKWARD = 400  # how far a tail is sought before its head: a duplication must not pass for a deletion
_TIES = 3
_NEVER = 1_000


class Splits(NamedTuple):
    """For each read, its cost in one piece and its least cost. Then the best splits, which may be several a read."""

    whole: Ints
    best: Ints
    read: Ints
    start: Ints
    stop: Ints
    cut: Ints  # the bases of the head
    filler: Ints  # the bases between head and tail


class Index:
    """The places of each seed in a stretch of the reference."""

    def __init__(self, letters: Bytes) -> None:
        self.text: Bytes = CODES[letters]
        self.firsts, self.places = np.zeros(4**_SEED + 2, np.int32), np.zeros(len(letters), np.int32)
        _fill_index(self.text, self.firsts, self.places)

    def split(self, letters: Bytes, reads: Ints, longest: int) -> Splits:
        """Align reads across deletions of up to `longest` bases. All positions count from the stretch's start.

        A row of `reads` has the offset in `letters`, the size, three diagonals to try, the least and the greatest
        diagonal that one of the pieces must have, and whether to seek the head and the tail.
        """
        costs, found = np.zeros((2, len(reads)), np.int64), np.zeros((len(reads), _TIES, 4), np.int64)
        tables = np.zeros((2, _KEPT + 3, 2, int(reads[:, 1].max(initial=0)) + 1), np.int64)
        allowed = most_cost(reads[:, 1])
        _split_all(CODES[letters], reads, allowed, self.text, self.firsts, self.places, longest, tables, costs, found)
        read, tie = np.nonzero(found[:, :, 2])
        return Splits(costs[0], costs[1], read, *found[read, tie].T)


def most_cost(size: Ints) -> Ints:
    """What a read may cost: a mismatch in 14 bases, and two more."""
    return 2 * MISMATCH + size // 7


@compiled
def _fill_index(text: Bytes, firsts: NDArray[np.int32], places: NDArray[np.int32]) -> None:
    """A counting sort. Seed s is then at places[firsts[s]:firsts[s + 1]], in order."""
    for placing in range(2):
        seed = run = 0
        for at in range(len(text)):
            seed, run = (seed << 2 | text[at] & 3) & (4**_SEED - 1), run + 1 if text[at] != N else 0
            if run >= _SEED:
                if placing:
                    places[firsts[seed + 1]] = at - _SEED + 1
                firsts[seed + 2 - placing] += 1
        if not placing:
            for seed in range(1, len(firsts)):
                firsts[seed] += firsts[seed - 1]


@compiled
def _first_from(places: NDArray[np.int32], low: int, high: int, place: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if places[middle] < place else (low, middle)
    return low


@compiled
def _seek(
    read: Bytes,
    text: Bytes,
    firsts: NDArray[np.int32],
    places: NDArray[np.int32],
    first: int,
    low: int,
    high: int,
    home: int,
    diagonals: Ints,
    merits: Floats,
) -> None:
    """Keep the best diagonals in [low, high], by the seeds from base `first` on, each extended without gaps."""
    seed = run = 0
    for last in range(first, min(first + _SEEDED, len(read))):
        seed, run = (seed << 2 | read[last] & 3) & (4**_SEED - 1), run + 1 if read[last] != N else 0
        if run < _SEED:
            continue
        at, begin, end = last - _SEED + 1, firsts[seed], firsts[seed + 1]
        begin, end = _first_from(places, begin, end, low + at), _first_from(places, begin, end, high + at + 1)
        if end - begin > _MOST_HITS:
            begin = min(max(begin, _first_from(places, begin, end, home + at) - _MOST_HITS // 2), end - _MOST_HITS)
            end = begin + _MOST_HITS
        for hit in range(begin, end):
            diagonal = places[hit] - at
            if diagonal < 0 or diagonal + len(read) > len(text):
                continue
            if run > _SEED and text[diagonal + at - 1] == read[at - 1]:
                continue  # the seed before this one has found it
            matched = _SEED
            for step in (-1, 1):
                index, score, best = last + 1 if step > 0 else at - 1, 0, 0
                while 0 <= index < len(read) and score > best - _DROP:
                    score += 1 if read[index] == text[diagonal + index] else -3 * (read[index] != N)
                    index, best = index + step, max(best, score)
                matched += best
            merit, worst = matched - log(1 + abs(diagonal - home)) / log(4.0), 3
            for slot in range(len(diagonals)):
                if diagonals[slot] == diagonal:
                    worst = slot
                    break
                if slot > 3 and merits[slot] < merits[worst]:
                    worst = slot
            if merit > merits[worst]:
                diagonals[worst], merits[worst] = diagonal, merit


@compiled
def _extend(read: Bytes, text: Bytes, diagonal: int, step: int, limit: int, table: Ints, band: Ints) -> None:
    """Align the read's first i bases (step 1) or its last i (step -1) near a diagonal, for every i.

    table[0, i] gets the cost, which is _NEVER beyond the limit, and table[1, i] the place where the piece ends.
    """
    size, width = len(read), 2 * _BAND + 1
    for cell in range(width + 1):  # band[0] has the least costs, and band[1] those that end in an insertion
        band[0, cell], band[1, cell] = _NEVER * (cell == width), _NEVER
    for done in range(size + 1):
        table[0, done] = _NEVER
    if diagonal < _BAND or diagonal + size + _BAND > len(text):
        return
    for done in range(size):
        index = done if step > 0 else size - 1 - done
        base, deleting, least, where, alive = read[index], _NEVER, _NEVER, 0, False
        for cell in range(width):
            place = diagonal + index + step * (cell - _BAND)
            matched = band[0, cell] + (UNKNOWN if base == N else MISMATCH * (base != text[place]))
            inserting = min(band[0, cell + 1] + GAP_OPEN, band[1, cell + 1]) + 1
            cost = min(matched, min(inserting, deleting))
            band[0, cell], band[1, cell], deleting = cost, inserting, min(deleting, cost + GAP_OPEN) + 1
            alive = alive or cost <= limit
            if matched < least or (matched == least and cell <= _BAND):  # of equals, the nearest to the diagonal
                least, where = matched, place
        if not alive:
            return
        table[0, done + 1], table[1, done + 1] = least, where + (step > 0)


@compiled
def _split_all(
    codes: Bytes,
    reads: Ints,
    allowances: Ints,
    text: Bytes,
    firsts: NDArray[np.int32],
    places: NDArray[np.int32],
    longest: int,
    tables: Ints,
    costs: Ints,
    found: Ints,
) -> None:
    slots = tables.shape[1]
    diagonals, merits = np.zeros((2, slots), np.int64), np.zeros((2, slots))
    band, ranks = np.zeros((2, 2 * _BAND + 2), np.int64), np.zeros(_TIES)
    for number in range(len(reads)):
        row = reads[number]
        read, size, low, high = codes[row[0] : row[0] + row[1]], row[1], row[5], row[6]
        allowed, whole = allowances[number], _NEVER
        for index in range(size):
            allowed += UNKNOWN * (read[index] == N)
        for end in range(2):  # the head, and the tail
            for slot in range(slots):
                given = slot < 3 and (slot < 1 or row[2 + slot] != row[2]) and (slot < 2 or row[4] != row[3])
                diagonals[end, slot], merits[end, slot] = row[2 + slot] if given else -1, _NEVER if slot < 3 else 5.0
            if row[7 + end]:
                before, after = (_BACKWARD, longest + _BAND) if end else (longest + _BAND, _BACKWARD)
                first, home = end * max(0, size - _SEEDED), (low + high) // 2
                _seek(read, text, firsts, places, first, low - before, high + after, home, diagonals[end], merits[end])
            for slot in range(slots):
                limit = allowed + (FILLER_OPEN + size // 2) * (slot < 3) + MARGIN
                _extend(read, text, diagonals[end, slot], 1 - 2 * end, limit, tables[end, slot], band)
                whole = min(whole, tables[end, slot, 0, size])

        best = whole
        for tie in range(_TIES):
            ranks[tie] = _NEVER
        for pair in range(slots * slots):
            left, right = diagonals[0, pair // slots], diagonals[1, pair % slots]
            if left < 0 or right < 0 or not (low <= left <= high or low <= right <= high):
                continue
            head, tail = tables[0, pair // slots], tables[1, pair % slots]
            # The far piece must be too long to match by chance anywhere within its distance.
            needed = max(_SHORTEST_PIECE, log(1 + abs(right - left)) / log(4.0) + 5)
            cost, cut, filler, earlier = _NEVER, 0, 0, 0
            for meet in range(_SHORTEST_PIECE, size - _SHORTEST_PIECE + 1):
                fits = meet - 2 * head[0, meet] >= needed
                rest = tail[0, size - meet]
                matched = size - meet - 2 * rest
                if matched >= needed:
                    if fits and head[0, meet] + rest < min(cost, allowed + 1):
                        cost, cut, filler = head[0, meet] + rest, meet, 0
                    own, between = head[0, earlier] + rest, meet - earlier
                    # With new bases between them the pieces have more ways to match by chance.
                    sure = min(matched, earlier - 2 * head[0, earlier]) >= needed + 4
                    if sure and own <= allowed and own + FILLER_OPEN + between // 2 < cost:
                        cost, cut, filler = own + FILLER_OPEN + between // 2, earlier, between
                if fits and 2 * head[0, meet] - meet < 2 * head[0, earlier] - earlier:
                    earlier = meet
            if cost + MARGIN > whole or cost == _NEVER:
                continue
            start, stop = head[1, cut], tail[1, size - cut - filler]
            best, rank, worst = min(best, cost), cost + log(1 + abs(stop - start)) / 3, 0
            for tie in range(_TIES):
                if found[number, tie, 0] == start and found[number, tie, 1] == stop:
                    worst = tie
                    break
                worst = tie if ranks[tie] > ranks[worst] else worst
            if rank < ranks[worst]:
                split = found[number, worst]
                ranks[worst], split[0], split[1], split[2], split[3] = rank, start, stop, cut, filler
        least = float(_NEVER)
        for tie in range(_TIES):
            least = min(least, ranks[tie])
        for tie in range(_TIES):
            found[number, tie, 2] *= ranks[tie] < least + MISMATCH
        costs[0, number], costs[1, number] = whole, best
