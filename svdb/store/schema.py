"""The large tables of a database, which are Parquet files."""

from collections.abc import Callable
from typing import Any

import polars as pl

from svdb.formats.records import CARRIERS, REJECTED, VARIANTS
from svdb.spool import Schema

FORMAT_VERSION = 1
UPGRADES: dict[int, Callable[[dict[str, list[dict[str, Any]]]], None]] = {}
"""For each older version, what turns the rows of its catalog's tables into those of the next. 1 is the first."""

CALLSET_TABLES: dict[str, Schema] = {"variants": VARIANTS, "carriers": CARRIERS, "rejected": REJECTED}
RESULT_TABLES: dict[str, Schema] = {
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
# These outlive the results, so that the next clustering can reuse the pairs and carry on the accessions.
# An allele that a clustering of a selection did not see has no IDs and no k.
ALLELES: Schema = {
    "chrom": pl.String,
    "start": pl.Int64,
    "stop": pl.Int64,
    "svtype": pl.String,
    "detail": pl.String,
    **dict.fromkeys(("allele_id", "cluster_id", "k", "ahead", "accession"), pl.Int64),
}
LINKS: Schema = dict.fromkeys(("allele_id1", "allele_id2", "distance", "k_min", "min_shift"), pl.Int64)
HISTORY: Schema = {"run_id": pl.Int64, "accession": pl.String, "event": pl.String, "successor": pl.String}
TABLES: dict[str, Schema] = {
    **CALLSET_TABLES,
    **RESULT_TABLES,
    "alleles": ALLELES,
    "links": LINKS,
    "accession_history": HISTORY,
}
