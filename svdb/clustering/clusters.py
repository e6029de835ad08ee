"""From the records of some contigs to their clusters, each with one record to represent it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.clustering.linkage import component_centres, contested, taken_apart, unsettled
from svdb.clustering.representatives import alleles_by_merit, best_records, break_ties, record_priority, record_quality
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part
from svdb.formats.records import with_columns_of
from svdb.matching.alleles import Alleles
from svdb.matching.geometry import contig_numbers
from svdb.matching.pairs import Found, PairFinder
from svdb.matching.selection import Selector
from svdb.matching.stored_pairs import known_pairs
from svdb.model.arrays import Bools, Ints


@dataclass(frozen=True)
class Clustering:
    """Clusters are numbered from 0, in the order of their representatives."""

    partition: Partition
    ahead: Ints  # of each allele
    records: pl.DataFrame
    priority: Ints  # of each record's call set and k: the lower, the better
    supports: Bools  # of each record: not all its samples are called reference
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
    finder: PairFinder
    carriers: Mapping[str, Sequence[Part]] | None  # to keep apart the alleles that one sample has in one call set
    linkage: str
    prefer: Sequence[str]
    measure: bool
    earlier: Sequence[Part]  # the alleles of the last clustering
    links: Sequence[Part] | None  # and its pairs, if they can be used again

    def cluster(self, partition: Partition) -> Clustering | None:
        """The clusters of a partition, or None if no record there is selected."""
        finder = self.finder
        records = self.selector.read(partition, (*finder.columns, "study", "id", "is_mate", "filter", "all_reference"))
        if not records.height:
            return None
        callset, k = finder.callsets(records), finder.record_k(records)
        alleles = finder.fold(records, k)
        known = None if self.links is None else known_pairs(partition, alleles, self.earlier, self.links)
        pairs, ahead = finder.search(alleles, measure=self.measure, known=known)

        is_mate = with_columns_of(records, "is_mate")["is_mate"].fill_null(False).to_numpy()
        supports = with_columns_of(records, "all_reference")["all_reference"].is_null().to_numpy()
        priority, quality = record_priority(callset, k, list(finder.k), self.prefer), record_quality(records, supports)
        best, equivalence = best_records(alleles, priority, quality, is_mate, callset), alleles.equivalence()
        by_merit = alleles_by_merit(records, alleles, best, priority, quality, equivalence)
        centre = component_centres(pairs, by_merit)
        claims = (
            {} if self.carriers is None else contested(records, callset, alleles, centre, equivalence, self.carriers)
        )
        if len(rows := np.flatnonzero(unsettled(centre, pairs, self.linkage, claims))):
            edges = self._measured(alleles, pairs, rows)
            centre = taken_apart(centre, rows, edges, by_merit, np.bincount(alleles.of_record), self.linkage, claims)

        is_centre = centre == np.arange(len(alleles))
        best = best[is_centre[alleles.of_record[best]]]
        representative = break_ties(partition, self.selector.parts, records, best, alleles.of_record[best])
        of_allele = (np.cumsum(is_centre) - 1)[centre]
        of_record = of_allele[alleles.of_record]
        summary = pl.DataFrame(
            {
                "size": np.bincount(of_record[~is_mate], minlength=len(representative)).clip(min=1),
                "support": _distinct_counts(
                    of_record[supports], records["study"].filter(supports), len(representative)
                ),
                "chained": _is_chained(pairs, centre, of_allele),
            }
        )
        return Clustering(
            partition, ahead, records, priority, supports, alleles, pairs, of_allele, of_record, representative, summary
        )

    def _measured(self, alleles: Alleles, pairs: Found, rows: Ints) -> Found:
        """The pairs within some whole components, with their k_min."""
        if self.measure:
            return pairs.only(np.flatnonzero(np.isin(pairs.first, rows)))
        found = self.finder.pairs(alleles.only(rows), measure=True)
        return found._replace(first=rows[found.first], second=rows[found.second])


def _is_chained(pairs: Found, centre: Ints, of_allele: Ints) -> Bools:
    """Whether each cluster has an allele that does not itself match the centre."""
    sizes = np.bincount(of_allele)
    to_centre = (centre[pairs.first] == pairs.second) | (centre[pairs.second] == pairs.first)
    return np.bincount(of_allele[pairs.first[to_centre]], minlength=len(sizes)) < sizes - 1


def _distinct_counts(labels: Ints, values: pl.Series, count: int) -> Ints:
    distinct = values.unique().to_list()
    packed = np.sort(labels * len(distinct) + contig_numbers(values, distinct))
    return np.bincount(packed[np.diff(packed, prepend=-1) != 0] // max(1, len(distinct)), minlength=count)
