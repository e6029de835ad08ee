"""show: what the database knows of some regions, accessions or records."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from svdb.annotation.typed_variants import related_records, typed_variant
from svdb.commands.cluster_tables import REGION, ClusterTables
from svdb.commands.resolve import resolve
from svdb.curation.decisions import decisions_about, decisions_naming
from svdb.curation.registry import is_issued
from svdb.errors import InputError
from svdb.execution.spool import conform, read_parts
from svdb.formats.writers.targets import Target
from svdb.ingest.naming import stored_callsets
from svdb.matching.lookup import records_named
from svdb.records.spans import as_spans
from svdb.reference.regions import HOW, Region, parse_region, typed_regions
from svdb.results import Cluster, Resolution, ShowResult
from svdb.store import engine
from svdb.store.workspace import Workspace
from svdb.wording import decision_text, region_text

_INTERNAL = ("cluster_id", "allele_id", "line", "copy_state")
_Rows = dict[Any, list[dict[str, Any]]]


@dataclass
class Question:
    """What some names stand for."""

    regions: list[Region] = field(default_factory=list)
    variants: list[int] = field(default_factory=list)
    accessions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    related: list[pl.DataFrame] = field(default_factory=list)  # for each typed variant


def show(
    tables: ClusterTables,
    names: Sequence[str],
    plot: Target | None = None,
    types: Sequence[str] = (),
    cohort: str | None = None,
) -> ShowResult:
    """The clusters that have a member in a region, an accession, or a record. `plot` gets a drawing of them."""
    question = understood(tables, names)
    callsets = None if cohort is None else stored_callsets(tables.space.catalog, [cohort])
    result = answer(tables, question, types, callsets)
    if plot is not None:
        from svdb.report.shown_clusters import write_plot

        write_plot(plot, result.clusters)
    return result


def answer(
    tables: ClusterTables, question: Question, types: Sequence[str] = (), callsets: Sequence[str] | None = None
) -> ShowResult:
    """All that is known of what was asked."""
    with engine.errors("the database cannot be read"):
        asked = tables.asked(question.regions, question.variants)
        records = _narrowed(tables.records(asked, question.accessions), types, callsets)
        members = records.drop_nulls("cluster_id")
        clusters = _clusters(tables, members) if members.height else ()
    unclustered = tuple(
        row | {"decisions": decisions_about(tables.space.catalog, [], [row["variant_id"]])}
        for row in records.filter(pl.col("cluster_id").is_null()).drop(*_INTERNAL, "is_representative").to_dicts()
    )
    relations = _relations(question.related, records, clusters)
    return ShowResult(clusters=clusters, unclustered=unclustered, notes=tuple(question.notes), relations=relations)


def _narrowed(records: pl.DataFrame, types: Sequence[str], callsets: Sequence[str] | None) -> pl.DataFrame:
    """A cluster stays whole if any of its records passes a test."""
    variant = pl.coalesce("cluster_id", -pl.col("variant_id"))
    if types:
        has_type = as_spans(records)["svtype"].is_in(types) | records["svtype"].is_in(types)
        records = (
            records.with_columns(has_type=has_type).filter(pl.col("has_type").any().over(variant)).drop("has_type")
        )
    return records if callsets is None else records.filter(pl.col("callset").is_in(callsets).any().over(variant))


def _relations(
    related: Sequence[pl.DataFrame], records: pl.DataFrame, clusters: Sequence[Cluster]
) -> tuple[dict[str, Any], ...]:
    """A cluster has the closest relation of any of its records."""
    if not related:
        return ()
    accessions = {it.cluster_id: it.accession for it in clusters}
    rows = pl.concat(related).join(records.select("variant_id", "cluster_id"), on="variant_id", maintain_order="left")
    rows = rows.with_columns(
        variant_id=pl.when(pl.col("cluster_id").is_null()).then("variant_id"),
        accession=pl.col("cluster_id").replace_strict(accessions, default=None, return_dtype=pl.String),
    )
    closest = rows.unique(["variant", "accession", "variant_id"], keep="first", maintain_order=True)
    return tuple(closest.select("variant", "relation", "accession", "variant_id").to_dicts())


def understood(tables: ClusterTables, names: Sequence[str]) -> Question:
    """A name is an accession, or else an ID, a gene, a variant or a region. A contig's name may be an ID too."""
    space = tables.space
    question, contigs = Question(), space.stored_contigs()
    for name in names:
        if is_issued(space.catalog, name):
            found = resolve(space, name)
            question.accessions += filter(None, [found.current])
            question.notes += filter(None, [_fate(found)])
            if found.cluster_id is None:
                decisions = decisions_naming(space.catalog, found.accession)
                question.notes += (f"Decided: {decision_text(it)}" for it in decisions)
            continue
        is_contig = contigs.find(name) is not None
        variants = records_named(tables.named_parts, [name], ["variant_id"])["variant_id"]
        question.variants += variants.to_list()
        if not is_contig and (genes := _genes_named(space, name)):
            question.regions += genes
            question.notes += (f"{name} lies at {region_text(*it)}." for it in genes)
        elif not len(variants) and (variant := typed_variant(name, contigs)) is not None:
            question.related.append(related := related_records(space, variant).with_columns(variant=pl.lit(name)))
            question.variants += related["variant_id"].to_list()
            question.notes += [] if related.height else [f"Nothing matches {name}, nearly does, or contains it."]
        elif is_contig or not len(variants):
            regions = [parse_region(item, contigs) for item in typed_regions(name)]
            if not regions or None in regions:
                raise InputError(
                    name,
                    "is no accession of this database, no stored ID and no region"
                    + (", and no gene" if space.catalog.table("transcripts") else ""),
                    HOW,
                )
            question.regions += filter(None, regions)
    return question


