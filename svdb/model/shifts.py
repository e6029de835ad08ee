"""How far a deletion shifts: longest common extensions, for many loci at once.

A deletion of length L shifts from s to s + 1 exactly when S[s] = S[s + L] (Wittler et al., READDI).
"""

import numpy as np

from svdb.model.arrays import Bools, Bytes, Ints, size_classes
from svdb.model.genome import WORD, Genome

_WINDOW_BYTES = 1 << 19  # per round of comparisons
_FIRST_WIDTH, _LAST_WIDTH = 56, 56 * 1024  # bases that a round compares after the first word. Each round doubles them.


def agree(first: Bytes, second: Bytes) -> Bools:
    """Where two upper-case arrays hold the same base. Anything but A, C, G or T equals nothing."""
    known: Bools = first == ord("A")
    for base in b"CGT":
        known |= first == base
    known &= first == second
    return known


def extension(
    genome: Genome, at: Ints, lag: Ints, limit: Ints | None = None, *, left: bool = False, other: Genome | None = None
) -> Ints:
    """For how many bases the sequence from `at` equals the one `lag` further on, up to `limit`.

    With `left`, the comparison starts at the base before `at` and runs backwards. With `other`,
    the second sequence is read from that genome.

    >>> from svdb.model.genome import loci
    >>> extension(Genome.of("ACTGCTGCA"), at=loci(np.array([0]), np.array([1])), lag=np.array([3])).tolist()
    [4]
    """
    matched = _matching(genome, at - WORD if left else at, lag, WORD, left, other)
    unfinished = np.flatnonzero(matched == WORD)
    compared, width = WORD, _FIRST_WIDTH
    while len(unfinished):
        if limit is not None:
            unfinished = unfinished[limit[unfinished] > compared]
        step = max(1, _WINDOW_BYTES // width)
        for first in range(0, len(unfinished), step):
            rows = unfinished[first : first + step]
            window = at[rows] - compared - width if left else at[rows] + compared
            matched[rows] += _matching(genome, window, lag[rows], width, left, other)
        compared += width
        unfinished = unfinished[matched[unfinished] == compared]
        width = min(2 * width, _LAST_WIDTH)
    return matched if limit is None else np.minimum(matched, limit)


def _matching(genome: Genome, at: Ints, lag: Ints, width: int, left: bool, other: Genome | None = None) -> Ints:
    """The length of the matching prefix (or suffix, with `left`) of each pair of windows."""
    same = agree(genome.windows(at, width), (other or genome).windows(at + lag, width))
    if width == WORD:  # read eight answers as one number, and count its zero bytes up to the first mismatch
        differ = (~same).view(">u8" if left else "<u8").ravel().astype(np.uint64, copy=False)
        return np.bitwise_count((differ - np.uint64(1)) & ~differ).astype(np.int64) >> 3
    same = np.ascontiguousarray(same[:, width - 1 :: -1] if left else same[:, :width])
    stop = same.argmin(axis=1)
    return np.where(same[np.arange(len(stop)), stop], width, stop)


def shift_range(genome: Genome, start: Ints, length: Ints) -> tuple[Ints, Ints]:
    """How many bases each deletion shifts to the left, and to the right.

    In ACTGCTGCA, the deletion of TGC at 2 leaves the same sequence from any start between 1 and 5:

    >>> from svdb.model.genome import loci
    >>> shift_range(Genome.of("ACTGCTGCA"), start=loci(np.array([0]), np.array([2])), length=np.array([3]))
    (array([1]), array([3]))
    """
    return extension(genome, start, length, left=True), extension(genome, start, length)


def repeat_lags(genome: Genome, at: Ints, length: Ints, k: Ints) -> tuple[Ints, Ints]:
    """The lags at which the eight bases at `at` occur again, of those within k of `length` and of its sign.

    It returns the row that each lag belongs to, and the lags.

    >>> from svdb.model.genome import loci
    >>> at = loci(np.array([0]), np.array([0]))
    >>> repeat_lags(Genome.of("ACGTT" * 8), at, length=np.array([9]), k=np.array([4]))
    (array([0, 0]), array([ 5, 10]))
    """
    found_rows, found_lags = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for _, members in size_classes(k, 32):
        radius = int(k[members].max())
        lags_tried = 2 * radius + 1
        step = max(1, _WINDOW_BYTES // lags_tried)
        for first in range(0, len(members), step):
            some = members[first : first + step]
            word = genome.windows(at[some], WORD).view(np.uint64)
            text = genome.windows(at[some] + length[some] - radius, lags_tried + WORD - 1)
            word_at_each_lag = np.ndarray((len(some), lags_tried), np.uint64, text, strides=(text.shape[1], 1))
            place, column = np.divmod(np.flatnonzero(word_at_each_lag == word), lags_tried)
            row, change = some[place], column - radius
            lag = length[row] + change
            is_allowed = (np.abs(change) <= k[row]) & ((lag < 0) == (length[row] < 0)) & (lag != 0)
            found_rows.append(row[is_allowed])
            found_lags.append(lag[is_allowed])
    return np.concatenate(found_rows), np.concatenate(found_lags)


def reach(genome: Genome, start: Ints, length: Ints, k: Ints) -> Ints:
    """A bound on how far right of `start` any deletion in the k-neighbourhood can shift.

    The deletion's own shift is no such bound: a call that is one base short of a repeat unit does not
    shift, while its neighbour does. But no neighbour starts beyond start + k, so each one that shifts a
    word past that point finds the word there repeated at its own length.

    >>> from svdb.model.genome import loci
    >>> genome, start = Genome.of("ACGTT" * 8), loci(np.array([0]), np.array([0]))
    >>> shift_range(genome, start, length=np.array([4]))[1].tolist()
    [0]
    >>> reach(genome, start, length=np.array([4]), k=np.array([1])).tolist()
    [35]
    """
    anchor = start + k
    row, lag = repeat_lags(genome, anchor, length, k)
    beyond: Ints = np.full(len(start), WORD - 1)
    # In a tandem repeat the shortest lag goes furthest. Another can beat it only by matching where it ends.
    is_shortest = np.diff(row, prepend=-1) != 0
    np.maximum.at(beyond, row[is_shortest], extension(genome, anchor[row[is_shortest]], lag[is_shortest]))
    row, lag = row[~is_shortest], lag[~is_shortest]
    may_beat_it = _matching(genome, anchor[row] + beyond[row] + 1 - WORD, lag, WORD, left=False) == WORD
    np.maximum.at(beyond, row[may_beat_it], extension(genome, anchor[row[may_beat_it]], lag[may_beat_it]))
    return k + beyond
