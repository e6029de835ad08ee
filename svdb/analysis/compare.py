"""compare and tune-k: call sets against a truth set, with duplicates on either side taken into account."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import polars as pl

from svdb.analysis import metrics
from svdb.analysis.export import write_records
from svdb.analysis.scoring import Scored, score
from svdb.analysis.selection import Selector
from svdb.analysis.study import Study
from svdb.analysis.tolerance import raised
from svdb.errors import UsageError
from svdb.formats.extras import Extra
from svdb.formats.records import VARIANTS, in_data_order, without_mates
from svdb.formats.writing import Target
from svdb.limits import MAX_K
from svdb.model.arrays import Bools
from svdb.options import Settings
from svdb.partition import Partition
from svdb.results import CompareResult, Comparison, CurvePoint, TuneResult, Tuning
from svdb.store.workspace import Workspace

_MATCH = {
    "match_id": Extra(pl.Int64, "1", "Number that a matched call shares with its truth record"),
    "k_min": Extra(pl.Int64, "1", "Correction that the match needs; under other criteria, the breakpoints' distance"),
}
_FILES = {"tp-base": "tp", "tp-comp": "tp_calls", "fp": "fp", "fn": "fn", "sp": "sp", "sn": "sn"}
_K_STEP = 10
_SHARE_OF_LIMIT = 0.95


class _Contest:
    """A truth set and the call sets to compare with it."""

    def __init__(self, space: Workspace, settings: Settings, truth_k: int) -> None:
        if len(settings.inputs) < 2:
            raise UsageError("Give a truth set, and at least one call set.")
        self.study = Study(space, settings, truth_k)
        self.truth, self.callsets = self.study.given[0], list(dict.fromkeys(self.study.given[1:]))

    def records(self, partition: Partition) -> dict[str, pl.DataFrame]:
        """The whole selected records of each set."""
        selector, catalog = self.study.selector, self.study.space.catalog
        return {
            name: in_data_order(
                without_mates(selector.read(partition, parts=catalog.table("variants", [name]))), partition.contigs
            )
            for name in self.study.names
        }

    def score(self, truth: pl.DataFrame, calls: pl.DataFrame, k: int) -> Scored | None:
        """Match the records of two sets, if there are any."""
        if not truth.height + calls.height:
            return None
        records = pl.concat([side for side in (truth, calls) if side.height], how="diagonal")
        is_call = np.arange(records.height) >= truth.height
        finder = self.study.finder
        return score(
            finder, records, raised(np.where(is_call, k, self.study.first_k), records, finder.matching), is_call
        )


def compare(space: Workspace, settings: Settings, truth_k: int, folder: Path | None) -> CompareResult:
    """Score each call set. `folder` gets the records by their outcome, and the summaries."""
    if folder is not None:
        space.staging.folder(folder)
    contest = _Contest(space, settings, truth_k)
    study, catalog = contest.study, space.catalog
    mixes = Selector(space, [contest.truth], replace(study.selection, types=["MIX"]))

    def task(partition: Partition) -> dict[str, tuple[Scored, pl.DataFrame]]:
        sets = contest.records(partition)
        truth = sets[contest.truth]
        scored = {
            name: it for name in contest.callsets if (it := contest.score(truth, sets[name], study.finder.k[name]))
        }
        finders = np.sum([~it.false[: truth.height] for it in scored.values()], axis=0)
        results = {}
        for name, it in scored.items():
            exclusive: Bools = it.matched & ~it.is_call
            exclusive[: truth.height] &= finders == 1
            samples = [catalog.callsets[side].samples for side in (contest.truth, name)]
            results[name] = it, metrics.counts(it, study.finder, exclusive, mixes.read(partition, ()), samples)
        return results

    counts: dict[str, list[pl.DataFrame]] = {name: [] for name in contest.callsets}
    schema = {**VARIANTS, **{name: extra.type for name, extra in _MATCH.items()}}
    spools = {(name, file): space.scratch_spool(schema, share=6 * len(counts)) for name in counts for file in _FILES}
    matches = Counter[str]()
    for results in study.over_contigs("Comparing", task):
        for name, (scored, sums) in results.items():
            counts[name].append(sums)
            for file, records in _by_outcome(scored, matches[name]) if folder else ():
                spools[name, file].add(records)
            matches[name] += int(scored.matched.sum()) // 2

    result = CompareResult(
        truth=contest.truth,
        truth_k=study.first_k,
        criterion=settings.matching.criterion,
        reference=catalog.reference,
        results=tuple(metrics.comparison(name, study.finder.k[name], parts) for name, parts in counts.items()),
    )
    if folder is not None:
        jobs = []
        for it, own in zip(result.results, _folders(folder, contest.callsets), strict=True):
            space.staging.folder(own)
            _write_json(space.staging.target(own / "summary.json"), _summary(it))
            jobs += [(it.callset, file, space.staging.target(own / f"{file}.vcf.gz")) for file in _FILES]

        def write(job: tuple[str, str, Target]) -> None:
            callset, file, target = job
            source = contest.truth if file in ("tp-base", "fn", "sn") else callset
            batches = (part.read() for part in spools[callset, file].parts)
            write_records(space, [source], batches, target, "vcf", _MATCH if file.startswith("tp") else {})

        list(space.runtime.map(write, jobs))
        if len(result.results) > 1:
            _write_json(space.staging.target(folder / "summary.json"), asdict(result))
        _write_json(space.staging.target(folder / "svdb_mqc.json"), _multiqc(result))
    study.log("compare", asdict(result))
    return result


def _by_outcome(scored: Scored, earlier: int) -> Iterator[tuple[str, pl.DataFrame]]:
    outcomes = metrics.basic_counts(scored)
    number = np.cumsum(outcomes["tp"]) + earlier
    records = scored.records.with_columns(
        match_id=pl.Series(np.where(scored.is_call, number[scored.partner], number)), k_min=pl.Series(scored.k_min)
    )
    return ((file, records.filter(outcomes[count])) for file, count in _FILES.items())


def _folders(folder: Path, names: Sequence[str]) -> list[Path]:
    """Where each call set's files go: a folder of its own, if there are several."""
    plain = [re.sub(r"^\.|[^\w.+-]", "_", name) for name in names]
    if len(set(plain)) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return [folder / name for name in plain] if len(names) > 1 else [folder]


