"""One search box: a gene, a region, an accession, an ID, a sample, or a variant that was typed or pasted."""

from dataclasses import replace

import polars as pl

from svdb.browsing.held_tables import HeldTables
from svdb.browsing.listing import extent_of
from svdb.browsing.pasted import as_typed
from svdb.commands.show import Question, answer, understood
from svdb.curation.registry import accession_name, accession_number, is_issued
from svdb.errors import InputError
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.genes import TRANSCRIPTS
from svdb.reference.regions import Region
from svdb.results import Found, ShowResult

RELATIONS = ("matches", "nearly matches", "contains")

variant_id, cluster_id = pl.col("variant_id"), pl.col("cluster_id")


def find(tables: HeldTables, what: str) -> Found:
    """The rows of the listing for what `show` would show. Nothing asks for all of them."""
    if not what:
        return Found(variants=tables.listing)
    person = tables.person_named(what)
    try:
        question = _question(tables, what)
    except InputError:
        if person is None:
            raise
        question = Question()

    asked = _with_clusters(tables, tables.asked(question.regions, question.variants))
    is_wanted = cluster_id.is_in(asked["cluster_id"].drop_nulls().implode()).fill_null(False) | variant_id.is_in(
        asked["variant_id"].implode()
    )
    if question.accessions:
        is_wanted |= pl.col("accession").is_in(question.accessions).fill_null(False)
    rows = tables.listing.filter(is_wanted)
    if question.related:
        rows = _with_relations(rows, pl.concat(question.related).join(asked, on="variant_id"))
    return Found(
        variants=rows,
        notes=tuple(question.notes),
        regions=tuple(extent_of(region, rows) for region in question.regions),
        accession=accession_name(accession_number(what) or 0) if is_issued(tables.space.catalog, what) else None,
        person=person,
    )


def shown(tables: HeldTables, what: str, only: pl.DataFrame | None) -> ShowResult:
    """What `show` gives, for all that is asked or `only` for some rows of the listing."""
    is_of_a_person = only is not None and only.is_empty() and tables.person_named(what) is not None
    question = _question(tables, what) if what and not is_of_a_person else Question()
    if only is not None:
        representatives = only["variant_id"].to_list()
        question = replace(question, regions=[], accessions=[], variants=representatives)
    return answer(tables, question)


def genes_in(tables: HeldTables, region: Region) -> pl.DataFrame:
    """A row for each gene, with the exons of all its transcripts."""
    contigs, parts = tables.space.stored_contigs(), tables.space.catalog.table("transcripts")
    spellings = [name for part in parts for name in part.contigs if contigs.find(name) == region.chrom]
    is_there = pl.col("chrom").is_in(spellings) & (pl.col("start") < region.stop) & (pl.col("stop") > region.start)
    transcripts = conform(read_parts(parts, where=is_there), TRANSCRIPTS)
    exons = transcripts.explode("exon_starts", "exon_stops", empty_as_null=True)
    genes = exons.group_by("gene", "gene_id", "strand").agg(
        pl.col("start").min(),
        pl.col("stop").max(),
        is_coding=pl.col("cds_start").is_not_null().any(),
        exons=pl.struct(start="exon_starts", stop="exon_stops").unique().sort(),
    )
    return genes.sort("start", "stop", "gene")


def _question(tables: HeldTables, what: str) -> Question:
    typed = as_typed(tables.space, what)
    question = understood(tables, [typed])
    if typed != what:
        question.notes.insert(0, f"This was read as {typed}, counted from 1.")
    return question


def _with_clusters(tables: HeldTables, records: pl.DataFrame) -> pl.DataFrame:
    return tables.query("select variant_id, cluster_id from given left join members using (variant_id)", given=records)


def _with_relations(rows: pl.DataFrame, related: pl.DataFrame) -> pl.DataFrame:
    """A cluster has the closest relation of any of its records. The closest rows come first."""
    closeness = pl.col("relation").cast(pl.Enum(RELATIONS))
    key = pl.coalesce(cluster_id, -variant_id).alias("key")
    closest = related.sort(closeness).select(key, "relation").unique("key", keep="first")
    joined = rows.drop("relation").with_columns(key).join(closest, on="key", maintain_order="left")
    return joined.sort(closeness, maintain_order=True).select(rows.columns)
