"""The command line. A command parses its options, calls one method of Database, and prints."""

import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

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
from svdb.errors import SvdbError
from svdb.execution.signals import stop_on_signals
from svdb.version import __version__

COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__.replace("_", "-"): command
    for command in (
        *(ingest.ingest, dedup_merge.dedup, dedup_merge.merge, compare_tune_k.compare, compare_tune_k.tune_k),
        *(enrich.enrich, annotate.annotate, report.report, sql.sql, explain.explain, info.info, remove.remove),
        *(export.export, curate.curate, check.check, repair.repair, resolve.resolve, call.call),
        *(init.init, show.show, review.review, diff.diff, erase.erase, qc.qc, serve.serve),
    )
}


def application(chosen: str | None = None) -> typer.Typer:
    """The program. Typer takes its time over each command, so if one is chosen, the others are left out."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_svdb)
    for name in [chosen] if chosen in COMMANDS else COMMANDS:
        app.command(name)(expanded(COMMANDS[name]))
    return app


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
    """Find the duplicates among structural variants, exactly, and query them with SQL.

    \b
    Examples:
      svdb dedup dgv.txt calls.vcf.gz truth.bed -r ref.fa --db my.svdb -o unique.vcf.gz
      svdb sql --db my.svdb "select support, count(*) from clusters group by all"
    """


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"{'warning' if record.levelno >= logging.WARNING else 'note'}: {record.getMessage()}", file=sys.stderr)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code. This is the one error handler."""
    handler, log = _Warnings(), logging.getLogger("svdb")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        words = [argument for argument in arguments if argument != "--debug"]
        application(words[0] if words else None)(words, prog_name="svdb")
    except SystemExit as end:
        return end.code if isinstance(end.code, int) else 1
    except BaseException as error:  # Polars reports a panic outside Exception
        if "--debug" in arguments:
            raise
        known = isinstance(error, SvdbError)
        unexpected = f"unexpected {type(error).__name__}: {error}. Run again with --debug, and report the traceback."
        print(f"error: {error if known else unexpected}", file=sys.stderr)
        return error.exit_code if isinstance(error, SvdbError) else 1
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
