"""From scored records to counts by type and length, and from those to scores."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from svdb.matching.length_classes import CLASSES, length_class
from svdb.matching.pairs import PairFinder
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints, group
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
    by_record = {
        **basic_counts(scored),
        "exclusive": exclusive,
        "mix": _fit_a_mix(scored, finder, mixes),
        **_differences(scored, *sides),
    }
    table = scored.records.select("svtype", length_class(pl.col("length")))
    table = table.with_columns(pl.DataFrame(by_record).cast(pl.Float64))
    by_class = table.filter(scored.counted).group_by(_CLASS).sum()
    by_type = by_class.group_by("svtype").sum().with_columns(length_class=pl.lit(_ALL, pl.Int64))
    bases = pl.DataFrame(
        list(_base_counts(scored, finder, table["length_class"].to_numpy())),
        schema={"svtype": pl.String, "length_class": pl.Int64, **dict.fromkeys(_BASES, pl.Float64)},
    )
    return pl.concat([by_class, by_type]).join(bases, on=_CLASS, how="left").fill_null(0)


def _differences(scored: Scored, of_truth: Columns, of_calls: Columns) -> dict[str, NDArray[np.float64]]:
    """How each call differs from the truth record that it is matched with. Other records have 0."""
    records = scored.records
    call = np.flatnonzero(scored.matched & scored.is_call & (scored.partner != UNMATCHED))
    truth = scored.partner[call]
    centre = (records["start"] + records["stop"]).to_numpy() / 2
    length = records["length"].fill_null(0).to_numpy()
    columns = {name: np.zeros(records.height) for name in ("centre", "change")}
    columns["centre"][call] = np.abs(centre[call] - centre[truth])
    columns["change"][call] = np.abs(length[call] - length[truth])
    return columns | _genotype_counts(scored, of_truth, of_calls)


def _genotype_counts(scored: Scored, of_truth: Columns, of_calls: Columns) -> dict[str, NDArray[np.float64]]:
    """Each matched record is compared with its partner or, if matched by haplotype, with the other set's first."""
    is_call, rows = scored.is_call, np.arange(scored.records.height)
    calls = np.flatnonzero((scored.match != UNMATCHED) & is_call)[::-1]
    first_call = np.full(len(rows), UNMATCHED)
    first_call[scored.match[calls]] = calls
    by_haplotype = np.where(is_call, scored.match, first_call[scored.match])
    partner = np.where(scored.partner != UNMATCHED, scored.partner, by_haplotype)

    own = np.flatnonzero(scored.matched)
    truth, call = np.where(is_call[own], partner[own], own), np.where(is_call[own], own, partner[own])
    pair, example = group(truth, call)
    found = concordance(scored.records[truth[example]], scored.records[call[example]], of_truth, of_calls)
    compared, concordant, first_agrees = np.zeros((3, len(rows)))
    compared[own], concordant[own], first_agrees[own] = (values[pair] for values in found)
    return {
        "genotypes": compared * is_call,
        "concordant": concordant * is_call,
        "same_genotype": first_agrees * is_call,
        "same_genotype_in_truth": first_agrees * ~is_call,
    }


def _base_counts(scored: Scored, finder: PairFinder, classes: Ints) -> Iterator[dict[str, object]]:
    """Deleted bases: those of each class, and how many of them the other set deletes too, at any length."""
    records = scored.records
    contig = contig_numbers(records["chrom"], finder.contigs)
    start = loci(contig, records["start"].to_numpy())
    stop = loci(contig, records["stop"].to_numpy())
    is_deletion = (records["svtype"] == "DEL").to_numpy()

    def deleted_by(chosen: Bools) -> tuple[Ints, Ints]:
        return intervals.union(start[is_deletion & chosen], stop[is_deletion & chosen])

    all_called, all_true = deleted_by(scored.is_call), deleted_by(~scored.is_call)
    for number in (_ALL, *np.unique(classes[is_deletion]).tolist()):
        in_class = ((classes == number) | (number == _ALL)) & scored.counted
        called, true = deleted_by(in_class & scored.is_call), deleted_by(in_class & ~scored.is_call)
        yield {
            "svtype": "DEL",
            "length_class": number,
            "called_bases": intervals.size(called),
            "right_bases": intervals.shared_bases(called, all_true),
            "true_bases": intervals.size(true),
            "found_bases": intervals.shared_bases(true, all_called),
        }


