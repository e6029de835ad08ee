"""Why `adaptive` matches two variants, or does not: each test that they took, with its numbers on both sides."""

from collections.abc import Iterator

import numpy as np
from rapidfuzz.distance import Levenshtein

from svdb.messages import counted
from svdb.model.adaptive import (
    NEAR,
    Additions,
    Candidates,
    Ground,
    Haplotypes,
    LargeInversions,
    Stretches,
    allowed_distance,
    are_twins,
    distance,
)
from svdb.model.arrays import Ints
from svdb.model.edits import edit_distances
from svdb.model.rotations import allowed_edits, rotation_edits
from svdb.model.similarity import Spans

_FIRST, _SECOND = np.array([0]), np.array([1])
_DECIDED_BY = {
    Ground.LENGTHS: "the lengths",
    Ground.TOO_FAR: "the place",
    Ground.PLACE: "the place",
    Ground.SEQUENCES_DIFFER: "the haplotypes",
    Ground.HAPLOTYPES_AGREE: "the haplotypes",
    Ground.ROTATION: "the inserted sequences",
}


def what_decided(rule: Stretches | Additions, spans: Spans) -> str:
    """For the two variants of `spans`."""
    pair = Candidates(spans, rule.length_k, _FIRST, _SECOND)
    ground = Ground(rule.grounds(pair)[0])
    sentences = [f"Decided by {_DECIDED_BY[ground]}.", of_lengths(spans.length, rule.length_k)]
    if ground != Ground.LENGTHS:
        sentences += _of_stretches(rule, pair, ground) if isinstance(rule, Stretches) else _of_additions(rule, pair)
    return " ".join(sentences)


def of_large_inversions(rule: LargeInversions, spans: Spans) -> str:
    """For two that match."""
    pair = Candidates(spans, np.zeros(2, np.int64), _FIRST, _SECOND)
    return f"Decided by the place. {_of_breakpoints(pair, rule.allowed_distance(pair))}"


def of_lengths(lengths: Ints, length_k: Ints) -> str:
    """The numbers of the test of lengths."""
    shorter, longer = sorted(lengths.tolist())
    text = f"The lengths are {shorter:,} and {longer:,}: {100 * shorter // max(longer, 1)}%, where 70% is needed"
    if 10 * shorter >= 7 * longer or not length_k.any():
        return f"{text}."
    stated = f"they differ by {longer - shorter:,}, and state an uncertainty of {length_k.sum():,}"
    return f"{text}, or 50% within their uncertainty: {stated}."


def _of_breakpoints(pair: Candidates, allowed: Ints) -> str:
    return f"The breakpoints are {_bases(distance(pair))} apart in all, where {allowed[0]:,} are allowed."


def _of_stretches(rule: Stretches, pair: Candidates, ground: Ground) -> Iterator[str]:
    yield _of_breakpoints(pair, allowed_distance(pair))
    if distance(pair)[0] <= allowed_distance(pair)[0]:
        return
    test = rule.haplotype_test(pair)
    if ground == Ground.HAPLOTYPES_AGREE and test.between[0] <= 0:
        yield "But one holds the other, so only their lengths differ."
    elif rule.genome is None:
        twins = f"lengths within a tenth match up to {NEAR} apart, and their starts are {pair.start_gap[0]:,} apart"
        yield f"{'But' if are_twins(pair)[0] else 'And'} without a reference nothing slides: {twins}."
    elif not test.applies[0]:
        yield _too_far(rule.apart(pair), pair)
    else:
        yield _of_haplotypes(rule, pair, test, "Slid onto each other")


def _of_additions(rule: Additions, pair: Candidates) -> Iterator[str]:
    apart = f"They are {_bases(rule.apart(pair))} apart after their exact shifts"
    if not rule.have_sequences(pair)[0]:
        yield f"{apart}. As a sequence is missing, {pair.near[0]:,} are allowed."
        return
    tests = [test for test in rule.haplotype_tests(pair) if test.applies[0] and pair.lengths_agree[0]]
    if not pair.lengths_agree[0]:
        yield "But a duplication may add two copies."
    if not tests and not rule.may_be_rotated(pair)[0]:
        no_slide = f"{apart}, where {pair.near[0]:,} are allowed, and without a reference nothing slides."
        yield no_slide if rule.genome is None else _too_far(rule.apart(pair), pair)
        return
    yield f"{apart}."
    for number, test in enumerate(tests):
        is_as_given = test.between[0] == pair.start_gap[0]
        if not (number and is_as_given):
            yield _of_haplotypes(rule, pair, test, "As they are given" if is_as_given else "Moved together")
    if rule.may_be_rotated(pair)[0]:
        (one,), (other,) = rule.added(pair, _FIRST)
        edits, allowed = rotation_edits(one, other, len(one) + len(other)), allowed_edits(int(pair.shorter[0]))
        yield f"After the best rotation, they differ by {counted(edits, 'edit')}, where {allowed:,} are allowed."


def _too_far(apart: Ints, pair: Candidates) -> str:
    return f"They are {_bases(apart)} apart after their exact shifts, and no slide goes beyond {pair.reach[0]:,}."


def _of_haplotypes(rule: Stretches | Additions, pair: Candidates, test: Haplotypes, how: str) -> str:
    most = 2 * (pair.longer + pair.start_gap)
    edits = int(edit_distances(Levenshtein.distance, *rule.haplotypes(pair, _FIRST, test), most)[0])
    return f"{how}, the haplotypes differ by {counted(edits, 'edit')}, where {test.allowed[0]:,} are allowed."


def _bases(count: Ints) -> str:
    return counted(int(count[0]), "base")
