"""info: what a database holds."""

from pathlib import Path

from svdb.ingest.callsets import summarize
from svdb.results import Info
from svdb.store import engine
from svdb.store.schema import FORMAT_VERSION
from svdb.store.workspace import Workspace


def info(space: Workspace, path: Path | None) -> Info:
    """Describe the database."""
    catalog = space.catalog
    total = summarize(catalog, catalog.callsets)
    with engine.errors("the database cannot be read"):
        types = engine.run(space.tables(), engine.statement("count_types"))
    return Info(
        path=None if path is None else str(path),
        format_version=FORMAT_VERSION,
        reference=catalog.reference,
        callsets=total.callsets,
        records=total.records,
        skipped=total.skipped,
        rejected=total.rejected,
        types=dict(types.iter_rows()),
        clustered=tuple(catalog.clustered),
        pairs=sum(part.rows for part in catalog.table("links") if catalog.clustered),
        clusters=sum(part.rows for part in catalog.table("clusters")),
    )
