"""The new records of a partition, beside the representatives of the large clusters that they lie near."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clusterer
from svdb.clustering.neighbours import bounds_of_partners, neighbours
from svdb.clustering.tallies import added_up, are_plain, described
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among, conform
from svdb.matching.alleles import ABSENT, Alleles
from svdb.matching.search import Found
from svdb.model.arrays import Bools, Ints
from svdb.store.schema import TALLIES


@dataclass(frozen=True)
class Stored:
    """What is stored of a partition's clusters. A `cluster` in this package is a row of `outlines`."""

    partition: Partition
    outlines: pl.DataFrame  # each with its representative_id
    tallies: Sequence[Part]
    representatives: Sequence[Part]

    def cluster_of(self, stored_ids: pl.Series) -> Ints:
        """The cluster with each stored ID, or ABSENT if that is outdated."""
        rows = np.arange(self.outlines.height)
        return stored_ids.replace_strict(self.outlines["stored_id"], rows, default=ABSENT).cast(pl.Int64).to_numpy()

    def representatives_of(self, clusters: Ints) -> pl.DataFrame:
        """The record that represents each of some large clusters, in their order."""
        ids = self.outlines.select(variant_id="representative_id")[clusters]
        if not ids.height:
            return pl.DataFrame()
        records = self.partition.read(self.representatives, where=among(ids.to_series()))
        return ids.join(records.unique("variant_id"), on="variant_id", maintain_order="left")

    def tallies_with(self, column: str, values: pl.Series) -> pl.DataFrame:
        """A row of TALLIES for each allele that has one of some values."""
        rows = conform(self.partition.read(self.tallies, where=pl.col(column).is_in(values.implode())), TALLIES)
        return added_up(rows.filter(pl.col("cluster_id").is_in(self.outlines["stored_id"].implode())))


@dataclass(frozen=True)
class Arrivals:
    """New records, and all that can be told of them without the members of any stored cluster."""

    records: pl.DataFrame  # the new ones, and then the representatives of `large`
    new_records: int
    large: Ints  # the clusters with tallies that they lie near
    alleles: Alleles  # of all those records
    ahead: Ints  # of each allele
    described: pl.DataFrame  # each allele as it would be tallied
    is_plain: Bools  # of each allele
    tallies: pl.DataFrame  # of the stored alleles that are equivalent to any of these
    stored_as: (
        pl.DataFrame
    )  # for each allele, its row of those, and its `cluster`: nulls if it is new, or in a small cluster
    near: tuple[Ints, Ints]  # alleles that are `unsettled`, each with a cluster that it might match
    pairs: Found  # in which one allele at least is `unsettled`

    @classmethod
    def of(cls, new: pl.DataFrame, stored: Stored, clusterer: Clusterer) -> Self:
        """Look up some new records, and test them against each other and against the representatives."""
        finder = clusterer.finder
        own_k = finder.record_k(new)
        alone = finder.fold(new, own_k)
        seekers = bounds_of_partners(finder, alone, finder.search(alone).ahead).with_columns(alone.table["chrom"])
        near_allele, near_cluster = neighbours(finder, seekers, stored.outlines, by_crowd=clusterer.is_by_centrality)
        is_large = stored.outlines["fingerprint"].is_not_null().to_numpy()
        large = np.unique(near_cluster[is_large[near_cluster]])

        records = new
        if len(large):
            representatives = stored.representatives_of(large).with_columns(stored.outlines["length_k"].gather(large))
            records = pl.concat([new, representatives], how="diagonal")
        alleles = finder.fold(records, np.concatenate([own_k, stored.outlines["k"].to_numpy()[large]]))
        same_allele = np.empty(len(alone), np.int64)
        same_allele[alone.of_record] = alleles.of_record[: new.height]
        near_allele = same_allele[near_allele]

        is_plain = np.ones(len(alleles), bool)
        is_plain[alleles.of_record[~are_plain(records)]] = False
        as_tallied = described(alleles)
        keys = as_tallied.select("chrom", "start", pl.when(pl.Series(is_plain)).then("variant_hash"))
        tallies = stored.tallies_with("variant_hash", keys["variant_hash"].drop_nulls())
        with_clusters = tallies.with_columns(cluster=stored.cluster_of(tallies["cluster_id"]))
        stored_as = keys.join(with_clusters, on=keys.columns, how="left", maintain_order="left")

        is_unsettled = _are_unsettled(alleles, stored_as)
        search = finder.search(alleles)
        return cls(
            records=records,
            new_records=new.height,
            large=large,
            alleles=alleles,
            ahead=search.ahead,
            described=as_tallied,
            is_plain=is_plain,
            tallies=tallies,
            stored_as=stored_as,
            near=(near_allele[is_unsettled[near_allele]], near_cluster[is_unsettled[near_allele]]),
            pairs=search.between(is_unsettled, ~is_unsettled, and_within=True, measure=True),
        )

    @property
    def allele_of_new(self) -> Ints:
        """The allele of each new record."""
        return self.alleles.of_record[: self.new_records]

    @property
    def centres(self) -> Ints:
        """The allele of the representative of each cluster in `large`."""
        return self.alleles.of_record[self.new_records :]

    @property
    def is_tallied(self) -> Bools:
        """Whether each allele is one of a large stored cluster."""
        return self.stored_as["cluster"].is_not_null().to_numpy()

    @property
    def is_unsettled(self) -> Bools:
        """Whether each allele may have pairs that are not known yet."""
        return _are_unsettled(self.alleles, self.stored_as)


def _are_unsettled(alleles: Alleles, stored_as: pl.DataFrame) -> Bools:
    """Those that are not tallied, and those whose k or length_k a new record raises."""
    unsettled: Bools = alleles.spans.k > stored_as["k"].fill_null(-1).to_numpy()
    return unsettled | (alleles.length_k > stored_as["length_k"].fill_null(0).to_numpy())
