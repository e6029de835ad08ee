"""What a later run needs to know of each cluster, to add records to it without reading those that it has."""

import numpy as np
import polars as pl

from svdb.clustering import tallies
from svdb.clustering.clusters import Clusterer, Clustering
from svdb.clustering.neighbours import BOUNDS, bounds_of_partners, neighbours, own_bounds, widest
from svdb.model.arrays import Bools, Ints
from svdb.model.components import components


def outline_tables(found: Clustering, clusterer: Clusterer, formed: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables outlines, but for its accessions, tallies and representatives.

    `formed` has each cluster's row of formations.
    """
    alleles, clusters = found.alleles, len(found.representative)
    records = np.bincount(found.of_record, minlength=clusters)
    outlines = alleles.table.select("chrom", "start", "stop", "svtype")[found.centre].with_columns(
        *_by_cluster(own_bounds(alleles, found.ahead), found),
        cluster_id=np.arange(clusters),
        allele_id=found.centre,
        k=alleles.spans.k[found.centre],
        length_k=alleles.length_k[found.centre],
        records=records,
        alleles=np.bincount(found.of_allele, minlength=clusters),
        links=np.bincount(found.of_allele[found.pairs.first], minlength=clusters),
    )
    first_of_kin = _first_of_kin(found, clusterer, outlines)

    can_be_joined = (records >= tallies.LARGE) & (np.bincount(first_of_kin)[first_of_kin] == 1)
    can_be_joined[found.of_record[~tallies.are_plain(found.records)]] = False
    can_be_joined &= clusterer.can_join
    tallied = _tallies(found, can_be_joined)
    is_tied = np.zeros(clusters, bool)
    if clusterer.is_by_centrality and tallied.height:
        is_tied[tallies.tied_clusters(tallied)] = True

    if_tallied = pl.when(pl.Series(can_be_joined))
    outlines = outlines.with_columns(
        kin=pl.Series(np.arange(clusters) - first_of_kin).replace(0, None),
        is_tied=if_tallied.then(pl.Series(is_tied)),
        first_start=if_tallied.then(formed["start"]),
        fingerprint=if_tallied.then(formed["fingerprint"]),
    )
    representatives = found.records[found.representative[can_be_joined]]
    columns = [name for name in representatives.columns if name in clusterer.columns]
    # These few texts are copied, as they would otherwise keep those of the whole partition in memory.
    representatives = representatives.select(columns).with_columns(pl.col(pl.String) + "")
    return {"outlines": outlines, "tallies": tallied, "representatives": representatives}


def _by_cluster(bounds: pl.DataFrame, found: Clustering) -> pl.DataFrame:
    return widest(bounds.with_columns(cluster=found.of_allele), "cluster").select(BOUNDS)


def _tallies(found: Clustering, of_clusters: Bools) -> pl.DataFrame:
    rows = np.flatnonzero(of_clusters[found.of_allele])
    cluster = found.of_allele[rows]
    return tallies.described(found.alleles.only(rows)).with_columns(
        cluster_id=cluster,
        allele_id=rows,
        side=np.sign(rows - found.centre[cluster]),
        merit=found.merit[rows],
        records=np.bincount(found.alleles.of_record)[rows],
    )


def _first_of_kin(found: Clustering, clusterer: Clusterer, outlines: pl.DataFrame) -> Ints:
    """For each cluster, the first of those that must be clustered again with it.

    Equivalent records count for each other's merit, even where a criterion such as `overlap` keeps them apart. And
    unless clusters are whole components, another representative might take alleles from any that is within reach.
    """
    one_cluster = np.empty(len(found.alleles), np.int64)
    one_cluster[found.equivalence] = found.of_allele
    other = one_cluster[found.equivalence]
    first, second = found.of_allele[other != found.of_allele], other[other != found.of_allele]
    if clusterer.linkage != "component":
        partners = _by_cluster(bounds_of_partners(clusterer.finder, found.alleles, found.ahead), found)
        seekers = partners.with_columns(outlines["chrom"])
        near = neighbours(clusterer.finder, seekers, outlines, by_crowd=clusterer.is_by_centrality)
        first, second = np.concatenate([first, near[0]]), np.concatenate([second, near[1]])
    return components(outlines.height, first, second)
