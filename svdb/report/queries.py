"""The report's way to its statements in sql/."""

import polars as pl

from svdb.store import engine
from svdb.store.catalog_file import redundancy


class Queries:
    """Runs a statement by its name, on a connection that also has the report's own views and frequencies."""

    def __init__(self, connection: engine.Connection) -> None:
        self.connection = connection
        frequencies = engine.frequencies(engine.CountedTables(panel="(from panel limit 0)"), pooled=False)
        connection.execute(engine.statement("report/variants"))
        connection.execute(engine.statement("report/frequencies").format(frequencies=frequencies))

    def __call__(self, name: str, **parameters: object) -> pl.DataFrame:
        return engine.run(self.connection, engine.statement(name), parameters or None)

    def redundancy(self, most: int) -> tuple[pl.DataFrame, int]:
        """The table redundancy for the largest studies, and the number of all."""
        studies = self("report/study_sizes")["study"]
        query = redundancy("study in (select unnest($largest::varchar[]))")
        return engine.run(self.connection, query, {"largest": studies.head(most).to_list()}), len(studies)
