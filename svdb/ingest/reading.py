"""Storing the records of files as the tables of call sets."""

import json
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from functools import partial

import polars as pl

from svdb.errors import InputError
from svdb.evidence.count_fields import key_of
from svdb.evidence.tables import EvidenceReader, Overview, with_people_of
from svdb.execution.file_warnings import warn_of_file
from svdb.execution.runtime import silent
from svdb.execution.spool import read_parts
from svdb.formats.other_fields import other_fields
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.genotypes import unusual_cells
from svdb.ingest.diagnostics import Diagnostics
from svdb.ingest.inversions import JUNCTION_COLUMNS, inversions, may_be_junctions, with_inversions
from svdb.ingest.mates import join_mates
from svdb.ingest.people import note_ploidies
from svdb.ingest.pieces import MANY_FILES, FileReader, OpenFile, SourceFile, open_file
from svdb.ingest.recipe import Interpretation, Recipe
from svdb.messages import listed
from svdb.model.arrays import row_hashes
from svdb.options import DEFAULT_MIN_LENGTH, TYPES, Reading, Selection
from svdb.records.karyotypes import length_of_x
from svdb.records.schema import Skip, is_filled, out_of_bounds, with_columns_of
from svdb.records.spans import as_spans, contig_numbers, with_shifts
from svdb.store.catalog import CallSet
from svdb.store.schema import CALLSET_TABLES, EVIDENCE_TABLES
from svdb.store.workspace import Workspace, now, stored_path

Guard = Callable[[str], AbstractContextManager[object]]
"""Stands around the storing of each call set, and may take its failure, so that the others go on."""


