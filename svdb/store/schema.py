"""The large tables of a database, which are Parquet files."""

from collections.abc import Callable
from typing import Any

import polars as pl

from svdb.execution.spool import Schema
from svdb.formats.sheets.genes import TRANSCRIPTS
from svdb.records.schema import REJECTED, VARIANTS

FORMAT_VERSION = 3
PREFIX, DIGITS = "SVDB", 9  # of an accession
Rows = dict[str, list[dict[str, Any]]]


def _from_format_1(tables: Rows) -> None:
    """ingest/upgrade.py then derives the evidence, and the next clustering makes the ledger from `alleles`."""
    tables["svdb.meta"][0] |= {"commit": 0, "superseded": "{}", "noted_since": len(tables["runs"])}
    for row in tables["svdb.files"]:
        row |= {"first_id": None, "last_id": None}
    for row in tables["callsets"]:
        row |= {"reading": None, "people": None}


def _from_format_2(tables: Rows) -> None:
    """commands/upgrade.py then adds what can be worked out from the stored tables."""
    tables["svdb.meta"][0] |= {"scopes": [], "tables_version": 2, "outline_basis": None, "appended_from": None}
    tables["svdb.meta"][0] |= {"ploidy_rules": "[]", "erased": None, "departed": "{}"}
    for row in tables["callsets"]:
        row |= {"digest": None}
    for row in tables["decisions"]:
        row |= {"author": None, "date": None}


UPGRADES: dict[int, Callable[[Rows], None]] = {1: _from_format_1, 2: _from_format_2}
"""For each older version, what turns the rows of its catalog's tables into those of the next."""

_CALL: Schema = {"variant_id": pl.Int64, "sample": pl.String, "genotype": pl.String}
CARRIERS: Schema = {
    **_CALL,
    **dict.fromkeys(("copies", "ploidy"), pl.Int64),
    "phase_set": pl.String,
    "called": pl.Int64,  # alleles, as they count for AN
    "haplotypes": pl.Int64,  # a bit for each that has the allele
}
NONCARRIERS: Schema = {**_CALL, "state": pl.String, "ploidy": pl.Int64, "called": pl.Int64}
"""The samples that are unknown, and those that are reference with other than two called alleles."""
COUNTS: Schema = {
    "variant_id": pl.Int64,
    "population": pl.String,
    "unit": pl.String,  # alleles or people
    **dict.fromkeys(("occurrences", "total"), pl.Int64),
    "frequency": pl.Float64,
    "homozygotes": pl.Int64,
    "is_reference": pl.Boolean,  # the ALT is the normal copy number
    **dict.fromkeys(("ac", "an"), pl.Int64),  # beside people, as a public release states them. Format 2 has neither.
}
EVIDENCE_TABLES: dict[str, Schema] = {"carriers": CARRIERS, "noncarriers": NONCARRIERS, "counts": COUNTS}
CALLSET_TABLES: dict[str, Schema] = {"variants": VARIANTS, **EVIDENCE_TABLES, "rejected": REJECTED}
SAMPLES: Schema = {
    **dict.fromkeys(("callset", "study", "sample"), pl.String),
    **dict.fromkeys(("has_genotypes", "counted"), pl.Boolean),
}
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
    "blind_spots": {"cluster_id": pl.Int64, "scope": pl.Int64},  # the call sets of that scope could not see it
    "cluster_genes": {"cluster_id": pl.Int64, "gene": pl.String, "class": pl.String, "depends_on_shift": pl.Boolean},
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
REMEMBERED: Schema = {**ALLELE, **dict.fromkeys(("k", "length_k", "copy_change"), pl.Int64)}
"""An allele, with what else it takes to match it once its records are gone. Format 2 had none of the three."""

# These two outlive the results, so that the next clustering can reuse the pairs.
ALLELES: Schema = {
    **ALLELE,
    **dict.fromkeys(("allele_id", "cluster_id", "k", "length_k", "ahead", "accession"), pl.Int64),
}
LINKS: Schema = dict.fromkeys(("allele_id1", "allele_id2", "distance", "k_min", "min_shift"), pl.Int64)

