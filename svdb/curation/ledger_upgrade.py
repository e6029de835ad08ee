"""Alleles that format 3 names otherwise than the older formats did. Their accessions and decisions follow them."""

import json

import polars as pl

from svdb.execution.spool import conform, read_parts
from svdb.matching import alleles as folding
from svdb.matching.alleles import COLUMNS, DIRECTIONS
from svdb.matching.identity import identities
from svdb.records.insertions import families
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import is_insertion_junction
from svdb.store.catalog import Catalog
from svdb.store.schema import ALLELE, ANCHORS, FORMATIONS, LEDGER, TABLES
from svdb.store.workspace import Workspace

_PLACE = ["chrom", "start", "stop", "svtype"]

detail = pl.col("detail")


def direct_the_ledger(space: Workspace) -> None:
    """Give the remembered CNVs without a direction those of the stored records at their places.

    Before format 3, a CNV's allele had its direction only under the criterion `adaptive`.
    """
    catalog = space.catalog
    parts = [part for part in catalog.table("variants") if "copy_change" in part.columns]
    if not parts or not catalog.table("ledger") or _was_adaptive(catalog):
        return
    space.verify(parts + catalog.table("ledger") + catalog.table("anchors") + catalog.table("formations"))
    if not is_filled(read_parts(parts, ["copy_change"]), "copy_change"):
        return
    records = read_parts(catalog.table("variants"), COLUMNS, pl.col("svtype") == "CNV")
    alleles = identities(records).with_columns(records["copy_change"]).unique(list(ALLELE), maintain_order=True)
    alleles = alleles.filter(detail.is_null() | detail.is_in(list(DIRECTIONS.values())))
    alleles = alleles.filter(detail.is_not_null().any().over(_PLACE))

    ledger = conform(read_parts(catalog.table("ledger")), LEDGER)
    directed = _directed(ledger, alleles)
    # An earlier run with `adaptive` may have given these alleles other accessions, which must not come back.
    is_outdated = detail.is_not_null() & pl.struct(_PLACE).is_in(
        directed.select(pl.struct(_PLACE)).to_series().implode()
    )
    outdated = ledger.filter(is_outdated).join(directed, on="accession", how="anti")
    formations = conform(read_parts(catalog.table("formations")), FORMATIONS).join(outdated, on="accession", how="anti")
    ledger = ledger.with_columns(pl.col("cited", "held") & ~is_outdated)
    anchors = conform(read_parts(catalog.table("anchors")), ANCHORS)
    tables = {
        "ledger": _with(ledger, directed).unique([*ALLELE, "accession"], keep="last", maintain_order=True),
        "anchors": _with(anchors, _directed(anchors, alleles)),
        "formations": formations,
    }
    for table, rows in tables.items():
        space.replace_table(table, rows)


def rename_insertions(space: Workspace) -> None:
    """An insertion that is written as breakends was a junction, and a mobile element had no family."""
    catalog = space.catalog
    parts = [part for part in catalog.table("variants") if {"subtype", "mate_chrom"} & set(part.columns)]
    if not catalog.table("ledger"):
        return
    space.verify(parts)
    records = with_columns_of(read_parts(parts, COLUMNS), *COLUMNS)
    records = records.filter(is_insertion_junction(records) | families(records).is_not_null())
    if not records.height:
        return
    old = records.with_columns(folding.detail(records.drop("seq", "subtype"))).select(*ALLELE)
    names = old.with_columns(now=identities(records).to_struct()).unique(maintain_order=True)
    for table in ("ledger", "anchors"):
        space.verify(catalog.table(table))
        rows = conform(read_parts(catalog.table(table)), TABLES[table])
        renamed = rows.join(names, on=list(ALLELE), nulls_equal=True).drop(*ALLELE).unnest("now")
        if renamed.height:
            others = rows.join(names, on=list(ALLELE), how="anti", nulls_equal=True, maintain_order="left")
            space.replace_table(table, pl.concat([others, renamed.select(rows.columns)]))


def _was_adaptive(catalog: Catalog) -> bool:
    """The criterion of the run that last said what the accessions stand for. In a job's database, that is the job's."""
    runs = (run for run in catalog.clusterings() if catalog.job is None or run["command"] == "curate")
    return next((json.loads(run["parameters"])["criterion"] == "adaptive" for run in runs), False)


def _directed(rows: pl.DataFrame, alleles: pl.DataFrame) -> pl.DataFrame:
    """Each row without a direction, once for each of the alleles at its place."""
    undirected = rows.filter(detail.is_null()).drop("detail", "copy_change")
    return undirected.join(alleles, on=_PLACE, maintain_order="left").select(rows.columns)


def _with(rows: pl.DataFrame, directed: pl.DataFrame) -> pl.DataFrame:
    replaced = directed.select(*_PLACE, detail=pl.lit(None, pl.String))
    return pl.concat(
        [rows.join(replaced, on=list(ALLELE), how="anti", nulls_equal=True, maintain_order="left"), directed]
    )
