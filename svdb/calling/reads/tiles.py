"""Tables that are filled in any order, and read by stretches of the genome."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.spool import Part, Schema, conform, read_parts
from svdb.model.arrays import Floats, Ints
from svdb.store.workspace import Workspace

BIN = 200  # bases, for the cap on pile-ups: at depth N, about N pairs of 100-base reads start in one
_MARK_ROWS = 256
_END = 2**62
_HASHES = 2.0**63  # those of the reads' names lie evenly below this


class Tile(NamedTuple):
    """The loci in [low, high)."""

    low: int
    high: int


def capped(rows: pl.DataFrame, most: int) -> pl.DataFrame:
    """Rows that are sorted by `at`, with at most `most` of each sample in a bin.

    The reads with the least hashes stay. So mates stay together, and capping in several steps equals capping once.
    """
    bins = rows["at"].to_numpy() // BIN
    if not (bins[most:] == bins[:-most]).any():
        return rows
    return rows.filter(pl.col("read").rank("min").over(pl.col("at") // BIN, "sample") <= most)


def stands_for(rows: pl.DataFrame, most: int) -> Floats:
    """How many rows there were before the cap, for each that it left. A full bin's greatest hash tells its share."""
    bins = rows["at"].to_numpy() // BIN
    if not (bins[most - 1 :] == bins[: max(0, len(bins) - most + 1)]).any():
        return np.ones(len(bins))
    share = pl.when(pl.len() >= most).then((pl.col("read").max() + 1.0) / _HASHES).otherwise(1.0)
    factors: Floats = 1 / rows.with_columns(share=share.over(pl.col("at") // BIN, "sample"))["share"].to_numpy()
    return factors


class TiledTable:
    """Rows with a locus `at`, a `sample` and the hash `read`. They move to disk as they outgrow memory."""

    def __init__(self, space: Workspace, schema: Schema, most: int) -> None:
        self._schema, self._most = schema, most
        self._spool = space.scratch_spool(schema, share=3)
        self._marks: list[Ints] = []
        self._ranges: dict[Part, Tile] = {}

    def add(self, rows: pl.DataFrame) -> None:
        """Append rows, which are sorted by `at`."""
        self._marks.append(rows["at"].to_numpy()[::_MARK_ROWS].copy())
        self._spool.add(conform(rows, self._schema))
        self._ranges = {part: self._ranges.get(part) or _range_of(part) for part in self._spool.parts}

    def tiles(self, rows: int) -> list[Tile]:
        """Stretches of about so many rows, which cover all loci."""
        marks = np.sort(np.concatenate([np.zeros(0, np.int64), *self._marks]))
        step = max(1, rows // _MARK_ROWS)
        cuts = np.unique(marks[step::step] // BIN * BIN)
        return [Tile(*bounds) for bounds in pairwise([0, *cuts.tolist(), _END])]

    def read(self, tile: Tile, margin: int = 0) -> pl.DataFrame:
        """The rows of a stretch and of a margin around it, in an order that follows from the reads alone."""
        low, high = (tile.low - margin) // BIN * BIN, -(-(tile.high + margin) // BIN) * BIN
        parts = [part for part, own in self._ranges.items() if own.low < high and own.high > low]
        rows = conform(read_parts(parts, None, pl.col("at").is_between(low, high, "left")), self._schema)
        return capped(rows.sort("at", "read", maintain_order=True), self._most)


def _range_of(part: Part) -> Tile:
    at = part.read(["at"])["at"].to_numpy()
    return Tile(int(at.min()), int(at.max()) + 1)
