"""The large tables of a database, which are Parquet files."""

import polars as pl

from svdb.formats.records import CARRIERS, REJECTED, VARIANTS
from svdb.spool import Schema

FORMAT_VERSION = 1

CALLSET_TABLES: dict[str, Schema] = {"variants": VARIANTS, "carriers": CARRIERS, "rejected": REJECTED}
CLUSTER_TABLES: dict[str, Schema] = {
    "pairs": {
        "chrom": pl.String,
        **dict.fromkeys(("start1", "stop1", "start2", "stop2"), pl.Int64),
        "svtype": pl.String,
        **dict.fromkeys(("k_min", "min_shift", "allele_id1", "allele_id2", "cluster_id"), pl.Int64),
    },
    "members": {"variant_id": pl.Int64, "cluster_id": pl.Int64, "is_representative": pl.Boolean, "allele_id": pl.Int64},
    "clusters": {
        "cluster_id": pl.Int64,
        "accession": pl.String,
        "chrom": pl.String,
        "start": pl.Int64,
        "stop": pl.Int64,
        "svtype": pl.String,
        "size": pl.Int64,
        "support": pl.Int64,
        "chained": pl.Boolean,
        "representative_id": pl.Int64,
    },
}
RESULT_TABLES: dict[str, Schema] = {
    **CLUSTER_TABLES,
    "panel": {"sample": pl.String, "population": pl.String},
    "cluster_populations": {
        "cluster_id": pl.Int64,
        "population": pl.String,
        "carriers": pl.Int64,
        "samples": pl.Int64,
        **dict.fromkeys(("frequency", "frequency_elsewhere", "p_value", "q_value"), pl.Float64),
        "enriched": pl.Boolean,
    },
}
# The accession that each allele last had. It outlives the results, so that the next run can carry it on.
LEDGER: Schema = {
    "chrom": pl.String,
    "start": pl.Int64,
    "stop": pl.Int64,
    "svtype": pl.String,
    "detail": pl.String,
    "accession": pl.Int64,
}
TABLES: dict[str, Schema] = {**CALLSET_TABLES, **RESULT_TABLES, "ledger": LEDGER}
