"""The public form of the report. It is made from the records of a public release, and from nothing else."""

from collections.abc import Iterator

import polars as pl

from svdb.export.site_counts import HIDDEN_KEY, SiteCounts
from svdb.formats.vcf.info import PEOPLE_KEY
from svdb.records.schema import VARIANTS
from svdb.report.cluster_table import MOST_ROWS, ClusterTable
from svdb.report.overview import LENGTH_EDGES, charts_of_variants
from svdb.report.panels import Bar, Chart, Panel
from svdb.report.spectrum import CLASSES, EDGES

_PLACE = ("chrom", "start", "stop", "mate_chrom", "mate_start", "svtype", "length")
SHOWN = {
    "cluster_id": pl.Int64,
    "cluster_accession": pl.String,
    **{name: VARIANTS[name] for name in _PLACE},
    **dict.fromkeys(("AC", "AN", "N_CARRIERS", PEOPLE_KEY), pl.Int64),
    "AF": pl.Float64,
    HIDDEN_KEY: pl.Boolean,
}
"""The columns of the sites that the page needs."""

length, frequency = pl.when(pl.col("svtype") != "BND").then("length"), pl.col("AF")


def public_panels(sites: pl.DataFrame, counts: SiteCounts, min_carriers: int | None) -> Iterator[Panel]:
    """The variants by type, length and frequency, and the groups of people."""
    bins = pl.sum_horizontal(length >= edge for edge in LENGTH_EDGES).cast(pl.Int64)
    by_length = sites.group_by("svtype", bin=pl.when(length.is_not_null()).then(bins)).agg(count=pl.len())
    text = ["This page has places, accessions and counts. It names no person, file or study."]
    if min_carriers is not None and min_carriers > 1:
        text.append(f"The counts of variants that fewer than {min_carriers} people carry are hidden.")
    charts = charts_of_variants(by_length, "cluster") if sites.height else []
    yield Panel("What the release holds", text, charts, {"clusters": sites.height, "people": counts.people})
    if not counts.people:
        return

    classes = (frequency > 0).cast(pl.Int64) + pl.sum_horizontal(frequency >= edge for edge in EDGES)
    found = dict(sites.drop_nulls("AF").select(classes).to_series().value_counts().iter_rows())
    bars = [Bar(CLASSES[number], {"plain": found[number]}) for number in sorted(found)]
    hidden = int(sites[HIDDEN_KEY].sum())
    rest = {"hidden": hidden, "not known": sites["AF"].null_count() - hidden}
    bars += [Bar(label, {"plain": count}) for label, count in rest.items() if count]
    groups = [
        Chart([Bar(it.suffix, {"plain": len(it.people)}) for it in own if it.suffix], f"People by {breakdown}")
        for breakdown in dict.fromkeys(group.breakdown for group in counts.groups)
        if (own := [group for group in counts.groups if group.breakdown == breakdown])
    ]
    yield Panel("Allele frequencies", [], [Chart(bars, "Clusters by allele frequency"), *groups])


def public_table(sites: pl.DataFrame, contigs: list[str]) -> ClusterTable | None:
    """The commonest and the longest. It has no number of records, which would tell a hidden count."""
    if not sites.height:
        return None
    by_frequency = sites.sort(frequency, length, "cluster_id", descending=[True, True, False], nulls_last=True)
    half = MOST_ROWS // 2
    longest = by_frequency[half:].sort(length, "cluster_id", descending=[True, False], nulls_last=True).head(half)
    rows = pl.concat([by_frequency.head(half), longest]).select(
        "cluster_id",
        *_PLACE[:-1],
        length=length,
        accession="cluster_accession",
        allele_frequency="AF",
        ac="AC",
        an="AN",
        carrier_frequency=pl.when(pl.col(PEOPLE_KEY) > 0).then(pl.col("N_CARRIERS") / pl.col(PEOPLE_KEY)),
        carriers="N_CARRIERS",
        people=PEOPLE_KEY,
    )
    text = "The table has every cluster."
    if sites.height > rows.height:
        text = (
            f"Of {sites.height:,} clusters, the table has the {half:,} commonest and the {half:,} longest of the rest."
        )
    used = [name for name in contigs if name in set(rows["chrom"].unique())]
    data = {"columns": rows.to_dict(as_series=False), "contigs": used, "left_out": sites.height - rows.height}
    return ClusterTable(text, data)
