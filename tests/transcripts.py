"""Running the docs' `console` blocks, and comparing what they print.

A line `...` stands for any lines, and `...` within a line for any text. Dates may be any dates.
"""

import os
import re
import shlex
import subprocess

from console_blocks import steps_in
from helpers import ROOT

DATE = r"20\d\d-\d\d-\d\d"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def steps_of(page):
    return steps_in((ROOT / page).read_text())


def fits(documented, printed):
    lines = [line.rstrip() for line in documented.strip("\n").splitlines()]
    pattern = ""
    for line in lines:
        parts = (re.sub(DATE.replace("-", r"\\-"), lambda _: DATE, re.escape(it)) for it in line.split("..."))
        pattern += r"(?:.*\n)*?" if line.strip() == "..." else ".*".join(parts) + r"\n"
    actual = "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())
    return re.fullmatch(pattern, actual) is not None


def run_step(command, cli, monkeypatch):
    """What a terminal would show. svdb runs in this process, which is quicker."""
    program = command.split()[0]
    if program not in ("svdb", "cd", "export", "unset"):
        shell = ["bash", "-eo", "pipefail", "-c", command]
        return subprocess.run(shell, check=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    words = shlex.split(command.replace("\\\n", ""), comments=True)[1:]
    if program == "cd":
        os.chdir(words[0])
    elif program == "export":
        monkeypatch.setenv(*words[0].split("="))
    elif program == "unset":
        monkeypatch.delenv(words[0])
    else:
        outcome = cli(*words)
        return outcome.err + outcome.out
    return ""
