"""The cohort as a whole: how its variants grow with its people, and its principal components."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from svdb.model.arrays import Floats, Ints
from svdb.quality.cohort import UNKNOWN, Cohort

LEAST_FREQUENCY = 0.05  # of the minor allele, for the components
_COMPONENTS = 4
_POINTS = 30


def discovery_curve(carriers: Ints, people: int) -> list[tuple[int, float]]:
    """For some numbers of people, the variants that they have on average, over all ways to choose them.

    Of two people, each has a variant of their own and one that both carry:

    >>> discovery_curve(np.array([1, 1, 2]), 2)
    [(1, 2.0), (2, 3.0)]
    """
    counts, variants = np.unique(carriers[carriers > 0], return_counts=True)
    sizes = np.unique(np.geomspace(1, people, _POINTS).round().astype(int)).tolist()
    return [(size, round(float(variants @ stats.hypergeom.sf(0, people, counts, size)), 1)) for size in sizes]


def principal_components(cohort: Cohort) -> tuple[Floats, Floats]:
    """Each person's place on the first few, and the share of the variance that each explains.

    The genotypes of common autosomal variants are standardised by their frequency, as in PLINK.
    An unknown one counts as the mean.
    """
    dosages = _dosages(cohort)
    called = np.count_nonzero(~np.isnan(dosages), axis=0)
    frequency = np.nansum(dosages, axis=0) / np.maximum(2 * called, 1)
    is_common = np.minimum(frequency, 1 - frequency) >= LEAST_FREQUENCY
    frequency = frequency[is_common]
    scaled = np.nan_to_num((dosages[:, is_common] - 2 * frequency) / np.sqrt(2 * frequency * (1 - frequency)))
    variances, vectors = np.linalg.eigh((scaled @ scaled.T).astype(np.float64))
    if len(cohort) < 3 or variances.sum() <= 0:
        return np.zeros((len(cohort), 0)), np.zeros(0)
    first = np.argsort(-variances)[: min(_COMPONENTS, len(cohort) - 1)]
    places = vectors[:, first]
    farthest = places[np.abs(places).argmax(axis=0), np.arange(len(first))]
    return places * np.sign(farthest), variances[first].clip(min=0) / variances.sum()


def _dosages(cohort: Cohort) -> NDArray[np.float32]:
    """People by the clusters that could be common."""
    chosen = cohort.thinned(cohort.is_autosomal & (cohort.carriers >= LEAST_FREQUENCY * len(cohort) / 2))
    dosages = np.where(cohort.sees[:, chosen], 0, np.nan).astype(np.float32)[cohort.view]
    calls = chosen[cohort.cluster]
    column = (np.cumsum(chosen) - 1)[cohort.cluster[calls]]
    own = cohort.dosage[calls]
    dosages[cohort.person[calls], column] = np.where((own == UNKNOWN) | (own > 2), np.nan, own)
    return dosages
