"""From which parent a proband has each call."""

import logging
from collections.abc import Mapping

import numpy as np
import polars as pl

from svdb.annotation.family import QueryPeople
from svdb.annotation.matches import Matches, Sources
from svdb.execution.partitions import Partition
from svdb.execution.spool import conform, read_parts
from svdb.formats.writers.extras import Extra
from svdb.matching.selection import PLACE_COLUMNS
from svdb.model.arrays import Bools
from svdb.records.overlaps import near_rows
from svdb.records.spans import as_spans
from svdb.store.catalog import CallSet
from svdb.store.schema import CALLSET_TABLES

log = logging.getLogger("svdb")

KEYS = {
    "INHERITANCE": Extra(
        pl.String, "A", "de_novo, maternal, paternal, both; or unknown if a parent was not seen there"
    ),
    "INHERITANCE_NEAR_MISS": Extra(pl.String, "A", "father, mother or both: who has a call nearby that does not count"),
}
_ROLES = ("father", "mother")


class Inheritance:
    """A parent's calls are those in the database and, in a family's file, those in the query itself."""

    def __init__(self, sources: Sources, people: QueryPeople, query: CallSet) -> None:
        self._sources, self._people, self._query = sources, people, query
        self._proband, self._parents = people.proband()
        catalog = sources.space.catalog
        stored = catalog.samples(sources.callsets).filter("has_genotypes")
        stored = stored.with_columns(person=pl.col("sample").replace(people.roster.person_of))
        self._stored = {role: stored.filter(person=person) for role, person in self._parents.items()}
        for role in _ROLES:
            if not (role in self._parents and (self._stored[role].height or self._columns_of(role))):
                why = "no calls" if role in self._parents else "no name in the sample sheet"
                log.warning("The %s of %s has %s, so INHERITANCE is unknown.", role, self._proband, why)
        callsets = sorted({name for rows in self._stored.values() for name in rows["callset"]})
        self._records = catalog.table("variants", callsets)
        self._calls = self._read_calls(callsets)
        self._own_calls = self._read_calls([query.name])

    def _columns_of(self, role: str) -> list[str]:
        return [sample for sample, person in self._people.of_sample.items() if person == self._parents.get(role)]

    def _read_calls(self, callsets: list[str]) -> pl.DataFrame:
        """`variant_id`, `sample` and `state`, unless that is plainly reference."""
        catalog, schema = self._sources.space.catalog, CALLSET_TABLES["noncarriers"]
        carriers, others = (
            conform(read_parts(catalog.table(table, callsets), ["variant_id", "sample", "state"]), schema)
            for table in ("carriers", "noncarriers")
        )
        return pl.concat([carriers.with_columns(state=pl.lit("carrier")), others]).select(
            "variant_id", "sample", "state"
        )

    def values(self, found: Matches) -> pl.DataFrame:
        """A row for each asked record. One that the proband does not carry has no values."""
        asked = found.asked
        blind = self._sources.scopes.blind(asked.unique("target"), found.selected)
        states = {role: self._state(role, found, blind) for role in _ROLES}
        passes_on = self._can_pass_on(asked)
        has = {role: passes_on[role] & (states[role] == "carrier") for role in _ROLES}
        is_unknown = np.logical_or.reduce([passes_on[role] & (states[role] == "unknown") for role in _ROLES])
        inheritance = np.select(
            [is_unknown, has["father"] & has["mother"], has["father"], has["mother"]],
            ["unknown", "both", "paternal", "maternal"],
            "de_novo",
        )
        near = {role: passes_on[role] & ~has[role] & self._has_call_near(role, found) for role in _ROLES}
        missed = np.select([near["father"] & near["mother"], near["father"], near["mother"]], ["both", *_ROLES], "")
        values = pl.DataFrame(dict(zip(KEYS, (inheritance, missed), strict=True)))
        is_theirs = self._own_state(asked, [self._proband]) != "reference"
        if len(self._query.samples) > 1:
            is_theirs = self._own_state(asked, [self._proband]) == "carrier"
        return values.select(pl.when(pl.Series(is_theirs)).then(pl.all().replace("", None)))

    def _own_state(self, asked: pl.DataFrame, samples: list[str]) -> np.ndarray:
        """In the query's own columns."""
        calls = self._own_calls.filter(pl.col("sample").is_in(samples)).sort("state").unique("variant_id", keep="first")
        rows = asked.select("variant_id").join(calls, on="variant_id", how="left", maintain_order="left")
        return rows["state"].fill_null("reference").to_numpy()

    def _state(self, role: str, found: Matches, blind: pl.DataFrame) -> np.ndarray:
        """carrier, reference or unknown. No record in a file that could see the variant is reference."""
        asked = found.asked
        if role not in self._parents:
            return np.full(asked.height, "unknown")
        stored = self._stored[role].select("callset", "sample", self._sources.scopes.scope_column())
        calls = found.selected.select("target", "variant_id", "callset").join(stored, on="callset")
        calls = calls.join(self._calls, on=["variant_id", "sample"], how="left").fill_null("reference")

        def where(state: str) -> Bools:
            return asked["target"].is_in(calls.filter(state=state)["target"].implode()).to_numpy()

        seeing = asked.select("target").join(stored, how="cross").join(blind, on=["target", "scope"], how="anti")
        was_looked_at = asked["target"].is_in(seeing["target"].implode()).to_numpy()
        is_reference = was_looked_at & (where("reference") | ~where("unknown"))
        state = np.select([where("carrier"), is_reference], ["carrier", "reference"], "unknown")
        if columns := self._columns_of(role):
            own = self._own_state(asked, columns)
            state = np.where((own == "unknown") | (state == "carrier"), state, own)
        return state

    def _can_pass_on(self, asked: pl.DataFrame) -> Mapping[str, Bools]:
        """A son has his X from his mother, and his Y from his father."""
        roster = self._people.roster
        people = [self._people.of_sample[self._proband], *(self._parents.get(role, "") for role in _ROLES)]
        child, father, mother = roster.ploidies_at(asked)[:, roster.karyotype_numbers(people)].T
        is_haploid = child == 1
        return {
            "father": (father > 0) & ~(is_haploid & (father < mother)),
            "mother": (mother > 0) & ~(is_haploid & (mother < father)),
        }

    def _has_call_near(self, role: str, found: Matches) -> Bools:
        """Any call of theirs, also one that is not selected or is excluded."""
        has_one = np.zeros(found.asked.height, bool)
        if role not in self._parents:
            return has_one
        stored = self._calls.filter(pl.col("sample").is_in(self._stored[role]["sample"].implode()))
        in_query = self._own_calls.filter(pl.col("sample").is_in(self._columns_of(role)))
        carried = pl.concat([stored, in_query]).filter(state="carrier")["variant_id"]
        parts = [*self._records, *self._sources.space.catalog.table("variants", [self._query.name])]
        theirs = Partition(found.partition.contigs).read(parts, ["variant_id", *PLACE_COLUMNS])
        if (theirs := theirs.filter(pl.col("variant_id").is_in(carried.implode()))).height:
            has_one[near_rows(as_spans(found.asked), as_spans(theirs), self._sources.finder.contigs)[0]] = True
        return has_one
