"""What each sample's fragments say of each call: counts, a genotype and a quality. It is the same for every method."""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import stop
from svdb.calling.fragments import fragments_at
from svdb.calling.reads.pairs import CONCORDANT
from svdb.calling.reads.scan import Evidence
from svdb.model.arrays import Floats, Ints, expand

FRACTIONS = np.array([0.0, 0.1, 0.5, 1.0])  # of a sample's fragments that have the variant
STRAY = 1e-3  # the likelihood of a pair or a split read that nothing explains
_MISREAD = 0.03  # and of a read from the variant that looks like one from the reference
_RIVALS_WITHIN = 10_000  # bases between the starts of two deletions that overlap, for them to count as alleles


class Support(NamedTuple):
    """Arrays by call and sample."""

    split_reads: Ints
    pairs: Ints
    reference_reads: Ints  # these two are the means of a deletion's two breakpoints
    reference_pairs: Ints
    likelihoods: Floats  # in log10, along a third axis of FRACTIONS

    @property
    def quality(self) -> Floats:
        """The likelihood ratio of the variant against none, in Phred: in the best sample, or in all together."""
        gains = self.likelihoods - self.likelihoods[:, :, :1]
        quality: Floats = 10 * np.maximum(gains.max(axis=(1, 2), initial=0), gains.sum(axis=1).max(axis=1))
        return quality


def support_of(evidence: Evidence, calls: pl.DataFrame) -> Support:
    """The support of some CALLS, which are sorted by their starts."""
    counts = np.zeros((4, calls.height, len(evidence.samples)), np.float32)
    voters = calls.select("split_reads").with_row_index().explode("split_reads").drop_nulls()
    np.add.at(counts[0], (voters["index"].to_numpy(), voters["split_reads"].to_numpy()), 1)
    likelihoods = counts[0, :, :, None] * _mixed(np.ones(1), np.full(1, STRAY))
    for seen in fragments_at(evidence, calls):
        cell, z, supports = (seen.call, seen.sample), np.abs(seen.excess) / seen.deviation, seen.supports
        normal = ~supports & ~seen.crosses & (z <= CONCORDANT)
        for own, amount in zip(counts[1:], (supports, seen.crosses * seen.share, normal * seen.share), strict=True):
            np.add.at(own, cell, amount)
        with_variant = np.where(seen.crosses, _MISREAD, np.exp(-(seen.misfit**2) / 2) + STRAY)
        without = np.where(seen.crosses, 1.0, np.exp(-z * z / 2) + STRAY)
        np.add.at(likelihoods, cell, seen.share[:, None] * _mixed(with_variant, without))
    # Within another deletion there are no reads of the reference. That deletion's own reads stand in for them.
    first, second = _overlapping(calls)
    for call, rival in ((first, second), (second, first)):
        np.add.at(
            likelihoods, call, counts[:2, rival].max(axis=0)[:, :, None] * _mixed(np.full(1, _MISREAD), np.ones(1)) / 2
        )
    split_reads, pairs, reference_reads, reference_pairs = np.rint(counts).astype(np.int64)
    return Support(split_reads, pairs, reference_reads, reference_pairs, likelihoods)


def _mixed(with_variant: Floats, without: Floats) -> Floats:
    mixed: Floats = np.log10(with_variant[:, None] * FRACTIONS + without[:, None] * (1 - FRACTIONS))
    return mixed


def _overlapping(calls: pl.DataFrame) -> tuple[Ints, Ints]:
    start, end = calls["start"].to_numpy(), calls.select(stop()).to_series().to_numpy()
    later = np.arange(1, len(start) + 1)
    first, second = expand(later, (np.searchsorted(start, np.minimum(end, start + _RIVALS_WITHIN)) - later).clip(min=0))
    deletion = end[second] > start[second]
    return first[deletion], second[deletion]
