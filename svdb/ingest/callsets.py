"""Which files must be read, and what they replace."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.evidence.samples import warn_of_missing_reference_calls
from svdb.execution.file_warnings import one_warning_for_all_files, warn_of_file
from svdb.execution.spool import Part, conform, read_parts
from svdb.execution.streams import checksum_of
from svdb.formats.sheets.region_lists import RegionList
from svdb.ingest.cohorts import Grouping
from svdb.ingest.erased_people import keep_out_the_erased
from svdb.ingest.pieces import SourceFile
from svdb.ingest.reading import Guard, count_everyone, keep_only, store_all
from svdb.ingest.recipe import Interpretation, Recipe
from svdb.matching.selection import Selector
from svdb.messages import counted, listed
from svdb.options import DEFAULT_K, Reading, Selection
from svdb.records.schema import VARIANTS
from svdb.results import CallSetSummary, IngestResult
from svdb.store.catalog import CallSet, Catalog
from svdb.store.regions import given_regions, keep_regions
from svdb.store.roster import Roster
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_RECORD = {name: VARIANTS[name] for name in ("line", "alt_number", "chrom", "start", "stop", "svtype")}


def summarize(catalog: Catalog, names: Iterable[str], unchanged: Iterable[str] = ()) -> IngestResult:
    """The counts of some call sets."""
    fields = CallSetSummary.__dataclass_fields__
    rows = [
        CallSetSummary(**{field: getattr(catalog.callsets[name], field) for field in fields}) for name in sorted(names)
    ]
    samples = catalog.samples(row.name for row in rows)["sample"]
    return IngestResult(
        records=sum(row.records for row in rows),
        skipped=sum(row.skipped for row in rows),
        rejected=sum(row.rejected for row in rows),
        callsets=tuple(rows),
        unchanged=tuple(unchanged),
        reference=catalog.reference,
        people=len(set(map(Roster(catalog).person, samples))),
    )


def store_files(
    space: Workspace,
    files: Mapping[str, Path],
    sizes: Mapping[str, int],
    selection: Selection,
    reading: Reading,
    *,
    exactly: bool,
    twins: bool = True,
    is_query: bool = False,
    guard: Guard = nullcontext,
) -> list[str]:
    """Store the files that are not stored yet, and return the names of those that were.

    With `exactly`, a call set holds just what the selection asks for. Otherwise it holds at least that, and all that it
    held before. With `twins`, a file whose content is stored under another name is warned of. A query is never
    committed, and so it may be of an erased person.
    """
    space.contigs  # noqa: B018 - opens and checks the reference before anything is dropped
    catalog = space.catalog
    unchanged: list[str] = []
    to_read: list[SourceFile] = []
    must_stay: dict[str, list[Part]] = {}
    kept_options: dict[str, list[str]] = {}
    grouping = Grouping(space, reading)
    groups = {name: grouping.kept(catalog.callsets.get(name)) for name in files}
    for name, path in files.items():
        asked = Recipe(Interpretation.given(space, reading, name), selection, reading.encoding)
        old = catalog.callsets.get(name)
        if old is None or reading.afresh:
            recipe: Recipe | None = asked if exactly else asked.within_bounds_alone()
        else:
            recipe = _recipe_for_stored(space, old, path, asked, reading, exactly=exactly)
        if recipe is None:
            unchanged.append(name)
            continue
        if old is not None:
            if not reading.replace:
                must_stay[name] = catalog.table("variants", [name])
            elif exactly and name in catalog.clustered:
                log.warning("The stored clusters covered %s, and are cleared. Run svdb dedup again.", name)
            if kept := [option for option in recipe.options() if option not in asked.options()]:
                kept_options.setdefault(" ".join(kept), []).append(name)
            catalog.drop(name)
        space.contigs.add_aliases(recipe.aliases.items())
        to_read.append(SourceFile(name, path, sizes.get(name, DEFAULT_K if old is None else old.k), recipe))
    for options, names in kept_options.items():
        log.info("%s: read as before, with %s. --afresh would forget that.", listed(names), options)

    first_with = {callset.checksum: name for name, callset in reversed(catalog.callsets.items())}
    with one_warning_for_all_files():
        for file in space.runtime.owned(store_all(space, to_read, reading, guard)):
            new = catalog.callsets[file.name]
            twin = first_with.setdefault(new.checksum, new.name)
            if twins and twin != new.name and new.records:
                _warn_of_twin(file.path, twin)
            _apply_selection(space, file)
            if not is_query:
                with guard(file.name):
                    keep_out_the_erased(space, file)
            if file.name in must_stay:
                _refuse_loss(space, file, must_stay[file.name])
    stored = [name for name in files if name in catalog.callsets]  # the guard may have taken a failure
    had_clusters = bool(catalog.clustered)
    grouping.apply({name: groups[name] for name in stored})
    if exactly and had_clusters and not catalog.clustered:
        log.warning("The stored clusters were counted with another coverage, and are cleared. Run svdb dedup again.")
    if twins:
        warn_of_missing_reference_calls(space, stored)
    return unchanged


def _warn_of_twin(path: Path, twin: str) -> None:
    problem = f"it has the same content as the call set {twin}, so its records count twice."
    warn_of_file(path, problem, shared="the content is that of another call set, so the records count twice.")


def _recipe_for_stored(
    space: Workspace, old: CallSet, path: Path, asked: Recipe, reading: Reading, *, exactly: bool
) -> Recipe | None:
    """How to read a file whose call set is stored, or None if that call set serves. Fails if it needs --replace."""
    before = Recipe.of(space, old)
    if reading.replace and exactly:
        return asked.replacing(before, path)
    asked = _with_comparable_regions(space, asked, before, old.name)
    if reading.replace:
        return asked.replacing(before, path).widening(before)

    is_same_file = path.is_file() and checksum_of(path) == old.checksum
    wanted = replace(asked, meaning=asked.meaning.over(before.meaning)) if exactly else asked.widening(before)
    if is_same_file and replace(wanted, meaning=wanted.meaning.as_stored(space.catalog.erased)).reads_like(before):
        if reading.strict and old.rejected:
            problem = f"{old.rejected:,} of its records were rejected"
            raise InputError(path, problem, "See the table rejected, or leave out --strict.")
        return None
    if is_same_file and not exactly:
        if wanted.narrowing != before.narrowing:
            log.warning(
                "%s was stored with %s. As an input, its file is read more widely, and then counts in "
                "more frequencies. Give the call set's name in place of the file to use it as it was stored.",
                old.name,
                " ".join(Recipe(selection=Selection(**before.narrowing)).options()),
            )
        return wanted

    if not is_same_file:
        difference = "with other content"
    elif wanted.meaning == before.meaning:
        difference = "with another selection of its records"
    else:
        difference = "with other names, counts, calls, columns or chain"
    remedy = "Give --replace, or ingest it under another --name."
    if options := before.options():
        remedy += f" It was read with {' '.join(options)}: --replace keeps what you do not give anew, --afresh nothing."
    raise InputError(path, f"the call set {old.name!r} is stored already, {difference}", remedy)


def _with_comparable_regions(space: Workspace, asked: Recipe, before: Recipe, name: str) -> Recipe:
    """Regions are the same if their content is. Of a call set from before format 3, only the file's name is known."""
    given, stored = asked.selection.regions, before.selection.regions
    if given is None or not isinstance(stored, RegionList):
        return asked
    regions = given_regions(space, given)
    if stored.rows is None and stored.label == regions.label:
        log.warning(
            "%s was stored by an svdb that did not keep its regions. If %s has changed, ingest it with --replace.",
            name,
            given,
        )
        regions = stored
    return replace(asked, selection=replace(asked.selection, regions=regions))


