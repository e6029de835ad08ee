"""One clustering from end to end: its partitions in order, numbered, written and stored."""

import json
import logging
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import polars as pl

from svdb.clustering.chance import chance_summary
from svdb.clustering.clusters import Clusterer
from svdb.clustering.sparse import Forecast
from svdb.curation.changes import accession_counts, changes_since
from svdb.curation.decisions import Decisions
from svdb.curation.registry import Registry, accession_names
from svdb.errors import UsageError
from svdb.evidence.samples import warn_of_placeholders
from svdb.export.cluster_records import ClusterRecords
from svdb.export.merged_records import MergeOptions, Merger
from svdb.formats.sheets.decisions import Line
from svdb.formats.writers.targets import RECORD_FORMATS, Target, as_text, delimited, format_of, open_sink
from svdb.ingest.callsets import summarize
from svdb.ingest.inputs import Inputs
from svdb.matching.rules import reach_is_unbounded
from svdb.messages import counted, listed
from svdb.model.linkage import LINKAGES
from svdb.options import Selection
from svdb.results import DedupResult, MergeResult
from svdb.store.regions import keep_regions
from svdb.store.workspace import Workspace
from svdb.update.tasks import Clustered, Task, cluster_all
from svdb.version import __version__

log = logging.getLogger("svdb")

LISTS = {
    "members": ["callset", "id", "chrom", "start", "stop", "svtype", "cluster_id", "is_representative"],
    "pairs": ["chrom", "start1", "stop1", "start2", "stop2", "svtype", "k_min", "min_shift"],
}


@dataclass(frozen=True)
class ClusterOptions:
    """How to cluster."""

    prefer: Sequence[str] = ()
    linkage: str = "component"
    keep: bool = True
    merge: MergeOptions | None = None
    release: bool = False  # the selection is all that the database publishes
    both_mates: bool = False
    sparse: bool | None = False
    decisions: Path | None = None
    accessions: bool | None = None  # in the outputs

    def __post_init__(self) -> None:
        if self.linkage not in LINKAGES:
            raise UsageError(f"{self.linkage!r} is no linkage. Choose from {', '.join(LINKAGES)}.")

    def as_logged(self) -> dict[str, object]:
        """For the table runs, in which `min_support` is null unless it was a merge, and 0 if that had no minimum."""
        found, merge = asdict(self), self.merge
        del found["merge"], found["accessions"]
        return found | ({} if merge is None else asdict(merge)) | {"min_support": merge and (merge.min_support or 0)}