# These three let a later run add records without reading those that are stored. See svdb/update/plan.py.
OUTLINES: Schema = {  # a row for each cluster
    "stored_id": pl.Int64,  # the cluster_id that its rows have in members, alleles and tallies
    "cluster_id": pl.Int64,  # the one that it has in clusters, which counts along the genome
    "accession": pl.Int64,
    # Its centre: the allele of its representative
    "chrom": pl.String,
    "start": pl.Int64,
    "stop": pl.Int64,
    "svtype": pl.String,
    "allele_id": pl.Int64,
    "k": pl.Int64,
    "length_k": pl.Int64,
    # The bounds of its alleles, as in svdb/clustering/neighbours.py
    **dict.fromkeys(("low", "high", "crowd_high", "point_high", "least_change", "most_change"), pl.Int64),
    # How many it has
    "records": pl.Int64,
    "alleles": pl.Int64,
    "links": pl.Int64,
    "kin": pl.Int64,  # a cluster whose stored_id is less by this must be clustered with it; null if none must
    # Null unless it has tallies
    "is_tied": pl.Boolean,  # centrality chose its centre
    "first_start": pl.Int64,  # these two are its row of formations
    "fingerprint": pl.Int64,
}
TALLIES: Schema = {  # the records of the alleles of large clusters. An update adds rows, which count with the earlier.
    "cluster_id": pl.Int64,
    "allele_id": pl.Int64,
    "chrom": pl.String,
    "start": pl.Int64,
    "side": pl.Int64,  # -1 if it comes before its cluster's centre, 0 if it is that, and 1 after it
    "variant_hash": pl.Int64,  # which equivalent alleles share
    "type": pl.Int64,  # the place in TYPES
    "leftmost": pl.Int64,
    "extent": pl.Int64,
    "k": pl.Int64,
    "length_k": pl.Int64,
    "merit": pl.Int64,  # of the best record: the lower, the better
    "records": pl.Int64,
}
OUTLINE_TABLES: dict[str, Schema] = {
    "outlines": OUTLINES,
    "tallies": TALLIES,
    "representatives": VARIANTS,  # of the clusters that have tallies: what clustering reads of their records
}
HISTORY: Schema = {"run_id": pl.Int64, "accession": pl.String, "event": pl.String, "successor": pl.String}
LEDGER: Schema = {  # a row for each allele and each accession that it has ever had
    **REMEMBERED,
    "accession": pl.Int64,
    "own": pl.Boolean,  # the allele was new when it got the accession, or the accession was
    "cited": pl.Boolean,  # the accession stands for it: as the job last published it or, without one, as last stored
    "held": pl.Boolean,  # the allele has the accession now
    "successor": pl.Int64,  # of the accession: null while it is current, and 0 once it is retired
    "reach": pl.Int64,  # the last start among the accession's alleles
    "revision": pl.Int64,  # the run that appended the row, which replaces any earlier one; null if it was not appended
}
FORMATIONS: Schema = {  # a row for each set of alleles that has been a cluster, at its first start
    "chrom": pl.String,
    **dict.fromkeys(("start", "fingerprint", "accession", "run_id"), pl.Int64),
}
MEMBER: Schema = {
    **{name: VARIANTS[name] for name in ("callset", "id", "chrom", "start", "stop", "svtype", "length")},
    "is_representative": pl.Boolean,
    "accession": pl.Int64,
}
"""A record in a cluster, known by what outlasts a new reading of its file."""
MEMBER_HISTORY: Schema = {"run_id": pl.Int64, **MEMBER, "change": pl.Int64}  # how many such came or, below 0, went
ANCHORS: Schema = {  # the alleles that a name in a decision meant when it was first found; or one row of nulls
    **dict.fromkeys(("decision", "reason", "name"), pl.String),
    **REMEMBERED,
    "callset": pl.String,  # of the record, if the name is no accession
    "place": pl.String,  # that record's name by its place
    "is_neighbour": pl.Boolean,  # the name did not mean this allele, which lay beside those that it did
    "is_dormant": pl.Boolean,  # its line has left the file. It counts again only if the very same line comes back.
}
REGIONS: Schema = {"checksum": pl.String, "chrom": pl.String, "start": pl.Int64, "stop": pl.Int64}
"""The lists of regions that call sets or the stored clusters were selected by."""
TABLES: dict[str, Schema] = {
    **CALLSET_TABLES,
    **RESULT_TABLES,
    "alleles": ALLELES,
    "links": LINKS,
    **OUTLINE_TABLES,
    "accession_history": HISTORY,
    "ledger": LEDGER,
    "formations": FORMATIONS,
    "member_history": MEMBER_HISTORY,
    "anchors": ANCHORS,
    "regions": REGIONS,
    "transcripts": {**TRANSCRIPTS, "checksum": pl.String},  # of their file
    "panel": {"sample": pl.String, "population": pl.String},
}
ACCESSION_TABLES = ("ledger", "formations", "accession_history", "member_history")
IRREPLACEABLE = (*ACCESSION_TABLES, "anchors", "panel", "regions", "transcripts")
DERIVED = (
    "members",
    "clusters",
    "blind_spots",
    "cluster_populations",
    "cluster_genes",
    "alleles",
    "links",
    *OUTLINE_TABLES,
)
