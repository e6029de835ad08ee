"""From the records of some contigs to their clusters, each with one record to represent it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.analysis.alleles import COLUMNS, Alleles, fold
from svdb.analysis.pairing import Found, find_pairs
from svdb.analysis.placement import contig_numbers
from svdb.analysis.selection import Selector
from svdb.formats.records import VARIANTS, is_filled
from svdb.limits import MAX_POSITION
from svdb.model.arrays import Ints, group, least_in_groups
from svdb.model.components import components
from svdb.model.criteria import Criterion
from svdb.model.genome import Genome
from svdb.options import TYPES
from svdb.spool import read_contigs
from svdb.store.engine import Connection

# Records that tie on all else are told apart by their content, so that their order in the file does not count.
_CONTENT = ("id", *(name for name in VARIANTS if name not in ("variant_id", "id", "line", "samples")))


@dataclass(frozen=True)
class Clustering:
    """Clusters are numbered from 0, in the order of their representatives."""

    records: pl.DataFrame
    alleles: Alleles
    pairs: Found
    of_allele: Ints
    of_record: Ints
    representative: Ints  # a row of `records` for each cluster
    summary: pl.DataFrame  # size, support and chained for each cluster


@dataclass(frozen=True)
class Clusterer:
    """Everything that clustering needs, besides the contigs to work on."""

    connection: Connection
    genome: Genome | None
    selector: Selector
    criterion: Criterion
    k: Mapping[str, int]  # for each call set, in the order of their names
    prefer: Sequence[str]
    measure: bool

    def cluster(self, contigs: Sequence[str]) -> Clustering | None:
        """The clusters on some contigs, or None if no record there is selected."""
        records = self.selector.read(contigs, (*COLUMNS, "callset", "study", "id", "is_mate"))
        if not records.height:
            return None
        callset = contig_numbers(records["callset"], list(self.k))
        k = np.array(list(self.k.values()))[callset]
        alleles = fold(records, k, self.selector.order)
        pairs = find_pairs(self.connection, self.genome, alleles, self.criterion, measure=self.measure)
        root = components(len(alleles), pairs.first, pairs.second)
        mate = (
            records["is_mate"].fill_null(False).to_numpy()
            if "is_mate" in records.columns
            else np.zeros(records.height, bool)
        )

        rank = np.array([[*self.prefer, name].index(name) for name in self.k])[callset]
        keys = (
            rank * (k.max() + 1) + k,
            -_equivalent_records(alleles)[alleles.of_record],
            alleles.of_record * 2 + mate,
            callset,
        )
        finalists = least_in_groups(root[alleles.of_record], len(alleles), *keys)
        representative = self._break_ties(contigs, records, finalists, alleles.of_record[finalists])
        chosen = alleles.of_record[representative]

        number = np.empty(len(alleles), np.int64)
        number[root[chosen]] = np.arange(len(chosen))
        of_allele = number[root]
        of_record = of_allele[alleles.of_record]
        degree = np.bincount(pairs.first, minlength=len(alleles)) + np.bincount(pairs.second, minlength=len(alleles))
        summary = pl.DataFrame(
            {
                "size": np.bincount(of_record[~mate], minlength=len(chosen)).clip(min=1),
                "support": _distinct_counts(of_record, records["study"]),
                "chained": degree[chosen] < np.bincount(of_allele) - 1,
            }
        )
        return Clustering(records, alleles, pairs, of_allele, of_record, representative, summary)

    def _break_ties(self, contigs: Sequence[str], records: pl.DataFrame, rows: Ints, allele: Ints) -> Ints:
        """One of the rows for each allele, in the alleles' order."""
        tied = np.bincount(allele)[allele] > 1
        ties = pl.DataFrame({"row": rows[tied], "allele": allele[tied]})
        if ties.height:
            ties = ties.with_columns(
                records.select("variant_id", *(["id"] if is_filled(records, "id") else []))[rows[tied]]
            )
            if "id" in ties.columns:
                name = pl.col("id").rank("dense").fill_null(ties.height + 1)
                ties = ties.with_columns(id=name).filter(pl.col("id") == pl.col("id").min().over("allele")).drop("id")
            if (undecided := ties.filter(pl.col("allele").is_duplicated())["variant_id"]).len():
                whole = read_contigs(
                    self.selector.parts, contigs, where=pl.col("variant_id").is_in(undecided.implode())
                )
                ties = ties.join(whole, on="variant_id", how="left")
                ties = ties.sort([name for name in _CONTENT if name in ties.columns], nulls_last=True).unique(
                    "allele", keep="first"
                )
        rows = np.concatenate([rows[~tied], ties["row"].to_numpy()])
        return rows[np.argsort(np.concatenate([allele[~tied], ties["allele"].to_numpy()]), kind="stable")]


def _equivalent_records(alleles: Alleles) -> Ints:
    """For each allele, how many records leave the same sequence."""
    spans = alleles.spans
    alone = np.where(alleles.type == TYPES.index("DEL"), spans.length, MAX_POSITION + 1 + np.arange(len(alleles)))
    equivalence, _ = group(spans.start - spans.left, alone)
    return np.bincount(equivalence[alleles.of_record])[equivalence]


def _distinct_counts(labels: Ints, values: pl.Series) -> Ints:
    distinct = values.unique().to_list()
    packed = np.sort(labels * len(distinct) + contig_numbers(values, distinct))
    return np.bincount(packed[np.diff(packed, prepend=-1) != 0] // len(distinct))
