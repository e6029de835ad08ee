"""What a database holds, and how that is kept in catalog.duckdb."""

import glob
import json
import re
import shlex
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from svdb.errors import InputError
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.execution.spool import Part, Share, by_file
from svdb.execution.streams import checksum_of
from svdb.options import TYPES
from svdb.records.schema import Description
from svdb.records.spans import spans_query
from svdb.reference.contigs import Contigs
from svdb.store import schema
from svdb.store.engine import Connection, Stream, cluster_frequencies, literal, run, statement
from svdb.store.schema import CALLSET_TABLES, OUTLINE_TABLES, RESULT_TABLES, TABLES

CATALOG_FILE = "catalog.duckdb"
DATA_FOLDER = "data"

_SMALL_TABLES = ("runs", "svdb.meta", "svdb.contigs", "svdb.files")
_INTERNAL = ("reading", "people", "digest")  # the fields of a call set that are in svdb.callsets
_PLAIN_VIEWS = (
    "counts",
    "rejected",
    "clusters",
    "cluster_populations",
    "accession_history",
    "svdb.blind_spots",
)
_META = (
    "reference",
    "reference_stamp",
    "next_variant_id",
    "next_accession",
    "clustered",
    "links_basis",
    "outline_basis",
    "appended_from",
    "job",
    "commit",
    "noted_since",
    "scopes",
    "tables_version",
)
_SPECIAL = re.compile(r"[^A-Za-z0-9_./ +=-]")
_SQL_TYPES: dict[object, str] = {
    pl.Int64: "bigint",
    pl.Float64: "double",
    pl.Boolean: "boolean",
    pl.String: "varchar",
    pl.List(pl.String): "varchar[]",
}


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

    def as_row(self) -> dict[str, Any]:
        """Its fields by name. `asdict` would copy each, which is slow for thousands of call sets."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def how(self) -> dict[str, Any]:
        """`reading`, parsed."""
        return dict(json.loads(self.reading or "{}"))

    @cached_property
    def overview(self) -> dict[str, Any]:
        """`named`: each study's carriers. `counted`: the studies with counts. `totals`: each population's largest."""
        return {"named": {}, "counted": [], "totals": {}} | dict(json.loads(self.people or "{}"))

    @property
    def evidence(self) -> str:
        """The best that it has to tell how common its variants are: genotypes, counts, names or none."""
        kinds = {"genotypes": self.samples, "counts": self.overview["counted"], "names": self.overview["named"]}
        return next((kind for kind, found in kinds.items() if found), "none")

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

    def samples(self, names: Iterable[str], scopes: Mapping[str, int] | None = None) -> pl.DataFrame:
        """The rows of the table samples for some call sets. With `scopes`, each has its call set's as `scope`."""
        rows: list[tuple[str, str, str, bool, bool]] = []
        for name in sorted(names):
            callset = self.callsets[name]
            rows += [(name, name, sample, True, False) for sample in callset.samples]
            for study, named in callset.overview["named"].items():
                counted, others = study in callset.overview["counted"], sorted(set(named) - set(callset.samples))
                rows += [(name, study, sample, False, counted) for sample in others]
        table = pl.DataFrame(rows, schema=schema.SAMPLES, orient="row")
        if scopes is None:
            return table
        return table.with_columns(scope=pl.Series([scopes[row[0]] for row in rows], dtype=pl.Int64))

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


@contextmanager
def _attached(connection: Connection, path: Path) -> Iterator[None]:
    """A catalog file as `stored`. A client in DuckDB's default mode locks it even to read, so then a copy stands in."""
    attach = "attach {} as stored (type duckdb, read_only)"
    with ExitStack() as stack:
        try:
            connection.execute(attach.format(literal(str(path))))
        except duckdb.Error:
            copy = shutil.copy(path, stack.enter_context(tempfile.TemporaryDirectory(prefix=TEMPORARY_PREFIX)))
            connection.execute(attach.format(literal(str(copy))))
        stack.callback(connection.execute, "detach database if exists stored")
        yield


