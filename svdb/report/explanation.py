"""Why two records match or do not, in words."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
import polars as pl

from svdb.matching.pairs import PairFinder
from svdb.matching.rules import RuleGroup, rule_groups
from svdb.matching.search import Found
from svdb.model.adaptive import Additions, Stretches
from svdb.model.arrays import Ints
from svdb.model.insertions import Insertions
from svdb.model.similarity import Pairs
from svdb.options import Matching
from svdb.records.spans import as_spans
from svdb.report import adaptive_grounds
from svdb.report.text_drawing import Bar

_LARGEST_K_TRIED = 1_000


def _bases(count: int) -> str:
    return f"{count:,} base{'s' * (count != 1)}"


class ExplainedPair:
    """Two records, put to the engine."""

    def __init__(self, finder: PairFinder, records: pl.DataFrame, k: Ints) -> None:
        self._finder, self._records, self.k = finder, records, k
        self.spans = as_spans(records)
        self._alleles = finder.fold(records, k, np.arange(2))
        self._labels = "AB" if self._alleles.of_record[0] == 0 else "BA"  # in the alleles' order

    def found(self, *, measure: bool = True) -> Found:
        """The pair, if it matches."""
        return self._finder.pairs(self._alleles, measure=measure)

    def in_words(self, similar: bool, k_min: int, min_shift: int) -> tuple[str, list[Bar]]:
        """The reason for the verdict, and the bars that show it."""
        a, b = self.spans.iter_rows(named=True)
        bars = [Bar(label, row["start"], row["stop"]) for label, row in zip("AB", (a, b), strict=True)]
        reason, moved = self._why(bars, k_min, min_shift) if similar else (self._why_not(), [])
        if (
            similar
            and self._alleles.table["detail"].n_unique() > 1
            and (a["copy_state"] or b["copy_state"])
            and a["svtype"] == b["svtype"]
        ):
            reason += " Only one states its copy number, so they match but are not clustered."
        if not similar and a["cluster_id"] is not None and a["cluster_id"] == b["cluster_id"]:
            reason += " The last dedup put them in one cluster, through other records or with other settings."
        for label, given, seen in zip("AB", self._records["svtype"], self.spans["svtype"], strict=True):
            reason = f"{label} is a breakend that spells a {seen}. {reason}" if given != seen else reason
        return reason, [bars[0], *moved, bars[1]]

    def _would_match(
        self, records: pl.DataFrame | None = None, k: int | None = None, matching: Matching | None = None
    ) -> bool:
        finder = replace(self._finder, matching=matching or self._finder.matching)
        other = ExplainedPair(
            finder, self._records if records is None else records, self.k if k is None else np.full(2, k)
        )
        return bool(len(other.found(measure=False).first))

    def _rule_group(self) -> RuleGroup | None:
        both = (
            it for it in rule_groups(self._alleles, self._finder.genome, self._finder.matching) if len(it.rows) == 2
        )
        alike = [group for group in both if group.kind[0] == group.kind[1]]
        # Where a rule does not admit them for their lengths alone, it is still the one that explains them.
        admitted = (it for it in alike if it.admits is None or it.admits(np.array([0]), np.array([1]))[0])
        return next(admitted, next((it for it in alike if self._alleles.type[0] == self._alleles.type[1]), None))

    def _why(self, bars: list[Bar], k_min: int, min_shift: int) -> tuple[str, list[Bar]]:
        """How the two match, and the corrected variants that show it."""
        group, svtype = self._rule_group(), self._alleles.table["svtype"][0]
        if self._alleles.identity[0] == self._alleles.identity[1]:
            return "They are identical: one allele.", []
        if group is not None and isinstance(group.rule, Stretches | Additions):
            return adaptive_grounds.in_words(group.rule, group.spans), []
        if group is not None and "BND" in self.spans["svtype"] and self._records["orientation"].null_count() == 1:
            return "One breakend's orientation is unknown, and so fits any. Their places are within k.", []
        if group is None or self._finder.matching.criterion not in ("similarity", "adaptive"):
            return f"They meet the criterion {self._finder.matching.criterion}.", []
        if isinstance(group.rule, Insertions):
            moves = f"With a correction of {_bases(k_min)} and a slide of {_bases(min_shift)},"
            if not all(group.rule.sequences):
                return f"A sequence is missing, so only position and length count. {moves} they are at one place.", []
            allowed = int(group.rule.allowed(group.spans.length).max())
            return f"{moves} their haplotypes differ by no more than the {allowed:,} edits allowed.", []

        spans = group.spans
        witness = Pairs(group.rule.genome, spans[0:1], spans[1:2]).witness()
        assert witness is not None
        steps, moved, names = [], [], list(self._labels)
        for index, at in enumerate((witness.first_start, witness.second_start)):
            near = at - int(spans.start[index])
            far = near + witness.length - int(spans.length[index])
            if near or far:
                bar = next(bar for bar in bars if bar.label == names[index])
                names[index] += "'"
                stop_move = {"INV": -far, "BND": near}.get(svtype, far)
                moved.append(Bar(names[index], bar.start + near, bar.stop + stop_move))
                place = "" if svtype == "BND" else f" = {moved[-1].start}-{moved[-1].stop}"
                steps.append(
                    f"Moving the breakpoints of {bar.label} by "
                    f"{_bases(abs(near) + abs(far))} gives {names[index]}{place}."
                )
        ending = f"{names[0]} and {names[1]} have the same breakpoints."
        if min_shift:
            ending = (
                f"{names[0]} slides {_bases(min_shift)} along a repeat onto {names[1]}: both leave the same sequence."
            )
        return " ".join([*steps, ending]), sorted(moved)

    def _why_not(self) -> str:
        """What keeps the two apart, and what would bring them together."""
        a, b = self.spans.iter_rows(named=True)
        matching, group = self._finder.matching, self._rule_group()
        if a["chrom"] != b["chrom"]:
            return "They lie on different contigs."
        if a["svtype"] != b["svtype"] and group is None:
            if (
                self._finder.is_adaptive
                and "CNV" in self.spans["svtype"]
                and set(self.spans["svtype"]) & {"DEL", "DUP"}
            ):
                return "Their copy numbers do not change in the same direction."
            if {a["svtype"], b["svtype"]} == {"DUP", "INS"} and self._would_match(
                matching=replace(matching, dup_to_ins=True)
            ):
                return "Only their types keep them apart: with --dup-to-ins they are similar."
            spanning = min(a["stop"] - a["start"], b["stop"] - b["start"]) > 0
            alike = spanning and self._would_match(self.spans.with_columns(svtype=pl.lit("CNV"), mate_chrom=None))
            return (
                "Only their types keep them apart: types never mix."
                if alike
                else "Their types differ, and types never mix."
            )
        if a["copy_state"] and b["copy_state"] and a["copy_state"] != b["copy_state"]:
            return f"They are different alleles: one is {a['copy_state']}, and the other {b['copy_state']}."
        if (
            not self._alleles.direction[0] & self._alleles.direction[1]
            and group is not None
            and isinstance(group.rule, Stretches)
        ):
            return "Their copy numbers do not change in the same direction."
        if group is not None and isinstance(group.rule, Stretches | Additions):
            return adaptive_grounds.in_words(group.rule, group.spans)
        if matching.criterion not in ("similarity", "adaptive"):
            return f"They do not meet the criterion {matching.criterion}."
        if group is None:
            if a["svtype"] == "BND":
                return "The two junctions differ in their orientation, or in the contig of the other side."
            return f"They are not identical, and of the type {a['svtype']} only identical records cluster."

        reason = self._too_different(group)
        if self._finder.is_adaptive:
            unlike = group.admits is not None and not group.admits(np.array([0]), np.array([1]))[0]
            return "Decided by the lengths, which are clearly different." if unlike else reason
        if not self._would_match(k=_LARGEST_K_TRIED):
            return reason
        needed = bisect_left(range(_LARGEST_K_TRIED), True, key=lambda k: self._would_match(k=k))
        return f"{reason} They would be similar with k = {needed} for both."

    def _too_different(self, group: RuleGroup) -> str:
        spans, total = group.spans, int(self.k.sum())
        change, gap = abs(int(spans.length[1] - spans.length[0])), int(spans.start[1] - spans.start[0])
        if isinstance(group.rule, Insertions):
            allowed = int(group.rule.allowed(spans.length).max())
            if change > allowed:
                return f"Their lengths differ by {_bases(change)}, and --max-divergence allows {allowed:,}."
            if all(group.rule.sequences) and (group.rule.genome is not None or gap <= total):
                edits = group.rule.edits(spans)
                return (
                    f"They are {_bases(gap)} apart, and their haplotypes differ by {edits:,} edits. No correction "
                    f"within k brings that to the {allowed:,} allowed."
                )
            missing = (
                "a sequence is missing, so only position and length count"
                if not all(group.rule.sequences)
                else "without a reference nothing slides"
            )
            return f"They are {_bases(gap)} apart, their k add up to only {total}, and {missing}."
        if change > total and self.spans["svtype"][0] not in ("INV", "BND"):
            return f"Their lengths differ by {_bases(change)}, and their k add up to only {total}."
        distance = _bases(int(Pairs(None, spans[0:1], spans[1:2]).distance[0]))
        slides = "no repeat closes the gap" if group.rule.genome else "this kind does not slide"
        slides = "without a reference nothing slides" if self._finder.genome is None else slides
        return f"Their breakpoints are {distance} apart, their k add up to only {total}, and {slides}."
