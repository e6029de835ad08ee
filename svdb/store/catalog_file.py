"""Reading and writing catalog.duckdb, and making its tables and views on any connection."""

import glob
import json
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from svdb.errors import InputError
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.execution.spool import Part, Share, by_file
from svdb.execution.streams import checksum_of
from svdb.options import TYPES
from svdb.records.karyotypes import PloidyRule
from svdb.records.people import COLUMNS, Person
from svdb.records.spans import spans_query
from svdb.store import schema
from svdb.store.catalog import CATALOG_FILE, DATA_FOLDER, CallSet, Catalog, DamageError
from svdb.store.engine import (
    OWN_PEOPLE,
    Connection,
    CountedTables,
    Stream,
    counting,
    frequencies,
    literal,
    run,
    statement,
)
from svdb.store.erased import Erased
from svdb.store.roster import Roster
from svdb.store.schema import TABLES

_SMALL_TABLES = ("runs", "svdb.meta", "svdb.contigs", "svdb.files")
_INTERNAL = ("reading", "people", "digest", "covers")  # the fields of a call set that are in svdb.callsets
_PLAIN_VIEWS = (
    "rejected",
    "clusters",
    "cluster_populations",
    "cluster_genes",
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
    pl.List(pl.Int64): "bigint[]",
}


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
            tables["people"] = run(connection, "from stored.people").to_dicts() if version > 2 else []
    except duckdb.Error as error:
        raise DamageError(folder, path, f"cannot be read ({str(error).splitlines()[0]})") from error
    for older in range(version, schema.FORMAT_VERSION):  # in memory: the next writer saves the new version
        schema.UPGRADES[older](tables)

    (row,) = tables["svdb.meta"]
    meta = {name: row[name] for name in _META} | {"superseded": json.loads(row["superseded"])}
    meta["decisions"] = tables["decisions"]
    meta["people"] = {person["sample"]: _person(person) for person in tables["people"]}
    meta["ploidy_rules"] = [PloidyRule(*rule) for rule in json.loads(row["ploidy_rules"])]
    meta |= {"erased": Erased.from_json(row["erased"]), "departed": json.loads(row["departed"])}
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


def _person(row: dict[str, Any]) -> Person:
    others = {name: value for name, value in row.items() if name not in COLUMNS and value is not None}
    return Person(**{name: row[name] for name in COLUMNS}, others=others)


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
    meta["ploidy_rules"] = json.dumps(catalog.ploidy_rules)
    meta |= {"erased": catalog.erased.as_json(), "departed": json.dumps(catalog.departed)}
    roster = Roster(catalog)
    callsets = [callset.as_row() for _, callset in sorted(catalog.callsets.items())]
    contents: dict[str, list[dict[str, Any]]] = {
        "callsets": [{key: row[key] for key in row if key not in _INTERNAL} for row in callsets],
        "svdb.callsets": [{key: row[key] for key in ("name", *_INTERNAL)} for row in callsets],
        "samples": catalog.samples(catalog.callsets).to_dicts(),
        "people": [dict(zip(COLUMNS, row, strict=False), **row.others) for row in catalog.people.values()],
        "svdb.persons": roster.persons().to_dicts(),
        "svdb.ploidies": roster.ploidies().to_dicts(),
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
    further = dict.fromkeys(name for row in catalog.people.values() for name in row.others)
    connection.execute(statement("store/catalog").format(further="".join(f', "{it}" varchar' for it in further)))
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
    counts = _rows_of("counts", catalog.table("counts"), relative_to, by_name=True)
    connection.execute(f"create view counts as from {_rows_of('counts', [], None)} union all by name from {counts}")
    transcripts = _rows_of("transcripts", catalog.table("transcripts"), relative_to)
    connection.execute(statement("views/genes").format(rows=transcripts))
    panel = _rows_of("panel", catalog.table("panel"), relative_to)
    if not catalog.table("panel"):
        panel = "(select sample, population from people where population is not null)"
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
        connection.execute(f"create view cluster_qc as\n{counting('qc/clusters', OWN_PEOPLE)}")
        connection.execute(f"create view redundancy as\n{redundancy()}")
        connection.execute(_macros(catalog))
        connection.execute(f"create view review as\n{statement('curation/review').format(places=spans_query())}")
        connection.execute(
            statement("views/frequencies").format(frequencies=frequencies(CountedTables(), pooled=False))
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


def redundancy(studies: str = "true") -> str:
    """The query of the table redundancy, for the studies that meet a condition."""
    return statement("curation/redundancy").format(places=spans_query(), studies=studies)


def may_need_extras(query: str) -> bool:
    """Whether a query names what is only `for_users`, or may list or look up names. Those take long to create."""
    macros = re.findall(r"(?m)^create macro (?:svdb\.)?(\w+)", statement("store/macros"))
    lookups = "show|describe|pragma|query|information_schema|duckdb_|pg_|sqlite_|json_serialize"
    return bool(
        re.search(
            "|".join([*macros, "review", "frequencies", "cluster_qc", "redundancy", lookups]), query, re.IGNORECASE
        )
    )


def _macros(catalog: Catalog) -> str:
    macros = statement("store/macros").replace("{places}", spans_query())
    return macros.replace("{names}", literal(_spellings(catalog)))


def _spellings(catalog: Catalog) -> str:
    contigs = catalog.known_contigs()
    lines = {f"={name}": name for name in contigs.names} | contigs.plain_spellings()
    return "".join(f"\n{spelling}\t{name}" for spelling, name in lines.items())


def _rows_of(table: str, parts: list[Part], relative_to: Path | None, *, by_name: bool = False) -> str:
    """`by_name` is for a table whose files of earlier formats have fewer columns."""
    files = [path.relative_to(relative_to) if relative_to else path for path in by_file(parts)]
    if files:
        names = ", ".join(literal(glob.escape(str(file))) for file in files)
        return f"read_parquet([{names}], hive_partitioning = false{', union_by_name = true' if by_name else ''})"
    columns = ", ".join(f'null::{_SQL_TYPES[kind]} as "{name}"' for name, kind in TABLES[table].items())
    return f"(select {columns} limit 0)"