class _Tables:
    """Collects the rows of a call set."""

    def __init__(self, space: Workspace) -> None:
        self.spools = {table: space.spool(table) for table in CALLSET_TABLES}
        self.overview = Overview()
        self._digest = 0

    def add_evidence(self, records: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> None:
        self.overview.add(records, tables.get("counts"))
        for table, rows in tables.items():
            self.spools[table].add(rows.with_columns(records["variant_id"].gather(rows["row"])))

    def add_records(self, records: pl.DataFrame) -> None:
        self.spools["variants"].add(records)
        if records.height:
            numbers = [records[name].to_numpy() for name in ("line", "start", "stop")]
            keys = row_hashes(*numbers, contig_numbers(records["svtype"], list(TYPES)))
            self._digest += int(keys.sum())

    @property
    def digest(self) -> str:
        """The same for the same records, in any order and in any batches."""
        return f"{self._digest % 2**64:016x}"


def store_all(
    space: Workspace, files: list[SourceFile], reading: Reading, guard: Guard = nullcontext
) -> Generator[SourceFile, None, None]:
    """Add call sets to the catalog, or replace their tables. Each file is yielded once it is in the catalog.

    Of `reading`, only the checks count.
    """
    if not files:
        return
    progress = space.runtime.progress if len(files) >= MANY_FILES else silent
    unchecked_bytes = 0  # a check of the memory looks at every call set, so small files share one
    with closing(FileReader(space, files)) as reader, progress("Reading the files", len(files)) as advance:
        for file in files:
            with guard(file.name):
                unchecked_bytes += _store_file(space, file, reader.next_file(), reading)
                if unchecked_bytes > space.runtime.spill_bytes // 16:
                    space.bound_memory()
                    unchecked_bytes = 0
                yield file
            advance(1)
    space.bound_memory()


def _store_file(space: Workspace, file: SourceFile, opened: OpenFile, reading: Reading) -> int:
    """Store a file that is being read, and return the memory that it takes. If it fails, the catalog is as it was."""
    source, samples, pieces = opened
    catalog, name, recipe = space.catalog, file.name, file.recipe
    about = source.reader.description
    tables = _Tables(space)
    diagnostics = Diagnostics(source, reading, recipe.meaning.lifter)
    first_id = next_id = catalog.next_variant_id
    junctions: list[pl.DataFrame] = []
    unseen_keys = set(recipe.meaning.count_keys.values())
    named_in_file: set[str] = set()
    by_type = Counter[str]()
    for (records, evidence), tally, clues in pieces:
        if (rejected := diagnostics.add(tally, clues)) is not None:
            tables.spools["rejected"].add(rejected.with_columns(callset=pl.lit(name)))
        if not records.height:
            continue
        records = _numbered(records, name, next_id)
        next_id += records.height
        by_type.update(dict(records["svtype"].value_counts().iter_rows()))
        tables.add_evidence(records, evidence)
        unseen_keys = {key for key in unseen_keys if not _has_key(records, key)}
        if "named_as" in records.columns:
            named_in_file.update(records["named_as"].explode().drop_nulls().unique())
        if (junction := may_be_junctions(records)).any():  # mates may lie anywhere in the file
            junctions.append(records.filter(junction).drop("raw"))
            records = records.filter(~junction)
        tables.add_records(records)
    diagnostics.conclude(by_type, space.contigs, space.reference)
    if next_id > first_id and not samples and not tables.spools["counts"].parts:
        _refuse_idle_count_keys(file)
    named_keys = [key for role, key in recipe.meaning.count_keys.items() if role != "samples"]
    if next_id > first_id and named_keys and not tables.spools["counts"].parts and not unseen_keys:
        warn_of_file(file.path, f"the genotypes are counted, so --count-key {listed(named_keys)} is not used.")
    if unseen_keys:
        warn_of_file(file.path, f"no record has {listed(unseen_keys)}, which --count-key names.")
    joined = _joined(space, pl.concat(junctions, how="diagonal")) if junctions else pl.DataFrame()
    tables.add_records(joined)

    catalog.parts.update({(table, name): spool.parts for table, spool in tables.spools.items()})
    origins = _origins(dict(zip(about.samples, samples, strict=True)), named_in_file, recipe.meaning.renamed)
    x_length = length_of_x(source.reader.contig_lengths)
    catalog.callsets[name] = CallSet(
        name=name,
        path=stored_path(file.path),
        format=about.format,
        k=file.k,
        checksum=source.stream.checksum,
        ingested_at=now(),
        records=next_id - first_id,
        skipped=diagnostics.tally.skipped,
        rejected=diagnostics.rejected,
        samples=samples,
        header=about.header,
        min_length=recipe.min_length,
        max_length=recipe.selection.max_length,
        selection=None,
        reading=replace(recipe, aliases=space.contigs.aliases_used).as_json(
            origins=origins, x_length=x_length, skips=_as_rows(diagnostics.tally.skips)
        ),
        people=tables.overview.as_json(),
        digest=tables.digest,
    )
    catalog.next_variant_id = next_id
    space.remember_contigs(name)
    note_ploidies(catalog, name)
    # The length of a deletion that is written as breakends is known only now that they are joined.
    if recipe.bounds_junctions and joined.height and _within_bounds(recipe, joined).height < joined.height:
        keep_only(space, name, partial(_within_bounds, recipe))
    return sum(part.bytes_held for spool in tables.spools.values() for part in spool.parts)


def _as_rows(skips: Mapping[Skip, int]) -> list[tuple[str, str | None, int]]:
    """The reason, the type and the number of records, as the catalog keeps them."""
    totals = Counter[tuple[str, str | None]]()
    for skip, count in skips.items():
        totals[skip.reason, skip.svtype] += count
    return sorted(((*key, count) for key, count in totals.items()), key=repr)


def _has_key(records: pl.DataFrame, key: str) -> bool:
    return bool(other_fields(records).str.contains(f"(?i)(^|;){re.escape(key_of(key))}_*=").any())


def _refuse_idle_count_keys(file: SourceFile) -> None:
    count_keys = file.recipe.meaning.count_keys
    if count_keys.keys() - {"samples"}:
        keys = ", ".join(map(valid_key, count_keys.values()))
        raise InputError(file.path, f"no record has counts in {keys}", "Check the keys that --count-key names.")


def _origins(columns: Mapping[str, str], named: Iterable[str], renamed: Mapping[str, str]) -> dict[str, list[str]]:
    """For each stored name that some rename gives, the names that its bearers have in the file.

    >>> _origins({"A1": "P1", "B": "B"}, ["P1", "C"], {"A1": "P1", "A2": "P2"})
    {'P1': ['A1', 'P1']}
    """
    stored_as = {name: renamed.get(name, name) for name in named} | dict(columns)
    given = set(renamed.values())
    origins: dict[str, list[str]] = {}
    for old, new in sorted(stored_as.items()):
        if new in given:
            origins.setdefault(new, []).append(old)
    return origins


def _within_bounds(recipe: Recipe, records: pl.DataFrame) -> pl.DataFrame:
    outside = as_spans(records).select(out_of_bounds(recipe.min_length, recipe.selection.max_length))
    return records.filter(~outside.to_series())


def keep_only(space: Workspace, name: str, keep: Callable[[pl.DataFrame], pl.DataFrame]) -> None:
    """Keep the records of a call set that `keep` returns, and count the others as skipped."""
    catalog = space.catalog

    def by_type() -> Counter[str]:
        types = with_columns_of(read_parts(catalog.table("variants", [name]), ["svtype"]), "svtype")["svtype"]
        return Counter(dict(types.drop_nulls().value_counts().iter_rows()))

    before = by_type()
    derive_evidence(space, name, keep)
    old, kept = catalog.callsets[name], by_type()
    skips = Counter({Skip(reason, svtype): count for reason, svtype, count in old.how.get("skips", [])})
    skips.update({Skip("not selected", svtype): count for svtype, count in (before - kept).items()})
    catalog.callsets[name] = replace(
        old,
        records=kept.total(),
        skipped=old.skipped + old.records - kept.total(),
        reading=old.reading and json.dumps(old.how | {"skips": _as_rows(skips)}),
    )


def count_everyone(space: Workspace, file: SourceFile) -> None:
    """A source without sample columns shows its people and its size only in its records. Narrow bounds skip some of
    those, and so the file is read once more for them: who has only short variants was still looked at for long ones.
    """
    callset, recipe = space.catalog.callsets[file.name], file.recipe
    has_narrow_bounds = recipe.min_length > DEFAULT_MIN_LENGTH or recipe.selection.max_length is not None
    tells_nothing = callset.evidence == "none" and callset.records > 0
    if not has_narrow_bounds or not callset.skipped or callset.samples or tells_nothing or not file.path.is_file():
        return
    wide = replace(recipe, selection=Selection(min_length=min(recipe.min_length, DEFAULT_MIN_LENGTH)))
    overview = Overview()
    with open_file(space, file._replace(recipe=wide)) as opened:
        for (records, tables), _, _ in opened.pieces:
            if records.height:
                overview.add(_numbered(records, file.name, 0), tables.get("counts"))
    space.catalog.callsets[file.name] = replace(callset, people=with_people_of(callset.people, overview.as_json()))


def derive_evidence(space: Workspace, name: str, keep: Callable[[pl.DataFrame], pl.DataFrame] | None = None) -> None:
    """Make a call set's evidence again from its stored records, or from those of them that `keep` returns."""
    catalog, tables = space.catalog, _Tables(space)
    callset, parts = catalog.callsets[name], catalog.table("variants", [name])
    meaning = Interpretation.of(callset)
    evidence_reader = EvidenceReader(
        callset.description, callset.samples, meaning.count_keys, no_call_as_ref=meaning.no_call_as_ref
    )
    space.verify(parts)
    paired = pl.DataFrame()
    if callset.people is None and parts:  # format 1 did not pair them
        paired = inversions(read_parts(parts, JUNCTION_COLUMNS, pl.col("svtype").is_in(["BND", "INV"])))
    for part in parts:
        for records in (part.read() if keep is None else keep(part.read())).iter_slices(
            1 + 4_000_000 // (20 + len(callset.samples))
        ):
            cells = unusual_cells(records) if is_filled(records, "genotypes") else None
            records, evidence = evidence_reader.read(records, cells)
            tables.add_evidence(records, evidence)
            tables.add_records(with_inversions(records, paired))
    catalog.parts.update({(table, name): tables.spools[table].parts for table in ("variants", *EVIDENCE_TABLES)})
    people = with_people_of(tables.overview.as_json(), callset.people)
    catalog.callsets[name] = replace(callset, people=people, digest=tables.digest)
    space.bound_memory()


def _numbered(records: pl.DataFrame, name: str, first_id: int) -> pl.DataFrame:
    study = pl.col("study").fill_null(name) if "study" in records.columns else pl.lit(name)
    ids = pl.int_range(first_id, first_id + records.height)
    return records.with_columns(variant_id=ids, callset=pl.lit(name), study=study)


def _joined(space: Workspace, junctions: pl.DataFrame) -> pl.DataFrame:
    rows, reference = junctions.filter(svtype="INV"), space.reference
    if rows.height < junctions.height:
        joined = join_mates(junctions.filter(svtype="BND"), space.contigs.names)
        if reference is not None:  # sides may change
            joined = with_shifts(joined, reference.genome, reference.names)
        rows = pl.concat([joined, rows], how="diagonal")
    return with_inversions(rows, inversions(rows))
