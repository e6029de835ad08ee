"""The spectrum of frequencies: a chart for each source, in which alleles and people are never mixed."""

from itertools import pairwise

import polars as pl

from svdb.messages import counted
from svdb.report.panels import Bar, Chart, Panel
from svdb.report.queries import Queries

EDGES = (0.001, 0.01, 0.05, 0.1, 0.25, 0.5)
CLASSES = (
    "0: no carrier",
    f"under {EDGES[0]:.1%}",
    *(f"{100 * low:g}% to under {high:.0%}" for low, high in pairwise(EDGES)),
    f"{EDGES[-1]:.0%} or more",
)
_MOST_CHARTS = 6


def spectrum(query: Queries, clusters: int) -> Panel:
    """For a database with that many clusters."""
    of_alleles, of_any = query("report/known").row(0)
    figures = {
        "clusters have an allele frequency": of_alleles,
        "have only a share of people who carry them": of_any - of_alleles,
        "have no known frequency": clusters - of_any,
    }
    counts = query("report/spectrum", edges=list(EDGES))
    # A spectrum says the more, the more people it is of.
    people = pl.col("total").max() / pl.when(pl.col("of_alleles").first()).then(2).otherwise(1)
    sources = counts.group_by("source", "of_alleles").agg(people=people, clusters=pl.col("clusters").sum())
    sources = sources.sort(
        "people", "clusters", "source", "of_alleles", descending=[True, True, False, True], nulls_last=True
    )
    charts = [
        _chart(counts.filter(source=source, of_alleles=kind), clusters)
        for source, kind in sources.head(_MOST_CHARTS).select("source", "of_alleles").iter_rows()
    ]
    text = (
        "Each source has its own people, and so its own chart. A cluster without a frequency is in no bar."
        if charts
        else "No source has called genotypes, named carriers or counts for these clusters."
    )
    if (counts["source"] == "single-sample files").any():
        text += " The files of one sample each are one source, in which a sample with no record counts as no carrier."
    if sources.height > _MOST_CHARTS:
        text += f" Of {sources.height:,} charts, these are the {_MOST_CHARTS} with most people."
    return Panel("Allele frequencies", [text], charts, figures)


def _chart(counts: pl.DataFrame, clusters: int) -> Chart:
    source, of_alleles = counts.select("source", "of_alleles").row(0)
    found = dict(counts.select("bin", "clusters").iter_rows())
    # The rarest classes are empty in a small source only because it cannot tell so small a frequency.
    rarest = min((number for number in found if number), default=len(CLASSES))
    bars = [
        Bar(label, {"plain": found.get(number, 0)})
        for number, label in enumerate(CLASSES)
        if number in found or number > rarest
    ]
    note = f"{sum(found.values()):,} of the {counted(clusters, 'cluster')}"
    if (total := counts.select(pl.col("total").max()).item()) is not None:
        people = "1 person" if total == 1 else f"{total:,} people"
        note += f", among up to {counted(total, 'allele') if of_alleles else people}"
    if of_alleles:
        return Chart(bars, f"{source}: allele frequency", f"{note}.")
    return Chart(bars, f"{source}: share of people", f"{note}. The source gives no allele frequency for these.")
