"""The record that a name on the command line stands for."""

import re
from collections.abc import Sequence

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import Schema, conform, read_parts
from svdb.matching.alleles import COLUMNS, detail
from svdb.messages import listed
from svdb.options import DEFAULT_K
from svdb.records.schema import VARIANTS
from svdb.store import engine
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace

PLACE_NAME = pl.format("{}:{}:{}-{}", "callset", "chrom", "start", "stop")
"""A record's name by its place."""

_NUMBER = "([0-9][0-9,]{0,17})"
_REGION = re.compile(f"(.+):{_NUMBER}-{_NUMBER}(?::(DEL|DUP|INV|CNV))?", re.IGNORECASE)
_INSERTION = re.compile(f"(.+):{_NUMBER}:([ACGTN]+)", re.IGNORECASE)
_RECORD: Schema = {
    **{name: VARIANTS[name] for name in (*COLUMNS, "callset", "info")},
    "k": pl.Int64,
    "cluster_id": pl.Int64,
    "variant_id": pl.Int64,
    "accession": pl.String,
}


def records_named(
    catalog: Catalog, callsets: Sequence[str], names: Sequence[str], columns: Sequence[str]
) -> pl.DataFrame:
    """Some columns of the records that have one of the names, with that `name`.

    A name is an ID, callset:ID, or callset:chrom:start-stop as the exports write a record without an ID.
    """
    ids = {*names, *(name[mark.end() :] for name in names for mark in re.finditer(":", name))}
    starts = [int(place[1]) for name in names if (place := re.search(":.+:([0-9]{1,18})-[0-9]+$", name))]
    wanted = {it: VARIANTS[it] for it in (*columns, "callset", "id", "chrom", "start", "stop")}
    found, is_there = [], pl.col("start").is_in(starts)
    for has_ids in (True, False) if starts else (True,):
        parts = [part for part in catalog.table("variants", callsets) if ("id" in part.columns) == has_ids]
        found.append(
            conform(
                read_parts(parts, wanted, is_there | pl.col("id").is_in(list(ids)) if has_ids else is_there), wanted
            )
        )
    records, callset = pl.concat(found), pl.col("callset") + ":"
    spellings = (pl.col("id"), callset + pl.col("id"), PLACE_NAME)
    named = pl.concat(records.with_columns(name=it) for it in spellings)
    return named.filter(pl.col("name").is_in(list(names))).unique(maintain_order=True)


def find_record(space: Workspace, connection: engine.Connection | None, name: str) -> pl.DataFrame:
    """One row, with the record's k and cluster.

    A name is a current accession, for its representative; an ID; callset:ID; chr1:100-200[:TYPE]; or chr1:100:BASES.
    """
    if connection is not None:
        with engine.errors("the database cannot be read"):
            rows = engine.run(connection, engine.statement("matching/find_record"), {"name": name})
        if rows.height:
            if rows.with_columns(detail(rows)).n_unique(["chrom", "start", "stop", "svtype", "detail", "k"]) > 1:
                places = rows.select(
                    pl.format("{}:{} at {}:{}-{}", "callset", "id", "chrom", "start", "stop")
                ).to_series()
                raise InputError(
                    name,
                    f"names {rows.height} records ({listed(places, 4)})",
                    "Give it as callset:ID, or give its region.",
                )
            return conform(rows[:1], _RECORD)

    region, insertion = _REGION.fullmatch(name), _INSERTION.fullmatch(name)
    if (found := region or insertion) is None:
        where = (
            "is no stored ID and no region" if connection else "is no region, and there is no --db to look an ID up in"
        )
        raise InputError(name, where, "A region is written chr1:1000-1500, 0-based and half-open.")
    chrom = space.contigs.admit([found[1]])[found[1]]
    if chrom is None:
        raise InputError(name, "the contig is not in the reference", f"It has {listed(space.contigs.names)}.")
    start = int(found[2].replace(",", ""))
    stop = int(found[3].replace(",", "")) if region else start
    if (region and stop <= start) or stop > space.contigs.length(chrom):
        raise InputError(
            name, "is empty, or reaches past the end of the contig", "Give start-stop, 0-based and half-open."
        )
    row = {"chrom": chrom, "start": start, "stop": stop, "k": DEFAULT_K}
    if region:
        row |= {"svtype": (found[4] or "DEL").upper(), "length": stop - start}
    else:
        row |= {"svtype": "INS", "length": len(found[3]), "seq": found[3].upper()}
    return conform(pl.DataFrame([row]), _RECORD)
