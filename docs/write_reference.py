"""Write the manual's two reference pages from the declarations of the options. `make docs` runs this.

python docs/write_reference.py
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import cast

import typer

from svdb import job_keys
from svdb.cli import application
from svdb.cli.help_pages import SHARED, CommandWithSections, ProgramWithSections
from svdb.declarations import Kind

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/write_reference.py. Change the declaration in svdb/, and run make docs. -->"

Row = tuple[str, str]
"""An option as it is typed, and its help."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def as_prose(text: str) -> str:
    """A help text as Markdown, with its options and patterns as code."""
    text = re.sub(r'(?<![\w-])(--[a-z][a-z-]*|"[^"]*\*[^"]*")', r"`\1`", " ".join(text.split()))
    return re.sub(r"\[((?:default|env var|required)[^]]*)\]", r"(\1)", text).replace("|", r"\|")


def as_code(typed: str) -> str:
    """Choices are set apart by slashes, as a bar would end the table's cell."""
    return f"`{typed.replace('|', '/')}`"


def option_table(rows: Iterable[Row]) -> str:
    return table(("option", "meaning"), ((as_code(typed), as_prose(text)) for typed, text in rows))


def command_section(name: str, command: CommandWithSections, shared: dict[str, list[Row]]) -> Iterator[str]:
    """Its summary, examples and own options. `shared` has all the options under each shared heading."""
    summary, _, examples = (command.help or "").partition("\b")
    yield f"### {name}"
    yield as_prose(summary)
    if lines := [line.removeprefix("  ") for line in examples.strip().splitlines()[1:]]:
        yield "\n".join(["```", *lines, "```"])
    sections = command.sections(typer.Context(command))
    own = [*sections.get("Arguments", ()), *sections["Options"]]
    yield option_table(row for row in own if "--help" not in row[0])
    groups = []
    for heading in (it for it in SHARED if it in sections):
        group = f"[{heading}](#{heading.lower()})"
        if len(sections[heading]) < len(shared[heading]):
            flags = ", ".join(f"`{typed.split()[0]}`" for typed, _ in sections[heading])
            lacking = [f"`{row[0].split()[0]}`" for row in shared[heading] if row not in sections[heading]]
            group += f" (all but {', '.join(lacking)})" if len(lacking) < len(sections[heading]) else f" (only {flags})"
        groups.append(group)
    if groups:
        yield f"It also takes the options for {'; '.join(groups)}."


def options_page() -> Iterator[str]:
    program = cast(ProgramWithSections, typer.main.get_command(application()))
    commands = cast(dict[str, CommandWithSections], program.commands)
    shared: dict[str, list[Row]] = {heading: [] for heading in SHARED}
    for command in commands.values():
        for heading, rows in command.sections(typer.Context(command)).items():
            if heading in shared:
                shared[heading] += [row for row in rows if row not in shared[heading]]

    yield "# Commands and options"
    yield "This page has what `svdb COMMAND --help` prints. [Using the commands](commands.md) has the rules behind it."
    for task, rows in program.sections().items():
        yield f"## {task}"
        for name, _ in rows:
            yield from command_section(name, commands[name], shared)
    yield "## Shared options"
    for heading, rows in shared.items():
        yield from (f"### {heading}", option_table(rows))


def key_row(name: str, key: job_keys.Key) -> tuple[str, str, str]:
    text, default, flag = as_prose(key.help), "", ""
    if key.option is not None:
        flag = f" As `{key.option.flag}`."
        if key.option.is_on_by_default:
            text = f"With `false`: {text}"
        elif key.option.kind is not Kind.SWITCH and key.option.default:
            default = f" (default: {key.option.default})"
    if name == "linkage":
        default = " (default: `star` with `adaptive` or in a merge, else `component`)"
    return f"`{name}`", job_keys.value_in_words(name, key), f"{text}{default}{flag}"


def job_keys_page() -> Iterator[str]:
    yield "# Job keys"
    yield "These are all the keys of [a job file](curation.md#the-job-file). Paths start from that file's folder."
    for heading, keys in job_keys.TABLES.items():
        yield "## At the top" if keys is job_keys.JOB else f"## `{heading}`"
        own = dict(keys)
        if keys is job_keys.MERGE:
            yield "It also takes every key of `[dedup]`."
            own = {name: key for name, key in keys.items() if name not in job_keys.DEDUP}
        yield table(("key", "value", "meaning"), (key_row(name, key) for name, key in own.items()))


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    written = {"options.md": options_page(), "job-keys.md": job_keys_page()}
    return {name: "\n\n".join([*parts, NOTICE]) + "\n" for name, parts in written.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text)
