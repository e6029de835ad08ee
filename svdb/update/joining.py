"""New records that only join large clusters: whether the representatives stay, and the rows to append.

A `target` here has, for each allele of the arrivals, the cluster that it joins, or ABSENT.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clusterer, supports_of
from svdb.clustering.neighbours import BOUNDS, own_bounds, widest
from svdb.clustering.representatives import best_records, record_merit, record_priority, record_quality
from svdb.clustering.tables import link_rows
from svdb.clustering.tallies import added_up, overtaken_clusters, tied_clusters
from svdb.curation.accessions import EVENTS, Assignment, allele_fingerprints
from svdb.execution.spool import conform
from svdb.matching.alleles import ABSENT
from svdb.model.arrays import Ints
from svdb.records.schema import are_second_mates
from svdb.store.schema import FORMATIONS, LEDGER, MEMBER, TALLIES
from svdb.update.arrivals import Arrivals, Stored


class Joined(NamedTuple):
    """What the records add. Alleles that are yet to get their IDs stand as -1, -2 and so on."""

    tables: dict[str, pl.DataFrame]  # rows for members, alleles, links and tallies
    accessions: Assignment
    outlines: pl.DataFrame  # of the clusters that are joined, as they are now
    gains: pl.DataFrame  # of the same: stored_id, and what is added to their size and their support


class Joining:
    """The arrivals of one partition that match a representative and could bear on no other cluster."""

    def __init__(self, arrivals: Arrivals, stored: Stored, clusterer: Clusterer, target: Ints) -> None:
        self._arrivals, self._stored, self._outlines = arrivals, stored, stored.outlines
        self._is_by_centrality = clusterer.is_by_centrality
        self._tied = pl.Series("cluster_id", [], pl.Int64)
        records, finder = arrivals.records, clusterer.finder
        callset = finder.callsets(records)
        vagueness = finder.criterion.vagueness(finder.record_k(records), records)
        priority = record_priority(callset, vagueness, list(finder.k), clusterer.prefer)
        quality = record_quality(records, supports_of(records))
        merit = record_merit(records, priority, quality)
        self._merit = merit[: arrivals.new_records]

        best = best_records(arrivals.alleles, merit, are_second_mates(records).to_numpy(), callset)
        representatives = arrivals.new_records + np.arange(len(arrivals.large))
        self.target = target
        """Less the clusters that get another representative."""
        self._leave_out(arrivals.large[~np.isin(representatives, best)])
        self._leave_out(self._with_another_centre())

    def _leave_out(self, clusters: Ints) -> None:
        self.target = np.where(np.isin(self.target, clusters), ABSENT, self.target)

    def _with_another_centre(self) -> Ints:
        """Only the alleles that are equivalent to a new record have gained, unless centrality decides."""
        new = self._new_tallies()
        is_joined = pl.col("cluster_id").is_in(new["cluster_id"].implode())
        tallies = added_up(pl.concat([self._arrivals.tallies.filter(is_joined), new]))
        if self._is_by_centrality:
            were_tied = self._outlines.filter("is_tied").select(cluster_id="stored_id").filter(is_joined).to_series()
            open_ones = pl.concat([were_tied, tied_clusters(tallies)]).unique()
            is_open = pl.col("cluster_id").is_in(open_ones.implode())
            whole = added_up(pl.concat([self._stored.tallies_with("cluster_id", open_ones), new.filter(is_open)]))
            self._tied = tied_clusters(whole)
            tallies = pl.concat([tallies.filter(~is_open), whole])
        overtaken = overtaken_clusters(tallies, central=self._is_by_centrality)
        return self._stored.cluster_of(pl.Series(overtaken))

    def _new_alleles(self) -> Ints:
        return np.flatnonzero((self.target != ABSENT) & ~self._arrivals.is_tallied)

    def _allele_ids(self) -> Ints:
        allele_id = self._arrivals.stored_as["allele_id"].fill_null(0).to_numpy(writable=True)
        new_alleles = self._new_alleles()
        allele_id[new_alleles] = -1 - np.arange(len(new_alleles))
        return allele_id

    def _ids_of(self, alleles: Ints) -> list[pl.Series]:
        """The columns accession, cluster_id and allele_id for some alleles that join."""
        clusters = self._outlines.select("accession", cluster_id="stored_id")[self.target[alleles]]
        return [*clusters, pl.Series("allele_id", self._allele_ids()[alleles])]

    def _new_tallies(self) -> pl.DataFrame:
        """The rows of TALLIES for the new records that join."""
        arrivals = self._arrivals
        records = pl.DataFrame({"allele": arrivals.allele_of_new, "merit": self._merit})
        records = records.filter(self.target[arrivals.allele_of_new] != ABSENT)
        counts = records.group_by("allele").agg(pl.col("merit").min(), records=pl.len()).sort("allele")
        alleles = counts["allele"].to_numpy()
        centre = arrivals.centres[np.searchsorted(arrivals.large, self.target[alleles])]
        rows = arrivals.described[alleles].with_columns(*counts, *self._ids_of(alleles), side=np.sign(alleles - centre))
        return conform(rows, TALLIES)

    def rows(self) -> Joined:
        """All that is appended for the records that join."""
        arrivals, new_alleles = self._arrivals, self._new_alleles()
        joins = np.flatnonzero(self.target[arrivals.allele_of_new] != ABSENT)
        members = arrivals.records[joins].with_columns(
            *self._ids_of(arrivals.allele_of_new[joins]), is_representative=np.zeros(len(joins), bool)
        )
        alleles = arrivals.alleles.table[new_alleles].with_columns(
            *self._ids_of(new_alleles),
            **arrivals.alleles.only(new_alleles).tolerances,
            ahead=arrivals.ahead[new_alleles],
        )
        links = self._links(new_alleles, self._allele_ids())
        tables = {"members": members, "alleles": alleles, "links": links, "tallies": self._new_tallies()}

        by_cluster = members.with_columns(supports=supports_of(members)).group_by(stored_id="cluster_id")
        gains = by_cluster.agg(size=pl.len(), support=pl.col("study").filter("supports").n_unique()).cast(pl.Int64)
        outlines = self._grown_outlines(gains, alleles, new_alleles)
        return Joined(tables, _assignment(outlines, members, alleles), outlines, gains)

    def _links(self, new_alleles: Ints, allele_id: Ints) -> pl.DataFrame:
        """Each new allele's pair with its centre."""
        pairs, centres = self._arrivals.pairs, self._arrivals.centres
        is_link = np.isin(pairs.first, centres) & np.isin(pairs.second, new_alleles)
        is_link |= np.isin(pairs.second, centres) & np.isin(pairs.first, new_alleles)
        links = pairs.only(np.flatnonzero(is_link))
        return link_rows(links._replace(first=allele_id[links.first], second=allele_id[links.second]))

    def _grown_outlines(self, gains: pl.DataFrame, alleles: pl.DataFrame, new_alleles: Ints) -> pl.DataFrame:
        arrivals = self._arrivals
        outlines = self._outlines.join(gains, on="stored_id", maintain_order="left")
        new_bounds = own_bounds(arrivals.alleles.only(new_alleles), arrivals.ahead[new_alleles])
        bounds = [outlines.select(*BOUNDS, "stored_id"), new_bounds.with_columns(stored_id=alleles["cluster_id"])]
        added = (
            alleles.with_columns(fingerprint=allele_fingerprints(alleles))
            .group_by(stored_id="cluster_id")
            .agg(new_fingerprint=pl.col("fingerprint").sum(), new_alleles=pl.len(), new_start=pl.col("start").min())
        )
        outlines = outlines.drop(BOUNDS).join(
            widest(pl.concat(bounds), "stored_id"), on="stored_id", maintain_order="left"
        )
        fingerprint = pl.col("fingerprint").reinterpret(signed=False) + pl.col("new_fingerprint").fill_null(0)
        return (
            outlines.join(added, on="stored_id", how="left", maintain_order="left")
            .with_columns(
                pl.col("alleles", "links") + pl.col("new_alleles").fill_null(0),
                records=pl.col("records") + pl.col("size"),
                is_tied=pl.col("stored_id").is_in(self._tied.implode()),
                first_start=pl.min_horizontal("first_start", "new_start"),
                fingerprint=fingerprint.reinterpret(signed=True),
            )
            .select(self._outlines.columns)
        )


def _assignment(outlines: pl.DataFrame, members: pl.DataFrame, alleles: pl.DataFrame) -> Assignment:
    """Each cluster keeps its accession, and its new alleles are born with that."""
    centres = outlines.select("accession", centre_start="start")
    ledger = alleles.join(centres, on="accession", maintain_order="left").with_columns(
        own=True, cited=True, held=True, reach=pl.max_horizontal("start", "centre_start")
    )
    formed = conform(outlines.select("chrom", "fingerprint", "accession", start="first_start"), FORMATIONS)
    return Assignment(
        of_cluster=outlines["accession"].to_numpy(),
        ledger=conform(ledger, LEDGER),
        formations=formed.join(alleles, on="accession", how="semi", maintain_order="left"),
        events=pl.DataFrame(schema=EVENTS),
        formed=formed,
        moves=conform(members, MEMBER).with_columns(change=pl.lit(1, pl.Int64)),
    )
