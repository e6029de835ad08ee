"""Each sample's genotype at each call, and the filters of the calls that are not to be believed."""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.depth import Depth
from svdb.calling.support import FRACTIONS, Support, neighbours
from svdb.model.arrays import Bools, Ints

FILTERS = {
    "NoCarrier": "No sample has the variant in its genotype",
    "Contradicted": "The reads over it make it hardly likelier than none, or belong to another call",
    "NoDepthLoss": "A long deletion that lacks the loss of depth that its reads imply, or has neither that nor pairs",
}
UNKNOWN = -1
_LEAST_QUALITY = 20
_SUBCLONAL_QUALITY = 30  # by which a tenth of a sample's reads must beat none, for it to be a carrier
_LONG, _VERY_LONG = 1_000, 5_000  # deletions, whose far end is ever likelier to be only a copy of a repeat


class Belief(NamedTuple):
    """`copies` and `quality` are by call and sample, and the others by call."""

    copies: Ints  # or UNKNOWN
    quality: Ints
    is_subclonal: Bools
    filters: dict[str, Bools]


def belief_in(calls: pl.DataFrame, support: Support, depth: Depth) -> Belief:
    """The likeliest diploid genotypes, but that a sample with a small and certain share of the variant is 0/1."""
    phred = 10 * support.likelihoods
    diploid, minor = phred[:, :, np.isin(FRACTIONS, (0, 0.5, 1))], phred[:, :, 1] - phred[:, :, 0]
    copies, ranked = diploid.argmax(axis=2), np.sort(diploid, axis=2)
    has_minor = (phred.argmax(axis=2) == 1) & (minor >= _SUBCLONAL_QUALITY)
    quality = np.where(has_minor & (copies == 0), minor, ranked[:, :, 2] - ranked[:, :, 1])
    copies = np.where(has_minor, 1, np.where(np.any(support[:4], axis=0), copies, UNKNOWN))

    carries = copies > 0
    has_carrier = carries.sum(axis=1) > 0
    is_subclonal = has_carrier & (has_minor == carries).all(axis=1)
    depth, deleted = depth.of(carries), (calls["length"] * (calls["svtype"] == "DEL")).to_numpy()
    is_doubtful = ((deleted >= _LONG) | (is_subclonal & (deleted > 0))) & ~depth.shows_loss
    contradicted = (support.quality < _LEAST_QUALITY) | support.is_echo | (is_doubtful & _beside_insertion(calls))
    filters = (
        ~has_carrier,
        has_carrier & contradicted,
        has_carrier & _lacks_loss(deleted, support, carries, depth),
    )
    return Belief(
        copies, np.rint(quality).clip(max=99).astype(np.int64), is_subclonal, dict(zip(FILTERS, filters, strict=True))
    )


def _beside_insertion(calls: pl.DataFrame) -> Bools:
    """New bases that are part of a repeat look like a deletion up to another copy of it."""
    call, other = neighbours(calls)
    found = np.zeros(calls.height, bool)
    found[call[((calls["svtype"] == "INS") & calls["precise"]).to_numpy()[other]]] = True
    return found


def _lacks_loss(deleted: Ints, support: Support, carries: Bools, depth: Depth) -> Bools:
    split_reads, pairs, reference_reads, reference_pairs = ((it * carries).sum(axis=1) for it in support[:4])
    enough = np.where(deleted >= _VERY_LONG, np.maximum(split_reads / 2, 2), np.maximum(split_reads / 5, 1))
    lacks_pairs = (deleted >= _LONG) & (pairs < enough)
    is_astray = (deleted >= _VERY_LONG) & (
        2 * depth.barest < pairs
    )  # with no other reads about, they came from elsewhere
    own = np.maximum(split_reads, pairs)
    share = own / (own + reference_reads + reference_pairs).clip(min=1)
    lacks: Bools = (lacks_pairs & ~depth.shows_loss) | is_astray | depth.refutes(share)
    return lacks
