"""The people behind a database's samples: which samples are one person, their families, and their ploidies."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.execution.spool import Schema
from svdb.model.arrays import Ints
from svdb.records.karyotypes import Chromosomes, Karyotype, PloidyRule, length_of_x
from svdb.records.people import families
from svdb.store.catalog import Catalog

PERSONS: Schema = {"sample": pl.String, "person": pl.String, "family": pl.Int64, "karyotype": pl.Int64}
"""A sample without a row is a diploid person of its own, in a family of one."""
PLOIDIES: Schema = {"karyotype": pl.Int64, "chrom": pl.String, **dict.fromkeys(("start", "stop", "ploidy"), pl.Int64)}
"""A row without a contig is for all that no other row covers."""


def chromosomes_of(catalog: Catalog) -> Chromosomes:
    """Without a reference, the length of X is the one that the files' headers state."""
    x_length = length_of_x(catalog.contigs)
    if catalog.reference is None:
        stated = {callset.how.get("x_length") for callset in catalog.callsets.values()} - {None}
        x_length = stated.pop() if len(stated) == 1 else None
    contigs = catalog.known_contigs()
    rules: list[PloidyRule] = [it._replace(chrom=contigs.find(it.chrom) or it.chrom) for it in catalog.ploidy_rules]
    return Chromosomes(list(catalog.contigs), x_length, rules)


class Roster:
    """`karyotypes` lists the few that there are, and each person has the number of theirs."""

    def __init__(self, catalog: Catalog) -> None:
        rows = catalog.people.values()
        self.person_of = {row.sample: row.person for row in rows if row.person != row.sample}
        """For the samples that are not named as their person is."""
        self.family = families(rows)
        """A number for each person of the sheet."""
        self.karyotypes = [Karyotype()]
        self._karyotype: dict[str, int] = {}

        sexes = {row.person: row.sex for row in rows if row.sex is not None}
        self._with_sex, self._has_rules = set(sexes), bool(catalog.ploidy_rules)
        shown = self._shown_ploidies(catalog)
        people = {*sexes, *shown}
        if catalog.ploidy_rules:  # some may be for everyone
            people.update(map(self.person, catalog.samples(catalog.callsets)["sample"]))
        if not people:
            return
        chromosomes = chromosomes_of(catalog)
        numbers, by_clues = {Karyotype(): 0}, {}
        for person in sorted(people):
            clues = sexes.get(person), tuple(sorted(shown.get(person, {}).items()))
            if clues not in by_clues:
                by_clues[clues] = numbers.setdefault(chromosomes.karyotype(clues[0], dict(clues[1])), len(numbers))
            self._karyotype[person] = by_clues[clues]
        self.karyotypes = list(numbers)

    def _shown_ploidies(self, catalog: Catalog) -> dict[str, dict[str, int]]:
        """For each person whose calls show any but two. Callers write two when they do not know, so the least holds."""
        shown: dict[str, dict[str, int]] = defaultdict(dict)
        for callset in catalog.callsets.values():
            for sample, ploidies in callset.overview.get("ploidies", {}).items():
                own = shown[self.person(sample)]
                own |= {chrom: min(ploidy, own.get(chrom, ploidy)) for chrom, ploidy in ploidies.items()}
        return shown

    def person(self, sample: str) -> str:
        """Whose a sample is."""
        return self.person_of.get(sample, sample)

    def with_relatives(self, people: set[str]) -> set[str]:
        """Some people, and everyone in their families."""
        families = {self.family.get(person) for person in people}
        return people | {person for person, family in self.family.items() if family in families}

    def is_stated(self, person: str) -> bool:
        """Whether the user has said anything of a person's ploidies."""
        return self._has_rules or person in self._with_sex

    def karyotype_numbers(self, people: Sequence[str]) -> Ints:
        """Each one's place in `karyotypes`."""
        return np.array([self._karyotype.get(person, 0) for person in people], np.int64)

    def ploidies_at(self, places: pl.DataFrame) -> Ints:
        """A row for each variant, by its `chrom` and `start`, with a column for each karyotype."""
        return np.stack([karyotype.at(places) for karyotype in self.karyotypes], axis=1)

    def persons(self) -> pl.DataFrame:
        """The rows of PERSONS."""
        samples = sorted({*self.person_of, *self.family, *self._karyotype})
        people = list(map(self.person, samples))
        columns = [samples, people, list(map(self.family.get, people)), self.karyotype_numbers(people)]
        return pl.DataFrame(dict(zip(PERSONS, columns, strict=True)), schema=PERSONS)

    def ploidies(self) -> pl.DataFrame:
        """The rows of PLOIDIES."""
        rows: list[tuple[object, ...]] = []
        for number, karyotype in enumerate(self.karyotypes):
            rows += [(number, *stretch) for stretch in karyotype.stretches]
            if karyotype.elsewhere != Karyotype().elsewhere:
                rows.append((number, None, None, None, karyotype.elsewhere))
        return pl.DataFrame(rows, schema=PLOIDIES, orient="row")
