"""One clustering from end to end: its partitions in order, numbered, written and stored."""

import logging
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from typing import Any

import polars as pl

from svdb.clustering.chance import chance_summary
from svdb.clustering.clusters import Clusterer
from svdb.clustering.link_reuse import LinkKind, LinkReuse
from svdb.clustering.sparse import Forecast
from svdb.clustering.tables import with_unwritten_carriers
from svdb.curation.changes import accession_counts
from svdb.curation.decisions import Decisions, without_the_erased
from svdb.curation.registry import Registry, accession_names
from svdb.errors import UsageError
from svdb.evidence.samples import warn_of_missing_reference_calls, warn_of_placeholders
from svdb.execution.partitions import Partition
from svdb.execution.spool import Spool
from svdb.export.cluster_records import ClusterRecords
from svdb.export.merged_records import Merger
from svdb.formats.sheets.decisions import Line
from svdb.genes.stored import store_cluster_genes, store_genes
from svdb.ingest.callsets import summarize
from svdb.ingest.inputs import Inputs
from svdb.ingest.naming import preferred_callsets
from svdb.messages import counted, listed
from svdb.options import ClusterOptions, Selection
from svdb.results import DedupResult, MergeResult
from svdb.store.live_rows import Members, StoredAlleles
from svdb.store.regions import keep_regions
from svdb.store.schema import OUTLINE_TABLES
from svdb.store.workspace import Workspace
from svdb.update.append import Update, outline_basis, plan_update
from svdb.update.numbering import NextIds
from svdb.update.outputs import ListWriter, Outputs
from svdb.update.stored_clusters import StoredClusters
from svdb.update.tasks import Clustered, Task, cluster_all

log = logging.getLogger("svdb")

_STORED_TABLES = ("members", "clusters", "alleles", "links", "blind_spots", *OUTLINE_TABLES)


def cluster_records(
    space: Workspace,
    scopes: Mapping[str, int],
    options: ClusterOptions,
    outputs: Outputs,
    *,
    accessions: bool,
    decisions: bool,
) -> ClusterRecords:
    """How the clusters of some call sets are written. `scopes` has each call set's."""
    names, merger = list(scopes), None
    if options.merge is not None:
        tabular = any(form != "vcf" for _, form in outputs.records)
        merger = Merger(space.catalog, scopes, options.merge, options.prefer, names_carriers=tabular)
    parts = space.catalog.table("variants", names)
    # Only an inversion that is written as breakends needs a base. A reader may not be allowed to see the reference.
    reference = space.reference if any("inversion_start" in part.columns for part in parts) else None
    return ClusterRecords(names, parts, reference, merger, options.both_mates, accessions, decisions)


def _writes_accessions(inputs: Inputs, options: ClusterOptions, outputs: Outputs) -> bool:
    """Unless it is asked otherwise, files give the same output with and without a database. A track needs names."""
    is_stored = options.release or (options.keep and inputs.space.durable)
    if options.accessions and not is_stored:
        raise UsageError("Only stored clusters have accessions. Give --db, without --no-keep.")
    if options.accessions is not None:
        return options.accessions
    return is_stored and (options.release or not inputs.has_files or any(it == "track" for _, it in outputs.records))


