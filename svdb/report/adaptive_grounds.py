"""Which part of the criterion `adaptive` decided a pair, in words."""

import numpy as np

from svdb.messages import counted
from svdb.model.adaptive import FAR, NEAR, Additions, Ground, Stretches, allowed_distance, distance, doubt
from svdb.model.similarity import Spans


def in_words(rule: Stretches | Additions, spans: Spans) -> str:
    """For the two variants of `spans`."""
    ground = Ground(rule.grounds(spans, np.array([0]), np.array([1]))[0])
    a, b = spans[0:1], spans[1:2]
    shorter, longer = sorted(spans.length.tolist())
    stated = int(doubt(a, b)[0])
    lengths = f"the lengths, {shorter:,} and {longer:,},"
    if ground == Ground.LENGTHS:
        allowance = f", even with the {stated:,} bases of doubt that they state" * (stated > 0)
        limit = "half" if 2 * shorter < longer else "70%"
        return f"Decided by {lengths} of which the shorter is under {limit} of the longer{allowance}."
    if isinstance(rule, Stretches):
        out, allowed = counted(int(distance(a, b)[0]), "base"), allowed_distance(a, b)[0]
        place = f"the breakpoints are {out} apart in all, where {allowed:,} are allowed"
    else:
        apart = max(0, int(b.start[0] - a.start[0] - a.right[0] - b.left[0]))
        place = f"they are {counted(apart, 'base')} apart after their exact shifts"
        if not rule.known.all():
            return f"Decided by the place, as a sequence is missing: {place}, where {NEAR + stated:,} are allowed."
    if ground == Ground.PLACE:
        return f"Decided by the place: {lengths} agree, and {place}."
    if ground == Ground.TOO_FAR:
        limit = "without a reference nothing slides" if rule.genome is None else f"no slide goes beyond {FAR:,}"
        return f"Decided by the place: {place}, and {limit}."
    verdict = "are within" if ground == Ground.HAPLOTYPES_AGREE else "differ by more than"
    return f"Decided by the haplotypes, which {verdict} the edits allowed. For the rest, {lengths} agree, and {place}."
