"""review: the clusters that most need a person's look."""

import polars as pl

from svdb.records.spans import spans_query
from svdb.store import engine
from svdb.store.workspace import Workspace
from svdb.update.logged import require_clusters


def review(space: Workspace) -> pl.DataFrame:
    """The table review."""
    require_clusters(space.catalog)
    with engine.errors("the database cannot be read"):
        return engine.run(space.tables(), engine.statement("curation/review").format(places=spans_query()))
