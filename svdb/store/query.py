"""Users' own SQL, which may read and never write."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import duckdb
import polars as pl

from svdb.errors import SvdbError
from svdb.store.engine import Connection, Parameters

if TYPE_CHECKING:
    import pyarrow as pa

_BATCH_ROWS = 100_000


def require_query(connection: Connection, text: str) -> None:
    """Refuse anything but one query. A read-only connection is not enough: it lets COPY overwrite files."""
    explained = re.sub(r"^\s*explain(\s+analy[sz]e)?\b", "", text, flags=re.IGNORECASE)
    kinds = [part.type.name for part in connection.extract_statements(explained)]
    if kinds == ["MULTI"]:  # anything with PIVOT in it: it is a query if it can stand as a subquery
        with suppress(duckdb.ParserException):
            connection.extract_statements(f"from (\n{explained.strip().rstrip(';')}\n)")
            return
    if kinds != ["SELECT"]:
        raise SvdbError("SQL is read-only here: give one query, such as SELECT. To save its result, use -o.")


class Query:
    """A checked query, whose result can be had in several forms."""

    def __init__(self, connection: Connection, text: str, parameters: Parameters = None) -> None:
        require_query(connection, text)
        # A comment after the final semicolon would break the query as a subquery.
        last = max(at for at, kind in duckdb.tokenize(text) if kind.name != "comment")
        if text.encode()[last:].startswith(b";"):
            text = text.encode()[:last].decode()
        self._relation = connection.sql(text, params=parameters)
        self.names: list[str] = self._relation.columns
        self.numeric = [
            bool(re.match(r"(u?(tiny|small|big|huge)?int|float|double|decimal)(?!erval)", kind.id))
            for kind in self._relation.types
        ]

    def arrow(self) -> "pa.Table":
        """The whole result."""
        return self._relation.to_arrow_table()

    def frame(self) -> pl.DataFrame:
        """The whole result."""
        frame: pl.DataFrame = self._relation.pl()
        return frame

    def batches(self) -> "pa.RecordBatchReader":
        """The result, a little at a time."""
        return self._relation.to_arrow_reader(_BATCH_ROWS)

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
        try:
            for batch in self._relation.project(columns).to_arrow_reader(_BATCH_ROWS):
                yield pl.DataFrame(batch)
        except OSError as error:  # how Arrow passes on an error that comes midway
            raise duckdb.Error(str(error)) from error
