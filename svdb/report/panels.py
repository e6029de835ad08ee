"""The parts of which the overview is made. Their bars are HTML, so they are small, and their text can be searched."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Bar(NamedTuple):
    """A labelled count, in parts. A part is named after a type, or is `plain`."""

    label: str
    parts: Mapping[str, int]
    note: str = ""

    @property
    def total(self) -> int:
        """The sum of the parts."""
        return sum(self.parts.values())


@dataclass(frozen=True)
class Chart:
    """Bars on one scale, which charts that belong together can share through `scale`."""

    bars: Sequence[Bar]
    title: str = ""
    note: str = ""
    scale: int = 0

    @property
    def longest(self) -> int:
        """The count that fills the width."""
        return max(1, self.scale, *(bar.total for bar in self.bars))


@dataclass(frozen=True)
class Panel:
    """A heading, paragraphs, headline figures and charts. `folded` has counts that are shown on a click, by title."""

    title: str
    text: Sequence[str]
    charts: Sequence[Chart] = ()
    figures: Mapping[str, object] = field(default_factory=dict)
    folded: Mapping[str, Sequence[Bar]] = field(default_factory=dict)
