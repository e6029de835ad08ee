"""A clustering as tables: members, pairs, clusters, and the whole records that represent them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clustering, Clusters
from svdb.execution.spool import Part, among, read_variants
from svdb.formats.values import encode
from svdb.formats.vcf.conventions import MATE_ID_KEYS, MATE_POSITION_KEYS
from svdb.formats.vcf.declare import without_keys
from svdb.formats.writers.extras import record_names
from svdb.matching.search import UNMEASURED, Found
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import as_spans, contig_numbers
from svdb.reference.fasta import Reference
from svdb.store.schema import LINKS

_BREAKEND_KEYS = (*MATE_ID_KEYS, *MATE_POSITION_KEYS, "CHR2", "CT", "STRANDS", "SVINSSEQ", "SVINSLEN")


def members(found: Clustering, *, listed: bool) -> pl.DataFrame:
    """Each record with its cluster. To be `listed`, it has the record's own columns too, and an order."""
    table = (found.records if listed else found.records.select("variant_id")).with_columns(
        cluster_id=pl.Series(found.of_record),
        is_representative=pl.Series(found.is_representative),
        allele_id=pl.Series(found.alleles.of_record),
    )
    return in_list_order(table) if listed else table


def in_list_order(members: pl.DataFrame) -> pl.DataFrame:
    """Members with their records' columns, as the list of members has them."""
    return with_columns_of(members, "id").sort("cluster_id", "allele_id", "callset", "id", "is_representative")


def link_rows(pairs: Found) -> pl.DataFrame:
    """Pairs as rows of the table links."""
    links = pl.DataFrame(dict(zip(LINKS, pairs, strict=True)))
    return links.with_columns(pl.when(pl.col(name) != UNMEASURED).then(name) for name in ("k_min", "min_shift"))


def pairs(found: Clustering) -> pl.DataFrame:
    """Each pair of alleles, by their places."""
    first = found.alleles.table.select("chrom", "svtype", start1="start", stop1="stop")[found.pairs.first]
    return first.hstack(found.alleles.table.select(start2="start", stop2="stop")[found.pairs.second]).hstack(
        link_rows(found.pairs)
    )


def stored(found: Clustering) -> dict[str, pl.DataFrame]:
    """The tables clusters, alleles, links and blind_spots, but for their accessions."""
    chosen = found.records[found.representative]
    if is_filled(chosen, "inversion_start"):
        is_inversion = pl.when(pl.col("inversion_start").is_not_null())
        spans = as_spans(chosen)
        chosen = chosen.with_columns(
            is_inversion.then(spans[name]).otherwise(name).alias(name) for name in ("start", "stop", "svtype")
        )
    chosen = chosen.select("chrom", "start", "stop", "svtype", representative_id="variant_id")
    known = {"cluster_id": found.of_allele, "ahead": found.ahead, **found.alleles.tolerances}
    return {
        "clusters": chosen.with_columns(found.summary, cluster_id=pl.int_range(pl.len())),
        "alleles": found.alleles.table.with_columns(pl.DataFrame(known), allele_id=pl.int_range(pl.len())),
        "links": link_rows(found.pairs),
        "blind_spots": found.blind_spots.rename({"target": "cluster_id"}).sort("cluster_id", "scope"),
    }


def with_unwritten_carriers(found: Clusters, carriers: Sequence[Part]) -> int:
    """The clusters in which a sample of the representative's call set carries only other records."""
    chosen = found.representative[found.of_record]
    rows = found.records.select("variant_id").with_columns(
        cluster=found.of_record, is_chosen=chosen == np.arange(len(chosen))
    )
    rows = rows.filter(found.records["callset"] == found.records["callset"].gather(chosen))
    rows = rows.filter(pl.col("cluster").is_duplicated())
    carried = rows.join(
        read_variants(carriers, rows["variant_id"], {"variant_id": pl.Int64, "sample": pl.String}), on="variant_id"
    )
    return carried.filter(~pl.col("is_chosen").any().over("cluster", "sample"))["cluster"].n_unique()


def whole_records(
    found: Clusters, parts: Sequence[Part], rows: Ints, columns: Sequence[str] | None = None
) -> pl.DataFrame:
    """More columns, or all, of some distinct rows of the clustered records."""
    ids = found.records["variant_id"].gather(rows)
    whole = found.partition.read(parts, columns, among(ids))
    row = np.empty(len(ids), np.int64)
    row[np.argsort(ids.to_numpy(), kind="stable")] = np.argsort(whole["variant_id"].to_numpy(), kind="stable")
    return whole[row] if len(ids) else found.records.clear()


def representatives(found: Clusters, parts: Sequence[Part], *, with_callsets: bool) -> pl.DataFrame:
    """The whole record that represents each cluster, with the cluster's columns."""
    named = pl.DataFrame({"cluster": found.of_record, "cluster_members": record_names(found.records)})
    if with_callsets:
        named = named.with_columns(
            cluster_records=encode(pl.lit(found.records["callset"])) + ":" + pl.col("cluster_members")
        )
    # Sorting first is many times as fast as sorting each list.
    lists = named.sort(named.columns).group_by("cluster", maintain_order=True).agg(pl.all()).drop("cluster")
    return whole_records(found, parts, found.representative).with_columns(
        *found.summary.select(pl.all().name.prefix("cluster_")),
        *lists.select(pl.all().list.join(",")),
        cluster_id=pl.int_range(pl.len()),
    )


def with_whole_inversions(records: pl.DataFrame, reference: Reference | None) -> pl.DataFrame:
    """One breakend would be only half of its inversion, so one that represents a cluster is written as <INV>."""
    if not is_filled(records, "inversion_start"):
        return records
    rows = records.with_row_index()
    is_half = (pl.col("svtype") == "BND") & pl.col("inversion_start").is_not_null()
    whole = with_columns_of(as_spans(rows.filter(is_half)), "info")
    base = pl.lit("N")
    if reference is not None and whole.height:
        at = loci(contig_numbers(whole["chrom"], reference.names), whole["start"].to_numpy() - 1)
        base = pl.lit(reference.text(at, np.ones_like(at)))
    whole = whole.with_columns(
        pos="start", ref=base, alt=pl.lit("<INV>"), info=without_keys(whole["info"], _BREAKEND_KEYS)
    ).drop("seq", "subtype", "mate_chrom", "mate_start", "orientation", "is_mate", "pos_chrom", strict=False)
    return pl.concat([rows.filter(~is_half), whole], how="diagonal").sort("index").drop("index")
