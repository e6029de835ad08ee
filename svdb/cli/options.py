"""The options that commands share."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from svdb.database import Database
from svdb.errors import UsageError
from svdb.runtime import Advance

_DB_HELP = "The database folder."
Db = Annotated[Path, Option("--db", envvar="SVDB_DB", metavar="PATH", help=_DB_HELP)]
OptionalDb = Annotated[
    Path | None, Option("--db", envvar="SVDB_DB", metavar="PATH", help=f"{_DB_HELP} Without one, nothing is kept.")
]
Reference = Annotated[
    Path | None, Option("-r", "--reference", metavar="FASTA", help="The reference genome. A database remembers it.")
]
NoReference = Annotated[bool, Option("--no-reference", help="Work by tolerance alone, without shifts.")]
Aliases = Annotated[
    Path | None, Option("--aliases", metavar="FILE", help="Other names for contigs, one contig a line.")
]
Sizes = Annotated[
    list[str] | None,
    Option(
        "-k",
        metavar="[NAME=]K",
        help="Neighbourhood size, for all or for one call set. Repeatable. [default: as ingested, else 25]",
    ),
]

MinLength = Annotated[
    int | None,
    Option("--min-length", metavar="N", help="Leave out shorter variants. [default: 20, when reading a file]"),
]
MaxLength = Annotated[int | None, Option("--max-length", metavar="N", help="Leave out longer variants.")]
Types = Annotated[list[str] | None, Option("--type", metavar="TYPE", help="Only this type, such as DEL. Repeatable.")]
PassOnly = Annotated[bool, Option("--pass-only", help="Only records whose FILTER is PASS or missing.")]
Regions = Annotated[Path | None, Option("--regions", metavar="BED", help="Only records that overlap these regions.")]
Where = Annotated[
    str | None, Option("--where", metavar="SQL", help="Only records that meet a condition on the variants table.")
]

Replace = Annotated[bool, Option("--replace", help="Let a file replace the stored call set of its name.")]
Strict = Annotated[bool, Option("--strict", help="Fail if any record is rejected.")]
NoRefCheck = Annotated[bool, Option("--no-ref-check", help="Read a file that seems to be on another assembly.")]
Encoding = Annotated[str | None, Option("--encoding", metavar="NAME", help="The code page of text that is not UTF-8.")]

RecordFormat = Annotated[
    Literal["vcf", "bed", "tsv", "parquet", "dgv"] | None,
    Option("--format", help="The output's format, if not by its extension."),
]
Threads = Annotated[int | None, Option("--threads", metavar="N", help="Threads to use. [default: the machine's]")]
Memory = Annotated[
    str | None, Option("--memory", metavar="SIZE", help="Move work to disk beyond about this size, such as 4GB.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]


def parse_sizes(given: list[str] | None) -> dict[str, int]:
    """The values of -k, with `*` for the one that has no name."""
    sizes = {}
    for item in given or ():
        name, _, size = item.rpartition("=")
        try:
            sizes[name or "*"] = int(size)
        except ValueError:
            raise UsageError(f"-k {item} is not understood. Write -k 25, or -k NAME=25 for one call set.") from None
    return sizes


def open_database(
    path: Path | None,
    reference: Path | None = None,
    no_reference: bool = False,
    aliases: Path | None = None,
    threads: int | None = None,
    memory: str | None = None,
) -> Database:
    """The database that the options describe, with progress bars if there is a terminal to show them."""
    if threads is not None and threads > 0 and "polars" not in sys.modules:
        os.environ["POLARS_MAX_THREADS"] = str(threads)  # read once, at import
    return Database(
        path,
        reference=reference,
        no_reference=no_reference,
        aliases=aliases,
        threads=threads,
        memory=memory,
        progress=_Bars() if sys.stderr.isatty() else None,
    )


class _Bars:
    """Progress bars on standard error, which leave no trace."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )

    @contextmanager
    def __call__(self, name: str, total: int | None) -> Iterator[Advance]:
        task = self._bars.add_task(name, total=total)
        self._bars.start()
        try:
            yield lambda amount: self._bars.advance(task, amount)
        finally:
            self._bars.remove_task(task)
            if not self._bars.tasks:
                self._bars.stop()
