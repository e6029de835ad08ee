"""From the records of some contigs to their clusters, each with one record to represent it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.analysis.alleles import Alleles
from svdb.analysis.geometry import contig_numbers
from svdb.analysis.pairing import Found
from svdb.analysis.study import Study
from svdb.formats.records import CONTENT, is_filled
from svdb.model.arrays import Ints, group, least_in_groups, runs
from svdb.model.components import components
from svdb.model.linkage import LINKAGES, Graph
from svdb.spool import read_contigs, read_variants


@dataclass(frozen=True)
class Clustering:
    """Clusters are numbered from 0, in the order of their representatives."""

    contigs: Sequence[str]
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

    study: Study
    linkage: str
    prefer: Sequence[str]
    measure: bool
    keep_apart: bool  # different alleles that one sample has in one call set

    def cluster(self, contigs: Sequence[str]) -> Clustering | None:
        """The clusters on some contigs, or None if no record there is selected."""
        finder = self.study.finder
        records = self.study.selector.read(contigs, (*finder.columns, "study", "id", "is_mate"))
        if not records.height:
            return None
        callset, k = finder.callsets(records), finder.record_k(records)
        alleles = finder.fold(records, k)
        pairs = finder.pairs(alleles, measure=self.measure)
        mate = np.zeros(records.height, bool)
        if "is_mate" in records.columns:
            mate = records["is_mate"].fill_null(False).to_numpy()

        priority = np.array([[*self.prefer, name].index(name) for name in finder.k])[callset] * (k.max() + 1) + k
        finalists = least_in_groups(alleles.of_record, len(alleles), priority, mate.astype(np.int64), callset)
        best = np.empty(len(alleles), np.int64)
        best[alleles.of_record[finalists]] = priority[finalists]
        equivalence = alleles.equivalence()
        equivalent = np.bincount(equivalence[alleles.of_record])[equivalence]
        junction = np.zeros(len(alleles), bool)  # of one event's spellings, a lone breakend says least
        junction[alleles.of_record] = (records["svtype"] == "BND").to_numpy()
        by_merit = np.argsort((best * (records.height + 1) - equivalent) * 2 + junction, kind="stable")
        centre = self._centres(records, alleles, pairs, by_merit, equivalence)

        finalists = finalists[centre[alleles.of_record[finalists]] == alleles.of_record[finalists]]
        representative = self._break_ties(contigs, records, finalists, alleles.of_record[finalists])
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
        return Clustering(contigs, records, priority, alleles, pairs, of_allele, of_record, representative, summary)

    def _centres(
        self, records: pl.DataFrame, alleles: Alleles, pairs: Found, by_merit: Ints, equivalence: Ints
    ) -> Ints:
        """For each allele, the allele that represents its cluster."""
        count = len(alleles)
        rank = np.empty(count, np.int64)
        rank[by_merit] = np.arange(count)
        centre: Ints = by_merit[components(count, rank[pairs.first], rank[pairs.second])[rank]]
        if self.linkage == "component" and not self.keep_apart:
            return centre

        # Most components are a cluster as they stand. The others are taken apart one by one.
        lacking = np.bincount(centre, minlength=count)[centre] - 1
        lacking -= np.bincount(pairs.first, minlength=count) + np.bincount(pairs.second, minlength=count)
        hard = np.zeros(count, bool)
        if self.linkage != "component":
            hard[centre[(lacking > 0) & ((centre == np.arange(count)) | (self.linkage == "clique"))]] = True
        claims: dict[int, dict[Hashable, int]] = {}
        if self.keep_apart:
            for allele, claim, variant in self._contested(records, alleles, centre, equivalence).iter_rows():
                claims.setdefault(allele, {})[claim] = variant
                hard[centre[allele]] = True
        rows = np.flatnonzero(hard[centre])
        if not len(rows):
            return centre

        edges = self.study.finder.pairs(alleles.only(rows), measure=True)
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
        claim, _ = group(component[allele], self.study.finder.callsets(records))
        _, examples = group(claim, equivalence[allele])
        several = np.flatnonzero(np.bincount(claim[examples])[claim] > 1)
        suspects = records.select("variant_id", "callset")[several].with_columns(
            allele=pl.Series(allele[several]),
            claim=pl.Series(claim[several]),
            variant=pl.Series(equivalence[allele[several]]),
        )
        parts = self.study.space.catalog.table("carriers", suspects["callset"].unique())
        carriers = read_variants(parts, suspects["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
        carried = suspects.join(carriers, on="variant_id").filter(
            pl.col("variant").n_unique().over("claim", "sample") > 1
        )
        return carried.select("allele", pl.format("{} {}", "claim", "sample"), "variant")

    def _break_ties(self, contigs: Sequence[str], records: pl.DataFrame, rows: Ints, allele: Ints) -> Ints:
        """One of the rows for each allele, in the alleles' order."""
        tied = np.bincount(allele)[allele] > 1
        ties = pl.DataFrame(
            {"row": rows[tied], "of": allele[tied], "variant_id": records["variant_id"].gather(rows[tied])}
        )
        if ties.height and is_filled(records, "id"):
            name = records["id"].gather(rows[tied]).rank("dense").fill_null(ties.height + 1)
            ties = ties.with_columns(name).filter(pl.col("id") == pl.col("id").min().over("of")).drop("id")
        if (undecided := ties.filter(pl.col("of").is_duplicated())["variant_id"]).len():
            whole = read_contigs(
                self.study.selector.parts, contigs, where=pl.col("variant_id").is_in(undecided.implode())
            )
            ties = ties.join(whole, on="variant_id", how="left")
            ties = ties.sort([name for name in CONTENT if name in ties.columns], nulls_last=True).unique(
                "of", keep="first"
            )
        rows = np.concatenate([rows[~tied], ties["row"].to_numpy()])
        return rows[np.argsort(np.concatenate([allele[~tied], ties["of"].to_numpy()]), kind="stable")]


def _distinct_counts(labels: Ints, values: pl.Series) -> Ints:
    distinct = values.unique().to_list()
    packed = np.sort(labels * len(distinct) + contig_numbers(values, distinct))
    return np.bincount(packed[np.diff(packed, prepend=-1) != 0] // len(distinct))
