"""From scored records to counts by type and length, and from those to scores."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from svdb.matching.length_classes import CLASSES, length_class
from svdb.matching.pairs import PairFinder
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci
from svdb.options import TYPES, Matching
from svdb.records.schema import is_filled
from svdb.records.spans import as_spans, contig_numbers
from svdb.results import ClassScores, Comparison, Scores
from svdb.scoring.genotypes import Columns, concordance
from svdb.scoring.outcomes import UNMATCHED, Scored

_CLASS = ["svtype", "length_class"]
_ALL = -1  # the length class of a type as a whole
_BASES = ("called_bases", "right_bases", "true_bases", "found_bases")


def basic_counts(scored: Scored) -> dict[str, Bools]:
    """What each record adds to the counts that precision and recall need."""
    call, truth = scored.is_call, ~scored.is_call
    return {
        "tp": scored.matched & truth,
        "tp_calls": scored.matched & call,
        "tp_by_haplotype": scored.matched & truth & (scored.partner == UNMATCHED),
        "tp_calls_by_haplotype": scored.matched & call & (scored.partner == UNMATCHED),
        "fp": scored.false & call,
        "fn": scored.false & truth,
        "sp": scored.duplicate & call,
        "sn": scored.duplicate & truth,
        "fpc": scored.heads_component & call,
        "fnc": scored.heads_component & truth,
    }


def counts(
    scored: Scored, finder: PairFinder, exclusive: Bools, mixes: pl.DataFrame, sides: Sequence[Columns]
) -> pl.DataFrame:
    """Sums by type and class. `mixes` are the truth's MIX records, and `sides` the columns of both sets."""
    scored = replace(scored, records=as_spans(scored.records))
    records = scored.records
    rows = np.flatnonzero(scored.matched & scored.is_call & (scored.partner != UNMATCHED))
    twice_centre, length = (records["start"] + records["stop"]).to_numpy(), records["length"].fill_null(0).to_numpy()
    sums = {name: np.zeros(records.height) for name in ("centre", "change", "genotypes", "concordant", "same_genotype")}
    sums["centre"][rows] = np.abs(twice_centre[rows] - twice_centre[scored.partner[rows]]) / 2
    sums["change"][rows] = np.abs(length[rows] - length[scored.partner[rows]])
    agreement = concordance(records, scored.partner[rows], rows, sides)
    sums["genotypes"][rows], sums["concordant"][rows], sums["same_genotype"][rows] = agreement
    table = records.select("svtype", length_class(pl.col("length"))).with_columns(
        pl.DataFrame(
            {**basic_counts(scored), "exclusive": exclusive, "mix": _fit_a_mix(scored, finder, mixes), **sums}
        ).cast(pl.Float64)
    )
    by_class = table.filter(scored.counted).group_by(_CLASS).sum()
    by_type = by_class.group_by("svtype").sum().with_columns(length_class=pl.lit(_ALL, pl.Int64))
    bases = pl.DataFrame(
        list(_base_counts(scored, finder, table["length_class"].to_numpy())),
        schema={"svtype": pl.String, "length_class": pl.Int64, **dict.fromkeys(_BASES, pl.Float64)},
        orient="row",
    )
    return pl.concat([by_class, by_type]).join(bases, on=_CLASS, how="left").fill_null(0)


def _base_counts(scored: Scored, finder: PairFinder, classes: Ints) -> Iterator[tuple[Any, ...]]:
    """Deleted bases: those of each class, and how many of them the other set deletes too, at any length."""
    records = scored.records
    contig = contig_numbers(records["chrom"], finder.contigs)
    start, stop = (loci(contig, records[name].to_numpy()) for name in ("start", "stop"))
    deletion = (records["svtype"] == "DEL").to_numpy()
    sides = deletion & scored.is_call, deletion & ~scored.is_call
    whole = [intervals.union(start[side], stop[side]) for side in sides]
    for number in (_ALL, *np.unique(classes[deletion]).tolist()):
        chosen = ((classes == number) | (number == _ALL)) & scored.counted
        called, true = (intervals.union(start[side & chosen], stop[side & chosen]) for side in sides)
        shared = intervals.shared_bases(called, whole[1]), intervals.shared_bases(true, whole[0])
        yield "DEL", number, intervals.size(called), shared[0], intervals.size(true), shared[1]


