"""Bringing the call sets of an older database up to date, from their stored records alone."""

import json
import logging
from contextlib import suppress
from dataclasses import replace

import polars as pl

from svdb.evidence.tables import Overview, occurring
from svdb.execution.spool import conform, read_parts
from svdb.ingest.people import note_ploidies
from svdb.ingest.reading import derive_evidence
from svdb.matching.alleles import COLUMNS, detail
from svdb.options import DEFAULT_MIN_LENGTH
from svdb.records.schema import INVERSION_COLUMNS, is_filled
from svdb.records.spans import as_spans
from svdb.store.catalog import DamageError
from svdb.store.member_history import note_baseline
from svdb.store.schema import ALLELE, ALLELES
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def upgrade_callsets(space: Workspace) -> None:
    """Derive their evidence, and mend the alleles that the accessions were given to."""
    old = [name for name, callset in space.catalog.callsets.items() if callset.people is None]
    for name in old:
        derive_evidence(space, name)
        _disown_untyped_counts(space, name)
    if old and not space.catalog.table("ledger"):
        _add_copy_states(space)
        _add_inversions(space)
        with suppress(DamageError):  # the history then starts with the next clustering
            note_baseline(space)


def add_to_overviews(space: Workspace) -> None:
    """Formats 1 and 2 noted neither the ploidies that samples show, nor where a source of counts has looked."""
    catalog = space.catalog
    for name, callset in list(catalog.callsets.items()):
        parts = catalog.table("variants", [name])
        is_whole_file = callset.selection is None and callset.max_length is None
        is_whole_file &= callset.min_length <= DEFAULT_MIN_LENGTH
        if callset.samples:
            with space.naming_damage():
                note_ploidies(catalog, name)
        elif callset.evidence == "counts" and parts and is_whole_file:
            space.verify(parts)
            found = callset.overview | occurring(read_parts(parts, ["svtype", "chrom"]))
            catalog.callsets[name] = replace(callset, people=json.dumps(found, sort_keys=True))


def _disown_untyped_counts(space: Workspace, name: str) -> None:
    """Format 1 took DECIPHER's table for a BED without types. It matches nothing, which is no frequency of 0."""
    catalog = space.catalog
    if catalog.callsets[name].format != "bed" or not catalog.table("counts", [name]):
        return
    if (read_parts(catalog.table("variants", [name]), ["svtype"])["svtype"] == "OTHER").all():
        catalog.parts["counts", name] = []
        catalog.callsets[name] = replace(catalog.callsets[name], people=Overview().as_json())
        log.warning(
            "%s was stored without its variants' types. Ingest it again with --replace to use its counts.", name
        )


def _add_copy_states(space: Workspace) -> None:
    """Format 1 took a site's copy numbers for one allele. Each of them starts with that one's accession."""
    catalog, place = space.catalog, ["chrom", "start", "stop", "svtype"]
    parts = [part for part in catalog.table("variants") if is_filled(part.read(["copy_state"]), "copy_state")]
    if not parts or not (alleles := catalog.table("alleles")):
        return
    records = read_parts(parts, [*place, "copy_state"], pl.col("copy_state").is_not_null())
    space.verify(alleles)
    states = records.with_columns(detail(records)).drop_nulls("detail").select(*place, "detail").unique()
    known = conform(read_parts(alleles, where=pl.col("svtype").is_in(["DUP", "CNV"])), ALLELES)
    spool = space.spool("alleles")
    spool.add(
        states.join(known.filter(pl.col("detail").is_null()).select(*place, "accession"), on=place).sort(pl.all())
    )
    catalog.parts["alleles", None] = alleles + spool.parts


def _add_inversions(space: Workspace) -> None:
    """Format 1 took an inversion's two junctions for two alleles. It starts with the accessions of both."""
    catalog = space.catalog
    parts = [part for part in catalog.table("variants") if "inversion_start" in part.columns]
    if not parts or not (alleles := catalog.table("alleles")):
        return
    records = read_parts(parts, COLUMNS, pl.col("inversion_start").is_not_null())
    space.verify(alleles)
    old, new = (
        as_spans(it).with_columns(detail(it)).select(*ALLELE) for it in (records.drop(INVERSION_COLUMNS), records)
    )
    known = conform(read_parts(alleles, where=pl.col("svtype").is_in(["BND", "INV"])), ALLELES)
    rows = old.with_columns(now=new.to_struct()).join(known, on=list(ALLELE), nulls_equal=True)
    rows = rows.select("now", "accession").unnest("now").unique()
    spool = space.spool("alleles")
    spool.add(rows.join(known, on=rows.columns, how="anti", nulls_equal=True).sort(pl.all()))
    catalog.parts["alleles", None] = alleles + spool.parts
