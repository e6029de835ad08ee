"""What one clustering hands to the next: the pairs that it found, and the accession of each allele."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.analysis.alleles import Alleles
from svdb.analysis.geometry import contig_numbers
from svdb.analysis.pairing import UNMEASURED, Found, Known
from svdb.model.arrays import Ints, group, least_in_groups
from svdb.model.genome import loci
from svdb.options import TYPES
from svdb.partition import Partition
from svdb.spool import Part, conform, read_parts
from svdb.store.schema import ALLELES, LINKS
from svdb.store.workspace import Workspace

PREFIX, DIGITS = "SVDB", 9
_NEW = -1


def accession_names(numbers: pl.Series) -> pl.Series:
    """SVDB000000001 for 1."""
    return PREFIX + numbers.cast(pl.String).str.zfill(DIGITS)


class Inheritance(NamedTuple):
    """What becomes of the accessions of one partition. Clusters count from 0."""

    inherited: Ints  # for each cluster, or 0
    events: pl.DataFrame  # accession, event, and the cluster that it leads to
    unseen: pl.DataFrame  # earlier alleles that are not among the new ones
    seen: Ints  # the accessions that some cluster has an allele of


class Earlier:
    """The alleles that the last clustering had in one partition, matched with those of this one."""

    def __init__(self, partition: Partition, parts: Sequence[Part], alleles: Alleles | None) -> None:
        self._old = conform(partition.read(parts), ALLELES)
        self._row = np.full(0 if alleles is None else len(alleles), _NEW)  # for each new allele
        if alleles is not None and self._old.height:
            both = pl.concat([self._old.select(alleles.table.columns), alleles.table], rechunk=True)
            start = both["start"].to_numpy()
            keys = [
                loci(contig_numbers(both["chrom"], partition.contigs), start),
                (both["stop"].to_numpy() - start) * len(TYPES) + contig_numbers(both["svtype"], list(TYPES)),
            ]
            if both["detail"].null_count() < both.height:
                keys.append(both["detail"].rank("dense").fill_null(0).to_numpy().astype(np.int64))
            number, example = group(*keys)
            row = np.full(len(example), _NEW)
            row[number[: self._old.height]] = np.arange(self._old.height)
            self._row = row[number[self._old.height :]]

    @property
    def reach(self) -> int:
        """How far right an earlier cluster may go."""
        return int(self._old.select((pl.col("start") + pl.col("ahead")).max().fill_null(0)).item())

    def known(self, alleles: Alleles, links: Sequence[Part]) -> Known | None:
        """The pairs among the alleles that are as they were. A pair depends on nothing but its two alleles."""
        ids = self._old["allele_id"].fill_null(_NEW).to_numpy()
        if not (ids > 0).any():
            return None
        same = (self._row != _NEW) & (self._old["k"].fill_null(_NEW).to_numpy()[self._row] == alleles.spans.k)
        first_id, last_id = int(ids[ids > 0].min()), int(ids.max())
        between = [pl.col(name).is_between(first_id, last_id) for name in ("allele_id1", "allele_id2")]
        old = conform(read_parts(links, where=between[0] & between[1]), LINKS).fill_null(UNMEASURED)
        renumbered = np.full(last_id - first_id + 1, _NEW)
        renumbered[ids[self._row[same]] - first_id] = np.flatnonzero(same)
        first, second, *measures = (column.to_numpy() for column in old)
        pairs = Found(renumbered[first - first_id], renumbered[second - first_id], *measures)
        pairs = pairs.only(np.flatnonzero((pairs.first != _NEW) & (pairs.second != _NEW)))
        return Known(same, self._old["ahead"].to_numpy()[self._row], pairs)

    def inheritance(self, of_allele: Ints, clusters: int) -> Inheritance:
        """An accession goes to the cluster with most of its alleles. One that is offered several takes the oldest."""
        kept = np.flatnonzero(self._row != _NEW)
        accession, cluster = self._old["accession"].to_numpy()[self._row[kept]], of_allele[kept]
        inherited = np.zeros(clusters, np.int64)
        merged = split = np.zeros(0, np.int64)
        if len(kept):
            packed, shared = np.unique(accession << 28 | cluster, return_counts=True)
            accession, cluster = packed >> 28, packed & (1 << 28) - 1
            number = np.cumsum(np.diff(accession, prepend=_NEW) != 0) - 1
            heirs = least_in_groups(number, len(number), -shared, cluster)
            winners = heirs[least_in_groups(cluster[heirs], clusters, accession[heirs])]
            inherited[cluster[winners]] = accession[winners]
            role = np.zeros(len(packed), np.int8)
            role[heirs], role[winners] = 1, 2
            split, merged = np.flatnonzero(role == 0), np.flatnonzero(role == 1)
        rows = np.concatenate([merged, split])
        events = {
            "accession": accession[rows],
            "event": ["merged"] * len(merged) + ["split"] * len(split),
            "cluster": cluster[rows],
        }
        unseen = np.ones(self._old.height, bool)
        unseen[self._row[kept]] = False
        return Inheritance(
            inherited, pl.DataFrame(events, schema_overrides={"event": pl.String}), self._old.filter(unseen), accession
        )


class Registry:
    """Issues accessions, and records their history. No number is issued twice.

    A `complete` clustering retires an accession whose alleles are all gone. One of a selection keeps the
    alleles that it did not see, for a later run to find.
    """

    def __init__(self, space: Workspace, *, complete: bool) -> None:
        self._catalog, self._complete = space.catalog, complete
        self.earlier = space.catalog.table("alleles")
        self._alleles, self._history = space.spool("alleles"), space.spool("accession_history")
        self._untouched = {name for part in self.earlier for name in part.contigs}
        self.counts = Counter(dict.fromkeys(("kept", "created", "merged", "split", "retired"), 0))

    def register(
        self, partition: Partition, inheritance: Inheritance, alleles: pl.DataFrame | None, of_allele: Ints
    ) -> pl.Series:
        """The accessions of a partition's clusters."""
        self._untouched -= set(partition.contigs)
        numbers, new = inheritance.inherited.copy(), np.flatnonzero(inheritance.inherited == 0)
        numbers[new] = self._catalog.next_accession + np.arange(len(new))
        self._catalog.next_accession += len(new)
        events = inheritance.events.select(
            "accession", "event", successor=pl.Series(numbers[inheritance.events["cluster"].to_numpy()])
        )
        unseen = inheritance.unseen
        if self._complete:
            retired = np.setdiff1d(unseen["accession"].to_numpy(), inheritance.seen) if unseen.height else numbers[:0]
            events = pl.concat(
                [events, pl.DataFrame({"accession": retired}).with_columns(event=pl.lit("retired"))], how="diagonal"
            )
        else:
            merged = events.filter(event="merged")
            moved = pl.col("accession").replace(merged["accession"], merged["successor"])
            self._alleles.add(unseen.drop("allele_id", "cluster_id", "k").with_columns(moved))
        if alleles is not None:
            self._alleles.add(alleles.with_columns(accession=pl.Series(numbers[of_allele])))
        names = (accession_names(events[name]).alias(name) for name in ("accession", "successor"))
        self._history.add(events.with_columns(*names, run_id=pl.lit(len(self._catalog.runs) + 1, pl.Int64)))
        self.counts.update(
            dict(events["event"].value_counts().iter_rows()), kept=len(numbers) - len(new), created=len(new)
        )
        return accession_names(pl.Series(numbers))

    def finish(self) -> None:
        """Replace the earlier alleles, and add to the history."""
        nothing = np.zeros(0, np.int64)
        for name in sorted(self._untouched):
            partition = Partition([name])
            self.register(partition, Earlier(partition, self.earlier, None).inheritance(nothing, 0), None, nothing)
        self._catalog.parts["alleles", None] = self._alleles.parts
        self._catalog.parts["accession_history", None] = self._catalog.table("accession_history") + self._history.parts
