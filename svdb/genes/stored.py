"""A database's genes: taking them in, and the table cluster_genes."""

import logging
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.partitions import partitions
from svdb.execution.spool import among, conform, read_parts
from svdb.execution.streams import checksum_of
from svdb.formats.sheets.genes import TRANSCRIPTS, read_transcripts
from svdb.genes.classes import GeneEffects
from svdb.genes.segments import COLUMNS
from svdb.genes.transcripts import Transcripts
from svdb.messages import listed
from svdb.records.schema import lookup, with_columns_of
from svdb.store.schema import RESULT_TABLES
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

chrom = pl.col("chrom")


def read_genes(space: Workspace, path: Path) -> pl.DataFrame:
    """A file's transcripts, with the database's names for contigs. Fails if they cannot be of its genome."""
    space.staging.protect([path], "an input")
    rows, contigs = read_transcripts(path), space.stored_contigs()
    rows = rows.with_columns(lookup(rows["chrom"], lambda name: contigs.find(name) or name))
    if space.catalog.reference is None:
        return rows
    ends = dict(rows.group_by("chrom").agg(pl.col("stop").max()).iter_rows())
    if not (known := ends.keys() & contigs.lengths.keys()):
        problem = f"has no contig of the reference, but {listed(ends, 3)}"
        raise InputError(path, problem, "Give the genes of this genome, or --aliases for their contigs.")
    if beyond := [name for name in known if ends[name] > contigs.length(name)]:
        problem = f"has genes beyond the end of {listed(beyond, 3)}, so it is of another assembly"
        raise InputError(path, problem, "Give the genes of the reference's assembly.")
    return rows


def store_genes(space: Workspace, path: Path) -> None:
    """In the place of the stored ones. A file that is stored already is not read again."""
    parts, checksum = space.catalog.table("transcripts"), checksum_of(path) if path.is_file() else None
    space.verify(parts)
    if checksum is None or not parts or parts[0].read(["checksum"]).to_dicts()[:1] != [{"checksum": checksum}]:
        space.replace_table("transcripts", read_genes(space, path).with_columns(checksum=pl.lit(checksum, pl.String)))


def stored_genes(space: Workspace) -> pl.DataFrame:
    """The rows of TRANSCRIPTS, which may be none."""
    space.verify(parts := space.catalog.table("transcripts"))
    return conform(read_parts(parts), TRANSCRIPTS)


def on_contigs(space: Workspace, rows: pl.DataFrame) -> Transcripts:
    """Without a reference, a contig may have come after the genes were stored."""
    contigs = space.stored_contigs()
    return Transcripts(rows.with_columns(lookup(rows["chrom"], contigs.find)).drop_nulls("chrom"), contigs.names)


def store_cluster_genes(space: Workspace) -> None:
    """For the representatives of the stored clusters, if the database has genes."""
    catalog = space.catalog
    if not catalog.table("transcripts"):
        return
    transcripts, spool = on_contigs(space, stored_genes(space)), space.spool("cluster_genes")
    parts = catalog.table("variants", catalog.clustered)
    for partition in partitions(parts, list(catalog.contigs)):
        clusters = conform(partition.read(catalog.table("clusters")), RESULT_TABLES["clusters"])
        if clusters.height:
            records = partition.read(parts, ["variant_id", *COLUMNS], among(clusters["representative_id"]))
            own = clusters.select("cluster_id", "start", "stop", "svtype", variant_id="representative_id")
            # A cluster of an inversion's breakends has the place of the whole inversion.
            records = with_columns_of(records, *COLUMNS).drop("start", "stop", "svtype").join(own, on="variant_id")
            classes = GeneEffects(records, transcripts, space.stored_contigs()).classes
            classes = classes.with_columns(records["cluster_id"].gather(classes["variant"])).sort("cluster_id", "gene")
            spool.add(classes.with_columns(transcripts.names.gather(classes["gene"]), pl.col("class").cast(pl.String)))
    catalog.parts["cluster_genes", None] = spool.parts
