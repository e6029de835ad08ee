"""What commands return. `--json` prints these fields."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl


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
    evidence: str = "none"
    """What it has to tell how common its variants are: genotypes, counts, names or none."""
    skipped_by: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    """The skipped `records`, by their `reason` and `svtype`. That is None for a line that has none."""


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
    people: int = 0
    """How many people the call sets name. The samples that a sample sheet gives to one person count once."""


@dataclass(frozen=True, kw_only=True)
class Preview:
    """How the start of a file would be read. `columns` has, for a table, the column that was taken for each role."""

    name: str
    path: str
    format: str
    columns: dict[str, str]
    samples: tuple[str, ...]
    records: tuple[dict[str, Any], ...]
    """Some columns of the table variants, with the number of `carriers` and the stated `frequency`."""
    rejected: tuple[dict[str, Any], ...]
    warnings: tuple[str, ...]
    convention: str | None = None
    """The writer of a VCF whose keys have a meaning of their own, and that meaning."""


@dataclass(frozen=True, kw_only=True)
class DedupResult(IngestResult):
    """`records` counts those that were clustered, and `skipped` includes those that the selection left out."""

    alleles: int
    pairs: int
    clusters: int
    chained: int
    accessions: dict[str, int] | None
    """How many were kept, created, merged, split and retired, if the result was stored; and restored, if any were."""
    sparse: bool = False
    """Whether `pairs` counts only the links that were used, and not all pairs that match."""
    excluded: int = 0
    """Those of `skipped` that a decision left out."""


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
    people: int = 0


@dataclass(frozen=True, kw_only=True)
class Placed:
    """One side of an explanation."""

    name: str
    callset: str | None
    chrom: str
    start: int
    stop: int
    svtype: str
    length: int | None
    mate_chrom: str | None
    mate_start: int | None
    orientation: str | None
    k: int
    leftmost_start: int | None
    rightmost_start: int | None
    cluster_id: int | None
    accession: str | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A line of a curator's decisions, as the stored clusters follow it. `remark` says why it does not apply."""

    line: int
    action: str
    first: str
    second: str | None
    reason: str | None
    applies: bool
    remark: str | None
    author: str | None = None
    date: str | None = None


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
    decisions: tuple[Decision, ...] = ()
    """Those about either record or its cluster. They overrule `similar`."""


@dataclass(frozen=True, kw_only=True)
class ByChance:
    """For one type and class of length: the pairs across call sets that were merged, and those that chance would
    give.
    """

    svtype: str
    length_class: str
    records: int
    merged_pairs: int
    expected_pairs: float
    share: float | None


@dataclass(frozen=True, kw_only=True)
class MergeResult(DedupResult):
    """`written` counts the clusters with enough support."""

    written: int
    by_chance: tuple[ByChance, ...]


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How calls compare with a truth set. A ratio is None where there is nothing to divide by."""

    tp: int
    """Truth records that are matched."""
    tp_calls: int
    """Calls that are matched. In a class of length this can differ from `tp`."""
    fp: int
    fn: int
    sp: int
    sn: int
    fpc: int
    fnc: int
    precision: float | None
    recall: float | None
    f1: float | None
    exclusive: int
    """Truth records that no other of the call sets finds."""
    mix: int
    """False calls that fit a MIX event of the truth set."""
    mean_centre_distance: float | None
    mean_length_difference: float | None
    genotypes_compared: int
    genotype_concordance: float | None
    base_precision: float | None
    base_recall: float | None
    tp_by_haplotype: int = 0
    """Those of `tp` that are matched only together with other records."""
    tp_calls_by_haplotype: int = 0


@dataclass(frozen=True, kw_only=True)
class ClassScores(Scores):
    """The scores of one type, in one class of length or in `all`."""

    svtype: str
    length_class: str


@dataclass(frozen=True, kw_only=True)
class Comparison(Scores):
    """The scores of one call set."""

    callset: str
    k: int
    uncarried: int = 0
    """The records that were scored, though no sample of the call set is known to carry them."""
    by_type: tuple[ClassScores, ...]
    by_length: tuple[ClassScores, ...]


@dataclass(frozen=True, kw_only=True)
class CompareResult:
    """The comparison of each call set with the truth."""

    truth: str
    truth_k: int
    criterion: str
    reference: str | None
    results: tuple[Comparison, ...]


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The scores at one k."""

    k: int
    precision: float | None
    recall: float | None
    f1: float | None


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The least k at which a call set's F1 passes 95% of its value at the end of the curve."""

    callset: str
    k: int
    curve: tuple[CurvePoint, ...]


@dataclass(frozen=True, kw_only=True)
class TuneResult:
    """The k for each call set."""

    truth: str
    truth_k: int
    reference: str | None
    results: tuple[Tuning, ...]


