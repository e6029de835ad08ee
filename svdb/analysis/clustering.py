"""From the records of some contigs to their clusters, each with one record to represent it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.analysis.alleles import Alleles
from svdb.analysis.earlier import known_pairs
from svdb.analysis.geometry import contig_numbers
from svdb.analysis.pairing import Finder, Found
from svdb.analysis.selection import Selector
from svdb.formats.records import CONTENT, is_filled, with_columns_of
from svdb.model.arrays import Ints, group, least_in_groups, runs
from svdb.model.components import components
from svdb.model.linkage import LINKAGES, Graph
from svdb.partition import Partition
from svdb.spool import Part, read_variants


@dataclass(frozen=True)
class Clustering:
    """Clusters are numbered from 0, in the order of their representatives."""

    partition: Partition
    ahead: Ints  # of each allele
    records: pl.DataFrame
    priority: Ints  # of each record's call set and k: the lower, the better
    alleles: Alleles
    pairs: Found
    of_allele: Ints
    of_record: Ints
    representative: Ints  # a row of `records` for each cluster
    summary: pl.DataFrame  # size, support and chained for each cluster


@dataclass(frozen=True)
class Clusterer:
    """Everything that clustering needs, besides the contigs to work on."""

    selector: Selector
    finder: Finder
    carriers: Mapping[str, Sequence[Part]] | None  # to keep apart the alleles that one sample has in one call set
    linkage: str
    prefer: Sequence[str]
    measure: bool
    earlier: Sequence[Part]  # the alleles of the last clustering
    links: Sequence[Part] | None  # and its pairs, if they can be used again

    def cluster(self, partition: Partition) -> Clustering | None:
        """The clusters of a partition, or None if no record there is selected."""
        finder = self.finder
        records = self.selector.read(partition, (*finder.columns, "study", "id", "is_mate"))
        if not records.height:
            return None
        callset, k = finder.callsets(records), finder.record_k(records)
        alleles = finder.fold(records, k)
        known = None if self.links is None else known_pairs(partition, alleles, self.earlier, self.links)
        pairs, ahead = finder.search(alleles, measure=self.measure, known=known)
        mate = np.zeros(records.height, bool)
        if "is_mate" in records.columns:
            mate = records["is_mate"].fill_null(False).to_numpy()

        priority = np.array([[*self.prefer, name].index(name) for name in finder.k])[callset] * (k.max() + 1) + k
        finalists = least_in_groups(alleles.of_record, len(alleles), priority, mate.astype(np.int64), callset)
        best = np.empty(len(alleles), np.int64)
        best[alleles.of_record[finalists]] = priority[finalists]
        equivalence = alleles.equivalence()
        equivalent = np.bincount(equivalence[alleles.of_record])[equivalence]
        vague = np.zeros(len(alleles), np.int64)
        vague[alleles.of_record] = _vagueness(records)
        by_merit = np.argsort((best * 3 + vague) * (records.height + 1) - equivalent, kind="stable")
        centre = self._centres(records, alleles, pairs, by_merit, equivalence)

        finalists = finalists[centre[alleles.of_record[finalists]] == alleles.of_record[finalists]]
        representative = self._break_ties(partition, records, finalists, alleles.of_record[finalists])
        of_allele = (np.cumsum(centre == np.arange(len(alleles))) - 1)[centre]
        of_record = of_allele[alleles.of_record]
        spoke = (centre[pairs.first] == pairs.second) | (centre[pairs.second] == pairs.first)
        spokes = np.bincount(of_allele[pairs.first[spoke]], minlength=len(representative))
        summary = pl.DataFrame(
            {
                "size": np.bincount(of_record[~mate], minlength=len(representative)).clip(min=1),
                "support": _distinct_counts(of_record, records["study"]),
                "chained": spokes < np.bincount(of_allele) - 1,
            }
        )
        return Clustering(
            partition, ahead, records, priority, alleles, pairs, of_allele, of_record, representative, summary
        )

    def _centres(
        self, records: pl.DataFrame, alleles: Alleles, pairs: Found, by_merit: Ints, equivalence: Ints
    ) -> Ints:
        """For each allele, the allele that represents its cluster."""
        count = len(alleles)
        rank = np.empty(count, np.int64)
        rank[by_merit] = np.arange(count)
        centre: Ints = by_merit[components(count, rank[pairs.first], rank[pairs.second])[rank]]
        if self.linkage == "component" and self.carriers is None:
            return centre

        # Most components are a cluster as they stand. The others are taken apart one by one.
        lacking = np.bincount(centre, minlength=count)[centre] - 1
        lacking -= np.bincount(pairs.first, minlength=count) + np.bincount(pairs.second, minlength=count)
        hard = np.zeros(count, bool)
        if self.linkage != "component":
            hard[centre[(lacking > 0) & ((centre == np.arange(count)) | (self.linkage == "clique"))]] = True
        claims: dict[int, dict[Hashable, int]] = {}
        if self.carriers is not None:
            for allele, claim, variant in self._contested(records, alleles, centre, equivalence).iter_rows():
                claims.setdefault(allele, {})[claim] = variant
                hard[centre[allele]] = True
        rows = np.flatnonzero(hard[centre])
        if not len(rows):
            return centre

        edges = pairs.only(np.flatnonzero(hard[centre[pairs.first]]))
        first, second = edges.first, edges.second
        if not self.measure:
            edges = self.finder.pairs(alleles.only(rows), measure=True)
            first, second = rows[edges.first], rows[edges.second]
        order = np.lexsort((rank[first] + rank[second], edges.distance, edges.nearness, centre[first]))
        first, second = first[order], second[order]
        rows = rows[np.lexsort((rank[rows], centre[rows]))]
        weight, local = np.bincount(alleles.of_record), np.empty(count, np.int64)
        linked = centre.copy()
        for nodes, between in zip(runs(centre[rows]), runs(centre[first]), strict=True):
            some = rows[nodes]
            local[some] = np.arange(len(some))
            graph = Graph(
                list(zip(local[first[between]].tolist(), local[second[between]].tolist(), strict=True)),
                [claims.get(allele, {}) for allele in some.tolist()],
                weight[some].tolist(),
                np.argsort(some).tolist(),
            )
            linked[some] = some[LINKAGES[self.linkage](graph)]
        return linked

    def _contested(self, records: pl.DataFrame, alleles: Alleles, component: Ints, equivalence: Ints) -> pl.DataFrame:
        """Where one sample of one call set has variants in a component that are not equivalent: allele, claim,
        variant.
        """
        allele = alleles.of_record
        claim, _ = group(component[allele], self.finder.callsets(records))
        _, examples = group(claim, equivalence[allele])
        several = np.flatnonzero(np.bincount(claim[examples])[claim] > 1)
        suspects = records.select("variant_id", "callset")[several].with_columns(
            allele=pl.Series(allele[several]),
            claim=pl.Series(claim[several]),
            variant=pl.Series(equivalence[allele[several]]),
        )
        parts = [part for name in suspects["callset"].unique() for part in (self.carriers or {})[name]]
        carriers = read_variants(parts, suspects["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
        carried = suspects.join(carriers, on="variant_id").filter(
            pl.col("variant").n_unique().over("claim", "sample") > 1
        )
        return carried.select("allele", pl.format("{} {}", "claim", "sample"), "variant")

    def _break_ties(self, partition: Partition, records: pl.DataFrame, rows: Ints, allele: Ints) -> Ints:
        """One of the rows for each allele, in the alleles' order."""
        tied = np.bincount(allele)[allele] > 1
        ties = pl.DataFrame(
            {"row": rows[tied], "of": allele[tied], "variant_id": records["variant_id"].gather(rows[tied])}
        )
        if ties.height and is_filled(records, "id"):
            name = records["id"].gather(rows[tied]).rank("dense").fill_null(ties.height + 1)
            ties = ties.with_columns(name).filter(pl.col("id") == pl.col("id").min().over("of")).drop("id")
        if (undecided := ties.filter(pl.col("of").is_duplicated())["variant_id"]).len():
            whole = partition.read(self.selector.parts, where=pl.col("variant_id").is_in(undecided.implode()))
            ties = ties.join(whole, on="variant_id", how="left")
            ties = ties.sort([name for name in CONTENT if name in ties.columns], nulls_last=True).unique(
                "of", keep="first"
            )
        rows = np.concatenate([rows[~tied], ties["row"].to_numpy()])
        return rows[np.argsort(np.concatenate([allele[~tied], ties["of"].to_numpy()]), kind="stable")]


def _vagueness(records: pl.DataFrame) -> Ints:
    """Of one event's spellings, a breakend or an insertion without its sequence says less, and one without a length
    least.
    """
    lacking = pl.sum_horizontal(pl.col("seq", "length").is_null()).cast(pl.Int64)
    vagueness = pl.when(pl.col("svtype") == "INS").then(lacking).otherwise((pl.col("svtype") == "BND").cast(pl.Int64))
    return with_columns_of(records, "seq").select(vagueness).to_series().to_numpy()


def _distinct_counts(labels: Ints, values: pl.Series) -> Ints:
    distinct = values.unique().to_list()
    packed = np.sort(labels * len(distinct) + contig_numbers(values, distinct))
    return np.bincount(packed[np.diff(packed, prepend=-1) != 0] // len(distinct))
