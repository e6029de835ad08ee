"""Edit distances of many pairs of sequences, worked out no further than a verdict needs."""

from collections.abc import Callable, Sequence

import numpy as np
from rapidfuzz.distance import Indel, LCSseq, Levenshtein
from rapidfuzz.process import cpdist

from svdb.model.arrays import Bools, Ints


def edit_distances(scorer: Callable[..., int], first: Sequence[bytes], second: Sequence[bytes], most: Ints) -> Ints:
    """The distance of each pair, or some number above `most` where it is more. N equals nothing."""
    found = np.zeros(len(most), np.int64)
    band = np.log2(np.maximum(most, 32)) * 4 // 1  # the work grows with the cutoff, which a call has only one of
    for level in np.unique(band):
        rows = np.flatnonzero(band == level)
        texts = [first[row] for row in rows.tolist()], [second[row].replace(b"N", b"n") for row in rows.tolist()]
        cutoff = int(most[rows].max())
        found[rows] = cpdist(*texts, scorer=scorer, score_cutoff=cutoff, dtype=np.int64)
    return found


def moves_needed(ones: list[bytes], others: list[bytes], change: Ints, allowed: Ints, radius: Ints) -> Ints:
    """0 for the pairs within the `allowed` edits. For the others, a bound from below on how far an insertion in them
    must move before they are; any bound above `radius` will do. `change` is the difference of their lengths.
    """

    def distances(scorer: Callable[..., int], rows: Ints, most: Ints) -> Ints:
        return edit_distances(
            scorer, [ones[row] for row in rows.tolist()], [others[row] for row in rows.tolist()], most
        )

    # Edits without substitutions are several times as quick to count, and usually few.
    few = np.minimum(allowed, 32 + allowed // 8)
    rows = np.flatnonzero(edit_distances(Indel.distance, ones, others, few) > few)
    change, allowed, radius = change[rows], allowed[rows], radius[rows]
    # The edit distance lies between what a common subsequence lacks of the longer, and what it lacks of both.
    lacking = distances(LCSseq.distance, rows, allowed + radius)
    at_most, bound = 2 * lacking - change, (lacking - allowed).clip(min=0)
    could_rule_out = (bound <= radius) & (at_most > allowed + 2 * radius) & (2 * change < allowed)
    open_ = np.flatnonzero(((bound == 0) & (at_most > allowed)) | could_rule_out)
    edits = distances(Levenshtein.distance, rows[open_], (allowed + 2 * radius)[open_])
    bound[open_] = np.maximum(bound[open_], (edits - allowed[open_] + 1) // 2)
    needed = np.zeros(len(ones), np.int64)
    needed[rows] = bound
    return needed


def are_within(ones: list[bytes], others: list[bytes], change: Ints, allowed: Ints) -> Bools:
    """Which pairs, whose lengths differ by `change`, are within the allowed edits."""
    found: Bools = moves_needed(ones, others, change, allowed, np.zeros_like(allowed)) == 0
    return found
