"""Reading one file into the tables of a call set."""

import json
import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.evidence.samples import stored_names
from svdb.evidence.tables import Evidence, Overview, Witness
from svdb.execution.spool import read_parts
from svdb.formats.inputs import Input, open_records
from svdb.formats.lists import read_renames
from svdb.formats.other_fields import other_fields
from svdb.formats.records import Batch, Hints, Reader, Tally, is_filled
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.genotypes import unusual_cells
from svdb.ingest.chains import chain_checksum
from svdb.ingest.diagnostics import Diagnostics
from svdb.ingest.inversions import JUNCTION_COLUMNS, inversions, may_be_junctions, with_inversions
from svdb.ingest.liftover import Lifter
from svdb.ingest.mates import join_mates
from svdb.ingest.placement import AssemblyClues, place
from svdb.matching.geometry import with_shifts
from svdb.messages import listed
from svdb.options import Reading
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference
from svdb.store.catalog import CallSet
from svdb.store.schema import CALLSET_TABLES, EVIDENCE_TABLES
from svdb.store.workspace import Workspace, now, stored_path

log = logging.getLogger("svdb")


@dataclass(frozen=True)
class Interpretation:
    """The settings that decide what a file's columns, places, samples and counts mean. A call set keeps them."""

    samples_by_file: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    count_keys: Mapping[str, str] = field(default_factory=dict)
    assume_type: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    one_based: bool = False
    chain: str | None = field(default=None, compare=False)  # where it lay
    chain_checksum: str | None = None

    @property
    def hints(self) -> Hints:
        """Those for a table's reader."""
        return Hints(self.assume_type, self.columns, self.one_based)

    @property
    def lifter(self) -> Lifter | None:
        """If the records are to be lifted."""
        return (
            None if self.chain is None or self.chain_checksum is None else Lifter(Path(self.chain), self.chain_checksum)
        )

    @classmethod
    def given(cls, reading: Reading, callset: str) -> "Interpretation":
        """As the user asks for one call set."""
        renamed = {} if reading.rename_samples is None else read_renames(Path(reading.rename_samples), callset)
        chain = None if reading.liftover is None else Path(reading.liftover)
        return cls(
            reading.samples_by_file,
            renamed,
            dict(reading.count_keys),
            reading.assume_type,
            dict(reading.columns),
            reading.one_based,
            None if chain is None else stored_path(chain),
            None if chain is None else chain_checksum(chain),
        )

    @classmethod
    def of(cls, callset: CallSet) -> "Interpretation":
        """As a call set was read."""
        return cls(**json.loads(callset.reading or "{}").get("interpretation", {}))


class SourceFile(NamedTuple):
    """A file that is to be a call set."""

    name: str
    path: Path
    k: int
    meaning: Interpretation


class Piece(NamedTuple):
    """A stretch of a file, parsed and placed."""

    evidence: Evidence
    tally: Tally
    clues: AssemblyClues


