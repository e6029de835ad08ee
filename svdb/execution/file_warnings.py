"""Warnings about a file. While many files are read, one warning stands for all that share it."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from svdb.messages import counted, listed

log = logging.getLogger("svdb")


class FileWarning(NamedTuple):
    """What is amiss in one file."""

    file: str
    alone: str
    """The whole warning, if no other file has it."""
    shared: str
    """The part that is the same in every file that has it."""
    records: int = 0
    line: int | None = None


def warn_of_file(file: object, problem: str, *, line: int | None = None, shared: str | None = None) -> None:
    """`shared` says the same as `problem`, where that has figures of this one file."""
    place = f"{file}" if line is None else f"{file}, line {line}"
    _warn(FileWarning(str(file), f"{place}: {problem}", shared or problem, line=line))


def warn_of_rejected(file: str, reason: str, records: int, first_line: int) -> None:
    """Of the records that one reason has kept out."""
    alone = f"{file}: {counted(records, 'record')} rejected (first at line {first_line}): {reason}."
    _warn(FileWarning(file, alone, f"records are rejected: {reason}.", records, first_line))


def warn_of_records(file: str, remark: str, records: int, first_line: int) -> None:
    """Of records that are stored, with a doubt."""
    alone = f"{file}: in {counted(records, 'record')} (first at line {first_line}), {remark}."
    _warn(FileWarning(file, alone, f"{remark}.", records, first_line))


def _warn(warning: FileWarning) -> None:
    log.warning("%s", warning.alone, extra={"file_warning": warning})


@contextmanager
def one_warning_for_all_files() -> Iterator[None]:
    """Hold back the warnings about files, and give each once at the end, also after a failure."""
    held: dict[str, list[FileWarning]] = {}

    def lets_pass(record: logging.LogRecord) -> bool:
        warning = getattr(record, "file_warning", None)
        if warning is not None:
            held.setdefault(warning.shared, []).append(warning)
        return warning is None

    log.addFilter(lets_pass)
    try:
        yield
    finally:
        log.removeFilter(lets_pass)
        for warnings in sorted(held.values(), key=lambda own: min(own).file):  # threads warn in any order
            log.warning("%s", _for_all(warnings))


def _for_all(warnings: Sequence[FileWarning]) -> str:
    """One text for the files that share a warning.

    >>> print(_for_all([FileWarning(name, "", "records are rejected: no END.", 2, 7) for name in "abcd"]))
    In 4 files (a, b, c and 1 more), records are rejected: no END. That is 8 records in all, the first in a at line 7.
    """
    files = {warning.file for warning in warnings}
    first = min(warnings)
    if len(files) == 1:
        return first.alone
    text = f"In {len(files):,} files ({listed(files, 3)}), {first.shared}"
    if first.records:
        total = counted(sum(warning.records for warning in warnings), "record")
        return f"{text} That is {total} in all, the first in {first.file} at line {first.line}."
    if first.line is not None:
        return f"{text} In {first.file} it is line {first.line}."
    return text
