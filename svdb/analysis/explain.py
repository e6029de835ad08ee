"""Why two records are similar, or are not."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from svdb.analysis.drawing import Bar, draw
from svdb.analysis.families import Family, families
from svdb.analysis.geometry import as_spans, with_shifts
from svdb.analysis.lookup import find_record
from svdb.analysis.pairing import UNMEASURED, Finder, Found
from svdb.analysis.tolerance import raised
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.model.insertions import Insertions
from svdb.model.similarity import Pairs
from svdb.options import K, Matching, given_k
from svdb.results import Explanation, Placed
from svdb.store.workspace import Workspace

_LARGEST_K_TRIED = 1_000


def explain(space: Workspace, first: str, second: str, k: K, matching: Matching) -> Explanation:
    """Compare two records, each given as an ID, as callset:ID, or by its place."""
    reference = space.reference
    connection = space.tables() if space.catalog.callsets else None
    records = pl.concat([find_record(space, connection, name) for name in (first, second)], how="vertical_relaxed")
    if reference is not None:
        records = with_shifts(records, reference.genome, reference.names)
    sizes = given_k(k, {"A", "B", first, second, *space.catalog.callsets})
    named = k if isinstance(k, Mapping) else {}
    base = [
        sizes.get(next((key for key in (label, name, callset) if key in named), label), own)
        for label, name, callset, own in zip("AB", (first, second), records["callset"], records["k"], strict=True)
    ]
    finder = Finder(space.connection, reference, space.contigs.names, matching, {})
    pair = _Pair(finder, records, raised(np.array(base), records, matching))

    found = pair.found()
    similar = bool(len(found.first))
    k_min, min_shift = (
        None if not similar or value[0] == UNMEASURED else int(value[0]) for value in (found.k_min, found.min_shift)
    )
    a, b = pair.spans.iter_rows(named=True)
    bars = [Bar(label, row["start"], row["stop"]) for label, row in zip("AB", (a, b), strict=True)]
    if similar:
        reason, moved = pair.why(bars, k_min or 0, min_shift or 0)
        bars = [bars[0], *moved, bars[1]]
    else:
        reason = pair.why_not()
        if a["cluster_id"] is not None and a["cluster_id"] == b["cluster_id"]:
            reason += " The last dedup put them in one cluster, through other records or with other settings."
    for label, given, seen in zip("AB", records["svtype"], pair.spans["svtype"], strict=True):
        reason = f"{label} is a breakend that spells a {seen}. {reason}" if given != seen else reason

    def bases(start: int, stop: int) -> str:
        if reference is None:
            return "." * (stop - start)
        return str(
            reference.text(
                loci(np.array([reference.names.index(a["chrom"])]), np.array([start])), np.array([stop - start])
            )[0]
        )

    same_contig = a["chrom"] == b["chrom"]
    shared = max(0, min(a["stop"], b["stop"]) - max(a["start"], b["start"])) * same_contig
    placed = [
        Placed(name=name, k=int(size), **{key: row[key] for key in (row.keys() & Placed.__dataclass_fields__) - {"k"}})
        for row, name, size in zip(records.iter_rows(named=True), (first, second), pair.k, strict=True)
    ]
    return Explanation(
        similar=similar,
        k_min=k_min,
        min_shift=min_shift,
        overlap=shared / max(1, a["stop"] - a["start"], b["stop"] - b["start"]),
        first=placed[0],
        second=placed[1],
        reason=reason,
        drawing=draw(bars, bases, space.contigs.length(a["chrom"])) if same_contig else "",
    )


def _bases(count: int) -> str:
    return f"{count:,} base{'s' * (count != 1)}"


class _Pair:
    """Two records, put to the engine."""

    def __init__(self, finder: Finder, records: pl.DataFrame, k: Ints) -> None:
        self._finder, self._records, self.k = finder, records, k
        self.spans = as_spans(records)
        self._alleles = finder.fold(records, k, np.arange(2))
        self._labels = "AB" if self._alleles.of_record[0] == 0 else "BA"  # in the alleles' order

    def found(self, *, measure: bool = True) -> Found:
        """The pair, if it matches."""
        return self._finder.pairs(self._alleles, measure=measure)

    def _would_match(
        self, records: pl.DataFrame | None = None, k: int | None = None, matching: Matching | None = None
    ) -> bool:
        finder = replace(self._finder, matching=matching or self._finder.matching)
        other = _Pair(finder, self._records if records is None else records, self.k if k is None else np.full(2, k))
        return bool(len(other.found(measure=False).first))

    def _family(self) -> Family | None:
        both = (it for it in families(self._alleles, self._finder.genome, self._finder.matching) if len(it.rows) == 2)
        return next((family for family in both if family.kind[0] == family.kind[1]), None)

    def why(self, bars: list[Bar], k_min: int, min_shift: int) -> tuple[str, list[Bar]]:
        """How the two match, and the corrected variants that show it."""
        family, svtype = self._family(), self._alleles.table["svtype"][0]
        if self._alleles.identity[0] == self._alleles.identity[1]:
            return "They are identical: one allele.", []
        if family is None or self._finder.matching.criterion != "similarity":
            return f"They meet the criterion {self._finder.matching.criterion}.", []
        if isinstance(family.rule, Insertions):
            moves = f"With a correction of {_bases(k_min)} and a slide of {_bases(min_shift)},"
            if not all(family.rule.sequences):
                return f"A sequence is missing, so only position and length count. {moves} they are at one place.", []
            allowed = int(family.rule.allowed(family.spans.length).max())
            return f"{moves} their haplotypes differ by no more than the {allowed:,} edits allowed.", []

        spans = family.spans
        witness = Pairs(family.rule.genome, spans[0:1], spans[1:2]).witness()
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

    def why_not(self) -> str:
        """What keeps the two apart, and what would bring them together."""
        a, b = self.spans.iter_rows(named=True)
        matching, family = self._finder.matching, self._family()
        if a["chrom"] != b["chrom"]:
            return "They lie on different contigs."
        if a["svtype"] != b["svtype"] and family is None:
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
        if matching.criterion != "similarity":
            return f"They do not meet the criterion {matching.criterion}."
        if family is None:
            if a["svtype"] == "BND":
                return "The two junctions differ in their orientation, or in the contig of the other side."
            return f"They are not identical, and of the type {a['svtype']} only identical records cluster."

        reason = self._too_different(family)
        if not self._would_match(k=_LARGEST_K_TRIED):
            return reason
        needed = bisect_left(range(_LARGEST_K_TRIED), True, key=lambda k: self._would_match(k=k))
        return f"{reason} They would be similar with k = {needed} for both."

    def _too_different(self, family: Family) -> str:
        spans, total = family.spans, int(self.k.sum())
        change, gap = abs(int(spans.length[1] - spans.length[0])), int(spans.start[1] - spans.start[0])
        if isinstance(family.rule, Insertions):
            allowed = int(family.rule.allowed(spans.length).max())
            if change > allowed:
                return f"Their lengths differ by {_bases(change)}, and --max-divergence allows {allowed:,}."
            if all(family.rule.sequences) and (family.rule.genome is not None or gap <= total):
                edits = family.rule.edits(spans)
                return (
                    f"They are {_bases(gap)} apart, and their haplotypes differ by {edits:,} edits. No correction "
                    f"within k brings that to the {allowed:,} allowed."
                )
            missing = (
                "a sequence is missing, so only position and length count"
                if not all(family.rule.sequences)
                else "without a reference nothing slides"
            )
            return f"They are {_bases(gap)} apart, their k add up to only {total}, and {missing}."
        if change > total and self.spans["svtype"][0] not in ("INV", "BND"):
            return f"Their lengths differ by {_bases(change)}, and their k add up to only {total}."
        distance = _bases(int(Pairs(None, spans[0:1], spans[1:2]).distance[0]))
        slides = "no repeat closes the gap" if family.rule.genome else "this kind does not slide"
        slides = "without a reference nothing slides" if self._finder.genome is None else slides
        return f"Their breakpoints are {distance} apart, their k add up to only {total}, and {slides}."
