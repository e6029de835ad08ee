"""erase: take people out of a database, with all that it remembers of them."""

import json
import logging
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from svdb.curation.decisions import without_the_erased
from svdb.curation.forgetting import Forgetting
from svdb.curation.registry import start_ledger
from svdb.errors import InputError, SvdbError, UsageError
from svdb.evidence.enrichment import store_populations
from svdb.evidence.samples import is_placeholder
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.decisions import Line, stored_lines
from svdb.ingest import erased_people
from svdb.ingest.inputs import UNUSED_MATCHING, Inputs
from svdb.ingest.job_state import LastRun
from svdb.ingest.people import people_without_the_erased
from svdb.ingest.renaming import origins_of
from svdb.job import read_job
from svdb.messages import listed
from svdb.options import Reading, Settings
from svdb.results import EraseResult
from svdb.store.catalog import Catalog
from svdb.store.erased import is_ordinary
from svdb.store.schema import MEMBER_HISTORY, TABLES
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering
from svdb.update.outputs import Outputs
from svdb.update.run import Run

log = logging.getLogger("svdb")

_LOGGED_FILES = ("sample_sheet", "rename_samples", "decisions", "panel")


@dataclass(frozen=True)
class _Plan:
    """The call sets that an erasure bears on, by the names that they have before it."""

    removed: list[str]
    changed: list[str]  # they lose a column, a carrier or a mention
    renamed: dict[str, str]
    former: list[str]  # they are no longer stored, or no longer have the person


def erase(space: Workspace, given: Sequence[str], *, dry_run: bool) -> EraseResult:
    """Erase some people, or with `dry_run` say what that would do."""
    catalog = space.catalog
    past = _callsets_of_the_past(space)
    names = _all_their_names(space, given, past)
    catalog.erased = catalog.erased.adding(names, others=_names_in_use(catalog))
    plan = _plan(space, names, past)
    result = EraseResult(
        names=tuple(sorted(names)),
        removed=tuple(plan.removed),
        changed=tuple(plan.changed),
        unreached=tuple(_out_of_reach(catalog, plan)),
        dry_run=dry_run,
    )
    _warn_of_what_stays(catalog, names)
    if dry_run:
        return result

    run, had_populations = catalog.last_clustering(), bool(catalog.table("cluster_populations"))
    clustering = None if run is None else LoggedClustering.of(run).renamed(plan.renamed)
    decided = list(catalog.decisions)
    if not catalog.table("ledger"):  # as in format 1
        start_ledger(space, catalog.table("alleles"))
    catalog.forget_clustering()
    records_before = _count_records(catalog)
    their_records = catalog.table("variants", [*plan.removed, *plan.changed])
    space.verify(their_records)

    _erase_from_callsets(space, plan, names)
    _erase_from_lists(space, plan, names)
    forgetting = Forgetting(space, [*plan.removed, *plan.changed, *plan.former], their_records)
    forgetting.forget(plan.renamed)
    counts = {"erased_records": records_before - _count_records(catalog), "erased_accessions": forgetting.retired}
    if clustering is None or not _cluster_again(space, clustering, _decisions_that_stay(space, decided), counts):
        space.log("erase", {}, counts)
    forgetting.choose_representatives()
    if had_populations and catalog.clustered and catalog.has_panel:
        store_populations(space)
    space.leaves_no_trace = True
    return replace(result, records=counts["erased_records"], retired=forgetting.retired)


def _count_records(catalog: Catalog) -> int:
    return sum(callset.records for callset in catalog.callsets.values())


def _callsets_of_the_past(space: Workspace) -> set[str]:
    """Those that the history or the log has, and that are no longer stored."""
    catalog = space.catalog
    space.verify(history := catalog.table("member_history"))
    names = {*catalog.departed, *conform(read_parts(history, ["callset"]), MEMBER_HISTORY)["callset"].unique()}
    for run in catalog.runs:
        names.update(json.loads(run["parameters"]).get("callsets", ()))
    return names - catalog.callsets.keys()


def _names_in_use(catalog: Catalog) -> set[str]:
    people = (name for row in catalog.people.values() for name in (row.sample, row.person))
    return {*people, *(name for callset in catalog.callsets.values() for name in callset.everyone)}


def _panel(space: Workspace) -> pl.DataFrame:
    space.verify(parts := space.catalog.table("panel"))
    return conform(read_parts(parts), TABLES["panel"])


def _all_their_names(space: Workspace, given: Sequence[str], past: Collection[str]) -> set[str]:
    """Those that were given, the other samples of the same people, and what those were called in their files."""
    catalog, in_use = space.catalog, _names_in_use(space.catalog)
    known = in_use.union(_panel(space)["sample"], *catalog.departed.values())
    known.update(name for row in catalog.people.values() for name in (row.father, row.mother) if name)
    for name in given:
        if is_placeholder(name):
            raise UsageError(f"{name} is a caller's default name, and anyone's. Give the name of the call set.")
        if name not in known and not catalog.erased.has(name):
            _require_callset_of_one(catalog, name, past)

    persons = {*given, *(row.person for row in catalog.people.values() if row.sample in given)}
    names = {*persons, *(row.sample for row in catalog.people.values() if row.person in persons)}
    origins = [(new, old) for it in catalog.callsets.values() for new, olds in origins_of(it).items() for old in olds]
    of_others = in_use | {old for new, old in origins if new not in names}
    names |= {old for new, old in origins if new in names and old not in of_others and not is_placeholder(old)}
    return names


