"""--help in groups, shell completion, and messages in the terms of the command that was typed."""

import ast
import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, bed, write
from named_options import OPTION, foreign_options

from svdb.cli import COMMANDS, flags_by_command
from svdb.cli.own_terms import in_own_terms


def headings(text):
    return re.findall(r"(?m)^(\S.*):$", text)


def test_commands_are_listed_by_task_with_whole_summaries(cli):
    text = cli("--help").out
    assert headings(text)[:3] == ["Options", "Find duplicates, and merge", "Keep a database"]
    words = " ".join(text.split())
    for name, command in COMMANDS.items():
        assert f"{name} {command.__doc__.splitlines()[0]}" in words


def test_own_options_come_before_the_shared_ones(cli):
    text = cli("merge", "--help").out
    assert headings(text) == ["Arguments", "Options", "Matching", "Selecting", "Reading", "Resources"]
    sections = dict(zip(headings(text), re.split(r"(?m)^\S.*:$", text)[1:], strict=True))
    places = {
        "--min-support": "Options",
        "-k": "Matching",
        "--type": "Selecting",
        "--strict": "Reading",
        "--threads": "Resources",
    }
    for flag, heading in places.items():
        assert f"\n  {flag} " in sections[heading]


@pytest.mark.parametrize(("typed", "expected"), [("svdb an", "annotate"), ("svdb merge --min-sup", "--min-support")])
def test_the_shell_completes_commands_and_options(typed, expected):
    asked = {"_SVDB_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    run = subprocess.run([sys.executable, "-m", "svdb"], env=os.environ | asked, capture_output=True, text=True)
    assert run.stdout.split() == [expected]


def messages_of(path):
    """The texts of a source file that are no docstring, with X for each value that is put in."""
    tree = ast.parse(path.read_text())
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(map(id, node.values))
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.value


def test_no_message_of_any_command_names_an_option_that_it_lacks():
    flags = flags_by_command()
    known = {"--debug", "--version", "--help"}.union(*flags.values())
    texts = [text for path in (ROOT / "svdb").rglob("*.py") for text in messages_of(path) if OPTION.search(text)]
    texts = [text for text in texts if " " in text and "samtools" not in text]
    assert len(texts) > 150
    assert {flag for text in texts for flag in OPTION.findall(text)} - known == set()
    for command in flags:
        for text in texts:
            assert not foreign_options(in_own_terms(text, command, flags), [command]), (command, text)


def test_a_job_is_told_of_its_keys(cli):
    bed("a.bed", ("chr1", 100, 200))
    write("job.toml", 'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.bed"\n')
    assert "Give the job's assume_type" in cli("curate", "job.toml").err


def test_an_option_of_another_command_is_named_with_it(cli):
    bed("a.bed", ("chr1", 100, 200))
    cli("ingest", "a.bed", "--no-reference", "--db", "db")
    bed("a.bed", ("chr1", 100, 300))
    assert "--name (an option of svdb ingest)" in cli("dedup", "a.bed", "--db", "db", code=1).err


def test_a_path_that_looks_like_an_option_stays():
    message = "calls/--strict.vcf, line 3: the name '--replace' is wrong."
    assert in_own_terms(message, "info", flags_by_command()) == message


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('[dedup]\ncritrion = "adaptive"', "line 6: unknown key 'critrion' in [dedup]. Did you mean criterion?"),
        ("[dedup]\nmissing_as_ref = true", "It is a key of [merge]."),
        ('[[export]]\npath = "a.vcf"\ncontent = "site"', "line 7: the content 'site' is not known"),
    ],
)
def test_a_mistake_in_a_job_gets_a_hint(cli, table, message):
    write("job.toml", f'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.bed"\n{table}\n')
    assert message in cli("curate", "job.toml", code=1).err


def test_a_path_from_the_environment_is_named_so(cli, monkeypatch):
    monkeypatch.setenv("SVDB_DB", "gone.svdb")
    assert "from the variable SVDB_DB" in cli("info", code=1).err
    assert "SVDB_DB" not in cli("info", "--db", "gone.svdb", code=1).err
