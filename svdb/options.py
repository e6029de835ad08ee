"""The settings that commands share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Real
from pathlib import Path
from typing import Literal, get_args

from svdb.errors import UsageError
from svdb.limits import MAX_CALL_LENGTH, MAX_DEPTH, MAX_DIVERGENCE, MAX_FRAGMENT, MAX_K, MAX_POSITION

StrPath = str | os.PathLike[str]
K = int | Mapping[str, int] | None
"""One neighbourhood size for all call sets, or one for each by name, with `"*"` for the others."""

CriterionName = Literal["similarity", "overlap", "distance", "strict", "relaxed", "clever", "adaptive"]
Method = Literal["clique", "split", "overlap", "all"]
Fragment = tuple[float, float] | Mapping[str, tuple[float, float]] | None
"""The mean and the standard deviation of the fragment length: for all libraries, or by name as for K."""
Normalization = Literal["left", "right", "justified"]
Linkage = Literal["component", "star", "clique"]

DEFAULT_K = 25
DEFAULT_TRUTH_K = 10
DEFAULT_DIVERGENCE = 0.25
DEFAULT_MIN_LENGTH = 20
COUNT_ROLES = ("ac", "an", "af", "carriers", "people", "frequency", "hom", "samples")
COLUMN_ROLES = (
    *("chrom", "start", "end", "type", "id", "length", "seq", "sample", "study", "copy_number", "log2"),
    *("chrom2", "pos2", "orientation", "filter", "qual"),
)
TYPES = ("DEL", "DUP", "INS", "INV", "CNV", "BND", "MIX", "OTHER")
CRITERION_OF = {
    "min_overlap": "overlap",
    "max_distance": "distance",
    "max_length_diff": "distance",
    "relative_k": "similarity",
    "use_ci": "similarity",
    "max_divergence": "similarity",
    "dup_to_ins": "similarity",
}
"""The fields of Matching that count for only one criterion."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which records to use. A record must pass every test that is set."""

    min_length: int | None = None
    """20 for a file that is being read, and otherwise no bound. A record of unknown length passes."""
    max_length: int | None = None
    types: Sequence[str] = ()
    pass_only: bool = False
    """Only records whose FILTER is PASS or missing."""
    regions: StrPath | None = None
    """A BED file, or regions such as `chr20:1,000,000-1,600,000`: only records that overlap one."""
    where: str | None = None
    """A SQL condition on the variants table."""
    contained: bool = False
    """With `regions`: only records that lie wholly in them."""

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

    replace: bool = False
    """Let a file replace the stored call set of its name."""
    strict: bool = False
    """Fail if any record is rejected."""
    ref_check: bool = True
    """Fail if the file seems to be on another assembly."""
    encoding: str | None = None
    """The code page of text that is not UTF-8 and has no byte-order mark."""
    samples_by_file: bool = False
    """Name the sample of a single-sample file after its call set."""
    rename_samples: StrPath | None = None
    """A table with a sample's old and new name on each line, after a call set's name if it is for that alone."""
    count_keys: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The INFO keys or columns that hold a source's counts, by their role in COUNT_ROLES."""
    assume_type: str | None = None
    """The type of a table's rows that state none."""
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    """A table's columns by their role in COLUMN_ROLES, each as its name, or as its number from 1."""
    one_based: bool = False
    """A table of no known format counts from 1, and includes both ends."""
    liftover: StrPath | None = None
    """A chain file, from the files' assembly to the reference's."""
    afresh: bool = False
    """Replace, and forget how the stored call set was read. `replace` alone keeps each setting that is not given."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "replace", self.replace or self.afresh)
        object.__setattr__(self, "columns", {role: str(name) for role, name in self.columns.items()})
        for role, name in self.columns.items():
            if role not in COLUMN_ROLES or not name:
                raise UsageError(f"--column {role}={name} is not understood. The roles are {', '.join(COLUMN_ROLES)}.")
        if self.assume_type is not None:
            object.__setattr__(self, "assume_type", Selection(types=self.assume_type).types[0])
        for role, key in self.count_keys.items():
            if role not in COUNT_ROLES or not isinstance(key, str) or not key:
                raise UsageError(f"--count-key {role}={key} is not understood. The roles are {', '.join(COUNT_ROLES)}.")
        for count, total, share in (COUNT_ROLES[:3], COUNT_ROLES[3:6]):
            given = self.count_keys.keys() & {count, total, share}
            if given and share not in given and given != {count, total}:
                raise UsageError(f"--count-key needs both {count} and {total}, or else {share}.")


@dataclass(frozen=True, kw_only=True)
class Matching:
    """When two records are duplicates."""

    criterion: CriterionName = "similarity"
    """`adaptive` is the one for real calls."""
    min_overlap: float = 0.5
    max_distance: int = 50
    max_length_diff: int = 20
    relative_k: float = 0
    """Raise each record's k to this share of its length."""
    use_ci: bool = False
    """Raise each record's k to what its CIPOS and CIEND allow."""
    max_k: int = 1000
    """The most that those two raise a k to."""
    max_divergence: float = DEFAULT_DIVERGENCE
    """The edits by which two insertions' haplotypes may differ, as a share of the longer insertion."""
    dup_to_ins: bool = False
    """Let a tandem duplication match the insertion of its copy."""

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


