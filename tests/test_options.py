"""An option is declared once. The command line, the API, the job file and the run log all keep to that declaration."""

import inspect
import json
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import pytest
from helpers import bed, fasta, rows, write

import svdb
from svdb.declarations import Kind, options_of
from svdb.job import read_job
from svdb.options import (
    Calling,
    ClusterOptions,
    CriterionName,
    Matching,
    MergeOptions,
    Reading,
    ScoringOptions,
    Selection,
)
from svdb.update.logged import LoggedClustering

COMMAND_OF = {
    Selection: ["merge", "a.bed"],
    Matching: ["merge", "a.bed"],
    ClusterOptions: ["merge", "a.bed"],
    MergeOptions: ["merge", "a.bed"],
    Reading: ["ingest", "a.bed"],
    ScoringOptions: ["compare", "a.bed", "a.bed"],
    Calling: ["call", "a.bam"],
}
ARGUMENT_OF = {Selection: "select", Matching: "matching", Reading: "reading", Calling: "calling"}
"""The API takes these classes whole, and the others as keywords."""

OTHER_VALUES = {
    "criterion": "adaptive",
    "linkage": "clique",
    "method": "split",
    "types": ["DEL"],
    "prefer": ["a"],
    "keep_format": ["all"],
    "count_keys": {"af": "FREQ"},
    "columns": {"start": "Pos"},
    "fragment": {"*": (300.0, 20.0)},
    "assume_type": "DUP",
    "where": "qual is null",
    "max_length": 900,
    "covers_types": ["DEL"],
    "genotype": "majority",
}
"""For the options that do not take just any value of their kind."""


def other_values(options):
    """For each option of a class, a value that is not its default."""
    values = {}
    for name, it in options_of(options).items():
        by_kind = {Kind.SWITCH: not it.default, Kind.WHOLE_NUMBER: 33, Kind.NUMBER: 0.125, Kind.TEXT: "text"}
        values[name] = Path(f"{name}.txt") if it.kind is Kind.PATH else OTHER_VALUES.get(name, by_kind.get(it.kind))
        assert values[name] not in (None, it.default), f"Add {name} to OTHER_VALUES."
    return values


def typed(options):
    """The words that give those values on the command line."""
    words = []
    for name, value in other_values(options).items():
        it = options_of(options)[name]
        if it.kind is Kind.SWITCH:
            words.append(it.flag)
        elif it.kind is Kind.TABLE:
            words += [it.flag, "300,20" if name == "fragment" else "=".join(*value.items())]
        else:
            words += [it.flag, *(value if it.kind is Kind.TEXTS else [value])]
    return words


def as_json(value):
    return json.loads(json.dumps(value, default=str))


@pytest.fixture
def arguments_of(cli, monkeypatch):
    """The arguments with which a command calls its method of Database, which must take them."""

    def run(command, *words):
        signature, seen = inspect.signature(getattr(svdb.Database, command)), {}

        def method(*arguments, **keywords):
            seen.update(signature.bind(*arguments, **keywords).arguments)
            raise svdb.SvdbError("seen")

        monkeypatch.setattr(svdb.Database, command, method)
        cli(command, *words, "--db", "db", code=1)
        return seen

    return run


@pytest.mark.parametrize("options", COMMAND_OF)
def test_the_cli_hands_each_option_to_the_api(arguments_of, options):
    seen, values = arguments_of(*COMMAND_OF[options], *typed(options)), other_values(options)
    if options in ARGUMENT_OF:
        assert seen[ARGUMENT_OF[options]] == options(**values)
    else:
        assert {name: seen[name] for name in values} == values