def load(connection: Connection, folder: Path, spare: Path | None = None) -> Catalog:
    """Read the catalog of a database folder, or its spare. The files that it names are not looked at."""
    path = spare or folder / CATALOG_FILE
    try:
        with _attached(connection, path):
            (version,) = run(connection, "select max(format_version) from stored.svdb.meta").to_series()
            if version > schema.FORMAT_VERSION:
                problem = (
                    f"the database has format version {version}, and this svdb reads up to {schema.FORMAT_VERSION}"
                )
                raise InputError(folder, problem, "Upgrade svdb.")
            tables = {name: run(connection, f"from stored.{name}").to_dicts() for name in _SMALL_TABLES}
            joined = "join stored.svdb.callsets using (name) order by name" if version > 1 else ""
            tables["callsets"] = run(connection, f"from stored.main.callsets as public {joined}").to_dicts()
            tables["decisions"] = run(connection, "from stored.decisions").to_dicts() if version > 1 else []
    except duckdb.Error as error:
        raise DamageError(folder, path, f"cannot be read ({str(error).splitlines()[0]})") from error
    for older in range(version, schema.FORMAT_VERSION):  # in memory: the next writer saves the new version
        schema.UPGRADES[older](tables)

    (row,) = tables["svdb.meta"]
    meta = {name: row[name] for name in _META} | {"superseded": json.loads(row["superseded"])}
    meta["decisions"] = tables["decisions"]
    catalog = Catalog(**meta, runs=tables["runs"], callsets={row["name"]: CallSet(**row) for row in tables["callsets"]})
    for row in tables["svdb.contigs"]:
        catalog.contigs[row["name"]] = row["length"]
        if row.get("aliases"):
            catalog.aliases[row["name"]] = row["aliases"]
        if row["checksum"] is not None:
            catalog.contig_checksums[row["name"]] = row["checksum"]
    sharing = Counter(row["name"] for row in tables["svdb.files"])
    for row in tables["svdb.files"]:
        part = Part(
            folder / DATA_FOLDER / row["name"],
            row["rows"],
            dict(zip(row["contigs"], row["contig_rows"], strict=True)),
            row["filled"],
            _share(row, sharing[row["name"]]),
        )
        catalog.parts.setdefault((row["content"], row["callset"]), []).append(part)
        catalog.checksums[row["name"]] = row["checksum"]
    return catalog


def _share(row: dict[str, Any], parts: int) -> Share | None:
    if parts == 1:
        return None
    if row["first_id"] is None:
        return Share("callset", row["callset"], row["callset"], parts)
    return Share("variant_id", row["first_id"], row["last_id"], parts)


def _ids_of(share: Share | None) -> dict[str, object]:
    low, high = (share.low, share.high) if share and share.column == "variant_id" else (None, None)
    return {"first_id": low, "last_id": high}


def save(connection: Connection, catalog: Catalog, path: Path) -> None:
    """Write a new catalog file. Its views have relative paths, so the folder can be moved."""
    for file in catalog.files():
        if file.name not in catalog.checksums:
            catalog.checksums[file.name] = checksum_of(file)
    connection.execute(f"attach {literal(str(path))} as fresh (type duckdb, block_size 16384)")
    try:
        with connection.cursor() as cursor, _searchable(path.parent) as folder:
            cursor.execute("use fresh")
            cursor.execute("set file_search_path = ?", [str(folder)])
            install(cursor, catalog, relative_to=path.parent, for_users=True)
    finally:
        connection.execute("detach fresh")


@contextmanager
def _searchable(folder: Path) -> Iterator[Path]:
    """A name for a folder that can stand in a search path, which takes commas and wildcards for its own."""
    if not _SPECIAL.search(str(folder)):
        yield folder
        return
    plain = next(place for place in (tempfile.gettempdir(), "/tmp") if not _SPECIAL.search(place))
    with tempfile.TemporaryDirectory(prefix=TEMPORARY_PREFIX, dir=plain) as scratch:
        (link := Path(scratch, "database")).symlink_to(folder)
        yield link


