"""The pair-finding engine: a window for each allele, a join in SQL, and an exact test of the candidates."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.analysis.alleles import Alleles
from svdb.model.arrays import Ints, batches
from svdb.model.criteria import Criterion, Distance, Overlap, Similarity
from svdb.model.genome import Genome
from svdb.model.similarity import NO_SLIDE, Deletions, Pairs
from svdb.options import TYPES, Matching
from svdb.store import engine

_SMALLEST_LEVEL = 10  # cells of 1,024 bases: most windows then lie in one


@dataclass(frozen=True)
class Found:
    """Pairs of alleles, the lesser first, in order. The measures are there if they were asked for and apply."""

    first: Ints
    second: Ints
    k_min: Ints | None = None
    min_shift: Ints | None = None


def criterion_of(matching: Matching) -> Criterion:
    """The rule that the options describe."""
    if matching.criterion == "overlap":
        return Overlap(matching.min_overlap)
    if matching.criterion == "distance":
        return Distance(matching.max_distance, matching.max_length_diff)
    return Similarity()


def find_pairs(
    connection: engine.Connection, genome: Genome | None, alleles: Alleles, criterion: Criterion, *, measure: bool
) -> Found:
    """All pairs of different alleles that meet the criterion."""
    usable = np.flatnonzero(np.isin(alleles.type, [TYPES.index(name) for name in criterion.types]))
    spans = alleles.spans[usable]
    first, second = _candidates(
        connection, genome, spans, (alleles.contig * len(TYPES) + alleles.type)[usable], criterion
    )

    measure = measure and isinstance(criterion, Similarity)
    shift, distance = np.zeros((2, len(first)), np.int64)
    steps = batches(np.ones_like(first), 1 << 16) if genome is None else genome.sweep(spans.start[first])
    for step in steps:
        if measure:
            pairs = Pairs(genome, spans[first[step]], spans[second[step]])
            shift[step], distance[step] = pairs.min_shift(), pairs.distance
        else:
            shift[step] = np.where(criterion.matches(genome, spans[first[step]], spans[second[step]]), 0, NO_SLIDE)
    kept = np.flatnonzero(shift != NO_SLIDE)
    first, second = usable[first[kept]], usable[second[kept]]
    return Found(first, second, distance[kept] - 2 * shift[kept], shift[kept]) if measure else Found(first, second)


def _candidates(
    connection: engine.Connection, genome: Genome | None, spans: Deletions, kind: Ints, criterion: Criterion
) -> tuple[Ints, Ints]:
    if len(kind) < 2:
        return kind[:0], kind[:0]
    window = criterion.window(genome, spans)
    slack = int(window.slack.max())
    lengths = window.longest - window.shortest + 2 * slack
    # A cell holds the window's lengths, and is large enough that the longest slide crosses a few thousand.
    level = np.frexp(np.maximum(lengths, window.ahead >> 12))[1].clip(min=_SMALLEST_LEVEL).astype(np.int64)
    table = pl.DataFrame(
        {
            "allele": np.arange(len(kind)),
            "kind": kind,
            "start": spans.start,
            "length": spans.length,
            "slack": window.slack,
            "reach": spans.start + window.ahead,
            "shortest": window.shortest,
            "longest": window.longest,
            "level": level,
        }
    )
    with engine.errors("the search for pairs failed"):
        found = engine.run(connection, engine.statement("candidates"), {"slack": slack}, alleles=table)
    packed = np.sort((found["first"].to_numpy() << 32) | found["second"].to_numpy())
    return packed >> 32, packed & 0xFFFF_FFFF
