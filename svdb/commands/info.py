"""info: what a database holds."""

from collections import Counter
from pathlib import Path

from svdb.execution.spool import by_file, read_parts
from svdb.ingest.callsets import summarize
from svdb.results import Info
from svdb.store.live_rows import count_links
from svdb.store.schema import FORMAT_VERSION
from svdb.store.workspace import Workspace


def info(space: Workspace, path: Path | None) -> Info:
    """Describe the database."""
    catalog = space.catalog
    total = summarize(catalog, catalog.callsets)
    return Info(
        path=None if path is None else str(path),
        format_version=FORMAT_VERSION,
        reference=catalog.reference,
        callsets=total.callsets,
        records=total.records,
        skipped=total.skipped,
        rejected=total.rejected,
        people=total.people,
        types=_count_types(space),
        clustered=tuple(catalog.clustered),
        pairs=count_links(space),
        clusters=sum(part.rows for part in catalog.table("clusters")),
    )


def _count_types(space: Workspace) -> dict[str, int]:
    """The commonest first. One file is read at a time, and no view is made, which would cost for each call set."""
    counts: Counter[str] = Counter()
    parts = space.catalog.table("variants")
    in_memory = [part for part in parts if not isinstance(part.data, Path)]
    with space.naming_damage():
        for some in filter(None, [in_memory, *by_file(parts).values()]):
            types = read_parts(some, ["svtype"])["svtype"]
            counts.update(dict(types.value_counts().iter_rows()))
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))