@dataclass(frozen=True, kw_only=True)
class Enrichment:
    """The test for one population P. `table` is [[matching and in P, matching and not], [not matching and in P,
    neither]].
    """

    population: str
    table: tuple[tuple[int, int], tuple[int, int]]
    odds_ratio: float
    interval: tuple[float, float]
    p_value: float
    q_value: float


@dataclass(frozen=True, kw_only=True)
class EnrichResult:
    """The tests, and what was counted for each cluster."""

    study: str | None
    matching: str | None
    reference: str | None
    results: tuple[Enrichment, ...]
    samples: int
    """The samples of the inputs that the panel has."""
    missing_samples: tuple[str, ...]
    clusters: int
    enriched_clusters: int


@dataclass(frozen=True, kw_only=True)
class AnnotateResult:
    """With one count for each ALT, `matched`, `unmatched` and `unannotated` add up to the query."""

    matched: int
    unmatched: int
    unannotated: int
    samples: int
    reference: str | None
    unknown: int = 0
    """Those of the matched and unmatched whose frequency is not known."""
    dropped: int = 0
    """The records that a limit, a list of genes or `only` left out."""
    kept: int = 0
    """Those of the matched and unmatched that pass all of these."""
    left_out: tuple[str, ...] = ()
    """The samples that were not counted."""


@dataclass(frozen=True, kw_only=True)
class Failure:
    """A file of a job that could not be read. Its earlier version, if there is one, stays."""

    callset: str
    path: str
    error: str


@dataclass(frozen=True, kw_only=True)
class CurateResult(DedupResult):
    """The call sets that a job changed. If it was `up_to_date` or a `dry_run`, the figures are the last run's."""

    added: tuple[str, ...]
    changed: tuple[str, ...]
    removed: tuple[str, ...]
    failed: tuple[Failure, ...]
    up_to_date: bool
    dry_run: bool
    database: str = ""


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """What is wrong with a database, if anything."""

    ok: bool
    problems: tuple[str, ...]
    files: int
    reference: str | None


@dataclass(frozen=True, kw_only=True)
class RepairResult:
    """What was done to a damaged database. If it is not `ok`, only the `restored` files were put back."""

    ok: bool
    restored: tuple[str, ...]
    """Files that were put back from their second copies."""
    reread: tuple[str, ...]
    """Call sets that were read again from their sources."""
    rebuilt: tuple[str, ...]
    lost: tuple[str, ...]
    """What cannot be restored, and why."""


class Exported(int):
    """The number of records that were written."""

    left_out: dict[str, int]
    """How many `spell_out` could not write, by the reason."""

    def __new__(cls, records: int, left_out: dict[str, int] | None = None) -> "Exported":
        count = super().__new__(cls, records)
        count.left_out = left_out or {}
        return count


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Something in which the calls contradict what is said of people, or stand out from the others'."""

    kind: str
    """outlier, duplicate, related, sex or parent"""
    people: tuple[str, ...]
    detail: str


@dataclass(frozen=True, kw_only=True)
class PersonQc:
    """One person's figures. Those that the cohort is too small for are None."""

    person: str
    population: str | None
    variants: int
    private: int
    """Those of them that nobody else carries."""
    homozygous_share: float | None
    """Among their autosomal variants."""
    stated_sex: str | None
    called_sex: str | None
    components: tuple[float, ...]
    """Their place on the first principal components."""


@dataclass(frozen=True, kw_only=True)
class QcResult:
    """The quality of a cohort's calls. The table cluster_qc has the tests of each variant."""

    people: tuple[PersonQc, ...]
    findings: tuple[Finding, ...]
    not_tested: tuple[str, ...]
    """What could not be checked, and why."""
    hwe_tested: int
    hwe_failed: int
    trios: tuple[dict[str, Any], ...]
    """For each: child, father, mother, the variants that any of them carries, and the errors among those."""
    discovery: tuple[tuple[int, float], ...]
    """A number of people, and the distinct variants that so many of them have on average."""
    variance_explained: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class EraseResult:
    """What an erasure took out of a database or, in a dry run, would."""

    names: tuple[str, ...]
    """All the names of those people: their samples, and what those were called in their files."""
    removed: tuple[str, ...]
    """The call sets that were theirs alone."""
    changed: tuple[str, ...]
    """The call sets that stay without them."""
    unreached: tuple[str, ...]
    """Files outside the database that may still have them."""
    dry_run: bool
    records: int | None = None
    retired: int | None = None
    """How many accessions were of their variants alone. A dry run counts neither these nor the records."""


@dataclass(frozen=True, kw_only=True)
class AccessionEvent:
    """A row of the table accession_history."""

    run_id: int
    accession: str
    event: str
    successor: str | None


