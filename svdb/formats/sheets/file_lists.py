"""Two ways to give many files at once: a folder, and a list with one file on each line."""

import logging
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from svdb.errors import InputError
from svdb.formats.sheets.side_files import read_sheet
from svdb.messages import listed, quoted

log = logging.getLogger("svdb")

INDEXES = (".tbi", ".csi", ".fai", ".gzi", ".idx", ".bai", ".crai")


def files_in(folder: Path, suffixes: Collection[str] | None = None) -> list[Path]:
    """A folder's own files in the order of their names, without indexes and hidden files.

    With `suffixes`, only the files that end in one of them.
    """
    if any(folder.glob("*.duckdb")):
        raise InputError(folder, "is a database, and no folder of call sets", "Give it as --db.")
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(folder, error.strerror or str(error), "Check the permissions.") from error
    inner_folders = [path.name for path in entries if path.is_dir()]
    files = [path for path in entries if not path.is_dir() and path.suffix not in INDEXES]
    if suffixes is not None:
        files = [path for path in files if path.suffix.lower() in suffixes]
    if not files:
        what = "file" if suffixes is None else f"file that ends in {' or '.join(suffixes)}"
        raise InputError(folder, f"is a folder with no {what}", "Give the folder that holds the files themselves.")
    if inner_folders:
        log.warning("%s: the folders in it are not read (%s). Give them too.", folder, listed(inner_folders, 3))
    return files


def with_folders_opened(names: Iterable[str], suffixes: Collection[str] | None = None) -> list[Path]:
    """Some paths, with each folder replaced by its files."""
    paths: list[Path] = []
    for name in names:
        paths += files_in(Path(name), suffixes) if os.path.isdir(name) else [Path(name)]
    return paths


def read_file_list(path: Path) -> list[str]:
    """The files or folders that a list names. A relative path starts from the working folder, as a typed one does."""
    if path.is_dir():
        raise InputError(path, "is a folder, and no list of files", "Give the folder by itself, without --files-from.")
    names = []
    for line in read_sheet(path, "a list of files"):
        name = os.fsdecode(line.text.strip().encode())  # also where the locale has no such letters, as under cron
        if not name or line.is_comment:
            continue
        if not os.path.exists(name):
            name = name.strip("\"'")  # as a spreadsheet saves it, or a file manager copies it
        if not os.path.exists(name):
            remedy = "Give one path on each line. A relative one starts from the folder in which svdb runs."
            raise InputError(path, f"there is no file {quoted(line.text)}", remedy, line.number)
        names.append(name)
    if not names:
        raise InputError(path, "lists no file", "Give one path on each line.")
    return names
