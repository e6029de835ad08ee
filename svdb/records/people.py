"""Whom a sample describes."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np

from svdb.model.components import components

Sex = Literal["male", "female"]


class Person(NamedTuple):
    """A row of a sample sheet, and of the table people. Without a name of their own, a person has the sample's."""

    sample: str
    person: str
    family: str | None = None
    father: str | None = None
    mother: str | None = None
    sex: Sex | None = None
    affected: bool | None = None
    population: str | None = None
    others: Mapping[str, str] = {}  # the sheet's further columns


COLUMNS = Person._fields[:-1]
OF_THE_PERSON = ("family", "father", "mother", "sex", "affected", "population")
"""What all the samples of one person must agree on."""


def families(rows: Iterable[Person]) -> dict[str, int]:
    """A number for each person, which those share who have one family or are linked through parents.

    The pedigree of 1000 Genomes gives each member of a trio a family of their own:

    >>> trio = [Person("kid", "kid", "3", "dad", "mum"), Person("dad", "dad", "1"), Person("mum", "mum", "2")]
    >>> families([*trio, Person("other", "other", "4")])
    {'kid': 0, 'dad': 0, 'mum': 0, 'other': 3}
    """
    rows = list(rows)
    person_of = {row.sample: row.person for row in rows}
    nodes: dict[tuple[str, str], int] = {}

    def node(kind: str, name: str) -> int:
        return nodes.setdefault((kind, name), len(nodes))

    people = {row.person: node("person", row.person) for row in rows}
    links = []
    for row in rows:
        if row.family is not None:
            links.append((people[row.person], node("family", row.family)))
        for parent in filter(None, (row.father, row.mother)):
            name = parent if parent in people else person_of.get(parent, parent)
            links.append((people[row.person], node("person", name)))
    first, second = np.array(links, np.int64).reshape(-1, 2).T
    family = components(len(nodes), first, second).tolist()
    return {person: family[number] for person, number in people.items()}
