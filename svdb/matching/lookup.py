"""The record that a name on the command line stands for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import Part, Schema, conform, read_parts
from svdb.matching.alleles import COLUMNS, detail
from svdb.messages import listed
from svdb.options import DEFAULT_K
from svdb.records.schema import VARIANTS
from svdb.store import engine
from svdb.store.workspace import Workspace

PLACE_NAME = pl.format("{}:{}:{}-{}", "callset", "chrom", "start", "stop")
"""A record's name by its place."""

_NUMBER = "([0-9][0-9,]{0,17})"
_REGION = re.compile(f"(.+):{_NUMBER}-{_NUMBER}(?::(DEL|DUP|INV|CNV))?", re.IGNORECASE)
_INSERTION = re.compile(f"(.+):{_NUMBER}:([ACGTN]+)", re.IGNORECASE)
RECORD: Schema = {
    **{name: VARIANTS[name] for name in (*COLUMNS, "callset", "info")},
    "k": pl.Int64,
    "cluster_id": pl.Int64,
    "variant_id": pl.Int64,
    "accession": pl.String,
}
"""What it takes to explain a record."""


def records_named(parts: Sequence[Part], names: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """Some columns of the stored records that have one of the names, with that `name`.

    A name is an ID, callset:ID, or callset:chrom:start-stop as the exports write a record without an ID.
    """
    ids = {*names, *(name[mark.end() :] for name in names for mark in re.finditer(":", name))}
    starts = [int(place[1]) for name in names if (place := re.search(":.+:([0-9]{1,18})-[0-9]+$", name))]
    wanted = {it: VARIANTS[it] for it in (*columns, "callset", "id", "chrom", "start", "stop")}
    is_at_a_start = pl.col("start").is_in(starts)
    with_ids = [part for part in parts if "id" in part.columns]
    found = [read_parts(with_ids, wanted, is_at_a_start | pl.col("id").is_in(list(ids)))]
    if starts:
        found.append(read_parts([part for part in parts if "id" not in part.columns], wanted, is_at_a_start))
    records = pl.concat(conform(rows, wanted) for rows in found)
    spellings = (pl.col("id"), pl.format("{}:{}", "callset", "id"), PLACE_NAME)
    named = pl.concat(records.with_columns(name=it) for it in spellings)
    return named.filter(pl.col("name").is_in(list(names))).unique(maintain_order=True)


def find_record(space: Workspace, connection: engine.Connection | None, name: str) -> pl.DataFrame:
    """One row, with the record's k and cluster.

    A name is a current accession, for its representative; an ID; callset:ID; chr1:100-200[:TYPE]; or chr1:100:BASES.
    """
    if connection is not None and (stored := _stored_record(connection, name)) is not None:
        return stored
    typed = _typed_variant(name)
    if typed is None:
        if connection is None:
            problem = "is no region, and there is no --db to look an ID up in"
        else:
            problem = "is no stored ID and no region"
        raise InputError(name, problem, "A region is written chr1:1000-1500, 0-based and half-open.")

    chrom = space.contigs.admit([typed.chrom])[typed.chrom]
    if chrom is None:
        raise InputError(name, "the contig is not in the reference", f"It has {listed(space.contigs.names)}.")
    if typed.length <= 0 or typed.stop > space.contigs.length(chrom):
        remedy = "Give start-stop, 0-based and half-open."
        raise InputError(name, "is empty, or reaches past the end of the contig", remedy)
    return conform(pl.DataFrame([typed._asdict() | {"chrom": chrom, "k": DEFAULT_K}]), RECORD)


def _stored_record(connection: engine.Connection, name: str) -> pl.DataFrame | None:
    """Several records may have the name, if they are one allele with one k."""
    with engine.errors("the database cannot be read"):
        rows = engine.run(connection, engine.statement("matching/find_record"), {"name": name})
    if not rows.height:
        return None
    if rows.with_columns(detail(rows)).n_unique(["chrom", "start", "stop", "svtype", "detail", "k"]) > 1:
        places = rows.select(pl.format("{}:{} at {}:{}-{}", "callset", "id", "chrom", "start", "stop")).to_series()
        problem = f"names {rows.height} records ({listed(places, 4)})"
        raise InputError(name, problem, "Give it as callset:ID, or give its region.")
    return conform(rows[:1], RECORD)


class _TypedVariant(NamedTuple):
    chrom: str
    start: int
    stop: int
    svtype: str
    length: int
    seq: str | None


def _typed_variant(name: str) -> _TypedVariant | None:
    """A variant that is given by its place. Without a type it is a deletion.

    >>> _typed_variant("chr1:1,000-1,500")
    _TypedVariant(chrom='chr1', start=1000, stop=1500, svtype='DEL', length=500, seq=None)
    >>> _typed_variant("chr1:1000:acgt")
    _TypedVariant(chrom='chr1', start=1000, stop=1000, svtype='INS', length=4, seq='ACGT')
    """
    if region := _REGION.fullmatch(name):
        start, stop = (int(number.replace(",", "")) for number in (region[2], region[3]))
        return _TypedVariant(region[1], start, stop, (region[4] or "DEL").upper(), stop - start, None)
    if insertion := _INSERTION.fullmatch(name):
        start, bases = int(insertion[2].replace(",", "")), insertion[3].upper()
        return _TypedVariant(insertion[1], start, start, "INS", len(bases), bases)
    return None
