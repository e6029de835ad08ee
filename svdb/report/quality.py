"""The report's sections on a cohort's quality."""

from collections import Counter
from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from svdb.quality.checks import HWE_LIMIT
from svdb.report.blocks import Plot, Section, Table
from svdb.report.style import BLUE, COLOURS, GREY, WIDTH, short
from svdb.results import QcResult

_MOST_ROWS = 200
_MARKERS = "o^sDv"
_FEWEST_TO_DRAW = 3


def quality_sections(result: QcResult) -> Iterator[Section]:
    """The checks, and the cohort's structure if it has enough people."""
    text = "Each person's calls, against the sample sheet and against the others' calls."
    if not result.findings:
        text += " No duplicate, wrong sex, wrong parent or outlier was found."
    if max(len(result.findings), len(result.trios)) > _MOST_ROWS:
        text += f" A table has at most {_MOST_ROWS} rows; svdb qc --all has them all."
    text += "".join(f" Not tested: {it}" for it in result.not_tested)
    tables = []
    if result.findings:
        rows = [(it.kind, ", ".join(it.people), it.detail) for it in result.findings[:_MOST_ROWS]]
        tables.append(Table(("finding", "who", "why"), rows, 3))
    if result.trios:
        trios = [(*it.values(), f"{it['errors'] / it['variants']:.1%}") for it in result.trios[:_MOST_ROWS]]
        tables.append(Table(("child", "father", "mother", "variants", "Mendelian errors", "share"), trios, 3))
    figures = {
        "people": len(result.people),
        "findings": len(result.findings),
        f"of {result.hwe_tested:,} variants fail Hardy-Weinberg (p < {HWE_LIMIT:g})": result.hwe_failed,
    }
    yield Section("Quality of the calls", text, tables, figures)

    if len(result.people) >= _FEWEST_TO_DRAW:
        caption = "The distinct variants among so many people, on average over all ways to choose them."
        plots = [Plot("discovery", _discovery(result), caption)]
        if len(result.variance_explained) > 1:
            caption = "A mark for each person, from the common autosomal variants. Batches and callers show here too."
            plots.append(Plot("components", _components(result), caption))
        yield Section("The cohort", "How the catalogue grows with each person, and which people are alike.", plots)


def _discovery(result: QcResult) -> Figure:
    figure = Figure((WIDTH, 2.9))
    axes = figure.subplots()
    axes.plot(*zip(*result.discovery, strict=True), color=BLUE, marker=".")
    axes.set(xlabel="people", ylabel="variants", ylim=(0, None), xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(axis="y")
    return figure


def _components(result: QcResult) -> Figure:
    """The largest populations have a colour and a marker of their own."""
    figure = Figure((WIDTH, 4.6))
    axes = figure.subplots()
    colours = COLOURS[:-1]
    sizes = Counter(it.population for it in result.people if it.population is not None)
    named = sorted(name for name, _ in sizes.most_common(len(colours) * len(_MARKERS)))
    if others := [it.components[:2] for it in result.people if it.population not in named]:
        across, up = zip(*others, strict=True)
        axes.scatter(across, up, color=GREY if named else BLUE, s=18, label="other, or unknown")
    for number, name in enumerate(named):
        places = [it.components[:2] for it in result.people if it.population == name]
        marker, colour = divmod(number, len(colours))
        label = f"{short(name, 20)} ({len(places):,})".lstrip("_")
        across, up = zip(*places, strict=True)
        axes.scatter(across, up, color=colours[colour], marker=_MARKERS[marker], s=22, label=label)
    first, second, *_ = result.variance_explained
    axes.set(xlabel=f"first component ({first:.1%})", ylabel=f"second component ({second:.1%})")
    if named:
        figure.legend(loc="outside right upper", ncols=1 + len(named) // 18)
    return figure
