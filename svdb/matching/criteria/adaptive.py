"""The criterion `adaptive`, for real calls. Its tests are in model/adaptive.py, and docs/model.md gives the reasons."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria.base import Criterion
from svdb.matching.criteria.reasons import ExaminedPair, Reason, how_similar, why_no_rule_applies, why_not_similar
from svdb.matching.rules import (
    RuleGroup,
    as_insertions,
    by_breakpoints,
    sized_insertions,
    unoriented_breakends,
    unsized_insertions,
)
from svdb.matching.tolerance import breakpoint_uncertainty
from svdb.messages import counted
from svdb.model.adaptive import (
    FAR,
    LEAST_K,
    NEAR,
    UNSTATED_UNCERTAINTY,
    Additions,
    Ground,
    Stretches,
    allowed_distance,
    distance,
    lengths_agree,
    stated_uncertainty,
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

    def least_k(self, callset_k: Collection[int]) -> int:
        return LEAST_K

    def largest_k(self, callset_k: Collection[int]) -> int:
        return LEAST_K + self.matching.max_k

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return k + length // 10

    def _own_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        yield _losses_and_gains(alleles, genome)
        for group in by_breakpoints(alleles, alleles.of_type("INV", "BND", "MIX"), genome):
            yield group._replace(admits=partial(_lengths_agree, alleles.size[group.rows], group.spans))
        yield from unoriented_breakends(alleles)
        yield from unsized_insertions(alleles)
        yield _insertions_and_duplications(alleles, genome)

    def why_matching(self, pair: ExaminedPair, k_min: int, min_shift: int) -> Reason:
        group = pair.group
        if group is None:
            return super().why_matching(pair, k_min, min_shift)
        if isinstance(group.rule, Stretches | Additions):
            return Reason(_what_decided(group.rule, group.spans))
        return how_similar(pair, group, k_min, min_shift)

    def why_not_matching(self, pair: ExaminedPair) -> str:
        group = pair.group
        if group is None:
            return why_no_rule_applies(pair)
        if isinstance(group.rule, Stretches) and not group.admits_first_two():
            return _OPPOSITE_DIRECTIONS
        if isinstance(group.rule, Stretches | Additions):
            return _what_decided(group.rule, group.spans)
        if not group.admits_first_two():
            return "Decided by the lengths, which are clearly different."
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

    return RuleGroup(rows, alleles.spans[rows], kind_but_for_type, Stretches(genome), share_a_direction, _by_length)


def _insertions_and_duplications(alleles: Alleles, genome: Genome | None) -> RuleGroup:
    """A duplication is the insertion of its copy here. Two duplications are for `_losses_and_gains`."""
    rows = np.union1d(sized_insertions(alleles), alleles.of_type("DUP"))
    spans, sequences, is_duplication = as_insertions(alleles, rows)

    def one_is_an_insertion(first: Ints, second: Ints) -> Bools:
        return ~(is_duplication[first] & is_duplication[second])

    rule = Additions(genome, sequences, is_duplication)
    return RuleGroup(rows, spans, alleles.contig[rows], rule, one_is_an_insertion, _by_length)


def _lengths_agree(size: Ints, spans: Spans, first: Ints, second: Ints) -> Bools:
    return lengths_agree(size[first], size[second], stated_uncertainty(spans[first], spans[second]))


def _by_length(spans: Spans, first: Ints, second: Ints) -> Ints:
    return unlikeness(spans[first], spans[second])


def _what_decided(rule: Stretches | Additions, spans: Spans) -> str:
    """Which part of a rule decided about the two variants of `spans`, in words."""
    ground = Ground(rule.grounds(spans, np.array([0]), np.array([1]))[0])
    a, b = spans[0:1], spans[1:2]
    shorter, longer = sorted(spans.length.tolist())
    uncertainty = int(stated_uncertainty(a, b)[0])
    lengths = f"the lengths, {shorter:,} and {longer:,},"
    if ground == Ground.LENGTHS:
        allowance = f", even with the {uncertainty:,} bases of doubt that they state" if uncertainty > 0 else ""
        limit = "half" if 2 * shorter < longer else "70%"
        return f"Decided by {lengths} of which the shorter is under {limit} of the longer{allowance}."

    if isinstance(rule, Stretches):
        apart, allowed = int(distance(a, b)[0]), allowed_distance(a, b)[0]
        place = f"the breakpoints are {counted(apart, 'base')} apart in all, where {allowed:,} are allowed"
    else:
        apart = max(0, int(b.start[0] - a.start[0] - a.right[0] - b.left[0]))
        place = f"they are {counted(apart, 'base')} apart after their exact shifts"
        if not rule.known.all():
            return f"Decided by the place, as a sequence is missing: {place}, where {NEAR + uncertainty:,} are allowed."
    if ground == Ground.PLACE:
        return f"Decided by the place: {lengths} agree, and {place}."
    if ground == Ground.TOO_FAR:
        limit = "without a reference nothing slides" if rule.genome is None else f"no slide goes beyond {FAR:,}"
        return f"Decided by the place: {place}, and {limit}."
    verdict = "are within" if ground == Ground.HAPLOTYPES_AGREE else "differ by more than"
    return f"Decided by the haplotypes, which {verdict} the edits allowed. For the rest, {lengths} agree, and {place}."
