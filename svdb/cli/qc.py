"""`svdb qc`."""

from collections.abc import Iterator, Sequence
from statistics import median

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.results import QcResult

_MOST = 20


def qc(*, db: o.Db, every: o.All = False, setup: o.Resources, as_json: o.Json = False) -> None:
    """Check a cohort: duplicates, wrong sexes and parents, outliers, Hardy-Weinberg and Mendelian errors.

    \b
    Examples:
      svdb qc --db lab.svdb
      svdb sql --db lab.svdb "from cluster_qc where hwe_p < 1e-6 or mendel_errors > 0"
    """
    with setup.open(db) as database:
        result = database.qc()
    print(wording.as_json(result) if as_json else "\n".join(_summary(result, None if every else _MOST)))


def _summary(result: QcResult, most: int | None) -> Iterator[str]:
    counts = sorted(it.variants for it in result.people)
    people = "1 person carries" if len(counts) == 1 else f"{len(counts):,} people carry"
    yield f"{people} from {counts[0]:,} to {counts[-1]:,} variants, and {median(counts):,.0f} in the median."
    yield ""
    if result.findings:
        rows = [(it.kind, ", ".join(it.people), it.detail) for it in result.findings]
        yield from _table(("finding", "who", "why"), rows, 3, most)
    else:
        yield "No duplicate, wrong sex, wrong parent or outlier was found."
    yield from (f"Not tested: {text}" for text in result.not_tested)
    yield ""
    yield f"Hardy-Weinberg: {result.hwe_failed:,} of {counted(result.hwe_tested, 'variant')} have p below 1e-6."
    if result.trios:
        trios = [(*it.values(), f"{it['errors'] / it['variants']:.1%}") for it in result.trios]
        yield from _table(("child", "father", "mother", "variants", "Mendelian errors", "share"), trios, 3, most)
    if len(result.variance_explained) > 1:
        first, second, *_ = result.variance_explained
        yield f"The first two principal components explain {first:.1%} and {second:.1%} of the variance."
    yield "The table cluster_qc has each variant's tests. svdb report draws the components and the discovery curve."


def _table(header: tuple[str, ...], rows: Sequence[Sequence[object]], labels: int, most: int | None) -> Iterator[str]:
    yield from map(str.rstrip, printing.table(header, rows[:most], labels))
    if most is not None and len(rows) > most:
        yield f"and {len(rows) - most:,} more; --all prints all."
