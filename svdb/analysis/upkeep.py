"""Looking after a database: what it holds, removing call sets, and saving the result of a query."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from svdb.analysis.ingest import summarize
from svdb.analysis.inputs import require_stored
from svdb.formats import results
from svdb.formats.writing import Target, open_sink
from svdb.results import Info
from svdb.store import engine
from svdb.store.schema import FORMAT_VERSION
from svdb.store.workspace import Workspace

if TYPE_CHECKING:
    from svdb.store.query import Query

log = logging.getLogger("svdb")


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


def remove(space: Workspace, names: Sequence[str]) -> int:
    """Remove call sets, and return how many records went with them."""
    catalog = space.catalog
    require_stored(catalog, names)
    records = summarize(catalog, names).records
    if covered := [name for name in names if name in catalog.clustered]:
        log.warning("The stored clusters covered %s, and are cleared. Run svdb dedup again.", covered[0])
    for name in names:
        catalog.drop(name)
    space.log("remove", {"callsets": names}, {"records": records})
    return records


def write_query(query: "Query", target: Target, form: str) -> None:
    """Write the result of a query."""
    if form == "parquet":
        import pyarrow.parquet as pq

        batches = query.batches()
        with (
            target.stage(target.path).open("wb") as file,
            pq.ParquetWriter(file, batches.schema, compression="zstd") as writer,
        ):
            for batch in batches:
                writer.write_batch(batch)
        return
    with open_sink(target) as out:
        if form == "json":
            results.write_json(out, query.names, query.as_json())
        elif form == "table":
            results.write_table(out, query.names, query.numeric, query.as_text())
        else:
            results.write_delimited(out, query.names, query.numeric, query.as_text(), "," if form == "csv" else "\t")
