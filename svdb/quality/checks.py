"""All the checks of a cohort, for svdb qc and for the report."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from svdb.messages import counted
from svdb.quality.cohort import Cohort
from svdb.quality.kinship import FEWEST_PEOPLE, FEWEST_RARE, Kinship
from svdb.quality.people import FEWEST_ON_X, PeoplesCalls
from svdb.quality.structure import discovery_curve, principal_components
from svdb.results import Finding, PersonQc, QcResult
from svdb.store import engine
from svdb.store.catalog import Catalog

HWE_LIMIT = 1e-6  # the usual one, in PLINK's tutorials too


def has_people(catalog: Catalog) -> bool:
    """Whether the stored clusters have genotypes to check."""
    return any(catalog.callsets[name].samples for name in catalog.clustered)


def check_cohort(catalog: Catalog, connection: engine.Connection) -> QcResult:
    """`connection` has the database's tables."""
    cohort = Cohort(catalog, connection)
    calls, kinship = PeoplesCalls(cohort), Kinship(cohort, _parents(catalog, cohort))
    sexes: dict[str, str] = {row.person: row.sex for row in catalog.people.values() if row.sex}
    peer_groups = calls.peer_groups({name: it.cohort for name, it in catalog.callsets.items()})
    findings: list[Finding] = [*kinship.findings(), *calls.wrong_sexes(sexes)]
    findings += [finding for peers in peer_groups for finding in calls.outliers(peers)]

    places, explained = principal_components(cohort)
    people = [
        PersonQc(
            person=name,
            population=cohort.populations[number],
            variants=int(calls.variants[number]),
            private=int(calls.private[number]),
            homozygous_share=None if np.isnan(share := calls.homozygous_share[number]) else round(float(share), 4),
            stated_sex=sexes.get(name),
            called_sex=calls.called_sex[number],
            components=tuple(places[number].round(6).tolist()),
        )
        for number, name in enumerate(cohort.names)
    ]
    tests = engine.run(connection, engine.counting("qc/clusters", engine.OWN_PEOPLE))
    varying = tests.filter(pl.col("het") + pl.min_horizontal("hom_ref", "hom_alt") > 0)
    trios = pl.DataFrame()
    if kinship.has_parents:
        trios = engine.run(connection, engine.counting("qc/by_trio", engine.OWN_PEOPLE))
    return QcResult(
        people=tuple(people),
        findings=tuple(findings),
        not_tested=tuple(_not_tested(people, kinship, sum(map(len, peer_groups)))),
        hwe_tested=varying.height,
        hwe_failed=varying.filter(pl.col("hwe_p") < HWE_LIMIT).height,
        trios=tuple(trios.to_dicts()),
        discovery=tuple(discovery_curve(cohort.carriers, len(cohort))),
        variance_explained=tuple(explained.round(6).tolist()),
    )


def _parents(catalog: Catalog, cohort: Cohort) -> dict[int, dict[str, int]]:
    number = {name: place for place, name in enumerate(cohort.names)}
    parents: dict[int, dict[str, int]] = defaultdict(dict)
    for row in catalog.people.values():
        for role, name in (("father", row.father), ("mother", row.mother)):
            if name is not None and row.person in number and cohort.roster.person(name) in number:
                parents[number[row.person]][role] = number[cohort.roster.person(name)]
    return parents


def _not_tested(people: list[PersonQc], kinship: Kinship, with_peers: int) -> Iterator[str]:
    if unstated := sum(it.stated_sex is None for it in people):
        yield f"The sex of {unstated:,} of the people, as no sample sheet gives it."
    if uncalled := sum(it.stated_sex is not None and it.called_sex is None for it in people):
        yield f"The sex of {uncalled:,} of the people, whose calls on X are unclear or fewer than {FEWEST_ON_X}."
    if kinship.untested:
        needs = f"{FEWEST_PEOPLE} people, and {FEWEST_RARE} rare variants in each"
        yield f"{counted(kinship.untested, 'parent')}, as that needs {needs}."
    if not kinship.can_tell_any:
        yield "Who is related. Two names for one person are found only if their calls are nearly the same."
    if with_peers < len(people):
        alone = len(people) - with_peers
        needs = f"{FEWEST_PEOPLE} people of one cohort with the same number of files and the same coverage"
        yield f"Outliers among {alone:,} of the people, as that needs {needs}."
