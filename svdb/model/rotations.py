"""Whether two inserted sequences are one, read from different points of its repeat. This needs no reference.

A long-read caller takes an insertion's bases from one read, and its place from several. In a repeat, each read puts
the insertion elsewhere, and so gives its sequence rotated, with that read's errors.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from svdb.model.arrays import Bools
from svdb.model.edits import edits_within

LONGEST_ROTATED = 10_000
"""In a longer insertion, a rotation by some hundred bases is only a few edits more."""
_KNOWN_END = 100  # the bases of an assembled end that are compared; further in, it may have run into the other flank


def allowed_edits(length: int) -> int:
    """40% of the bases, as two noisy reads need. A short sequence gets less, as it comes nearer to others by chance.

    >>> [allowed_edits(length) for length in (20, 50, 100, 300)]
    [4, 16, 37, 120]
    """
    return max(0, min(4 * length // 10, int(length / 2 - 1.25 * sqrt(length))))


def rotation_edits(one: bytes, other: bytes, most: int) -> int:
    """Between the shorter and the best stretch of the longer, which is read as a ring; or `most` + 1.

    >>> rotation_edits(b"GATTACA", b"TACAGAT", most=3), rotation_edits(b"GATTACA", b"TACCGATC", most=3)
    (0, 2)
    """
    shorter, longer = sorted([one, other], key=lambda text: (len(text), text))
    return edits_within(shorter, longer + longer, most)


def is_rotation(one: bytes, other: bytes) -> bool:
    """Whether they are within the allowed edits after the best rotation."""
    most = allowed_edits(min(len(one), len(other)))
    return rotation_edits(one, other, most) <= most


def are_rotations(ones: Sequence[bytes], others: Sequence[bytes]) -> Bools:
    """For many pairs."""
    return np.fromiter(map(is_rotation, ones, others), bool, len(ones))


def has_an_end(ends: Sequence[bytes], texts: Sequence[bytes]) -> bool:
    """Whether the left or the right end of a partly assembled insertion lies in any of some other's known bases."""
    left, right = ends
    outermost = filter(None, [left[:_KNOWN_END], right[-_KNOWN_END:]])
    return any(is_rotation(end, text) for end in outermost for text in texts if text)