def _summary(it: Comparison) -> dict[str, object]:
    """svdb's keys, and Truvari's for the same things."""
    concordant = round((it.genotype_concordance or 0) * it.genotypes_compared)
    return {
        "TP-base": it.tp,
        "TP-comp": it.tp_calls,
        "FP": it.fp,
        "FN": it.fn,
        "base cnt": it.tp + it.fn + it.sn,
        "comp cnt": it.tp_calls + it.fp + it.sp,
        "TP-comp_TP-gt": concordant,
        "TP-comp_FP-gt": it.genotypes_compared - concordant,
        "gt_concordance": it.genotype_concordance,
        **asdict(it),
    }


def _multiqc(result: CompareResult) -> dict[str, object]:
    counts, ratios = ("tp", "fp", "fn", "sp", "sn"), ("precision", "recall", "f1")
    return {
        "id": "svdb_compare",
        "section_name": "svdb compare",
        "description": "Structural-variant calls against a truth set, with duplicates taken into account.",
        "plot_type": "table",
        "pconfig": {"id": "svdb_compare_table", "title": "svdb compare"},
        "headers": {name: {"title": name.title(), "min": 0, "max": 1, "format": "{:.3f}"} for name in ratios}
        | {name: {"title": name.upper(), "format": "{:,.0f}"} for name in counts},
        "data": {it.callset: {name: getattr(it, name) for name in (*ratios, *counts)} for it in result.results},
    }


def _write_json(target: Target, content: object) -> None:
    target.stage(target.path).write_text(json.dumps(content, indent=2) + "\n")


def tune_k(space: Workspace, settings: Settings, truth_k: int, up_to: int) -> TuneResult:
    """READDI's choice of k: the least, in steps of 10, at which F1 passes 95% of its limit."""
    if not _K_STEP <= up_to <= MAX_K:
        raise UsageError(f"--up-to is {up_to}. Give a k from {_K_STEP} to {MAX_K:,}.")
    if settings.matching.criterion != "similarity":
        raise UsageError("Only the criterion similarity has a k to tune.")
    contest = _Contest(space, settings, truth_k)
    sizes = range(0, up_to + 1, _K_STEP)
    sums = {(name, k): Counter[str]() for name in contest.callsets for k in sizes}

    def task(partition: Partition) -> dict[tuple[str, int], dict[str, int]]:
        sets = contest.records(partition)
        scored = ((key, contest.score(sets[contest.truth], sets[key[0]], key[1])) for key in sums)
        return {
            key: {name: int(flags.sum()) for name, flags in metrics.basic_counts(it).items()}
            for key, it in scored
            if it
        }

    for found in contest.study.over_contigs("Trying each k", task):
        for key, counts in found.items():
            sums[key].update(counts)
    tunings = []
    for name in contest.callsets:
        curve = tuple(CurvePoint(k=k, **metrics.accuracy(sums[name, k])) for k in sizes)
        enough = _SHARE_OF_LIMIT * (curve[-1].f1 or 0)
        tunings.append(
            Tuning(
                callset=name, k=next((point.k for point in curve if (point.f1 or 0) > enough + 1e-12), 0), curve=curve
            )
        )
    result = TuneResult(
        truth=contest.truth, truth_k=contest.study.first_k, reference=space.catalog.reference, results=tuple(tunings)
    )
    contest.study.log("tune-k", asdict(result), up_to=up_to)
    return result
