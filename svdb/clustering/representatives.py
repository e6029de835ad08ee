"""Which allele of a cluster stands for it, and which of that allele's records."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among
from svdb.matching.alleles import Alleles
from svdb.model.arrays import Bools, Ints, least_in_groups, ranking
from svdb.model.centrality import centrality
from svdb.records.schema import CONTENT, is_filled, passes_filters, with_columns_of


def record_priority(callset: Ints, k: Ints, names: Sequence[str], prefer: Sequence[str]) -> Ints:
    """How far the user trusts each record: the lower, the more. `callset` is a place in `names`."""
    preferred = np.array([[*prefer, name].index(name) for name in names])
    return ranking(preferred=preferred[callset], smallest_k=k)


def record_quality(records: pl.DataFrame, supports: Bools) -> Ints:
    """The lower, the better."""
    fails = with_columns_of(records, "filter").select(~passes_filters()).to_series().to_numpy()
    return ranking(someone_may_have_it=~supports, passes_filters=fails)


def best_records(alleles: Alleles, priority: Ints, quality: Ints, is_mate: Bools, callset: Ints) -> Ints:
    """The rows that could represent their allele."""
    merit = ranking(priority=priority, first_mate=is_mate, quality=quality, callset_name=callset)
    return least_in_groups(alleles.of_record, len(alleles), merit)


def alleles_by_merit(
    records: pl.DataFrame,
    alleles: Alleles,
    best: Ints,
    priority: Ints,
    quality: Ints,
    equivalence: Ints,
    *,
    central: bool,
) -> Ints:
    """The alleles, with the best representative first. Of equal ones the most `central` comes first, and then the
    leftmost.
    """
    example = np.empty(len(alleles), np.int64)
    example[alleles.of_record[best]] = best
    merit = ranking(
        priority=priority[example],
        fullest_spelling=_vagueness(records)[example],
        quality=quality[example],
        most_equivalent_records=-np.bincount(equivalence[alleles.of_record])[equivalence],
    )
    if central:
        spans = alleles.spans
        extent = np.where(alleles.size > 0, alleles.size, spans.length)
        weight = np.bincount(alleles.of_record)
        crowd, off_centre = centrality(alleles.kind, spans.start - spans.left, extent, spans.k, weight)
        merit = ranking(merit=merit, largest_crowd=-crowd, nearest_its_middle=off_centre)
    return np.argsort(merit, kind="stable")


def break_ties(partition: Partition, parts: Sequence[Part], records: pl.DataFrame, rows: Ints, allele: Ints) -> Ints:
    """One of the rows for each allele, in the alleles' order."""
    tied = np.bincount(allele)[allele] > 1
    ties = pl.DataFrame({"row": rows[tied], "of": allele[tied], "variant_id": records["variant_id"].gather(rows[tied])})
    if ties.height and is_filled(records, "id"):
        name = records["id"].gather(rows[tied]).rank("dense").fill_null(ties.height + 1)
        ties = ties.with_columns(name).filter(pl.col("id") == pl.col("id").min().over("of")).drop("id")
    if (undecided := ties.filter(pl.col("of").is_duplicated())["variant_id"]).len():
        whole = partition.read(parts, where=among(undecided))
        ties = ties.join(whole, on="variant_id", how="left")
        ties = ties.sort([name for name in CONTENT if name in ties.columns], nulls_last=True).unique("of", keep="first")
    rows = np.concatenate([rows[~tied], ties["row"].to_numpy()])
    return rows[np.argsort(np.concatenate([allele[~tied], ties["of"].to_numpy()]), kind="stable")]


def _vagueness(records: pl.DataFrame) -> Ints:
    """Of one event's spellings, a breakend, a CNV or an insertion without its sequence says less, and one
    without a length least.
    """
    lacking = pl.sum_horizontal(pl.col("seq", "length").is_null()).cast(pl.Int64)
    vagueness = (
        pl.when(pl.col("svtype") == "INS")
        .then(lacking)
        .otherwise(pl.col("svtype").is_in(["BND", "CNV"]).cast(pl.Int64))
    )
    return with_columns_of(records, "seq").select(vagueness).to_series().to_numpy()
