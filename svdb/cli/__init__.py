"""The command line. A command parses its options, calls one method of Database, and prints."""

import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, cast

import typer

from svdb.cli import (
    annotate,
    call,
    check,
    compare_tune_k,
    curate,
    dedup_merge,
    diff,
    enrich,
    erase,
    explain,
    export,
    info,
    ingest,
    init,
    qc,
    remove,
    repair,
    report,
    resolve,
    review,
    serve,
    show,
    sql,
)
from svdb.cli.allocator import reuse_freed_pages
from svdb.cli.groups import expanded
from svdb.cli.help_pages import CommandWithSections, ProgramWithSections
from svdb.cli.own_terms import in_own_terms
from svdb.errors import InputError, SvdbError
from svdb.execution.signals import stop_on_signals
from svdb.version import __version__

_TASKS: dict[str, list[Callable[..., None]]] = {
    "Find duplicates, and merge": [dedup_merge.dedup, dedup_merge.merge, explain.explain],
    "Keep a database": [init.init, curate.curate, ingest.ingest, remove.remove, erase.erase],
    "Look and decide": [serve.serve, show.show, review.review, diff.diff, resolve.resolve, info.info, sql.sql],
    "Analyse": [annotate.annotate, qc.qc, enrich.enrich, compare_tune_k.compare, compare_tune_k.tune_k, call.call],
    "Publish": [export.export, report.report],
    "Check and mend": [check.check, repair.repair],
}
COMMANDS = {command.__name__.replace("_", "-"): command for commands in _TASKS.values() for command in commands}


def application(chosen: str | None = None) -> typer.Typer:
    """The program. Typer takes its time over each command, so if one is chosen, the others are left out."""
    app = typer.Typer(
        cls=ProgramWithSections,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_svdb)
    for name in [chosen] if chosen in COMMANDS else COMMANDS:
        task = next(task for task, commands in _TASKS.items() if COMMANDS[name] in commands)
        app.command(name, cls=CommandWithSections, rich_help_panel=task)(expanded(COMMANDS[name]))
    return app


@cache
def flags_by_command() -> dict[str, set[str]]:
    """Each command's options. ingest is first, since a message about a file or a call set means its options."""
    commands = cast(ProgramWithSections, typer.main.get_command(application())).commands
    flags = {}
    for name in dict.fromkeys(["ingest", *commands]):
        flags[name] = {flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)}
    return flags


def _reworded(message: str, command: str | None) -> str:
    if command not in COMMANDS or " -" not in f" {message}":
        return message
    return in_own_terms(message, command, flags_by_command())


def _print_version(asked: bool) -> None:
    if asked:
        print(f"svdb {__version__}")
        raise typer.Exit


def _svdb(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Keep a database of structural variants: find the duplicates exactly, count people, and publish releases.

    \b
    Examples:
      svdb dedup dgv.txt calls.vcf.gz truth.bed -r ref.fa --criterion adaptive --db my.svdb -o unique.vcf.gz
      svdb serve --db my.svdb
      svdb dedup --help
    """


class _Warnings(logging.Handler):
    def __init__(self, command: str | None) -> None:
        super().__init__()
        self._command = command
        self._given: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() in self._given:  # several exports of one job may each give it
            return
        self._given.add(record.getMessage())
        kind = {logging.ERROR: "error", logging.WARNING: "warning"}.get(record.levelno, "note")
        print(f"{kind}: {_reworded(record.getMessage(), self._command)}", file=sys.stderr)


def _origin_of_path(error: SvdbError, words: Sequence[str]) -> str:
    """A variable that was set long ago is easily forgotten."""
    is_typed = any(word.partition("=")[0] == "--db" for word in words)
    if isinstance(error, InputError) and error.path == os.environ.get("SVDB_DB") and not is_typed:
        return " This path is from the variable SVDB_DB."
    return ""


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code. This is the one error handler."""
    words = [argument for argument in arguments if argument != "--debug"]
    command = words[0] if words else None
    handler, log = _Warnings(command), logging.getLogger("svdb")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        application(command)(words, prog_name="svdb")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 1
    except BaseException as error:  # Polars reports a panic outside Exception
        if "--debug" in arguments:
            raise
        if isinstance(error, SvdbError):
            print(f"error: {_reworded(str(error), command)}{_origin_of_path(error, words)}", file=sys.stderr)
            return error.exit_code
        remedy = "Run again with --debug, and report the traceback."
        print(f"error: unexpected {type(error).__name__}: {error}. {remedy}", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(handler)
    return 0


def main() -> None:
    """The `svdb` program."""
    stop_on_signals()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, and its threads slow numpy's import
    reuse_freed_pages()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot show
    gc.set_threshold(200_000)  # the imports alone would set off hundreds of collections
    code = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # a full disk, or a pipe that its reader has closed
        code = code or 1
    sys.stderr.flush()
    os._exit(code)  # all files are closed, and unloading the libraries would take a tenth of a second
