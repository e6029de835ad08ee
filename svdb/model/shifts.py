"""How far a deletion slides: longest common extensions, for many loci at once.

A deletion of length L slides from s to s + 1 exactly when S[s] = S[s + L] (Wittler et al., READDI).
"""

import numpy as np

from svdb.model.arrays import Bools, Bytes, Ints, size_classes
from svdb.model.genome import WORD, Genome

_WINDOW_BYTES = 1 << 19  # per round of comparisons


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
    """
    matched = _matching(genome, at - WORD if left else at, lag, WORD, left, other)
    live = np.flatnonzero(matched == WORD)
    done, width = WORD, 56
    while len(live):
        if limit is not None:
            live = live[limit[live] > done]
        rows = max(1, _WINDOW_BYTES // width)
        for first in range(0, len(live), rows):
            some = live[first : first + rows]
            window = at[some] - done - width if left else at[some] + done
            matched[some] += _matching(genome, window, lag[some], width, left, other)
        done += width
        live = live[matched[live] == done]
        width = min(2 * width, 56 * 1024)
    return matched if limit is None else np.minimum(matched, limit)


def _matching(genome: Genome, at: Ints, lag: Ints, width: int, left: bool, other: Genome | None = None) -> Ints:
    """The length of the matching prefix (or suffix, with `left`) of each pair of windows."""
    same = agree(genome.windows(at, width), (other or genome).windows(at + lag, width))
    if width == WORD:
        differ = (~same).view(">u8" if left else "<u8").ravel().astype(np.uint64, copy=False)
        return np.bitwise_count((differ - np.uint64(1)) & ~differ).astype(np.int64) >> 3
    same = np.ascontiguousarray(same[:, width - 1 :: -1] if left else same[:, :width])
    stop = same.argmin(axis=1)
    return np.where(same[np.arange(len(stop)), stop], width, stop)


def shift_range(genome: Genome, start: Ints, length: Ints) -> tuple[Ints, Ints]:
    """How many bases each deletion slides to the left, and to the right."""
    return extension(genome, start, length, left=True), extension(genome, start, length)


def echoes(genome: Genome, at: Ints, length: Ints, k: Ints) -> tuple[Ints, Ints]:
    """The lags within k of `length`, and of its sign, at which the word at `at` occurs again: rows, and their lags."""
    rows, lags = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for _, members in size_classes(k, 32):
        radius = int(k[members].max())
        count = 2 * radius + 1
        step = max(1, _WINDOW_BYTES // count)
        for first in range(0, len(members), step):
            some = members[first : first + step]
            word = genome.windows(at[some], WORD).view(np.uint64)
            text = genome.windows(at[some] + length[some] - radius, count + WORD - 1)
            words = np.ndarray((len(some), count), np.uint64, text, strides=(text.shape[1], 1))
            row, column = np.divmod(np.flatnonzero(words == word), count)
            row, change = some[row], column - radius
            allowed = (
                (np.abs(change) <= k[row])
                & ((length[row] + change < 0) == (length[row] < 0))
                & (length[row] != -change)
            )
            rows.append(row[allowed])
            lags.append((length[row] + change)[allowed])
    return np.concatenate(rows), np.concatenate(lags)


def reach(genome: Genome, start: Ints, length: Ints, k: Ints) -> Ints:
    """A bound on how far right of `start` any deletion in the k-neighbourhood can slide.

    The deletion's own shift is no such bound: a call that is one base short of a repeat unit does not
    slide, while its neighbour does. But no neighbour starts beyond start + k, so each one that slides a
    word past that point finds the word there repeated at its own length.
    """
    anchor = start + k
    row, lag = echoes(genome, anchor, length, k)
    beyond: Ints = np.full(len(start), WORD - 1)
    # In a tandem repeat the shortest lag goes furthest. Another can beat it only by matching where it ends.
    shortest = np.diff(row, prepend=-1) != 0
    np.maximum.at(beyond, row[shortest], extension(genome, anchor[row[shortest]], lag[shortest]))
    row, lag = row[~shortest], lag[~shortest]
    rivals = _matching(genome, anchor[row] + beyond[row] + 1 - WORD, lag, WORD, False) == WORD
    np.maximum.at(beyond, row[rivals], extension(genome, anchor[row[rivals]], lag[rivals]))
    return k + beyond
