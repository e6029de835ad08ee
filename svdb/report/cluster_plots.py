"""Plots of the clusters."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from svdb.messages import counted
from svdb.report.style import BLUE, GREY, PALE, RED, WIDTH, short

_EDGES = (0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 5000)
_SIZE_EDGES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20, 50, 100, 1000)
MOST_STUDIES, _MOST_COMBINATIONS, _MOST_ALLELES = 12, 18, 14
_LENGTHS_FROM, _LENGTHS_WIDTH = 0.7, 0.17  # where the lengths of insertions are drawn, as shares of the width


def _histogram(
    axes: Axes, values: pl.Series, edges: Sequence[int], whole: pl.Series, marked: pl.Series, labels: Sequence[str]
) -> None:
    """Counts in uneven bins, with the marked part of each count as a bar beside it."""
    bins = np.searchsorted(edges, values.to_numpy(), side="right") - 1
    count = max(int(bins.max()) + 1, 4)
    names = [str(low) if high == low + 1 else f"{low}-{high - 1}" for low, high in pairwise(edges)] + [f"{edges[-1]}+"]
    series = [np.bincount(bins, weights.to_numpy(), count) for weights in (whole, marked) if weights.sum()]
    width = 0.8 / len(series)
    for index, heights in enumerate(series):
        axes.bar(
            np.arange(count) + (index + 0.5) * width - 0.4,
            heights,
            width,
            color=(BLUE, RED)[index],
            label=labels[index],
        )
    axes.set_xticks(range(count), names[:count])
    if edges is _EDGES:
        axes.set_xticks(range(count), names[:count], rotation=45, ha="right", rotation_mode="anchor")
    if series[0].max() > 200:
        axes.set_yscale("log")
        axes.set_ylim(bottom=0.7)
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(axis="y")


def sizes(counts: pl.DataFrame) -> Figure:
    """Clusters by their number of records."""
    figure = Figure((WIDTH, 2.9))
    axes = figure.subplots()
    _histogram(axes, counts["size"], _SIZE_EDGES, counts["clusters"], counts["chained"], ("all clusters", "chained"))
    axes.set(xlabel="records in the cluster", ylabel="clusters")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return figure


def measures(counts: pl.DataFrame, overlap: float) -> Figure:
    """Pairs by minimum shift and by k_min."""
    figure = Figure((WIDTH, 3.4))
    labels = ("all pairs", f"missed by {overlap:.0%} reciprocal overlap")
    for axes, column, name in zip(
        figure.subplots(1, 2), ("min_shift", "k_min"), ("minimum shift", "k_min"), strict=True
    ):
        _histogram(axes, counts[column], _EDGES, counts["pairs"], counts["pairs"] * counts["missed"], labels)
        axes.set(xlabel=f"{name} (bases)", ylabel="pairs")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=2)
    return figure


def upset(combinations: pl.DataFrame) -> Figure:
    """The commonest combinations of the largest studies."""
    totals: Counter[str] = Counter()
    for studies, count in combinations.iter_rows():
        totals.update(dict.fromkeys(studies, count))
    names = [name for name, _ in totals.most_common(MOST_STUDIES)]
    shown: Counter[tuple[int, ...]] = Counter()
    for studies, count in combinations.iter_rows():
        if rows := tuple(row for row, name in enumerate(names) if name in studies):
            shown[rows] += count
    columns = shown.most_common(_MOST_COMBINATIONS)

    figure = Figure((WIDTH, 2.3 + 0.26 * len(names)))
    top, dots = figure.subplots(2, sharex=True, height_ratios=[2.1, 0.26 * len(names)])
    top.bar_label(top.bar(range(len(columns)), [count for _, count in columns], 0.7, color=BLUE), fmt="{:,.0f}", size=8)
    top.set(ylabel="clusters", yticks=[])
    top.margins(y=0.12)
    for column, (rows, _) in enumerate(columns):
        dots.plot([column] * len(names), range(len(names)), "o", color=PALE)
        dots.plot([column] * len(rows), rows, "o-", color="#26313d")
    dots.set_yticks(range(len(names)), [f"{short(name)} ({totals[name]:,})" for name in names])
    dots.set(xticks=[], ylim=(len(names) - 0.5, -0.5), xlim=(-0.6, max(len(columns), 6) - 0.4))
    for axes in (top, dots):
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.tick_params(length=0)
    return figure


def examples(alleles: pl.DataFrame) -> Figure:
    """Each cluster's alleles as bars, on the stretch within which each can slide. Insertions may have a `length`."""
    if "length" not in alleles.columns:
        alleles = alleles.with_columns(length=pl.lit(None, pl.Int64))
    clusters = alleles.partition_by("cluster_id", maintain_order=True)
    heights = [min(rows.height, _MOST_ALLELES) * 0.17 + 0.3 for rows in clusters]
    figure = Figure((WIDTH, sum(heights) + 0.8 * len(clusters)), layout=ConstrainedLayoutEngine(h_pad=0.14))
    for axes, rows in zip(
        figure.subplots(len(clusters), squeeze=False, height_ratios=heights)[:, 0], clusters, strict=True
    ):
        _cluster(axes, rows)
    return figure


