"""Issuing accessions, and keeping the tables that remember them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.curation.accessions import Assignment, Memory, first_memory
from svdb.curation.ledger_upgrade import direct_the_ledger, rename_insertions
from svdb.curation.succession import Succession
from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import Part, conform
from svdb.matching.pairs import PairFinder
from svdb.store.catalog import Catalog
from svdb.store.compaction import append_parts
from svdb.store.member_history import BASELINE
from svdb.store.schema import ACCESSION_TABLES, ALLELES, DIGITS, PREFIX
from svdb.store.workspace import Workspace


def accession_names(numbers: pl.Series) -> pl.Series:
    """SVDB000000001 for 1."""
    return (PREFIX + numbers.cast(pl.String).str.zfill(DIGITS)).alias(numbers.name)


def accession_number(name: str) -> int | None:
    """1 for SVDB000000001 or svdb1, and None for what is no accession."""
    found = re.fullmatch(f"{PREFIX}([0-9]{{1,18}})", name.strip().upper())
    return None if found is None else int(found[1])


def accession_name(number: int) -> str:
    """SVDB000000001 for 1."""
    return f"{PREFIX}{number:0{DIGITS}}"


def is_issued(catalog: Catalog, name: str) -> bool:
    """Whether a name is one of the database's accessions."""
    return 0 < (accession_number(name) or 0) < catalog.next_accession


def start_ledger(space: Workspace, alleles: Sequence[Part]) -> None:
    """Make the ledger from the alleles' present accessions, which is all that a database of format 1 has."""
    space.verify(alleles)
    ledger, formations = space.spool("ledger"), space.spool("formations")
    for partition in partitions(alleles, sorted({name for part in alleles for name in part.contigs})):
        rows, formed = first_memory(conform(partition.read(alleles), ALLELES))
        ledger.add(rows)
        formations.add(formed)
    space.catalog.parts.update({("ledger", None): ledger.parts, ("formations", None): formations.parts})
    direct_the_ledger(space)
    rename_insertions(space)
    space.bound_memory()


class Registry:
    """The accessions of one clustering. No number is issued twice."""

    def __init__(self, space: Workspace, finder: PairFinder, *, complete: bool, by_job: bool) -> None:
        self._space, catalog = space, space.catalog
        if not catalog.table("ledger"):
            start_ledger(space, catalog.table("alleles"))
        space.verify(part for table in ACCESSION_TABLES for part in catalog.table(table))
        trial = catalog.job is not None and not by_job
        history = catalog.table("member_history")
        unclustered = [] if complete or not catalog.table("ledger") else catalog.table("variants")
        space.verify(unclustered)
        self.memory = Memory(
            Succession(finder, unclustered),
            catalog.table("ledger"),
            catalog.table("formations"),
            complete,
            trial,
            history,
        )
        self._run = self._run_of_moves = len(catalog.runs) + 1
        if catalog.next_accession > 1 and not history:  # the earlier members are not known
            catalog.noted_since, self._run_of_moves = self._run, BASELINE
        self._spools = {table: space.spool(table) for table in ACCESSION_TABLES}
        self._untouched = {name for part in self.memory.ledger for name in part.contigs}
        self.counts = Counter(dict.fromkeys(("kept", "created", "merged", "split", "retired"), 0))

    def register(self, partition: Partition, found: Assignment, *, is_update: bool = False) -> pl.Series:
        """The number of the accession of each of a partition's clusters.

        An update gives only the clusters that it changes, and only the ledger's rows that differ.
        If the run is not kept, a new cluster has none: the number might go to another variant.
        """
        catalog = self._space.catalog
        self._untouched -= set(partition.contigs)
        issued = [
            pl.when(pl.col(name) < 0).then(catalog.next_accession - 1 - pl.col(name)).otherwise(name).alias(name)
            for name in ("accession", "successor")
        ]
        run_id = pl.lit(self._run, pl.Int64).alias("run_id")
        revision = pl.lit(self._run if is_update else None, pl.Int64).alias("revision")
        events = found.events.with_columns(*issued, run_id)
        self._spools["ledger"].add(found.ledger.with_columns(*issued, revision))
        self._spools["formations"].add(found.formations.with_columns(issued[0], run_id))
        self._spools["member_history"].add(
            found.moves.with_columns(issued[0], run_id=pl.lit(self._run_of_moves, pl.Int64))
        )
        self._spools["accession_history"].add(
            events.with_columns(map(accession_names, events["accession", "successor"]))
        )

        created = int(np.count_nonzero(found.of_cluster < 0))
        catalog.next_accession += created
        happened = Counter(dict(events["event"].value_counts().iter_rows()))
        self.counts.update(happened, created=created, kept=len(found.of_cluster) - created - happened["restored"])
        numbers = pl.DataFrame({"accession": found.of_cluster})
        return numbers.select(issued[0] if self._space.keep else pl.when(pl.all() > 0).then(pl.all())).to_series()

    def finish(self) -> None:
        """Replace the ledger, and add to the formations and the histories."""
        for partition in [Partition(sorted(self._untouched))] if self._untouched else []:
            self.register(partition, self.memory.assign(partition))
        self._space.catalog.parts["ledger", None] = self._spools.pop("ledger").parts
        self._append()

    def finish_update(self, clusters: int) -> None:
        """Add to all the tables. Of the `clusters` that there are now, those that were not registered are kept."""
        self.counts["kept"] = clusters - self.counts["created"] - self.counts["restored"]
        self._append()

    def _append(self) -> None:
        for table, spool in self._spools.items():
            append_parts(self._space, table, spool.parts)