def _apply_selection(space: Workspace, file: SourceFile) -> None:
    """Keep only the selected records of a call set that was just read. Its people stay those of the whole file."""
    count_everyone(space, file)
    if not file.recipe.narrowing:
        return
    selector = Selector(space, [file.name], Selection(**file.recipe.narrowing))
    keep_only(space, file.name, selector.apply)
    callset = replace(space.catalog.callsets[file.name], selection=file.recipe.narrowing_json())
    if selector.regions is not None:
        keep_regions(space, selector.regions)
        callset = replace(callset, reading=json.dumps(callset.how | {"regions": selector.regions.checksum}))
    space.catalog.callsets[file.name] = callset


def _refuse_loss(space: Workspace, file: SourceFile, before: Sequence[Part]) -> None:
    """An analysis may add to a call set. Other columns or another chain could also take from it."""
    space.verify(before)
    after = space.catalog.table("variants", [file.name])
    old, new = (conform(read_parts(parts, _RECORD), _RECORD) for parts in (before, after))
    keys = [pl.col(name).fill_null(1) if name == "alt_number" else pl.col(name) for name in _RECORD]
    if lost := old.select(keys).join(new.select(keys), on=list(_RECORD), how="anti", nulls_equal=True).height:
        problem = f"read in this way, the call set {file.name!r} would lose {counted(lost, 'stored record')}"
        raise InputError(file.path, problem, "Give --replace if it should, or ingest it under another --name.")


def read_again(space: Workspace, name: str, path: Path, encoding: str | None, chain: Path | None = None) -> None:
    """Replace a call set's tables by reading its source as before. Fails unless that gives the same records."""
    catalog = space.catalog
    old, old_contigs = catalog.callsets[name], _rows_by_contig(catalog, name)
    recipe = Recipe.of(space, old)
    recipe = replace(recipe, encoding=recipe.encoding or encoding)
    if chain is not None:
        recipe = replace(recipe, meaning=replace(recipe.meaning, chain=str(chain.absolute())))
    space.contigs.add_aliases(recipe.aliases.items())
    file = SourceFile(name, path, old.k, recipe)
    for stored in space.runtime.owned(store_all(space, [file], Reading(ref_check=False))):
        _apply_selection(space, stored)
        keep_out_the_erased(space, stored)

    new = catalog.callsets[name]
    remedy = "Give the --aliases and the --encoding that it was read with."
    if (new.records, new.skipped, new.rejected) != (old.records, old.skipped, old.rejected):
        problem = (
            f"gives {new.records:,} records and {new.rejected:,} rejected, not {old.records:,} and {old.rejected:,}"
        )
        raise InputError(path, problem, remedy)
    is_same = (new.samples, _rows_by_contig(catalog, name)) == (old.samples, old_contigs)
    if not is_same or old.digest not in (None, new.digest):
        raise InputError(path, "gives other records than those that were stored", remedy)
    catalog.callsets[name] = replace(new, ingested_at=old.ingested_at, cohort=old.cohort, covers=old.covers)


def _rows_by_contig(catalog: Catalog, name: str) -> dict[str, int]:
    rows: dict[str, int] = {}
    for part in catalog.table("variants", [name]):
        for contig, count in part.contigs.items():
            rows[contig] = rows.get(contig, 0) + count
    return rows
