"""compare: call sets against a truth set, with duplicates on either side taken into account."""

import logging
from dataclasses import asdict, replace
from pathlib import Path

import polars as pl

from svdb.options import ScoringOptions, Settings
from svdb.results import CompareResult
from svdb.scoring import metrics
from svdb.scoring.benchmark import Benchmark
from svdb.scoring.files import OutcomeFiles
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def compare(space: Workspace, settings: Settings, options: ScoringOptions, folder: Path | None) -> CompareResult:
    """Score each call set. `folder` gets the records by their outcome, and the summaries."""
    if folder is not None:
        space.staging.folder(folder)
    benchmark = Benchmark(space, settings, options)
    inputs = benchmark.inputs
    files = None if folder is None else OutcomeFiles(space, folder, benchmark.truth, benchmark.callsets)
    counts: dict[str, list[pl.DataFrame]] = {name: [] for name in benchmark.callsets}
    skipped = 0
    for found in benchmark.over_genome("Comparing", benchmark.score_all):
        for name, (scored, sums) in found.items():
            counts[name].append(sums)
            skipped += scored.skipped_loci
            if files is not None:
                files.add(name, scored)
    result = CompareResult(
        truth=benchmark.truth,
        truth_k=inputs.first_k,
        criterion=settings.matching.criterion,
        reference=space.catalog.reference,
        results=tuple(metrics.comparison(name, inputs.finder.k[name], parts) for name, parts in counts.items()),
    )
    benchmark.warn_of_uncarried()
    if skipped:
        log.warning(
            "Loci with too many or too long records (%s) were not wholly compared by haplotype.", f"{skipped:,}"
        )
    result = replace(
        result, results=tuple(replace(it, uncarried=benchmark.uncarried[it.callset].total()) for it in result.results)
    )
    if files is not None:
        files.write(result, {name: metrics.same_genotypes(parts) for name, parts in counts.items()})
    more = {"match_outside": True, **asdict(settings.selection)} if options.match_outside else {}
    inputs.log("compare", asdict(result), sample=options.sample, haplotypes=options.haplotypes, **more)
    return result
