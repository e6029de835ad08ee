"""The method `split`: deletions with exact breakpoints, from the reads that cross them, after SVseq.

First each suspect read proposes junctions. Then every suspect is laid on the junctions near it, which adds those whose
second piece is too short to be found by itself, and those that an error led to a junction a base or two away.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import CALLS
from svdb.calling.depth import depth_at
from svdb.calling.fragments import fragments_at
from svdb.calling.reads.pairs import CONCORDANT
from svdb.calling.reads.scan import Evidence
from svdb.calling.reads.split_reads import SPLIT_READS, gapped
from svdb.calling.reads.tiles import Tile
from svdb.calling.split import realign
from svdb.calling.split.insertions import WIDEST, call_insertions
from svdb.execution.spool import conform
from svdb.model.arrays import Bytes, Ints, batches, expand, runs
from svdb.model.genome import Genome, loci, places
from svdb.model.shifts import extension
from svdb.model.strings import as_bytes

_TILE_READS = 8_000
_INDEXED = 1 << 23  # the most bases of one index, beside its margins
_SHORTEST_SOUGHT = 10  # clip
_SELF_CONFIRMED = 10_000  # beyond this length, overlapping mates have too many copies of a repeat to choose from
_JUNCTION = ("start", "stop", "seq")
_VOTER = {name: SPLIT_READS[name] for name in ("read", "second", "sample")}
_VOTES = {"start": pl.Int64, "stop": pl.Int64, "seq": pl.String, **_VOTER}


class _Proposals(NamedTuple):
    """For a tile's reads: what each costs in one piece and at best, and the junctions that they vote for."""

    whole: Ints
    best: Ints
    votes: pl.DataFrame


def call_splits(evidence: Evidence) -> pl.DataFrame:
    """The CALLS: the deletions, the best supported first, and then the insertions."""
    tiles = evidence.split_reads.tiles(_TILE_READS)
    deletions = _deletions(evidence, *_votes(evidence, tiles))
    # The two sides of a longer deletion are two sites, and its reads may rather be those of an insertion in a repeat.
    taken = deletions.filter(pl.col("length") <= WIDEST)["read"].explode().drop_nulls()
    insertions = pl.concat(evidence.runtime.map(partial(call_insertions, evidence, taken), tiles))
    return pl.concat([conform(deletions, CALLS), insertions]).with_columns(methods=pl.lit(["split"]))


