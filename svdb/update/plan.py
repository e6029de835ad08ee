"""What new records do to the stored clusters of a partition.

One more genome touches most of the clusters of a cohort, and changes few of them in any way but by joining them. So
the new alleles are put in *groups* with all the clusters and accessions that they could bear on. Then a group either

- *joins*: it has one large cluster, whose representative matches every new allele and stays the best; or
- is *reopened*: its records, stored and new, are clustered and given accessions as in a full run.

Both give what a full run would. Whatever is in doubt is reopened.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clusterer
from svdb.execution.spool import Part
from svdb.matching.alleles import ABSENT
from svdb.model.arrays import Bools, Ints
from svdb.model.components import components
from svdb.update.arrivals import Arrivals, Stored
from svdb.update.joining import Joined, Joining
from svdb.update.lineage import Lineage


class Reopened(NamedTuple):
    """What is to be clustered again."""

    stored_ids: Ints
    stored_records: int  # how many those clusters have
    accessions: Ints  # theirs, and all that are related to them
    new_records: Ints  # their variant_ids


class Plan(NamedTuple):
    """For one partition."""

    stored: Stored
    joined: Joined
    reopened: Reopened


class Groups(NamedTuple):
    """The group of each new allele, each stored cluster and each of some accessions."""

    of_allele: Ints
    of_cluster: Ints
    accessions: Ints
    of_accession: Ints

    @property
    def size(self) -> int:
        """No group has a number as large as this."""
        return len(self.of_allele) + len(self.of_cluster) + len(self.accessions)

    @classmethod
    def of(cls, arrivals: Arrivals, stored: Stored, lineage: Lineage) -> "Groups":
        """The connected components of all that bears on each other."""
        outlines = stored.outlines
        own_accessions = outlines["accession"].to_numpy()
        accessions = np.unique(np.concatenate([own_accessions, *lineage.related, lineage.returning[1]]))
        first_cluster = len(arrivals.alleles)
        first_accession = first_cluster + outlines.height

        def accession_nodes(numbers: Ints) -> Ints:
            return first_accession + np.searchsorted(accessions, numbers)

        tallied = np.flatnonzero(arrivals.is_tallied)
        with_kin = np.flatnonzero(outlines["kin"].is_not_null().to_numpy())
        kin = stored.cluster_of((outlines["stored_id"] - outlines["kin"]).gather(with_kin))
        edges = [
            (arrivals.pairs.first, arrivals.pairs.second),
            (arrivals.near[0], first_cluster + arrivals.near[1]),
            (tallied, first_cluster + arrivals.stored_as["cluster"].gather(tallied).to_numpy()),
            (first_cluster + with_kin, first_cluster + kin),
            (first_cluster + np.arange(outlines.height), accession_nodes(own_accessions)),
            (accession_nodes(lineage.related[0]), accession_nodes(lineage.related[1])),
            (arrivals.allele_of_new[lineage.returning[0]], accession_nodes(lineage.returning[1])),
        ]
        first, second = (np.concatenate(ends) for ends in zip(*edges, strict=True))
        group = components(first_accession + len(accessions), first, second)
        return cls(group[:first_cluster], group[first_cluster:first_accession], accessions, group[first_accession:])


@dataclass(frozen=True)
class Planner:
    """Plans each partition. It reads the new records, and of the stored ones only the names of their studies."""

    clusterer: Clusterer
    new_parts: Sequence[Part]
    old_parts: Sequence[Part]
    ledger: Sequence[Part]

    def __call__(self, stored: Stored) -> Plan | None:
        """None if no new record of the partition is selected."""
        clusterer, partition = self.clusterer, stored.partition
        new = clusterer.selector.read(partition, clusterer.columns, self.new_parts)
        if not new.height:
            return None
        arrivals = Arrivals.of(new, stored, clusterer)
        lineage = Lineage.read(self.ledger, partition, new)
        groups = Groups.of(arrivals, stored, lineage)

        only_cluster = self._only_cluster(arrivals, stored, groups, lineage)
        joining = Joining(arrivals, stored, clusterer, only_cluster[groups.of_allele])
        target = joining.target

        stays_out = target[arrivals.allele_of_new] == ABSENT
        is_reopened = np.zeros(groups.size, bool)
        is_reopened[groups.of_allele[arrivals.allele_of_new[stays_out]]] = True
        clusters = stored.outlines.filter(is_reopened[groups.of_cluster])
        reopened = Reopened(
            stored_ids=clusters["stored_id"].to_numpy(),
            stored_records=int(clusters["records"].sum()),
            accessions=groups.accessions[is_reopened[groups.of_accession]],
            new_records=new["variant_id"].to_numpy()[stays_out],
        )
        return Plan(stored, joining.rows(), reopened)

    def _only_cluster(self, arrivals: Arrivals, stored: Stored, groups: Groups, lineage: Lineage) -> Ints:
        """For each group, the one large cluster whose representative matches all its new alleles; or ABSENT."""
        target = np.full(groups.size, ABSENT)
        target[groups.of_cluster[arrivals.large]] = arrivals.large
        target[np.bincount(groups.of_cluster, minlength=groups.size) != 1] = ABSENT
        target[groups.of_allele[~_can_join(arrivals)]] = ABSENT

        # The ledger decides the accession if an allele returns, or if one that was merged in might now come first.
        returns = arrivals.allele_of_new[lineage.returning[0]]
        target[groups.of_allele[returns[~arrivals.is_tallied[returns]]]] = ABSENT
        has_several = np.bincount(groups.of_accession, minlength=groups.size) > 1
        has_lost = groups.of_cluster[np.isin(stored.outlines["accession"].to_numpy(), lineage.have_lost_alleles)]
        target[has_lost[has_several[has_lost]]] = ABSENT

        # Support counts distinct studies, and only the members tell which a cluster has.
        target[groups.of_allele[arrivals.allele_of_new[self._are_of_stored_studies(arrivals, stored)]]] = ABSENT
        return target

    def _are_of_stored_studies(self, arrivals: Arrivals, stored: Stored) -> Bools:
        studies = arrivals.records["study"].head(arrivals.new_records)
        is_shared = pl.col("study").is_in(studies.unique().implode())
        shared = stored.partition.read(self.old_parts, ["study"], is_shared)
        if not shared.height:
            return np.zeros(len(studies), bool)
        return studies.is_in(shared["study"].unique().implode()).to_numpy()


def _can_join(arrivals: Arrivals) -> Bools:
    """Whether each allele is as it was stored, or is a plain new one that matches a representative."""
    is_centre, matches_centre = np.zeros((2, len(arrivals.alleles)), bool)
    is_centre[arrivals.centres] = True
    first, second = arrivals.pairs.first, arrivals.pairs.second
    matches_centre[first[is_centre[second]]] = True
    matches_centre[second[is_centre[first]]] = True
    can_join: Bools = np.where(arrivals.is_tallied, ~arrivals.is_unsettled, arrivals.is_plain & matches_centre)
    return can_join
