"""From the records of some contigs to their clusters, each with one record to represent it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from svdb.clustering import sparse
from svdb.clustering.linkage import Claims, Linker, contested, rival_families
from svdb.clustering.overrule import Overruling, Rulings, Verdicts
from svdb.clustering.representatives import (
    Shapes,
    allele_merit,
    alleles_by_merit,
    best_records,
    break_ties,
    record_merit,
    record_priority,
    record_quality,
)
from svdb.clustering.sparse import Forecast
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among
from svdb.matching.alleles import Alleles
from svdb.matching.pairs import PairFinder
from svdb.matching.scopes import Scopes
from svdb.matching.search import Found
from svdb.matching.selection import Selector
from svdb.matching.stored_pairs import known_pairs
from svdb.model.arrays import Bools, Ints
from svdb.records.schema import are_second_mates, with_columns_of
from svdb.records.spans import contig_numbers
from svdb.store.live_rows import StoredAlleles


@dataclass(frozen=True)
class Clusters:
    """What it takes to write some clusters. They are numbered from 0, in the order of their representatives."""

    partition: Partition
    records: pl.DataFrame
    priority: Ints  # of each record's call set and k: the lower, the better
    allele_of_record: Ints
    of_record: Ints
    representative: Ints  # a row of `records` for each cluster
    summary: pl.DataFrame  # size, support and chained for each cluster
    blind_spots: pl.DataFrame  # the scopes that could not see a cluster, which is their `target`

    @property
    def supports(self) -> Bools:
        """Of each record: not all its samples are called reference."""
        return supports_of(self.records)

    @property
    def is_representative(self) -> Bools:
        """Of each record."""
        chosen = np.zeros(self.records.height, bool)
        chosen[self.representative] = True
        return chosen


@dataclass(frozen=True)
class Clustering(Clusters):
    """Clusters, with how they were found."""

    alleles: Alleles
    ahead: Ints  # of each allele
    merit: Ints  # of each allele
    equivalence: Ints  # a number that equivalent alleles share
    of_allele: Ints
    pairs: Found
    is_sparse: bool  # the pairs are only a tree for each cluster

    @property
    def centre(self) -> Ints:
        """For each cluster, the allele of its representative."""
        return self.alleles.of_record[self.representative]

    @property
    def reach(self) -> int:
        """No partner of its alleles starts beyond this, but for its k."""
        return int((self.alleles.table["start"].to_numpy() + self.ahead).max())


RECORD_COLUMNS = ("study", "id", "is_mate", "filter", "all_reference")
"""What clustering reads of a record, besides what matching does."""


@dataclass(frozen=True)
class Clusterer:
    """Everything that clustering needs, besides the contigs to work on."""

    selector: Selector
    finder: PairFinder
    scopes: Scopes
    carriers: Mapping[str, Sequence[Part]] | None  # to keep apart the alleles that one sample has in one call set
    linkage: str
    prefer: Sequence[str]
    measure: bool
    sparse: bool | None  # None: where that saves work
    forecast: Forecast
    earlier: StoredAlleles | None  # those of the last clustering, if its pairs can be used again
    has_all_links: bool  # and they are all its pairs, as this clustering wants them
    were_components: bool  # and its clusters were whole connected components
    rulings: Rulings | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """What it reads of a record."""
        return ("variant_id", *self.finder.columns, *RECORD_COLUMNS)

    @property
    def is_by_centrality(self) -> bool:
        """Whether the most central of alleles that are otherwise as good represents them."""
        return self.linkage == "star"

    @property
    def can_join(self) -> bool:
        """Whether a match with a cluster's representative can be all that is stored of a new allele."""
        return bool(self.sparse) and self.linkage != "clique"

    def cluster(self, partition: Partition, only: Ints | None = None) -> tuple[Clustering | None, Verdicts]:
        """The clusters of a partition, or None if no record there is left; and what came of the decisions.

        `only` has the IDs of the records to cluster, if not all are.
        """
        records = self.selector.read(partition, self.columns, where=None if only is None else among(only))
        verdicts = Verdicts()
        rulings = None if self.rulings is None else self.rulings.near(partition)
        if rulings is None or not rulings.anchors.height or not records.height:
            rulings = None
        else:
            verdicts.reach = int(rulings.anchors["start"].to_numpy().max())
            if rulings.has("exclude"):
                records = records.filter(~self._excluded(partition, records, rulings, verdicts))
        return self._clustered(partition, records, rulings, verdicts) if records.height else None, verdicts

    def _excluded(self, partition: Partition, records: pl.DataFrame, rulings: Rulings, verdicts: Verdicts) -> Bools:
        alleles = self.finder.fold(records, self.finder.record_k(records))
        unruled = cache(lambda: self._clustered(partition, records, None, verdicts))

        def with_newcomers(named: frozenset[int]) -> frozenset[int]:
            """Those that match one of the alleles and would be in its cluster. One that only chains to it stays."""
            found = unruled()
            verdicts.reach = max(verdicts.reach, found.reach)
            rows = np.flatnonzero(np.isin(found.of_allele, found.of_allele[list(named)], kind="table"))
            if len(rows) == len(named):
                return named
            is_named = np.isin(rows, list(named))
            pairs = self.finder.search(alleles.only(rows)).between(is_named, ~is_named)
            return named.union(rows[pairs.first].tolist(), rows[pairs.second].tolist())

        return Overruling(rulings, verdicts, records, alleles).excluded(with_newcomers)

    def _clustered(
        self, partition: Partition, records: pl.DataFrame, rulings: Rulings | None, verdicts: Verdicts
    ) -> Clustering:
        finder = self.finder
        callset, k = finder.callsets(records), finder.record_k(records)
        alleles = finder.fold(records, k)

        is_mate, supports = are_second_mates(records).to_numpy(), supports_of(records)
        priority = record_priority(callset, finder.criterion.vagueness(k, records), list(finder.k), self.prefer)
        quality = record_quality(records, supports)
        merit_of_record = record_merit(records, priority, quality)
        best, equivalence = best_records(alleles, merit_of_record, is_mate, callset), alleles.equivalence()
        merit = allele_merit(alleles, best, merit_of_record)
        weight = np.bincount(alleles.of_record)
        by_merit = alleles_by_merit(merit, weight, equivalence, Shapes.of(alleles) if self.is_by_centrality else None)

        def claims(component: Ints) -> Claims:
            found = rival_families(alleles, component)
            if self.carriers is not None:
                for allele, own in contested(records, callset, alleles, component, equivalence, self.carriers).items():
                    found.setdefault(allele, {}).update(own)
            return found

        linker = Linker(self.linkage, by_merit, weight, claims)
        centre, pairs, ahead, is_sparse = self._linked(partition, alleles, linker)
        overruling = None if rulings is None else Overruling(rulings, verdicts, records, alleles)
        if overruling is not None:
            rows = np.flatnonzero(overruling.affected(centre))
            among = self._pairs_among(alleles, rows)
            centre, chosen = overruling.represented(overruling.linked(centre, among, np.argsort(by_merit)))
            best = np.union1d(best[~np.isin(alleles.of_record[best], alleles.of_record[chosen])], chosen)
            pairs = sparse.links(pairs.including(among), centre) if is_sparse else pairs

        is_centre = centre == np.arange(len(alleles))
        best = best[is_centre[alleles.of_record[best]]]
        representative = break_ties(partition, self.selector.parts, records, best, alleles.of_record[best])
        of_allele = (np.cumsum(is_centre) - 1)[centre]
        of_record = of_allele[alleles.of_record]
        if overruling is not None:
            overruling.report(of_allele)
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
            partition=partition,
            records=records,
            priority=record_priority(callset, k, list(finder.k), self.prefer),
            allele_of_record=alleles.of_record,
            of_record=of_record,
            representative=representative,
            summary=summary,
            blind_spots=self.scopes.blind_to_clusters(records, of_record, representative),
            alleles=alleles,
            ahead=ahead,
            merit=merit,
            equivalence=equivalence,
            of_allele=of_allele,
            pairs=pairs,
            is_sparse=is_sparse,
        )

    def _pairs_among(self, alleles: Alleles, rows: Ints) -> Found:
        if not len(rows):
            return Found.joined([])
        found = self.finder.pairs(alleles.only(rows), measure=True)
        return found._replace(first=rows[found.first], second=rows[found.second])

    def _linked(self, partition: Partition, alleles: Alleles, linker: Linker) -> tuple[Ints, Found, Ints, bool]:
        """Each allele's centre, the pairs, each allele's `ahead`, and whether the pairs are only the links."""
        known = None
        if self.earlier is not None:
            known = known_pairs(partition, alleles, self.earlier, were_components=self.were_components)
        if known is not None and self.has_all_links and 2 * known.same.sum() > len(alleles):
            pairs, ahead = self.finder.updated(alleles, known, measure=self.measure)
            return linker.of_all(pairs, None), pairs, ahead, False
        if self.sparse is False and self.linkage != "clique":
            self.forecast.consider(alleles)
        search = self.finder.search(alleles, known)
        saves = self.sparse is not False and self.linkage != "clique" and sparse.is_dense(alleles)
        if saves:
            centre, pairs = linker.of_few(search, alleles)
        else:
            pairs = search.pairs(measure=self.measure and not self.sparse)
            centre = linker.of_all(pairs, search)
        if not (saves or self.sparse):
            return centre, pairs, search.ahead, False
        pairs = sparse.links(pairs, centre)
        return centre, search.measured(pairs) if self.measure else pairs, search.ahead, True


def supports_of(records: pl.DataFrame) -> Bools:
    """Whether each record supports its variant: not all its samples are called reference."""
    return with_columns_of(records, "all_reference")["all_reference"].is_null().to_numpy()


def _is_chained(pairs: Found, centre: Ints, of_allele: Ints) -> Bools:
    """Whether each cluster has an allele that does not itself match the centre."""
    sizes = np.bincount(of_allele)
    to_centre = (centre[pairs.first] == pairs.second) | (centre[pairs.second] == pairs.first)
    return np.bincount(of_allele[pairs.first[to_centre]], minlength=len(sizes)) < sizes - 1


def _distinct_counts(labels: Ints, values: pl.Series, count: int) -> Ints:
    distinct = values.unique().to_list()
    packed = np.sort(labels * len(distinct) + contig_numbers(values, distinct))
    return np.bincount(packed[np.diff(packed, prepend=-1) != 0] // max(1, len(distinct)), minlength=count)