def _require_callset_of_one(catalog: Catalog, name: str, past: Collection[str]) -> None:
    """A file without samples has no other name for its person. Nor has one that an earlier release removed."""
    if name in catalog.callsets:
        callset = catalog.callsets[name]
        if erased_people.is_of_the_erased(catalog.erased.adding([name]), callset):
            return
        remedy = f"Give a sample: it has {listed(callset.everyone, 5)}. svdb remove takes out a whole call set."
        raise InputError(name, "is a call set, and not a person", remedy)
    trial = catalog.erased.adding([name])
    if not any(trial.hidden_name(it) != catalog.erased.hidden_name(it) for it in (*past, *catalog.callsets)):
        remedy = "Nothing was changed. The tables samples and people have the names."
        raise InputError(name, "no such sample or person, now or in the history", remedy)


def _plan(space: Workspace, names: Collection[str], past: Collection[str]) -> _Plan:
    catalog, erased = space.catalog, space.catalog.erased
    removed = {name for name, it in catalog.callsets.items() if erased_people.is_of_the_erased(erased, it)}
    staying = catalog.callsets.keys() - removed
    renamed = {name: new for name in staying if (new := erased.hidden_name(name)) != name}
    changed = {name for name in staying if any(map(erased.has, catalog.callsets[name].everyone))}
    changed |= (erased_people.mentioning(space, names) & staying) | renamed.keys()
    former = {name for name in past if erased.hidden_name(name) != name}
    former |= {name for name, people in catalog.departed.items() if any(map(erased.has, people))}
    return _Plan(sorted(removed), sorted(changed), renamed, sorted(former))


def _out_of_reach(catalog: Catalog, plan: _Plan) -> list[str]:
    """The files outside the folder that are known to have had the person, or that may."""
    paths = [catalog.callsets[name].path for name in (*plan.removed, *plan.changed)]
    for run in catalog.runs:
        parameters = json.loads(run["parameters"])
        paths += [str(parameters[key]) for key in _LOGGED_FILES if parameters.get(key)]
    if owner := LastRun.of(catalog).owner:
        with suppress(SvdbError, OSError):  # the job has moved, or is being edited
            job = read_job(Path(owner["path"]))
            paths += (str(it) for it in (*job.side_files, *job.outputs) if it != job.clustering.genes)
    return list(dict.fromkeys(os.path.abspath(path) for path in paths if path != "-"))


def _warn_of_what_stays(catalog: Catalog, names: Collection[str]) -> None:
    if ordinary := list(filter(is_ordinary, names)):
        log.warning("%s could be any word or number, so it stays where it is part of a longer text.", listed(ordinary))
    needed = {"the path of the reference": catalog.reference}
    needed |= {f"the --where of the call set {name}": it.selection for name, it in catalog.callsets.items()}
    for what, text in needed.items():
        if text is not None and catalog.erased.hidden(text) != text:
            log.warning("The name stays in %s, which svdb needs as it is.", what)


def _erase_from_callsets(space: Workspace, plan: _Plan, names: Collection[str]) -> None:
    catalog = space.catalog
    for name in plan.removed:
        catalog.drop(name)
    for old_name, name in plan.renamed.items():
        erased_people.rename(space, old_name, name)
    for name in plan.changed:
        erased_people.strip(space, plan.renamed.get(name, name), names)
    for name, callset in catalog.callsets.items():
        catalog.callsets[name] = erased_people.with_names_hidden(catalog.erased, callset)


def _erase_from_lists(space: Workspace, plan: _Plan, names: Collection[str]) -> None:
    """From the sample sheet, the panel, the log, and what is remembered of the job."""
    catalog, erased = space.catalog, space.catalog.erased
    catalog.people = people_without_the_erased(erased, catalog.people)
    panel = _panel(space)
    space.replace_table("panel", panel.filter(~pl.col("sample").is_in(list(names))))

    # Their files may be named after them in another way, such as by a hospital's number.
    gone = {*plan.removed, *plan.former} - catalog.callsets.keys()
    in_the_log = erased.adding(gone, others=catalog.callsets)
    catalog.runs = [
        run | {key: in_the_log.hidden_log(run[key]) for key in ("parameters", "counts")} for run in catalog.runs
    ]
    catalog.departed = {
        erased.hidden_name(name): others
        for name, people in catalog.departed.items()
        if name not in gone and (others := [person for person in people if not erased.has(person)])
    }
    if catalog.job is not None:
        LastRun.of(catalog).after_erasure(catalog, plan.renamed).store(catalog)


def _decisions_that_stay(space: Workspace, decided: Sequence[Mapping[str, list[int]]]) -> list[Line]:
    """Those that had records and have none left were about the person."""
    named = [number for row in decided for number in row["variant_ids"]]
    found = read_parts(space.catalog.table("variants"), ["variant_id"], pl.col("variant_id").is_in(named))
    stored = set(found["variant_id"]) if found.height else set()
    staying = [row for row in decided if not row["variant_ids"] or not stored.isdisjoint(row["variant_ids"])]
    return without_the_erased(space.catalog, stored_lines(staying))


def _cluster_again(space: Workspace, run: LoggedClustering, decided: Sequence[Line], counts: Mapping[str, int]) -> bool:
    """As the last run did. Returns whether there are clusters. An erasure does not fail for the lack of them."""
    catalog = space.catalog
    k = {name: size for name, size in run.k.items() if name in catalog.callsets}
    if not k:
        return False
    space.is_first_time(UNUSED_MATCHING)
    before = catalog.copy()
    try:
        inputs = Inputs(space, Settings(sorted(k), k, run.selection(space), run.matching, Reading()), stored_only=True)
        options = replace(run.options, prefer=[name for name in run.options.prefer if name in k])
        Run(inputs, options, Outputs(), decided).finish("erase", None, **counts)
    except SvdbError as error:
        catalog.roll_back(before)
        log.warning("The stored clusters are cleared until the next dedup or job, as they cannot be made: %s", error)
        return False
    return True
