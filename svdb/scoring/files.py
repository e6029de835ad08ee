"""The folder that compare writes: the records by their outcome, and the summaries."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from svdb.formats.writers.extras import Extra
from svdb.formats.writers.targets import Target
from svdb.records.schema import VARIANTS
from svdb.results import CompareResult, Comparison
from svdb.scoring import metrics
from svdb.scoring.outcomes import UNMATCHED, Scored
from svdb.store.output import write_records
from svdb.store.workspace import Workspace

_MATCH = {
    "match_id": Extra(pl.Int64, "1", "Number that a matched call shares with its truth record"),
    "k_min": Extra(pl.Int64, "1", "Correction that the match needs; under other criteria, how far apart the two are"),
}
_FILES = {"tp-base": "tp", "tp-comp": "tp_calls", "fp": "fp", "fn": "fn", "sp": "sp", "sn": "sn"}


class OutcomeFiles:
    """Collects each call set's records by their outcome."""

    def __init__(self, space: Workspace, folder: Path, truth: str, callsets: Sequence[str]) -> None:
        self._space, self._folder, self._truth = space, folder, truth
        schema, count = (
            {**VARIANTS, **{name: extra.type for name, extra in _MATCH.items()}},
            len(_FILES) * len(callsets),
        )
        self._spools = {(name, file): space.scratch_spool(schema, share=count) for name in callsets for file in _FILES}
        self._matches = Counter[str]()

    def add(self, callset: str, scored: Scored) -> None:
        """Take in the records of some contigs."""
        for file, records in _by_outcome(scored, self._matches[callset]):
            self._spools[callset, file].add(records)
        self._matches[callset] += len(np.unique(scored.match[scored.match != UNMATCHED]))

    def write(self, result: CompareResult, same_genotypes: Mapping[str, tuple[int, int]]) -> None:
        """Write the VCFs and the summaries."""
        staging, jobs = self._space.staging, []
        for it, own in zip(result.results, _folders(self._folder, [it.callset for it in result.results]), strict=True):
            staging.folder(own)
            _write_json(staging.target(own / "summary.json"), _summary(it, *same_genotypes[it.callset]))
            jobs += [(it.callset, file, staging.target(own / f"{file}.vcf.gz")) for file in _FILES]
        list(self._space.runtime.map(lambda job: self._write_vcf(*job), jobs))
        if len(result.results) > 1:
            _write_json(staging.target(self._folder / "summary.json"), asdict(result))
        _write_json(staging.target(self._folder / "svdb_mqc.json"), _multiqc(result))

    def _write_vcf(self, callset: str, file: str, target: Target) -> None:
        source = self._truth if file in ("tp-base", "fn", "sn") else callset
        batches = (part.read() for part in self._spools[callset, file].parts)
        write_records(self._space, [source], batches, target, "vcf", _MATCH if file.startswith("tp") else {})


def _by_outcome(scored: Scored, earlier: int) -> Iterator[tuple[str, pl.DataFrame]]:
    outcomes = metrics.basic_counts(scored)
    number = np.searchsorted(np.unique(scored.match[scored.match != UNMATCHED]), scored.match) + earlier + 1
    records = scored.records.with_columns(match_id=number, k_min=pl.Series(scored.k_min).replace(UNMATCHED, None))
    return ((file, records.filter(outcomes[count])) for file, count in _FILES.items())


def _folders(folder: Path, names: Sequence[str]) -> list[Path]:
    """Where each call set's files go: a folder of its own, if there are several."""
    plain = [re.sub(r"^\.|[^\w.+-]", "_", name) for name in names]
    if len(set(plain)) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return [folder / name for name in plain] if len(names) > 1 else [folder]


def _summary(it: Comparison, same_genotype: int, same_in_truth: int) -> dict[str, object]:
    """svdb's keys, and Truvari's with Truvari's meaning: they count records, as in the files."""
    return {
        "TP-base": it.tp,
        "TP-comp": it.tp_calls,
        "FP": it.fp,
        "FN": it.fn,
        "base cnt": it.tp + it.fn + it.sn,
        "comp cnt": it.tp_calls + it.fp + it.sp,
        "TP-comp_TP-gt": same_genotype,
        "TP-base_TP-gt": same_in_truth,
        "TP-comp_FP-gt": it.tp_calls - same_genotype,
        "TP-base_FP-gt": it.tp - same_in_truth,
        "gt_concordance": same_genotype / it.tp_calls if it.tp_calls else 0,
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
