"""Why two records match or do not, in words. What depends on the criterion is the criterion's to say."""

from dataclasses import replace

import numpy as np
import polars as pl

from svdb.matching.criteria.reasons import ExaminedPair, LabelledSpan, Reason
from svdb.matching.pairs import PairFinder
from svdb.matching.rules import RuleGroup
from svdb.model.arrays import Ints
from svdb.options import Matching
from svdb.records.spans import as_spans


class ExplainedPair:
    """Two records, A and B, put to the search that every command uses."""

    def __init__(self, finder: PairFinder, records: pl.DataFrame, k: Ints) -> None:
        self.k = k
        self.spans = as_spans(records)
        self._finder = finder
        self._records = records
        self._alleles = finder.fold(records, k, np.arange(2))
        self._a, self._b = self.spans.iter_rows(named=True)
        self._drawn_a = LabelledSpan("A", self._a["start"], self._a["stop"])
        self._drawn_b = LabelledSpan("B", self._b["start"], self._b["stop"])

    def in_words(self, similar: bool, k_min: int, min_shift: int) -> tuple[str, list[LabelledSpan]]:
        """The reason for the verdict, and the spans that show it."""
        reason = self._why(k_min, min_shift) if similar else Reason(self._why_not())
        sentences = [*self._remarks_on_breakends(), reason.text]
        if similar and self._only_one_has_a_copy_number():
            sentences.append("Only one states its copy number, so they match but are not clustered.")
        cluster = self._a["cluster_id"]
        if not similar and cluster is not None and cluster == self._b["cluster_id"]:
            sentences.append("The last dedup put them in one cluster, through other records or with other settings.")
        return " ".join(sentences), [self._drawn_a, *reason.corrected, self._drawn_b]

    def _remarks_on_breakends(self) -> list[str]:
        types = zip("AB", self._records["svtype"], self.spans["svtype"], strict=True)
        return [
            f"{label} is a breakend that spells {'an' if seen[0] == 'I' else 'a'} {seen}."
            for label, given, seen in types
            if given != seen
        ][::-1]

    def _only_one_has_a_copy_number(self) -> bool:
        """For a pair that matches, whose copy numbers therefore do not disagree."""
        a, b = self._a, self._b
        are_different = self._alleles.table["detail"].n_unique() > 1
        return bool(are_different and a["svtype"] == b["svtype"] and (a["copy_state"] or b["copy_state"]))

    def _why(self, k_min: int, min_shift: int) -> Reason:
        if self._alleles.identity[0] == self._alleles.identity[1]:
            return Reason("They are identical: one allele.")
        return self._finder.criterion.why_matching(self._examined(), k_min, min_shift)

    def _why_not(self) -> str:
        """What keeps the two apart, and what would bring them together."""
        a, b, criterion = self._a, self._b, self._finder.criterion
        if a["chrom"] != b["chrom"]:
            return "They lie on different contigs."
        pair = self._examined()
        if a["svtype"] != b["svtype"] and pair.group is None:
            return criterion.why_types_do_not_match(pair) or self._types_never_mix()
        if a["copy_state"] and b["copy_state"] and a["copy_state"] != b["copy_state"]:
            return f"They are different alleles: one is {a['copy_state']}, and the other {b['copy_state']}."
        if self._alleles.family.all() and self._alleles.family[0] != self._alleles.family[1]:
            return f"They are mobile elements of different families: {a['subtype']} and {b['subtype']}."
        return criterion.why_not_matching(pair)

    def _types_never_mix(self) -> str:
        both_have_a_span = (self.spans["stop"] > self.spans["start"]).all()
        as_one_type = self.spans.with_columns(svtype=pl.lit("CNV"), mate_chrom=None)
        if both_have_a_span and ExplainedPair(self._finder, as_one_type, self.k)._matches():
            return "Only their types keep them apart: types never mix."
        return "Their types differ, and types never mix."

    def _examined(self) -> ExaminedPair:
        a_is_first = self._alleles.of_record[0] == 0
        return ExaminedPair(
            records=self.spans,
            in_order=(self._drawn_a, self._drawn_b) if a_is_first else (self._drawn_b, self._drawn_a),
            group=self._rule_group(),
            total_k=int(self.k.sum()),
            has_reference=self._finder.genome is not None,
            would_match=self._would_match,
        )

    def _rule_group(self) -> RuleGroup | None:
        """The rule that judges the two. One that refuses two of a type, as for their lengths, still explains them."""
        groups = self._finder.criterion.rule_groups(self._alleles, self._finder.genome)
        with_both = [group for group in groups if len(group.rows) == 2 and group.kind[0] == group.kind[1]]
        for group in with_both:
            if group.admits_first_two():
                return group
        are_of_one_type = self._a["svtype"] == self._b["svtype"]
        return with_both[0] if with_both and are_of_one_type else None

    def _would_match(self, *, k: int | None = None, matching: Matching | None = None) -> bool:
        finder = replace(self._finder, matching=matching or self._finder.matching)
        return ExplainedPair(finder, self._records, self.k if k is None else np.full(2, k))._matches()

    def _matches(self) -> bool:
        return bool(len(self._finder.pairs(self._alleles, measure=False).first))
