"""Values that a command adds to the records it writes: as columns of a table or, in upper case, as INFO keys."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from svdb.formats.values import encode
from svdb.records.schema import with_columns_of


class Extra(NamedTuple):
    """One added value."""

    type: type[pl.DataType]
    number: str
    description: str
    vcf_only: bool = False
    has_blanks: bool = False  # which a VCF must encode
    key: str | None = None  # in a VCF, if that is not its name in upper case


Extras = Mapping[str, Extra]

CLUSTER_COLUMNS = {
    "cluster_id": Extra(pl.Int64, "1", "Number of the cluster that this record represents"),
    "cluster_size": Extra(pl.Int64, "1", "Number of records in the cluster"),
    "cluster_support": Extra(pl.Int64, "1", "Number of studies in the cluster"),
    "cluster_chained": Extra(pl.Boolean, "0", "Some member is not itself similar to this record"),
    "cluster_members": Extra(pl.String, ".", "IDs of the records in the cluster"),
}
RECORDS = {"cluster_records": Extra(pl.String, ".", "The records in the cluster, as callset:ID", vcf_only=True)}
ACCESSION = {"cluster_accession": Extra(pl.String, "1", "Name that stays with the cluster from release to release")}
DECISIONS = {
    "cluster_decisions": Extra(pl.String, ".", "The curator's decisions about it, as action:reason", has_blanks=True)
}
OF_CLUSTERS = (*CLUSTER_COLUMNS, *RECORDS, *ACCESSION, *DECISIONS)
"""What is out of date when a record is read and written again."""
VCF_TYPES: dict[type[pl.DataType], str] = {
    pl.Int64: "Integer",
    pl.Float64: "Float",
    pl.Boolean: "Flag",
    pl.String: "String",
}


def record_names(records: pl.DataFrame) -> pl.Series:
    """Each record's ID, or else its region, fit to stand in a VCF's list."""
    names = with_columns_of(records, "id")["id"]
    if names.has_nulls():
        names = names.fill_null(records.select(pl.format("{}:{}-{}", "chrom", "start", "stop")).to_series())
    if names.str.contains("[%;=, ]").any():
        names = names.to_frame().select(encode(pl.col("id"), "%;=, ")).to_series()
    return names
