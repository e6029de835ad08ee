"""Reading the ledger, to which an update appends only the rows that it changes."""

from collections.abc import Sequence

import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform
from svdb.store.schema import ALLELE, LEDGER

_KEY = (*ALLELE, "accession")
_CONTENT = tuple(name for name in LEDGER if name not in ("reach", "revision"))

revision = pl.col("revision")


def latest(rows: pl.DataFrame) -> pl.DataFrame:
    """Of the rows for one allele and one accession, the one that counts. All of them must have been read.

    >>> rows = pl.DataFrame({"start": 100, "accession": [1, 1, 2], "held": [True, False, True]})
    >>> latest(rows.with_columns(revision=pl.Series([None, 7, 7]))).select("accession", "held").sort("accession").rows()
    [(1, False), (2, True)]
    """
    rows = conform(rows, LEDGER)
    revised = rows.filter(revision.is_not_null())
    if not revised.height:
        return rows
    # Comparing sequences is slow, so only the rows that may have been replaced are compared.
    place = pl.struct("start", "accession")
    may_be_replaced = rows.select(place.is_in(revised.select(place).to_series().implode())).to_series()
    newest = rows.filter(may_be_replaced).sort(revision).unique(list(_KEY), keep="last", maintain_order=True)
    return pl.concat([rows.filter(~may_be_replaced), newest]).with_columns(revision=pl.lit(None, pl.Int64))


def read_ledger(parts: Sequence[Part], partition: Partition) -> pl.DataFrame:
    """A partition's rows. Their `reach` allows for the alleles that updates have added beyond the partition."""
    rows = latest(partition.read(parts))
    revised_parts = [part for part in parts if "revision" in part.columns]
    if partition.high is None or not revised_parts:
        return rows
    columns = {"accession": pl.Int64, "reach": pl.Int64}
    revised = conform(Partition(partition.contigs).read(revised_parts, columns, revision.is_not_null()), columns)
    later = revised.group_by("accession").agg(later_reach=pl.col("reach").max())
    rows = rows.join(later, on="accession", how="left", maintain_order="left")
    return rows.with_columns(reach=pl.max_horizontal("reach", "later_reach")).drop("later_reach")


def changed_rows(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """The rows to append, so that the ledger says what `new` does. It never loses a row."""
    return new.join(old, on=list(_CONTENT), how="anti", nulls_equal=True, maintain_order="left")