def install(
    connection: Connection, catalog: Catalog, relative_to: Path | None = None, *, for_users: bool = False
) -> None:
    """Create the tables and views of a catalog whose parts are all on disk. Some are only `for_users`."""
    meta = {name: getattr(catalog, name) for name in _META} | {"superseded": json.dumps(catalog.superseded)}
    callsets = [callset.as_row() for _, callset in sorted(catalog.callsets.items())]
    contents: dict[str, list[dict[str, Any]]] = {
        "callsets": [{key: row[key] for key in row if key not in _INTERNAL} for row in callsets],
        "svdb.callsets": [{key: row[key] for key in ("name", *_INTERNAL)} for row in callsets],
        "samples": catalog.samples(catalog.callsets).to_dicts(),
        "runs": catalog.runs,
        "decisions": catalog.decisions,
        "svdb.meta": [{"format_version": schema.FORMAT_VERSION, **meta}],
        "svdb.contigs": [
            {
                "name": name,
                "length": length,
                "checksum": catalog.contig_checksums.get(name),
                "aliases": catalog.aliases.get(name, []),
            }
            for name, length in catalog.contigs.items()
        ],
        "svdb.files": [
            {
                "name": part.data.name,
                "content": table,
                "callset": callset,
                "rows": part.rows,
                "contigs": list(part.contigs),
                "contig_rows": list(part.contigs.values()),
                "filled": list(part.filled),
                "checksum": catalog.checksums.get(part.data.name, ""),
                **_ids_of(part.share),
            }
            for (table, callset), parts in catalog.parts.items()
            for part in parts
            if isinstance(part.data, Path)
        ],
    }
    connection.begin()
    connection.execute(statement("store/catalog"))
    for table, rows in contents.items():
        if rows:
            frame = pl.DataFrame(rows, infer_schema_length=None)
            typed = frame.cast({pl.Null: pl.String, pl.List(pl.Null): pl.List(pl.String)})
            connection.register("new_rows", Stream(typed))
            connection.execute(f"insert into {table} by name from new_rows")
            connection.unregister("new_rows")
    for view in _PLAIN_VIEWS:
        table = view.removeprefix("svdb.")
        connection.execute(f"create view {view} as from {_rows_of(table, catalog.table(table), relative_to)}")
    panel = _rows_of("panel", catalog.table("panel"), relative_to)
    connection.execute(statement("views/panel").format(rows=panel))
    stored = {
        table: _rows_of(table, catalog.table(table), relative_to) for table in ("variants", "carriers", "noncarriers")
    }
    connection.execute(statement("views/variants").format(rows=stored.pop("variants")))
    connection.execute(statement("views/calls").format(**stored))
    _install_members_and_pairs(connection, catalog, relative_to)
    history = _rows_of("member_history", catalog.table("member_history"), relative_to)
    connection.execute(statement("views/member_history").format(rows=history))
    if for_users:
        connection.execute(_macros(catalog))
        connection.execute(f"create view review as\n{statement('curation/review').format(places=spans_query())}")
        connection.execute(
            statement("views/frequencies").format(frequencies=cluster_frequencies("panel", pooled=False))
        )
    connection.commit()


def _install_members_and_pairs(connection: Connection, catalog: Catalog, relative_to: Path | None) -> None:
    """Their IDs count along the genome. The stored ones do so too, until an update appends rows."""
    stored = {
        table: _rows_of(table, catalog.table(table) if catalog.clustered else [], relative_to)
        for table in ("members", "links", "alleles", "outlines")
    }
    if catalog.appended_from is None:
        connection.execute(f"create view members as from {stored['members']}")
        alleles = f"(select allele_id as stored_id, * from {stored['alleles']})"
    else:
        alleles = f"(\n{statement('views/renumbered_alleles').format(**stored, types=list(TYPES))})"
        connection.execute(statement("views/renumbered_members").format(**stored, renumbered=alleles))
    connection.execute(statement("views/pairs").format(links=stored["links"], alleles=alleles))


def may_need_extras(query: str) -> bool:
    """Whether a query names what is only `for_users`, or may list or look up names. Those take long to create."""
    macros = re.findall(r"(?m)^create macro (?:svdb\.)?(\w+)", statement("store/macros"))
    lookups = "show|describe|pragma|query|information_schema|duckdb_|pg_|sqlite_|json_serialize"
    return bool(re.search("|".join([*macros, "review", "frequencies", lookups]), query, re.IGNORECASE))


def _macros(catalog: Catalog) -> str:
    macros = statement("store/macros").replace("{places}", spans_query())
    return macros.replace("{names}", literal(_spellings(catalog)))


def _spellings(catalog: Catalog) -> str:
    contigs = catalog.known_contigs()
    lines = {f"={name}": name for name in contigs.names} | contigs.plain_spellings()
    return "".join(f"\n{spelling}\t{name}" for spelling, name in lines.items())


def _rows_of(table: str, parts: list[Part], relative_to: Path | None) -> str:
    files = [path.relative_to(relative_to) if relative_to else path for path in by_file(parts)]
    if files:
        return (
            f"read_parquet([{', '.join(literal(glob.escape(str(file))) for file in files)}], hive_partitioning = false)"
        )
    columns = ", ".join(f'null::{_SQL_TYPES[kind]} as "{name}"' for name, kind in TABLES[table].items())
    return f"(select {columns} limit 0)"