class _Tables:
    """Collects the rows of a call set."""

    def __init__(self, space: Workspace) -> None:
        self.spools = {table: space.spool(table) for table in CALLSET_TABLES}
        self.overview = Overview()

    def add_evidence(self, records: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> None:
        self.overview.add(records, tables.get("counts"))
        for table, rows in tables.items():
            self.spools[table].add(rows.with_columns(records["variant_id"].gather(rows["row"])))


def store_file(space: Workspace, file: SourceFile, bounds: Tally, reading: Reading) -> None:
    """Add a call set to the catalog, or replace one's tables. `bounds` has the lengths to keep."""
    with open_records(file.path, file.name, reading.encoding, space.runtime.progress, file.meaning.hints) as source:
        about, meaning = source.reader.description, file.meaning
        samples = stored_names(file.name, about.samples, meaning.samples_by_file, meaning.renamed, file.path)
        witness = Witness(about, samples, meaning.count_keys, meaning.renamed)
        store_pieces(
            space,
            file,
            source,
            samples,
            pieces_of(space, source.reader, witness, bounds, meaning.lifter),
            bounds,
            reading,
        )
    space.bound_memory()


def store_pieces(
    space: Workspace,
    file: SourceFile,
    source: Input,
    samples: list[str],
    pieces: Iterable[Piece],
    bounds: Tally,
    reading: Reading,
) -> None:
    """The same, for a file that is being read. If it fails, the catalog is as it was."""
    catalog, tables, first_id, junctions = space.catalog, _Tables(space), space.catalog.next_variant_id, []
    (name, path, k, meaning), about, diagnostics = (
        file,
        source.reader.description,
        Diagnostics(source, reading, file.meaning.lifter),
    )
    next_id, unseen = first_id, set(map(valid_key, meaning.count_keys.values()))
    for (records, evidence), tally, clues in pieces:
        if (rejected := diagnostics.add(tally, clues)) is not None:
            tables.spools["rejected"].add(rejected.with_columns(callset=pl.lit(name)))
        if records.height:
            records = _numbered(records, name, next_id)
            next_id += records.height
            tables.add_evidence(records, evidence)
            unseen = {
                key for key in unseen if not other_fields(records).str.contains(f"(?i)(^|;){re.escape(key)}=").any()
            }
            if (junction := may_be_junctions(records)).any():  # mates may lie anywhere in the file
                junctions.append(records.filter(junction).drop("raw"))
                records = records.filter(~junction)
            tables.spools["variants"].add(records)
    diagnostics.conclude(next_id - first_id, space.contigs, space.reference)
    if (
        meaning.count_keys.keys() - {"samples"}
        and not tables.spools["counts"].parts
        and not samples
        and next_id > first_id
    ):
        keys = ", ".join(map(valid_key, meaning.count_keys.values()))
        raise InputError(path, f"no record has counts in {keys}", "Check the keys that --count-key names.")
    if unseen:
        log.warning("%s: no record has %s, which --count-key names.", path, listed(sorted(unseen)))
    if junctions:
        tables.spools["variants"].add(_joined(space, pl.concat(junctions, how="diagonal")))

    catalog.parts.update({(table, name): spool.parts for table, spool in tables.spools.items()})
    how = {"encoding": reading.encoding, "aliases": space.contigs.aliases_used, "interpretation": asdict(meaning)}
    catalog.callsets[name] = CallSet(
        name=name,
        path=stored_path(path),
        format=about.format,
        k=k,
        checksum=source.stream.checksum,
        ingested_at=now(),
        records=next_id - first_id,
        skipped=diagnostics.tally.skipped,
        rejected=diagnostics.rejected,
        samples=samples,
        header=about.header,
        min_length=bounds.min_length,
        max_length=bounds.max_length,
        selection=None,
        reading=json.dumps(how),
        people=tables.overview.as_json(),
    )
    catalog.next_variant_id = next_id
    space.remember_contigs(name)


def derive_evidence(space: Workspace, name: str, keep: Callable[[pl.DataFrame], pl.DataFrame] | None = None) -> None:
    """Make a call set's evidence again from its stored records, or from those of them that `keep` returns."""
    catalog, tables = space.catalog, _Tables(space)
    callset, parts = catalog.callsets[name], catalog.table("variants", [name])
    witness = Witness(callset.description, callset.samples, Interpretation.of(callset).count_keys)
    space.verify(parts)
    paired = pl.DataFrame()
    if callset.people is None and parts:  # format 1 did not pair them
        paired = inversions(read_parts(parts, JUNCTION_COLUMNS, pl.col("svtype").is_in(["BND", "INV"])))
    for part in parts:
        for records in (part.read() if keep is None else keep(part.read())).iter_slices(
            1 + 4_000_000 // (20 + len(callset.samples))
        ):
            cells = unusual_cells(records) if is_filled(records, "genotypes") else None
            records, evidence = witness.read(records, cells)
            tables.add_evidence(records, evidence)
            tables.spools["variants"].add(with_inversions(records, paired))
    catalog.parts.update({(table, name): tables.spools[table].parts for table in ("variants", *EVIDENCE_TABLES)})
    catalog.callsets[name] = replace(callset, people=tables.overview.as_json())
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


def pieces_of(
    space: Workspace, reader: Reader, witness: Witness, bounds: Tally, lifter: Lifter | None
) -> Iterator[Piece]:
    """Parse and place a file, several stretches at a time."""
    contigs, reference = space.contigs, space.reference

    def parsed(task: Callable[[Tally], Batch]) -> tuple[Batch, Tally]:
        tally = Tally(bounds.min_length, bounds.max_length)
        return task(tally), tally

    def piece(batch: Batch, tally: Tally) -> Piece:
        evidence, clues = placed(batch, tally, witness, contigs, reference, lifter)
        return Piece(evidence, tally, clues.get(0, AssemblyClues()))

    if reference is None:  # contigs are named as they turn up, which must happen in the file's order
        return (piece(*it) for it in space.runtime.spread(parsed, reader.tasks))
    return space.runtime.spread(lambda task: piece(*parsed(task)), reader.tasks)


def placed(
    batch: Batch, tally: Tally, witness: Witness, contigs: Contigs, reference: Reference | None, lifter: Lifter | None
) -> tuple[Evidence, dict[int, AssemblyClues]]:
    """Parsed records on the reference, with their evidence."""
    records = lifter.lifted(batch.records, tally) if lifter and batch.records.height else batch.records
    records, clues = place(records, contigs, reference, tally) if records.height else (records, {})
    if not records.height:
        return Evidence(records, {}), clues
    cells = batch.cells
    if cells is not None:  # they are by key, and some of their records may have been rejected
        keys = records["key"].to_numpy()
        row = np.searchsorted(keys, cells.row).clip(max=len(keys) - 1)
        kept = keys[row] == cells.row
        cells = cells._replace(row=row[kept], column=cells.column[kept], code=cells.code[kept])
    return witness.read(records, cells), clues
