"""Candidate pairs: each allele with the later ones in its window. sql/matching/candidates.sql joins them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.model import intervals
from svdb.model.arrays import Bools, Ints, pair_keys, pairs_of_keys
from svdb.model.criteria import Window
from svdb.model.similarity import Spans
from svdb.store import engine

_SMALLEST_LEVEL = 10  # cells of 1,024 bases: most windows then lie in one


class Sides(NamedTuple):
    """Which alleles may be the earlier of a pair, and which may then be the later."""

    earlier: Bools
    later: Bools


class Windows:
    """The windows of some alleles, which are numbered in the order of their starts. Only those of one `kind` meet."""

    def __init__(self, spans: Spans, kind: Ints, window: Window) -> None:
        ahead = _ahead_to_last_partner(spans, window)
        self._start = spans.start
        self._last_start = spans.start + ahead
        self._largest_slack = int(window.slack.max())
        self._table = pl.DataFrame(
            {
                "allele": np.arange(len(kind)),
                "kind": kind,
                "start": spans.start,
                "length": spans.length,
                "slack": window.slack,
                "reach": self._last_start,
                "shortest": window.shortest,
                "longest": window.longest,
                "level": _cell_levels(window.longest - window.shortest + 2 * self._largest_slack, ahead),
            }
        )

    def all_pairs(self, connection: engine.Connection, label: Ints | None = None) -> tuple[Ints, Ints]:
        """All candidates, in order. Two alleles with one `label` are no pair."""
        table = self._table.with_columns(label=self._table["allele"] if label is None else pl.Series(label))
        return self._join(connection, table, table)

    def pairs_between(self, connection: engine.Connection, choices: Sequence[Sides]) -> tuple[Ints, Ints]:
        """The candidates that fit one of several choices of sides, in order. No pair may fit two of them."""
        earlier, later = [], []
        for number, sides in enumerate(choices):
            earlier_rows, later_rows = self._within_reach(sides)
            if len(earlier_rows) and len(later_rows):
                # Each choice gets kinds of its own, so that one join serves them all.
                own_kinds = {"kind": pl.col("kind") * len(choices) + number, "label": pl.col("allele")}
                earlier.append(self._table[earlier_rows].with_columns(**own_kinds))
                later.append(self._table[later_rows].with_columns(**own_kinds))
        if not earlier:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        return self._join(connection, pl.concat(earlier), pl.concat(later))

    def _within_reach(self, sides: Sides) -> tuple[Ints, Ints]:
        """The rows of both sides, less those whose places alone rule out a partner. A lopsided join stays small."""
        earlier, later = np.flatnonzero(sides.earlier), np.flatnonzero(sides.later)
        window_start = self._start[earlier]
        window_stop = self._last_start[earlier] + self._largest_slack + 1
        later_bases = self._start[later], self._start[later] + 1
        has_partner = intervals.overlapping(window_start, window_stop, later_bases)
        is_in_window = intervals.overlapping(
            *later_bases, intervals.union(window_start[has_partner], window_stop[has_partner])
        )
        return earlier[has_partner], later[is_in_window]

    def _join(self, connection: engine.Connection, earlier: pl.DataFrame, later: pl.DataFrame) -> tuple[Ints, Ints]:
        query = engine.statement("matching/candidates")
        with engine.errors("the search for pairs failed"):
            pairs = engine.run(connection, query, {"slack": self._largest_slack}, earlier=earlier, later=later)
        return pairs_of_keys(np.sort(pair_keys(pairs["first"].to_numpy(), pairs["second"].to_numpy())))


def _ahead_to_last_partner(spans: Spans, window: Window) -> Ints:
    """The join looks only forward. If alleles also shift back, a window must reach the last that comes back to it."""
    if window.back is None:
        return window.ahead
    leftmost = spans.start - window.back - window.slack
    leftmost_from_here_on = np.minimum.accumulate(leftmost[::-1])[::-1]
    last = np.searchsorted(leftmost_from_here_on, spans.start + spans.k, side="right") - 1
    ahead: Ints = np.maximum(window.ahead, spans.start[last] - spans.start)
    return ahead


def _cell_levels(range_of_lengths: Ints, ahead: Ints) -> Ints:
    """A cell of 2^level bases holds the window's range of lengths, and the window crosses at most 256 or so cells.

    >>> _cell_levels(np.array([100, 5_000, 100]), np.array([50, 50, 1_000_000])).tolist()
    [10, 13, 12]
    """
    bits = np.frexp(np.maximum(range_of_lengths, ahead // 256))[1]
    return bits.clip(min=_SMALLEST_LEVEL).astype(np.int64)
