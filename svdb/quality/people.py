"""What one person's calls say: whether they are like the others', and of which sex."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from svdb.model.arrays import Bools, Floats, Ints
from svdb.quality.cohort import UNKNOWN, Cohort
from svdb.quality.kinship import FEWEST_PEOPLE
from svdb.results import Finding

FEWEST_ON_X = 30
# Heterozygosity on X, as a share of the autosomes'.
# In 63 real genomes, males have at most 0.31 and females at least 0.8.
_MALE_UP_TO, _FEMALE_FROM = 0.5, 0.65
_DEVIATIONS = 5
_SD_PER_MAD = 1.4826


class PeoplesCalls:
    """Each attribute has a value for each person."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort
        self.variants: Ints = cohort.count(cohort.is_carrier)
        self.private: Ints = cohort.count(cohort.is_carrier, cohort.carriers == 1)
        is_span = (cohort.clusters["svtype"] != "BND").to_numpy()  # callers' genotypes of breakends are poor
        autosomal, _ = self._heterozygosity(cohort.is_autosomal & is_span)
        on_x, calls_on_x = self._heterozygosity(cohort.is_x & is_span)
        self.homozygous_share: Floats = 1 - autosomal
        # A caller that writes 0/1 for everything, or 1/1, tells nothing of sex.
        can_tell = (calls_on_x >= FEWEST_ON_X) & (autosomal > 0.1) & (autosomal < 0.95)
        self._x_ratio: Floats = np.where(can_tell, on_x / np.where(can_tell, autosomal, 1), np.nan)
        self.called_sex = [
            "male" if ratio <= _MALE_UP_TO else "female" if ratio >= _FEMALE_FROM else None for ratio in self._x_ratio
        ]

    def _heterozygosity(self, clusters: Bools) -> tuple[Floats, Ints]:
        """The share of heterozygous calls, or NaN without any; and the number of calls."""
        cohort = self._cohort
        is_whole = cohort.dosage != UNKNOWN
        calls = cohort.count(is_whole, clusters)
        heterozygous = cohort.count(is_whole & ~cohort.is_homozygous, clusters)
        return np.where(calls > 0, heterozygous / np.maximum(calls, 1), np.nan), calls

    def wrong_sexes(self, stated: Mapping[str, str]) -> Iterator[Finding]:
        """The people whose calls on X contradict the sheet."""
        on_y = self._cohort.count(self._cohort.is_carrier, self._cohort.is_y)
        for number, (name, called) in enumerate(zip(self._cohort.names, self.called_sex, strict=True)):
            if called is not None and stated.get(name, called) != called:
                detail = (
                    f"The sheet says {stated[name]}, and the calls {called}: X is {self._x_ratio[number]:.0%} as "
                    f"heterozygous as the autosomes, and Y has {on_y[number]:,} calls."
                )
                yield Finding(kind="sex", people=(name,), detail=detail)

    def peer_groups(self, cohort_of: Mapping[str, str | None]) -> list[list[int]]:
        """People can be compared if they are of the same cohorts, have as many call sets, and were looked at alike."""
        groups: dict[object, list[int]] = defaultdict(list)
        for number, callsets in enumerate(self._cohort.callsets):
            cohorts = frozenset(cohort_of[name] for name in callsets)
            groups[cohorts, len(callsets), self._cohort.view[number]].append(number)
        return [group for group in groups.values() if len(group) >= FEWEST_PEOPLE]

    def outliers(self, peers: list[int]) -> Iterator[Finding]:
        """Those whose figures lie five robust deviations from the median of their peers."""
        counts = {"variants": self.variants, "variants that nobody else has": self.private}
        for words, values in counts.items():
            # Counts vary by factors, as between ancestries. Chance alone gives their logarithms this deviation.
            usual = float(np.median(values[peers]))
            for number in _far_from_the_median(np.log1p(values), peers, max(0.05, (usual + 1) ** -0.5)):
                if values is self.variants or values[number] > usual:  # relatives have few of their own
                    yield self._outlier(number, f"{values[number]:,} {words}, where the median is {usual:,.0f}")
        shares = self.homozygous_share
        typed = [number for number in peers if not np.isnan(shares[number])]
        least = max(0.02, 0.5 * (float(np.median(self.variants[peers])) + 1) ** -0.5)
        for number in _far_from_the_median(shares, typed, least) if len(typed) >= FEWEST_PEOPLE else ():
            median = np.median(shares[typed])
            yield self._outlier(
                number, f"{shares[number]:.0%} of the calls homozygous, where the median is {median:.0%}"
            )

    def _outlier(self, number: int, what: str) -> Finding:
        return Finding(kind="outlier", people=(self._cohort.names[number],), detail=f"Has {what}.")


def _far_from_the_median(values: Floats, peers: list[int], least_deviation: float) -> list[int]:
    distance = np.abs(values[peers] - np.median(values[peers]))
    deviation = max(_SD_PER_MAD * float(np.median(distance)), least_deviation)
    return [number for number, far in zip(peers, distance > _DEVIATIONS * deviation, strict=True) if far]
