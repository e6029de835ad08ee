"""Exact, repeat-aware deduplication and SQL for structural-variant databases.

    with svdb.Database("my.svdb", reference="ref.fa") as db:
        db.dedup(["dgv.txt", "calls.vcf.gz"], output="unique.vcf.gz")
        db.sql("select support, count(*) from clusters group by all")

The names below are the public API. Every other module is internal.
"""

from svdb.database import Database, curate, init
from svdb.errors import DatabaseBusyError, InputError, SvdbError, UsageError
from svdb.options import Calling, Matching, Reading, Selection
from svdb.results import (
    AccessionEvent,
    AnnotateResult,
    ByChance,
    CallResult,
    CallSetSummary,
    Change,
    CheckResult,
    ClassScores,
    Cluster,
    CompareResult,
    Comparison,
    CurateResult,
    CurvePoint,
    Decision,
    DedupResult,
    DiffResult,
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
    ShowResult,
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
    "Change",
    "CheckResult",
    "ClassScores",
    "Cluster",
    "CompareResult",
    "Comparison",
    "CurateResult",
    "CurvePoint",
    "Database",
    "DatabaseBusyError",
    "Decision",
    "DedupResult",
    "DiffResult",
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
    "ShowResult",
    "SvdbError",
    "TuneResult",
    "Tuning",
    "UsageError",
    "__version__",
    "curate",
    "init",
]
