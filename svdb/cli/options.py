"""The options that commands share."""

import os
import sys
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Literal, TextIO

from typer import Argument, Context, Option

from svdb.cli.groups import Group
from svdb.database import Database
from svdb.errors import UsageError
from svdb.execution.runtime import Progress
from svdb.options import (
    COLUMN_ROLES,
    COUNT_ROLES,
    DEFAULT_DIVERGENCE,
    CriterionName,
    Linkage,
    Matching,
    Reading,
    Selection,
)

STDOUT = Path("-")
RECORDS_HELP = ".vcf, .vcf.gz, .bed, .tsv, .parquet, or .txt for a DGV table; - for standard output."

PANEL_HELP = "A table of samples and their populations."
_DB_HELP = "The database folder."
Db = Annotated[Path, Option("--db", envvar="SVDB_DB", metavar="PATH", help=_DB_HELP)]
OptionalDb = Annotated[
    Path | None, Option("--db", envvar="SVDB_DB", metavar="PATH", help=f"{_DB_HELP} Without one, nothing is kept.")
]
Inputs = Annotated[
    list[str] | None, Argument(metavar="INPUT", help="Files, or stored call sets. [default: all that are stored]")
]
RecordFormat = Annotated[
    Literal["vcf", "bed", "tsv", "parquet", "dgv", "track"] | None,
    Option("--format", help="The output's format, if not by its extension. track is a BED for IGV and UCSC."),
]
Members = Annotated[Path | None, Option("--members", metavar="TSV", help="Each record with its cluster.")]
Pairs = Annotated[Path | None, Option("--pairs", metavar="TSV", help="Each pair of alleles, with k_min and min_shift.")]
Prefer = Annotated[
    list[str] | None,
    Option("--prefer", metavar="NAME", help="A call set whose records represent a cluster first. Repeatable."),
]
BothMates = Annotated[bool, Option("--both-mates", help="Write both records of a pair of breakends.")]
Sparse = Annotated[
    bool, Option("--sparse", help="Keep only the pairs that link a cluster. The same clusters, far sooner in a cohort.")
]
Decisions = Annotated[
    Path | None, Option("--decisions", metavar="TSV", help="A curator's decisions, which overrule the criterion.")
]
Accessions = Annotated[
    bool | None,
    Option(
        "--accessions/--no-accessions",
        help="With --db, write each cluster's accession in the outputs. [default: if no input is a file]",
        show_default=False,
    ),
]
LinkageName = Annotated[Linkage, Option("--linkage", help="How pairs become clusters.")]
Report = Annotated[Path | None, Option("--report", metavar="HTML", help="Also write a report.")]
PanelColumn = Annotated[
    str | None, Option("--panel-column", metavar="NAME", help="The panel's column to group by, such as super_pop.")
]
Encoding = Annotated[str | None, Option("--encoding", metavar="NAME", help="The code page of text that is not UTF-8.")]
All = Annotated[bool, Option("--all", help="Print everything, and not only the first few.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]


@dataclass(frozen=True)
class Setup:
    """How to open a database."""

    threads: int | None = None
    memory: str | None = None
    reference: Path | None = None
    no_reference: bool = False
    aliases: Path | None = None
    scheduler: str | None = None
    wait: bool = False
    keep: bool = True

    def start(self) -> Progress | None:
        """Limit the threads, and give progress bars if there is a terminal to show them."""
        if self.threads is not None and self.threads > 0 and "polars" not in sys.modules:
            os.environ["POLARS_MAX_THREADS"] = str(self.threads)  # read once, at import
        if not sys.stderr.isatty():
            return None
        from svdb.cli.progress import Bars

        return Bars()

    def open(self, path: Path | None) -> Database:
        """The database."""
        return Database(path, progress=self.start(), **vars(self))


Threads = Annotated[int | None, Option("--threads", metavar="N", help="Threads to use. [default: all that it may use]")]
Memory = Annotated[
    str | None, Option("--memory", metavar="SIZE", help="Move work to disk beyond about this size, such as 4GB.")
]
Aliases = Annotated[
    Path | None, Option("--aliases", metavar="FILE", help="Other names for contigs, one contig a line.")
]


_Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, to read and cluster on.")
]
Wait = Annotated[bool, Option("--wait", help="Wait for another writer to finish, and do not exit 75.")]


def _writing(threads: Threads = None, memory: Memory = None, scheduler: _Scheduler = None, wait: Wait = False) -> Setup:
    return Setup(threads, memory, scheduler=scheduler, wait=wait)


def _resources(threads: Threads = None, memory: Memory = None) -> Setup:
    return Setup(threads, memory)


def _setup(
    reference: Annotated[
        Path | None, Option("-r", "--reference", metavar="FASTA", help="The reference genome. A database remembers it.")
    ] = None,
    no_reference: Annotated[bool, Option("--no-reference", help="Work by tolerance alone, without shifts.")] = False,
    aliases: Aliases = None,
    threads: Threads = None,
    memory: Memory = None,
) -> Setup:
    return Setup(threads, memory, reference, no_reference, aliases)


def _writer(setup: Annotated[Setup, Group(_setup)], scheduler: _Scheduler = None, wait: Wait = False) -> Setup:
    return replace(setup, scheduler=scheduler, wait=wait)


def _analyst(
    setup: Annotated[Setup, Group(_writer)],
    no_keep: Annotated[
        bool, Option("--no-keep", help="Leave the database as it is: store no file and no result.")
    ] = False,
) -> Setup:
    return replace(setup, keep=not no_keep)


def _sizes(
    k: Annotated[
        list[str] | None,
        Option(
            "-k",
            metavar="[NAME=]K",
            help="Neighbourhood size, for all or for one call set. Repeatable. [default: as ingested, else 25]",
        ),
    ] = None,
) -> dict[str, int]:
    sizes = {}
    for item in k or ():
        name, _, size = item.rpartition("=")
        try:
            sizes[name or "*"] = int(size)
        except ValueError:
            raise UsageError(f"-k {item} is not understood. Write -k 25, or -k NAME=25 for one call set.") from None
    return sizes


def _selection(
    min_length: Annotated[
        int | None,
        Option("--min-length", metavar="N", help="Leave out shorter variants. [default: 20, when reading a file]"),
    ] = None,
    max_length: Annotated[int | None, Option("--max-length", metavar="N", help="Leave out longer variants.")] = None,
    types: Annotated[
        list[str] | None, Option("--type", metavar="TYPE", help="Only this type, such as DEL. Repeatable.")
    ] = None,
    pass_only: Annotated[bool, Option("--pass-only", help="Only records whose FILTER is PASS or missing.")] = False,
    regions: Annotated[
        Path | None,
        Option("--regions", metavar="BED|REGION", help="Only records that overlap these, such as chr1:1,001-2,000."),
    ] = None,
    where: Annotated[
        str | None, Option("--where", metavar="SQL", help="Only records that meet a condition on the variants table.")
    ] = None,
    contained: Annotated[bool, Option("--contained", help="Only records that lie wholly in the --regions.")] = False,
) -> Selection:
    return Selection(
        min_length=min_length,
        max_length=max_length,
        types=types or (),
        pass_only=pass_only,
        regions=regions,
        where=where,
        contained=contained,
    )


def _reading(
    replace: Annotated[
        bool, Option("--replace", help="Let a file replace the stored call set of its name, and read it as that was.")
    ] = False,
    afresh: Annotated[bool, Option("--afresh", help="Replace, and forget how the stored call set was read.")] = False,
    strict: Annotated[bool, Option("--strict", help="Fail if any record is rejected.")] = False,
    no_ref_check: Annotated[
        bool, Option("--no-ref-check", help="Read a file that seems to be on another assembly.")
    ] = False,
    encoding: Encoding = None,
    samples_by_file: Annotated[
        bool, Option("--samples-by-file", help="Name a single-sample file's sample after its call set.")
    ] = False,
    rename_samples: Annotated[
        Path | None, Option("--rename-samples", metavar="TSV", help="A table of samples' old and new names.")
    ] = None,
    count_keys: Annotated[
        list[str] | None,
        Option(
            "--count-key",
            metavar="ROLE=KEY",
            help=f"The INFO key or column that holds a source's {', '.join(COUNT_ROLES)}. Repeatable.",
        ),
    ] = None,
    assume_type: Annotated[
        str | None, Option("--assume-type", metavar="TYPE", help="The type of a table's rows that state none.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=NAME", help=f"A table's column for {', '.join(COLUMN_ROLES)}. Repeatable."),
    ] = None,
    one_based: Annotated[bool, Option("--one-based", help="A table counts from 1, and includes both ends.")] = False,
) -> Reading:
    return Reading(
        replace=replace,
        afresh=afresh,
        strict=strict,
        ref_check=not no_ref_check,
        encoding=encoding,
        samples_by_file=samples_by_file,
        rename_samples=rename_samples,
        count_keys={role.lower(): key for role, _, key in (item.partition("=") for item in count_keys or ())},
        assume_type=assume_type,
        columns={role.lower(): name for role, _, name in (item.partition("=") for item in columns or ())},
        one_based=one_based,
    )


def _matching(
    criterion: Annotated[
        CriterionName, Option("--criterion", help="What makes two records match. For real calls, give adaptive.")
    ] = "similarity",
    relative_k: Annotated[
        float, Option("--relative-k", metavar="F", help="Raise each record's k to this share of its length.")
    ] = 0,
    use_ci: Annotated[
        bool, Option("--use-ci", help="Raise each record's k to what its CIPOS and CIEND allow.")
    ] = False,
    max_k: Annotated[int, Option("--max-k", metavar="N", help="The most that those two raise a k to.")] = 1000,
    max_divergence: Annotated[
        float, Option("--max-divergence", metavar="F", help="The share of their length by which insertions may differ.")
    ] = DEFAULT_DIVERGENCE,
    dup_to_ins: Annotated[
        bool, Option("--dup-to-ins", help="Let a tandem duplication match the insertion of its copy.")
    ] = False,
    min_overlap: Annotated[
        float, Option("--min-overlap", metavar="F", help="For overlap: the reciprocal fraction.")
    ] = 0.5,
    max_distance: Annotated[int, Option("--max-distance", metavar="N", help="For distance: between the centres.")] = 50,
    max_length_diff: Annotated[
        int, Option("--max-length-diff", metavar="N", help="For distance: between the lengths.")
    ] = 20,
) -> Matching:
    return Matching(
        criterion=criterion,
        relative_k=relative_k,
        use_ci=use_ci,
        max_k=max_k,
        max_divergence=max_divergence,
        dup_to_ins=dup_to_ins,
        min_overlap=min_overlap,
        max_distance=max_distance,
        max_length_diff=max_length_diff,
    )


Resources = Annotated[Setup, Group(_resources)]
Writing = Annotated[Setup, Group(_writing)]
WritingWithReference = Annotated[Setup, Group(_writer)]
Analysing = Annotated[Setup, Group(_analyst)]
WithReference = Annotated[Setup, Group(_setup)]
Sizes = Annotated[dict[str, int], Group(_sizes)]
Select = Annotated[Selection, Group(_selection)]
Read = Annotated[Reading, Group(_reading)]
Match = Annotated[Matching, Group(_matching)]


def names_matching(context: Context) -> bool:
    """Whether any option of Match was typed, even with its default value."""
    sources = (context.get_parameter_source(it.name) for it in fields(Matching))
    return any(source is not None and source.name == "COMMANDLINE" for source in sources)


def summary_stream(as_json: bool, *outputs: Path | None) -> TextIO:
    """Standard output, unless data goes there."""
    if not any(str(path) in ("-", "/dev/stdout") for path in outputs):
        return sys.stdout
    if as_json:
        raise UsageError("--json needs standard output to itself. Write the results to files.")
    return sys.stderr
