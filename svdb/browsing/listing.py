"""The list of variants that every search gives: a row for each cluster, and for each record that is in none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from svdb.execution.spool import Schema, conform
from svdb.limits import MAX_POSITION
from svdb.records.overlaps import NEAR_BASES, near_rows
from svdb.reference.regions import Region

FREQUENCY: Schema = {
    "frequency": pl.Float64,
    "occurrences": pl.Int64,
    "total": pl.Int64,
    "unit": pl.String,
    "source": pl.String,
}
LISTING: Schema = {
    "name": pl.String,  # the accession, or else the record's name
    "accession": pl.String,
    "chrom": pl.String,
    **dict.fromkeys(("start", "stop"), pl.Int64),
    "svtype": pl.String,
    "length": pl.Int64,
    "mate_chrom": pl.String,
    **dict.fromkeys(("mate_start", "shift_left", "shift_right"), pl.Int64),
    **FREQUENCY,
    "is_hidden": pl.Boolean,  # a public release hides its counts
    **dict.fromkeys(("records", "support"), pl.Int64),
    "chained": pl.Boolean,
    "verdict": pl.String,
    "relation": pl.String,  # to the variant that was typed
    **dict.fromkeys(("cluster_id", "variant_id"), pl.Int64),
}

start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


def as_listing(spans: pl.DataFrame, contigs: Sequence[str]) -> pl.DataFrame:
    """The columns of LISTING, in the genome's order."""
    length = pl.when(svtype == "INS").then("length").when(stop > start).then(stop - start)
    rows = conform(spans, LISTING).with_columns(length=length)
    return rows.sort(pl.col("chrom").cast(pl.Enum(list(contigs))), "start", "stop", "name")


def with_frequencies(rows: pl.DataFrame, frequencies: pl.DataFrame) -> pl.DataFrame:
    """With other frequencies. Those have at most one row for a `cluster_id`."""
    columns = conform(frequencies, {"cluster_id": pl.Int64, **FREQUENCY})
    joined = rows.drop(*FREQUENCY).join(columns, on="cluster_id", how="left", maintain_order="left")
    return joined.select(rows.columns)


def highest_frequencies(frequencies: pl.DataFrame) -> pl.DataFrame:
    """For each cluster, the row of the table frequencies whose source as a whole has it most often."""
    overall = frequencies.filter(pl.col("population").is_null())
    ranked = overall.sort("frequency", "total", "source", descending=[True, True, False], nulls_last=True)
    return ranked.unique("cluster_id", keep="first")


def lies_in(region: Region) -> pl.Expr:
    """The test for the rows in a region. An insertion or a breakend touches the base on either side."""
    margin = (stop == start).cast(pl.Int64)
    is_there = (pl.col("chrom") == region.chrom) & (start - margin < region.stop) & (stop + margin > region.start)
    mate_is_there = (pl.col("mate_chrom") == region.chrom) & pl.col("mate_start").is_between(region.start, region.stop)
    return is_there | mate_is_there.fill_null(False)


def near_misses(listing: pl.DataFrame, row: dict[str, Any]) -> pl.DataFrame:
    """The other rows that may be the same variant as one, the nearest first. Both first shift towards each other."""
    left, right = row["shift_left"] or 0, row["shift_right"] or 0
    own_left, own_right = pl.col("shift_left").fill_null(0), pl.col("shift_right").fill_null(0)
    others = listing.filter(
        start - own_left <= row["stop"] + right + NEAR_BASES + 1,
        stop + own_right >= row["start"] - left - NEAR_BASES - 1,
    ).filter(pl.col("chrom") == row["chrom"], pl.col("name") != row["name"])

    step = (row["start"] - start).clip(-(own_left + right), own_right + left)
    shifted = others.with_columns(start + step, stop + step)
    near = np.unique(near_rows(pl.DataFrame([row], LISTING), shifted, [row["chrom"]])[1])
    length_difference = (pl.col("length") - pl.lit(row["length"], pl.Int64)).abs().fill_null(0)
    distance = shifted[near].select((start - row["start"]).abs() + length_difference).to_series()
    return others[near].sort(distance, maintain_order=True)


def extent_of(region: Region, rows: pl.DataFrame) -> Region:
    """Without a reference, a whole contig has no known end. It is then taken to end with its last variant."""
    if region.stop < MAX_POSITION:
        return region
    last = rows.filter(chrom=region.chrom).select(stop.max()).item() or 0
    return region._replace(stop=max(last, region.start) + 1)
