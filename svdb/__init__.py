"""Exact, repeat-aware deduplication and SQL for structural-variant databases.

    with svdb.Database("my.svdb", reference="ref.fa") as db:
        db.dedup(["dgv.txt", "calls.vcf.gz"], output="unique.vcf.gz")
        db.sql("select support, count(*) from clusters group by all")

The names below are the public API. Every other module is internal.
"""

from svdb.database import Database
from svdb.errors import DatabaseBusyError, InputError, SvdbError, UsageError
from svdb.options import Matching, Reading, Selection
from svdb.results import CallSetSummary, DedupResult, Explanation, Info, IngestResult, Placed
from svdb.version import __version__

__all__ = [
    "CallSetSummary",
    "Database",
    "DatabaseBusyError",
    "DedupResult",
    "Explanation",
    "Info",
    "IngestResult",
    "InputError",
    "Matching",
    "Placed",
    "Reading",
    "Selection",
    "SvdbError",
    "UsageError",
    "__version__",
]
