"""What a database of an earlier format lacks, worked out from its stored tables. No source is needed."""

import polars as pl

from svdb.curation.anchors import Anchoring
from svdb.curation.ledger_upgrade import direct_the_ledger, rename_insertions
from svdb.formats.sheets.decisions import stored_lines
from svdb.ingest.upgrade import add_to_overviews, upgrade_callsets
from svdb.matching.pairs import PairFinder
from svdb.matching.scopes import Scopes
from svdb.matching.selection import Selector
from svdb.options import Selection
from svdb.store.schema import FORMAT_VERSION
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering
from svdb.update.stored_clusters import StoredClusters


def upgrade(space: Workspace, *, to_write: bool) -> None:
    """A reader does for itself what it needs, and the first writer does all of it for good."""
    catalog = space.catalog
    upgrade_callsets(space)
    if not catalog.is_outdated:
        return
    add_to_overviews(space)
    if (run := catalog.last_clustering()) is not None:
        _add_blind_spots(space, LoggedClustering.of(run))
    if not to_write:
        return
    direct_the_ledger(space)
    rename_insertions(space)
    if run is not None and catalog.decisions:
        _anchor_decisions(space, LoggedClustering.of(run))
    catalog.tables_version = FORMAT_VERSION


def _add_blind_spots(space: Workspace, run: LoggedClustering) -> None:
    catalog = space.catalog
    scopes = Scopes(space, catalog.clustered, run.selection(space))
    spool = space.spool("blind_spots")
    if scopes.differ:
        everything = Selector(space, catalog.clustered, Selection())
        for clusters, found in StoredClusters.of(space).restored(everything, "Upgrading"):
            blind = scopes.blind_to_clusters(found.records, found.of_record, found.representative)
            spool.add(blind.select("scope", cluster_id=pl.lit(clusters["cluster_id"]).gather(pl.col("target"))))
        catalog.parts["blind_spots", None] = spool.parts
    catalog.scopes = list(scopes.of_callset.values())


def _anchor_decisions(space: Workspace, run: LoggedClustering) -> None:
    """Their IDs still name what they did in that run, as the clusters go when a call set is replaced."""
    catalog = space.catalog
    finder = PairFinder(space.connection, None, list(catalog.contigs), run.matching, run.k)
    Anchoring(space, finder, stored_lines(catalog.decisions)).remember(is_whole_file=False)
