"""The report's way to its statements in sql/."""

import polars as pl

from svdb.store import engine


class Queries:
    """Runs a statement by its name, on a connection that also has the report's own views and frequencies."""

    def __init__(self, connection: engine.Connection) -> None:
        self._connection = connection
        frequencies = engine.frequencies(engine.CountedTables(panel="(from panel limit 0)"), pooled=False)
        connection.execute(engine.statement("report/variants"))
        connection.execute(engine.statement("report/frequencies").format(frequencies=frequencies))

    def __call__(self, name: str, **parameters: object) -> pl.DataFrame:
        return engine.run(self._connection, engine.statement(name), parameters or None)