def _votes(evidence: Evidence, tiles: Sequence[Tile]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The junctions, and the reads that fit each."""
    runtime, proposals = evidence.runtime, []
    with runtime.progress("Splitting reads", len(tiles)) as advance:
        for done in runtime.map(partial(_propose, evidence), tiles):
            proposals.append(done)
            advance(1)
    votes = pl.concat(it.votes for it in proposals)
    junctions = votes.group_by(_JUNCTION).agg(proposers=pl.col("read").n_unique().cast(pl.Int64)).sort(_JUNCTION)
    junctions = junctions.with_row_index("junction")
    votes = votes.join(junctions, _JUNCTION).select("junction", *_VOTER)
    more = runtime.map(lambda job: _recruit(evidence, junctions, *job), zip(tiles, proposals, strict=True))
    return junctions, pl.concat([votes, *more]).unique()


def _deletions(evidence: Evidence, junctions: pl.DataFrame, votes: pl.DataFrame) -> pl.DataFrame:
    """The junctions that a pair confirms, and that keep enough reads when each read counts for the best of its own."""
    least, voters = evidence.options.min_reads, pl.col("voters")
    # Overlapping mates lie on no two sides of a junction. They span it if both cross it.
    votes = votes.group_by("junction", "read", "sample").agg(both=pl.len() > 1)
    counts = (
        votes.group_by("junction").agg(pl.col("both").sum(), voters=pl.len().cast(pl.Int64)).filter(voters >= least)
    )
    calls = junctions.join(counts, "junction", maintain_order="left").with_columns(
        pl.col("seq").replace("", None),
        length=pl.col("stop") - pl.col("start"),
        slack=0,
        length_slack=0,
        svtype=pl.lit("DEL"),
        precise=True,
    )
    both = pl.col("both") * (pl.col("length") <= _SELF_CONFIRMED)
    calls = calls.with_columns(pairs=both + _spanning_pairs(evidence, conform(calls, CALLS))).filter(
        pl.col("pairs") > 0
    )
    # The reads of a short event in a repeat also fit a long deletion to another copy, and must not be lost to that.
    depth = depth_at(evidence, conform(calls, CALLS))
    is_refuted = depth.of(np.ones_like(depth.inside, bool)).refutes(np.full(calls.height, 0.5))
    calls = calls.with_columns(is_refuted=is_refuted).sort(
        "is_refuted", -(voters + pl.col("pairs")), -pl.col("proposers"), "length", *_JUNCTION
    )
    votes = votes.join(calls.select("junction").with_row_index("rank"), "junction")
    won = votes.filter(pl.col("rank") == pl.col("rank").min().over("read"))
    calls = calls.join(won.group_by("junction").agg("read", split_reads="sample"), "junction", maintain_order="left")
    own = pl.col("read").list.len()
    return calls.filter(own >= least, 2 * own > voters)


def _spanning_pairs(evidence: Evidence, calls: pl.DataFrame) -> Ints:
    """For each call, the pairs that confirm it: they span it, and have a normal length if it is true."""
    counts = np.zeros(calls.height, np.int64)
    for seen in fragments_at(evidence, calls):
        counts += np.bincount(seen.call[seen.misfit <= CONCORDANT], minlength=calls.height)
    return counts


def _propose(evidence: Evidence, tile: Tile) -> _Proposals:
    reads = evidence.split_reads.read(tile)
    parts = [_propose_near(evidence, reads[rows]) for rows in runs(reads["at"].to_numpy() // _INDEXED)]
    parts.append(_Proposals(np.zeros(0, np.int64), np.zeros(0, np.int64), pl.DataFrame(schema=_VOTES)))
    whole, best, votes = zip(*parts, strict=True)
    return _Proposals(np.concatenate(whole), np.concatenate(best), pl.concat(votes))


def _propose_near(evidence: Evidence, reads: pl.DataFrame) -> _Proposals:
    """Split some reads that share an index."""
    options, genome, reach = evidence.options, evidence.reference.genome, evidence.libraries.reach
    at, tail, hint, side = (reads[name].to_numpy() for name in ("at", "tail", "hint", "side"))
    letters, offsets, sizes = as_bytes(reads["bases"])
    contig, margin = places(at[:1])[0], 2 * int(sizes.max())
    begin, end = loci(contig, np.array([0, genome.lengths[contig[0]]]))
    origin = int(max(begin, at[0] - options.max_length - reach) - margin)
    last = int(min(end, at[-1] + options.max_length + reach) + margin)
    index = realign.Index(evidence.reference.stretch(origin, max(0, last - origin)))

    low, high = np.minimum(at, tail) - reach * (side < 0), np.maximum(at, tail) + reach * (side > 0)
    diagonals = np.column_stack([at, tail, hint, low, high]) - origin
    # The aligner may have taken a gap for want of the true place, so both ends of such a read are sought.
    clipped = pl.col("left_clip", "right_clip") >= _SHORTEST_SOUGHT
    sought = reads.select(clipped | gapped() | (pl.col("side") != 0)).to_numpy()
    found = index.split(letters, np.column_stack([offsets, sizes, diagonals, sought]), options.max_length)

    length = found.stop - found.start
    rows = np.flatnonzero((length - found.filler >= options.min_length) & (length <= options.max_length))
    start, length, filler = found.start[rows] + origin, length[rows], found.filler[rows]
    start = start - extension(genome, start, length, left=True) * (filler == 0)
    new = pl.col("bases").str.slice(pl.Series(found.cut[rows]), pl.Series(filler))
    votes = reads[found.read[rows]].select(*_VOTER, start=start, stop=start + length, seq=new)
    return _Proposals(found.whole, found.best, conform(votes.filter((start > begin) & (start + length <= end)), _VOTES))


def _recruit(evidence: Evidence, junctions: pl.DataFrame, tile: Tile, proposals: _Proposals) -> pl.DataFrame:
    """The votes of a tile's reads for the junctions that they fit about as well as anything."""
    reads = evidence.split_reads.read(tile)
    if not reads.height:
        return pl.DataFrame(schema={"junction": pl.UInt32, **_VOTER})
    letters, offsets, sizes = as_bytes(reads["bases"])
    low, high = reads["at"].min(), reads.select((pl.max_horizontal("at", "tail") + pl.Series(sizes)).max()).item()
    near = junctions.filter(pl.any_horizontal(pl.col("start", "stop").is_between(low - sizes.max(), high)))
    start, stop, filler = near["start"].to_numpy(), near["stop"].to_numpy(), near["seq"].str.len_bytes().to_numpy()

    genome, found = evidence.reference.genome, [np.zeros((2, 0), np.int64)]
    for read, junction, cut in _crossings(reads, sizes, start, stop, filler.astype(np.int64)):
        new = filler[junction].astype(np.int64)
        errors = _cost(genome, letters, offsets[read], sizes[read], cut, new, start[junction], stop[junction])
        most = np.minimum(proposals.whole[read] - realign.MARGIN, proposals.best[read] + realign.MISMATCH)
        fits = (errors <= realign.most_cost(sizes[read])) & (
            errors + (realign.FILLER_OPEN + new // 2) * (new > 0) <= most
        )
        fits &= (new == 0) | (np.minimum(cut, sizes[read] - cut - new) >= _SHORTEST_SOUGHT)
        found.append(np.stack([read[fits], junction[fits]]))
    read, junction = np.concatenate(found, axis=1)
    return reads.gather(read).select(near["junction"].gather(junction), *_VOTER)


def _crossings(
    reads: pl.DataFrame, sizes: Ints, start: Ints, stop: Ints, filler: Ints
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Each read with each junction under it, by its head or by its tail, and its bases before the junction."""
    mapped = reads["side"].to_numpy() == 0
    for diagonal, point in ((reads["at"].to_numpy(), start), (reads["tail"].to_numpy(), stop - filler)):
        order = np.argsort(point)
        first, last = np.searchsorted(point[order], [diagonal + 1, diagonal + sizes])
        counts = (last - first) * mapped
        for batch in batches(counts * sizes, 1 << 20):
            read, junction = expand(first[batch], counts[batch])
            yield read + batch.start, order[junction], point[order[junction]] - diagonal[read + batch.start]


def _cost(
    genome: Genome, letters: Bytes, offset: Ints, size: Ints, cut: Ints, filler: Ints, start: Ints, stop: Ints
) -> Ints:
    """What reads cost across junctions, without gaps. Any bases may stand for the new ones."""
    if not len(size):
        return size
    filler = np.minimum(filler, size - cut)
    pieces = np.column_stack([start - cut, stop]).ravel(), np.column_stack([cut, size - cut - filler]).ravel()
    piece, place = expand(np.column_stack([offset, offset + cut + filler]).ravel(), pieces[1])
    own = letters[place]
    costs = np.where(own == ord("N"), realign.UNKNOWN, realign.MISMATCH * (own != genome.stretches(*pieces)))
    return np.bincount(piece // 2, costs, len(size)).astype(np.int64)