@dataclass
class Outputs:
    """The files to write: records with their format, and lists with their name in LISTS."""

    records: list[tuple[Target, str]] = field(default_factory=list)
    lists: list[tuple[Target, str]] = field(default_factory=list)

    def add(self, space: Workspace, path: Path | None, content: str = "records", form: str | None = None) -> None:
        """Claim a file, if there is one."""
        if path is not None and content == "records":
            form = format_of(path, form, RECORD_FORMATS, "vcf")
            self.records.append((space.staging.target(path), form))
        elif path is not None:
            self.lists.append((space.staging.target(path), content))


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
    """One clustering of some inputs, partition by partition."""

    def __init__(self, inputs: Inputs, options: ClusterOptions, outputs: Outputs, decided: Sequence[Line] = ()) -> None:
        """`decided` is what the file `options.decisions` has."""
        if unknown := [name for name in options.prefer if name not in inputs.names]:
            raise UsageError(f"--prefer names {unknown[0]!r}, which is not among the inputs: {listed(inputs.names)}.")
        self._inputs, self._options, self._outputs = inputs, options, outputs
        space, catalog = inputs.space, inputs.space.catalog
        self._counts = Counter(dict.fromkeys(("records", "alleles", "pairs", "clusters", "chained"), 0))
        self._chance: list[pl.DataFrame] = []
        everything = inputs.names == sorted(catalog.callsets) and inputs.selection == Selection()
        warn_of_placeholders(catalog.callsets[name] for name in inputs.names)
        complete = everything or options.release
        self._registry = (
            Registry(space, inputs.finder, complete=complete, by_job=options.release) if options.keep else None
        )
        self._decisions = (
            None if options.decisions is None else Decisions(space, inputs.finder, options.decisions, decided)
        )
        self.has_accessions = _writes_accessions(inputs, options, outputs)
        records = cluster_records(
            space, inputs.scopes.of_callset, options, outputs, accessions=self.has_accessions, decisions=bool(decided)
        )
        self._merger = records.merger

        matching = inputs.finder.matching
        all_pairs, only_links, of_components = bases = [
            json.dumps([__version__, catalog.reference is None, asdict(matching), *marks])
            for marks in ([], ["sparse"], ["sparse", "components"])
        ]
        is_plain = options.linkage == "component" and options.merge is None and not decided
        self._basis = all_pairs if options.sparse is False else of_components if is_plain else only_links
        reusable = catalog.links_basis in bases and not reach_is_unbounded(matching) and options.keep
        space.verify(catalog.table("alleles") + catalog.table("links") if options.keep else [])
        lists = {content for _, content in outputs.lists}
        clusterer = Clusterer(
            selector=inputs.selector,
            finder=inputs.finder,
            scopes=inputs.scopes,
            carriers={name: catalog.table("carriers", [name]) for name in inputs.names} if self._merger else None,
            linkage=options.linkage,
            prefer=options.prefer,
            measure=options.keep or "pairs" in lists,
            sparse=options.sparse,
            forecast=Forecast(sum(part.rows for part in inputs.selector.parts)),
            earlier=catalog.table("alleles"),
            links=catalog.table("links") if reusable else None,
            has_all_links=catalog.links_basis == self._basis == all_pairs,
            were_components=catalog.links_basis == of_components,
            rulings=self._decisions.rulings if self._decisions else None,
        )
        cohorts = [name for name in inputs.names if len(catalog.callsets[name].samples) > 1]
        self._task = Task(
            clusterer,
            records,
            lists,
            bool(outputs.records),
            self._registry.memory if self._registry else None,
            [] if self._merger else catalog.table("carriers", cohorts),
        )

    def finish(self, command: str | None = None, published: int | None = None, **logged: object) -> DedupResult:
        """Do the work. The run is logged as `command`, with `logged` among its counts.

        With `published`, the accessions are counted against that run, and not against the trials that came after it.
        """
        inputs, options, space = self._inputs, self._options, self._inputs.space
        self._task.records.write(space, space.runtime.owned(self._records()), self._outputs.records)
        if dropped := self._counts.pop("dropped", 0):
            log.warning(
                "In %s, a sample carries only another record than the one written, whose genotypes are its own. "
                "svdb merge keeps every carrier.",
                counted(dropped, "cluster"),
            )
        total = summarize(space.catalog, inputs.names, inputs.unchanged)
        written, sparse = self._counts.pop("written", 0), self._counts.pop("sparse", 0)
        result = DedupResult(
            **self._counts,
            sparse=bool(sparse or options.sparse),
            skipped=total.skipped + total.records - self._counts["records"],
            rejected=total.rejected,
            callsets=tuple(replace(row, k=inputs.finder.k[row.name]) for row in total.callsets),
            unchanged=total.unchanged,
            reference=total.reference,
            excluded=self._decisions.excluded if self._decisions else 0,
            accessions=self._accession_counts(published),
        )
        if self._merger is not None:
            result = MergeResult(**vars(result), written=written, by_chance=chance_summary(self._chance, inputs))
        if options.keep or inputs.ingested:
            counts = {
                name: value
                for name, value in asdict(result).items()
                if name not in ("callsets", "unchanged", "reference")
            }
            inputs.log(
                command or ("dedup" if self._merger is None else "merge"), counts | logged, **options.as_logged()
            )
        return result

    def _accession_counts(self, published: int | None) -> dict[str, int] | None:
        space = self._inputs.space
        if self._registry is None or not space.keep:
            return None
        if published is None or published < space.catalog.noted_since:
            return dict(self._registry.counts)
        return accession_counts(changes_since(space, published), self._counts["clusters"])

    def _records(self) -> Generator[pl.DataFrame, None, None]:
        """Add up the counts, write the lists, store the tables, and yield the records to write."""
        space, keep = self._inputs.space, self._options.keep
        spools = {
            table: space.spool(table) for table in ("members", "clusters", "alleles", "links", "blind_spots") if keep
        }
        with ExitStack() as stack:
            lists = [(stack.enter_context(open_sink(target)), name) for target, name in self._outputs.lists]
            columns = LISTS | {"members": LISTS["members"] + ["accession"] * self.has_accessions}
            for out, name in lists:
                out.write(("\t".join(columns[name]) + "\n").encode())
            for done in cluster_all(self._inputs, self._task):
                tables, records = self._numbered(done)
                for name in spools.keys() & tables.keys():
                    spools[name].add(tables[name])
                for out, name in lists if tables else ():
                    out.write(delimited(as_text(tables[name].select(columns[name]))))
                self._chance += [tables["chance"]] if "chance" in tables else []
                yield from records
        decided = [] if self._decisions is None else self._decisions.finish()
        if self._registry is not None:
            self._registry.finish()
            space.catalog.clear_results()
            space.catalog.decisions = decided
            if self._decisions is not None:
                self._decisions.remember(and_forget_others=not self._registry.memory.trial)
            space.catalog.clustered, space.catalog.links_basis = self._inputs.names, self._basis
            space.catalog.scopes = list(self._inputs.scopes.of_callset.values())
            if self._inputs.selector.regions is not None:
                keep_regions(space, self._inputs.selector.regions)
            space.catalog.parts.update({(name, None): spool.parts for name, spool in spools.items()})

    def _numbered(self, done: Clustered) -> tuple[dict[str, pl.DataFrame], Iterator[pl.DataFrame]]:
        """A partition's tables and records, with IDs that go on from those before it, and with accessions."""
        first = {"cluster_id": self._counts["clusters"] + 1, "allele_id": self._counts["alleles"] + 1}
        renumbered = [pl.col(f"^{column}[12]?$") + offset for column, offset in first.items()]
        tables = {name: table.with_columns(renumbered) for name, table in done.tables.items()}
        self._counts.update(done.counts)
        if self._decisions is not None:
            self._decisions.add(replace(done.verdicts, found=done.verdicts.found.with_columns(renumbered)))
        added = list(renumbered)
        if self._registry is not None and done.accessions is not None:
            numbers = self._registry.register(done.partition, done.accessions)
            names = accession_names(numbers)
            if tables and "members" in self._task.lists:
                tables["members"] = tables["members"].with_columns(
                    accession=names.gather(done.tables["members"]["cluster_id"])
                )
            if tables:
                tables["clusters"] = tables["clusters"].with_columns(accession=names)
                tables["alleles"] = tables["alleles"].with_columns(accession=numbers.gather(done.of_allele))
            added.append(pl.lit(names).gather(pl.col("cluster_id")).alias("cluster_accession"))
        return tables, (records.with_columns(added) for records in done.records)
