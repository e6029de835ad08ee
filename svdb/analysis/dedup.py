"""dedup and merge: cluster the records of some call sets, and write and store the result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from svdb.analysis import cluster_tables
from svdb.analysis.accessions import Accessions
from svdb.analysis.chance import chance_counts, chance_summary
from svdb.analysis.clustering import Clusterer
from svdb.analysis.export import write_records
from svdb.analysis.ingest import summarize
from svdb.analysis.inputs import listed
from svdb.analysis.merging import Merger
from svdb.analysis.study import Study
from svdb.errors import UsageError
from svdb.formats.extras import CLUSTER_COLUMNS
from svdb.formats.writing import RECORD_FORMATS, Target, delimited, format_of, open_sink
from svdb.model.linkage import LINKAGES
from svdb.options import Settings
from svdb.results import DedupResult, MergeResult
from svdb.store.schema import CLUSTER_TABLES
from svdb.store.workspace import Workspace

_LISTS = {
    "members": ["callset", "id", "chrom", "start", "stop", "svtype", "cluster_id", "is_representative"],
    "pairs": ["chrom", "start1", "stop1", "start2", "stop2", "svtype", "k_min", "min_shift"],
}


@dataclass(frozen=True)
class Request:
    """The arguments of dedup and merge, besides the shared ones."""

    output: Path | None = None
    members: Path | None = None
    pairs: Path | None = None
    format: str | None = None
    prefer: Sequence[str] = ()
    linkage: str = "component"
    keep: bool = True
    min_support: int | None = None  # set for a merge


class _Share(NamedTuple):
    """The result for some contigs, with clusters and alleles numbered from 0."""

    counts: Counter[str]
    tables: dict[str, pl.DataFrame]
    records: Iterator[pl.DataFrame]


def dedup(space: Workspace, settings: Settings, request: Request) -> DedupResult:
    """Ingest the files among the inputs, and cluster all the inputs."""
    if request.linkage not in LINKAGES:
        raise UsageError(f"{request.linkage!r} is no linkage. Choose from {', '.join(LINKAGES)}.")
    if request.min_support is not None and request.min_support < 1:
        raise UsageError("--min-support must be at least 1.")
    form = None if request.output is None else format_of(request.output, request.format, RECORD_FORMATS, "vcf")
    wanted = {"records": request.output, "members": request.members, "pairs": request.pairs}
    targets = {name: space.staging.target(path) for name, path in wanted.items() if path is not None}
    return Run(Study(space, settings), request, targets).finish(form)


class Run:
    """One clustering of a study, partition by partition."""

    def __init__(self, study: Study, request: Request, targets: dict[str, Target]) -> None:
        if unknown := [name for name in request.prefer if name not in study.names]:
            raise UsageError(f"--prefer names {unknown[0]!r}, which is not among the inputs: {listed(study.names)}.")
        self._study, self._request, self._targets = study, request, targets
        self._merger = None if request.min_support is None else Merger(study, request.min_support)
        measure = request.keep or "pairs" in targets
        self._clusterer = Clusterer(study, request.linkage, request.prefer, measure, self._merger is not None)
        self._counts = Counter(dict.fromkeys(("records", "alleles", "pairs", "clusters", "chained"), 0))
        self._chance: list[pl.DataFrame] = []

    def finish(self, form: str | None = None) -> DedupResult:
        """Do the work, and write the records in the given format."""
        study, request, space = self._study, self._request, self._study.space
        if form is None:
            for _ in self._records():
                pass
        else:
            extras = CLUSTER_COLUMNS if self._merger is None else self._merger.extras
            write_records(space, study.names, self._records(), self._targets["records"], form, extras)

        total = summarize(space.catalog, study.names, study.unchanged)
        figures = {"skipped": total.skipped + total.records - self._counts["records"], "rejected": total.rejected}
        written = self._counts.pop("written", 0)
        figures |= self._counts
        callsets = tuple(replace(row, k=study.finder.k[row.name]) for row in total.callsets)
        result = DedupResult(callsets=callsets, unchanged=total.unchanged, reference=total.reference, **figures)
        if self._merger is not None:
            result = MergeResult(**vars(result), written=written, by_chance=chance_summary(self._chance, study))
        if request.keep or study.ingested:
            counts = {
                name: value
                for name, value in asdict(result).items()
                if name not in ("callsets", "unchanged", "reference")
            }
            more = {"prefer": request.prefer, "linkage": request.linkage, "min_support": request.min_support}
            study.log("dedup" if self._merger is None else "merge", counts, **more, keep=request.keep)
        return result

    def _records(self) -> Iterator[pl.DataFrame]:
        """Add up the counts, write the lists, store the tables, and yield the records to write."""
        space, counts, keep = self._study.space, self._counts, self._request.keep
        spools = {table: space.spool(table) for table in CLUSTER_TABLES if keep}
        accessions = Accessions(space)
        with ExitStack() as stack:
            lists = {
                name: stack.enter_context(open_sink(self._targets[name])) for name in _LISTS if name in self._targets
            }
            for name, out in lists.items():
                out.write(("\t".join(_LISTS[name]) + "\n").encode())
            for share in filter(None, self._study.over_contigs("Clustering", self._share)):
                first = {"cluster_id": counts["clusters"] + 1, "allele_id": counts["alleles"] + 1}
                renumbered = [pl.col(f"^{column}[12]?$") + offset for column, offset in first.items()]
                tables = {name: table.with_columns(renumbered) for name, table in share.tables.items()}
                counts.update(share.counts)
                if keep:
                    names = accessions.assign(tables["alleles"], share.counts["clusters"])
                    tables["clusters"] = tables["clusters"].with_columns(accession=names)
                    for name, spool in spools.items():
                        spool.add(tables[name])
                for name, out in lists.items():
                    out.write(delimited(tables[name].select(_LISTS[name])))
                self._chance += [tables["chance"]] if "chance" in tables else []
                for records in share.records:
                    yield records.with_columns(renumbered)
        if keep:
            accessions.finish()
            space.catalog.clear_results()
            space.catalog.clustered = self._study.names
            space.catalog.parts.update({(name, None): spool.parts for name, spool in spools.items()})

    def _share(self, contigs: Sequence[str]) -> _Share | None:
        found = self._clusterer.cluster(contigs)
        if found is None:
            return None
        keep, tables = self._request.keep, {}
        if keep or "members" in self._targets:
            tables["members"] = cluster_tables.members(found, ordered="members" in self._targets)
        if keep or "pairs" in self._targets:
            tables["pairs"] = cluster_tables.pairs(found)
        if keep:
            tables["alleles"] = found.alleles.table.with_columns(cluster=pl.Series(found.of_allele))
            tables["clusters"] = cluster_tables.clusters(found)
        if self._merger is not None:
            tables["chance"] = chance_counts(found, self._study.finder)
        records: Iterator[pl.DataFrame] = iter(())
        if "records" in self._targets:
            chosen = cluster_tables.representatives(found, self._study.selector.parts)
            records = iter([chosen]) if self._merger is None else self._merger.merged(found, chosen)
        counts = Counter(
            records=found.records.height,
            alleles=len(found.alleles),
            pairs=len(found.pairs.first),
            clusters=len(found.representative),
            chained=int(found.summary["chained"].sum()),
            written=int((found.summary["support"] >= (self._request.min_support or 0)).sum()),
        )
        return _Share(counts, tables, records)
