"""Cutting two long sequences into pieces that correspond, so that comparing them takes linear time."""

from bisect import bisect_left
from itertools import pairwise

LONG = 50_000
"""Two sequences that both have more bases than this are compared piece by piece."""
_PIECE = 4_000
_WORD = 16  # bases, of which an anchor is made
_WORD_STEP = 100

Place = tuple[int, int]  # in the first sequence, and in the second


def pieces(one: bytes, other: bytes) -> tuple[list[bytes], list[bytes]]:
    """The pieces' edits add up to those of an alignment that passes through the cuts, which is nearly the best one.

    The cuts lie at words that occur once in each sequence. Where there are none, they divide both evenly.
    """
    cuts = [(0, 0)]
    for anchor in [*_longest_chain(_shared_words(one, other)), (len(one), len(other))]:
        (here, there), is_last = cuts[-1], anchor[0] == len(one)
        if is_last or anchor[0] - here >= _PIECE // 4:
            parts = 1 + min(anchor[0] - here, anchor[1] - there) // _PIECE
            for part in range(1, parts + 1):
                cuts.append((here + (anchor[0] - here) * part // parts, there + (anchor[1] - there) * part // parts))
    steps = list(pairwise(cuts))
    return [one[begin[0] : end[0]] for begin, end in steps], [other[begin[1] : end[1]] for begin, end in steps]


def _shared_words(one: bytes, other: bytes) -> list[Place]:
    """In the order of the first sequence."""
    sampled = {one[at : at + _WORD]: at for at in range(0, len(one) - _WORD, _WORD_STEP)}
    in_one, in_other = _unique_places(one, sampled), _unique_places(other, sampled)
    return sorted((in_one[word], in_other[word]) for word in in_one.keys() & in_other.keys())


def _unique_places(text: bytes, words: dict[bytes, int]) -> dict[bytes, int]:
    places: dict[bytes, list[int]] = {}
    for at in [at for at in range(len(text) - _WORD) if text[at : at + _WORD] in words]:
        places.setdefault(text[at : at + _WORD], []).append(at)
    return {word: found[0] for word, found in places.items() if len(found) == 1}


def _longest_chain(anchors: list[Place]) -> list[Place]:
    """The most anchors that are in the same order in the second sequence.

    >>> _longest_chain([(1, 10), (2, 90), (3, 30), (4, 40)])
    [(1, 10), (3, 30), (4, 40)]
    """
    ends: list[int] = []  # for each length of chain, the anchor that ends the best one so far
    before: list[int] = []
    for number, (_, there) in enumerate(anchors):
        length = bisect_left(ends, there, key=lambda end: anchors[end][1])
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [number]
    chain, number = [], ends[-1] if ends else -1
    while number >= 0:
        chain.append(anchors[number])
        number = before[number]
    return chain[::-1]
