"""An insertion from the words of its reads, for the sites where small indels keep the reads from lining up."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

_WORDS = (31, 21)  # the longer passes more repeats, and the shorter more errors
_ANCHORS = 40  # bases from a breakpoint, within which a word of the reference is sought
_LONGEST = 1_000
_BY = 3  # edits by which a read must prefer the insertion
_MOST_EDITS = 0.1  # of a read


class Entering(NamedTuple):
    """A read that leaves the reference at `point`, from the left (side 0) or the right. Its first base would lie at
    `column`.
    """

    bases: str
    side: int
    column: int
    point: int


def assembled(reference: str, reads: Sequence[Entering], shortest: int) -> tuple[int, str, list[int]] | None:
    """The leftmost column of the insertion, its bases, and the reads that have it. Most reads of each side must."""
    left, right = (Counter(it.point for it in reads if it.side == side).most_common(1)[0][0] for side in (0, 1))
    for size in _WORDS:
        haplotype = _walked(reference, _words(reads, size), size, min(left, right), max(left, right))
        if haplotype is None or (length := len(haplotype) - len(reference)) < shortest:
            continue
        fitting = [number for number, it in enumerate(reads) if _fits(it, reference, haplotype)]
        if all(
            2 * sum(reads[it].side == side for it in fitting) > sum(it.side == side for it in reads) for side in (0, 1)
        ):
            start = _best_start(reference, haplotype)
            return start, haplotype[start : start + length], fitting
    return None


def _words(reads: Sequence[Entering], size: int) -> Counter[str]:
    texts = {it.bases for it in reads}  # a read that spans the insertion enters it from both sides
    return Counter(text[at : at + size] for text in texts for at in range(len(text) - size + 1))


def _walked(reference: str, words: Counter[str], size: int, low: int, high: int) -> str | None:
    """The reference, but from a word before `low` to one after `high` it follows the base that most reads have next."""
    ends = range(low, max(size, low - _ANCHORS) - 1, -1)
    if (begin := next((end for end in ends if words[reference[end - size : end]] > 1), None)) is None:
        return None
    goals = {
        reference[at : at + size]: at + size for at in range(min(high + _ANCHORS, len(reference) - size), high - 1, -1)
    }
    word, path, seen = reference[begin - size : begin], "", set()
    while word not in seen and len(path) < _LONGEST:
        seen.add(word)
        word = max((word[1:] + base for base in "ACGT"), key=words.__getitem__)
        if words[word] < 2:
            break
        path += word[-1]
        if word in goals:
            return reference[:begin] + path + reference[goals[word] :]
    return None


def _fits(read: Entering, reference: str, haplotype: str) -> bool:
    size, moved = len(read.bases), read.column + read.side * (len(haplotype) - len(reference))
    own, other = (
        Levenshtein.distance(read.bases, text[at : at + size])
        for text, at in ((haplotype, moved), (reference, read.column))
    )
    return own <= _MOST_EDITS * size + read.bases.count("N") and own + _BY <= other


def _best_start(reference: str, haplotype: str) -> int:
    """The leftmost place for the insertion that leaves the fewest mismatches beside it."""
    plain, longer = (np.frombuffer(text.encode(), np.uint8) for text in (reference, haplotype))
    before, after = (np.append(0, np.cumsum(part != plain)) for part in (longer[: len(plain)], longer[-len(plain) :]))
    return int((before - after).argmin())
