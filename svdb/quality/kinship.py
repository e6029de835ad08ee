"""Who is whose relative, by the rare variants that two people share.

The usual estimators count opposite homozygotes, and so take each missed call for a sign that two people are unrelated.
Callers of structural variants miss many. A shared rare variant is hard to come by through an error.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from svdb.model.arrays import Bools, Floats
from svdb.quality.cohort import Cohort
from svdb.results import Finding

FEWEST_PEOPLE = 10  # among fewer, the median pair need not be unrelated
FEWEST_RARE = 50
_MOST_CARRIERS = 4  # of a rare variant, or one in fifty people if that is more
_FEWEST_VARIANTS = 20
# With perfect calls, parent and child share half of their rare variants. In 63 real genomes they share about a fifth,
# and no other two a tenth.
_RELATED, _PARENT, _SAME_PERSON = 0.1, 0.15, 0.75
_SAME_CALLS, _SAME_CALLS_OF_FEW = 0.7, 0.9  # among few people, the usual share is not known and not taken off
_DEVIATIONS = 2.5


class Sharing:
    """For each two people: the share of their variants that both carry, beyond what the median pair does."""

    def __init__(self, cohort: Cohort, clusters: Bools, *, dense: bool = False) -> None:
        carried = cohort.carried(clusters)[:, np.flatnonzero(clusters)]
        if dense:
            carried = carried.toarray().astype(np.float32)
        both = carried @ carried.T
        visible = np.asarray(carried @ cohort.sees[:, clusters].T.astype(np.float32))[:, cohort.view]
        self.variants: Floats = (visible + visible.T) / 2
        """The mean of the two people's numbers, among what both were looked at for."""
        share = (both if dense else both.toarray()) / np.maximum(self.variants, 1)
        usual = float(np.median(share[np.triu_indices(len(cohort), 1)])) if len(cohort) >= FEWEST_PEOPLE else 0
        self.share: Floats = (share - usual) / max(1 - usual, 1e-9)

    def margin(self, first: int, second: int) -> float:
        """By how much chance alone may move one pair's share."""
        count = max(self.variants[first, second], 1)
        return float(_DEVIATIONS * np.sqrt(max(self.share[first, second], 0) * count + 1) / count)


class Kinship:
    """`parents` has each child's, by role. `untested` counts those that the calls can neither confirm nor refute."""

    def __init__(self, cohort: Cohort, parents: Mapping[int, Mapping[str, int]]) -> None:
        self._cohort, self._parents = cohort, parents
        usable = cohort.is_autosomal & (cohort.carriers > 0) & (cohort.clusters["svtype"] != "BND").to_numpy()
        self._rare = Sharing(cohort, usable & (cohort.carriers <= max(_MOST_CARRIERS, len(cohort) // 50)))
        self._all = Sharing(cohort, cohort.thinned(usable), dense=True)
        self._can_tell = (self._rare.variants >= FEWEST_RARE) & (len(cohort) >= FEWEST_PEOPLE)
        self.has_parents = bool(parents)
        self.can_tell_any = bool(np.triu(self._can_tell, 1).any())
        self.untested = sum(not self._can_tell[child, it] for child, own in parents.items() for it in own.values())

    def findings(self) -> Iterator[Finding]:
        """Two names for one person; parents who are none; and relatives of whom the sheet says nothing."""
        same_calls = _SAME_CALLS if len(self._cohort) >= FEWEST_PEOPLE else _SAME_CALLS_OF_FEW
        is_same = (self._all.share >= same_calls) & (self._all.variants >= _FEWEST_VARIANTS)
        is_same |= self._can_tell & (self._rare.share >= _SAME_PERSON)
        for first, second in np.argwhere(np.triu(is_same, 1)).tolist():
            yield self._finding("duplicate", first, second, "They are one person, or identical twins")

        for child, own in self._parents.items():
            for role, parent in own.items():
                share, margin = self._rare.share[child, parent], self._rare.margin(child, parent)
                if self._can_tell[child, parent] and share < _RELATED and share + margin < _PARENT:
                    yield self._finding("parent", child, parent, f"The sheet has the second as the first's {role}")

        family = self._cohort.roster.family
        for first, second in np.argwhere(
            np.triu(self._can_tell & (self._rare.share >= _RELATED) & ~is_same, 1)
        ).tolist():
            names = self._cohort.names[first], self._cohort.names[second]
            is_one_family = names[0] in family and family[names[0]] == family.get(names[1])
            if not is_one_family and self._rare.share[first, second] - self._rare.margin(first, second) >= _RELATED:
                yield self._finding(
                    "related",
                    first,
                    second,
                    "The sheet has them in no one family, yet they are close relatives or one person",
                )

    def _finding(self, kind: str, first: int, second: int, claim: str) -> Finding:
        rare = self._can_tell[first, second]
        share = max((self._rare if rare else self._all).share[first, second], 0)
        detail = f"{claim}: they share {share:.0%} of their {'rare ' if rare else ''}variants, beyond the usual."
        return Finding(kind=kind, people=(self._cohort.names[first], self._cohort.names[second]), detail=detail)
