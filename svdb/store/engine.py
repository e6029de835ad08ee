"""Connections to DuckDB, and the statements of sql/."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import polars as pl

from svdb.errors import SvdbError
from svdb.execution.runtime import Runtime

Connection = duckdb.DuckDBPyConnection
Parameters = Mapping[str, Any] | Sequence[Any] | None


@cache
def statement(name: str) -> str:
    """The text of sql/NAME.sql, without its lines of comment, which may name its {placeholders}."""
    return re.sub("(?m)^ *--.*\n", "", files("svdb.sql").joinpath(f"{name}.sql").read_text())


class CountedTables(NamedTuple):
    """The tables or subqueries that evidence/frequencies.sql reads. The defaults are those of the stored clusters."""

    matched: str = "evidence/cluster_records"
    callsets: str = "evidence/clustered_callsets"
    places: str = "(select cluster_id as target, chrom, start from clusters)"
    blind: str = "(select cluster_id as target, scope from svdb.blind_spots)"
    samples: str = "samples"
    persons: str = "svdb.persons"
    ploidies: str = "svdb.ploidies"
    panel: str = "panel"


OWN_PEOPLE = CountedTables(matched="evidence/own_records", samples="(from samples where not counted)")
"""The database's own people, without the studies that state their counts."""


def counting(name: str, tables: CountedTables, *, pooled: bool = True, breakdown: str = "null::integer") -> str:
    """A statement that starts with the steps of evidence/genotypes.sql. A table may be named as another statement."""
    texts = {key: f"(\n{statement(it)})" if it.startswith("evidence/") else it for key, it in tables._asdict().items()}
    texts |= {"pooled": str(pooled).lower(), "breakdown": breakdown}
    steps = {"steps": "evidence/genotypes", "trios": "qc/trios"}
    return _without_heading(name).format(
        **texts, **{key: _without_heading(it).format(**texts) for key, it in steps.items()}
    )


def _without_heading(name: str) -> str:
    """The comment at the top names the placeholders, which must not be filled there."""
    return re.sub(r"\A(--.*\n)+", "", statement(name))


def frequencies(tables: CountedTables, *, pooled: bool) -> str:
    """evidence/frequencies.sql over some tables."""
    return counting("evidence/frequencies", tables, pooled=pooled)


def literal(text: str) -> str:
    """A quoted string, for the places where DuckDB takes no bound parameter: ATTACH, and views."""
    return "'" + text.replace("'", "''") + "'"


def connect(runtime: Runtime, spill: Path | None = None) -> Connection:
    """An in-memory database that never fetches an extension."""
    config: dict[str, Any] = {
        "threads": runtime.threads,
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "storage_compatibility_version": "v1.4.0",
        "temp_directory": str(spill or ""),
    }
    if runtime.memory is not None:
        config["memory_limit"] = f"{runtime.memory}B"
    return duckdb.connect(config=config)


@cache
def worker_connection() -> Connection:
    """The connection of a process that runs tasks for Dask. Its tasks are its threads."""
    return connect(Runtime(threads=1))


class Stream:
    """A table's Arrow stream and nothing else, which spares the import of pyarrow."""

    def __init__(self, frame: pl.DataFrame | duckdb.DuckDBPyRelation) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


@contextmanager
def errors(what: str) -> Iterator[None]:
    """Turn DuckDB's errors into svdb's."""
    try:
        yield
    except duckdb.Error as error:
        raise SvdbError(f"{what}: {error}") from error


def run(connection: Connection, query: str, parameters: Parameters = None, **tables: pl.DataFrame) -> pl.DataFrame:
    """Run a query on a cursor of its own, with frames as further tables. Safe to call from any thread."""
    with connection.cursor() as cursor:
        for name, frame in tables.items():
            cursor.register(name, Stream(frame))
        return pl.DataFrame(Stream(cursor.sql(query, params=parameters)))
