"""The criterion `similarity`: two records match if moving their breakpoints by their k makes them equivalent."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria.base import Criterion
from svdb.matching.criteria.reasons import ExaminedPair, Reason, how_similar, why_no_rule_applies, why_not_similar
from svdb.matching.rules import (
    RuleGroup,
    as_insertions,
    by_breakpoints,
    exactly_one_of,
    sized_insertions,
    unoriented_breakends,
    unsized_insertions,
)
from svdb.model.arrays import Ints
from svdb.model.genome import Genome
from svdb.model.insertions import Insertions

_LARGEST_K_SUGGESTED = 1_000


class SimilarityCriterion(Criterion):
    """(k1,k2)-similarity. Matches are ranked by k_min."""

    has_measures = True
    compares_sequences = True

    @property
    def reach_is_unbounded(self) -> bool:
        """With --dup-to-ins, how far a duplication reaches depends on the longest insertion of its contig."""
        return self.matching.dup_to_ins

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return k

    def _own_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        yield from by_breakpoints(alleles, alleles.of_type("DEL", "DUP", "INV", "CNV", "BND", "MIX"), genome)
        yield from unoriented_breakends(alleles)
        yield from unsized_insertions(alleles)
        insertions = sized_insertions(alleles)
        if len(insertions):
            yield self._by_haplotype(alleles, insertions, genome)
        if len(insertions) and self.matching.dup_to_ins:
            yield from self._duplications_with(insertions, alleles, genome)

    def _duplications_with(self, insertions: Ints, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        """Each duplication with the insertions, unless it is too long to match the longest of them."""
        duplications = alleles.of_type("DUP")
        shortest_partner = alleles.size[duplications] * (1 - self.matching.max_divergence)
        duplications = duplications[shortest_partner <= alleles.size[insertions].max() + 1]
        if len(duplications):
            rows = np.union1d(insertions, duplications)
            yield self._by_haplotype(alleles, rows, genome)._replace(admits=exactly_one_of(np.isin(rows, duplications)))

    def _by_haplotype(self, alleles: Alleles, rows: Ints, genome: Genome | None) -> RuleGroup:
        spans, sequences, is_duplication = as_insertions(alleles, rows)
        if genome is not None:
            copies = genome.texts(spans.start[is_duplication], spans.length[is_duplication])
            for row, sequence in zip(np.flatnonzero(is_duplication).tolist(), copies, strict=True):
                sequences[row] = sequence
        return RuleGroup(rows, spans, alleles.contig[rows], Insertions(genome, sequences, self.matching.max_divergence))

    def why_matching(self, pair: ExaminedPair, k_min: int, min_shift: int) -> Reason:
        if pair.group is None:
            return super().why_matching(pair, k_min, min_shift)
        return how_similar(pair, pair.group, k_min, min_shift)

    def why_not_matching(self, pair: ExaminedPair) -> str:
        if pair.group is None:
            return why_no_rule_applies(pair)
        reason = why_not_similar(pair, pair.group)
        if not pair.would_match(k=_LARGEST_K_SUGGESTED):
            return reason
        needed = bisect_left(range(_LARGEST_K_SUGGESTED), True, key=lambda k: pair.would_match(k=k))
        return f"{reason} They would be similar with k = {needed} for both."

    def why_types_do_not_match(self, pair: ExaminedPair) -> str | None:
        if pair.types == {"DUP", "INS"} and pair.would_match(matching=replace(self.matching, dup_to_ins=True)):
            return "Only their types keep them apart: with --dup-to-ins they are similar."
        return None
