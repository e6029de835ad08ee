import json
import math
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from helpers import FIXTURES
from named_options import foreign_options

from svdb.cli import run


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Run the first case of each test that is not marked slow.")
    parser.addoption("--thorough", action="store_true", help="Run every seed, and the tests that are marked long.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        items[:] = with_a_third_of_the_seeds([item for item in items if item.get_closest_marker("long") is None])
    if config.getoption("--quick"):
        first_cases = {}
        for item in items:
            if item.get_closest_marker("slow") is None:
                first_cases.setdefault(function_of(item), item)
        items[:] = first_cases.values()


def function_of(item):
    return item.nodeid.partition("[")[0]


def with_a_third_of_the_seeds(items):
    """A test whose seed also chooses a setting is marked every_seed, and keeps them all."""
    seeds = {}
    for item in items:
        if "seed" in item.fixturenames and item.get_closest_marker("every_seed") is None:
            seeds.setdefault(function_of(item), {})[item.callspec.params["seed"]] = None
    kept = {test: list(own)[: math.ceil(len(own) / 3)] for test, own in seeds.items()}
    return [it for it in items if function_of(it) not in kept or it.callspec.params["seed"] in kept[function_of(it)]]


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SVDB_DB", raising=False)


@pytest.fixture
def cli(capfd):
    """Run a command in this process, and check its exit code."""

    def invoke(*arguments, code=0):
        capfd.readouterr()
        outcome = Outcome(run([str(argument) for argument in arguments]), *capfd.readouterr())
        assert "unexpected" not in outcome.err
        assert outcome.code == code, outcome.err
        assert not foreign_options(outcome.err, map(str, arguments)), outcome.err
        return outcome

    return invoke


@pytest.fixture
def sources():
    """The fixtures, copied to the working folder: the names of the call sets' files, beside ref.fa."""
    names = ["calls.vcf.gz", "cohort.vcf", "dgv.txt", "truth.bed"]
    for name in ["ref.fa", "panel.tsv", *names]:
        shutil.copy(FIXTURES / name, name)
    return names


@pytest.fixture
def bams():
    """The simulated reads of the fixtures, copied likewise with their indexes and their truth."""
    names = ["tumour.bam", "normal.bam"]
    for name in ["ref.fa", "tumour.truth.vcf", *names, *(f"{name}.bai" for name in names)]:
        shutil.copy(FIXTURES / name, name)
    return names


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("SVDB_TEST_DATA"):
        pytest.skip("SVDB_TEST_DATA is not set")
    return Path(os.environ["SVDB_TEST_DATA"])
