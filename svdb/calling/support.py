"""What each sample's fragments say of each call: counts, a genotype and a quality. It is the same for every method."""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.calls import stop
from svdb.calling.fragments import fragments_at
from svdb.calling.reads.libraries import as_deviations
from svdb.calling.reads.pairs import CONCORDANT
from svdb.calling.reads.scan import Evidence
from svdb.model.arrays import Bools, Floats, Ints, expand

FRACTIONS = np.array([0.0, 0.1, 0.5, 1.0])  # of a sample's fragments that have the variant
STRAY = 1e-3  # the likelihood of a pair or a split read that nothing explains
_MISREAD = 0.03  # and of a read from the variant that looks like one from the reference
_RIVALS_WITHIN = 10_000  # bases between the starts of two deletions that overlap, for them to count as alleles

_BESIDE = 80  # bases between two breakpoints, beyond their slack
_OUTNUMBERED = 5


class Support(NamedTuple):
    """Arrays by call and sample."""

    split_reads: Ints
    pairs: Ints
    reference_reads: Ints  # these two are the means of a deletion's two breakpoints
    reference_pairs: Ints
    likelihoods: Floats  # in log10, along a third axis of FRACTIONS
    is_echo: Bools  # by call: its samples have far more reads of another call at one of its breakpoints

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
        cell, supports = (seen.call, seen.sample), seen.supports
        normal = ~supports & ~seen.crosses & (as_deviations(seen.plain_fit) <= CONCORDANT)
        for own, amount in zip(counts[1:], (supports, seen.crosses * seen.share, normal * seen.share), strict=True):
            np.add.at(own, cell, amount)
        with_variant = np.where(seen.crosses, _MISREAD, seen.fit + STRAY)
        without = np.where(seen.crosses, 1.0, seen.plain_fit + STRAY)
        np.add.at(likelihoods, cell, seen.share[:, None] * _mixed(with_variant, without))
    is_echo = _echoes(calls, *counts[:2])
    # Within another deletion there are no reads of the reference. That deletion's own reads stand in for them.
    first, second = _overlapping(calls)
    for call, rival in ((first, second), (second, first)):
        call, rival = call[~is_echo[rival]], rival[~is_echo[rival]]
        np.add.at(
            likelihoods, call, counts[:2, rival].max(axis=0)[:, :, None] * _mixed(np.full(1, _MISREAD), np.ones(1)) / 2
        )
    split_reads, pairs, reference_reads, reference_pairs = np.rint(counts).astype(np.int64)
    return Support(split_reads, pairs, reference_reads, reference_pairs, likelihoods, is_echo)


def _mixed(with_variant: Floats, without: Floats) -> Floats:
    mixed: Floats = np.log10(with_variant[:, None] * FRACTIONS + without[:, None] * (1 - FRACTIONS))
    return mixed


def _echoes(calls: pl.DataFrame, split_reads: Floats, pairs: Floats) -> Bools:
    """Sequencing errors and repeats send a few of a variant's reads to another junction."""
    call, other = neighbours(calls)
    precise = calls["precise"].to_numpy()
    # Two exact calls may have the same pairs, so only their split reads tell them apart.
    own, theirs = (split_reads[it] + pairs[it] * ~(precise[call] & precise[other])[:, None] for it in (call, other))
    is_echo = np.zeros(calls.height, bool)
    is_echo[call[_OUTNUMBERED * own.sum(axis=1) < (theirs * (own > 0)).sum(axis=1)]] = True
    return is_echo


def neighbours(calls: pl.DataFrame) -> tuple[Ints, Ints]:
    """Each two calls that have breakpoints close together, in both orders."""
    points = np.append(calls["start"].to_numpy(), calls.select(stop()).to_series().to_numpy())
    margin = np.tile(calls["slack"].to_numpy(), 2) + _BESIDE // 2
    order = np.argsort(points - margin)
    low, high, later = (points - margin)[order], (points + margin)[order], np.arange(1, len(order) + 1)
    first, second = (
        order[it] % max(1, calls.height) for it in expand(later, np.searchsorted(low, high, "right") - later)
    )
    first, second = first[first != second], second[first != second]
    return np.append(first, second), np.append(second, first)


def _overlapping(calls: pl.DataFrame) -> tuple[Ints, Ints]:
    start, end = calls["start"].to_numpy(), calls.select(stop()).to_series().to_numpy()
    later = np.arange(1, len(start) + 1)
    first, second = expand(later, (np.searchsorted(start, np.minimum(end, start + _RIVALS_WITHIN)) - later).clip(min=0))
    deletion = end[second] > start[second]
    return first[deletion], second[deletion]
