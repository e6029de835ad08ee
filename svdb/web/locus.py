"""The layout of a locus: genes and variants in lanes. Places are in percent of the width, so it fits any screen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from svdb.web.words import frequency_text
from svdb.wording import region_text

MOST_VARIANTS, MOST_GENES = 200, 60

_LETTER = 0.85  # the width of a label's letter, on the narrowest drawing
_THINNEST = 0.3
_GAP = 0.8
_NARROWEST_VIEW = 20  # bases

Span = tuple[float, float]  # left, and width


@dataclass
class Mark:
    """A gene or a variant. `outline` is a gene's extent, or how far a variant can shift."""

    row: dict[str, Any]
    label: str
    outline: Span
    boxes: list[Span]
    lane: int = 0
    label_at: float = 0
    label_side: str = "start"  # as SVG's text-anchor
    is_labelled_inside: bool = False


@dataclass
class Locus:
    """A region, counted from 0."""

    chrom: str
    start: int
    stop: int
    genes: list[Mark] = field(default_factory=list)
    variants: list[Mark] = field(default_factory=list)
    all_genes: int = 0
    all_variants: int = 0

    @property
    def text(self) -> str:
        return region_text(self.chrom, self.start, self.stop)

    def moved(self, by: float = 0, zoom: float = 1) -> str:
        """The region after a pan, as a share of its width, and a zoom.

        >>> Locus("chr1", 1000, 2000).moved(by=0.5), Locus("chr1", 1000, 2000).moved(zoom=1 / 5)
        ('chr1:1,501-2,500', 'chr1:1-5,000')
        """
        width = self.stop - self.start
        new_width = max(round(width / zoom), _NARROWEST_VIEW)
        start = max(0, round(self.start + width * (0.5 + by) - new_width / 2))
        return region_text(self.chrom, start, start + new_width)

    def ticks(self) -> list[tuple[float, str]]:
        """Round positions, counted from 1, with room for their labels."""
        rough = max((self.stop - self.start) / 6, 1)
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        positions = range((self.start // step + 1) * step, self.stop + 1, step)
        return [(self._x(it - 0.5), f"{it:,}") for it in positions if 4 < self._x(it - 0.5) < 96]

    def add_genes(self, genes: pl.DataFrame) -> None:
        """If there are too many, the coding and the longest ones."""
        self.all_genes = genes.height
        chosen = genes.sort("is_coding", pl.col("stop") - pl.col("start"), descending=True).head(MOST_GENES)
        for row in chosen.iter_rows(named=True):
            exons = (it for it in row["exons"] if it["start"] is not None and self._shows(it["start"], it["stop"]))
            boxes = _joined(self._span(it["start"], it["stop"]) for it in exons)
            label = f"← {row['gene']}" if row["strand"] == "-" else f"{row['gene']} →"
            self.genes.append(Mark(row, label, self._span(row["start"], row["stop"]), boxes))
        _give_lanes(self.genes)

    def add_variants(self, variants: pl.DataFrame) -> None:
        """If there are too many, the most frequent ones, and then the most often reported."""
        self.all_variants = variants.height
        chosen = variants.sort("frequency", "records", descending=True, nulls_last=True, maintain_order=True)
        for row in chosen.head(MOST_VARIANTS).iter_rows(named=True):
            start, stop = row["start"], row["stop"]
            is_here = row["chrom"] == self.chrom and self._shows(start - 1, stop + 1)
            if not is_here and row["mate_chrom"] == self.chrom:
                start = stop = row["mate_start"]
            shifted = self._span(start - (row["shift_left"] or 0), stop + (row["shift_right"] or 0))
            frequency = "" if row["frequency"] is None else frequency_text(row["frequency"])
            self.variants.append(Mark(row, f"{row['svtype']} {frequency}".strip(), shifted, [self._span(start, stop)]))
        _give_lanes(self.variants)

    def _shows(self, start: int, stop: int) -> bool:
        return start < self.stop and stop > self.start

    def _x(self, position: float) -> float:
        return round(100 * (position - self.start) / (self.stop - self.start), 3)

    def _span(self, start: int, stop: int) -> Span:
        left = min(max(self._x(start), 0), 100 - _THINNEST)
        return left, round(max(min(self._x(stop), 100) - left, _THINNEST), 3)


def _joined(spans: Iterable[Span]) -> list[Span]:
    """
    >>> _joined([(1, 2), (2, 3), (9, 1)])
    [(1, 4), (9, 1)]
    """
    joined: list[Span] = []
    for left, width in sorted(spans):
        if joined and left <= sum(joined[-1]):
            first, first_width = joined.pop()
            left, width = first, max(first_width, round(left + width - first, 3))
        joined.append((left, width))
    return joined


def _give_lanes(marks: list[Mark]) -> None:
    """Each goes into the first lane with room for it and its label."""
    extents = [_place_label(mark) for mark in marks]
    ends: list[float] = []
    for (left, right), mark in sorted(zip(extents, marks, strict=True), key=lambda it: it[0]):
        mark.lane = next((lane for lane, end in enumerate(ends) if end + _GAP <= left), len(ends))
        ends[mark.lane : mark.lane + 1] = [right]
    marks.sort(key=lambda mark: mark.outline)  # the order in which the keyboard reaches them


def _place_label(mark: Mark) -> tuple[float, float]:
    """On its right, or else on its left, or else on it. This returns the extent of both."""
    left, right = mark.outline[0], sum(mark.outline)
    room = _LETTER * len(mark.label) + _THINNEST
    if right + room <= 100:
        mark.label_at = round(right + _THINNEST, 3)
        return left, right + room
    if left - room >= 0:
        mark.label_at, mark.label_side = round(left - _THINNEST, 3), "end"
        return left - room, right
    mark.label_at, mark.label_side, mark.is_labelled_inside = 50, "middle", True
    return left, right
