"""Why two records are similar, or are not."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.analysis.alleles import detail
from svdb.analysis.drawing import Bar, draw
from svdb.analysis.inputs import listed
from svdb.errors import InputError
from svdb.limits import MAX_K
from svdb.model.criteria import reciprocal_overlap
from svdb.model.genome import Genome, loci
from svdb.model.shifts import shift_range
from svdb.model.similarity import Pairs, Spans
from svdb.options import DEFAULT_K, K, given_k
from svdb.results import Explanation, Placed
from svdb.store import engine
from svdb.store.workspace import Workspace

_REGION = re.compile(r"(.+):([0-9][0-9,]{0,20})-([0-9][0-9,]{0,20})")


class _Side(NamedTuple):
    label: str
    placed: Placed
    detail: str | None
    origin: int  # the locus of its contig's first base

    def span(self, k: int | None = None) -> Spans:
        it = self.placed
        left = 0 if it.leftmost_start is None else it.start - it.leftmost_start
        right = 0 if it.rightmost_start is None else it.rightmost_start - it.start
        return Spans(
            *np.array([[self.origin + it.start], [it.stop - it.start], [it.k if k is None else k], [left], [right]])
        )


def explain(space: Workspace, first: str, second: str, k: K) -> Explanation:
    """Compare two records, each given as an ID, as callset:ID, or as the region of a deletion."""
    genome = None if space.reference is None else space.reference.genome
    connection = space.tables() if space.catalog.callsets else None
    found = [_find(space, connection, name) for name in (first, second)]
    sizes = given_k(k, {"A", "B", first, second, *space.catalog.callsets})
    named = k if isinstance(k, Mapping) else {}
    sides = []
    for label, (placed, details) in zip("AB", found, strict=True):
        own = next((name for name in (label, placed.name, placed.callset or "") if name in named), label)
        sides.append(_located(space, genome, label, replace(placed, k=sizes.get(own, placed.k)), details))
    a, b = sorted(sides, key=lambda side: (side.placed.start, side.placed.stop))

    same_contig = a.placed.chrom == b.placed.chrom
    overlap = (
        float(reciprocal_overlap(a.span(), b.span())[0]) if same_contig and a.placed.stop > a.placed.start else 0.0
    )
    bars = [Bar(side.label, side.placed.start, side.placed.stop) for side in (a, b)]
    k_min = min_shift = None
    if not same_contig:
        reason = "They lie on different contigs."
    elif a.placed.svtype != b.placed.svtype:
        reason = "Their types differ, and types never mix."
    elif (a.placed.start, a.placed.stop, a.detail) == (b.placed.start, b.placed.stop, b.detail):
        reason, k_min, min_shift = "They are identical: one allele.", 0, 0
    elif a.placed.svtype != "DEL":
        reason = f"They are not identical, and of the type {a.placed.svtype} only identical records cluster."
    elif (witness := Pairs(genome, a.span(), b.span()).witness()) is None:
        reason = _why_not(genome, a, b)
    else:
        starts = witness.first_start - a.origin, witness.second_start - a.origin
        moved = [
            Bar(f"{side.label}'", start, start + witness.length) for side, start in zip((a, b), starts, strict=True)
        ]
        costs = [abs(bar.start - to.start) + abs(bar.stop - to.stop) for bar, to in zip(bars, moved, strict=True)]
        k_min, min_shift = sum(costs), starts[1] - starts[0]
        reason = _why(bars, moved, costs)
        bars = [bars[0], *(bar for bar, cost in zip(moved, costs, strict=True) if cost), bars[1]]
    if k_min is None and a.placed.cluster_id is not None and a.placed.cluster_id == b.placed.cluster_id:
        reason += " The last dedup put them in one cluster, through other records or with other settings."

    def bases(start: int, stop: int) -> str:
        if space.reference is None:
            return "." * (stop - start)
        return str(space.reference.text(np.array([a.origin + start]), np.array([stop - start]))[0])

    return Explanation(
        similar=k_min is not None,
        k_min=k_min,
        min_shift=min_shift,
        overlap=overlap,
        first=sides[0].placed,
        second=sides[1].placed,
        reason=reason,
        drawing=draw(bars, bases, space.contigs.length(a.placed.chrom)) if same_contig else "",
    )


def _bases(count: int) -> str:
    return f"{count:,} base{'s' * (count != 1)}"


def _why(given: list[Bar], moved: list[Bar], costs: list[int]) -> str:
    steps = [
        f"Moving the breakpoints of {bar.label} by {_bases(cost)} gives {to.label} = {to.start}-{to.stop}."
        for bar, to, cost in zip(given, moved, costs, strict=True)
        if cost
    ]
    first, second = (to.label if cost else bar.label for bar, to, cost in zip(given, moved, costs, strict=True))
    if shift := moved[1].start - moved[0].start:
        return " ".join(
            [*steps, f"{first} slides {_bases(shift)} along a repeat onto {second}: both leave the same sequence."]
        )
    return " ".join([*steps, f"{first} and {second} are the same deletion."])


def _why_not(genome: Genome | None, a: _Side, b: _Side) -> str:
    allowed = a.placed.k + b.placed.k
    change = abs((a.placed.stop - a.placed.start) - (b.placed.stop - b.placed.start))
    distance = _bases(int(Pairs(genome, a.span(), b.span()).distance[0]))
    if change > allowed:
        reason = f"Their lengths differ by {_bases(change)}, and their k add up to only {allowed}."
    else:
        slides = "without a reference nothing slides" if genome is None else "no repeat closes the gap"
        reason = f"Their breakpoints are {distance} apart, their k add up to only {allowed}, and {slides}."
    needed = bisect_left(range(MAX_K + 1), True, key=lambda k: bool(Pairs(genome, a.span(k), b.span(k)).similar()[0]))
    return reason + (f" They would be similar with k = {needed} for both." if needed <= MAX_K else "")


def _find(space: Workspace, connection: engine.Connection | None, name: str) -> tuple[Placed, str | None]:
    unshifted = partial(Placed, name=name, leftmost_start=None, rightmost_start=None)
    if connection is not None:
        with engine.errors("the database cannot be read"):
            rows = engine.run(connection, engine.statement("find_record"), {"name": name})
        if rows.height:
            rows = rows.with_columns(detail(rows))
            if rows.n_unique(["chrom", "start", "stop", "svtype", "detail", "k"]) > 1:
                places = rows.select(
                    pl.format("{}:{} at {}:{}-{}", "callset", "id", "chrom", "start", "stop")
                ).to_series()
                raise InputError(
                    name,
                    f"names {rows.height} records ({listed(places, 4)})",
                    "Give it as callset:ID, or give its region.",
                )
            row = rows.row(0, named=True)
            return unshifted(**{key: row[key] for key in row.keys() & Placed.__dataclass_fields__}), row["detail"]
    if not (region := _REGION.fullmatch(name)):
        where = (
            "is no stored ID and no region" if connection else "is no region, and there is no --db to look an ID up in"
        )
        raise InputError(name, where, "A region is written chr1:1000-1500, 0-based and half-open.")
    chrom = space.contigs.admit([region[1]])[region[1]]
    start, stop = (int(text.replace(",", "")) for text in region.groups()[1:])
    if chrom is None:
        raise InputError(name, "the contig is not in the reference", f"It has {listed(space.contigs.names)}.")
    if not start < stop <= space.contigs.length(chrom):
        raise InputError(
            name, "is empty, or reaches past the end of the contig", "Give start-stop, 0-based and half-open."
        )
    return unshifted(
        callset=None, chrom=chrom, start=start, stop=stop, svtype="DEL", k=DEFAULT_K, cluster_id=None
    ), None


def _located(space: Workspace, genome: Genome | None, label: str, placed: Placed, details: str | None) -> _Side:
    origin = loci(np.array([space.contigs.names.index(placed.chrom)]), np.array([0]))
    if genome is not None and placed.svtype == "DEL":
        left, right = shift_range(genome, origin + placed.start, np.array([placed.stop - placed.start]))
        placed = replace(
            placed, leftmost_start=placed.start - int(left[0]), rightmost_start=placed.start + int(right[0])
        )
    return _Side(label, placed, details, int(origin[0]))
