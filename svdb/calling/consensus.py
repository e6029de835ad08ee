"""One call for each event, by svdb's own similarity."""

import numpy as np
import polars as pl

from svdb.analysis.geometry import with_shifts
from svdb.analysis.pairing import Finder
from svdb.calling.calls import stop
from svdb.model.components import components
from svdb.model.genome import places
from svdb.options import Matching
from svdb.reference.fasta import Reference
from svdb.store.engine import Connection


def placed(calls: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """The calls that lie within their contigs, as records: with chrom, start, stop and their shifts."""
    contig, start = places(calls["start"].to_numpy())
    records = calls.with_columns(locus="start", start=start, chrom=pl.Series(reference.names).gather(contig))
    records = records.with_columns(stop=stop())
    records = records.filter(pl.col("start") > 0, pl.col("stop") <= pl.Series(reference.lengths[contig]))
    return with_shifts(records, reference.genome, reference.names)


def distinct(records: pl.DataFrame, reference: Reference, connection: Connection) -> pl.DataFrame:
    """The records that are similar to no earlier one which is kept. Each gains the `methods` of those that it absorbs.

    A record's k is what its breakpoints may be off by, so exact calls stay apart unless they are equivalent.
    """
    if records.is_empty():
        return records
    finder = Finder(connection, reference, reference.names, Matching(), {})
    k = records.select(2 * pl.col("slack") + pl.col("length_slack")).to_series().to_numpy().clip(max=Matching.max_k)
    alleles = finder.fold(records, k, np.arange(records.height))
    record = np.argsort(alleles.of_record)
    found = finder.pairs(alleles, measure=False)
    first, second = np.sort([record[found.first], record[found.second]], axis=0)
    order = np.lexsort((first, found.distance, second))
    owner = list(range(records.height))
    for earlier, later in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if owner[later] == later and owner[earlier] == earlier:
            owner[later] = earlier
    return _absorbed(records, pl.Series(owner))


def independent(records: pl.DataFrame, explained: pl.DataFrame) -> pl.DataFrame:
    """The records that are exact, or most of whose pairs no earlier one explains. `explained` is `explained_pairs`.

    The longest few pairs over a deletion look like a longer one, and in a repeat its pairs suggest several places.
    """
    claims = explained.with_columns(owner=pl.col("call").min().over("read")).filter("supports")
    owner, taken = pl.col("owner"), pl.col("owner") != pl.col("call")
    losers = (
        claims.group_by("call").agg(owner.filter(taken).mode().min(), lost=2 * taken.sum() >= pl.len()).filter("lost")
    )
    losers = losers.filter(~records["precise"].gather(losers["call"]))
    return _absorbed(
        records, pl.Series(components(records.height, losers["call"].to_numpy(), losers["owner"].to_numpy()))
    )


def _absorbed(records: pl.DataFrame, owner: pl.Series) -> pl.DataFrame:
    groups = records.with_columns(owner=owner).group_by("owner", maintain_order=True)
    merged = groups.agg(
        pl.exclude("methods", "log_q").first(), pl.col("methods").explode().unique().sort(), pl.col("log_q").min()
    )
    return merged.drop("owner")