def _fit_a_mix(scored: Scored, finder: PairFinder, mixes: pl.DataFrame) -> Bools:
    """False deletions and insertions near a true MIX event whose net change in length is like theirs."""
    fits = np.zeros(scored.records.height, bool)
    rows = np.flatnonzero(scored.false & scored.is_call & scored.records["svtype"].is_in(["DEL", "INS"]).to_numpy())
    if not len(rows) or not is_filled(mixes, "seq"):
        return fits
    start, stop = pl.col("start"), pl.col("stop")
    lost = stop - start - pl.col("seq").str.len_bytes().cast(pl.Int64)
    gone = lost.clip(lower_bound=0)
    as_indels = mixes.filter(lost != 0).select(
        "chrom",
        start=(start + stop - gone) // 2,
        stop=(start + stop - gone) // 2 + gone,
        svtype=pl.when(lost > 0).then(pl.lit("DEL")).otherwise(pl.lit("INS")),
        length=lost.abs(),
    )
    both = pl.concat([scored.records.select(as_indels.columns)[rows], as_indels])
    centre, change = finder.criterion.distance_limits
    by_distance = replace(finder, matching=Matching(criterion="distance", max_distance=centre, max_length_diff=change))
    nodes, near, _ = by_distance.across(both, np.zeros(both.height, np.int64), np.arange(both.height) < len(rows))
    fits[rows] = np.isin(nodes.of_record[: len(rows)], near)
    return fits


def same_genotypes(parts: Sequence[pl.DataFrame]) -> int:
    """The matches whose genotypes agree as Truvari has it, from a call set's counts on all contigs."""
    return sum(int(part.filter(length_class=_ALL)["same_genotype"].sum()) for part in parts)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def accuracy(sums: Mapping[str, float]) -> dict[str, float | None]:
    """Duplicate-aware precision, recall and F1. F1 is 0 if there are records but no true positive."""
    precision = _ratio(sums["tp_calls"], sums["tp_calls"] + sums["fpc"])
    recall = _ratio(sums["tp"], sums["tp"] + sums["fnc"])
    f1 = 2 * precision * recall / (precision + recall) if precision and recall else 0.0
    undefined = (precision is None or recall is None) and 0 not in (precision, recall)
    return {"precision": precision, "recall": recall, "f1": None if undefined else f1}


def _scores(sums: Mapping[str, float]) -> dict[str, Any]:
    paired = sums["tp_calls"] - sums["tp_calls_by_haplotype"]
    whole = [
        name
        for name, field in Scores.__dataclass_fields__.items()
        if field.type is int and name != "genotypes_compared"
    ]
    return {
        **{name: int(sums[name]) for name in whole},
        **accuracy(sums),
        "mean_centre_distance": _ratio(sums["centre"], paired),
        "mean_length_difference": _ratio(sums["change"], paired),
        "genotypes_compared": int(sums["genotypes"]),
        "genotype_concordance": _ratio(sums["concordant"], sums["genotypes"]),
        "base_precision": _ratio(sums["right_bases"], sums["called_bases"]),
        "base_recall": _ratio(sums["found_bases"], sums["true_bases"]),
    }


def comparison(callset: str, k: int, parts: Sequence[pl.DataFrame]) -> Comparison:
    """The scores of a call set, from its counts on all contigs."""
    rows = []
    if parts:
        rows = (
            pl.concat(parts)
            .group_by(_CLASS)
            .sum()
            .sort(pl.col("svtype").cast(pl.Enum(TYPES)), "length_class")
            .to_dicts()
        )
    total: dict[str, float] = defaultdict(float)
    by_type, by_length = [], []
    for row in rows:
        svtype, number = row.pop("svtype"), row.pop("length_class")
        if number == _ALL:
            by_type.append(ClassScores(svtype=svtype, length_class="all", **_scores(row)))
            for name, value in row.items():
                total[name] += value
        else:
            by_length.append(ClassScores(svtype=svtype, length_class=CLASSES[number], **_scores(row)))
    return Comparison(callset=callset, k=k, by_type=tuple(by_type), by_length=tuple(by_length), **_scores(total))