def _genes_named(space: Workspace, name: str) -> list[Region]:
    """A gene on both X and Y has two places."""
    spellings = (pl.col("gene"), pl.col("gene_id"), pl.col("gene_id").str.replace(r"\.[0-9_]+$", ""))
    is_it = pl.any_horizontal(it.str.to_uppercase() == name.upper() for it in spellings)
    rows = conform(read_parts(space.catalog.table("transcripts"), REGION, is_it), REGION)
    places = rows.group_by("chrom").agg(pl.col("start").min(), pl.col("stop").max()).sort("chrom")
    return [Region(space.stored_contigs().find(chrom) or chrom, *span) for chrom, *span in places.iter_rows()]


def _fate(found: Resolution) -> str | None:
    if found.status == "retired":
        return f"{found.accession} was retired in run {found.history[-1].run_id}: its cluster is gone."
    if found.cluster_id is None:
        return f"The stored clusters do not include {found.accession}. Cluster all the records to see it."
    return None if found.status == "current" else f"{found.accession} was merged, and is now {found.current}."


def _clusters(tables: ClusterTables, members: pl.DataFrame) -> tuple[Cluster, ...]:
    catalog = tables.space.catalog
    ids = members["cluster_id"].unique()
    clusters = read_parts(catalog.table("clusters"), where=pl.col("cluster_id").is_in(ids.implode())).sort("cluster_id")
    frequencies = _by(tables.frequencies(members).sort("cluster_id", "source", "population"), "cluster_id")
    history = _by(tables.history(clusters["accession"]), "accession")
    carried = tables.carriers(members["variant_id"]).join(members, on="variant_id")
    carriers = _by(carried.select("cluster_id", "sample").unique(), "cluster_id")
    own = _by(members.drop(_INTERNAL[1:]), "cluster_id")
    return tuple(
        Cluster(
            **row,
            length=_length(row, representative=own[number][0]),
            studies=tuple(sorted({it["study"] for it in own[number]})),
            members=tuple(own[number]),
            carriers=tuple(sorted(it["sample"] for it in carriers[number])),
            frequencies=tuple(frequencies[number]),
            history=tuple(history[row["accession"]]),
            decisions=decisions_about(catalog, [number], []),
        )
        for number, row in zip(clusters["cluster_id"], clusters.drop("representative_id").to_dicts(), strict=True)
    )


def _length(cluster: Mapping[str, Any], representative: Mapping[str, Any]) -> int | None:
    """That of its span or, for an insertion or a breakend, the one that its representative states."""
    has_span = cluster["stop"] != cluster["start"] and cluster["svtype"] != "INS"
    length: int | None = cluster["stop"] - cluster["start"] if has_span else representative["length"]
    return length


def _by(rows: pl.DataFrame, key: str) -> _Rows:
    found: _Rows = defaultdict(list)
    for row in rows.iter_rows(named=True):
        found[row.pop(key)].append(row)
    return found
