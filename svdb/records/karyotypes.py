"""How many copies one person has of each stretch of the genome: by their sex, or by what their calls show."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.limits import MAX_POSITION
from svdb.model.arrays import Bools, Ints
from svdb.records.people import Sex
from svdb.reference.contigs import plain_name

DIPLOID = 2
ELSEWHERE = ""
"""In place of a contig, in the ploidies that a sample's calls show: all contigs that are not named."""

_WHOLE_CONTIG = MAX_POSITION + 1
_HEMIZYGOUS_X = {  # by the length of X: what lies outside the pseudoautosomal regions, 0-based and half-open
    155_270_560: ((0, 60_000), (2_699_520, 154_931_043), (155_260_560, _WHOLE_CONTIG)),  # GRCh37
    156_040_895: ((0, 10_000), (2_781_479, 155_701_382), (156_030_895, _WHOLE_CONTIG)),  # GRCh38
    154_259_566: ((2_394_410, 153_925_834),),  # T2T-CHM13 v2
}


class Stretch(NamedTuple):
    """Some bases, 0-based and half-open, and how many copies of them there are."""

    chrom: str
    start: int
    stop: int
    ploidy: int


class PloidyRule(NamedTuple):
    """A line of --ploidy. Without a sex, it is for everyone."""

    chrom: str
    start: int
    stop: int
    sex: Sex | None
    ploidy: int


class Karyotype(NamedTuple):
    """One person's ploidies. The stretches do not overlap."""

    elsewhere: int = DIPLOID
    stretches: tuple[Stretch, ...] = ()

    def at(self, places: pl.DataFrame) -> Ints:
        """The ploidy of each variant, which is that at its `chrom` and `start`."""
        ploidy, start = np.full(places.height, self.elsewhere), places["start"].to_numpy()
        for stretch in self.stretches:
            is_inside = (
                (places["chrom"] == stretch.chrom).to_numpy() & (stretch.start <= start) & (start < stretch.stop)
            )
            ploidy[is_inside] = stretch.ploidy
        return ploidy


def sex_chromosome(chrom: str) -> str | None:
    """Whether a contig is X or Y.

    >>> [sex_chromosome(name) for name in ("chrX", "Y", "NC_000023.11", "chr7")]
    ['X', 'Y', 'X', None]
    """
    name = re.sub(r"\.[0-9]+$", "", plain_name(chrom))
    return {"x": "X", "y": "Y", "nc_000023": "X", "nc_000024": "Y"}.get(name)


def length_of_x(lengths: Mapping[str, int | None]) -> int | None:
    """Among some contigs. It tells the assembly."""
    likely = (lengths.get(name) for name in ("chrX", "X"))
    return next(filter(None, likely), None) or next(
        (length for name, length in lengths.items() if sex_chromosome(name) == "X"), None
    )


class Chromosomes:
    """The contigs of one genome, and the rules for their ploidies. `rules` take the place of those for X and Y."""

    def __init__(self, contigs: Sequence[str], x_length: int | None, rules: Sequence[PloidyRule] = ()) -> None:
        by_letter = {sex_chromosome(name): name for name in reversed(contigs)}
        self.x, self.y = by_letter.get("X"), by_letter.get("Y")
        self.knows_pseudoautosomal = x_length in _HEMIZYGOUS_X
        self._hemizygous_x = _HEMIZYGOUS_X.get(x_length or 0, ((0, _WHOLE_CONTIG),))
        self._rules = rules

    def are_pseudoautosomal(self, places: pl.DataFrame) -> Bools:
        """Whether each variant starts where a male has two copies of X."""
        if self.x is None:
            return np.zeros(places.height, bool)
        male = Karyotype(stretches=tuple(self._on_whole(self.x, 1)))
        found: Bools = (places["chrom"] == self.x).to_numpy() & (male.at(places) == DIPLOID)
        return found

    def karyotype(self, sex: Sex | None, shown: Mapping[str, int]) -> Karyotype:
        """`shown` has the ploidies that a person's calls show, by contig. On any contig, the sex comes before those.

        >>> genome = Chromosomes(["1", "X", "Y"], x_length=156_040_895)
        >>> places = pl.DataFrame({"chrom": ["1", "X", "X", "Y"], "start": [500, 20_000, 5_000_000, 500]})
        >>> [genome.karyotype(sex, {}).at(places).tolist() for sex in ("male", "female", None)]
        [[2, 2, 1, 1], [2, 2, 2, 0], [2, 2, 2, 2]]
        >>> genome.karyotype(None, {"X": 1}).at(places).tolist()
        [2, 2, 1, 1]
        """
        stretches, decided = self._stated(sex)
        elsewhere, shown = shown.get(ELSEWHERE, DIPLOID), dict(shown)
        if self.x is not None and self.y is not None and shown.get(self.x) == 1:
            shown.setdefault(self.y, 1)
        for chrom in sorted(shown.keys() - {ELSEWHERE} - decided):
            stretches += self._on_whole(chrom, shown[chrom])
        return Karyotype(elsewhere, tuple(it for it in stretches if it.ploidy != elsewhere))

    def _stated(self, sex: Sex | None) -> tuple[list[Stretch], set[str]]:
        """What follows from a sex, and the contigs of which that says all."""
        if self._rules:
            own = [Stretch(it.chrom, it.start, it.stop, it.ploidy) for it in self._rules if it.sex in (None, sex)]
            return own, {it.chrom for it in (own if sex is None else self._rules)}
        if sex is None:
            return [], set()
        copies = {self.x: 1, self.y: 1} if sex == "male" else {self.x: DIPLOID, self.y: 0}
        stretches = [it for chrom, ploidy in copies.items() if chrom for it in self._on_whole(chrom, ploidy)]
        return stretches, set(filter(None, copies))

    def _on_whole(self, chrom: str, ploidy: int) -> list[Stretch]:
        """A contig with some ploidy. A single X still has two copies of its pseudoautosomal regions."""
        spans = self._hemizygous_x if chrom == self.x and ploidy == 1 else ((0, _WHOLE_CONTIG),)
        return [Stretch(chrom, start, stop, ploidy) for start, stop in spans]
