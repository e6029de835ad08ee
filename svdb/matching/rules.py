"""Which rule applies to which alleles."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import JUNCTIONS, MATE_IN_DETAIL, Alleles
from svdb.model.adaptive import Additions, Stretches, doubt, lengths_agree
from svdb.model.arrays import Bools, Ints
from svdb.model.criteria import Criterion, Distance, Hit, Overlap, Similarity
from svdb.model.genome import Genome
from svdb.model.insertions import Insertions
from svdb.model.similarity import Spans
from svdb.options import TYPES, Matching
from svdb.reference.contigs import plain_name_of

_PRESETS = {"strict": (50, 20), "relaxed": (100, 100)}  # SV-AUTOPILOT's centre distance and length difference
_CLEVER_LENGTH = 100


class RuleGroup(NamedTuple):
    """Alleles under one rule, in the order of their starts. Only those of equal `kind` can match.

    A pair, given as two places in `rows`, is for this rule to judge only if `admits` says so. No two groups admit one.
    """

    rows: Ints
    spans: Spans
    kind: Ints
    rule: Criterion
    admits: Callable[[Ints, Ints], Bools] | None = None


def distance_limits(matching: Matching) -> tuple[int, int]:
    """The centre distance and the length difference that the options allow."""
    return _PRESETS.get(matching.criterion, (matching.max_distance, matching.max_length_diff))


def reach_is_unbounded(matching: Matching) -> bool:
    """With --dup-to-ins, how far a duplication reaches depends on the longest insertion of its contig."""
    return matching.dup_to_ins and matching.criterion == "similarity"


def rule_groups(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
    """Share out the alleles. Those that no rule covers match only when they are identical."""
    covered = np.zeros(len(alleles), bool)
    for group in {"similarity": _by_similarity, "adaptive": _adaptively}.get(matching.criterion, _plainly)(
        alleles, genome, matching
    ):
        covered[group.rows] = True
        yield group
    rest = np.flatnonzero(~covered)
    spans = alleles.spans[rest]
    yield RuleGroup(rest, replace(spans, k=np.zeros_like(spans.k)), alleles.identity[rest], Similarity(None))


def _by_similarity(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
    yield from _joining(alleles, alleles.of_type("DEL", "DUP", "INV", "CNV", "BND", "MIX"), genome)
    yield from _unoriented(alleles)
    yield from _unsized(alleles)
    size = alleles.size
    if not len(sized := _sized_insertions(alleles)):
        return
    yield _insertions(alleles, sized, genome, matching)
    if matching.dup_to_ins:
        copies = alleles.of_type("DUP")
        copies = copies[size[copies] * (1 - matching.max_divergence) <= size[sized].max() + 1]
        if len(copies):
            rows = np.union1d(sized, copies)
            yield _insertions(alleles, rows, genome, matching)._replace(admits=_just_one(np.isin(rows, copies)))


def _adaptively(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
    rows = alleles.of_type("DEL", "DUP", "CNV")
    direction, kind = alleles.direction[rows], (alleles.kind - alleles.type)[rows]
    yield RuleGroup(rows, alleles.spans[rows], kind, Stretches(genome), lambda a, b: direction[a] & direction[b] > 0)
    for group in _joining(alleles, alleles.of_type("INV", "BND", "MIX"), genome):
        yield group._replace(admits=partial(_lengths_agree, alleles.size[group.rows], group.spans))
    yield from _unoriented(alleles)
    yield from _unsized(alleles)
    rows = np.union1d(_sized_insertions(alleles), alleles.of_type("DUP"))
    spans, sequences, copy = _as_insertions(alleles, rows)
    yield RuleGroup(
        rows, spans, alleles.contig[rows], Additions(genome, sequences, copy), lambda a, b: ~(copy[a] & copy[b])
    )


def _lengths_agree(size: Ints, spans: Spans, first: Ints, second: Ints) -> Bools:
    return lengths_agree(size[first], size[second], doubt(spans[first], spans[second]))


def _just_one(marked: Bools) -> Callable[[Ints, Ints], Bools]:
    return lambda first, second: marked[first] != marked[second]


def _joining(alleles: Alleles, rows: Ints, genome: Genome | None) -> Iterator[RuleGroup]:
    for some, sequence in ((rows[alleles.slides[rows]], genome), (rows[~alleles.slides[rows]], None)):
        yield RuleGroup(some, alleles.spans[some], alleles.kind[some], Similarity(sequence))


def _unoriented(alleles: Alleles) -> Iterator[RuleGroup]:
    """A breakend of unknown orientation with any that has one, whatever that spells, by their two places alone."""
    rows = alleles.of_type("BND")
    if not len(rows) or alleles.table["detail"].gather(rows).str.contains("[+-]$").all():
        return
    text, rows = pl.col("detail"), alleles.of_type("BND", "DEL", "DUP", "INV")
    is_inversion = text == JUNCTIONS
    sides = (
        alleles.table[rows]
        .select(
            row=rows,
            is_breakend=(pl.col("svtype") == "BND") | is_inversion | text.str.contains("[+-]$"),
            mate=pl.when(is_inversion)
            .then(plain_name_of(pl.col("chrom")))
            .otherwise(text.str.extract(MATE_IN_DETAIL, 1)),
            lag=pl.when(is_inversion).then("stop").otherwise(text.str.extract(MATE_IN_DETAIL, 2).cast(pl.Int64))
            - pl.col("start"),
            unknown=~is_inversion & ~text.str.contains("[+-]$"),
        )
        .filter("is_breakend")
    )
    rows, unknown = sides["row"].to_numpy(), sides["unknown"].to_numpy()
    spans = alleles.spans[rows]
    # Which side of its base each breakpoint lies on is unknown too.
    spans = replace(
        spans, length=sides["lag"].fill_null(0).to_numpy(), k=spans.k + 2 * unknown, left=0 * rows, right=0 * rows
    )
    kind = alleles.contig[rows] << 32 | sides["mate"].rank("dense").fill_null(0).to_numpy().astype(np.int64)
    yield RuleGroup(rows, spans, kind, Similarity(None), _just_one(unknown))


def _sized_insertions(alleles: Alleles) -> Ints:
    rows = alleles.of_type("INS")
    return rows[alleles.size[rows] > 0]


def _unsized(alleles: Alleles) -> Iterator[RuleGroup]:
    """An insertion of unknown length matches any insertion at its place."""
    rows = alleles.of_type("INS")
    if (unknown := alleles.size[rows] == 0).any():
        spans, rule = replace(alleles.spans[rows], length=np.zeros_like(rows)), Insertions(None, [b""] * len(rows), 0)
        yield RuleGroup(rows, spans, alleles.contig[rows], rule, lambda first, second: unknown[first] | unknown[second])


def _as_insertions(alleles: Alleles, rows: Ints) -> tuple[Spans, list[bytes], Bools]:
    """Insertions with their sequences; and duplications, which are marked, as their copy's insertion at their start."""
    spans = replace(alleles.spans[rows], length=alleles.size[rows])
    text, copy = pl.col("detail"), alleles.type[rows] == TYPES.index("DUP")
    # Some callers fill a sequence that they do not know with N.
    known = text.str.contains("^[A-Z]") & (2 * text.str.count_matches("N", literal=True) <= text.str.len_bytes())
    sequences = alleles.table[rows].select(
        pl.when(known, pl.col("svtype") == "INS").then(text).fill_null("").cast(pl.Binary)
    )
    return replace(spans, right=spans.right + spans.length * copy), sequences.to_series().to_list(), copy


def _insertions(alleles: Alleles, rows: Ints, genome: Genome | None, matching: Matching) -> RuleGroup:
    spans, sequences, copy = _as_insertions(alleles, rows)
    if genome is not None:
        copied = genome.texts(spans.start[copy], spans.length[copy])
        for row, sequence in zip(np.flatnonzero(copy).tolist(), copied, strict=True):
            sequences[row] = sequence
    return RuleGroup(rows, spans, alleles.contig[rows], Insertions(genome, sequences, matching.max_divergence))


def _plainly(alleles: Alleles, genome: Genome | None, matching: Matching) -> Iterator[RuleGroup]:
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
