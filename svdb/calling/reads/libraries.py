"""The fragment lengths of each library."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np

from svdb.calling.reads.alignments import Origin
from svdb.calling.reads.distribution import Distribution, estimate
from svdb.errors import InputError, UsageError
from svdb.messages import listed
from svdb.model.arrays import Floats, Ints
from svdb.results import Library

log = logging.getLogger("svdb")

_FEWEST_PAIRS = 20
_LEAST_INWARD = 0.05  # as a share of the pairs
_ASIDE = 4  # standard deviations, beyond which a pair belongs to the tail
_UNSEEN = 1_000  # one pair in so many more than a library has may have any length
_SCORES = np.arange(-9, 9, 0.02)
_LOG_BELOW = np.log([erfc(-score / sqrt(2)) / 2 for score in _SCORES])


class Libraries:
    """The distribution of each library's fragment lengths. The `centre` is NaN for one that is not known."""

    def __init__(self, known: Mapping[int, Distribution], histograms: Ints) -> None:
        self.centre, self.spread, self._tail = np.full((3, len(histograms)), np.nan)
        longest = (max(it.centre + 6 * it.spread, it.quantile(0.999)) for it in known.values())
        self.reach = int(max(longest, default=0)) + 100
        """A bound on the length of nearly any fragment."""
        lengths = np.arange(min(histograms.shape[1] - 1, 4 * self.reach))
        self._chance, self._fit = np.zeros((2, len(histograms), len(lengths)))
        for number, it in known.items():
            counts, chance = histograms[number], it.chance[: len(lengths)]
            aside = counts[np.abs(np.arange(len(counts)) - it.centre) > _ASIDE * it.spread].sum()
            self.centre[number], self.spread[number] = it.centre, it.spread
            self._tail[number] = (aside + 1) / (counts.sum() + _UNSEEN)
            unseen = 1 / (1 + np.abs(lengths - it.centre) / it.spread) ** 2
            self._chance[number] = chance + unseen / unseen.sum() / (counts.sum() + _UNSEEN)
            self._fit[number] = chance / chance.max()
        self._fit[:, [0, -1]] = 0
        moments = np.stack([self._chance, self._chance * lengths])
        self._from = np.cumsum(moments[:, :, ::-1], axis=2)[:, :, ::-1] - moments / 2

    def _column(self, fragment: Ints | Floats) -> Ints:
        return np.rint(fragment).astype(np.int64).clip(0, self._fit.shape[1] - 1)

    def fit(self, library: Ints, fragment: Ints | Floats) -> Floats:
        """How likely each length is, beside its library's likeliest."""
        return self._fit[library, self._column(fragment)]

    def density(self, library: Ints, fragment: Ints) -> Floats:
        """How likely each length is anywhere in the genome. Variants and chimeras make the tails fall as 1 / x."""
        far = _ASIDE * self.spread[library] + np.abs(fragment - self.centre[library])
        density: Floats = self._chance[library, self._column(fragment)] + self._tail[library] / 20 / far
        return density

    def score(self, library: Ints, fragment: Ints, span: Ints | None = None) -> Floats:
        """The standard normal value that is as rare as each length is long: the z-score, had the library been normal.

        With the `span` of each pair's reads, it is among the fragments that have one point between their reads. Each
        length then counts in proportion to what it leaves between them.
        """
        at = self._column(fragment)
        if span is None:
            longer = self._from[0, library, at] / self._from[0, library, 0]
        else:
            span = np.minimum(self._column(span), at - 1).clip(min=0)
            longer, every = (self._from[1, library, it] - span * self._from[0, library, it] for it in (at, span))
            longer = longer / every
        rarity = np.interp(np.log(np.minimum(longer, 1 - longer).clip(min=1e-18)), _LOG_BELOW, _SCORES)
        scores: Floats = np.where(longer < 0.5, -rarity, rarity)
        return scores


