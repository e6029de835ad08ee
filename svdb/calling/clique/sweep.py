"""All maximal cliques of the read alignment graph, by CLEVER's sweep over bit sets. The graph is never built."""

from math import log, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from svdb.calling.compiled import compiled
from svdb.model.arrays import Floats, Ints

Words = NDArray[np.uint64]

TWO_SIDED, ONE_SIDED = 1.959963984540054, 1.6448536269514722  # the normal quantiles for 5%
# An alignment is left out if so many others, or so many cliques, are active. The cliques can be exponentially many.
MOST_ACTIVE, MOST_CLIQUES = 512, 1_000
_WORDS = MOST_ACTIVE // 64
_ALIVE, _FRESH, _DEPTH, _LAST = range(4)  # what is noted of an active clique


class Cliques(NamedTuple):
    """Clique i has members[bounds[i]:bounds[i + 1]], and `depth[i]` alignments lie over it."""

    members: Ints
    bounds: Ints
    depth: Ints
    total: int  # with those that were not promising


def maximal_cliques(
    x: Ints,
    y: Ints,
    excess: Floats,
    deviation: Floats,
    read: Ints,
    z: Floats,
    *,
    first: int,
    last: int,
    level: float | None,
) -> Cliques:
    """The maximal cliques whose last member is one of [first, last). The alignments are sorted by x, and x <= y.

    With a `level`, a clique is only counted if its corrected p-value, from either row of `z`, is sure to be above that.
    """
    least = -np.inf if level is None else -log(level)
    found: tuple[Ints, Ints, Ints, int] = _sweep(x, y, excess, deviation, read, z, first, last, least)
    return Cliques(*found)


@compiled
def _within(sets: Words, inner: int, outer: int, words: int) -> bool:
    for word in range(words):  # noqa: SIM110 - numba has no generator expressions
        if sets[inner, word] & ~sets[outer, word]:
            return False
    return True


@compiled
def _drop_subsets(
    sets: Words, notes: Ints, count: int, suspects: Ints, many: int, rivals: Ints, few: int, words: int
) -> int:
    """Drop each of the suspects that lies within one of the rivals, close the ranks, and return the new count."""
    for suspect in suspects[:many]:
        for rival in rivals[:few]:
            if rival != suspect and notes[rival, _ALIVE] and _within(sets, suspect, rival, words):
                notes[suspect, _ALIVE] = 0
                break
    for index in range(many - 1, -1, -1):  # the suspects rise, so the last clique is never one to drop
        row = suspects[index]
        if not notes[row, _ALIVE]:
            count -= 1
            for word in range(words):
                sets[row, word] = sets[count, word]
            for note in range(4):
                notes[row, note] = notes[count, note]
    return count


