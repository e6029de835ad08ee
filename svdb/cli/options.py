"""The options that commands share."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Literal, TextIO

from typer import Argument, Context, Option

from svdb.cli.groups import Group, instance_of, one_of
from svdb.cli.help_pages import MATCHING, READING, RESOURCES, SELECTING
from svdb.database import Database
from svdb.errors import UsageError
from svdb.execution.runtime import Progress
from svdb.options import Matching, Reading, Selection

STDOUT = Path("-")
RECORDS_HELP = ".vcf, .vcf.gz, .bed, .tsv, .parquet, or .txt for a DGV table; - for standard output."

PANEL_HELP = "A table of samples and their populations."
_DB_HELP = "The database folder."
Db = Annotated[Path, Option("--db", envvar="SVDB_DB", metavar="PATH", help=_DB_HELP)]
OptionalDb = Annotated[
    Path | None, Option("--db", envvar="SVDB_DB", metavar="PATH", help=f"{_DB_HELP} Without one, nothing is kept.")
]
RecordFormat = Annotated[
    Literal["vcf", "bed", "tsv", "parquet", "dgv", "track"] | None,
    Option("--format", help="The output's format, if not by its extension. track is a BED for IGV and UCSC."),
]
Report = Annotated[Path | None, Option("--report", metavar="HTML", help="Also write a report.")]
PanelColumn = Annotated[
    str | None, Option("--panel-column", metavar="NAME", help="The panel's column to group by, such as super_pop.")
]
Encoding = Annotated[str | None, one_of(Reading, "encoding")]
All = Annotated[bool, Option("--all", help="Print everything, and not only the first few.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]


@dataclass(frozen=True)
class Files:
    """The files that were typed, and a list of more. That is read late, as the threads must be limited first."""

    typed: Sequence[str]
    list_file: Path | None

    def names(self) -> list[str]:
        """The typed ones, and then the listed ones."""
        from svdb.formats.sheets.file_lists import read_file_list

        return [*self.typed, *(read_file_list(self.list_file) if self.list_file else ())]

    def paths(self) -> list[Path]:
        """The same, with each folder replaced by its files."""
        from svdb.formats.sheets.file_lists import with_folders_opened

        return with_folders_opened(self.names())


def files(metavar: str, help: str, *, required: bool = True) -> Group:
    """Gives the command its Files, from any number of arguments and from --files-from."""

    def build(
        typed: Annotated[list[str] | None, Argument(metavar=metavar, help=help)] = None,
        list_file: Annotated[
            Path | None, Option("--files-from", metavar="LIST", help="A list of files, one on each line.")
        ] = None,
    ) -> Files:
        if required and not typed and list_file is None:
            raise UsageError(f"{metavar} is missing. Give files, a folder, or a list of files with --files-from.")
        return Files(typed or (), list_file)

    return Group(build)


Inputs = Annotated[
    Files, files("INPUT", "Files, folders, or stored call sets. [default: all that are stored]", required=False)
]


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


Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Threads to use. [default: all that it may use]", rich_help_panel=RESOURCES),
]
Memory = Annotated[
    str | None,
    Option(
        "--memory",
        metavar="SIZE",
        help="Move work to disk beyond about this size, such as 4GB.",
        rich_help_panel=RESOURCES,
    ),
]
Aliases = Annotated[
    Path | None,
    Option("--aliases", metavar="FILE", help="Other names for contigs, one contig a line.", rich_help_panel=READING),
]


_Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler", metavar="ADDRESS", help="A Dask scheduler, to read and cluster on.", rich_help_panel=RESOURCES
    ),
]
Wait = Annotated[
    bool, Option("--wait", help="Wait for another writer to finish, and do not exit 75.", rich_help_panel=RESOURCES)
]


def _writing(threads: Threads = None, memory: Memory = None, scheduler: _Scheduler = None, wait: Wait = False) -> Setup:
    return Setup(threads, memory, scheduler=scheduler, wait=wait)


def _resources(threads: Threads = None, memory: Memory = None) -> Setup:
    return Setup(threads, memory)


def _setup(
    reference: Annotated[
        Path | None, Option("-r", "--reference", metavar="FASTA", help="The reference genome. A database remembers it.")
    ] = None,
    no_reference: Annotated[
        bool, Option("--no-reference", help="Work without a genome. Calls in repeats may then stay apart.")
    ] = False,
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
            help="How far a breakpoint may be off, in bases: for all or for one call set. Repeatable. "
            "[default: as ingested, else 25]",
            rich_help_panel=MATCHING,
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


Resources = Annotated[Setup, Group(_resources)]
Writing = Annotated[Setup, Group(_writing)]
WritingWithReference = Annotated[Setup, Group(_writer)]
Analysing = Annotated[Setup, Group(_analyst)]
WithReference = Annotated[Setup, Group(_setup)]
Sizes = Annotated[dict[str, int], Group(_sizes)]
Select = Annotated[Selection, instance_of(Selection, heading=SELECTING)]
Read = Annotated[Reading, instance_of(Reading, heading=READING, first=("replace", "afresh"), without=["liftover"])]
_OF_SIMILARITY = ("criterion", "relative_k", "use_ci", "max_k", "max_divergence", "dup_to_ins")
Match = Annotated[Matching, instance_of(Matching, heading=MATCHING, first=_OF_SIMILARITY)]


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
