"""Every option that commands share, declared once. declarations.py tells how the CLI, the job and the log read them.

To add one, add a field with an `Option`. If `Database` takes its group as keywords, as it does ClusterOptions, add it
to that signature too: tests/test_options.py fails until you do.
"""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Real
from pathlib import Path
from typing import Annotated, Literal, get_args

from svdb.declarations import Option, options_of
from svdb.errors import UsageError
from svdb.limits import MAX_CALL_LENGTH, MAX_DEPTH, MAX_DIVERGENCE, MAX_FRAGMENT, MAX_K, MAX_POSITION

StrPath = str | os.PathLike[str]
K = int | Mapping[str, int] | None
"""One neighbourhood size for all call sets, or one for each by name, with `"*"` for the others."""

CriterionName = Literal["similarity", "overlap", "distance", "strict", "relaxed", "clever", "adaptive"]
Method = Literal["clique", "split", "overlap", "all"]
Fragment = tuple[float, float] | Mapping[str, tuple[float, float]] | None
"""The mean and the standard deviation of the fragment length: for all libraries, or by name as for K."""
Limits = float | Mapping[str, float] | None
"""One for all sources, or one for each by name, as for K."""
OTHERS = "*"
Normalization = Literal["left", "right", "justified"]
Linkage = Literal["component", "star", "clique"]
GenotypeRule = Literal["representative", "majority"]

