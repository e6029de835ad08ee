"""Which rule applies to which alleles."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.model.arrays import Bools, Ints
from svdb.model.criteria import Criterion, Distance, Hit, Overlap, Similarity
from svdb.model.genome import Genome
from svdb.model.insertions import Insertions
from svdb.model.similarity import Spans
from svdb.options import Matching

_PRESETS = {"strict": (50, 20), "relaxed": (100, 100)}  # SV-AUTOPILOT's centre distance and length difference
_CLEVER_LENGTH = 100


class RuleGroup(NamedTuple):
    """Alleles under one rule, in the order of their starts. Only those of equal `kind` can match.

    If some are `marked`, a pair counts only with one or two of those, as `marks` says.
    """

    rows: Ints
    spans: Spans
    kind: Ints
    rule: Criterion
    marked: Bools | None = None
    marks: tuple[int, ...] = ()


def distance_limits(matching: Matching) -> tuple[int, int]:
    """The centre distance and the length difference that the options allow."""
    return _PRESETS.get(matching.criterion, (matching.max_distance, matching.max_length_diff))


def rule_groups(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
    """Share out the alleles. Those that no rule covers match only when they are identical."""
    covered = np.zeros(len(alleles), bool)
    for group in (
        _by_similarity(alleles, genome, matching) if matching.criterion == "similarity" else _plainly(alleles, matching)
    ):
        covered[group.rows] = True
        yield group
    rest = np.flatnonzero(~covered)
    spans = alleles.spans[rest]
    yield RuleGroup(rest, replace(spans, k=np.zeros_like(spans.k)), alleles.identity[rest], Similarity(None))


def _by_similarity(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
    joining = alleles.of_type("DEL", "DUP", "INV", "CNV", "BND", "MIX")
    for rows, sequence in ((joining[alleles.slides[joining]], genome), (joining[~alleles.slides[joining]], None)):
        yield RuleGroup(rows, alleles.spans[rows], alleles.kind[rows], Similarity(sequence))

    insertions = alleles.of_type("INS")
    if not len(insertions):
        return
    size = alleles.size
    sized = insertions[size[insertions] > 0]
    yield _insertions(alleles, sized, genome, matching)
    if len(sized) < len(insertions):  # one of unknown length matches any insertion at its place
        spans = replace(alleles.spans[insertions], length=np.zeros_like(insertions))
        rule = Insertions(None, [b""] * len(insertions), 0)
        yield RuleGroup(insertions, spans, alleles.contig[insertions], rule, size[insertions] == 0, (1, 2))
    if matching.dup_to_ins and len(sized):
        copies = alleles.of_type("DUP")
        copies = copies[size[copies] * (1 - matching.max_divergence) <= size[sized].max() + 1]
        if len(copies):
            rows = np.union1d(sized, copies)
            yield _insertions(alleles, rows, genome, matching)._replace(marked=np.isin(rows, copies), marks=(1,))


def _insertions(alleles: Alleles, rows: Ints, genome: Genome | None, matching: Matching) -> RuleGroup:
    """Insertions, and duplications as the insertion of their copy at their start."""
    spans = replace(alleles.spans[rows], length=alleles.size[rows])
    text, copy = pl.col("detail"), (alleles.table["svtype"].gather(rows) == "DUP").to_numpy()
    # Some callers fill a sequence that they do not know with N.
    known = text.str.contains("^[A-Z]") & (2 * text.str.count_matches("N", literal=True) <= text.str.len_bytes())
    sequences = (
        alleles.table[rows].select(pl.when(known).then(text).fill_null("").cast(pl.Binary)).to_series().to_list()
    )
    if genome is not None:
        for row, sequence in zip(
            np.flatnonzero(copy).tolist(), genome.texts(spans.start[copy], spans.length[copy]), strict=True
        ):
            sequences[row] = sequence
    spans = replace(spans, right=spans.right + spans.length * copy)
    return RuleGroup(rows, spans, alleles.contig[rows], Insertions(genome, sequences, matching.max_divergence))


def _plainly(alleles: Alleles, matching: Matching) -> Iterator[RuleGroup]:
    insertions = alleles.of_type("INS")
    for rows, points in (
        (alleles.of_type("DEL", "DUP", "INV", "CNV", "MIX"), False),
        (insertions[alleles.size[insertions] > 0], True),
    ):
        length = alleles.size if points else (alleles.table["stop"] - alleles.table["start"]).to_numpy()
        rule: Criterion = Distance(*distance_limits(matching), points)
        if matching.criterion in ("overlap", "clever"):
            rule = Overlap(matching.min_overlap) if matching.criterion == "overlap" else Hit(_CLEVER_LENGTH)
        yield RuleGroup(rows, replace(alleles.spans, length=length)[rows], alleles.kind[rows], rule)
