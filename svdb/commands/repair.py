"""repair: make a damaged database whole from its spares, its sources and what is left of it."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from svdb.commands.check import inconsistencies
from svdb.commands.upgrade import upgrade
from svdb.curation.registry import start_ledger
from svdb.errors import InputError, SvdbError
from svdb.evidence.enrichment import store_populations
from svdb.execution.partitions import partitions
from svdb.execution.spool import Part
from svdb.execution.streams import checksum_of
from svdb.formats.sheets.chains import chain_checksum
from svdb.formats.sheets.decisions import Line, stored_lines
from svdb.formats.sheets.region_lists import RegionList
from svdb.ingest.callsets import read_again
from svdb.ingest.inputs import UNUSED_MATCHING, Inputs
from svdb.ingest.reading import derive_evidence
from svdb.ingest.recipe import Interpretation
from svdb.ingest.upgrade import upgrade_callsets
from svdb.matching.identity import identities
from svdb.options import Reading, Selection, Settings
from svdb.results import RepairResult
from svdb.store.catalog import CallSet, Catalog
from svdb.store.damage import damaged, restore_from_twins
from svdb.store.live_rows import Members, StoredAlleles
from svdb.store.schema import ALLELES, CALLSET_TABLES, DERIVED, EVIDENCE_TABLES
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering
from svdb.update.outputs import Outputs
from svdb.update.run import Run

_Key = tuple[str, str | None]  # a table, and the call set that its parts belong to

_LOSSES = {
    "accession_history": "by which resolve follows merges and retirements",
    "member_history": "by which diff tells what changed",
    "anchors": "by which a name in a decision keeps its first meaning",
}


class NotRestoredError(Exception):
    """Ends a repair without a commit, because it would give up something that the user may yet bring back."""

    def __init__(self, result: RepairResult) -> None:
        self.result = result


@dataclass
class _Account:
    rebuilt: list[str] = field(default_factory=list)
    reread: list[str] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)


def repair(
    space: Workspace, folder: Path, files: Sequence[Path], encoding: str | None, drop_lost: bool
) -> RepairResult:
    """Mend what is damaged. `files` are sources and chains that have moved."""
    catalog, account = space.catalog, _Account()
    restored = restore_from_twins(folder, space.catalog, space.runtime)
    bad = damaged(catalog, catalog.files(), space.runtime)
    broken = {key for key, parts in catalog.parts.items() if any(part.data in bad for part in parts)}
    clustering, had_populations = catalog.last_clustering(), bool(catalog.table("cluster_populations"))
    _give_up_side_tables(space, broken, account)
    decided = stored_lines(catalog.decisions)

    if broken:
        catalog.outline_basis = None  # what is mended may lack what an update counts on
    if ("outlines", None) in broken and catalog.appended_from is not None:  # they tell which stored rows count
        broken |= {("members", None), ("alleles", None)}
    members_are_whole = not any(table in ("variants", "members", "clusters") for table, _ in broken)
    for name in sorted({name for _, name in broken if name is not None}):
        _mend_callset(space, name, broken, files, encoding, account)
    _mend_accessions(space, broken, members_are_whole, account)
    if account.reread or any((table, None) in broken for table in DERIVED):
        catalog.forget_clustering()
    if catalog.clustered and inconsistencies(space):
        catalog.forget_clustering()
    upgrade(space, to_write=True)
    if clustering is not None and not catalog.clustered:
        _cluster_again(space, LoggedClustering.of(clustering), decided, account)
        if had_populations and catalog.clustered and catalog.has_panel:
            store_populations(space)
            account.rebuilt.append("the table cluster_populations")
    elif any((table, None) in broken for table in DERIVED):
        account.rebuilt.append("the pairs that the next clustering starts from")
    account.lost += [f"consistency: there are {problem}" for problem in inconsistencies(space)]

    restored = [*space.restored, *restored]
    result = RepairResult(
        ok=not account.lost or drop_lost,
        restored=tuple(restored),
        reread=tuple(account.reread),
        rebuilt=tuple(account.rebuilt),
        lost=tuple(account.lost),
    )
    if not result.ok:
        raise NotRestoredError(replace(result, reread=(), rebuilt=()))
    if broken or restored or account.rebuilt or not catalog.commit:
        space.log("repair", {"drop_lost": drop_lost}, vars(result))
    return result


def _give_up_side_tables(space: Workspace, broken: set[_Key], account: _Account) -> None:
    """For a panel or regions that are damaged together with their spares."""
    parts = space.catalog.parts
    if ("panel", None) in broken:
        del parts["panel", None]
        parts.pop(("cluster_populations", None), None)
        account.lost.append("the tables panel and cluster_populations, until the next enrich")
    if ("transcripts", None) in broken:
        del parts["transcripts", None]
        account.lost.append("the table genes, until its file is given again")
    if ("regions", None) in broken:
        del parts["regions", None]
        account.lost.append("the regions that call sets or clusters were selected by, until those are given again")


def _mend_accessions(space: Workspace, broken: set[_Key], members_are_whole: bool, account: _Account) -> None:
    """For a table that is damaged together with its spare, and for format 1, which has no spares."""
    catalog = space.catalog
    has_ledger = bool(catalog.table("ledger"))
    if ("alleles", None) in broken:
        del catalog.parts["alleles", None]
    upgrade_callsets(space)
    for table, use in _LOSSES.items():
        if (table, None) in broken:
            del catalog.parts[table, None]
            account.lost.append(f"the table {table}, {use}")
    if has_ledger and not broken & {("ledger", None), ("formations", None)}:
        return
    if has_ledger:
        account.lost.append("the memory of earlier clusters, by which those that form again get their accessions back")
    alleles = catalog.table("alleles")
    if ("alleles", None) in broken:
        alleles = _alleles_of_members(space) if members_are_whole and catalog.clustered else []
        account.lost += [] if alleles else ["the accessions: every cluster would get a new one"]
    elif catalog.appended_from is not None:
        alleles = [Part.of(StoredAlleles.of(space).read())]
    start_ledger(space, alleles)


def _alleles_of_members(space: Workspace) -> list[Part]:
    catalog, spool = space.catalog, space.scratch_spool(ALLELES)
    members = Members(space).with_accession_numbers().select("variant_id", "accession")
    for partition in partitions(catalog.table("variants"), list(catalog.contigs)):
        records = partition.read(catalog.table("variants")).join(members, on="variant_id")
        spool.add(identities(records).with_columns(records["accession"]).unique())
    return spool.parts


def _mend_callset(
    space: Workspace, name: str, broken: set[_Key], files: Sequence[Path], encoding: str | None, account: _Account
) -> None:
    """Read it again if its source is at hand. Without that, its records are all that cannot be done without."""
    catalog, callset = space.catalog, space.catalog.callsets[name]
    tables = {table for table in CALLSET_TABLES if (table, name) in broken}
    why = f"its source {callset.path} is gone or has changed"
    if source := _file_with(callset.checksum, [Path(callset.path), *files], checksum_of):
        space.reference  # noqa: B018 - a faulty reference fails the repair, and loses no call set
        before = catalog.copy()
        try:
            read_again(space, name, source, encoding, _moved_chain(callset, files))
            account.reread.append(name)
            return
        except SvdbError as error:
            catalog.roll_back(before)
            why = str(error).rstrip(".")
    if "variants" in tables:
        catalog.drop(name)
        account.lost.append(f"the call set {name}: {why}")
        return
    if tables & EVIDENCE_TABLES.keys():
        derive_evidence(space, name)
        account.rebuilt.append(f"the {' and '.join(sorted(tables & EVIDENCE_TABLES.keys()))} of {name}")
    if "rejected" in tables:
        del catalog.parts["rejected", name]
        catalog.callsets[name] = replace(catalog.callsets[name], skipped=callset.skipped + callset.rejected, rejected=0)
        account.lost.append(f"the rejected records of {name}, which would count as skipped: {why}")


def _file_with(checksum: str | None, files: Sequence[Path], read: Callable[[Path], str]) -> Path | None:
    """The first of some files that has a checksum. One that is gone or cannot be read has none."""
    for path in filter(os.path.isfile, files):
        with suppress(InputError):
            if read(path) == checksum:
                return path
    return None


def _moved_chain(callset: CallSet, files: Sequence[Path]) -> Path | None:
    """The chain that a call set was lifted with, if it is among the files that the user has named."""
    checksum = Interpretation.of(callset).chain_checksum
    return None if checksum is None else _file_with(checksum, files, chain_checksum)


def _cluster_again(space: Workspace, run: LoggedClustering, decided: Sequence[Line], account: _Account) -> None:
    """The same records, settings and decisions give the same clusters, and those have the same accessions."""
    catalog = space.catalog
    if not run.k.keys() <= catalog.callsets.keys():
        account.lost.append("the stored clusters, until the next dedup or job. Their accessions are remembered")
        return
    space.reference  # noqa: B018 - as above
    space.is_first_time(UNUSED_MATCHING)
    before = catalog.copy()
    try:
        settings = Settings(sorted(run.k), run.k, _selection_of(space, run), run.matching, Reading())
        Run(Inputs(space, settings, stored_only=True), run.options, Outputs(), decided).finish()
        _require_the_same_members(before, catalog)
    except SvdbError as error:
        catalog.roll_back(before)
        account.lost.append(f"the stored clusters, until the next dedup or job: {str(error).rstrip('.')}")
        return
    account.rebuilt.append("the clusters")


def _selection_of(space: Workspace, run: LoggedClustering) -> Selection:
    """Formats 1 and 2 kept only the name of a file of regions. The members then tell whether it is still the same."""
    selection = run.selection(space)
    if isinstance(selection.regions, RegionList) and selection.regions.rows is None:
        return replace(selection, regions=selection.regions.label)
    return selection


def _require_the_same_members(before: Catalog, after: Catalog) -> None:
    """A --where may read a file that has changed since. The history of the members tells, if there is one."""
    noted = [sum(part.rows for part in catalog.table("member_history")) for catalog in (before, after)]
    if noted[0] and noted[0] != noted[1]:
        raise SvdbError("the last run's settings now give other clusters than they did")
