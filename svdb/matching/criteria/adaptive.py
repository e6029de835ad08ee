"""The criterion `adaptive`, for real calls. Its tests are in model/adaptive.py, and docs/model.md gives the reasons."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria.adaptive_reasons import of_large_inversions, of_lengths, what_decided
from svdb.matching.criteria.base import Criterion
from svdb.matching.criteria.reasons import ExaminedPair, Reason, how_similar, why_no_rule_applies, why_not_similar
from svdb.matching.partial_insertions import KnownEnds, WithKnownEnds
from svdb.matching.rules import (
    RuleGroup,
    as_insertions,
    by_breakpoints,
    sized_insertions,
    unoriented_breakends,
    unsized_insertions,
)
from svdb.matching.tolerance import are_imprecise, breakpoint_uncertainty, length_uncertainty
from svdb.model.adaptive import (
    LEAST_K,
    UNSTATED_UNCERTAINTY,
    Additions,
    LargeInversions,
    Stretches,
    lengths_agree,
    unlikeness,
)
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import Genome
from svdb.model.similarity import Spans
from svdb.records.spans import as_spans

_OPPOSITE_DIRECTIONS = "Their copy numbers do not change in the same direction."


class AdaptiveCriterion(Criterion):
    """Each record's tolerance is its own. Matches are ranked by their lengths first."""

    has_own_k = True
    compares_sequences = True
    tells_gain_from_loss = True

    @property
    def reads_info(self) -> bool:
        return True

    def record_k(self, callset_k: Ints, records: pl.DataFrame) -> Ints:
        """25, plus the record's breakpoint uncertainty, up to --max-k.

        An inversion also gets a tenth of its length, as its rule does not allow for the length.

        >>> from svdb.options import Matching
        >>> records = pl.DataFrame(
        ...     {"svtype": ["DEL", "DEL", "DEL", "INV"], "length": 500, "info": ["", "IMPRECISE", "CIPOS=-5,5", ""]}
        ... )
        >>> AdaptiveCriterion(Matching()).record_k(np.zeros(4, int), records).tolist()
        [25, 225, 35, 75]
        """
        spans = as_spans(records)
        of_inversions = np.where(spans["svtype"] == "INV", spans["length"].fill_null(0).to_numpy() // 10, 0)
        stated = breakpoint_uncertainty(records, if_imprecise=UNSTATED_UNCERTAINTY)
        k: Ints = LEAST_K + np.minimum(of_inversions + stated, self.matching.max_k)
        return k

    def length_k(self, records: pl.DataFrame) -> Ints:
        """Doubt about the place is no doubt about the length."""
        stated = length_uncertainty(records, if_imprecise=UNSTATED_UNCERTAINTY)
        return np.minimum(stated, self.matching.max_k)

    def vagueness(self, k: Ints, records: pl.DataFrame) -> Ints:
        """Precise calls are all equally good, so the commonest of their alleles represents a cluster."""
        return np.where(are_imprecise(records), k + 1, LEAST_K)

    def least_k(self, callset_k: Collection[int]) -> int:
        return LEAST_K

    def largest_k(self, callset_k: Collection[int]) -> int:
        return LEAST_K + self.matching.max_k

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return k + length // 10

    def _own_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        yield _losses_and_gains(alleles, genome)
        large = _LargeInversions(alleles, self.matching.max_k)
        for group in by_breakpoints(alleles, alleles.of_type("INV", "BND", "MIX"), genome):
            yield group._replace(admits=partial(_are_for_similarity, alleles, group.rows, large))
        yield large.group
        yield from unoriented_breakends(alleles)
        for group in unsized_insertions(alleles):
            yield group._replace(rule=WithKnownEnds(group.rule, KnownEnds(alleles, group.rows)))
        yield _insertions_and_duplications(alleles, genome)

    def why_matching(self, pair: ExaminedPair, k_min: int, min_shift: int) -> Reason:
        group = pair.group
        if group is None:
            return super().why_matching(pair, k_min, min_shift)
        if isinstance(group.rule, Stretches | Additions):
            return Reason(what_decided(group.rule, group.spans))
        if isinstance(group.rule, LargeInversions):
            return Reason(of_large_inversions(group.rule, group.spans))
        if isinstance(group.rule, WithKnownEnds):
            group = group._replace(rule=group.rule.by_place)
        return how_similar(pair, group, k_min, min_shift)

    def why_not_matching(self, pair: ExaminedPair) -> str:
        group = pair.group
        if group is None:
            return why_no_rule_applies(pair)
        if isinstance(group.rule, Stretches) and not group.admits_first_two():
            return _OPPOSITE_DIRECTIONS
        if isinstance(group.rule, Stretches | Additions):
            return what_decided(group.rule, group.spans)
        if isinstance(group.rule, WithKnownEnds):
            if contradiction := group.rule.ends.contradiction(0, 1):
                return f"Decided by what is assembled: {contradiction}."
            return why_not_similar(pair, group._replace(rule=group.rule.by_place))
        if not group.admits_first_two():
            lengths = pair.records["length"].fill_null(0).to_numpy()
            return f"Decided by the lengths. {of_lengths(lengths, self.length_k(pair.records))}"
        return why_not_similar(pair, group)

    def why_types_do_not_match(self, pair: ExaminedPair) -> str | None:
        return _OPPOSITE_DIRECTIONS if pair.types in ({"CNV", "DEL"}, {"CNV", "DUP"}) else None


def _losses_and_gains(alleles: Alleles, genome: Genome | None) -> RuleGroup:
    """Deletions, duplications and CNVs match across their types, if the copy number changes in one direction."""
    rows = alleles.of_type("DEL", "DUP", "CNV")
    direction = alleles.direction[rows]
    kind_but_for_type = (alleles.kind - alleles.type)[rows]

    def share_a_direction(first: Ints, second: Ints) -> Bools:
        return direction[first] & direction[second] > 0

    return RuleGroup(
        rows,
        alleles.spans[rows],
        kind_but_for_type,
        Stretches(genome, alleles.length_k[rows]),
        share_a_direction,
        _by_length,
    )


def _insertions_and_duplications(alleles: Alleles, genome: Genome | None) -> RuleGroup:
    """A duplication is the insertion of its copy here. Two duplications are for `_losses_and_gains`."""
    rows = np.union1d(sized_insertions(alleles), alleles.of_type("DUP"))
    spans, sequences, is_duplication = as_insertions(alleles, rows)

    def one_is_an_insertion(first: Ints, second: Ints) -> Bools:
        return ~(is_duplication[first] & is_duplication[second])

    rule = Additions(genome, sequences, is_duplication, alleles.length_k[rows])
    return RuleGroup(rows, spans, alleles.contig[rows], rule, one_is_an_insertion, _by_length)


class _LargeInversions:
    """Those whose k is cut at --max-k, and their partners. A pair that matches by place is taken here."""

    def __init__(self, alleles: Alleles, max_k: int) -> None:
        rows = alleles.of_type("INV")
        rows = rows[2 * alleles.size[rows] > 10 * max_k]
        self._place = np.full(len(alleles), -1)
        self._place[rows] = np.arange(len(rows))
        self._is_large = alleles.size[rows] > 10 * max_k
        self._spans = replace(alleles.spans[rows], length=alleles.size[rows])
        self.group = RuleGroup(rows, self._spans, alleles.contig[rows], LargeInversions(), self._match)

    def _match(self, first: Ints, second: Ints) -> Bools:
        by_place = LargeInversions().judge(self._spans, first, second, measure=False).matches
        return by_place & (self._is_large[first] | self._is_large[second])

    def takes(self, first: Ints, second: Ints) -> Bools:
        """For pairs of any alleles."""
        first, second = self._place[first], self._place[second]
        taken = (first >= 0) & (second >= 0)
        taken[taken] = self._match(first[taken], second[taken])
        return taken


def _are_for_similarity(alleles: Alleles, rows: Ints, large: _LargeInversions, first: Ints, second: Ints) -> Bools:
    first, second = rows[first], rows[second]
    uncertainty = alleles.length_k[first] + alleles.length_k[second]
    return lengths_agree(alleles.size[first], alleles.size[second], uncertainty) & ~large.takes(first, second)


def _by_length(spans: Spans, first: Ints, second: Ints) -> Ints:
    return unlikeness(spans[first], spans[second])
