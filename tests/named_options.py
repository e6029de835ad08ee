"""Which options a text names. The fixture `cli` holds every message of every test to this."""

import re

from svdb.cli import flags_by_command

OPTION = re.compile(r"(?:^|(?<=[\s(]))(--[a-z][a-z-]*[a-z]|-[kor])(?=$|[\s,:;)]|\.(?:\s|$))")


def foreign_options(text, arguments):
    """The options of other commands that a text names without naming such a command in the same sentence."""
    flags = flags_by_command()
    typed = list(arguments)
    command = next((word for word in typed if word in flags), None)
    if command is None or text.startswith("Usage:"):  # Typer's own refusal quotes what was typed
        return set()
    foreign = set()
    for sentence in re.split(r"[.?] |\n", text):
        if "samtools" in sentence or "bcftools" in sentence:
            continue
        named = [command, *(name for name in flags if f"svdb {name}" in sentence)]
        for flag in OPTION.findall(sentence):
            if any(flag in own for own in flags.values()) and not any(flag in flags[name] for name in named):
                foreign.add(flag)
    return foreign
