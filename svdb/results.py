"""What commands return. `--json` prints these fields."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CallSetSummary:
    """One call set. With one count for each ALT, the three counts add up to its file."""

    name: str
    path: str
    format: str
    k: int
    records: int
    skipped: int
    rejected: int


@dataclass(frozen=True, kw_only=True)
class IngestResult:
    """The call sets that were given, and their totals."""

    records: int
    skipped: int
    rejected: int
    callsets: tuple[CallSetSummary, ...]
    unchanged: tuple[str, ...]
    """The call sets whose files were stored already."""
    reference: str | None


@dataclass(frozen=True, kw_only=True)
class DedupResult(IngestResult):
    """`records` counts those that were clustered, and `skipped` includes those that the selection left out."""

    alleles: int
    pairs: int
    clusters: int
    chained: int


@dataclass(frozen=True, kw_only=True)
class Info:
    """What a database holds."""

    path: str | None
    format_version: int
    reference: str | None
    callsets: tuple[CallSetSummary, ...]
    records: int
    skipped: int
    rejected: int
    types: dict[str, int]
    clustered: tuple[str, ...]
    """The call sets that the stored pairs and clusters cover."""
    pairs: int
    clusters: int


@dataclass(frozen=True, kw_only=True)
class Placed:
    """One side of an explanation."""

    name: str
    callset: str | None
    chrom: str
    start: int
    stop: int
    svtype: str
    k: int
    leftmost_start: int | None
    rightmost_start: int | None
    cluster_id: int | None


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why two records are similar or not."""

    similar: bool
    k_min: int | None
    min_shift: int | None
    overlap: float
    """Reciprocal overlap, for comparison."""
    first: Placed
    second: Placed
    reason: str
    drawing: str
    """The two on the reference, as lines of text."""
