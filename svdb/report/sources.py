"""What the report calls the sources of a database."""

from typing import NamedTuple

from svdb.store.catalog import Catalog
from svdb.store.roster import Roster


class SourceWords(NamedTuple):
    """The singular and the plural."""

    one: str
    many: str


def source_words(catalog: Catalog) -> SourceWords:
    """People, if each clustered call set is another person's; call sets, if some person has several; else studies."""
    samples = [catalog.callsets[name].samples for name in catalog.clustered]
    if not samples or any(len(own) != 1 for own in samples):
        return SourceWords("study", "studies")
    roster = Roster(catalog)
    if len({roster.person(own[0]) for own in samples}) == len(samples):
        return SourceWords("person", "people")
    return SourceWords("call set", "call sets")
