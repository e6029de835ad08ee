"""The method `overlap`: deletions, also overlapping ones, by clustering the stretched pairs, after agglodel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from svdb.calling.calls import CALLS, located
from svdb.calling.overlap.volumes import agglomerate, scores
from svdb.calling.reads.pairs import CONCORDANT, Pairs
from svdb.calling.reads.scan import TILE_PAIRS, Evidence
from svdb.calling.reads.tiles import Tile
from svdb.execution.spool import conform
from svdb.model.arrays import Floats, Ints, batches, expand
from svdb.model.components import components
from svdb.model.genome import places

NEGLIGIBLE = 1e-4  # a score up to this counts as zero
_HIGHEST_THRESHOLD = 0.02
_LEAST_WEIGHT = 0.9
_MOST_PARTNERS = 2_000  # of a pair, and in a region


@dataclass(frozen=True)
class PairClusters:
    """The stretched pairs, in the order of their regions. Each cluster is labelled with its first pair."""

    pairs: Pairs
    label: Ints
    clusters: Floats  # in the row of its label, each cluster as `volumes` has it
    threshold: float


def cluster_stretched(evidence: Evidence) -> PairClusters:
    """Cluster the stretched pairs of all samples."""
    parts = list(evidence.runtime.map(partial(_stretched, evidence), evidence.pairs.tiles(TILE_PAIRS)))
    pairs = Pairs(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
    return cluster(pairs[np.argsort(pairs.x, kind="stable")], evidence.libraries.reach)


def cluster(pairs: Pairs, reach: int) -> PairClusters:
    """Cluster pairs that are sorted by x. No two whose x are over `reach` apart span one deletion.

    A region is a connected component of the pairs with a score above zero. Regions are clustered each by itself.
    """
    region, lowest = np.arange(len(pairs)), np.full(len(pairs), np.inf)
    for first, second, score in _scored(pairs, reach):
        for ends in (first, second):
            np.minimum.at(lowest, ends, score)
        region = _joined(region, first, second)
    lowest = lowest[np.isfinite(lowest)]
    threshold = min(float(np.median(lowest)), _HIGHEST_THRESHOLD) if len(lowest) else _HIGHEST_THRESHOLD

    order = np.argsort(region, kind="stable")
    pairs, region = pairs[order], region[order]
    place = np.arange(len(region)) - np.searchsorted(region, region)
    clusters, label = _singletons(pairs), np.arange(len(pairs))
    agglomerate(clusters, np.append(np.flatnonzero(place % _MOST_PARTNERS == 0), len(pairs)), threshold, label)
    return PairClusters(pairs, components(len(label), np.arange(len(label)), label), clusters, threshold)


def call_clusters(clustering: PairClusters, min_reads: int) -> pl.DataFrame:
    """The CALLS, the largest cluster first."""
    sizes = np.bincount(clustering.label, minlength=len(clustering.label))
    rows = np.flatnonzero(sizes[clustering.label] >= min_reads)
    rows = rows[np.argsort(clustering.label[rows], kind="stable")]
    sizes = sizes[sizes >= min_reads]
    calls = located(clustering.pairs[rows], np.append(0, np.cumsum(sizes)))
    calls = calls.with_columns(size=sizes, precise=False, methods=pl.lit(["overlap"])).filter(svtype="DEL")
    return conform(calls.sort(-pl.col("size"), "start", "length"), CALLS)


def _stretched(evidence: Evidence, tile: Tile) -> Pairs:
    pairs = evidence.pairs_in(tile)
    sure = (pairs.mapq >= evidence.options.min_mapq) & (pairs.weight >= _LEAST_WEIGHT)
    pairs = pairs[np.flatnonzero(sure & (pairs.excess > pairs.deviation) & (pairs.x < pairs.y))]
    return pairs[np.flatnonzero(evidence.libraries.score(pairs.library, pairs.fragment) > CONCORDANT)]


def _singletons(pairs: Pairs) -> Floats:
    left, right = places(pairs.x)[1], places(pairs.y)[1]  # a float cannot hold every locus
    return np.column_stack([left, right, pairs.excess, pairs.deviation, np.ones(len(pairs))])


def _scored(pairs: Pairs, reach: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The pairs of rows whose score is not negligible, a batch at a time."""
    clusters, rows = _singletons(pairs), np.arange(len(pairs))
    partners = np.searchsorted(pairs.x, np.minimum(pairs.y, pairs.x + reach)) - rows - 1
    partners = partners.clip(0, _MOST_PARTNERS)
    for batch in batches(partners, 1 << 20):
        first, second = expand(rows[batch] + 1, partners[batch])
        first += batch.start
        scores(clusters, first, second, found := np.zeros(len(first)))
        kept = found > NEGLIGIBLE
        yield first[kept], second[kept], found[kept]


def _joined(label: Ints, first: Ints, second: Ints) -> Ints:
    """The labels of the components, after some more edges."""
    return components(len(label), label[first], label[second])[label]
