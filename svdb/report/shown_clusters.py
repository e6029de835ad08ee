"""The drawing of `show --plot`."""

import logging
from collections.abc import Sequence

import polars as pl

from svdb.errors import UsageError
from svdb.execution.spool import conform
from svdb.formats.writers.targets import Target, open_sink
from svdb.records.schema import VARIANTS
from svdb.report import cluster_plots
from svdb.report.style import plot_style, saved
from svdb.results import Cluster
from svdb.store.schema import PREFIX

log = logging.getLogger("svdb")

_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf"}
_MOST = 12


def write_plot(target: Target, clusters: Sequence[Cluster]) -> None:
    """Each cluster's alleles as bars, on the repeat within which they slide."""
    if (form := _FORMATS.get(target.path.suffix.lower())) is None:
        raise UsageError(f"{target.path}: the name gives no format for a plot. End it in {', '.join(_FORMATS)}.")
    if not clusters:
        log.warning("There is no cluster to draw, so %s is not written.", target.path)
        return
    if len(clusters) > _MOST:
        log.warning("The plot has the %d clusters with the most records, of %s.", _MOST, f"{len(clusters):,}")
        clusters = sorted(sorted(clusters, key=lambda it: -it.size)[:_MOST], key=lambda it: it.cluster_id)
    with plot_style(), open_sink(target) as out:
        out.write(saved(cluster_plots.examples(pl.concat(map(_alleles, clusters))), form))


def on_one_axis(clusters: Sequence[Cluster]) -> bytes:
    """As SVG, to compare them. Those on different contigs are drawn one below the other."""
    alleles = [_alleles(cluster) for cluster in clusters]
    if len(clusters) > 1 and len({it.chrom for it in clusters}) == 1:
        about = {
            "cluster_id": pl.lit(0),
            "accession": pl.lit(" and ".join(it.accession for it in clusters)),
            "size": pl.lit(sum(it.size for it in clusters)),
            "label": pl.format("{} {}", pl.col("accession").str.replace(f"^{PREFIX}0*", PREFIX), "label"),
        }
        alleles = [rows.with_columns(**about) for rows in alleles]
    with plot_style():
        return saved(cluster_plots.examples(pl.concat(alleles)), "svg")


def _alleles(cluster: Cluster) -> pl.DataFrame:
    """The rows that report/examples.sql would give."""
    members = conform(
        pl.DataFrame(cluster.members, infer_schema_length=None), {**VARIANTS, "is_representative": pl.Boolean}
    )
    spelled = (pl.col("mate_chrom") == pl.col("chrom")) & (cluster.svtype != "BND")
    about = {name: pl.lit(getattr(cluster, name)) for name in ("cluster_id", "accession", "size", "support", "svtype")}
    return (
        members.with_columns(
            stop=pl.when(spelled).then("mate_start").otherwise("stop"),
            length=pl.when(pl.col("svtype") == "INS").then("length"),
        )
        .group_by("chrom", "start", "stop", "length")
        .agg(
            pl.col("leftmost_start").min(),
            pl.col("rightmost_start").max(),
            pl.col("is_representative").any(),
            records=pl.len(),
            label=pl.concat_str("study", "id", separator=": ", ignore_nulls=True).min(),
        )
        .sort("start", "stop", "label")
        .with_columns(**about)
    )
