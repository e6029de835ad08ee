"""Deduplication: cluster the records of some call sets, and write and store the result."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.analysis.accessions import Accessions
from svdb.analysis.clustering import Clusterer, Clustering
from svdb.analysis.export import write_records
from svdb.analysis.ingest import store_files, summarize
from svdb.analysis.inputs import listed, name_files, split_inputs
from svdb.analysis.pairing import criterion_of
from svdb.analysis.selection import Selector
from svdb.errors import UsageError
from svdb.formats.records import with_columns_of
from svdb.formats.values import encode
from svdb.formats.writing import RECORD_FORMATS, Target, delimited, format_of, open_sink
from svdb.options import DEFAULT_MIN_LENGTH, K, Matching, Reading, Selection, given_k
from svdb.results import DedupResult
from svdb.spool import partitions, read_contigs
from svdb.store.schema import RESULT_TABLES
from svdb.store.workspace import Workspace

_LISTS = {
    "members": ["callset", "id", "chrom", "start", "stop", "svtype", "cluster_id", "is_representative"],
    "pairs": ["chrom", "start1", "stop1", "start2", "stop2", "svtype", "k_min", "min_shift"],
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of Database.dedup."""

    inputs: Sequence[str]
    output: Path | None
    format: str | None
    members: Path | None
    pairs: Path | None
    k: K
    prefer: Sequence[str]
    selection: Selection
    matching: Matching
    reading: Reading
    keep: bool


class _Share(NamedTuple):
    """The result for some contigs, with clusters and alleles numbered from 0."""

    counts: Counter[str]
    tables: dict[str, pl.DataFrame]


def dedup(space: Workspace, request: Request) -> DedupResult:
    """Ingest the files among the inputs, and cluster all the inputs."""
    catalog, selection = space.catalog, request.selection
    paths, stored = split_inputs(catalog, request.inputs)
    files = name_files(catalog, paths, replace=request.reading.replace)
    names = sorted({*files, *stored})
    sizes = given_k(request.k, names)
    if unknown := [name for name in request.prefer if name not in names]:
        raise UsageError(f"--prefer names {unknown[0]!r}, which is not among the inputs: {listed(names)}.")
    form = None if request.output is None else format_of(request.output, request.format, RECORD_FORMATS, "vcf")
    read = [*paths, *map(Path, filter(None, [selection.regions]))]
    wanted = {"records": request.output, "members": request.members, "pairs": request.pairs}
    targets = {name: space.staging.target(path, read) for name, path in wanted.items() if path is not None}

    unchanged = store_files(space, files, sizes, selection, request.reading, exactly=False)
    if (
        selection.min_length is None
        and not stored
        and any(catalog.callsets[name].min_length < DEFAULT_MIN_LENGTH for name in names)
    ):
        selection = replace(selection, min_length=DEFAULT_MIN_LENGTH)  # as if the files had been read just now
    clusterer = Clusterer(
        connection=space.connection,
        genome=None if space.reference is None else space.reference.genome,
        selector=Selector(space, names, selection),
        criterion=criterion_of(request.matching),
        k={name: sizes.get(name, catalog.callsets[name].k) for name in names},
        prefer=request.prefer,
        measure=request.keep or request.pairs is not None,
    )
    counts: Counter[str] = Counter(dict.fromkeys(("records", "alleles", "pairs", "clusters", "chained"), 0))
    representatives = _run(space, clusterer, targets, counts, keep=request.keep)
    if form is None:
        for _ in representatives:
            pass
    else:
        write_records(space, names, representatives, targets["records"], form, clustered=True)

    total = summarize(catalog, names, unchanged)
    figures = {**counts, "skipped": total.skipped + total.records - counts["records"], "rejected": total.rejected}
    if request.keep:
        catalog.clustered = names
    if request.keep or len(unchanged) < len(files):
        parameters = {
            "callsets": names,
            "k": clusterer.k,
            "prefer": request.prefer,
            **asdict(request.matching),
            **asdict(selection),
        }
        space.log("dedup", parameters, figures)
    callsets = tuple(replace(row, k=clusterer.k[row.name]) for row in total.callsets)
    return DedupResult(callsets=callsets, unchanged=total.unchanged, reference=total.reference, **figures)


