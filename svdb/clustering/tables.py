"""A clustering as tables: members, pairs, clusters, and the whole records that represent them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clustering
from svdb.execution.spool import Part, among, read_variants
from svdb.formats.extras import record_names
from svdb.formats.records import with_columns_of
from svdb.formats.values import encode
from svdb.matching.search import UNMEASURED
from svdb.model.arrays import Ints
from svdb.store.schema import LINKS


def members(found: Clustering, *, listed: bool) -> pl.DataFrame:
    """Each record with its cluster. To be `listed`, it has the record's own columns too, and an order."""
    chosen = np.zeros(found.records.height, bool)
    chosen[found.representative] = True
    table = (with_columns_of(found.records, "id") if listed else found.records.select("variant_id")).with_columns(
        cluster_id=pl.Series(found.of_record),
        is_representative=pl.Series(chosen),
        allele_id=pl.Series(found.alleles.of_record),
    )
    return table.sort("cluster_id", "allele_id", "callset", "id", "is_representative") if listed else table


def _links(found: Clustering) -> pl.DataFrame:
    links = pl.DataFrame(dict(zip(LINKS, found.pairs, strict=True)))
    return links.with_columns(pl.when(pl.col(name) != UNMEASURED).then(name) for name in ("k_min", "min_shift"))


def pairs(found: Clustering) -> pl.DataFrame:
    """Each pair of alleles, by their places."""
    first = found.alleles.table.select("chrom", "svtype", start1="start", stop1="stop")[found.pairs.first]
    return first.hstack(found.alleles.table.select(start2="start", stop2="stop")[found.pairs.second]).hstack(
        _links(found)
    )


def stored(found: Clustering) -> dict[str, pl.DataFrame]:
    """The tables clusters, alleles and links, but for their accessions."""
    chosen = found.records.select("chrom", "start", "stop", "svtype", representative_id="variant_id")
    known = {"cluster_id": found.of_allele, "k": found.alleles.spans.k, "ahead": found.ahead}
    return {
        "clusters": chosen[found.representative].with_columns(found.summary, cluster_id=pl.int_range(pl.len())),
        "alleles": found.alleles.table.with_columns(pl.DataFrame(known), allele_id=pl.int_range(pl.len())),
        "links": _links(found),
    }


def with_unwritten_carriers(found: Clustering, carriers: Sequence[Part]) -> int:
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
    found: Clustering, parts: Sequence[Part], rows: Ints, columns: Sequence[str] | None = None
) -> pl.DataFrame:
    """More columns, or all, of some distinct rows of the clustered records."""
    ids = found.records["variant_id"].gather(rows)
    whole = found.partition.read(parts, columns, among(ids))
    row = np.empty(len(ids), np.int64)
    row[np.argsort(ids.to_numpy(), kind="stable")] = np.argsort(whole["variant_id"].to_numpy(), kind="stable")
    return whole[row] if len(ids) else found.records.clear()


def representatives(found: Clustering, parts: Sequence[Part], *, with_callsets: bool) -> pl.DataFrame:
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
