"""How many pairs a merge would find among calls that were placed at random.

After SV-AUTOPILOT: two call sets with K1 and K2 calls in one class of length, on G bases, are expected to
have K1 K2 (2L + 1) / G pairs with centres within L. Lengths within a class are taken to match, so this
errs on the high side. Repeats, where calls gather and slide, are left out, which errs on the low side.
"""

from collections.abc import Sequence

import polars as pl

from svdb.clustering.clusters import Clustering
from svdb.ingest.inputs import Inputs
from svdb.matching.length_classes import CLASSES, length_class
from svdb.matching.pairs import PairFinder
from svdb.options import TYPES
from svdb.records.schema import are_second_mates
from svdb.records.spans import as_spans
from svdb.results import ByChance

_CLASS = ["svtype", "length_class"]


def chance_counts(found: Clustering, finder: PairFinder) -> pl.DataFrame:
    """For each contig, class and call set: its calls, the sum of their L, and the pairs across call sets that were
    merged.
    """
    k = pl.lit(pl.Series(finder.record_k(found.records)))
    rows = as_spans(found.records).select(
        "chrom",
        "stop",
        "svtype",
        length_class(pl.col("length")),
        callset=pl.Series(finder.callsets(found.records)),
        cluster=pl.Series(found.of_record),
        tolerance=finder.criterion.centre_tolerance(k, pl.col("length").fill_null(0)),
    )
    rows = rows.filter(~are_second_mates(found.records))
    others = pl.len().over("cluster") - pl.len().over(pl.col("cluster") * len(finder.k) + pl.col("callset"))
    return (
        rows.with_columns(merged=others / 2)
        .group_by("chrom", *_CLASS, "callset")
        .agg(
            pl.col("tolerance", "merged").cast(pl.Float64).sum(), pl.col("stop").max(), calls=pl.len().cast(pl.Float64)
        )
    )


def chance_summary(counts: Sequence[pl.DataFrame], inputs: Inputs) -> tuple[ByChance, ...]:
    """One row for each type and class. G is the length of the contigs that have calls."""
    if not counts:
        return ()
    rows = pl.concat(counts)
    ends = rows.group_by("chrom").agg(pl.col("stop").max())
    genome = sum(inputs.space.catalog.contigs[name] or max(end, 1) for name, end in ends.iter_rows())
    calls, tolerance = pl.col("calls"), pl.col("tolerance")
    rows = rows.group_by(*_CLASS, "callset").agg(pl.col("calls", "tolerance", "merged").sum())
    # Summed over pairs of calls from different call sets, with L the mean of the two calls' own
    expected = ((tolerance + calls / 2) * (calls.sum() - calls)).sum() / genome
    rows = rows.sort("callset").group_by(_CLASS).agg(calls.sum(), pl.col("merged").sum(), expected=expected)
    return tuple(
        ByChance(
            svtype=svtype,
            length_class=CLASSES[number],
            records=int(records),
            merged_pairs=round(merged),
            expected_pairs=chance,
            share=min(1.0, chance / merged) if merged else None,
        )
        for svtype, number, records, merged, chance in rows.sort(
            pl.col("svtype").cast(pl.Enum(TYPES)), "length_class"
        ).iter_rows()
    )
