"""--help in groups: the commands by task, and a command's own options before those that it shares."""

from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand, TyperGroup

MATCHING, SELECTING, READING, RESOURCES = "Matching", "Selecting", "Reading", "Resources"
SHARED = (MATCHING, SELECTING, READING, RESOURCES)
"""The headings of the shared options. An option has one as its `rich_help_panel`, and a command its task."""

Sections = Mapping[str, list[tuple[str, str]]]
"""Under each heading, the names with their help."""


class CommandWithSections(TyperCommand):
    """One command."""

    def sections(self, context: Any) -> Sections:
        """Its arguments and options, in the order of the help."""
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Arguments", "Options", *SHARED)}
        for parameter in self.get_params(context):
            heading = getattr(parameter, "rich_help_panel", None) or "Options"
            row = parameter.get_help_record(context)
            if row is None:
                continue
            if parameter.param_type_name == "argument":
                rows["Arguments"].append((row[0].partition(" <")[0], row[1]))  # without its type in Python
            else:
                rows[heading].append(row)
        return {heading: own for heading, own in rows.items() if own}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Called by Typer."""
        _write(self.sections(ctx), formatter)


class ProgramWithSections(TyperGroup):
    """svdb itself."""

    def sections(self) -> Sections:
        """The commands under their tasks, each with the whole first paragraph of its help."""
        rows: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n\n")[0]
            rows.setdefault(getattr(command, "rich_help_panel", ""), []).append((name, " ".join(summary.split())))
        return rows

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Called by Typer."""
        width = max(map(len, self.commands))
        sections = self.sections().items()
        _write({task: [(name.ljust(width), text) for name, text in rows] for task, rows in sections}, formatter)


def _write(sections: Sections, formatter: Any) -> None:
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
