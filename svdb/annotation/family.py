"""Whose a query is, and whom --leave-out takes out of the counts."""

import logging
from collections.abc import Collection, Iterable, Sequence, Set

from svdb.errors import InputError, UsageError
from svdb.evidence.samples import is_placeholder
from svdb.messages import listed
from svdb.store.catalog import CallSet, Catalog
from svdb.store.roster import Roster

log = logging.getLogger("svdb")


def own_sample_names(catalog: Catalog) -> list[str]:
    """All samples, but for those that are named by a study which states its own counts."""
    return catalog.samples(catalog.callsets).filter(counted=False)["sample"].unique().to_list()


def callsets_of_only(samples: Set[str], callsets: Iterable[CallSet]) -> set[str]:
    """The names of the call sets that have nobody else."""
    return {it.name for it in callsets if it.evidence != "counts" and it.everyone and it.everyone <= samples}


class QueryPeople:
    """`of_sample` has the person behind each of the query's samples."""

    def __init__(self, catalog: Catalog, query: CallSet) -> None:
        self._catalog, self.roster = catalog, Roster(catalog)
        # The file may be stored already, with its samples renamed.
        twin = next((it for it in catalog.callsets.values() if it.checksum == query.checksum), None)
        stored_as = twin.samples if twin and len(twin.samples) == len(query.samples) else query.samples
        self.of_sample = {
            sample: self.roster.person(name)
            for sample, name in zip(query.samples, stored_as, strict=True)
            if twin is not None or not is_placeholder(name)
        }
        self._twins = [twin.name] if twin is not None and not twin.everyone else []
        self._samples = own_sample_names(catalog)

    def left_out(self, asked: Sequence[str], sources: Collection[str]) -> tuple[set[str], list[str]]:
        """The samples that are not to count, and those of the `sources` that have anyone else."""
        people = {person for name in asked for person in self._people_named(name)}
        samples = {sample for sample in self._samples if self.roster.person(sample) in people}
        callsets = [self._catalog.callsets[name] for name in sources]
        own = {
            person for sample, person in self.of_sample.items() if person not in people and not is_placeholder(sample)
        }
        if counted := own & {self.roster.person(sample) for it in callsets for sample in it.samples}:
            log.warning(
                "%s is in the database too, and so counts in the frequency of their own calls. "
                "--leave-out self, or family, takes them out.",
                listed(counted, 5),
            )
        gone = callsets_of_only(samples, callsets)
        gone.update(self._twins if {"self", "family"} & set(asked) else ())
        return samples, [name for name in sources if name not in gone]

    def _people_named(self, name: str) -> set[str]:
        if self._catalog.erased.has(name):
            return set()
        if name not in ("self", "family"):
            person = self.roster.person(name)
            if person not in {*map(self.roster.person, self._samples), *self.roster.family}:
                raise InputError(name, "no such sample or person", "--leave-out takes self, family, or samples.")
            return {person}
        own = set(self.of_sample.values())
        if not own and not self._twins:
            log.warning("The query names no sample, so --leave-out %s leaves out nobody. Give their names.", name)
        if name == "self":
            return own
        if lacking := own - self.roster.family.keys():
            log.warning("The sample sheet lacks %s, so --leave-out family knows no relative.", listed(lacking, 5))
        return self.roster.with_relatives(own)

    def proband(self) -> tuple[str, dict[str, str]]:
        """The query's sample whose inheritance is told, with their parents by role.

        Of a family's file it is the one who has parents in the sheet or, of several, the one who is affected.
        """
        parents: dict[str, dict[str, str]] = {person: {} for person in self.of_sample.values()}
        affected = set()
        for row in (it for it in self._catalog.people.values() if it.person in parents):
            named = {"father": row.father, "mother": row.mother}
            parents[row.person] |= {role: self.roster.person(name) for role, name in named.items() if name}
            affected.update([row.person] if row.affected else [])
        samples = list(self.of_sample)
        for is_likely in (parents.get, affected.__contains__):
            samples = [sample for sample in samples if is_likely(self.of_sample[sample])] or samples
        if len(samples) != 1:
            raise UsageError(
                f"--inheritance needs one proband among the query's samples, and finds {listed(samples, 5)}. "
                "In the --sample-sheet, give them their parents, and mark them as affected."
            )
        return samples[0], parents[self.of_sample[samples[0]]]