@compiled
def _sweep(
    x: Ints, y: Ints, excess: Floats, deviation: Floats, read: Ints, z: Floats, first: int, last: int, least: float
) -> tuple[Ints, Ints, Ints, int]:
    """Each active alignment has a slot, and each maximal clique among them is a row of `sets`.

    A clique is fresh if it has gained a member since it last lost one. Only then is it maximal in the whole graph.
    """
    one, zero = np.uint64(1), np.uint64(0)
    slots = np.zeros(MOST_ACTIVE, np.int64) - 1
    sets, notes = np.zeros((64, _WORDS), np.uint64), np.zeros((64, 4), np.int64)
    masks = np.zeros((2, _WORDS), np.uint64)
    gone, near = masks[0], masks[1]
    changed, every = np.zeros(64, np.int64), np.arange(64)
    touched = np.zeros(64, np.int64)
    members, bounds, depths = [0], [0], [0]  # the first of `members` and `depths` only gives the type
    count = used = total = 0

    for new in range(len(x) + 1):
        words, active, free, ended = used // 64 + 1 if used < MOST_ACTIVE else _WORDS, 1, used, False
        for word in range(words):
            gone[word] = near[word] = zero
        for slot in range(used - 1, -1, -1):
            old, bit = slots[slot], one << np.uint64(slot & 63)
            if old < 0 or new == len(x) or y[old] < x[new]:
                gone[slot >> 6] |= bit
                ended, free = ended or old >= 0, slot
                continue
            active += 1
            spread = sqrt(deviation[old] ** 2 + deviation[new] ** 2)
            alike = abs(excess[old] - excess[new]) <= TWO_SIDED * spread
            room = excess[old] + excess[new] - 2 * (min(y[old], y[new]) - x[new]) <= ONE_SIDED * spread
            if alike and room and read[old] != read[new]:
                near[slot >> 6] |= bit

        if ended:
            many = 0
            for row in range(count):
                lost = left = zero
                for word in range(words):
                    lost |= sets[row, word] & gone[word]
                    left |= sets[row, word] & ~gone[word]
                if not lost:
                    continue
                if notes[row, _FRESH] and first <= notes[row, _LAST] < last:
                    total += 1
                    longer = shorter = 0.0
                    for slot in range(used):
                        if sets[row, slot >> 6] >> np.uint64(slot & 63) & one:
                            longer += max(z[0, slots[slot]], 0.0) ** 2
                            shorter += max(z[1, slots[slot]], 0.0) ** 2
                    # No subset's statistic exceeds t, by Cauchy-Schwarz, and the normal tail exceeds phi(t) / (1 + t).
                    t = sqrt(max(longer, shorter))
                    if t * t / 2 + log(1 + t) + 0.92 >= notes[row, _DEPTH] * log(2.0) + least:
                        for slot in range(used):
                            if sets[row, slot >> 6] >> np.uint64(slot & 63) & one:
                                members.append(slots[slot])
                        bounds.append(len(members) - 1)
                        depths.append(notes[row, _DEPTH])
                for word in range(words):
                    sets[row, word] &= ~gone[word]
                notes[row, _ALIVE], notes[row, _FRESH], changed[many] = left != zero, 0, row
                many += 1
            count = _drop_subsets(sets, notes, count, changed, many, every, count, words)
            for slot in range(used):
                if gone[slot >> 6] >> np.uint64(slot & 63) & one:
                    slots[slot] = -1
        if new == len(x) or free == MOST_ACTIVE or count > MOST_CLIQUES:
            continue

        if 2 * count + 1 > len(sets):
            sets = np.concatenate((sets, np.zeros((2 * len(sets), _WORDS), np.uint64)))
            notes = np.concatenate((notes, np.zeros((2 * len(notes), 4), np.int64)))
            changed, touched, every = np.zeros(len(sets), np.int64), np.zeros(len(sets), np.int64), np.arange(len(sets))
        many = few = 0
        for row in range(count):
            shared = apart = zero
            for word in range(words):
                shared |= sets[row, word] & near[word]
                apart |= sets[row, word] & ~near[word]
            if not shared:
                continue
            touched[few] = row
            if apart:  # the part that agrees with the new alignment is a clique of its own
                touched[few] = changed[many] = count + many
                for word in range(_WORDS):
                    sets[count + many, word] = sets[row, word] & near[word] if word < words else zero
                many += 1
            few += 1
        if not few:
            touched[0] = changed[0] = count
            for word in range(_WORDS):
                sets[count, word] = zero
            many = few = 1
        for row in touched[:few]:
            sets[row, free >> 6] |= one << np.uint64(free & 63)
            notes[row, _ALIVE], notes[row, _FRESH], notes[row, _DEPTH], notes[row, _LAST] = 1, 1, active, new
        count = _drop_subsets(sets, notes, count + many, changed, many, touched, few, words)
        slots[free], used = new, max(used, free + 1)
        while slots[used - 1] < 0:
            used -= 1
    return np.array(members)[1:], np.array(bounds), np.array(depths)[1:], total
