"""The groups of people for which a public release has counts: cohorts, populations and sexes."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import polars as pl

from svdb.formats.vcf.info import COHORT_SUFFIX
from svdb.messages import listed
from svdb.store.catalog import Catalog
from svdb.store.erased import Erased
from svdb.store.roster import Roster

log = logging.getLogger("svdb")

_SEXES = {"female": "XX", "male": "XY"}  # as gnomAD's keys have them


class Group(NamedTuple):
    """Some people. The groups of one `breakdown` share nobody, unless a person is in two cohorts."""

    breakdown: str
    suffix: str | None  # of its keys. The rest of a breakdown has none, and is not published.
    people: frozenset[str]


def own_samples(catalog: Catalog) -> pl.DataFrame:
    """The clustered samples, each with its `person`; but for those of studies that state their own counts."""
    samples = catalog.samples(catalog.clustered).filter(~pl.col("counted"))
    return samples.with_columns(person=pl.col("sample").replace(Roster(catalog).person_of))


def populations_of(catalog: Catalog, panel: pl.DataFrame) -> dict[str, str]:
    """Each person's, from the table panel. Of two, the first by name counts, as in the table frequencies."""
    person = pl.col("sample").replace(Roster(catalog).person_of)
    return dict(panel.group_by(person).agg(pl.col("population").min()).iter_rows())


def groups_of(catalog: Catalog, panel: pl.DataFrame, least: int) -> list[Group]:
    """All breakdowns, each with its rest. A group of fewer than `least` people is part of that."""
    samples = own_samples(catalog)
    everyone = frozenset(samples["person"])
    cohorts = ((catalog.callsets[name].cohort, person) for name, person in samples["callset", "person"].iter_rows())
    memberships = {
        "cohort": {(cohort, person) for cohort, person in cohorts if cohort},
        "population": {(name, person) for person, name in populations_of(catalog, panel).items()},
        "sex": {(_SEXES[row.sex], row.person) for row in catalog.people.values() if row.sex},
    }
    private = {*catalog.callsets, *catalog.people, *samples["sample"], *everyone}
    groups: list[Group] = []
    for breakdown, pairs in memberships.items():
        members: dict[str, set[str]] = defaultdict(set)
        for name, person in pairs:
            members[name].update({person} & everyone)
        members = {name: people for name, people in sorted(members.items()) if len(people) >= least}
        if least > 1 and sum(map(len, members.values())) > len(set().union(*members.values())):
            log.warning("Some people are in two cohorts, whose counts could be subtracted. So those are left out.")
        elif members:
            groups += _breakdown(breakdown, members, everyone, private)
    return groups


def _breakdown(
    breakdown: str, members: Mapping[str, set[str]], everyone: frozenset[str], private: Collection[str]
) -> Iterator[Group]:
    suffixes = (
        dict(zip(members, members, strict=True)) if breakdown == "sex" else _suffixes(breakdown, members, private)
    )
    for name, people in members.items():
        yield Group(breakdown, suffixes[name], frozenset(people))
    if rest := everyone.difference(*members.values()):
        yield Group(breakdown, None, rest)


def _suffixes(breakdown: str, names: Collection[str], private: Collection[str]) -> dict[str, str]:
    """Valid in a key, and distinct in any letter case. A name that holds a sample's or a call set's gets a number.

    >>> _suffixes("cohort", ["in-house", "trio HG00514"], private={"HG00514"})
    {'in-house': 'cohort_in_house', 'trio HG00514': 'cohort_2'}
    """
    secret = Erased().adding(private)
    prefix = COHORT_SUFFIX if breakdown == "cohort" else ""
    suffixes: dict[str, str] = {}
    taken, numbered = {"", *_SEXES.values()}, {}
    for number, name in enumerate(names, 1):
        plain = re.sub("[^0-9A-Za-z]+", "_", name).strip("_")
        is_misleading = not prefix and plain.lower().startswith((COHORT_SUFFIX, "source", "population_"))
        if plain.upper() in taken or plain.isdecimal() or is_misleading or secret.hidden_name(name) != name:
            suffixes[name] = numbered[name] = f"{prefix or 'population_'}{number}"
        else:
            suffixes[name] = prefix + plain
            taken.add(plain.upper())
    if numbered:
        renamed = listed(f"{name} is {suffix}" for name, suffix in numbered.items())
        log.warning(
            "In the public release, a name that cannot stand in a key or is a sample's has a number: %s.", renamed
        )
    return suffixes
