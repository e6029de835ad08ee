"""The opening of the report: what the database holds."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import polars as pl

from svdb.messages import counted, listed
from svdb.options import TYPES
from svdb.report import selection
from svdb.report.changes import changes
from svdb.report.panels import Bar, Chart, Panel
from svdb.report.queries import Queries
from svdb.report.spectrum import spectrum
from svdb.store.catalog import Catalog
from svdb.wording import TYPE_WORDS

LENGTH_EDGES = (50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000, 500_000, 1_000_000)
_LENGTHS = (
    f"under {LENGTH_EDGES[0]}",
    *(f"{low:,} to {high - 1:,}" for low, high in pairwise(LENGTH_EDGES)),
    f"{LENGTH_EDGES[-1]:,} or more",
)
_MOST_SAMPLE_BARS, _MOST_SAMPLES, _MOST_REASONS = 24, 2_000, 12


def overview(catalog: Catalog, query: Queries, *, has_history: bool) -> Iterator[Panel]:
    """The panels. They count the stored clusters or, if there are none, the records.

    A temporary database has no history, so its report tells of no changes.
    """
    clustering = catalog.last_clustering()
    clusters = json.loads(clustering["counts"])["clusters"] if clustering else 0
    noun, names = ("cluster", catalog.clustered) if clusters else ("record", list(catalog.callsets))
    lengths, samples = query("report/lengths", edges=list(LENGTH_EDGES)), query("report/samples", callsets=names)
    figures = {"clusters": clusters} if clusters else {}
    figures |= {
        "stored records": sum(it.records for it in catalog.callsets.values()),
        "call sets": len(catalog.callsets),
        "named samples": catalog.samples(catalog.callsets)["sample"].n_unique(),
        "rejected records": sum(it.rejected for it in catalog.callsets.values()),
    }
    charts = charts_of_variants(lengths, noun) if lengths.height else []
    yield Panel("What the database holds", [it for it in _scope(catalog, clusters) if it], charts, figures)
    if clusters:
        yield spectrum(query, clusters)
    if samples.height:
        yield _samples(samples, noun)
    if clustering and has_history:
        yield changes(clustering)
    yield _rejections(query("report/rejections"))


def _scope(catalog: Catalog, clusters: int) -> Iterator[str]:
    """What is counted, and what was left out before."""
    if clustering := catalog.last_clustering():
        parameters, records = json.loads(clustering["parameters"]), json.loads(clustering["counts"])["records"]
        yield (
            "A record is one source's report of a variant, and a cluster is the records that are one variant. "
            f"svdb {clustering['command']} made {counted(clusters, 'cluster')} of {counted(records, 'record')}, "
            f"by the criterion {parameters['criterion']}. {selection.of_run(parameters)}"
        )
        if others := catalog.callsets.keys() - set(catalog.clustered):
            yield f"Stored, but in no cluster: {listed(others)}."
    if not clusters:
        yield (
            "No clusters are stored, so the charts count records, and a variant that several sources report counts "
            "several times. Two mates, or the junctions of an inversion, count once. "
            "svdb dedup makes clusters, and gives them frequencies."
        )
    yield selection.of_callsets(catalog.callsets.values())


def charts_of_variants(counts: pl.DataFrame, noun: str) -> list[Chart]:
    """By type and by length. `counts` has a `count` for each `svtype` and `bin` of LENGTH_EDGES."""
    return [_types(counts, noun), _lengths(counts, noun)]


def _by_type(counts: pl.DataFrame) -> dict[str, int]:
    sums = dict(counts.group_by("svtype").agg(pl.col("count").sum()).iter_rows())
    return {svtype: sums[svtype] for svtype in TYPES if svtype in sums}


def _types(counts: pl.DataFrame, noun: str) -> Chart:
    sums = _by_type(counts)
    bars = [Bar(f"{TYPE_WORDS[svtype]}s ({svtype})", {svtype: count}) for svtype, count in sums.items()]
    note = "These colours stand for the types in the other charts too."
    if "BND" in sums:
        note += " BND counts junctions, also those that spell a deletion or a duplication."
    if noun == "cluster":
        note += " A cluster has the type and length of the record that represents it."
    return Chart(bars, f"{noun.capitalize()}s by type", note)


def _lengths(counts: pl.DataFrame, noun: str) -> Chart:
    present = counts["bin"].drop_nulls().to_list()
    numbers = range(min(present), max(present) + 1) if present else ()
    bars = [Bar(_LENGTHS[number], _by_type(counts.filter(bin=number))) for number in numbers]
    if unknown := _by_type(counts.filter(pl.col("bin").is_null())):
        bars.append(Bar("none, or unknown", unknown))
    return Chart(bars, f"{noun.capitalize()}s by length in bases")


def _samples(counts: pl.DataFrame, noun: str) -> Panel:
    """Every sample if they are few. Otherwise the two ends, where a failed sample would be."""
    text = f"The {noun}s that each sample carries, in any call set. A call with an unknown genotype does not count."
    if uncalled := counts.filter("never_called")["sample"].to_list():
        text += f" Left out, as all their genotypes are unknown ({len(uncalled):,}): {listed(uncalled, 5)}."
    carried: dict[str, dict[str, int]] = defaultdict(dict)
    for sample, svtype, count, _ in counts.filter(never_called=False).iter_rows():
        carried[sample] |= {svtype: count} if svtype else {}
    bars = [Bar(sample, {it: parts[it] for it in TYPES if it in parts}) for sample, parts in carried.items()]
    bars.sort(key=lambda bar: -bar.total)
    if len(bars) <= _MOST_SAMPLE_BARS:
        return Panel("Calls by sample", [text], [Chart(bars)] if bars else [])
    figures = {
        "samples": len(bars),
        f"{noun}s in the sample with fewest": bars[-1].total,
        "in the median sample": f"{median(bar.total for bar in bars):,.1f}".removesuffix(".0"),
        "in the sample with most": bars[0].total,
    }
    half = _MOST_SAMPLE_BARS // 2
    charts = [
        Chart(bars[:half], f"The {half} samples with most"),
        Chart(bars[-half:], f"The {half} samples with fewest", scale=bars[0].total),
    ]
    title = f"All {len(bars):,} samples"
    if len(bars) > _MOST_SAMPLES:
        title = f"The {_MOST_SAMPLES // 2:,} samples at each end, without the {len(bars) - _MOST_SAMPLES:,} between"
        bars = bars[: _MOST_SAMPLES // 2] + bars[-_MOST_SAMPLES // 2 :]
    return Panel("Calls by sample", [text], charts, figures, {title: bars})


def _rejections(reasons: pl.DataFrame) -> Panel:
    if not reasons.height:
        return Panel("Rejected records", ["No record was rejected."])
    bars = [
        Bar(
            reason,
            {"plain": records},
            f"In {callsets:,} call sets; most in {callset}" if callsets > 1 else f"In {callset}",
        )
        for reason, records, callsets, callset in reasons.head(_MOST_REASONS).iter_rows()
    ]
    if (others := reasons[_MOST_REASONS:]).height:
        bars.append(Bar(counted(others.height, "other reason"), {"plain": int(others["records"].sum())}))
    text = "These could not be used, and are in no chart above. A database keeps each, with its line."
    return Panel("Rejected records", [text], [Chart(bars)])
