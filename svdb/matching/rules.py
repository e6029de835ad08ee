"""Alleles under a rule: the groups that the criteria in criteria/ are built of."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import JUNCTIONS, MATE_IN_DETAIL, Alleles
from svdb.model.arrays import Bools, Ints
from svdb.model.criteria import Rule, Similarity, breakpoint_distance
from svdb.model.genome import Genome
from svdb.model.insertions import Insertions
from svdb.model.similarity import Spans
from svdb.options import TYPES
from svdb.reference.contigs import plain_name_of


class RuleGroup(NamedTuple):
    """Alleles under one rule, in the order of their starts. A pair is given as two places in `rows`."""

    rows: Ints
    spans: Spans
    kind: Ints
    """Only alleles of equal kind can match."""
    rule: Rule
    admits: Callable[[Ints, Ints], Bools] | None = None
    """Which pairs are for this rule to judge, if not all are. No pair is admitted by two groups."""
    distance: Callable[[Spans, Ints, Ints], Ints] = breakpoint_distance
    """Ranks the pairs that match and have no k_min. The least is the best."""

    def admits_first_two(self) -> bool:
        """For a group of two alleles."""
        return self.admits is None or bool(self.admits(np.array([0]), np.array([1]))[0])


def exactly_one_of(marked: Bools) -> Callable[[Ints, Ints], Bools]:
    """Admits the pairs of a marked allele with one that is not."""
    return lambda first, second: marked[first] != marked[second]


def identical_only(alleles: Alleles, rows: Ints) -> RuleGroup:
    """Alleles that match only their equals."""
    spans = alleles.spans[rows]
    return RuleGroup(rows, replace(spans, k=np.zeros_like(spans.k)), alleles.identity[rows], Similarity(None))


def by_breakpoints(alleles: Alleles, rows: Ints, genome: Genome | None) -> Iterator[RuleGroup]:
    """Alleles that join two points, by similarity: first those that can shift along a repeat, and then the others."""
    shifting, fixed = rows[alleles.slides[rows]], rows[~alleles.slides[rows]]
    yield RuleGroup(shifting, alleles.spans[shifting], alleles.kind[shifting], Similarity(genome))
    yield RuleGroup(fixed, alleles.spans[fixed], alleles.kind[fixed], Similarity(None))


def unoriented_breakends(alleles: Alleles) -> Iterator[RuleGroup]:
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
    yield RuleGroup(rows, spans, kind, Similarity(None), exactly_one_of(unknown))


def sized_insertions(alleles: Alleles) -> Ints:
    """The rows of the insertions whose length is known."""
    rows = alleles.of_type("INS")
    return rows[alleles.size[rows] > 0]


def unsized_insertions(alleles: Alleles) -> Iterator[RuleGroup]:
    """An insertion of unknown length matches any insertion at its place."""
    rows = alleles.of_type("INS")
    is_unsized = alleles.size[rows] == 0
    if is_unsized.any():
        points = replace(alleles.spans[rows], length=np.zeros_like(rows))
        by_place = Insertions(None, [b""] * len(rows), 0)
        yield RuleGroup(rows, points, alleles.contig[rows], by_place, lambda a, b: is_unsized[a] | is_unsized[b])


def as_insertions(alleles: Alleles, rows: Ints) -> tuple[Spans, list[bytes], Bools]:
    """Insertions with their sequences; and duplications, which are marked, as their copy's insertion at their start."""
    spans = replace(alleles.spans[rows], length=alleles.size[rows])
    text, copy = pl.col("detail"), alleles.type[rows] == TYPES.index("DUP")
    # Some callers fill a sequence that they do not know with N.
    known = text.str.contains("^[A-Z]") & (2 * text.str.count_matches("N", literal=True) <= text.str.len_bytes())
    sequences = alleles.table[rows].select(
        pl.when(known, pl.col("svtype") == "INS").then(text).fill_null("").cast(pl.Binary)
    )
    return replace(spans, right=spans.right + spans.length * copy), sequences.to_series().to_list(), copy
