"""Usage, exit codes, and what a terminal shows."""

import os
import pty
import subprocess
import sys

import pytest
from helpers import bed

import svdb
from svdb.cli import COMMANDS


def test_version(cli):
    assert cli("--version").out == f"svdb {svdb.__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"  svdb {command} " in cli(command, "--help").out.split("Example")[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-k", "many"], "-k NAME=25"),
        (["-k", "-1"], "from 0 to"),
        (["-k", "1000000"], "limit"),
        (["-k", "absent=3"], "not among the inputs"),
        (["--prefer", "absent"], "not among the inputs"),
        (["--type", "SNP"], "is no type"),
        (["-o", "out.xlsx"], "no output format"),
        (["-o", "a.bed"], "both an input and an output"),
        (["--members", "x.tsv", "--pairs", "x.tsv"], "two outputs"),
        (["-o", "-", "--json"], "standard output"),
        (["--threads", "0"], "--threads"),
        (["--memory", "lots"], "4GB"),
        (["--min-length", "9", "--max-length", "3"], "below"),
        (["--min-overlap", "0"], "fraction"),
        (["-r", "ref.fa"], "not both"),
        (["--no-such-option"], "No such option"),
    ],
)
def test_wrong_usage_exits_2(cli, options, message):
    assert message in cli("dedup", bed("a.bed", ("1", 0, 50)), "--no-reference", *options, code=2).err
    assert os.listdir() == ["a.bed"]


def test_a_reference_must_be_given_or_declined(cli):
    assert "--no-reference" in cli("dedup", bed("a.bed", ("1", 0, 50)), code=2).err


@pytest.mark.slow
def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "svdb", "dedup", bed("a.bed", ("1", 0, 50)), "--no-reference", "--json"]
    done = subprocess.run(
        command, stderr=theirs, stdout=subprocess.PIPE, env=os.environ | {"TERM": "xterm"}, check=True
    )
    shown = os.read(ours, 100_000)
    os.close(ours)
    os.close(theirs)
    assert b"Reading a.bed" in shown and done.stdout.startswith(b'{"records": 1,')


@pytest.mark.slow
def test_pipes_in_and_out():
    command = [sys.executable, "-m", "svdb", "dedup", "-", "--no-reference", "--format", "bed"]
    done = subprocess.run(command, input=b"1\t0\t50\n1\t2\t50\n", capture_output=True, check=True)
    assert [line.split(b"\t")[:3] for line in done.stdout.splitlines()[1:]] == [[b"1", b"0", b"50"]]
