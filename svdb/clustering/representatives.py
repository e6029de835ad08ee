"""Which allele of a cluster stands for it, and which of that allele's records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among
from svdb.matching.alleles import Alleles
from svdb.model.arrays import Bools, Ints, least_in_groups, ranking
from svdb.model.centrality import centrality
from svdb.records.schema import CONTENT, is_filled, passes_filters, with_columns_of

_LEVELS_OF_K = 2**32
_LEVELS = 4  # of vagueness, and of quality


def record_priority(callset: Ints, k: Ints, names: Sequence[str], prefer: Sequence[str]) -> Ints:
    """How far the user trusts each record: the lower, the more. `callset` is a place in `names`."""
    preferred = np.array([[*prefer, name].index(name) for name in names], np.int64)
    priority: Ints = preferred[callset] * _LEVELS_OF_K + k
    return priority


def record_quality(records: pl.DataFrame, supports: Bools) -> Ints:
    """The lower, the better: first those that someone may carry, and among those the ones that pass the filters."""
    fails = with_columns_of(records, "filter").select(~passes_filters()).to_series().to_numpy()
    quality: Ints = 2 * (~supports).astype(np.int64) + fails
    return quality


def record_merit(records: pl.DataFrame, priority: Ints, quality: Ints) -> Ints:
    """How well each record would stand for a cluster: the lower, the better. It depends on no other record.

    Priority counts first, then how fully the record describes its variant, and then its quality.

    >>> records = pl.DataFrame({"svtype": ["DEL", "DEL", "BND"], "length": 100})
    >>> record_merit(records, priority=np.array([1, 0, 0]), quality=np.array([0, 3, 0])).tolist()
    [16, 3, 4]
    """
    merit: Ints = (priority * _LEVELS + _vagueness(records)) * _LEVELS + quality
    return merit


def best_records(alleles: Alleles, merit: Ints, is_mate: Bools, callset: Ints) -> Ints:
    """The rows that could represent their allele."""
    priority_and_spelling, quality = np.divmod(merit, _LEVELS)
    rank = ranking(priority=priority_and_spelling, first_mate=is_mate, quality=quality, callset_name=callset)
    return least_in_groups(alleles.of_record, len(alleles), rank)


def allele_merit(alleles: Alleles, best: Ints, merit_of_record: Ints) -> Ints:
    """That of one of each allele's `best` records."""
    merit = np.empty(len(alleles), np.int64)
    merit[alleles.of_record[best]] = merit_of_record[best]
    return merit


class Shapes(NamedTuple):
    """Where some alleles lie, as far as their centrality goes."""

    kind: Ints
    leftmost: Ints
    extent: Ints
    k: Ints

    @classmethod
    def of(cls, alleles: Alleles) -> "Shapes":
        """An allele's extent is its length, if that is known."""
        spans = alleles.spans
        extent = np.where(alleles.size > 0, alleles.size, spans.length)
        return cls(alleles.kind, spans.start - spans.left, extent, spans.k)


def alleles_by_merit(merit: Ints, records: Ints, equivalence: Ints, shapes: Shapes | None) -> Ints:
    """The alleles, with the best representative first.

    Of equal merit, the one with the most equivalent records comes first; then, with `shapes`, the most central; and
    then the earlier. Here the last two alleles are equivalent, and have three records between them:

    >>> alleles_by_merit(np.array([0, 0, 0]), np.array([2, 1, 2]), np.array([0, 1, 1]), None).tolist()
    [1, 2, 0]
    """
    equivalent_records = np.bincount(equivalence, records).astype(np.int64)[equivalence]
    merit = ranking(merit=merit, most_equivalent_records=-equivalent_records)
    if shapes is not None:
        crowd, off_centre = centrality(*shapes, records)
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
