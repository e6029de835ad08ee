"""What a database holds. catalog_file.py keeps that in catalog.duckdb."""

import json
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import Part
from svdb.records.karyotypes import PloidyRule
from svdb.records.people import Person
from svdb.records.schema import Description
from svdb.reference.contigs import Contigs
from svdb.store import schema
from svdb.store.erased import Erased
from svdb.store.schema import CALLSET_TABLES, OUTLINE_TABLES, RESULT_TABLES

CATALOG_FILE = "catalog.duckdb"
DATA_FOLDER = "data"


class DamageError(InputError):
    """A file of a database is lost, or is not as it was written."""

    def __init__(self, folder: object, path: object, problem: str) -> None:
        super().__init__(path, problem, f"Run svdb repair --db {shlex.quote(str(folder))}, or restore a backup.")
        self.args = folder, path, problem


@dataclass(frozen=True)
class CallSet:
    """A row of the callsets table."""

    name: str
    path: str
    format: str
    k: int
    checksum: str
    ingested_at: datetime
    records: int
    skipped: int
    rejected: int
    samples: list[str]
    header: str
    min_length: int
    max_length: int | None
    selection: str | None
    reading: str | None  # what else it takes to read the file in the same way again, as JSON
    people: str | None  # whom it names and how many it counts, as JSON
    digest: str | None  # of its records' lines, places and types
    cohort: str | None = None
    covers: str | None = None  # the regions and types that it could see, as JSON

    def as_row(self) -> dict[str, Any]:
        """Its fields by name. `asdict` would copy each, which is slow for thousands of call sets."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def how(self) -> dict[str, Any]:
        """`reading`, parsed."""
        return dict(json.loads(self.reading or "{}"))

    @cached_property
    def overview(self) -> dict[str, Any]:
        """What evidence/tables.py has found of the whole file.

        `named`: each study's carriers. `counted`: the studies with counts. `totals`: each population's largest.
        If it has them, `ploidies`: those that its samples show. Without samples, the `types` and `contigs` that occur.
        """
        return {"named": {}, "counted": [], "totals": {}} | dict(json.loads(self.people or "{}"))

    @property
    def everyone(self) -> set[str]:
        """Its sample columns, and the carriers that it names."""
        return set(self.samples).union(*self.overview["named"].values())

    @property
    def evidence(self) -> str:
        """The best that it has to tell how common its variants are: genotypes, counts, names or none."""
        kinds = {"genotypes": self.samples, "counts": self.overview["counted"], "names": self.overview["named"]}
        return next((kind for kind, found in kinds.items() if found), "none")

    @property
    def skipped_by(self) -> tuple[dict[str, Any], ...]:
        """The skipped records by reason and type, the most first. Older formats did not note the reasons."""
        rows = [*self.how.get("skips", [])]
        if (others := self.skipped - sum(count for _, _, count in rows)) > 0:
            rows.append(("no reason was noted", None, others))
        rows.sort(key=lambda row: -row[2])
        return tuple({"reason": reason, "svtype": svtype, "records": count} for reason, svtype, count in rows)

    @property
    def description(self) -> Description:
        """What the file said of itself."""
        return Description(self.format, self.header, tuple(self.samples))


@dataclass
class Catalog:
    """One state of a database. A writer changes a copy, and commits that."""

    reference: str | None = None
    contigs: dict[str, int | None] = field(default_factory=dict)
    reference_stamp: str | None = None  # of the file, when the contigs were last compared with it
    contig_checksums: dict[str, str] = field(default_factory=dict)  # of those with records
    callsets: dict[str, CallSet] = field(default_factory=dict)
    parts: dict[tuple[str, str | None], list[Part]] = field(default_factory=dict)  # by table and call set
    checksums: dict[str, str] = field(default_factory=dict)  # by file name
    clustered: list[str] = field(default_factory=list)  # the call sets that the results cover
    scopes: list[int] = field(default_factory=list)  # for each of those, its number in blind_spots
    tables_version: int = schema.FORMAT_VERSION
    runs: list[dict[str, Any]] = field(default_factory=list)
    next_variant_id: int = 1
    next_accession: int = 1
    links_basis: str | None = None  # what the stored links were found by
    outline_basis: str | None = None  # the settings with which the stored clusters can be updated, if they can
    appended_from: int | None = None  # the first allele_id that an update gave, since the last full run
    job: str | None = None  # what svdb curate remembers
    commit: int = 0  # how many there have been, since format 2
    superseded: dict[str, float] = field(default_factory=dict)  # files that it no longer needs, and since when
    noted_since: int = 0  # member_history has the changes of the runs after this one
    aliases: dict[str, list[str]] = field(default_factory=dict)  # by contig
    decisions: list[dict[str, Any]] = field(default_factory=list)  # those that the stored clusters follow
    people: dict[str, Person] = field(default_factory=dict)  # the sample sheet, by sample
    ploidy_rules: list[PloidyRule] = field(default_factory=list)
    erased: Erased = field(default_factory=Erased)
    departed: dict[str, list[str]] = field(default_factory=dict)  # whom each call set once had, for an erasure

    @property
    def has_panel(self) -> bool:
        """Whether populations are known: from a panel, or else from the sample sheet."""
        return bool(self.table("panel")) or any(row.population for row in self.people.values())

    @property
    def is_outdated(self) -> bool:
        """Whether its tables are those of an earlier format."""
        return self.tables_version < schema.FORMAT_VERSION

    def copy(self) -> "Catalog":
        """A copy that can be changed without changing this one."""
        containers: dict[str, Any] = {
            name: value.copy() for name, value in vars(self).items() if isinstance(value, dict | list)
        }
        return replace(self, **containers)

    def roll_back(self, before: "Catalog") -> None:
        """Undo all changes since `before` was copied. It is in place, as a command's steps share this catalog."""
        vars(self).update(vars(before))

    def table(self, name: str, callsets: Iterable[str] | None = None) -> list[Part]:
        """The parts of a table, or those that belong to some call sets."""
        owners: Iterable[str | None] = [None]
        if name in CALLSET_TABLES:
            owners = sorted(self.callsets if callsets is None else callsets)
        return [part for owner in owners for part in self.parts.get((name, owner), [])]

    def samples(self, names: Iterable[str]) -> pl.DataFrame:
        """The rows of the table samples for some call sets."""
        rows: list[tuple[str, str, str, bool, bool]] = []
        for name in sorted(names):
            callset = self.callsets[name]
            rows += [(name, name, sample, True, False) for sample in callset.samples]
            for study, named in callset.overview["named"].items():
                counted, others = study in callset.overview["counted"], sorted(set(named) - set(callset.samples))
                rows += [(name, study, sample, False, counted) for sample in others]
        return pl.DataFrame(rows, schema=schema.SAMPLES, orient="row")

    def known_contigs(self, aliases: Iterable[Sequence[str]] = ()) -> Contigs:
        """The contigs, with the aliases that it remembers and some more."""
        lengths = [length or 0 for length in self.contigs.values()] if self.reference else None
        remembered = [[name, *others] for name, others in self.aliases.items()]
        return Contigs(list(self.contigs), lengths, [*remembered, *aliases])

    def files(self) -> set[Path]:
        """The Parquet files that this state is made of."""
        return {part.data for parts in self.parts.values() for part in parts if isinstance(part.data, Path)}

    def drop(self, name: str) -> None:
        """Remove a call set, and the results if they cover it."""
        del self.callsets[name]
        for table in CALLSET_TABLES:
            self.parts.pop((table, name), None)
        if name in self.clustered:
            self.clear_results()

    def put_back(self, old: "Catalog", names: Iterable[str]) -> None:
        """Undo the reading of some call sets that `old` had, and with it the clearing of the results."""
        self.put_back_callsets(old, names)
        for table in RESULT_TABLES:
            self.parts[table, None] = old.table(table)
        self.clustered, self.scopes, self.decisions = old.clustered, old.scopes, old.decisions

    def put_back_callsets(self, old: "Catalog", names: Iterable[str]) -> None:
        """Have some call sets as `old` had them."""
        for name in names:
            self.callsets[name] = old.callsets[name]
            for table in CALLSET_TABLES:
                self.parts[table, name] = old.table(table, [name])

    def note_departures(self, old: "Catalog") -> None:
        """The history has call sets and no samples. So remember whom a call set had, when it goes or loses them."""
        for name, before in old.callsets.items():
            if (now := self.callsets.get(name)) is before:
                continue
            gone = {it for it in before.everyone - (now.everyone if now else set()) if not self.erased.has(it)}
            if gone and not self.erased.is_in(name):
                self.departed[name] = sorted(gone.union(self.departed.get(name, ())))

    def changes_since(self, old: "Catalog") -> str:
        """Which call sets were stored, and whether the clusters were replaced, in words."""
        stored = sorted(name for name, callset in self.callsets.items() if callset is not old.callsets.get(name))
        more = f" and {len(stored) - 10:,} more" * (len(stored) > 10)
        changes = [f"stored the call set{'s' * (len(stored) > 1)} {', '.join(stored[:10])}{more}"] if stored else []
        if (run := old.last_clustering()) is not None and run is not self.last_clustering():
            verb = "replaced" if self.clustered else "cleared"
            changes.append(f"{verb} the stored clusters, which were those of run {run['run_id']} ({run['command']})")
        return "; ".join(changes)

    def forget_clustering(self) -> None:
        """Do without all that the next clustering makes again."""
        self.clear_results()
        self.links_basis = self.outline_basis = self.appended_from = None
        for table in ("links", *OUTLINE_TABLES):
            self.parts.pop((table, None), None)
        if self.table("ledger"):  # or else the alleles have the accessions, as in format 1
            self.parts.pop(("alleles", None), None)

    def last_clustering(self) -> dict[str, Any] | None:
        """The run that made the stored clusters."""
        return next(self.clusterings(), None) if self.clustered else None

    def clusterings(self) -> Iterator[dict[str, Any]]:
        """The runs that stored clusters, the last first."""
        return (run for run in reversed(self.runs) if json.loads(run["parameters"]).get("keep"))

    def clear_results(self) -> None:
        """Empty the tables that hold clusters, or that refer to them."""
        self.clustered, self.scopes, self.decisions = [], [], []
        for table in RESULT_TABLES:
            self.parts.pop((table, None), None)