def _fit_a_mix(scored: Scored, finder: PairFinder, mixes: pl.DataFrame) -> Bools:
    """False deletions and insertions near a true MIX event whose net change in length is like theirs."""
    fits = np.zeros(scored.records.height, bool)
    rows = np.flatnonzero(scored.false & scored.is_call & scored.records["svtype"].is_in(["DEL", "INS"]).to_numpy())
    if not len(rows) or not is_filled(mixes, "seq"):
        return fits
    as_indels = _as_indels(mixes)
    both = pl.concat([scored.records.select(as_indels.columns)[rows], as_indels])
    centre, change = finder.criterion.distance_limits
    by_distance = replace(finder, matching=Matching(criterion="distance", max_distance=centre, max_length_diff=change))
    nodes, near, _ = by_distance.across(both, np.zeros(both.height, np.int64), np.arange(both.height) < len(rows))
    fits[rows] = np.isin(nodes.of_record[: len(rows)], near)
    return fits


def _as_indels(mixes: pl.DataFrame) -> pl.DataFrame:
    """Each MIX event as the deletion or the insertion of its net change in length, about the same centre.

    >>> _as_indels(pl.DataFrame({"chrom": "1", "start": 100, "stop": 110, "seq": ["AAAA", "A" * 30]})).rows()
    [('1', 102, 108, 'DEL', 6), ('1', 105, 105, 'INS', 20)]
    """
    start, stop = pl.col("start"), pl.col("stop")
    net_loss = stop - start - pl.col("seq").str.len_bytes().cast(pl.Int64)
    deleted = net_loss.clip(lower_bound=0)
    new_start = (start + stop - deleted) // 2
    return mixes.filter(net_loss != 0).select(
        "chrom",
        start=new_start,
        stop=new_start + deleted,
        svtype=pl.when(net_loss > 0).then(pl.lit("DEL")).otherwise(pl.lit("INS")),
        length=net_loss.abs(),
    )


def same_genotypes(parts: Sequence[pl.DataFrame]) -> tuple[int, int]:
    """The matched calls, and truth records, whose genotypes agree as Truvari has it, from a call set's counts."""
    calls, truth = (
        sum(int(part.filter(length_class=_ALL)[name].sum()) for part in parts)
        for name in ("same_genotype", "same_genotype_in_truth")
    )
    return calls, truth


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def accuracy(sums: Mapping[str, float]) -> dict[str, float | None]:
    """Precision, recall and F1, in which duplicates count once. F1 is 0 if there are errors and no true positive.

    >>> accuracy({"tp": 3, "tp_calls": 3, "fpc": 0, "fnc": 9})
    {'precision': 1.0, 'recall': 0.25, 'f1': 0.4}
    >>> accuracy({"tp": 0, "tp_calls": 0, "fpc": 0, "fnc": 9})
    {'precision': None, 'recall': 0.0, 'f1': 0.0}
    """
    precision = _ratio(sums["tp_calls"], sums["tp_calls"] + sums["fpc"])
    recall = _ratio(sums["tp"], sums["tp"] + sums["fnc"])
    if precision == 0 or recall == 0:
        f1 = 0.0
    elif precision is None or recall is None:
        f1 = None
    else:
        f1 = 2 * precision * recall / (precision + recall)
    return {"precision": precision, "recall": recall, "f1": f1}


def _scores(sums: Mapping[str, float]) -> dict[str, Any]:
    paired = sums["tp_calls"] - sums["tp_calls_by_haplotype"]
    counters = [it.name for it in fields(Scores) if it.type is int and it.name != "genotypes_compared"]
    return {
        **{name: int(sums[name]) for name in counters},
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
