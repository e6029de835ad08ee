"""What a section of the report is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.figure import Figure


class Plot(NamedTuple):
    """A figure, with the name of its file."""

    name: str
    figure: Figure
    caption: str


class Table(NamedTuple):
    """Rows under a header. The first `labels` columns are text, and the others figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    labels: int = 1


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph, headline figures, and then tables and plots."""

    title: str
    text: str
    blocks: Sequence[Plot | Table] = ()
    figures: Mapping[str, object] = field(default_factory=dict)
