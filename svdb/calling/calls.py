"""The table of calls that the methods share, and how a group of pairs becomes one."""

import numpy as np
import polars as pl

from svdb.calling.reads.pairs import Pairs
from svdb.execution.spool import Schema
from svdb.model.arrays import Ints
from svdb.model.genome import places
from svdb.records.spans import with_shifts
from svdb.reference.fasta import Reference

CALLS: Schema = {
    **dict.fromkeys(("start", "length", "slack", "length_slack"), pl.Int64),
    "svtype": pl.String,
    "precise": pl.Boolean,
    "seq": pl.String,
    "methods": pl.List(pl.String),
    "split_reads": pl.List(pl.Int32),
    "log_q": pl.Float64,
}
"""`start` is a locus. The variant's centre may be off by `slack`, and its length by `length_slack`. `seq` has the new
bases, if there are any and they are known. `split_reads` has the sample of each. `log_q` is a clique's."""

_OVERRUN = 4  # bases by which an aligner carries a read past a breakpoint


def located(pairs: Pairs, bounds: Ints) -> pl.DataFrame:
    """The variant that each group of pairs implies: as long as their mean excess, amid their common interval."""
    if len(bounds) == 1:
        return pl.DataFrame(
            schema={name: CALLS[name] for name in ("start", "length", "slack", "length_slack", "svtype")}
        )
    first = bounds[:-1]
    precision = pairs.weight / pairs.deviation**2
    total = np.add.reduceat(precision, first)
    change = np.add.reduceat(precision * (pairs.excess - pairs.bias), first) / total
    low, high = np.maximum.reduceat(pairs.x, first), np.minimum.reduceat(pairs.y, first)
    length = np.rint(np.abs(change)).astype(np.int64)
    deleted = np.where(change > 0, length, 0)
    length_slack = np.ceil(1.96 / np.sqrt(total)).astype(np.int64)
    return pl.DataFrame(
        {
            "start": (low + high - deleted) // 2,
            "length": length,
            "slack": np.abs(high - low - deleted) // 2 + _OVERRUN,
            "length_slack": length_slack,
            "svtype": np.where(change > 0, "DEL", "INS"),
        }
    )


def stop() -> pl.Expr:
    """The locus after a call."""
    return pl.col("start") + pl.when(pl.col("svtype") == "DEL").then("length").otherwise(0)


def as_records(calls: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """The calls as the database has records, with chrom, start, stop and their shifts. `locus` is the old start."""
    contig, start = places(calls["start"].to_numpy())
    records = calls.with_columns(locus="start", start=start, chrom=pl.Series(reference.names).gather(contig))
    records = with_shifts(records.with_columns(stop=stop()), reference.genome, reference.names)
    filled = (pl.col("svtype") == "DEL") & pl.col("seq").is_not_null()  # new bases hold a deletion in its place
    return records.with_columns(
        pl.when(filled).then("start").otherwise(name).alias(name) for name in ("leftmost_start", "rightmost_start")
    )


def starts(records: pl.DataFrame) -> tuple[Ints, Ints]:
    """The first and the last locus at which each of some records may start."""
    origin, slack = pl.col("locus") - pl.col("start"), pl.col("slack")
    bounds = records.select(
        low=origin + pl.col("leftmost_start") - slack, high=origin + pl.col("rightmost_start") + slack
    )
    return bounds["low"].to_numpy(), bounds["high"].to_numpy()
