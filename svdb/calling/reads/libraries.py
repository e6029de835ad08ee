"""The fragment lengths of each library."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from svdb.calling.reads.alignments import Origin
from svdb.errors import InputError, UsageError
from svdb.messages import listed
from svdb.model.arrays import Floats, Ints
from svdb.results import Library

log = logging.getLogger("svdb")

_FEWEST_PAIRS = 20
_LEAST_INWARD = 0.05  # as a share of the pairs
_LEAST_DEVIATION = 1.0
_ASIDE = 4  # standard deviations, beyond which a pair belongs to the tail


@dataclass(frozen=True)
class Libraries:
    """Each library's normal distribution, and the share of its pairs outside it. The mean is NaN if it is unknown."""

    mean: Floats
    deviation: Floats
    tail: Floats

    @property
    def reach(self) -> int:
        """A bound on the length of any fragment."""
        return int(np.nan_to_num(self.mean + 6 * self.deviation).max(initial=0)) + 100

    def density(self, library: Ints, fragment: Ints) -> Floats:
        """How likely each length is. Variants and chimeras make the tails fall as 1 / x, and not as the normal's."""
        deviation, tail = self.deviation[library], self.tail[library]
        z = (fragment - self.mean[library]) / deviation
        density: Floats = (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) + tail / 20 / (_ASIDE + np.abs(z))) / deviation
        return density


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


def given_fragments(
    sizes: Mapping[str, tuple[float, float]], origins: Sequence[Origin]
) -> list[tuple[float, float] | None]:
    """What the user says of each library, by the most specific name that is given."""
    names = [(it.library, it.sample, str(it.path), it.path.name, it.path.stem, "*") for it in origins]
    known = {name for own in names for name in own if name}
    if unknown := sorted(sizes.keys() - known):
        raise UsageError(
            f"--fragment names {unknown[0]!r}, which is no library, sample or file. There are {listed(known - {'*'})}."
        )
    return [next((sizes[name] for name in own if name in sizes), None) for own in names]


def describe(
    origins: Sequence[Origin], histograms: Ints, given: Sequence[tuple[float, float] | None], pairs: Ints, inward: Ints
) -> tuple[Libraries, tuple[Library, ...]]:
    """The libraries, from the histograms of their fragments. They have so many mapped `pairs`, and `inward` ones.

    A histogram's last cell has the pairs beyond the longest fragment.
    """
    values = np.full((3, len(origins)), np.nan)
    found, unknown = [], []
    for number in np.flatnonzero(pairs).tolist():
        origin, counts, own = origins[number], histograms[number], given[number]
        if own is None and counts[:-1].sum() < _FEWEST_PAIRS:
            counts = histograms[[other[:2] == origin[:2] for other in origins]].sum(axis=0)
        enough = counts[:-1].sum() >= _FEWEST_PAIRS and inward[number] >= _LEAST_INWARD * pairs[number]
        measured = estimate(counts[:-1]) if enough else None
        if (sizes := own or measured) is None:
            unknown.append(number)
            continue
        mean, deviation = sizes
        if measured and (abs(mean - measured[0]) > measured[1] or deviation < measured[1] / 2):
            text = "%s: --fragment gives %g ± %g, and the pairs %.0f ± %.0f. Expect false calls."
            log.warning(text, origin.path, mean, deviation, *measured)
        aside = counts[np.abs(np.arange(len(counts)) - mean) > _ASIDE * deviation].sum()
        values[:, number] = mean, deviation, (aside + 1) / (counts.sum() + 1_000)
        library = Library(
            path=str(origin.path),
            sample=origin.sample,
            name=origin.library,
            pairs=int(pairs[number]),
            mean=round(mean, 1),
            deviation=round(deviation, 1),
            given=own is not None,
        )
        found.append(library)
    for number in unknown:
        path, _, name = origins[number]
        problem = f"{f'its library {name}' if name else 'it'} has too few inward pairs to tell the fragment length"
        problem += f": {inward[number]:,} of {pairs[number]:,}"
        remedy = "Give --fragment MEAN,SD, or wider --regions. Mate-pair libraries, which face outward, cannot be used."
        if not any(library.path == str(path) for library in found):
            raise InputError(path, problem, remedy)
        log.warning("%s: %s, and is left out. %s", path, problem, remedy)
    return Libraries(*values), tuple(found)