def as_deviations(fit: Floats) -> Floats:
    """How many standard deviations from its mean a normal distribution has each `Libraries.fit`."""
    deviations: Floats = np.sqrt(-2 * np.log(fit.clip(1e-300, 1)))
    return deviations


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


@dataclass(frozen=True)
class Census:
    """For each library: the `pairs` that are mapped, the `inward` ones, and what the user has `given`."""

    origins: Sequence[Origin]
    given: Sequence[tuple[float, float] | None]
    pairs: Ints
    inward: Ints

    def usable(self, histograms: Ints) -> Ints:
        """Each library's histogram or, if that is too small, its sample's. It is empty if neither will do.

        Of the two that are given for each, the second has the pairs that read through into the adapter.
        """
        found: Ints = np.zeros_like(histograms[0])
        for number in np.flatnonzero((self.pairs > 0) & (self.inward >= _LEAST_INWARD * self.pairs)).tolist():
            kin = [other[:2] == self.origins[number][:2] for other in self.origins]
            choices = (histograms[:kinds, rows] for kinds in (1, 2) for rows in ([number], kin))
            counts = (choice.sum(axis=(0, 1)) for choice in choices)
            found[number] = next((it for it in counts if it[:-1].sum() >= _FEWEST_PAIRS), 0)
        return found

    def distributions(self, histograms: Ints) -> dict[int, Distribution]:
        """Those that are known. A histogram's last cell has the pairs beyond the longest fragment."""
        found, made = {}, dict[bytes, Distribution]()
        for number in np.flatnonzero(self.pairs).tolist():
            counts = histograms[number, :-1]
            if (given := self.given[number]) is not None:
                found[number] = Distribution.normal(*given, len(counts))
            elif counts.any():
                key = counts.tobytes()  # small libraries share their sample's
                found[number] = made[key] = made.get(key) or Distribution.of(counts)
        return found

    def summary(self, known: Mapping[int, Distribution], histograms: Ints) -> tuple[Library, ...]:
        """What is told of the libraries. Fails if a file has none that is known."""
        found = []
        for number, it in known.items():
            origin, given, counts = self.origins[number], self.given[number], histograms[number, :-1]
            mean, deviation = given or estimate(counts)
            measured = estimate(counts) if given and counts.any() else None
            if measured and (abs(mean - measured[0]) > measured[1] or deviation < measured[1] / 2):
                text = "%s: --fragment gives %g ± %g, and the pairs %.0f ± %.0f. Expect false calls."
                log.warning(text, origin.path, mean, deviation, *measured)
            elif measured and (shape := Distribution.of(counts).shape) != it.shape:
                text = "%s: --fragment gives a normal distribution, and the pairs' is %s. Expect false calls."
                log.warning(text, origin.path, shape)
            library = Library(
                path=str(origin.path),
                sample=origin.sample,
                name=origin.library,
                pairs=int(self.pairs[number]),
                mean=round(mean, 1),
                deviation=round(deviation, 1),
                given=given is not None,
                shape=it.shape,
                modes=it.modes,
                interval=(it.quantile(0.025), it.quantile(0.975)),
            )
            found.append(library)
        for number in sorted(set(np.flatnonzero(self.pairs).tolist()) - known.keys()):
            self._report_unknown(number, found)
        return tuple(found)

    def _report_unknown(self, number: int, found: Sequence[Library]) -> None:
        path, _, name = self.origins[number]
        problem = f"{f'its library {name}' if name else 'it'} has too few inward pairs to tell the fragment length"
        problem += f": {self.inward[number]:,} of {self.pairs[number]:,}"
        remedy = "Give --fragment MEAN,SD, or wider --regions. Mate-pair libraries, which face outward, cannot be used."
        if not any(library.path == str(path) for library in found):
            raise InputError(path, problem, remedy)
        log.warning("%s: %s, and is left out. %s", path, problem, remedy)
