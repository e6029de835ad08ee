"""The alleles of large clusters as numbers alone, which tell whether new records give one another representative."""

import numpy as np
import polars as pl

from svdb.clustering.representatives import Shapes, alleles_by_merit
from svdb.matching.alleles import Alleles
from svdb.model.arrays import Bools, Ints
from svdb.options import TYPES
from svdb.records.insertions import families
from svdb.records.schema import is_filled, with_columns_of

LARGE = 16
"""Records. A smaller cluster has no tallies, as it takes little to cluster it again."""

_PLAIN_TYPES = ("DEL", "DUP", "INS", "INV")
_COMPLICATIONS = ("mate_chrom", "inversion_start", "copy_state", "copy_change")
_SHAPE = ("type", "leftmost", "extent")

is_centre = pl.col("side") == 0


def are_plain(records: pl.DataFrame) -> Bools:
    """Whether each record's allele is told by its type, its place and its sequence. Only those are tallied.

    >>> are_plain(pl.DataFrame({"svtype": ["DEL", "DUP", "BND"], "copy_state": [None, "CN4", None]})).tolist()
    [True, False, False]
    """
    tests = [pl.col("svtype").is_in(_PLAIN_TYPES)]
    tests += [pl.col(name).is_null() for name in _COMPLICATIONS if is_filled(records, name)]
    if is_filled(records, "subtype"):
        tests.append(families(records).is_null())
    if "length" in records.columns:  # the known ends of an insertion without one may differ from record to record
        tests.append(pl.col("length").is_not_null())
    if is_filled(records, "is_mate"):
        tests.append(~pl.col("is_mate").fill_null(False))
    return with_columns_of(records, "seq").select(pl.all_horizontal(tests)).to_series().to_numpy()


def described(alleles: Alleles) -> pl.DataFrame:
    """The columns of TALLIES that follow from each allele alone."""
    shapes = Shapes.of(alleles)
    return alleles.table.select("chrom", "start").with_columns(
        type=alleles.type,
        leftmost=alleles.table["start"] - alleles.spans.left,
        extent=shapes.extent,
        **alleles.tolerances,
        variant_hash=alleles.variant_hashes(),
    )


def added_up(tallies: pl.DataFrame) -> pl.DataFrame:
    """One row for each allele. Each update that brought it records has added one."""
    is_repeated = tallies["allele_id"].is_duplicated()
    sums = (pl.col("merit").min(), pl.col("records").sum(), pl.exclude("merit", "records").first())
    repeated = tallies.filter(is_repeated).group_by("allele_id").agg(*sums)
    return pl.concat([tallies.filter(~is_repeated), repeated.select(tallies.columns)])


def contenders(tallies: pl.DataFrame) -> pl.DataFrame:
    """The alleles that are as good as their cluster's centre, or better, before centrality and place decide."""
    counted = tallies.with_columns(equivalent_records=pl.col("records").sum().over("cluster_id", "variant_hash"))
    centres = counted.filter(is_centre).select("cluster_id", "merit", "equivalent_records", *_SHAPE)
    both = counted.join(centres, on="cluster_id", suffix="_of_centre")
    merit, records = pl.col("merit"), pl.col("equivalent_records")
    has_as_many = records >= pl.col("equivalent_records_of_centre")
    return both.filter((merit < pl.col("merit_of_centre")) | ((merit == pl.col("merit_of_centre")) & has_as_many))


def tied_clusters(tallies: pl.DataFrame) -> pl.Series:
    """The IDs of the clusters in which centrality may decide, as a contender lies otherwise than the centre."""
    lies_otherwise = pl.any_horizontal(pl.col(name) != pl.col(f"{name}_of_centre") for name in _SHAPE)
    return contenders(tallies).filter(lies_otherwise)["cluster_id"].unique()


def overtaken_clusters(tallies: pl.DataFrame, *, central: bool) -> Ints:
    """The IDs of the clusters whose best allele is not their centre. Each must be alone in its crowds.

    `tallies` has all the alleles of the clusters where centrality decides, and of any other all that are equivalent
    to the centre or to a contender.
    """
    if not tallies.height:
        return np.zeros(0, np.int64)
    tallies = tallies.sort("side")
    cluster = tallies["cluster_id"].to_numpy()
    shapes = Shapes(
        kind=cluster * len(TYPES) + tallies["type"].to_numpy(),
        leftmost=tallies["leftmost"].to_numpy(),
        extent=tallies["extent"].to_numpy(),
        k=tallies["k"].to_numpy(),
    )
    first_equivalent = pl.int_range(pl.len()).alias("row")
    equivalence = tallies.with_columns(first_equivalent).select(
        pl.col("row").first().over("cluster_id", "variant_hash")
    )
    by_merit = alleles_by_merit(
        tallies["merit"].to_numpy(),
        tallies["records"].to_numpy(),
        equivalence.to_series().to_numpy(),
        shapes if central else None,
    )
    best = tallies.select("cluster_id", "side")[by_merit].unique("cluster_id", keep="first")
    return best.filter(~is_centre)["cluster_id"].to_numpy()