@pytest.mark.parametrize(
    "command", [["dedup"], ["merge"], ["compare", "a", "b"], ["tune_k", "a", "b"], ["ingest", "a"], ["call", "a"]]
)
def test_the_cli_and_the_api_have_the_same_defaults(cli, monkeypatch, command):
    name, *inputs = command
    parameters, seen = inspect.signature(getattr(svdb.Database, name)).parameters, {}

    def method(*_, **keywords):
        seen.update(keywords)
        raise svdb.SvdbError("seen")

    monkeypatch.setattr(svdb.Database, name, method)
    cli(name.replace("_", "-"), *inputs, "--db", "db", code=1)
    if "calling" in seen:
        assert seen["calling"].fragment == {}  # which says the same as None
        seen["calling"] = Calling(**vars(seen["calling"]) | {"fragment": None})
    assert seen.pop("k", None) in (None, {})
    assert len(seen) > 2 and seen == {key: parameters[key].default for key in seen}


@pytest.mark.parametrize(
    ("method", "options"),
    [("dedup", ClusterOptions), ("merge", ClusterOptions), ("merge", MergeOptions), ("compare", ScoringOptions)],
)
def test_the_api_has_a_keyword_for_each_option(method, options):
    parameters = inspect.signature(getattr(svdb.Database, method)).parameters
    declared = {name: it.default for name, it in options_of(options).items() if name != "linkage"}  # by the command
    assert {name: parameters[name].default for name in declared} == declared


@pytest.mark.parametrize("name", get_args(CriterionName))
def test_each_criterion_that_can_be_named_judges_and_explains(name):
    with svdb.Database(reference=fasta()) as db:
        near, far = (
            db.explain("chr1:100-300", it, matching=Matching(criterion=name))
            for it in ("chr1:102-301", "chr1:2000-2600")
        )
    assert (near.similar, far.similar) == (True, False)
    assert near.reason != far.reason


def test_a_job_has_a_key_for_each_option():
    def for_job(options):
        return {name: it for name, it in other_values(options).items() if options_of(options)[name].option.in_job}

    def toml(values):
        texts = {name: json.dumps(value, default=str).replace('":', '" =') for name, value in values.items()}
        return "".join(f"{name} = {text}\n" for name, text in texts.items())

    def in_folder(values):
        return {name: "lab" / it if isinstance(it, Path) else it for name, it in values.items()}

    reading, clustering, matching, selection = map(for_job, (Reading, ClusterOptions, Matching, Selection))
    text = f'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.bed"\n{toml(reading)}[dedup]\n'
    bed("lab/regions.txt", ("chr1", 0, 2000)), bed("lab/covers.txt", ("chr1", 0, 2000))
    job = read_job(Path(write("lab/job.toml", text + toml(clustering | matching | selection))))
    assert job.sources[0].reading == Reading(afresh=True, **in_folder(reading))
    assert job.clustering == ClusterOptions(release=True, **in_folder(clustering))
    assert job.matching == Matching(**matching)
    assert job.selection == Selection(**in_folder(selection))


@pytest.mark.parametrize("command", ["merge", "dedup"])
def test_the_log_has_each_option_and_gives_it_back(cli, command):
    classes = [Selection, Matching, ClusterOptions, *([MergeOptions] if command == "merge" else [])]
    bed("regions.txt", ("chr1", 0, 2000))
    write("genes.txt", "G\tNM_1\tchr1\t+\t100\t900\t150\t800\t1\t100,\t900,\n")
    write("decisions.txt", "note\tx\t\ta reason\n")
    words = [word for options in classes for word in typed(options)]
    cli(command, bed("a.bed", ("chr1", 100, 200, "x")), "-r", fasta(), "--db", "db", *words)

    ((parameters, counts),) = rows(f"select parameters, counts from runs where command = '{command}'")
    logged = LoggedClustering.of({"parameters": parameters, "counts": counts})
    for options in classes:
        given = {name: it for name, it in other_values(options).items() if options_of(options)[name].option.in_log}
        assert {name: logged.parameters[name] for name in given} == as_json(given)
    assert logged.matching == Matching(**other_values(Matching))
    merge = MergeOptions(**other_values(MergeOptions)) if command == "merge" else None
    clustering = ClusterOptions(merge=merge, **other_values(ClusterOptions) | {"accessions": None, "genes": None})
    assert as_json(asdict(logged.options)) == as_json(asdict(clustering))
