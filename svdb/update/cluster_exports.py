"""Writing the stored clusters: as their representatives, with everyone's genotypes, or as a public release."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import polars as pl

from svdb.export.cluster_records import ClusterRecords
from svdb.export.respelling import Respelling
from svdb.export.site_counts import SiteCounts
from svdb.export.sites import as_sites, write_sites
from svdb.formats.writers.extras import ACCESSION, Extra
from svdb.formats.writers.targets import Target
from svdb.matching.selection import Selector
from svdb.options import ExportOptions, Selection
from svdb.results import Exported
from svdb.store import engine
from svdb.store.workspace import Workspace
from svdb.update.outputs import Outputs
from svdb.update.run import cluster_records
from svdb.update.stored_clusters import StoredClusters

_QC = {
    "hwe_p": Extra(pl.Float64, "1", "Exact test of Hardy-Weinberg equilibrium, among people without a parent here"),
    "mendel_errors": Extra(pl.Int64, "1", "Trios whose genotypes cannot be inherited, of those that carry it"),
}


class ClusterExports:
    """The exports of the clusters whose representatives are selected."""

    def __init__(self, space: Workspace, selection: Selection) -> None:
        self._space, self._stored = space, StoredClusters.of(space)
        self._selector = Selector(space, space.catalog.clustered, selection)
        self.site_counts = cache(partial(SiteCounts, space))

    def write(self, target: Target, form: str, options: ExportOptions, *, merged: bool = True) -> Exported:
        """Unless they are to be `merged`, a merge's clusters are written as dedup would write them."""
        space, respelling = self._space, Respelling(self._space, options, form)
        heights: list[int] = []

        def respelled(batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
            for records in map(respelling, batches):
                heights.append(records.height)
                yield records

        if options.sites_only:
            extras = {**ACCESSION, **self.site_counts(options.min_carriers).keys, **respelling.extras}
            write_sites(space, respelled(self.sites(options.min_carriers)), target, form, extras)
        else:
            writer = self._writer(Outputs(records=[(target, form)]), merged=merged)
            batches = self._stored.records(self._selector, writer)
            more = {**respelling.extras, **(_QC if options.qc else {})}
            writer.write(space, respelled(self._with_qc(batches) if options.qc else batches), [(target, form)], more)
        respelling.warn(target.path)
        return Exported(sum(heights), dict(respelling.left_out))

    def sites(self, min_carriers: int | None) -> Iterator[pl.DataFrame]:
        """The records of a public release, with their counts. It has the clusters that their run wrote."""
        counts, merger = self.site_counts(min_carriers).table, self._writer(Outputs(), merged=True).merger
        plain = replace(self._writer(Outputs(), merged=False), both_mates=False)
        for clusters, found in self._stored.restored(self._selector, "Exporting"):
            written = (
                clusters["cluster_id"] if merger is None else clusters.filter(merger.are_written(found))["cluster_id"]
            )
            for records in self._stored.records_of(clusters, found, plain):
                sites = as_sites(records.filter(pl.col("cluster_id").is_in(written.implode())))
                yield sites.join(counts, on="cluster_id", how="left", maintain_order="left")

    def _writer(self, outputs: Outputs, *, merged: bool) -> ClusterRecords:
        options = self._stored.options if merged else replace(self._stored.options, merge=None)
        has_decisions = bool(self._space.catalog.decisions)
        return cluster_records(
            self._space, self._stored.scopes, options, outputs, accessions=True, decisions=has_decisions
        )

    def _with_qc(self, batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        with engine.errors("the database cannot be read"):
            tests = engine.run(self._space.tables(), engine.counting("qc/clusters", engine.OWN_PEOPLE))
        tests = tests.select("cluster_id", pl.col("hwe_p").round_sig_figs(6), "mendel_errors")
        for records in batches:
            yield records.join(tests, on="cluster_id", how="left", maintain_order="left")
