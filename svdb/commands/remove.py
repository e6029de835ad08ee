"""remove: take call sets out of a database."""

import logging
from collections.abc import Sequence

from svdb.ingest.callsets import summarize
from svdb.ingest.naming import stored_callsets
from svdb.messages import counted, listed
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def remove(space: Workspace, names: Sequence[str]) -> int:
    """Remove call sets, and return how many records went with them."""
    catalog = space.catalog
    given, names = names, stored_callsets(catalog, names)
    if names != list(given):
        log.info("Removing %s: %s.", counted(len(names), "call set"), listed(names))
    records = summarize(catalog, names).records
    if covered := [name for name in names if name in catalog.clustered]:
        log.warning("The stored clusters covered %s, and are cleared. Run svdb dedup again.", covered[0])
    for name in names:
        catalog.drop(name)
    space.log("remove", {"callsets": names}, {"records": records})
    return records
