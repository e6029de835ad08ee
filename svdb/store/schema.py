"""The large tables of a database, which are Parquet files."""

from collections.abc import Callable
from typing import Any

import polars as pl

from svdb.execution.spool import Schema
from svdb.formats.records import CARRIERS, REJECTED, VARIANTS

FORMAT_VERSION = 2
Rows = dict[str, list[dict[str, Any]]]


def _from_format_1(tables: Rows) -> None:
    """The ledger is made from `alleles` by the next clustering."""
    tables["svdb.meta"][0] |= {"commit": 0, "superseded": "{}"}
    for row in tables["callsets"]:
        row["reading"] = None


UPGRADES: dict[int, Callable[[Rows], None]] = {1: _from_format_1}
"""For each older version, what turns the rows of its catalog's tables into those of the next."""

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
ALLELE: Schema = {"chrom": pl.String, "start": pl.Int64, "stop": pl.Int64, "svtype": pl.String, "detail": pl.String}
"""What tells one allele from another."""

# These two outlive the results, so that the next clustering can reuse the pairs.
ALLELES: Schema = {**ALLELE, **dict.fromkeys(("allele_id", "cluster_id", "k", "ahead", "accession"), pl.Int64)}
LINKS: Schema = dict.fromkeys(("allele_id1", "allele_id2", "distance", "k_min", "min_shift"), pl.Int64)
HISTORY: Schema = {"run_id": pl.Int64, "accession": pl.String, "event": pl.String, "successor": pl.String}
LEDGER: Schema = {  # a row for each allele and each accession that it has ever had
    **ALLELE,
    "accession": pl.Int64,
    "own": pl.Boolean,  # the allele was new when it got the accession, or the accession was
    "cited": pl.Boolean,  # the accession stands for it: as the job last published it or, without one, as last stored
    "held": pl.Boolean,  # the allele has the accession now
    "successor": pl.Int64,  # of the accession: null while it is current, and 0 once it is retired
    "reach": pl.Int64,  # the last start among the accession's alleles
}
FORMATIONS: Schema = {  # a row for each set of alleles that has been a cluster, at its first start
    "chrom": pl.String,
    **dict.fromkeys(("start", "fingerprint", "accession", "run_id"), pl.Int64),
}
TABLES: dict[str, Schema] = {
    **CALLSET_TABLES,
    **RESULT_TABLES,
    "alleles": ALLELES,
    "links": LINKS,
    "accession_history": HISTORY,
    "ledger": LEDGER,
    "formations": FORMATIONS,
}
ACCESSION_TABLES = ("ledger", "formations", "accession_history")
IRREPLACEABLE = (*ACCESSION_TABLES, "panel")
DERIVED = ("members", "clusters", "cluster_populations", "alleles", "links")
