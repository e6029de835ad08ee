"""What a criterion is given to explain a pair, and the words for the rules that two criteria share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import polars as pl

from svdb.matching.rules import RuleGroup
from svdb.messages import counted
from svdb.model.insertions import Insertions
from svdb.model.similarity import Pairs, Spans
from svdb.options import Matching


class LabelledSpan(NamedTuple):
    """A record or its corrected form, such as A or A'."""

    label: str
    start: int
    stop: int


class Reason(NamedTuple):
    """Why two records match, and the corrected variants that show it."""

    text: str
    corrected: Sequence[LabelledSpan] = ()


class WouldMatch(Protocol):
    """Tries the pair again, with one k for both, or with other options."""

    def __call__(self, *, k: int | None = None, matching: Matching | None = None) -> bool: ...


@dataclass(frozen=True)
class ExaminedPair:
    """Two records on one contig, and the rule that judged them."""

    records: pl.DataFrame
    """A and B, as `as_spans` gives them."""
    in_order: tuple[LabelledSpan, LabelledSpan]
    """The two in the order of `group`, which has the lesser start first."""
    group: RuleGroup | None
    """None if no rule takes both."""
    total_k: int
    has_reference: bool
    would_match: WouldMatch

    @property
    def types(self) -> set[str]:
        """One or two."""
        return set(self.records["svtype"])

    @property
    def svtype(self) -> str:
        """That of A."""
        return str(self.records["svtype"][0])


def how_similar(pair: ExaminedPair, group: RuleGroup, k_min: int, min_shift: int) -> Reason:
    """For a pair that matches by the similarity of its breakpoints, or of its haplotypes."""
    if "BND" in pair.types and pair.records["orientation"].null_count() == 1:
        return Reason("One breakend's orientation is unknown, and so fits any. Their places are within k.")
    if not isinstance(group.rule, Insertions):
        return _corrections(pair, group, min_shift)
    moves = f"With a correction of {_bases(k_min)} and a slide of {_bases(min_shift)},"
    if not all(group.rule.sequences):
        return Reason(f"A sequence is missing, so only position and length count. {moves} they are at one place.")
    allowed = int(group.rule.allowed(group.spans.length).max())
    return Reason(f"{moves} their haplotypes differ by no more than the {allowed:,} edits allowed.")


def _corrections(pair: ExaminedPair, group: RuleGroup, min_shift: int) -> Reason:
    """How to move the breakpoints of each, so that one shifts onto the other."""
    spans = group.spans
    witness = Pairs(group.rule.genome, spans[0:1], spans[1:2]).witness()
    assert witness is not None  # as they match
    sentences, corrected, labels = [], [], []
    for index, new_start in enumerate((witness.first_start, witness.second_start)):
        record = pair.in_order[index]
        start_move = new_start - int(spans.start[index])
        far_move = start_move + witness.length - int(spans.length[index])
        if not start_move and not far_move:
            labels.append(record.label)
            continue
        # An inversion's far point runs backwards. A breakend is drawn as its near point alone.
        stop_move = {"INV": -far_move, "BND": start_move}.get(pair.svtype, far_move)
        moved = LabelledSpan(f"{record.label}'", record.start + start_move, record.stop + stop_move)
        place = "" if pair.svtype == "BND" else f" = {moved.start}-{moved.stop}"
        by = _bases(abs(start_move) + abs(far_move))
        sentences.append(f"Moving the breakpoints of {record.label} by {by} gives {moved.label}{place}.")
        corrected.append(moved)
        labels.append(moved.label)
    first, second = labels
    if min_shift:
        ending = f"{first} slides {_bases(min_shift)} along a repeat onto {second}: both leave the same sequence."
    else:
        ending = f"{first} and {second} have the same breakpoints."
    return Reason(" ".join([*sentences, ending]), sorted(corrected))


def why_no_rule_applies(pair: ExaminedPair) -> str:
    """For two records of one type that no rule takes together."""
    if pair.svtype == "BND":
        return "The two junctions differ in their orientation, or in the contig of the other side."
    return f"They are not identical, and of the type {pair.svtype} only identical records cluster."


def why_not_similar(pair: ExaminedPair, group: RuleGroup) -> str:
    """For a pair that the similarity of its breakpoints, or of its haplotypes, has refused."""
    spans = group.spans
    if isinstance(group.rule, Insertions):
        return _why_insertions_differ(group.rule, spans, pair.total_k)
    change = _length_difference(spans)
    if change > pair.total_k and pair.svtype not in ("INV", "BND"):
        return f"Their lengths differ by {_bases(change)}, and their k add up to only {pair.total_k}."
    if not pair.has_reference:
        no_shift = "without a reference nothing slides"
    elif group.rule.genome is None:
        no_shift = "this kind does not slide"
    else:
        no_shift = "no repeat closes the gap"
    apart = _bases(int(Pairs(None, spans[0:1], spans[1:2]).distance[0]))
    return f"Their breakpoints are {apart} apart, their k add up to only {pair.total_k}, and {no_shift}."


def _why_insertions_differ(rule: Insertions, spans: Spans, total_k: int) -> str:
    change, gap = _length_difference(spans), int(spans.start[1] - spans.start[0])
    allowed = int(rule.allowed(spans.length).max())
    if change > allowed:
        return f"Their lengths differ by {_bases(change)}, and --max-divergence allows {allowed:,}."
    too_far = f"They are {_bases(gap)} apart, their k add up to only {total_k}"
    if not all(rule.sequences):
        return f"{too_far}, and a sequence is missing, so only position and length count."
    if rule.genome is None and gap > total_k:
        return f"{too_far}, and without a reference nothing slides."
    return (
        f"They are {_bases(gap)} apart, and their haplotypes differ by {rule.edits(spans):,} edits. No correction "
        f"within k brings that to the {allowed:,} allowed."
    )


def _length_difference(spans: Spans) -> int:
    return abs(int(spans.length[1] - spans.length[0]))


def _bases(count: int) -> str:
    return counted(count, "base")
