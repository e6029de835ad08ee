"""Storing files as call sets."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from svdb.analysis.geometry import with_shifts
from svdb.analysis.junctions import join_mates
from svdb.analysis.placement import Evidence, place
from svdb.analysis.review import Review
from svdb.analysis.selection import Selector
from svdb.errors import InputError
from svdb.formats.inputs import open_records
from svdb.formats.records import Batch, Reader, Tally, is_filled
from svdb.formats.vcf.genotypes import with_carriers
from svdb.options import DEFAULT_K, DEFAULT_MIN_LENGTH, K, Reading, Selection, given_k
from svdb.results import CallSetSummary, IngestResult
from svdb.store.catalog import CallSet, Catalog
from svdb.store.schema import CALLSET_TABLES
from svdb.store.workspace import Workspace, now, stored_path
from svdb.stream import checksum_of

log = logging.getLogger("svdb")


class _Piece(NamedTuple):
    batch: Batch
    tally: Tally
    evidence: Evidence


def ingest(space: Workspace, files: Mapping[str, Path], k: K, selection: Selection, reading: Reading) -> IngestResult:
    """Store the selected records of some files, by name."""
    sizes = given_k(k, files)
    unchanged = store_files(space, files, sizes, selection, reading, exactly=True)
    changed = len(unchanged) < len(files)
    for name, size in sizes.items():
        changed |= space.catalog.callsets[name].k != size
        space.catalog.callsets[name] = replace(space.catalog.callsets[name], k=size)
    result = summarize(space.catalog, files, unchanged)
    if changed:
        parameters = {"callsets": list(files), "k": sizes, **asdict(selection), **asdict(reading)}
        space.log("ingest", parameters, {name: getattr(result, name) for name in ("records", "skipped", "rejected")})
    return result


def summarize(catalog: Catalog, names: Iterable[str], unchanged: Iterable[str] = ()) -> IngestResult:
    """The counts of some call sets."""
    fields = CallSetSummary.__dataclass_fields__
    rows = [
        CallSetSummary(**{field: getattr(catalog.callsets[name], field) for field in fields}) for name in sorted(names)
    ]
    return IngestResult(
        records=sum(row.records for row in rows),
        skipped=sum(row.skipped for row in rows),
        rejected=sum(row.rejected for row in rows),
        callsets=tuple(rows),
        unchanged=tuple(unchanged),
        reference=catalog.reference,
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
) -> list[str]:
    """Store the files that are not stored yet, and return the names of those that were.

    With `exactly`, a call set holds just what the selection asks for. Otherwise it holds at least that.
    With `twins`, a file whose content is stored under another name is warned of.
    """
    catalog, unchanged = space.catalog, []
    space.contigs  # noqa: B018 - opens and checks the reference before anything is dropped
    least = DEFAULT_MIN_LENGTH if selection.min_length is None else selection.min_length
    tests = {name: value for name, value in asdict(selection).items() if value and not name.endswith("_length")}
    narrowing = json.dumps(tests, default=str) if tests and exactly else None
    for name, path in files.items():
        old = catalog.callsets.get(name)
        if old is not None:
            same_file = path.is_file() and checksum_of(path) == old.checksum
            bounds = (old.min_length, old.max_length, old.selection)
            enough = (
                old.min_length <= least
                and (old.max_length or 2**63) >= (selection.max_length or 2**63)
                and not old.selection
            )
            if (
                same_file
                and not reading.replace
                and (bounds == (least, selection.max_length, narrowing) if exactly else enough)
            ):
                if reading.strict and old.rejected:
                    raise InputError(
                        path,
                        f"{old.rejected:,} of its records were rejected",
                        "See the table rejected, or leave out --strict.",
                    )
                unchanged.append(name)
                continue
            if not reading.replace and (exactly or not same_file):
                how = "with another selection of its records" if same_file else "with other content"
                raise InputError(
                    path,
                    f"the call set {name!r} is stored already, {how}",
                    "Give --replace, or ingest it under another --name.",
                )
            if name in catalog.clustered and exactly:
                log.warning("The stored clusters covered %s, and are cleared. Run svdb dedup again.", name)
            catalog.drop(name)
        k = sizes.get(name, DEFAULT_K if old is None else old.k)
        _store_file(space, name, path, k, partial(Tally, least, selection.max_length), reading)
        new = catalog.callsets[name]
        twin = next((other for other in catalog.callsets.values() if other.checksum == new.checksum), new)
        if twins and twin is not new and new.records:
            log.warning("%s has the same content as the call set %s, so its records count twice.", path, twin.name)
        if narrowing:
            _narrow(space, name, selection, narrowing)
    return unchanged


def read_again(space: Workspace, name: str, path: Path, encoding: str | None) -> None:
    """Replace a call set's tables by reading its source as before. Fails if the counts come out otherwise."""
    old = space.catalog.callsets[name]
    how = json.loads(old.reading or "{}")
    space.contigs.add_aliases(how.get("aliases", {}).items())
    reading = Reading(ref_check=False, encoding=how.get("encoding") or encoding)
    _store_file(space, name, path, old.k, partial(Tally, old.min_length, old.max_length), reading)
    if old.selection:
        _narrow(space, name, Selection(**json.loads(old.selection)), old.selection)
    new = space.catalog.callsets[name]
    if (new.records, new.skipped, new.rejected) != (old.records, old.skipped, old.rejected):
        problem = (
            f"gives {new.records:,} records and {new.rejected:,} rejected, not {old.records:,} and {old.rejected:,}"
        )
        raise InputError(path, problem, "Give the --aliases and the --encoding that it was read with.")
    space.catalog.callsets[name] = replace(new, ingested_at=old.ingested_at)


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


def _store_file(
    space: Workspace, name: str, path: Path, k: int, new_tally: Callable[[], Tally], reading: Reading
) -> None:
    catalog = space.catalog
    spools = {table: space.spool(table) for table in CALLSET_TABLES}
    first_id = catalog.next_variant_id
    junctions = []
    with open_records(path, name, reading.encoding, space.runtime.progress) as source:
        review = Review(source, reading)
        for (records, carriers), tally, evidence in _pieces(space, source.reader, new_tally):
            spools["rejected"].add(review.add(tally, evidence).with_columns(callset=pl.lit(name)))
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
        review.conclude(stored, space.contigs, space.reference)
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
        skipped=review.tally.skipped,
        rejected=review.rejected,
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
        records, evidence = place(piece.batch.records, contigs, reference, piece.tally)
        return _Piece(Batch(records, piece.batch.carriers), piece.tally, evidence)

    def parsed(task: Callable[[Tally], Batch]) -> _Piece:
        tally = new_tally()
        return _Piece(task(tally), tally, Evidence())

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


def _narrow(space: Workspace, name: str, selection: Selection, narrowing: str) -> None:
    """Keep only the selected records of a call set, and count the others as skipped."""
    catalog = space.catalog
    selector = Selector(space, [name], selection)
    variants, carriers = space.spool("variants"), space.spool("carriers")
    kept = [pl.Series(dtype=pl.Int64)]
    for part in selector.parts:
        variants.add(records := selector.apply(part.read()))
        kept.append(records["variant_id"])
    ids = pl.concat(kept)
    for part in catalog.table("carriers", [name]):
        carriers.add(part.read(where=pl.col("variant_id").is_in(ids.implode())))
    catalog.parts.update({("variants", name): variants.parts, ("carriers", name): carriers.parts})
    old = catalog.callsets[name]
    catalog.callsets[name] = replace(
        old, records=len(ids), skipped=old.skipped + old.records - len(ids), selection=narrowing
    )
