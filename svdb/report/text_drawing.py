"""Intervals drawn under their sequence, as text."""

from collections.abc import Callable, Sequence

from svdb.matching.criteria.reasons import LabelledSpan

_WIDTH = 96
_ELLIPSIS = "..."


def draw(bars: Sequence[LabelledSpan], bases: Callable[[int, int], str], contig_length: int) -> str:
    """The sequence around each breakpoint, with the rest left out, and a line for each bar.

    >>> print(draw([LabelledSpan("A", 2, 6), LabelledSpan("B", 4, 4)], lambda start, stop: "ACACACGT"[start:stop], 8))
        0
    ref ACACACGT
    A     ====
    B       |
    """
    points = sorted({point for bar in bars for point in (bar.start, bar.stop)})
    for margin in range(_WIDTH // 2, 1, -1):
        stretches = _stretches(points, margin, contig_length)
        if sum(stop - start + len(_ELLIPSIS) for start, stop in stretches) <= _WIDTH:
            break

    ruler, column = "", 0
    for start, stop in stretches:
        if column >= len(ruler):
            ruler = f"{ruler:<{column}}{start} "
        column += stop - start + len(_ELLIPSIS)
    lines = [("", ruler), ("ref", _ELLIPSIS.join(bases(start, stop) for start, stop in stretches))]
    for bar in bars:
        text = ""
        for start, stop in stretches:
            text += "".join(_mark(bar, position) for position in range(start, stop))
            text += _ELLIPSIS if bar.start < stop < bar.stop else " " * len(_ELLIPSIS)
        lines.append((bar.label, text))
    return "\n".join(f"{label:<4}{text}".rstrip() for label, text in lines)


def _mark(bar: LabelledSpan, position: int) -> str:
    if bar.start <= position < bar.stop:
        return "="
    return "|" if position == bar.start else " "  # an insertion or a breakend covers no base


def _stretches(points: Sequence[int], margin: int, contig_length: int) -> list[tuple[int, int]]:
    stretches: list[tuple[int, int]] = []
    outer = min(margin, 10)
    for point in points:
        start = max(0, point - (outer if point == points[0] else margin))
        stop = min(point + (outer if point == points[-1] else margin), contig_length)
        if stretches and start <= stretches[-1][1] + len(_ELLIPSIS):
            start = stretches.pop()[0]
        stretches.append((start, stop))
    return stretches
