"""Plots of comparisons and of enrichment, from their results as the runs table keeps them."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from svdb.matching.length_classes import CLASSES
from svdb.report.style import BLUE, COLOURS, GREY, RED, WIDTH, short

Results = Sequence[Mapping[str, Any]]

_RADAR_CLASSES = CLASSES[1:6]
_NAMES = {"precision": "precision", "recall": "recall", "f1": "F1"}


def _values(result: Mapping[str, Any], svtype: str, classes: Sequence[str], score: str) -> list[float]:
    found = {row["length_class"]: row[score] for row in result["by_length"] if row["svtype"] == svtype}
    return [np.nan if found.get(name) is None else found[name] for name in classes]


def _legend(figure: Figure, axes: Axes, labels: Sequence[str]) -> None:
    lines = [line for line in axes.get_lines() if line.get_label() == "result"]
    figure.legend(lines, labels, loc="outside upper left", ncols=3)


def by_length(results: Results, svtype: str) -> Figure:
    """Precision and recall in each class of length."""
    present = {row["length_class"] for result in results for row in result["by_length"] if row["svtype"] == svtype}
    classes = [name for name in CLASSES if name in present]
    figure = Figure((WIDTH, 3.3))
    for axes, score in zip(figure.subplots(1, 2), ("precision", "recall"), strict=True):
        for result, colour in zip(results, cycle(COLOURS)):
            axes.plot(_values(result, svtype, classes, score), "o-", color=colour, label="result")
        axes.set_xticks(range(len(classes)), classes, rotation=30, ha="right", rotation_mode="anchor")
        axes.set(
            ylabel=score, xlabel=f"length of the {svtype} (bases)", ylim=(-0.03, 1.05), xlim=(-0.4, len(classes) - 0.6)
        )
        axes.grid(axis="y")
    _legend(figure, axes, [short(result["callset"]) for result in results])
    return figure


def radar(results: Results, svtype: str) -> Figure:
    """SV-AUTOPILOT's pentagons: a corner for each class of length."""
    figure = Figure((WIDTH, 3.3))
    angles = np.linspace(0, 2 * np.pi, len(_RADAR_CLASSES) + 1)
    x, y = np.sin(angles), np.cos(angles)
    for axes, score in zip(figure.subplots(1, 3), _NAMES, strict=True):
        for level in (0.25, 0.5, 0.75, 1):
            axes.plot(level * x, level * y, color=GREY, lw=0.4)
        for name, right, up in zip(_RADAR_CLASSES, x, y, strict=False):
            axes.plot([0, right], [0, up], color=GREY, lw=0.4)
            axes.text(1.4 * right, 1.17 * up, name, ha="center", va="center", size=8)
        for result, colour in zip(results, cycle(COLOURS)):
            values = np.array(_values(result, svtype, [*_RADAR_CLASSES, _RADAR_CLASSES[0]], score))
            axes.plot(values * x, values * y, "o-", color=colour, ms=3, label="result")
            axes.fill(np.nan_to_num(values) * x, np.nan_to_num(values) * y, color=colour, alpha=0.08)
        axes.set(aspect=1, xlim=(-1.6, 1.6), ylim=(-1.1, 1.3))
        axes.set_title(f"{_NAMES[score]}, {svtype}", loc="center")
        axes.axis("off")
    _legend(figure, axes, [short(result["callset"]) for result in results])
    return figure


def f1_curves(results: Results) -> Figure:
    """F1 against k, with a ring at the chosen k."""
    figure = Figure((WIDTH, 3.3))
    axes = figure.subplots()
    for result, colour in zip(results, cycle(COLOURS)):
        curve = {point["k"]: point["f1"] or 0 for point in result["curve"]}
        axes.plot(list(curve), list(curve.values()), ".-", color=colour, label="result")
        axes.plot(result["k"], curve[result["k"]], "o", ms=11, mfc="none", color=colour)
    axes.set(xlabel="k of the call set", ylabel="F1", ylim=(0, 1.05))
    axes.grid(axis="y")
    _legend(figure, axes, [f"{short(result['callset'])}: k = {result['k']}" for result in results])
    return figure


def odds_ratios(results: Results, level: float) -> Figure:
    """Each population's odds ratio with its interval, in red where q is at most `level`."""
    figure = Figure((WIDTH, 0.8 + 0.22 * len(results)))
    axes = figure.subplots()
    for row, result in enumerate(results):
        colour = RED if result["q_value"] <= level else BLUE
        axes.plot(result["interval"], [row, row], color=colour, lw=1.2)
        axes.plot(result["odds_ratio"], row, "o", color=colour, ms=5)
    axes.axvline(1, color=GREY, lw=0.8)
    axes.set_yticks(range(len(results)), [short(result["population"]) for result in results])
    axes.set(xscale="log", xlabel="odds ratio, with its 95% interval", ylim=(len(results) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return figure
