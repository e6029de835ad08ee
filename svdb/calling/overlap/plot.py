"""agglodel's plot of a region: each stretched pair as the triangle of the deletions that it allows."""

import logging
import re
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from svdb.calling.overlap.method import PairClusters
from svdb.calling.overlap.volumes import COUNT, DEVIATION, LEFT, MEAN, RIGHT
from svdb.calling.reads.scan import Evidence
from svdb.model import intervals
from svdb.model.arrays import Floats, Ints
from svdb.model.genome import places
from svdb.report.style import COLOURS, plot_style, saved, short
from svdb.store.staging import Staging

log = logging.getLogger("svdb")

MOST_PLOTS = 50
_PIXELS = 400
_YELLOW = "#e6c000"


def write_plots(
    staging: Staging, folder: Path, evidence: Evidence, clustering: PairClusters, records: pl.DataFrame
) -> int:
    """Plot the regions where the method overlap has calls, those with the most first. Returns their number."""
    calls = records.filter(pl.col("methods").list.contains("overlap"))
    start = calls["locus"].to_numpy()
    stop = start + calls["length"].to_numpy()
    region = np.searchsorted(intervals.union(start, stop)[0], start, "right") - 1
    chosen = np.argsort(-np.bincount(region), kind="stable")
    if len(chosen) > MOST_PLOTS:
        log.warning("%s of %s regions are plotted. Choose others with --regions.", MOST_PLOTS, f"{len(chosen):,}")
    pairs, reach = clustering.pairs, evidence.libraries.reach
    for number in chosen[:MOST_PLOTS]:
        own = region == number
        # The pairs that lie in the picture.
        near = [
            (ends >= points.min() - reach) & (ends <= points.max() + reach)
            for ends, points in ((pairs.x, start[own]), (pairs.y, stop[own]))
        ]
        some = calls.filter(own)
        name = re.sub(r"[^\w.-]", "_", f"{some['chrom'][0]}_{some['start'][0]}-{some['stop'].to_numpy().max()}")
        with plot_style():
            figure = _figure(evidence, clustering, np.flatnonzero(near[0] & near[1]), some)
            for form in ("svg", "png"):
                staging.stage(folder / f"{name}.{form}").write_bytes(saved(figure, form))
    return min(len(chosen), MOST_PLOTS)


def _figure(evidence: Evidence, clustering: PairClusters, rows: Ints, calls: pl.DataFrame) -> Figure:
    pairs, label = clustering.pairs[rows], clustering.label[rows]
    left, right = places(pairs.x)[1], places(pairs.y)[1]
    start, stop = calls["start"].to_numpy(), calls["stop"].to_numpy()
    margin = 50 + 3 * pairs.deviation.max(initial=0)
    limits = [left.min(initial=start.min()) - margin, start.max() + 3 * margin]
    limits += [stop.min() - 3 * margin, right.max(initial=stop.max()) + margin]

    figure = Figure(figsize=(7.5, 6.5))
    axes = figure.subplots()
    axes.set(xlim=limits[:2], ylim=limits[2:], xlabel="start of the deletion", ylabel="stop of the deletion")
    axes.set_title(f"{short(calls['chrom'][0])}:{start.min():,}-{stop.max():,}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5)
    _shade(axes, limits, np.column_stack([left, right, pairs.excess, pairs.deviation]))
    large = clustering.clusters[label, COUNT] >= evidence.options.min_reads
    for x, y, sample, solid in zip(left, right, pairs.sample, large, strict=True):
        colour = COLOURS[sample % len(COLOURS)]
        axes.add_patch(
            Polygon([(x, x), (x, y), (y, y)], fill=False, edgecolor=colour, ls="-" if solid else ":", lw=0.7)
        )
    for cluster in clustering.clusters[np.unique(label[large])]:
        _trapezoid(axes, cluster)
    axes.scatter(start, stop, marker="x", color="black", zorder=5)

    samples = np.unique(pairs.sample)[: len(COLOURS)]
    keys: list[Line2D | Patch] = [
        Line2D(
            [],
            [],
            color=COLOURS[n % len(COLOURS)],
            label=f"{short(evidence.samples[n], 20)}: {(pairs.sample == n).sum()} pairs",
        )
        for n in samples
    ]
    keys += [Line2D([], [], color="grey", linestyle=":", label="pair in no cluster")] * (not large.all())
    keys += [Patch(facecolor=_YELLOW, alpha=0.6, label="cluster, with its size")]
    keys += [Line2D([], [], color="black", marker="x", linestyle="", label="call")]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure


def _shade(axes: Axes, limits: list[float], pairs: Floats) -> None:
    """The third dimension: how likely the pairs make each deletion."""
    x, y = np.meshgrid(np.linspace(limits[0], limits[1], _PIXELS), np.linspace(limits[2], limits[3], _PIXELS))
    height = np.zeros_like(x)
    for left, right, mean, deviation in pairs[:: 1 + len(pairs) // 300]:
        height += np.exp(-(((y - x - mean) / deviation) ** 2) / 2) * ((x >= left) & (y <= right) & (y > x))
    extent = (limits[0], limits[1], limits[2], limits[3])
    axes.imshow(
        height, cmap="Greys", vmin=0, vmax=1.8 * max(1, height.max()), origin="lower", extent=extent, aspect="auto"
    )


def _trapezoid(axes: Axes, cluster: Floats) -> None:
    """The deletions that a cluster allows, with a length within 3 standard deviations of its mean."""
    left, right = cluster[LEFT], cluster[RIGHT]
    shortest, longest = np.clip(cluster[MEAN] + np.array([-3, 3]) * cluster[DEVIATION], 0, right - left)
    corners = [(left, left + shortest), (left, left + longest), (right - longest, right), (right - shortest, right)]
    axes.add_patch(Polygon(corners, facecolor=_YELLOW, edgecolor="black", linewidth=0.6, alpha=0.6, zorder=3))
    place = np.mean([corners[0], corners[3]], axis=0)
    axes.annotate(f"{cluster[COUNT]:.0f}", tuple(place), (5, -11), textcoords="offset points", weight="bold", zorder=6)
