"""The method `clique`: indels from the fragment lengths of all pairs, after Marschall and colleagues' CLEVER."""

from dataclasses import replace
from functools import partial
from math import log
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import CALLS, located
from svdb.calling.clique.significance import log_p_values, log_q_values, z_scores
from svdb.calling.clique.sweep import TWO_SIDED, maximal_cliques
from svdb.calling.reads.pairs import Pairs
from svdb.calling.reads.scan import TILE_PAIRS, Evidence
from svdb.calling.reads.tiles import Tile
from svdb.execution.spool import conform
from svdb.model.arrays import Bools, Floats, Ints, expand
from svdb.model.components import components

LONGEST = 50_000  # interval
_DEEPEST = 80  # concordant alignments over a point, and as many others
_DISCORDANT = 4  # standard deviations
_TYPES = ("DEL", "INS")


class _Tested(NamedTuple):
    cliques: int
    log_p: dict[str, Floats]  # by type, those that are below the rate
    candidates: pl.DataFrame


def call_cliques(evidence: Evidence) -> pl.DataFrame:
    """The CALLS, the most significant first."""
    tiles = evidence.pairs.tiles(TILE_PAIRS)
    tested = []
    with evidence.runtime.progress("Testing cliques", len(tiles)) as advance:
        for done in evidence.runtime.map(partial(_test, evidence), tiles):
            tested.append(done)
            advance(1)
    candidates = pl.concat(it.candidates for it in tested)
    found = []
    for svtype in _TYPES:
        log_p = np.sort(np.concatenate([it.log_p[svtype] for it in tested]))
        log_q = log_q_values(log_p, sum(it.cliques for it in tested))
        own = candidates.filter(svtype=svtype)
        found.append(own.with_columns(log_q=log_q[np.searchsorted(log_p, own["log_p"].to_numpy())]))
    significant = pl.concat(found).filter(pl.col("log_q") <= log(evidence.options.fdr))
    return conform(_distinct(significant).with_columns(precise=False, methods=pl.lit(["clique"])), CALLS)


def _test(evidence: Evidence, tile: Tile) -> _Tested:
    options = evidence.options
    pairs = evidence.pairs_in(tile, 3 * evidence.libraries.reach)
    pairs = pairs[np.flatnonzero((pairs.x <= pairs.y) & (pairs.y - pairs.x <= LONGEST))]
    pairs = _folded(pairs)
    pairs = pairs[np.argsort(pairs.x, kind="stable")]
    pairs = pairs[np.flatnonzero(_thinned(pairs))]
    first, last = np.searchsorted(pairs.x, tile).tolist()
    z = z_scores(evidence.libraries, pairs)
    cliques = maximal_cliques(
        pairs.x, pairs.y, pairs.excess, pairs.deviation, pairs.read, z, first=first, last=last, level=options.fdr
    )
    members = pairs[cliques.members]
    log_p, candidates = {}, []
    for svtype, own in zip(_TYPES, z, strict=True):
        corrected = log_p_values(own[cliques.members], members.weight, cliques.bounds)
        corrected += cliques.depth * log(2)
        low = corrected <= log(options.fdr)
        log_p[svtype] = corrected[low]
        chosen = np.flatnonzero(low & (np.diff(cliques.bounds) >= options.min_reads))
        sizes = np.diff(cliques.bounds)[chosen]
        clique, rows = expand(cliques.bounds[chosen], sizes)
        reads = pl.DataFrame({"clique": clique, "reads": members.read[rows]}).group_by("clique", maintain_order=True)
        calls = located(members[rows], np.append(0, np.cumsum(sizes)))
        calls = calls.with_columns(reads.agg("reads")["reads"], log_p=corrected[chosen])
        candidates.append(calls.filter(svtype=svtype))
    return _Tested(cliques.total, log_p, _distinct(pl.concat(candidates)))


def _folded(pairs: Pairs) -> Pairs:
    """Of a pair's alignments that overlap and agree in length, the likeliest stays, with the weight of them all.

    They arise in tandem repeats. No edge may join them, so each such pair would double the number of cliques.
    """
    rows = np.flatnonzero(pairs.weight < 1)
    rows = rows[np.lexsort((-pairs.weight[rows], pairs.read[rows]))]
    first = np.searchsorted(pairs.read[rows], pairs.read[rows])
    some = pairs[rows]
    lesser, better = expand(first, np.arange(len(rows)) - first)
    overlap = (some.x[lesser] <= some.y[better]) & (some.x[better] <= some.y[lesser])
    alike = np.abs(some.excess[lesser] - some.excess[better]) <= TWO_SIDED * 2**0.5 * some.deviation[lesser]
    folded, best = np.unique(lesser[overlap & alike], return_index=True)
    kept = np.arange(len(pairs))
    kept[rows] = rows[components(len(rows), folded, better[overlap & alike][best])]
    weight = np.bincount(kept, pairs.weight, len(pairs)).clip(max=1)
    return replace(pairs, weight=weight)[np.flatnonzero(weight)]


def _thinned(pairs: Pairs) -> Bools:
    """The pairs to keep where they lie too deep: the work for each grows with the square of the depth."""
    kept = np.ones(len(pairs), bool)
    discordant = np.abs(pairs.excess) > _DISCORDANT * pairs.deviation
    for rows in (np.flatnonzero(discordant), np.flatnonzero(~discordant)):
        x, y = pairs.x[rows], pairs.y[rows]
        depth: Ints = np.searchsorted(x, (x + y) // 2, "right") - np.searchsorted(np.sort(y), (x + y) // 2)
        kept[rows] = (pairs.read[rows] >> 8 & 0xFFFF) * depth < _DEEPEST * 2**16
    return kept


def _distinct(cliques: pl.DataFrame) -> pl.DataFrame:
    """One clique for each event: the most significant, and then each whose reads are mostly in no better one."""
    cliques = cliques.sort("log_p", "start", "length")
    reads = cliques.select("reads").with_row_index().explode("reads")
    first = reads.filter(pl.col("reads").is_first_distinct())["index"].drop_nulls().to_numpy()
    return cliques.filter(2 * np.bincount(first, minlength=cliques.height) > cliques["reads"].list.len().to_numpy())