def _run(
    space: Workspace, clusterer: Clusterer, targets: dict[str, Target], counts: Counter[str], *, keep: bool
) -> Iterator[pl.DataFrame]:
    """Cluster partition by partition: add to the counts, write the lists, and yield the representatives."""
    selector = clusterer.selector
    spools = {table: space.spool(table) for table in RESULT_TABLES if keep}
    accessions = Accessions(space)
    groups = list(partitions(selector.parts, selector.order))
    with ExitStack() as stack:
        advance = stack.enter_context(space.runtime.progress("Clustering", len(groups)))
        lists = {name: stack.enter_context(open_sink(targets[name])) for name in _LISTS if name in targets}
        for name, out in lists.items():
            out.write(("\t".join(_LISTS[name]) + "\n").encode())
        for share in space.runtime.map(lambda contigs: _share(clusterer, contigs, set(targets), keep), groups):
            first = {"cluster_id": counts["clusters"], "allele_id": counts["alleles"]}
            tables = {
                name: table.with_columns(pl.col(f"^{column}[12]?$") + (before + 1) for column, before in first.items())
                for name, table in share.tables.items()
            }
            counts.update(share.counts)
            if keep and tables:
                tables["clusters"] = tables["clusters"].with_columns(
                    accession=accessions.assign(tables["alleles"], share.counts["clusters"])
                )
                for name, spool in spools.items():
                    spool.add(tables[name])
            for name in lists.keys() & tables.keys():
                lists[name].write(delimited(tables[name].select(_LISTS[name])))
            if "records" in tables:
                yield tables["records"]
            advance(1)
    if keep:
        accessions.finish()
        space.catalog.parts.update({(name, None): spool.parts for name, spool in spools.items()})


def _share(clusterer: Clusterer, contigs: Sequence[str], outputs: set[str], keep: bool) -> _Share:
    found = clusterer.cluster(contigs)
    if found is None:
        return _Share(Counter(), {})
    tables = {}
    if keep or "members" in outputs:
        tables["members"] = _members(found, ordered="members" in outputs)
    if keep or "pairs" in outputs:
        tables["pairs"] = _pairs(found)
    if keep:
        tables["alleles"] = found.alleles.table.with_columns(cluster=pl.Series(found.of_allele))
        chosen = found.records.select("chrom", "start", "stop", "svtype", representative_id="variant_id")[
            found.representative
        ]
        tables["clusters"] = chosen.with_columns(found.summary, cluster_id=pl.int_range(pl.len()))
    if "records" in outputs:
        tables["records"] = _representatives(found, clusterer.selector, contigs)
    counts = Counter(
        records=found.records.height,
        alleles=len(found.alleles),
        pairs=len(found.pairs.first),
        clusters=len(found.representative),
        chained=int(found.summary["chained"].sum()),
    )
    return _Share(counts, tables)


def _members(found: Clustering, *, ordered: bool) -> pl.DataFrame:
    chosen = np.zeros(found.records.height, bool)
    chosen[found.representative] = True
    members = with_columns_of(found.records, "id").with_columns(
        cluster_id=pl.Series(found.of_record),
        is_representative=pl.Series(chosen),
        allele_id=pl.Series(found.alleles.of_record),
    )
    return members.sort("cluster_id", "allele_id", "callset", "id", "is_representative") if ordered else members


def _pairs(found: Clustering) -> pl.DataFrame:
    pairs, alleles = found.pairs, found.alleles.table
    unmeasured = pl.lit(None, pl.Int64)
    return alleles.select("chrom", "svtype", start1="start", stop1="stop")[pairs.first].with_columns(
        alleles.select(start2="start", stop2="stop")[pairs.second],
        k_min=unmeasured if pairs.k_min is None else pl.Series(pairs.k_min),
        min_shift=unmeasured if pairs.min_shift is None else pl.Series(pairs.min_shift),
        allele_id1=pl.Series(pairs.first),
        allele_id2=pl.Series(pairs.second),
        cluster_id=pl.Series(found.of_allele[pairs.first]),
    )


def _representatives(found: Clustering, selector: Selector, contigs: Sequence[str]) -> pl.DataFrame:
    """The whole record that represents each cluster, with the cluster's columns."""
    records = with_columns_of(found.records, "id")
    names = records["id"]
    if names.has_nulls():
        names = records.select(pl.col("id").fill_null(pl.format("{}:{}-{}", "chrom", "start", "stop"))).to_series()
    if names.str.contains("[%;=, ]").any():
        names = names.to_frame().select(encode(pl.col("id"), "%;=, ")).to_series()
    # Sorting first is many times as fast as sorting each list.
    members = pl.DataFrame({"cluster": found.of_record, "id": names}).sort("cluster", "id")
    lists = members.group_by("cluster", maintain_order=True).agg("id")["id"].list.join(",")

    ids = records["variant_id"].gather(found.representative)
    whole = read_contigs(selector.parts, contigs, where=pl.col("variant_id").is_in(ids.implode()))
    row = np.empty(len(ids), np.int64)
    row[np.argsort(ids.to_numpy(), kind="stable")] = np.argsort(whole["variant_id"].to_numpy(), kind="stable")
    return whole[row].with_columns(
        found.summary.select(pl.all().name.prefix("cluster_")), cluster_id=pl.int_range(pl.len()), cluster_members=lists
    )
