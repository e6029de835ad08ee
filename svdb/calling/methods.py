"""Running the methods, and making one list of their calls."""

import numpy as np
import polars as pl

from svdb.calling.calls import as_records, starts
from svdb.calling.clique.method import call_cliques
from svdb.calling.consensus import consensus
from svdb.calling.overlap.method import PairClusters, call_clusters
from svdb.calling.reads.regions import Regions
from svdb.calling.reads.scan import Evidence
from svdb.calling.split.method import call_splits
from svdb.calling.support import Support, support_of
from svdb.options import DEFAULT_K
from svdb.store.workspace import Workspace

_LEAST_QUALITY = 30  # of an imprecise call, unless the false discovery rate decides
_EXACT_K = 10


def call_all(
    space: Workspace, evidence: Evidence, clustering: PairClusters | None, regions: Regions
) -> tuple[pl.DataFrame, Support]:
    """The records in the genome's order. Of calls that are one event, the first one found stands for all."""
    options, length = evidence.options, pl.col("length")
    found = [call_splits(evidence)] if options.method in ("split", "all") else []
    found += [] if clustering is None else [call_clusters(clustering, options.min_reads)]
    found += [call_cliques(evidence)] if options.method in ("clique", "all") else []
    calls = consensus(evidence, pl.concat(found), space.connection)
    records = as_records(calls.filter(length.is_between(options.min_length, options.max_length)), evidence.reference)

    (low, high), deleted = starts(records), (records["stop"] - records["start"]).to_numpy()
    records = records.filter(regions.touches(low, high) | regions.touches(low + deleted, high + deleted))
    records = records.sort("locus", "length", "svtype", maintain_order=True)

    support = support_of(evidence, records.with_columns(start="locus"))
    likely = support.quality >= (0 if options.method == "clique" else _LEAST_QUALITY)
    kept = np.flatnonzero(records["precise"].to_numpy() | (likely & (support.pairs.sum(axis=1) >= options.min_reads)))
    return records[kept], Support._make(values[kept] for values in support)


def suitable_k(evidence: Evidence) -> int:
    """Calls from pairs are off by more, the more the fragment lengths vary."""
    deviation = max((library.deviation for library in evidence.summary), default=0)
    by_pairs = min(round(40 + deviation, -1), 200)
    return int({"split": _EXACT_K, "all": DEFAULT_K}.get(evidence.options.method, by_pairs))