@dataclass(frozen=True, kw_only=True)
class Calling:
    """How indels are called from reads."""

    method: Method = "all"
    fragment: Fragment = None
    """A name is that of a library, a sample or a file. What is not given is estimated."""
    regions: StrPath | None = None
    """A BED file, or typed regions: only variants with a breakpoint in one."""
    min_length: int = DEFAULT_MIN_LENGTH
    max_length: int = 1_000_000
    min_reads: int = 2
    """The fewest split reads, or pairs, that make a call, in all samples together."""
    min_mapq: int = 20
    """For the methods split and overlap. clique weighs every pair."""
    max_depth: int = 500
    """The most pairs of a sample that may start in 200 bases: the depth, for reads of 100."""
    fdr: float = 0.1
    """The false discovery rate of the method clique."""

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

    min_support: int | None = None
    missing_as_ref: bool = False
    keep_format: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.min_support is not None and self.min_support < 1:
            raise UsageError("--min-support must be at least 1.")


@dataclass(frozen=True)
class ClusterOptions:
    """How to cluster."""

    prefer: Sequence[str] = ()
    linkage: str = "component"
    keep: bool = True
    merge: MergeOptions | None = None
    release: bool = False  # the selection is all that the database publishes
    both_mates: bool = False
    sparse: bool | None = False
    decisions: Path | None = None
    accessions: bool | None = None  # in the outputs

    def __post_init__(self) -> None:
        if self.linkage not in get_args(Linkage):
            raise UsageError(f"{self.linkage!r} is no linkage. Choose from {', '.join(get_args(Linkage))}.")

    def as_logged(self) -> dict[str, object]:
        """For the table runs, in which `min_support` is null unless it was a merge, and 0 if that had no minimum."""
        found, merge = asdict(self), self.merge
        del found["merge"], found["accessions"]
        return found | ({} if merge is None else asdict(merge)) | {"min_support": merge and (merge.min_support or 0)}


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
        return [
            Path(name)
            for name in (*self.inputs, self.selection.regions, self.reading.rename_samples, self.reading.liftover)
            if name and os.path.isfile(name)
        ]


def linkage_for(matching: Matching, given: str | None) -> str:
    """A wide tolerance would chain different alleles into one component."""
    return given or ("star" if matching.criterion == "adaptive" else "component")


def given_k(k: K, names: Iterable[str]) -> dict[str, int]:
    """The k that was asked for, for each call set that has one."""
    sizes = {} if k is None else dict(k) if isinstance(k, Mapping) else {"*": k}
    names = list(names)
    for name, size in sizes.items():
        _require_range("k", size, MAX_K)
        if name != "*" and name not in names:
            raise UsageError(f"-k names {name!r}, which is not among the inputs: {', '.join(sorted(names))}.")
    return {name: int(sizes.get(name, sizes.get("*", 0))) for name in names if name in sizes or "*" in sizes}


def fragments_by_name(fragment: Fragment) -> Mapping[str, tuple[float, float]]:
    """The fragment lengths that were given, with `"*"` for all libraries."""
    return fragment if isinstance(fragment, Mapping) else {"*": fragment} if fragment else {}


def as_list(given: StrPath | Iterable[StrPath]) -> list[str]:
    """One name or path, or several, as a list."""
    return [os.fspath(given)] if isinstance(given, str | os.PathLike) else [os.fspath(item) for item in given]


def _require_range(name: str, value: int, most: int, least: int = 0) -> None:
    if not least <= value <= most or value != int(value):
        raise UsageError(f"{name} is {value}. Give a whole number from {least} to the limit of {most:,}.")
