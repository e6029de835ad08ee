"""Which rule applies to which alleles."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from svdb.analysis.alleles import Alleles
from svdb.model.arrays import Ints
from svdb.model.criteria import Criterion, Distance, Hit, Overlap, Similarity
from svdb.model.genome import Genome
from svdb.model.similarity import Spans
from svdb.options import TYPES, Matching

_PRESETS = {"strict": (50, 20), "relaxed": (100, 100)}  # SV-AUTOPILOT's centre distance and length difference
_CLEVER_LENGTH = 100


class Family(NamedTuple):
    """Alleles under one rule, in the order of their starts. Only those of equal `kind` can match."""

    rows: Ints
    spans: Spans
    kind: Ints
    rule: Criterion


def distance_limits(matching: Matching) -> tuple[int, int]:
    """The centre distance and the length difference that the options allow."""
    return _PRESETS.get(matching.criterion, (matching.max_distance, matching.max_length_diff))


def families(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[Family]:
    """Share out the alleles. Those that no rule covers match only when they are identical."""
    kind = alleles.contig * len(TYPES) + alleles.type
    covered = np.zeros(len(alleles), bool)

    def family(rows: Ints, rule: Criterion, spans: Spans = alleles.spans) -> Family:
        covered[rows] = True
        return Family(rows, spans[rows], kind[rows], rule)

    if matching.criterion == "similarity":
        yield family(alleles.of_type("DEL"), Similarity(genome))
    else:
        yield family(alleles.of_type("DEL", "DUP", "INV", "CNV", "MIX"), _plain_rule(matching, points=False))
        insertions = alleles.of_type("INS")
        sized = replace(alleles.spans, length=alleles.size)
        yield family(insertions[alleles.size[insertions] > 0], _plain_rule(matching, points=True), sized)

    rest = np.flatnonzero(~covered)
    spans = alleles.spans[rest]
    yield Family(rest, replace(spans, k=np.zeros_like(spans.k)), alleles.identity[rest], Similarity(None))


def _plain_rule(matching: Matching, *, points: bool) -> Criterion:
    if matching.criterion == "overlap":
        return Overlap(matching.min_overlap)
    if matching.criterion == "clever":
        return Hit(_CLEVER_LENGTH)
    return Distance(*distance_limits(matching), points)
