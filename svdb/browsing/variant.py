"""One variant's page: its alleles and why they are one, and its neighbours and why they are not."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl

from svdb.browsing.held_tables import HeldTables
from svdb.browsing.listing import near_misses
from svdb.commands.explain import explanations
from svdb.curation.decisions import decisions_about
from svdb.errors import SvdbError
from svdb.execution.partitions import Partition
from svdb.execution.spool import among, conform, read_parts
from svdb.matching.lookup import RECORD
from svdb.matching.pairs import PairFinder
from svdb.records.spans import with_shifts
from svdb.results import Explanation, Variant
from svdb.store.schema import RESULT_TABLES

Row = dict[str, Any]

_EXPLAINED_NEIGHBOURS = 3
_OF_A_RECORD = ["name", "callset", "study", "id", "filter", "is_representative"]
_PLACE = ["chrom", "start", "stop", "svtype", "length", "mate_chrom", "mate_start", "orientation"]
_APART_ANYWAY = (
    "Yet they are in different clusters. A decision may separate them, one person may carry both, or one of them "
    "matches its own representative better."
)


def variant(tables: HeldTables, row: Row, explained: slice) -> Variant:
    """For a row of the listing. Of its alleles, only those `explained` get a reason, as each takes a search."""
    catalog, is_cluster = tables.space.catalog, row["cluster_id"] is not None
    members = tables.records(pl.DataFrame({"variant_id": [row["variant_id"]]}), [])
    members = members.with_columns(tables.record_names(members["variant_id"]))
    alleles = _alleles(members)
    neighbours = near_misses(tables.listing, row).to_dicts()

    others = [it for it in alleles[explained] if it["variant_id"] != row["variant_id"]]
    with ThreadPoolExecutor(1) as beside:  # DuckDB answers these while Python works out the reasons
        carriers = beside.submit(_carriers, tables, members)
        history = beside.submit(_history, tables, row["accession"])
        _add_reasons(tables, row, others, neighbours[:_EXPLAINED_NEIGHBOURS])
    frequencies = tables.frequencies(members).sort("source", "population").drop("cluster_id")
    return Variant(
        row=row,
        frequencies=tuple(frequencies.to_dicts()),
        near_misses=tuple(neighbours),
        alleles=tuple(alleles),
        carriers=carriers.result(),
        genes=_genes(tables, row["cluster_id"]) if is_cluster else (),
        decisions=decisions_about(catalog, [row["cluster_id"]], [] if is_cluster else [row["variant_id"]]),
        history=history.result(),
    )


def _alleles(members: pl.DataFrame) -> list[Row]:
    """Each at the place of its first record. The representative's comes first, and then the most often reported."""
    alleles = members.group_by("allele_id", maintain_order=True).agg(
        pl.col("variant_id", "name", "is_representative", *_PLACE).first(), records=pl.struct(_OF_A_RECORD)
    )
    ranked = alleles.sort("is_representative", pl.col("records").list.len(), descending=True, maintain_order=True)
    return ranked.drop("allele_id").to_dicts()


def _add_reasons(tables: HeldTables, row: Row, alleles: Sequence[Row], neighbours: Sequence[Row]) -> None:
    """Each is held against the record of the `row`, with the settings that made the stored clusters."""
    if not (others := [*alleles, *neighbours]):
        return
    try:
        explained = _explanations(tables, row, others)
    except SvdbError as error:  # most likely, the reference has moved
        for other in others:
            other["reason"] = f"This cannot be worked out now: {error}"
        return
    for other, it in zip(others, explained, strict=True):
        other |= {"similar": it.similar, "reason": it.reason, "overlap": it.overlap}
    for neighbour in neighbours:
        if neighbour["similar"] and row["accession"] and neighbour["accession"]:
            neighbour["reason"] += f" {_APART_ANYWAY}"


def _explanations(tables: HeldTables, row: Row, others: Sequence[Row]) -> list[Explanation]:
    space = tables.space
    records = _whole_records(tables, [it["variant_id"] for it in (row, *others)])
    finder = PairFinder(space.connection, space.reference, list(space.catalog.contigs), tables.matching, {})
    k = np.array([tables.k[name] for name in records["callset"]])
    return explanations(space, finder, records, k, [it["name"] for it in (row, *others)])


def _whole_records(tables: HeldTables, variant_ids: Sequence[int]) -> pl.DataFrame:
    """The rows of RECORD, in order. Their bases and their INFO are not held, so their places help to find them."""
    space, wanted = tables.space, pl.DataFrame({"variant_id": variant_ids})
    query = "select variant_id, callset, chrom, start, cluster_id from held_records semi join wanted using (variant_id)"
    places = tables.query(f"{query} left join members using (variant_id)", wanted=wanted)
    parts = space.catalog.table("variants", set(places["callset"]))
    starts = places["start"].to_list()
    stretch = Partition(places["chrom"].unique().to_list(), min(starts), max(starts) + 1)
    records = conform(stretch.read(parts, RECORD, among(wanted["variant_id"])), RECORD).drop("cluster_id")
    records = wanted.join(places.select("variant_id", "cluster_id"), on="variant_id", maintain_order="left").join(
        records, on="variant_id", maintain_order="left"
    )
    reference = space.reference
    return records if reference is None else with_shifts(records, reference.genome, reference.names)


def _carriers(tables: HeldTables, members: pl.DataFrame) -> tuple[Row, ...]:
    carriers = tables.carriers(members["variant_id"]).group_by("sample").agg(pl.col("genotype").drop_nulls().unique())
    rows = carriers.select("sample", person=pl.col("sample").replace(tables.roster.person_of), genotypes="genotype")
    return tuple(rows.with_columns(pl.col("genotypes").list.sort()).sort("person", "sample").to_dicts())


def _history(tables: HeldTables, accession: str | None) -> tuple[Row, ...]:
    if accession is None:
        return ()
    return tuple(tables.history(pl.Series("accession", [accession])).to_dicts())


def _genes(tables: HeldTables, cluster_id: int) -> tuple[Row, ...]:
    rows = read_parts(tables.space.catalog.table("cluster_genes"), where=pl.col("cluster_id") == cluster_id)
    return tuple(conform(rows, RESULT_TABLES["cluster_genes"]).drop("cluster_id").sort("gene").to_dicts())
