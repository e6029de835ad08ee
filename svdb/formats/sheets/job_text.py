"""A job file as text: its TOML, and the line on which a key stands."""

import re
import tomllib
from pathlib import Path
from typing import Any

from svdb.errors import InputError
from svdb.execution.streams import open_input
from svdb.formats.sheets.side_files import SideLine, check_size
from svdb.limits import MAX_JOB_BYTES, MAX_SIDE_LINE_BYTES

_REMEDY = "Correct that line, or check that this is the right file."
_HEADING = re.compile(r"\s*\[+\s*([^\]\s]+)\s*\]+\s*$")


class JobText:
    """`settings` is what the file says."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_input(path) as file:
            data = file.read(MAX_JOB_BYTES + 1)
        check_size(path, len(data), "a job", MAX_JOB_BYTES)
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise InputError(path, "is not UTF-8, as TOML must be", "Save it as UTF-8.", line) from None
        self._lines = [SideLine(*it) for it in enumerate(text.split("\n"), 1)]
        if long := next((it for it in self._lines if len(it.text) > MAX_SIDE_LINE_BYTES), None):
            problem = f"the line is longer than the limit of {MAX_SIDE_LINE_BYTES >> 20} MiB"
            raise InputError(path, problem, _REMEDY, long.number)
        self.settings = self._parsed(text)

    def _parsed(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text)
        except ValueError as error:  # TOML's own errors, and a number of thousands of digits
            raise InputError(self.path, f"is not valid TOML: {error}", _REMEDY) from None
        except RecursionError:
            raise InputError(self.path, "has lists or tables that are nested too deeply", _REMEDY) from None

    def line_with(self, text: str, table: tuple[str, int] | None = None) -> SideLine | None:
        """The first line that has a text, such as a pattern of files."""
        return next((line for line in self._lines_of(table) if text in line.text.partition("#")[0]), None)

    def line_of(self, key: str, table: tuple[str, int] | None = None) -> SideLine | None:
        """The first line that sets a key. ("source", 1) as the `table` is the second [[source]]."""
        setting = re.compile(rf"""\s*\[*\s*(\w+\.)?["']?{re.escape(key)}["']?\s*[=.\]]""")
        return next((line for line in self._lines_of(table) if setting.match(line.text)), None)

    def _lines_of(self, table: tuple[str, int] | None) -> list[SideLine]:
        """All the lines, if the table is not written under a heading of its own."""
        if table is None:
            return self._lines
        name, number = table
        headings = [
            (index, found[1])
            for index, line in enumerate(self._lines)
            if (found := _HEADING.match(line.text.partition("#")[0]))
        ]
        own = [index for index, heading in headings if heading == name]
        if number >= len(own):
            return self._lines
        end = next((index for index, _ in headings if index > own[number]), None)
        return self._lines[own[number] : end]