@dataclass(frozen=True, kw_only=True)
class Resolution:
    """What became of an accession. `status` is current, merged or retired."""

    accession: str
    status: str
    current: str | None
    """None if it is retired, or merged while the stored clusters leave its alleles out."""
    cluster_id: int | None
    """None if the stored clusters do not include it."""
    history: tuple[AccessionEvent, ...]


@dataclass(frozen=True, kw_only=True)
class Library:
    """The fragment lengths of one library in one file."""

    path: str
    sample: str
    name: str
    pairs: int
    mean: float
    deviation: float
    given: bool
    """False if they were estimated."""
    shape: str = "symmetric"
    """Or skewed, or two-humped. `mean` and `deviation` then say little."""
    modes: tuple[int, ...] = ()
    interval: tuple[int, int] | None = None
    """The middle 95% of the lengths."""


@dataclass(frozen=True, kw_only=True)
class CallResult:
    """What was called from reads."""

    method: str
    samples: tuple[str, ...]
    libraries: tuple[Library, ...]
    reads: int
    records: int
    deletions: int
    insertions: int
    precise: int
    """The records with exact breakpoints."""
    k: int
    """The k that suits the calls, or that was given."""
    callset: str | None
    """The name under which they were stored, if they were."""
    plots: int
    filtered: dict[str, int] = field(default_factory=dict, hash=False)
    """How many of the records have each FILTER other than PASS."""


@dataclass(frozen=True, kw_only=True)
class Cluster:
    """A stored cluster, at its representative's place. The dictionaries are rows of tables."""

    accession: str
    cluster_id: int
    chrom: str
    start: int
    stop: int
    svtype: str
    length: int | None
    size: int
    support: int
    chained: bool
    studies: tuple[str, ...]
    members: tuple[dict[str, Any], ...]
    """Columns of variants, with `is_representative`. The representative is first."""
    carriers: tuple[str, ...]
    frequencies: tuple[dict[str, Any], ...]
    history: tuple[dict[str, Any], ...]
    """For each run that changed it: `run_id`, `time`, `event`, and the `accessions` or the `records` concerned."""
    decisions: tuple[Decision, ...]


@dataclass(frozen=True, kw_only=True)
class ShowResult:
    """What is known of some regions, accessions or records."""

    clusters: tuple[Cluster, ...]
    unclustered: tuple[dict[str, Any], ...]
    """The records there that are in no stored cluster, with the `decisions` that name them."""
    notes: tuple[str, ...]
    """What became of the accessions that name no cluster now, and where a gene lies."""
    relations: tuple[dict[str, Any], ...] = ()
    """For each typed `variant`: a cluster's `accession`, or a record's `variant_id`, with its `relation` to that."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """What happened to one accession. Records are written callset:ID, or callset:region if they have no ID."""

    accession: str
    event: str
    """created, restored, changed, merged, retired, or left out by a clustering of only some records."""
    chrom: str
    start: int
    stop: int
    svtype: str
    representative: str
    """Like the place, it is today's, or else the last that the cluster had."""
    replaced: str | None
    """The earlier representative, if that was another."""
    gained: tuple[str, ...]
    lost: tuple[str, ...]
    merged_into: str | None
    split_into: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DiffResult:
    """How the clusters of run `until` differ from those after run `since`."""

    since: int
    until: int
    created: tuple[str, ...]
    """Those that name a cluster now and did not then, which includes the restored ones."""
    changed: tuple[str, ...]
    merged: tuple[str, ...]
    split: tuple[str, ...]
    """Those that gave alleles to another. Each is in one of the other lists too."""
    retired: tuple[str, ...]
    left_out: tuple[str, ...]
    changes: tuple[Change, ...]


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a search of a Snapshot gives."""

    variants: "pl.DataFrame"
    """A row for each cluster, and for each record that is in none. docs/python.md has the columns."""
    notes: tuple[str, ...] = ()
    regions: tuple[tuple[str, int, int], ...] = ()
    """Where the search has looked, if it was for a region or a gene. They count from 0."""
    accession: str | None = None
    """The accession that was asked for, written in full."""
    person: str | None = None
    """The person who has the name that was asked for."""


@dataclass(frozen=True, kw_only=True)
class Variant:
    """All that a Snapshot knows of one cluster, or of one record that is in none."""

    row: dict[str, Any]
    """As in `Found.variants`."""
    frequencies: tuple[dict[str, Any], ...]
    near_misses: tuple[dict[str, Any], ...]
    """Rows like `row`, the nearest first. The first few have the `reason` why they are apart."""
    alleles: tuple[dict[str, Any], ...] = ()
    """Its distinct alleles, the representative's first. Each has its `records`, and may have a `reason`."""
    carriers: tuple[dict[str, Any], ...] = ()
    genes: tuple[dict[str, Any], ...] = ()
    decisions: tuple[Decision, ...] = ()
    history: tuple[dict[str, Any], ...] = ()
