"""Unmapped reads as clipped ones. An aligner that cannot clip leaves the reads that enter an insertion unmapped."""

from itertools import accumulate

import numpy as np
import polars as pl

from svdb.calling.reads.scan import Evidence
from svdb.calling.reads.split_reads import SPLIT_READS

_ANCHOR = 20  # bases at a read's end that must be found once near its mate
_LEAST_CLIP = 10
_PLACE = ("at", "tail", "first_gap", "last_gap", "left_clip", "right_clip")


def anchored(evidence: Evidence, reads: pl.DataFrame) -> pl.DataFrame:
    """Those of some unmapped SPLIT_READS whose head or tail lies near the mate, with the rest as a clip."""
    reach, rows = evidence.libraries.reach, []
    low = reads["at"].to_numpy() - reach * (reads["side"].to_numpy() < 0)
    order = np.argsort(low, kind="stable")
    for step in evidence.reference.genome.sweep(low[order]):
        some = order[step]
        windows = evidence.reference.text(low[some], np.full(len(some), reach))
        for row, window, bases in zip(some.tolist(), windows, reads["bases"].gather(some), strict=True):
            size = len(bases)
            if (head := _follows(bases, window)) is not None:
                at = low[row] + head[0]
                rows.append((row, at, at, at + head[1], at, 0, size - head[1]))
            if (tail := _follows(bases[::-1], window[::-1])) is not None:
                at = low[row] + reach - tail[0] - size
                rows.append((row, at, at, at + size, at + size - tail[1], size - tail[1], 0))
    found = pl.DataFrame(rows, {"row": pl.Int64, **{name: SPLIT_READS[name] for name in _PLACE}}, orient="row")
    return reads[found["row"]].with_columns(found.drop("row"))


def _follows(bases: str, window: str) -> tuple[int, int] | None:
    """Where in a window a read starts, and how far it follows it, as an aligner that clips would score that."""
    at = window.find(bases[:_ANCHOR])
    if at < 0 or at != window.rfind(bases[:_ANCHOR]):
        return None
    scores = list(accumulate(1 if a == b else -4 * (a != "N") for a, b in zip(bases, window[at:], strict=False)))
    matched = scores.index(max(scores)) + 1
    return (at, matched) if len(scores) - matched >= _LEAST_CLIP else None
