"""An insertion that is assembled only in part is held to what is known of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from svdb.matching.alleles import Alleles
from svdb.matching.rules import as_insertions
from svdb.model.arrays import Bools, Ints
from svdb.model.criteria import Rule, Verdict, Window
from svdb.model.rotations import has_an_end
from svdb.model.similarity import Spans


@dataclass(frozen=True)
class KnownEnds:
    """For some insertions, which are `rows` of the alleles."""

    alleles: Alleles
    rows: Ints

    def fit(self, first: Ints, second: Ints) -> Bools:
        """Whether nothing that is known of each pair contradicts their being one."""
        fits = np.ones(len(first), bool)
        has_ends = self.alleles.ends.gather(self.rows).is_not_null().to_numpy()
        for pair in np.flatnonzero(has_ends[first] | has_ends[second]).tolist():
            fits[pair] = self.contradiction(int(first[pair]), int(second[pair])) is None
        return fits

    def contradiction(self, one: int, other: int) -> str | None:
        """In words."""
        if not self._ends[one] and not self._ends[other]:
            return None
        if not self._ends[one]:
            one, other = other, one
        ends, other_ends = self._ends[one], self._ends[other]
        if other_ends:
            have_one_side = any(own and theirs for own, theirs in zip(ends, other_ends, strict=True))
            agree = not have_one_side or has_an_end(ends, other_ends) or has_an_end(other_ends, ends)
            return None if agree else "their assembled ends are unrelated"

        least, length = max(map(len, ends)), int(self.alleles.size[self.rows[other]])
        if length and 2 * length < least:
            return f"one has {least:,} assembled bases at one end, and the other only {length:,} in all"
        if (sequence := self._sequences[other]) and not has_an_end(ends, [sequence]):
            return "neither assembled end of one is in the other's sequence"
        return None

    @cached_property
    def _ends(self) -> list[Sequence[bytes]]:
        return [text.encode().split(b",") if text else () for text in self.alleles.ends.gather(self.rows)]

    @cached_property
    def _sequences(self) -> list[bytes]:
        return as_insertions(self.alleles, self.rows).sequences


@dataclass(frozen=True)
class WithKnownEnds:
    """A rule for insertions of unknown length: they match by their place, unless their ends contradict that."""

    by_place: Rule
    ends: KnownEnds
    genome: None = None

    def window(self, variants: Spans, ahead: Ints | None = None) -> Window:
        return self.by_place.window(variants, ahead)

    def behind(self, variants: Spans) -> Ints:
        return self.by_place.behind(variants)

    def judge(self, variants: Spans, first: Ints, second: Ints, *, measure: bool) -> Verdict:
        verdict = self.by_place.judge(variants, first, second, measure=measure)
        matches = verdict.matches.copy()
        matches[matches] = self.ends.fit(first[matches], second[matches])
        return verdict._replace(matches=matches)
