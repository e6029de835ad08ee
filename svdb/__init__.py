"""Exact, repeat-aware deduplication and SQL for structural-variant databases.

    with svdb.Database("my.svdb", reference="ref.fa") as db:
        db.dedup(["dgv.txt", "calls.vcf.gz"], output="unique.vcf.gz")
        db.sql("select support, count(*) from clusters group by all")

The names below are the public API. Every other module is internal.
"""

from svdb.database import Database, curate
from svdb.errors import DatabaseBusyError, InputError, SvdbError, UsageError
from svdb.options import Calling, Matching, Reading, Selection
from svdb.results import (
    AccessionEvent,
    AnnotateResult,
    ByChance,
    CallResult,
    CallSetSummary,
    CheckResult,
    ClassScores,
    CompareResult,
    Comparison,
    CurateResult,
    CurvePoint,
    DedupResult,
    Enrichment,
    EnrichResult,
    Explanation,
    Failure,
    Info,
    IngestResult,
    Library,
    MergeResult,
    Placed,
    Preview,
    RepairResult,
    Resolution,
    Scores,
    TuneResult,
    Tuning,
)
from svdb.version import __version__

__all__ = [
    "AccessionEvent",
    "AnnotateResult",
    "ByChance",
    "CallResult",
    "CallSetSummary",
    "Calling",
    "CheckResult",
    "ClassScores",
    "CompareResult",
    "Comparison",
    "CurateResult",
    "CurvePoint",
    "Database",
    "DatabaseBusyError",
    "DedupResult",
    "EnrichResult",
    "Enrichment",
    "Explanation",
    "Failure",
    "Info",
    "IngestResult",
    "InputError",
    "Library",
    "Matching",
    "MergeResult",
    "Placed",
    "Preview",
    "Reading",
    "RepairResult",
    "Resolution",
    "Scores",
    "Selection",
    "SvdbError",
    "TuneResult",
    "Tuning",
    "UsageError",
    "__version__",
    "curate",
]