class Run:
    """One clustering of some inputs. `_steps` shows what it does, in order."""

    def __init__(self, inputs: Inputs, options: ClusterOptions, outputs: Outputs, decided: Sequence[Line] = ()) -> None:
        """`decided` is what the file `options.decisions` has."""
        decided = without_the_erased(inputs.space.catalog, decided, options.decisions)
        options = replace(options, prefer=preferred_callsets(inputs.space.catalog, options.prefer, inputs.names))
        if unknown := [name for name in options.prefer if name not in inputs.names]:
            raise UsageError(f"--prefer names {unknown[0]!r}, which is not among the inputs: {listed(inputs.names)}.")
        self._inputs = inputs
        self._options = options
        self._outputs = outputs
        self._counts = Counter(dict.fromkeys(("records", "alleles", "pairs", "clusters", "chained"), 0))
        self._chance: list[pl.DataFrame] = []
        space = inputs.space
        warn_of_placeholders(space.catalog.callsets[name] for name in inputs.names)
        if options.merge is not None:
            warn_of_missing_reference_calls(space, inputs.names)

        self._registry: Registry | None = None
        if options.keep:
            is_everything = inputs.names == sorted(space.catalog.callsets) and inputs.selection == Selection()
            is_complete = is_everything or options.release
            self._registry = Registry(space, inputs.finder, complete=is_complete, by_job=options.release)
        self._decisions: Decisions | None = None
        if options.decisions is not None:
            self._decisions = Decisions(space, inputs.finder, options.decisions, decided)

        self.has_accessions = _writes_accessions(inputs, options, outputs)
        records = cluster_records(
            space, inputs.scopes.of_callset, options, outputs, accessions=self.has_accessions, decisions=bool(decided)
        )
        self._is_merge = options.merge is not None
        are_components = options.linkage == "component" and not self._is_merge and not decided
        wanted_links = LinkKind.of(sparse=options.sparse, are_components=are_components)
        self._reuse = LinkReuse.of(space.catalog, inputs.finder.matching, wanted_links)
        self._outline_basis: str | None = None
        if self._registry is not None and self._registry.memory.complete and not self._registry.memory.trial:
            self._outline_basis = outline_basis(inputs, options, self._reuse.basis, has_decisions=bool(decided))
        self._task = self._task_for(records)

    def finish(self, command: str | None = None, published: int | None = None, **logged: object) -> DedupResult:
        """Do the work. The run is logged as `command`, with `logged` among its counts.

        With `published`, the accessions are counted against that run, and not against the trials that came after it.
        """
        space = self._inputs.space
        if self._options.genes is not None:
            store_genes(space, self._options.genes)
        if self._registry is not None and (update := self._planned_update()) is not None:
            self._counts.update(update.carry_out(self._registry))
            self._write_stored_clusters()
        else:
            self._task.records.write(space, space.runtime.owned(self._steps()), self._outputs.records)
        if self._options.keep:
            store_cluster_genes(space)
        if dropped := self._counts.pop("dropped", 0):
            log.warning(
                "In %s, a sample carries only another record than the one written, whose genotypes are its own. "
                "svdb merge keeps every carrier.",
                counted(dropped, "cluster"),
            )
        result = self._result(published)
        if self._options.keep or self._inputs.ingested:
            self._log(command or ("merge" if self._is_merge else "dedup"), result, logged)
        return result

    def try_decision(self, number: int) -> str | None:
        """Why one of the decisions would not apply, if so. Fails for a contradiction, as `finish` would.

        It clusters only the records that the decisions on its contigs name, with the others of their stored clusters.
        """
        if (decisions := self._decisions) is None:
            return None
        anchors, members = decisions.rulings.anchors, Members(self._inputs.space)
        for chrom in anchors.filter(number=number)["chrom"].unique():
            named = anchors.filter(chrom=chrom)["variant_id"]
            others = members.of_clusters(members.of_records(named)["cluster_id"])["variant_id"]
            _, verdicts = self._task.clusterer.cluster(Partition([chrom]), pl.concat([named, others]).to_numpy())
            decisions.add(verdicts)
        return decisions.remark_on(number)

    def _planned_update(self) -> Update | None:
        """If the stored clusters were made as this run would make them, and only call sets have been added."""
        if self._outline_basis is None or self._outline_basis != self._inputs.space.catalog.outline_basis:
            return None
        if "pairs" in self._task.lists:
            return None
        return plan_update(self._inputs, self._task)

    def _write_stored_clusters(self) -> None:
        """After an update. A file holds every cluster, so it is written whole."""
        inputs, task = self._inputs, self._task
        if not (self._outputs.records or self._outputs.lists):
            return
        stored = StoredClusters(inputs.space, inputs.finder, self._options)

        def records() -> Iterator[pl.DataFrame]:
            for clusters, found in stored.restored(inputs.selector, "Exporting"):
                if task.carriers:
                    self._counts["dropped"] += with_unwritten_carriers(found, task.carriers)
                yield from stored.records_of(clusters, found, task.records)

        if self._outputs.records:
            task.records.write(inputs.space, records(), self._outputs.records)
        with ExitStack() as stack:
            lists = ListWriter(stack, self._outputs, accessions=self.has_accessions)
            for members in stored.listed_members(inputs.selector, inputs.most_rows) if self._outputs.lists else ():
                lists.write({"members": members})

    def _steps(self) -> Generator[pl.DataFrame, None, None]:
        """A full run. It yields each partition's records to the writers, so that few are in memory at a time."""
        next_ids, spools = NextIds(), {}
        if self._options.keep:
            spools = {table: self._inputs.space.spool(table) for table in _STORED_TABLES}

        with ExitStack() as stack:
            lists = ListWriter(stack, self._outputs, accessions=self.has_accessions)
            for partition in cluster_all(self._inputs, self._task):
                self._counts.update(partition.counts)
                new_ids = next_ids.for_partition(partition.counts)
                self._note_decisions(partition, new_ids)
                tables, accessions = self._issue_accessions(partition)
                tables = {name: table.with_columns(new_ids) for name, table in tables.items()}
                if "outlines" in tables:
                    tables["outlines"] = tables["outlines"].with_columns(stored_id="cluster_id")
                for name in spools.keys() & tables.keys():
                    spools[name].add(tables[name])
                lists.write(tables)
                if "chance" in tables:
                    self._chance.append(tables["chance"])
                for records in partition.records:
                    yield records.with_columns(*new_ids, *accessions)

        decided = [] if self._decisions is None else self._decisions.finish()
        if self._registry is not None:
            self._store(self._registry, spools, decided)

    def _task_for(self, records: ClusterRecords) -> Task:
        """All that one partition needs, in a form that can be sent to another machine."""
        inputs, options, catalog = self._inputs, self._options, self._inputs.space.catalog
        earlier = StoredAlleles.of(inputs.space, with_links=True) if options.keep else None
        lists = {content for _, content in self._outputs.lists}
        clusterer = Clusterer(
            selector=inputs.selector,
            finder=inputs.finder,
            scopes=inputs.scopes,
            carriers={name: catalog.table("carriers", [name]) for name in inputs.names} if self._is_merge else None,
            linkage=options.linkage,
            prefer=options.prefer,
            measure=options.keep or "pairs" in lists,
            sparse=options.sparse,
            forecast=Forecast(sum(part.rows for part in inputs.selector.parts)),
            earlier=earlier if self._reuse.is_possible else None,
            has_all_links=self._reuse.has_all_pairs,
            were_components=self._reuse.stored is LinkKind.SPANNING_LINKS,
            rulings=self._decisions.rulings if self._decisions else None,
        )
        cohorts = [name for name in inputs.names if len(catalog.callsets[name].samples) > 1]
        return Task(
            clusterer=clusterer,
            records=records,
            lists=lists,
            writes_records=bool(self._outputs.records),
            memory=self._registry.memory if self._registry else None,
            carriers=[] if self._is_merge else catalog.table("carriers", cohorts),
            has_outlines=self._outline_basis is not None,
        )

    def _note_decisions(self, partition: Clustered, new_ids: list[pl.Expr]) -> None:
        if self._decisions is not None:
            verdicts = partition.verdicts
            self._decisions.add(replace(verdicts, found=verdicts.found.with_columns(new_ids)))

    def _issue_accessions(self, partition: Clustered) -> tuple[dict[str, pl.DataFrame], list[pl.Expr]]:
        """The partition's tables, with their accessions if the clusters are stored; and that column for the records."""
        if self._registry is None or partition.accessions is None:
            return partition.tables, []
        numbers = self._registry.register(partition.partition, partition.accessions)
        names = accession_names(numbers)
        column = pl.lit(names).gather(pl.col("cluster_id")).alias("cluster_accession")
        return partition.with_accessions(numbers, names), [column]

    def _store(self, registry: Registry, spools: Mapping[str, Spool], decided: list[dict[str, Any]]) -> None:
        """Put the new clusters in the place of the stored ones. The command's commit makes that last."""
        inputs, catalog = self._inputs, self._inputs.space.catalog
        registry.finish()
        catalog.clear_results()
        catalog.decisions = decided
        if self._decisions is not None:
            self._decisions.remember(is_whole_file=not registry.memory.trial)
        catalog.clustered = inputs.names
        catalog.links_basis = self._reuse.basis
        catalog.outline_basis, catalog.appended_from = self._outline_basis, None
        catalog.scopes = list(inputs.scopes.of_callset.values())
        if inputs.selector.regions is not None:
            keep_regions(inputs.space, inputs.selector.regions)
        for table, spool in spools.items():
            catalog.parts[table, None] = spool.parts

    def _result(self, published: int | None) -> DedupResult:
        inputs = self._inputs
        total = summarize(inputs.space.catalog, inputs.names, inputs.unchanged)
        written = self._counts.pop("written", 0)
        sparse_partitions = self._counts.pop("sparse", 0)
        result = DedupResult(
            **self._counts,
            sparse=bool(sparse_partitions or self._options.sparse),
            skipped=total.skipped + total.records - self._counts["records"],
            rejected=total.rejected,
            callsets=tuple(replace(row, k=inputs.finder.k[row.name]) for row in total.callsets),
            unchanged=total.unchanged,
            reference=total.reference,
            people=total.people,
            excluded=self._decisions.excluded if self._decisions else 0,
            accessions=self._accession_counts(published),
        )
        if self._is_merge:
            return MergeResult(**vars(result), written=written, by_chance=chance_summary(self._chance, inputs))
        return result

    def _accession_counts(self, published: int | None) -> dict[str, int] | None:
        space = self._inputs.space
        if self._registry is None or not space.keep:
            return None
        if published is None or published < space.catalog.noted_since:
            return dict(self._registry.counts)
        return accession_counts(space, published, self._counts["clusters"])

    def _log(self, command: str, result: DedupResult, more: Mapping[str, object]) -> None:
        counts = asdict(replace(result, callsets=()))
        for name in ("callsets", "unchanged", "reference"):
            del counts[name]
        self._inputs.log(command, {**counts, **more}, **self._options.as_logged())
