"""Edit distances of many pairs of sequences, worked out no further than a verdict needs."""

from collections.abc import Callable, Sequence

import edlib
import numpy as np
from rapidfuzz.distance import Indel, LCSseq, Levenshtein
from rapidfuzz.process import cpdist

from svdb.model.arrays import Bools, Ints
from svdb.model.long_sequences import LONG, pieces


def edit_distances(scorer: Callable[..., int], first: Sequence[bytes], second: Sequence[bytes], most: Ints) -> Ints:
    """The distance of each pair, or some number above `most` where it is more. N equals nothing.

    >>> edit_distances(Levenshtein.distance, [b"ACGT", b"ANNT"], [b"AGT", b"ANNT"], most=np.array([9, 9])).tolist()
    [1, 2]
    """
    distances = np.zeros(len(most), np.int64)
    is_long = np.zeros(len(most), bool)
    for row in np.flatnonzero(most > LONG // 50).tolist():  # a narrow band is quick at any length
        if min(len(first[row]), len(second[row])) > LONG:
            is_long[row] = True
            ones, others = pieces(*sorted([first[row], second[row]]))
            others = [text.replace(b"N", b"n") for text in others]
            distances[row] = cpdist(ones, others, scorer=scorer, dtype=np.int64).sum()

    # The work grows with the cutoff, and a call takes only one. So pairs go together if theirs are within a fifth.
    cutoff_class = (4 * np.log2(np.maximum(most, 32))).astype(np.int64)
    for number in np.flatnonzero(np.bincount(cutoff_class[~is_long])):
        rows = np.flatnonzero((cutoff_class == number) & ~is_long)
        ones = picked(first, rows)
        others = [text.replace(b"N", b"n") for text in picked(second, rows)]
        distances[rows] = cpdist(ones, others, scorer=scorer, score_cutoff=int(most[rows].max()), dtype=np.int64)
    return distances


def edits_within(part: bytes, whole: bytes, most: int) -> int:
    """The edits between `part` and the stretch of `whole` that is most like it, or `most` + 1. N equals nothing.

    >>> edits_within(b"GTAC", b"AAGTTACAA", most=2), edits_within(b"GTAC", b"CCCCCCCC", most=2)
    (1, 3)
    """
    edits: int = edlib.align(part, whole.replace(b"N", b"n"), mode="HW", k=most)["editDistance"]
    return edits if 0 <= edits <= most else most + 1


def picked(texts: Sequence[bytes], rows: Ints) -> list[bytes]:
    """Some of the texts."""
    return [texts[row] for row in rows.tolist()]


def moves_needed(ones: list[bytes], others: list[bytes], change: Ints, allowed: Ints, radius: Ints) -> Ints:
    """0 for the pairs that are within the `allowed` edits. `change` is the difference of their lengths.

    For each other pair, a bound from below on how many bases an insertion in it must move before it is. The bound is
    worked out only up to `radius`. Cheap bounds come first, and the edit distance only where they leave a doubt.
    """
    needed = np.zeros(len(ones), np.int64)
    # Edits without substitutions are several times as quick to count, and usually few.
    few = np.minimum(allowed, 32 + allowed // 8)
    rows = np.flatnonzero(edit_distances(Indel.distance, ones, others, few) > few)
    ones, others = picked(ones, rows), picked(others, rows)
    change, allowed, radius = change[rows], allowed[rows], radius[rows]

    # The edit distance lies between what a common subsequence lacks of the longer, and what it lacks of both.
    fewest_edits = edit_distances(LCSseq.distance, ones, others, allowed + radius)
    most_edits = 2 * fewest_edits - change
    bound = (fewest_edits - allowed).clip(min=0)  # a move by one base lengthens that subsequence by at most one

    is_undecided = (bound == 0) & (most_edits > allowed)
    could_exceed_radius = (bound <= radius) & (most_edits > allowed + 2 * radius) & (2 * change < allowed)
    hard = np.flatnonzero(is_undecided | could_exceed_radius)
    edits = edit_distances(Levenshtein.distance, picked(ones, hard), picked(others, hard), (allowed + 2 * radius)[hard])
    bound[hard] = np.maximum(bound[hard], (edits - allowed[hard] + 1) // 2)  # and it saves at most two edits
    needed[rows] = bound
    return needed


def are_within(ones: list[bytes], others: list[bytes], change: Ints, allowed: Ints) -> Bools:
    """Which pairs, whose lengths differ by `change`, are within the allowed edits.

    >>> are_within([b"ACGTAC"] * 2, [b"ACTTA"] * 2, change=np.array([1, 1]), allowed=np.array([2, 1])).tolist()
    [True, False]
    """
    found: Bools = moves_needed(ones, others, change, allowed, np.zeros_like(allowed)) == 0
    return found
