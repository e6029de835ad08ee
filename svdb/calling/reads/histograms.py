"""Counting fragment lengths. Pairs over a variant would pass for their library's tails, so they are left out."""

import numpy as np
import polars as pl

from svdb.calling.reads.libraries import Libraries
from svdb.calling.reads.tiles import Tile, TiledTable
from svdb.limits import MAX_FRAGMENT
from svdb.model.arrays import Bools, Ints

_TAILS = {0.05: 1.645, 0.005: 2.576}  # shares of a library, with their scores
_SURPRISING = 7  # as the log of a likelihood ratio


def no_lengths(libraries: int) -> Ints:
    """Empty histograms: for each library, of the ordinary pairs and of those that read through into the adapter."""
    return np.zeros((2, libraries, MAX_FRAGMENT + 2), np.int64)


def count_lengths(histograms: Ints, pairs: pl.DataFrame) -> None:
    """Add some PAIRS."""
    reads_through = (pairs["y"] <= pairs["at"]).to_numpy().astype(np.int64)
    cells = reads_through, pairs["library"].to_numpy(), pairs["fragment"].to_numpy().clip(max=MAX_FRAGMENT + 1)
    np.add.at(histograms.reshape(-1), np.ravel_multi_index(cells, histograms.shape), 1)


def away_from_variants(table: TiledTable, libraries: Libraries, tile: Tile) -> pl.DataFrame:
    """The likeliest alignments of a tile, but for the places where far too many are long, or short."""
    width = int(np.nan_to_num(libraries.centre).max(initial=0))
    pairs = table.read(tile, 2 * width)
    pairs = pairs.filter(pl.col("weight") > 0.5, ~np.isnan(libraries.centre)[pairs["library"].to_numpy()])
    at, scores = pairs["at"].to_numpy(), libraries.score(pairs["library"].to_numpy(), pairs["fragment"].to_numpy())
    scores[(pairs["y"] <= pairs["at"]).to_numpy()] = 0
    crowds = [
        _crowded(at, side * scores > least, share, width // 2) for share, least in _TAILS.items() for side in (1, -1)
    ]
    return pairs.filter(
        _within(np.sort(np.concatenate(crowds)), at, width) == 0, pl.col("at").is_between(*tile, "left")
    )


def _crowded(at: Ints, is_rare: Bools, share: float, distance: int) -> Ints:
    """The loci of the rare pairs that have more of their kind about them than their `share` allows."""
    rare = at[is_rare]
    seen, expected = _within(rare, rare, distance), share * _within(at, rare, distance)
    surprise = seen * np.log(seen / expected) - (seen - expected)
    crowded: Ints = rare[(seen > np.maximum(expected, 2)) & (surprise > _SURPRISING)]
    return crowded


def _within(loci: Ints, around: Ints, distance: int) -> Ints:
    return np.searchsorted(loci, around + distance, "right") - np.searchsorted(loci, around - distance)
