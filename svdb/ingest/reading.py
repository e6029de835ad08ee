"""Reading one file into the tables of a call set."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from svdb.formats.inputs import open_records
from svdb.formats.records import Batch, Reader, Tally, is_filled
from svdb.formats.vcf.genotypes import with_carriers
from svdb.ingest.diagnostics import Diagnostics
from svdb.ingest.mates import join_mates
from svdb.ingest.placement import AssemblyClues, place
from svdb.matching.geometry import with_shifts
from svdb.options import Reading
from svdb.store.catalog import CallSet
from svdb.store.schema import CALLSET_TABLES
from svdb.store.workspace import Workspace, now, stored_path


class _Piece(NamedTuple):
    batch: Batch
    tally: Tally
    clues: AssemblyClues


def restore_carriers(space: Workspace, name: str) -> None:
    """Make a call set's carriers again from its records."""
    spool, samples = space.spool("carriers"), space.catalog.callsets[name].samples
    for part in space.catalog.table("variants", [name]):
        records = part.read().with_columns(key="variant_id", raw=pl.lit("")).sort("key")
        genotyped = None
        if samples and is_filled(records, "genotypes"):
            genotyped = with_carriers(records.drop_nulls("genotypes"), samples, Tally()).carriers
        for rows in _carriers(records, genotyped):
            spool.add(rows)
    space.catalog.parts["carriers", name] = spool.parts


def store_file(
    space: Workspace, name: str, path: Path, k: int, new_tally: Callable[[], Tally], reading: Reading
) -> None:
    catalog = space.catalog
    spools = {table: space.spool(table) for table in CALLSET_TABLES}
    first_id = catalog.next_variant_id
    junctions = []
    with open_records(path, name, reading.encoding, space.runtime.progress) as source:
        diagnostics = Diagnostics(source, reading)
        for (records, carriers), tally, clues in _pieces(space, source.reader, new_tally):
            spools["rejected"].add(diagnostics.add(tally, clues).with_columns(callset=pl.lit(name)))
            if not records.height:
                continue
            study = pl.col("study").fill_null(name) if "study" in records.columns else pl.lit(name)
            ids = pl.int_range(catalog.next_variant_id, catalog.next_variant_id + records.height)
            records = records.with_columns(variant_id=ids, callset=pl.lit(name), study=study)
            catalog.next_variant_id += records.height
            for rows in _carriers(records, carriers):
                spools["carriers"].add(rows)
            if (junction := records["svtype"] == "BND").any():  # mates may lie anywhere in the file
                junctions.append(records.filter(junction).drop("raw"))
                records = records.filter(~junction)
            spools["variants"].add(records)
        stored = catalog.next_variant_id - first_id
        diagnostics.conclude(stored, space.contigs, space.reference)
    if junctions:
        joined = join_mates(pl.concat(junctions, how="diagonal"), space.contigs.names)
        if space.reference is not None:  # their sides may have changed
            joined = with_shifts(joined, space.reference.genome, space.reference.names)
        spools["variants"].add(joined)

    about = source.reader.description
    catalog.parts.update({(table, name): spool.parts for table, spool in spools.items()})
    catalog.callsets[name] = CallSet(
        name=name,
        path=stored_path(path),
        format=about.format,
        k=k,
        checksum=source.stream.checksum,
        ingested_at=now(),
        records=stored,
        skipped=diagnostics.tally.skipped,
        rejected=diagnostics.rejected,
        samples=list(about.samples),
        header=about.header,
        min_length=new_tally().min_length,
        max_length=new_tally().max_length,
        selection=None,
        reading=json.dumps({"encoding": reading.encoding, "aliases": space.contigs.aliases_used}),
    )
    space.remember_contigs()
    space.bound_memory()


def _pieces(space: Workspace, reader: Reader, new_tally: Callable[[], Tally]) -> Iterator[_Piece]:
    """Parse and place a file, several stretches at a time."""
    contigs, reference = space.contigs, space.reference

    def placed(piece: _Piece) -> _Piece:
        if not piece.batch.records.height:
            return piece
        records, clues = place(piece.batch.records, contigs, reference, piece.tally)
        return _Piece(Batch(records, piece.batch.carriers), piece.tally, clues)

    def parsed(task: Callable[[Tally], Batch]) -> _Piece:
        tally = new_tally()
        return _Piece(task(tally), tally, AssemblyClues())

    if reference is None:  # contigs are named as they turn up, which must happen in the file's order
        return map(placed, space.runtime.spread(parsed, reader.tasks))
    return space.runtime.spread(lambda task: placed(parsed(task)), reader.tasks)


def _carriers(records: pl.DataFrame, genotyped: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    if genotyped is not None and genotyped.height:
        row = records["key"].search_sorted(genotyped["key"]).clip(upper_bound=records.height - 1)
        kept = records["key"].gather(row) == genotyped["key"]
        yield genotyped.with_columns(records["variant_id"].gather(row)).filter(kept)
    if is_filled(records, "samples"):
        yield records.select("variant_id", sample="samples").explode("sample").drop_nulls()
