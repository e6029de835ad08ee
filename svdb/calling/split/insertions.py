"""Exact insertions, from the reads that enter them from the left and from the right.

The reads of each side vote on a consensus, and the two must overlap in just one way. So an insertion can be
somewhat longer than a read. SVseq has no such step.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import CALLS
from svdb.calling.reads.scan import Evidence
from svdb.calling.reads.split_reads import SHORTEST_CLIP, gapped
from svdb.calling.reads.tiles import Tile
from svdb.calling.split import realign
from svdb.calling.split.anchoring import anchored
from svdb.calling.split.assembly import Entering, assembled
from svdb.execution.spool import conform
from svdb.model.arrays import Bytes, Floats, Ints, expand, runs
from svdb.model.strings import as_bytes

_GAP, WIDEST = 150, 500  # between the points at which the reads of one site leave the reference, and over them all
_TOGETHER = 3  # bases between the points of two reads at one breakpoint
_LEAST_OVERLAP = 14
_MOST_DISAGREEMENT = 0.06
_MOST_MISMATCHES, _SURE = 3, 20  # of the flanks; a base that several reads have counts as so many lone ones
_ASSEMBLED = 3  # reads on each side
_BY = 3  # mismatches by which a read must prefer the insertion
_LETTERS = np.frombuffer(b"ACGT", np.uint8)


class _Site(NamedTuple):
    """The bases of some reads, each with its read, its side (0 is the left) and its column in `reference`."""

    reference: Bytes
    code: Bytes
    read: Ints
    side: Ints
    column: Ints


def call_insertions(evidence: Evidence, taken: pl.Series, tile: Tile) -> pl.DataFrame:
    """The CALLS of the sites that start in a tile, from the reads that are not `taken` by a deletion."""
    options, rows = evidence.options, []
    reads = evidence.split_reads.read(tile, 4 * WIDEST + evidence.libraries.reach)
    reads = reads.filter(~pl.col("read").is_in(taken.implode()))
    reads = pl.concat([reads.filter(side=0), anchored(evidence, reads.filter(pl.col("side") != 0))])
    for first, site, entering, names, samples in _sites(evidence, reads, tile):
        found = _lined_up(site, options.min_length)
        if found is None and entering is not None:
            text = evidence.reference.stretch(first, len(site.reference)).tobytes().decode()
            found = assembled(text, list(map(Entering._make, entering.iter_rows())), options.min_length)
        if found is not None:
            start, bases, fitting = found
            voters = samples[fitting][np.unique(names[fitting], return_index=True)[1]]
            if len(voters) >= options.min_reads:
                rows.append((first + start, len(bases), bases, voters.tolist()))
    schema = {name: CALLS[name] for name in ("start", "length", "seq", "split_reads")}
    calls = pl.DataFrame(rows, schema, orient="row")
    return conform(calls.with_columns(slack=0, length_slack=0, svtype=pl.lit("INS"), precise=True), CALLS)


def _sites(
    evidence: Evidence, reads: pl.DataFrame, tile: Tile
) -> Iterator[tuple[int, _Site, pl.DataFrame | None, Ints, Ints]]:
    """Each place that reads leave from both sides: its first locus, its bases, its reads if they are enough to
    assemble, and their hashes and samples.
    """
    at, tail, point = pl.col("at"), pl.col("tail"), pl.col("point")
    longer = gapped() & (at > tail)
    left = reads.filter(longer | ((pl.col("right_clip") >= SHORTEST_CLIP) & ~gapped()))
    right = reads.filter(longer | ((pl.col("left_clip") >= SHORTEST_CLIP) & ~gapped()))
    ends = pl.concat(
        [
            left.with_columns(side=0, point="first_gap", diagonal=pl.when(longer).then(at).otherwise(tail)),
            right.with_columns(side=1, point="last_gap", diagonal=pl.when(longer).then(tail).otherwise(at)),
        ]
    ).sort("point", maintain_order=True)
    # Stray clips lie everywhere, and would chain all sites together. A breakpoint has several reads.
    ends = ends.filter(pl.min_horizontal(point.diff(), -point.diff(-1)) <= _TOGETHER)
    step = point.diff().fill_null(0)
    ends = ends.with_columns(site=(step > _GAP).cum_sum(), heap=(step > _TOGETHER).cum_sum())
    ends = ends.with_columns(heap=pl.len().over("heap", "side"))
    ends = ends.filter(longer | (3 * pl.col("heap") >= pl.col("heap").max().over("site", "side")))
    wanted = (pl.col("side").n_unique() == 2) & (pl.col("read").n_unique() >= evidence.options.min_reads)
    ends = ends.filter(
        (wanted & (point.max() - point.min() <= WIDEST) & point.min().is_between(*tile, "left")).over("site")
    )

    letters, offsets, sizes = as_bytes(ends["bases"])
    diagonal, side, names, samples = (ends[name].to_numpy() for name in ("diagonal", "side", "read", "sample"))
    for rows in runs(ends["site"].to_numpy()):
        first, last = int(diagonal[rows].min()), int((diagonal[rows] + sizes[rows]).max())
        read, column = expand(diagonal[rows] - first, sizes[rows])
        code = realign.CODES[letters[offsets[rows.start] :][: len(read)]]
        known = code != realign.N
        reference = realign.CODES[evidence.reference.stretch(first, last - first)]
        site = _Site(reference, code[known], read[known], side[rows][read[known]], column[known])
        entering = None
        if np.bincount(side[rows]).min() >= _ASSEMBLED:
            entering = ends[rows].select("bases", "side", pl.col("diagonal", "point") - first)
        yield first, site, entering, names[rows], samples[rows]


def _majority(votes: Ints, least: int) -> Floats:
    """One-hot, the base of each column that has at least so many votes, and most of them."""
    chosen: Floats = ((votes >= least) & (2 * votes > votes.sum(axis=-2, keepdims=True))).astype(float)
    return chosen


def _lengths(chosen: Floats) -> Ints:
    """The lengths of an insertion at which the left consensus and the right one overlap and agree."""

    def by_length(left: Floats, right: Floats) -> Floats:
        return np.correlate(left, right, "full")[len(left) - 1 :]

    overlap = by_length(*chosen.sum(axis=1))
    agreeing = sum(by_length(*chosen[:, base]) for base in range(4))
    return np.flatnonzero((agreeing >= _LEAST_OVERLAP) & (overlap - agreeing <= _MOST_DISAGREEMENT * overlap))


def _lined_up(site: _Site, shortest: int) -> tuple[int, str, list[int]] | None:
    """The leftmost column of the insertion, its bases, and the reads that have it."""
    width = len(site.reference)
    votes = np.bincount((site.side * 4 + site.code) * width + site.column, minlength=8 * width).reshape(2, 4, width)
    # A base that one read alone has may be an adapter's. It counts only if the reads are too few otherwise.
    lengths = _lengths(_majority(votes, 2))
    lengths = lengths if len(lengths) else _lengths(_majority(votes, 1))
    # The reads of a tandem copy also fit two copies or more, if none spans it. The fewest are taken.
    if not len(lengths) or (length := int(lengths[0])) < shortest or (lengths % length).any():
        return None

    joint = np.pad(votes[0], ((0, 0), (0, length))) + np.pad(votes[1], ((0, 0), (length, 0)))
    haplotype, seen, sure = joint.argmax(axis=0), joint.any(axis=0), _majority(joint, 2).any(axis=0)
    weight = np.where(sure, _SURE, seen)
    wrong = [(haplotype[part] != site.reference) * weight[part] for part in (slice(width), slice(length, None))]
    before, after = np.append(0, np.cumsum(wrong[0])), np.append(np.cumsum(wrong[1][::-1])[::-1], 0)
    start = int((before + after).argmin())
    if (
        before[start] + after[start] > _MOST_MISMATCHES * _SURE
        or not seen[max(0, start - 1) : start + length + 1].all()
    ):
        return None

    own = np.bincount(site.read, site.code != haplotype[site.column + length * site.side])
    other = np.bincount(site.read, site.code != site.reference[site.column])
    fitting = (realign.MISMATCH * own <= realign.most_cost(np.bincount(site.read))) & (own + _BY <= other)
    return start, _LETTERS[haplotype[start : start + length]].tobytes().decode(), np.flatnonzero(fitting).tolist()
