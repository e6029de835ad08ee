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

_HAS_ORIENTATION = "[+-]$"  # in an allele's detail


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
    """A breakend of unknown orientation matches any that has one, whatever that spells, by their two places alone."""
    breakends = alleles.table["detail"].gather(alleles.of_type("BND"))
    if breakends.str.contains(_HAS_ORIENTATION).all():
        return
    junctions = _junctions(alleles)
    rows, is_unoriented = junctions["row"].to_numpy(), junctions["is_unoriented"].to_numpy()
    spans = alleles.spans[rows]
    k = spans.k + 2 * is_unoriented  # which side of its base each breakpoint lies on is unknown too
    no_shift = np.zeros_like(rows)
    spans = replace(spans, length=junctions["lag"].fill_null(0).to_numpy(), k=k, left=no_shift, right=no_shift)
    mate_contig = junctions["mate_chrom"].rank("dense").fill_null(0).to_numpy().astype(np.int64)
    both_contigs = alleles.contig[rows] << 32 | mate_contig
    yield RuleGroup(rows, spans, both_contigs, Similarity(None), exactly_one_of(is_unoriented))


def _junctions(alleles: Alleles) -> pl.DataFrame:
    """The alleles that were written as breakends: each one's row, its mate's contig, and how far on the mate lies."""
    rows, detail = alleles.of_type("BND", "DEL", "DUP", "INV"), pl.col("detail")
    is_inversion = detail == JUNCTIONS
    is_oriented = is_inversion | detail.str.contains(_HAS_ORIENTATION)
    mate_chrom = detail.str.extract(MATE_IN_DETAIL, 1)
    mate_start = detail.str.extract(MATE_IN_DETAIL, 2).cast(pl.Int64)
    return (
        alleles.table[rows]
        .with_columns(row=rows)
        .filter((pl.col("svtype") == "BND") | is_oriented)
        .select(
            "row",
            mate_chrom=pl.when(is_inversion).then(plain_name_of(pl.col("chrom"))).otherwise(mate_chrom),
            lag=pl.when(is_inversion).then("stop").otherwise(mate_start) - pl.col("start"),
            is_unoriented=~is_oriented,
        )
    )


def sized_insertions(alleles: Alleles) -> Ints:
    """The rows of the insertions whose length is known."""
    rows = alleles.of_type("INS")
    return rows[alleles.size[rows] > 0]


def unsized_rows(alleles: Alleles) -> Ints:
    """The rows of the other insertions."""
    rows = alleles.of_type("INS")
    unsized: Ints = rows[alleles.size[rows] == 0]
    return unsized


def unsized_insertions(alleles: Alleles) -> Iterator[RuleGroup]:
    """An insertion of unknown length matches any insertion at its place."""
    rows = alleles.of_type("INS")
    is_unsized = alleles.size[rows] == 0
    if is_unsized.any():
        points = replace(alleles.spans[rows], length=np.zeros_like(rows))
        by_place = Insertions(None, [b""] * len(rows), 0)
        yield RuleGroup(rows, points, alleles.contig[rows], by_place, lambda a, b: is_unsized[a] | is_unsized[b])


class Inserted(NamedTuple):
    """What some alleles add. A length is that of the new bases, and a sequence is empty if it is not known."""

    spans: Spans
    sequences: list[bytes]
    is_duplication: Bools


def as_insertions(alleles: Alleles, rows: Ints) -> Inserted:
    """Insertions and duplications. A duplication inserts its copy at its start, and that can shift to its end."""
    is_duplication = alleles.type[rows] == TYPES.index("DUP")
    spans = replace(alleles.spans[rows], length=alleles.size[rows])
    spans = replace(spans, right=spans.right + np.where(is_duplication, spans.length, 0))
    detail = pl.col("detail")
    # Some callers fill a sequence that they do not know with N.
    is_mostly_n = 2 * detail.str.count_matches("N", literal=True) > detail.str.len_bytes()
    is_known = (pl.col("svtype") == "INS") & detail.str.contains("^[A-Z]") & ~is_mostly_n
    sequences = alleles.table[rows].select(pl.when(is_known).then(detail).fill_null("").cast(pl.Binary))
    return Inserted(spans, sequences.to_series().to_list(), is_duplication)
