"""Users' own SQL, which may read and never write."""

import glob
import re
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import Self, TypeVar

import duckdb
import polars as pl
import pyarrow as pa

from svdb.errors import SvdbError
from svdb.execution.runtime import Runtime
from svdb.store.confinement import confine_thread
from svdb.store.engine import Connection, Parameters, connect

T = TypeVar("T")

_BATCH_ROWS = 100_000
_WRITING_CTE = re.compile(r"\b(as|materialized)( \()+ (copy|insert|update|delete|merge)\b")
_WRITING_FUNCTION = re.compile(
    r"\b(json_execute_serialized_sql|enable_(logging|profiling)|\w+_external_resource\w*) \("
)
_HIDDEN_STATEMENT = re.compile(r"\bquery \(")


class ReadOnlyConnection:
    """A connection whose settings are locked, and whose threads can write only in the folder `spill`.

    Use it as a context manager. Only DuckDB may run on its thread: the pool of any library that was started
    there would be confined too. With `readable`, it can read no other file.
    """

    def __init__(self, runtime: Runtime, spill: Path, readable: Collection[Path] | None = None) -> None:
        with ExitStack() as on_failure:
            self._thread = on_failure.enter_context(ThreadPoolExecutor(1, "svdb-sql"))
            self.confined = self._thread.submit(confine_thread, spill).result()
            self.connection = on_failure.enter_context(self._thread.submit(connect, runtime, spill).result())
            if readable is not None:
                paths = {spelling for path in readable for spelling in (str(path), glob.escape(str(path)))}
                self.connection.execute("set allowed_paths = ?::varchar[]", [sorted(paths)])
                self.connection.execute("set max_temp_directory_size = '4GB'; set enable_external_access = false")
            self.connection.execute("set enable_progress_bar = false; set lock_configuration = true")
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.connection.interrupt()  # after a KeyboardInterrupt, its query is still running
        self._thread.shutdown()
        self.connection.close()

    def run(self, step: Callable[[], T]) -> T:
        """Take one step of a query."""
        return self._thread.submit(step).result()

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Stop whatever runs on the connection after some time, and fail."""
        is_over, is_late = threading.Event(), threading.Event()

        def watch() -> None:
            wait = seconds
            while not is_over.wait(wait):  # an interruption between two steps is lost, so it is repeated
                is_late.set()
                self.connection.interrupt()
                wait = 0.05

        (watcher := threading.Thread(target=watch, name="svdb-sql-limit")).start()
        try:
            yield
        except duckdb.Error:
            if not is_late.is_set():
                raise
            raise SvdbError(f"The query was stopped after {seconds:g} seconds. svdb sql has no such limit.") from None
        finally:
            is_over.set()
            watcher.join()


def _is_one_query(connection: Connection, text: str) -> bool:
    explained = re.sub(r"^\s*explain(\s+analy[sz]e)?\b", "", text, flags=re.IGNORECASE)
    kinds = [part.type.name for part in connection.extract_statements(explained)]
    if kinds == ["MULTI"]:  # anything with PIVOT in it: it is a query if it can stand as a subquery
        with suppress(duckdb.ParserException):
            connection.extract_statements(f"from (\n{explained.strip().rstrip(';')}\n)")
            return True
    return kinds == ["SELECT"]


def _words(text: str) -> str:
    """The names, keywords and brackets of a statement, in lower case with a space between, without its strings."""
    data, words = text.encode(), list[str]()
    for (at, kind), (end, _) in pairwise([*duckdb.tokenize(text), (len(data), None)]):
        if kind is not None and kind.name != "comment":
            token = re.sub(r"(?s)(--|/\*).*", "", data[at:end].decode(errors="replace").lower())
            words += ["?"] if kind.name == "string_const" else re.findall(r"\w+|[^\s\"]", token)
    return " ".join(words)


def _require_query(reader: ReadOnlyConnection, text: str) -> None:
    """Refuse anything but one query. DuckDB takes a statement for a query even if its WITH clause writes."""
    words = _words(text)
    if (
        _WRITING_CTE.search(words)
        or _WRITING_FUNCTION.search(words)
        or not reader.run(lambda: _is_one_query(reader.connection, text))
    ):
        raise SvdbError("SQL is read-only here: give one query, such as SELECT. To save its result, use -o.")
    if not reader.confined and _HIDDEN_STATEMENT.search(words):
        raise SvdbError("SQL is read-only here, and this system cannot hold query() to that. Write its SQL out.")


class Query:
    """A checked query, whose result can be had in several forms."""

    def __init__(self, reader: ReadOnlyConnection, text: str, parameters: Parameters = None) -> None:
        _require_query(reader, text)
        # A comment after the final semicolon would break the query as a subquery.
        last = max(at for at, kind in duckdb.tokenize(text) if kind.name != "comment")
        if text.encode()[last:].startswith(b";"):
            text = text.encode()[:last].decode()
        self._run = reader.run
        self._relation = self._run(lambda: reader.connection.sql(text, params=parameters))
        self.names: list[str] = self._relation.columns
        self.numeric = [
            bool(re.match(r"(u?(tiny|small|big|huge)?int|float|double|decimal)(?!erval)", kind.id))
            for kind in self._relation.types
        ]

    def limit(self, rows: int) -> None:
        """From now on, the result has at most so many rows."""
        self._relation = self._run(lambda: self._relation.limit(rows))

    def arrow(self) -> pa.Table:
        """The whole result."""
        return self._run(self._relation.to_arrow_table)

    def frame(self) -> pl.DataFrame:
        """The whole result. Names that repeat are numbered, as a subquery does it."""
        return pl.DataFrame(self._run(lambda: self._relation.project("*").to_arrow_table()))

    def batches(self, columns: str | None = None) -> pa.RecordBatchReader:
        """The result, or some expressions over it, a little at a time."""
        relation = self._relation if columns is None else self._run(lambda: self._relation.project(columns))
        reader = self._run(lambda: relation.to_arrow_reader(_BATCH_ROWS))
        return pa.RecordBatchReader.from_batches(reader.schema, self._each_batch(reader))

    def _each_batch(self, reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
        try:
            while (batch := self._run(lambda: next(reader, None))) is not None:
                yield batch
        except OSError as error:  # how Arrow passes on an error that comes midway
            raise duckdb.Error(str(error)) from error

    def as_text(self) -> Iterator[pl.DataFrame]:
        """The result with every value as text."""
        return self._converted(["{}::varchar"] * len(self.names))

    def as_json(self) -> Iterator[pl.DataFrame]:
        """The result with every value as JSON, which has no word for NaN or infinity."""
        real = "to_json(case when isfinite({0}) then {0} end)::varchar"
        return self._converted(
            [real if kind.id in ("float", "double") else "to_json({})::varchar" for kind in self._relation.types]
        )

    def _converted(self, templates: list[str]) -> Iterator[pl.DataFrame]:
        columns = ", ".join(f"{template.format(f'#{i}')} as c{i}" for i, template in enumerate(templates, 1))
        return map(pl.DataFrame, self.batches(columns))
