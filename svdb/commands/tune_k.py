"""tune-k: the k at which a call set comes near its best F1."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from svdb.errors import UsageError
from svdb.execution.partitions import Partition
from svdb.limits import MAX_K
from svdb.matching.criteria import criterion_of
from svdb.options import ScoringOptions, Settings
from svdb.results import CurvePoint, TuneResult, Tuning
from svdb.scoring import metrics
from svdb.scoring.benchmark import Benchmark, Sets
from svdb.scoring.outcomes import Scored
from svdb.store.workspace import Workspace

_K_STEP = 10
_SHARE_OF_LIMIT = 0.95


def tune_k(space: Workspace, settings: Settings, options: ScoringOptions, up_to: int) -> TuneResult:
    """READDI's choice of k: the least, in steps of 10, at which F1 passes 95% of its limit."""
    if not _K_STEP <= up_to <= MAX_K:
        raise UsageError(f"--up-to is {up_to}. Give a k from {_K_STEP} to {MAX_K:,}.")
    if not criterion_of(settings.matching).has_measures:
        raise UsageError("Only the criterion similarity has a k to tune.")
    benchmark = Benchmark(space, settings, options)
    sizes = range(0, up_to + 1, _K_STEP)
    sums = {(name, k): Counter[str]() for name in benchmark.callsets for k in sizes}

    def task(_: Partition, sets: Sets) -> tuple[dict[tuple[str, int], dict[str, int]], Iterable[Scored]]:
        counts, widest = {}, {}
        for name, k in sums:
            if scored := benchmark.score(sets, name, k):
                counts[name, k] = {key: int(flags.sum()) for key, flags in metrics.basic_counts(scored).items()}
                widest[name] = scored
        return counts, widest.values()

    for found in benchmark.over_genome("Trying each k", task, up_to):
        for key, counts in found.items():
            sums[key].update(counts)
    benchmark.warn_of_uncarried()
    tunings = []
    for name in benchmark.callsets:
        curve = tuple(CurvePoint(k=k, **metrics.accuracy(sums[name, k])) for k in sizes)
        enough = _SHARE_OF_LIMIT * (curve[-1].f1 or 0)
        tunings.append(
            Tuning(
                callset=name, k=next((point.k for point in curve if (point.f1 or 0) > enough + 1e-12), 0), curve=curve
            )
        )
    result = TuneResult(
        truth=benchmark.truth,
        truth_k=benchmark.inputs.first_k,
        reference=space.catalog.reference,
        results=tuple(tunings),
    )
    benchmark.inputs.log("tune-k", asdict(result), up_to=up_to, sample=options.sample)
    return result
