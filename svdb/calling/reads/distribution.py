"""One library's distribution of fragment lengths, from a histogram. Real ones are seldom normal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from svdb.model.arrays import Floats, Ints

_LEAST_DEVIATION = 1.0
_NORMAL_PAIRS = 100  # as many pairs' worth of a normal distribution steady a small library
_SPARSE = 10  # pairs within a bandwidth, below which each is spread more widely
_SHAPELY = 200  # pairs, below which no shape is told
_SKEWED = 1.5  # the ratio of the two halves of the central 95%


@dataclass(frozen=True)
class Distribution:
    """The chance of each length. `centre` and `spread` are those of its main hump."""

    chance: Floats
    centre: float
    spread: float
    shape: str = "symmetric"
    modes: tuple[int, ...] = ()

    @classmethod
    def normal(cls, mean: float, deviation: float, width: int) -> Self:
        """For lengths below `width`."""
        bell = np.exp(-(((np.arange(width) - mean) / deviation) ** 2) / 2)
        return cls(bell / bell.sum(), mean, deviation, modes=(round(mean),))

    @classmethod
    def of(cls, counts: Ints) -> Self:
        """A histogram, smoothed by a normal kernel of Silverman's bandwidth."""
        (mean, deviation), total = estimate(counts), int(counts.sum())
        band = max(0.9 * deviation * total**-0.2, 1.0)
        pilot = _smoothed(counts, max(band, deviation / 8))
        band = max(band * min(1, _hump(pilot)[1] / deviation), 1.0)  # a long tail must not blur a sharp hump
        sparse = pilot * 2 * band < _SPARSE
        chance = _smoothed(counts * ~sparse, band) + _smoothed(counts * sparse, 3 * band)
        chance += _NORMAL_PAIRS * cls.normal(mean, deviation, len(counts)).chance
        chance /= chance.sum()
        low, middle, high = np.searchsorted(np.cumsum(chance), [0.025, 0.5, 0.975])
        modes = _modes(pilot) if total >= _SHAPELY else ()
        if len(modes) > 1:
            return cls(chance, *_hump(chance), "two-humped", modes)
        if total >= _SHAPELY and not 1 / _SKEWED < (middle - low + 1) / (high - middle + 1) < _SKEWED:
            return cls(chance, *_hump(chance), "skewed", modes)
        return cls(chance, mean, deviation, modes=(round(mean),))

    def quantile(self, share: float) -> int:
        """The length that so many fragments stay below."""
        return int(np.searchsorted(np.cumsum(self.chance), share))


def estimate(counts: Ints) -> tuple[float, float]:
    """The mean and the standard deviation of a histogram, unmoved by the pairs that span variants.

    The median and the median absolute deviation give a start. Then the pairs near them give the moments.
    """
    lengths = np.arange(len(counts))

    def median(values: Floats) -> float:
        order = np.argsort(values)
        return float(values[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)])

    mean = median(lengths.astype(float))
    deviation = max(1.4826 * median(np.abs(lengths - mean)), _LEAST_DEVIATION)
    for _ in range(3):
        near = counts * (np.abs(lengths - mean) <= 3.5 * deviation)
        mean = float(np.average(lengths, weights=near))
        deviation = max(float(np.average((lengths - mean) ** 2, weights=near)) ** 0.5, _LEAST_DEVIATION)
    return mean, deviation


def _smoothed(counts: Ints | Floats, band: float) -> Floats:
    half = min(int(8 * band), (len(counts) - 1) // 2)
    kernel = np.exp(-((np.arange(-half, half + 1) / band) ** 2) / 2)
    return np.convolve(counts, kernel / kernel.sum(), "same")


def _hump(heights: Floats) -> tuple[float, float]:
    """The middle of the highest hump, and the standard deviation of a normal one that is as wide at half its height."""
    top = int(heights.argmax())
    below = np.concatenate([[-1], np.flatnonzero(heights < heights[top] / 2), [len(heights)]])
    first, last = below[below < top][-1] + 1, below[below > top][0]
    middle = np.average(np.arange(first, last), weights=heights[first:last])
    return float(middle), max(float(last - first) / 2.355, _LEAST_DEVIATION)


def _modes(heights: Floats) -> tuple[int, ...]:
    """The highest hump, and a second if it has a tenth of the pairs and stands twice as high as the valley between."""
    top = int(heights.argmax())
    valley = np.concatenate([np.minimum.accumulate(heights[top::-1])[:0:-1], np.minimum.accumulate(heights[top:])])
    apart = heights * (heights >= 2 * valley)
    return tuple(sorted([top, int(apart.argmax())])) if apart.sum() >= heights.sum() / 10 else (top,)