def _cluster(axes: Axes, rows: pl.DataFrame) -> None:
    about = rows.row(0, named=True)
    title = (
        f"{about['accession'] or 'No accession'}, {about['svtype']} on {short(about['chrom'])}: "
        f"{counted(about['size'], 'record')}, {counted(rows.height, 'allele')}"
    )
    if rows.height > _MOST_ALLELES:
        spread = np.linspace(0, rows.height - 1, _MOST_ALLELES - 1).round().astype(int).tolist()
        rows = rows.filter(pl.int_range(pl.len()).is_in(spread) | pl.col("is_representative"))
        title += f" ({rows.height} shown)"
    start, stop = rows["start"].to_numpy(), rows["stop"].to_numpy()
    left = rows["leftmost_start"].fill_null(rows["start"]).to_numpy()
    right = rows["rightmost_start"].fill_null(rows["start"]).to_numpy() + stop - start

    # Where the breakpoints' scatter is small beside the length, the middle is cut out.
    inner = int(start.max()), int(stop.min())
    scatter = max(int(right.max() - left.min()) - (inner[1] - inner[0]), 10)
    cut = max(0, inner[1] - inner[0] - scatter)
    middle = inner[0] + scatter / 2

    def x(position: float) -> float:
        return position - cut if position > middle else position

    inserts = (rows["length"].is_not_null() | ((rows["svtype"] == "INS") & (rows["start"] == rows["stop"]))).to_list()
    for row, (chosen, records) in enumerate(rows.select("is_representative", "records").iter_rows()):
        if right[row] - left[row] > stop[row] - start[row]:
            axes.barh(row, x(right[row]) - x(left[row]), 0.9, x(left[row]), color=PALE)
        colour = RED if chosen else BLUE
        ends, marker = [x(start[row]), x(stop[row])], "v" if inserts[row] else "|"
        axes.plot(ends, [row, row], color=colour, lw=4, solid_capstyle="butt", marker=marker, ms=7)
        if inserts[row]:
            _inserted(axes, row, rows["length"], colour)
        if records > 1:
            axes.annotate(
                f"{records:,} records",
                (x(right[row]), row),
                (7, 0),
                textcoords="offset points",
                va="center",
                size=7.5,
                color=GREY,
            )
    axis_label = "position, counted from 1"
    if cut:
        axes.axvline(middle, color="white", lw=7)
        axes.axvline(middle, color=GREY, lw=0.8, ls=":")
        axis_label += f"; {cut:,} bases are left out at the dots"
    low, high = int(left.min()), int(right.max())
    ticks = {low: f"{low + 1:,}", high: f"{high:,}"}  # the first base and the last
    axes.set_xticks([x(tick) for tick in ticks], list(ticks.values()), size=8)
    axes.set_xlabel(axis_label, size=8, color=GREY, labelpad=2, loc="left")
    axes.set_yticks(range(rows.height), [short(label, 40) for label in rows["label"]], size=8)
    margin = 0.03 * (x(high) - x(low)) + 1
    first, last = x(low) - margin, x(high) + 4 * margin
    if any(inserts):
        axes.spines["bottom"].set_bounds(first, last)
        last = first + (last - first) / (_LENGTHS_FROM - 0.04)
    axes.set(title=title, ylim=(rows.height - 0.4, -0.6), xlim=(first, last))
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)


def _inserted(axes: Axes, row: int, lengths: pl.Series, colour: str) -> None:
    """An insertion covers no reference, so its length is a bar beside the plot, on a scale of its own."""
    length, beside = lengths[row], axes.get_yaxis_transform()
    end = _LENGTHS_FROM + _LENGTHS_WIDTH * (length or 0) / max(1, *lengths.fill_null(0))
    axes.plot([_LENGTHS_FROM, end], [row, row], color=colour, lw=4, alpha=0.55, solid_capstyle="butt", transform=beside)
    words = "length unknown" if length is None else f"+{length:,} bases"
    axes.text(end + 0.008, row, words, va="center", size=8, transform=beside)