DEFAULT_K = 25
DEFAULT_MAX_SPELLED = 10_000  # as the genotyper kanpig advises
DEFAULT_TRUTH_K = 10
DEFAULT_DIVERGENCE = 0.25
DEFAULT_MIN_LENGTH = 20
COUNT_ROLES = ("ac", "an", "af", "carriers", "people", "frequency", "hom", "samples")
COLUMN_ROLES = (
    *("chrom", "start", "end", "type", "id", "length", "seq", "sample", "study", "copy_number", "log2"),
    *("chrom2", "pos2", "orientation", "filter", "qual"),
)
TYPES = ("DEL", "DUP", "INS", "INV", "CNV", "BND", "MIX", "OTHER")
_INFO_KEY = re.compile("[A-Za-z_][0-9A-Za-z_.]*")


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which records to use. A record must pass every test that is set."""

    min_length: Annotated[int | None, Option("Leave out shorter variants. [default: 20, when reading a file]", "N")] = (
        None
    )
    """20 for a file that is being read, and otherwise no bound. A record of unknown length passes."""
    max_length: Annotated[int | None, Option("Leave out longer variants.", "N")] = None
    types: Annotated[Sequence[str], Option("Only this type, such as DEL. Repeatable.", "TYPE", flag="--type")] = ()
    pass_only: Annotated[bool, Option("Only records whose FILTER is PASS or missing.")] = False
    regions: Annotated[
        StrPath | None, Option("Only records that overlap these, such as chr1:1,001-2,000.", "BED|REGION")
    ] = None
    where: Annotated[str | None, Option("Only records that meet a condition on the variants table.", "SQL")] = None
    contained: Annotated[bool, Option("Only records that lie wholly in the --regions.")] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", tuple(sorted({name.upper() for name in as_list(self.types)})))
        if unknown := [name for name in self.types if name not in TYPES]:
            raise UsageError(f"{unknown[0]} is no type. Choose from {', '.join(TYPES)}.")
        for name, length in (("--min-length", self.min_length), ("--max-length", self.max_length)):
            if length is not None:
                _require_range(name, length, MAX_POSITION)
        if self.contained and self.regions is None:
            raise UsageError("--contained needs --regions.")
        if self.max_length is not None and self.max_length < (self.min_length or 0):
            raise UsageError("--max-length is below --min-length, so nothing could be selected.")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How files are read."""

    replace: Annotated[
        bool, Option("Let a file replace the stored call set of its name, and read it as that was.", in_job=False)
    ] = False
    strict: Annotated[bool, Option("Fail if any record is rejected.")] = False
    ref_check: Annotated[bool, Option("Read a file that seems to be on another assembly.")] = True
    """Fail if the file seems to be on another assembly. The help above is that of --no-ref-check."""
    encoding: Annotated[str | None, Option("The code page of text that is not UTF-8.", "NAME")] = None
    """A byte-order mark comes before it."""
    samples_by_file: Annotated[bool, Option("Name a single-sample file's sample after its call set.")] = False
    rename_samples: Annotated[StrPath | None, Option("A table of samples' old and new names.", "TSV")] = None
    """A line that is for one call set alone starts with that call set's name."""
    count_keys: Annotated[
        Mapping[str, str],
        Option(
            f"The INFO key or column that holds a source's {', '.join(COUNT_ROLES)}. Repeatable.",
            "ROLE=KEY",
            flag="--count-key",
        ),
    ] = field(default_factory=dict, hash=False)
    assume_type: Annotated[str | None, Option("The type of a table's rows that state none.", "TYPE")] = None
    columns: Annotated[
        Mapping[str, str],
        Option(f"A table's column for {', '.join(COLUMN_ROLES)}. Repeatable.", "ROLE=NAME", flag="--column"),
    ] = field(default_factory=dict, hash=False)
    """Each column is given by its name, or by its number from 1."""
    one_based: Annotated[bool, Option("A table counts from 1, and includes both ends.")] = False
    """Only for a table of no known format."""
    liftover: Annotated[StrPath | None, Option("Move the records from their assembly to the reference's.", "CHAIN")] = (
        None
    )
    sample_sheet: Annotated[
        StrPath | None, Option("Whose each sample is, with their family and sex: a PED file or a table.", "FILE")
    ] = None
    """The database keeps it, in the table people."""
    ploidy: Annotated[StrPath | None, Option("Each sex's ploidies, for a genome that is not human.", "BED")] = None
    cohort: Annotated[str | None, Option("Count these files as one source, under this name.", "NAME")] = None
    covers: Annotated[
        StrPath | None, Option("The files could see only variants that overlap these, as an exome can.", "BED|REGION")
    ] = None
    covers_types: Annotated[
        Sequence[str], Option("The files could see only this type. Repeatable.", "TYPE", flag="--covers-type")
    ] = ()
    no_call_as_ref: Annotated[bool, Option("Read ./. as reference, for a cohort that was merged without 0/0.")] = False
    afresh: Annotated[bool, Option("Replace, and forget how the stored call set was read.", in_job=False)] = False
    """`replace` alone keeps each setting that is not given."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "replace", self.replace or self.afresh)
        object.__setattr__(self, "columns", {role: str(name) for role, name in self.columns.items()})
        for role, name in self.columns.items():
            if role not in COLUMN_ROLES or not name:
                raise UsageError(f"--column {role}={name} is not understood. The roles are {', '.join(COLUMN_ROLES)}.")
        object.__setattr__(self, "covers_types", Selection(types=self.covers_types).types)
        if self.cohort is not None and not (self.cohort.strip() and self.cohort.isprintable()):
            raise UsageError("--cohort needs a name that is not empty, and fits on one line.")
        if self.assume_type is not None:
            object.__setattr__(self, "assume_type", Selection(types=self.assume_type).types[0])
        for role, key in self.count_keys.items():
            if role not in COUNT_ROLES or not isinstance(key, str) or not key:
                raise UsageError(f"--count-key {role}={key} is not understood. The roles are {', '.join(COUNT_ROLES)}.")
        for count, total, share in (("ac", "an", "af"), ("carriers", "people", "frequency")):
            given = self.count_keys.keys() & {count, total, share}
            if given and share not in given and given != {count, total}:
                raise UsageError(f"--count-key needs both {count} and {total}, or else {share}.")


def side_files(reading: Reading) -> list[Path]:
    """The files that its options name."""
    named = (reading.rename_samples, reading.liftover, reading.sample_sheet, reading.ploidy)
    has_file_of_regions = isinstance(reading.covers, Path) or os.path.isfile(reading.covers or "")
    return [Path(it) for it in (*named, reading.covers if has_file_of_regions else None) if it]


@dataclass(frozen=True, kw_only=True)
class Matching:
    """When two records are duplicates."""

    criterion: Annotated[CriterionName, Option("What makes two records match. For real calls, give adaptive.")] = (
        "similarity"
    )
    min_overlap: Annotated[float, Option("For overlap: the reciprocal fraction.", "F", only_with="overlap")] = 0.5
    max_distance: Annotated[int, Option("For distance: between the centres.", "N", only_with="distance")] = 50
    max_length_diff: Annotated[int, Option("For distance: between the lengths.", "N", only_with="distance")] = 20
    relative_k: Annotated[
        float, Option("Raise each record's k to this share of its length.", "F", only_with="similarity")
    ] = 0
    use_ci: Annotated[
        bool, Option("Raise each record's k to what its CIPOS and CIEND allow.", only_with="similarity")
    ] = False
    max_k: Annotated[int, Option("The most that --relative-k and --use-ci raise a k to.", "N")] = 1000
    max_divergence: Annotated[
        float, Option("The share of their length by which insertions may differ.", "F", only_with="similarity")
    ] = DEFAULT_DIVERGENCE
    """It counts the edits between the two haplotypes, as a share of the longer insertion."""
    dup_to_ins: Annotated[
        bool, Option("Let a tandem duplication match the insertion of its copy.", only_with="similarity")
    ] = False

    def __post_init__(self) -> None:
        if self.criterion not in get_args(CriterionName):
            raise UsageError(f"{self.criterion!r} is no criterion. Choose from {', '.join(get_args(CriterionName))}.")
        if not 0 <= self.relative_k <= 10:
            raise UsageError(f"--relative-k is {self.relative_k}. Give a share of the length, such as 0.3.")
        if not 0 <= self.max_divergence <= MAX_DIVERGENCE:
            raise UsageError(f"--max-divergence is {self.max_divergence}. Give a share from 0 to {MAX_DIVERGENCE}.")
        _require_range("--max-k", self.max_k, MAX_K)
        if not 0 < self.min_overlap <= 1:
            raise UsageError(f"--min-overlap is {self.min_overlap}. Give a fraction above 0 and at most 1.")
        _require_range("--max-distance", self.max_distance, MAX_POSITION)
        _require_range("--max-length-diff", self.max_length_diff, MAX_POSITION)


CRITERION_OF = {name: it.option.only_with for name, it in options_of(Matching).items() if it.option.only_with}
"""The fields of Matching that count for only one criterion."""


@dataclass(frozen=True, kw_only=True)
class Calling:
    """How indels are called from reads."""

    method: Annotated[Method, Option("all runs the three others, and merges their calls.")] = "all"
    fragment: Annotated[
        Fragment,
        Option(
            "The fragment length, for all or for one library, sample or file. Repeatable. [default: estimated]",
            "[NAME=]MEAN,SD",
        ),
    ] = None
    regions: Annotated[StrPath | None, Option("Only variants with a breakpoint in these regions.", "BED|REGION")] = None
    min_length: Annotated[int, Option("The shortest variant.", "N")] = DEFAULT_MIN_LENGTH
    max_length: Annotated[int, Option("The longest variant.", "N")] = 1_000_000
    min_reads: Annotated[int, Option("The fewest split reads, or pairs, that make a call.", "N")] = 2
    """In all samples together."""
    min_mapq: Annotated[int, Option("For split and overlap: the least mapping quality.", "N")] = 20
    """The method clique weighs every pair."""
    max_depth: Annotated[int, Option("Keep at most N pairs of a sample in 200 bases.", "N")] = 500
    """That is the depth, for reads of 100 bases."""
    fdr: Annotated[float, Option("For clique: the false discovery rate.", "F")] = 0.1

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise UsageError(f"{self.method!r} is no method. Choose from {', '.join(get_args(Method))}.")
        _require_range("--min-length", self.min_length, MAX_CALL_LENGTH, least=10)
        _require_range("--max-length", self.max_length, MAX_CALL_LENGTH, least=self.min_length)
        _require_range("--min-reads", self.min_reads, MAX_POSITION, least=1)
        _require_range("--min-mapq", self.min_mapq, 255)
        _require_range("--max-depth", self.max_depth, MAX_DEPTH, least=1)
        if not 0 < self.fdr < 1:
            raise UsageError(f"--fdr is {self.fdr}. Give a share above 0 and below 1, such as 0.1.")
        for sizes in fragments_by_name(self.fragment).values():
            numbers = isinstance(sizes, Sequence) and all(isinstance(size, Real) for size in sizes)
            if not numbers or len(sizes) != 2 or not (1 <= sizes[1] <= sizes[0] <= MAX_FRAGMENT):
                raise UsageError(
                    f"--fragment is {sizes!r}. Give two numbers: a mean of at most {MAX_FRAGMENT:,},"
                    " and a standard deviation from 1 to the mean."
                )


@dataclass(frozen=True)
class MergeOptions:
    """What merge does beyond clustering."""

    min_support: Annotated[int | None, Option("Write only what this many studies report.", "N")] = None
    missing_as_ref: Annotated[bool, Option("Make a sample 0/0 where its call set has no record.")] = False
    keep_format: Annotated[Sequence[str], Option("Keep these FORMAT values of each sample.", "all|KEY,...")] = ()
    min_callers: Annotated[int | None, Option("Write only what this many call sets report in one person.", "N")] = None
    genotype: Annotated[
        GenotypeRule, Option("Whose genotype stands where a person's call sets differ. With majority, they vote.")
    ] = "representative"
    callers: Annotated[
        bool, Option("Write for each person which call sets have the variant, and whether they disagree.")
    ] = False

    def __post_init__(self) -> None:
        keys = tuple(key.strip() for item in as_list(self.keep_format) for key in item.split(","))
        object.__setattr__(self, "keep_format", keys)
        if self.min_support is not None and self.min_support < 1:
            raise UsageError("--min-support must be at least 1.")
        if self.min_callers is not None and self.min_callers < 1:
            raise UsageError("--min-callers must be at least 1.")
        if self.genotype not in get_args(GenotypeRule):
            raise UsageError(
                f"--genotype {self.genotype} is not known. Choose from {', '.join(get_args(GenotypeRule))}."
            )


@dataclass(frozen=True)
class ClusterOptions:
    """How to cluster."""

    prefer: Annotated[
        Sequence[str], Option("A call set whose records represent a cluster first. Repeatable.", "NAME")
    ] = ()
    linkage: Annotated[
        Linkage, Option("How matching pairs become clusters: by chains, around one record, or all with all.")
    ] = "component"
    keep: bool = True
    """Whether the clusters are stored."""
    merge: MergeOptions | None = None
    """Set if the members' genotypes are merged."""
    release: bool = False
    """The selection is all that the database publishes, as in a job."""
    both_mates: Annotated[bool, Option("Write both records of a pair of breakends.")] = False
    sparse: Annotated[
        bool | None, Option("Keep only the pairs that link a cluster. The same clusters, far sooner in a cohort.")
    ] = False
    """None leaves it to svdb."""
    decisions: Annotated[Path | None, Option("A curator's decisions, which overrule the criterion.", "TSV")] = None
    genes: Annotated[
        Path | None, Option("Store these genes in the database, for SQL, show and annotate.", "FILE", in_log=False)
    ] = None
    accessions: Annotated[
        bool | None,
        Option(
            "With --db, write each cluster's accession in the outputs. [default: if no input is a file]",
            in_job=False,
            in_log=False,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.linkage not in get_args(Linkage):
            raise UsageError(f"{self.linkage!r} is no linkage. Choose from {', '.join(get_args(Linkage))}.")

    def as_logged(self) -> dict[str, object]:
        """For the table runs, in which `min_support` is null unless it was a merge, and 0 if that had no minimum."""
        unlogged = {name for name, it in options_of(ClusterOptions).items() if not it.option.in_log}
        logged = {name: value for name, value in asdict(self).items() if name not in {"merge", *unlogged}}
        if self.merge is None:
            return logged | {"min_support": None}
        return logged | asdict(self.merge) | {"min_support": self.merge.min_support or 0}


@dataclass(frozen=True, kw_only=True)
class AnnotateOptions:
    """What annotate adds to a query, and which records it keeps."""

    leave_out: Annotated[
        Sequence[str],
        Option("Do not count the query's own people, their family, or a sample. Repeatable.", "self|family|SAMPLE"),
    ] = ()
    max_frq: Annotated[
        Limits,
        Option(
            "Leave out the records that a source has more often, for all sources or for one. Repeatable.", "[SOURCE=]F"
        ),
    ] = None
    max_occ: Annotated[
        Limits,
        Option("Leave out the records that a source has in more carriers, or alleles. Repeatable.", "[SOURCE=]N"),
    ] = None
    per_source: Annotated[bool, Option("Add each source's own counts.")] = False
    copy: Annotated[
        Sequence[str], Option("Add a field of the best match in a call set. Repeatable.", "SOURCE:FIELD")
    ] = ()
    cover: Annotated[
        float | None, Option("Add how much of each record lies in one variant of this frequency.", "F")
    ] = None
    genes: Annotated[
        Path | None, Option("Add what each record does to these genes: GTF, GFF3 or genePred.", "FILE", in_job=False)
    ] = None
    gene_list: Annotated[Path | None, Option("Keep only the records in these genes.", "FILE")] = None
    inheritance: Annotated[bool, Option("Add from which parent each record is, by the sample sheet.")] = False
    only: Annotated[Sequence[str], Option("Keep only such records. Repeatable.", "genic|coding|de_novo")] = ()
    panel: Annotated[Path | None, Option("A table of samples and their populations. Adds values for each.", "TSV")] = (
        None
    )
    panel_column: Annotated[str | None, Option("The panel's column to group by, such as super_pop.", "NAME")] = None
    prefix: Annotated[str, Option("Put P before every added key.", "P")] = ""
    keys: Annotated[
        Mapping[str, str], Option("Write a key under another name. Repeatable.", "NEW=OLD", flag="--key")
    ] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for name in ("leave_out", "copy", "only"):
            object.__setattr__(self, name, tuple(as_list(getattr(self, name))))
        for name in ("max_frq", "max_occ"):
            if getattr(self, name) == {}:
                object.__setattr__(self, name, None)
        for name in ("genes", "gene_list", "panel"):
            object.__setattr__(self, name, getattr(self, name) and Path(getattr(self, name)))
        for flag, limit in (
            *(("--max-frq", it) for it in self.frequency_limits.values()),
            ("--cover", self.cover or 0),
        ):
            if not isinstance(limit, Real) or not 0 <= float(limit) <= 1:
                raise UsageError(f"{flag} is {limit}. Give a frequency from 0 to 1, such as 0.01.")
        for limit in self.count_limits.values():
            if not isinstance(limit, Real) or not float(limit) >= 0:
                raise UsageError(f"--max-occ is {limit}. Give a number that is not below 0.")
        if self.prefix and not _INFO_KEY.fullmatch(self.prefix):
            raise UsageError(f"--prefix {self.prefix} cannot start an INFO key. Give letters and _, such as gnomAD_.")
        for new, old in self.keys.items():
            if not _INFO_KEY.fullmatch(new) or not old or not isinstance(old, str):
                raise UsageError(
                    f"--key {new}={old} is not understood. Write a new INFO key and an old, as Frq=MAX_FRQ."
                )
        if wrong := [item for item in self.copy if not re.fullmatch(".+:.+", item)]:
            raise UsageError(f"--copy {wrong[0]} is not understood. Write a call set and a field, as clinvar:CLNSIG.")
        if unknown := set(self.only) - {"genic", "coding", "de_novo"}:
            raise UsageError(f"--only {min(unknown)} is not known. Choose from genic, coding, de_novo.")

    @property
    def frequency_limits(self) -> Mapping[str, float]:
        """By source."""
        return _by_source(self.max_frq)

    @property
    def count_limits(self) -> Mapping[str, float]:
        """By source."""
        return _by_source(self.max_occ)

    @property
    def is_short_list(self) -> bool:
        """Whether only records of some kind are kept."""
        return bool(self.only) or self.gene_list is not None


def _by_source(limits: Limits) -> Mapping[str, float]:
    if isinstance(limits, Mapping):
        return limits
    return {} if limits is None else {OTHERS: limits}


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """How records are written, besides their format."""

    normalize: Annotated[
        Normalization | None, Option("Shift each record to one end of its repeat, or extend it over the whole repeat.")
    ] = None
    spdi: Annotated[bool, Option("Add the SPDI of exact alleles, as --normalize does.")] = False
    vrs: Annotated[bool, Option("Add the GA4GH VRS 2 identifier of exact alleles.")] = False
    spell_out: Annotated[bool, Option("Write alleles as bases, for a genotyper, and leave out all others.")] = False
    max_spelled: Annotated[int, Option("The longest allele that --spell-out writes.", "N")] = DEFAULT_MAX_SPELLED
    qc: Annotated[bool, Option("Add each cluster's Hardy-Weinberg test and Mendelian errors.")] = False
    sites_only: Annotated[
        bool, Option("With --clusters, write a public release: places, accessions and counts alone.", in_job=False)
    ] = False
    min_carriers: Annotated[int | None, Option("In a public release, hide the counts of fewer carriers.", "N")] = None

    def __post_init__(self) -> None:
        if self.normalize is not None and self.normalize not in get_args(Normalization):
            choices = ", ".join(get_args(Normalization))
            raise UsageError(f"--normalize {self.normalize} is not known. Choose from {choices}.")
        if self.max_spelled < 1 or (self.max_spelled != DEFAULT_MAX_SPELLED and not self.spell_out):
            raise UsageError("--max-spelled is a length of at least 1, and needs --spell-out.")
        check_min_carriers(self.min_carriers, is_public=self.sites_only)
        if self.qc and self.sites_only:
            raise UsageError("--qc is not for a public release, as a Mendelian error tells of one family.")

    @property
    def needs_reference(self) -> bool:
        """Whether any allele is written anew, or is named by its sequence."""
        return bool(self.normalize or self.spdi or self.vrs or self.spell_out)


def check_min_carriers(least: int | None, *, is_public: bool) -> None:
    """Fail for a limit that would hide nothing."""
    if least is not None and least < 1:
        raise UsageError("--min-carriers must be at least 1.")
    if least is not None and not is_public:
        raise UsageError("--min-carriers hides counts only in a public release. Give --sites-only, or --public.")


@dataclass(frozen=True, kw_only=True)
class ScoringOptions:
    """How calls are scored against a truth set, besides the criterion."""

    truth_k: Annotated[int, Option("The truth set's k.", "K")] = DEFAULT_TRUTH_K
    sample: Annotated[str | None, Option("Score only what this person carries.", "NAME")] = None
    match_outside: Annotated[bool, Option("Let a record just outside the lengths or regions be a partner.")] = False
    haplotypes: Annotated[bool, Option("Credit the records of a locus together if their sequences agree.")] = False


@dataclass(frozen=True)
class Settings:
    """The arguments that all analyses share."""

    inputs: Sequence[str]
    k: K
    selection: Selection
    matching: Matching
    reading: Reading

    @property
    def files(self) -> list[Path]:
        """What an output must not overwrite."""
        names = (*self.inputs, self.selection.regions, *side_files(self.reading))
        files = [Path(name) for name in names if name and os.path.isfile(name)]
        folders = [Path(name) for name in self.inputs if os.path.isdir(name)]
        return files + [path for folder in folders for path in folder.iterdir() if path.is_file()]


def linkage_for(matching: Matching, given: Linkage | None) -> Linkage:
    """A wide tolerance would chain different alleles into one component."""
    return given or ("star" if matching.criterion == "adaptive" else "component")


def given_k(k: K, names: Iterable[str]) -> dict[str, int]:
    """The k that was asked for, for each call set that has one.

    >>> given_k({"*": 25, "b": 10}, ["a", "b"])
    {'a': 25, 'b': 10}
    >>> given_k({"b": 10}, ["a", "b"])
    {'b': 10}
    """
    if k is None:
        return {}
    sizes = dict(k) if isinstance(k, Mapping) else {"*": k}
    names = list(names)
    for name, size in sizes.items():
        _require_range("k", size, MAX_K)
        if name != "*" and name not in names:
            raise UsageError(f"-k names {name!r}, which is not among the inputs: {', '.join(sorted(names))}.")
    if "*" in sizes:
        sizes = dict.fromkeys(names, sizes["*"]) | sizes
    return {name: int(sizes[name]) for name in names if name in sizes}


def checked_k(k: int) -> int:
    """One k, if it is within the limit."""
    return given_k(k, ["any"])["any"]


def fragments_by_name(fragment: Fragment) -> Mapping[str, tuple[float, float]]:
    """The fragment lengths that were given, with `"*"` for all libraries."""
    if isinstance(fragment, Mapping):
        return fragment
    return {"*": fragment} if fragment else {}


def as_list(given: StrPath | Iterable[StrPath]) -> list[str]:
    """One name or path, or several, as a list."""
    return [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(item) for item in given]


def _require_range(name: str, value: int, most: int, least: int = 0) -> None:
    if not least <= value <= most or value != int(value):
        raise UsageError(f"{name} is {value}. Give a whole number from {least} to the limit of {most:,}.")
