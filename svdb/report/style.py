"""What the plots share: their look, and how they are saved."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any kind of colour blindness can tell apart
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
BLUE, RED = COLOURS[:2]
GREY, PALE = "#8a94a0", "#e3e7ec"
WIDTH = 9.6  # inches

_DRAWING = threading.RLock()
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": PALE,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "svdb",
    "text.parse_math": False,  # a $ in a call set's name is text
}


@contextmanager
def plot_style() -> Iterator[None]:
    """The settings under which figures are made and saved. They are global, so one thread draws at a time."""
    with _DRAWING, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the SVG's text in its own fonts
        yield


def saved(figure: Figure, form: str) -> bytes:
    """A figure as SVG or PNG."""
    out = io.BytesIO()
    figure.savefig(out, format=form, dpi=130, metadata={"Date": None} if form == "svg" else {})
    return out.getvalue()


def inline_svg(figure: Figure) -> str:
    """A figure as an element of a page, whose text can be searched."""
    drawing = saved(figure, "svg").decode()
    return re.sub(r"(?s)<metadata>.*?</metadata>", "", drawing[drawing.index("<svg") :])


def short(name: str, most: int = 34) -> str:
    """A name that fits beside a plot."""
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}"
