"""The package, the fixtures and the docs stay in step with the code."""

import ast
import glob
import gzip
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from helpers import FIXTURES, ROOT, records_of

import svdb
from svdb.cli import application


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.slow
def test_imports_run_down_the_documented_layers():
    rows = re.findall(r"^\| (`svdb/.*?) \|", (ROOT / "docs/development.md").read_text(), re.MULTILINE)
    level = {name: number for number, row in enumerate(rows) for name in re.findall(r"(\w+)(?:/|\.py)`", row)}
    upward = set()
    for path in (ROOT / "svdb").rglob("*.py"):
        own = path.relative_to(ROOT / "svdb").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if not own.startswith("__") else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (f"{getattr(node, 'module', '')}.{it.name}".strip(".").split(".") for it in node.names)
                upward |= {(path.name, it[1]) for it in names if it[0] == "svdb" and level[it[1]] < level[own]}
    assert len(level) > 15 and not upward


def test_a_job_starts_without_what_only_some_jobs_need():
    slow = {"scipy.stats", "matplotlib", "numba"}
    code = f"import sys, svdb.commands.curate, svdb.commands.enrich; print(*sorted({slow} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b"\n"


def test_the_cli_starts_without_the_heavy_imports():
    code = "import sys, svdb.cli; print(*sorted({'duckdb', 'numpy', 'polars', 'pyarrow', 'pysam'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b"\n"


@pytest.mark.slow
def test_the_database_commands_import_nothing_of_calling(sources):
    commands = [["dedup", *sources, "-r", "ref.fa", "--db", "db", "-o", "out.vcf", "--report", "out.html"]]
    commands += [["compare", "truth", "calls", "--db", "db"], ["merge", "--db", "db", "-o", "out.vcf"]]
    code = f"import sys, svdb.cli\nassert not any(map(svdb.cli.run, {commands}))\nprint(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout.split()
    assert "svdb.commands.compare" in modules
    assert [name for name in modules if name.startswith(("svdb.calling", "numba"))] == []


def test_the_fixtures_are_what_the_script_writes():
    runpy.run_path(str(FIXTURES / "generate.py"))["write_fixtures"](Path())
    made = [path for path in Path().iterdir() if path.suffix != ".bai"]  # an index depends on the compressor
    assert len(made) >= 5
    for path in made:
        unpack = gzip.decompress if path.suffix in (".gz", ".bam") else bytes
        assert unpack(path.read_bytes()) == unpack((FIXTURES / path).read_bytes())


def words_of_code(*pages):
    """The whole words in code spans and code blocks. A command called show is not documented by the verb."""
    text = "".join(page.read_text() for page in pages)
    code = re.findall(r"(?s)```.*?```|`[^`]+`", text)
    return {word for piece in code for word in re.findall(r"-*\w[\w-]*", piece)}


def test_every_option_and_public_name_is_documented():
    commands = typer.main.get_command(application()).commands
    flags = {flag for it in commands.values() for option in it.params for flag in option.opts if flag[0] == "-"}
    assert flags - words_of_code(*(ROOT / "docs").glob("*.md")) == set()
    assert commands.keys() - words_of_code(ROOT / "docs/commands.md") == set()
    methods = {name for name in vars(svdb.Database) if name[0] != "_"}
    assert {*svdb.__all__, *methods} - words_of_code(ROOT / "docs/python.md") == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    ["README.md", "docs/calling.md", "docs/comparing.md", "docs/merging.md", "docs/populations.md", "docs/safety.md"],
)
def test_command_examples_work(cli, sources, bams, page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("svdb ")]
    assert len(lines) >= 2
    for line in lines:
        cli(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_examples_work(sources, bams, page):
    for block in blocks(page, "python"):
        exec(block, {})
    assert Path("my.svdb/catalog.duckdb").exists()


def test_the_documented_job_works(cli, sources):
    Path("job.toml").write_text(blocks("docs/curation.md", "toml")[0])
    for line in blocks("docs/curation.md", "sh")[0].splitlines():
        cli(*shlex.split(line)[1:])
    assert {path.name for path in Path("release").iterdir()} >= {"members.tsv", "report.html", "unique.vcf.gz"}


@pytest.mark.slow
def test_the_walk_through_works(cli, sources, monkeypatch):
    for line in (line for block in blocks("docs/walkthrough.md", "sh") for line in block.splitlines()):
        program, *words = shlex.split(line, comments=True)
        if program == "svdb":
            assert cli(*(name for word in words for name in sorted(glob.glob(word)) or [word])).out or "-o" in words
        elif program == "export":
            monkeypatch.setenv(*words[0].split("="))
        else:
            subprocess.run(line, shell=True, check=True)
    exec(blocks("docs/walkthrough.md", "python")[0], {})
    assert cli("sql", "select count(*) filter (applies) as n from decisions", "--format", "json").json == [{"n": 3}]
    assert "now represented by calls:call4" in Path("release-1/changes.md").read_text()
    assert cli("check", "--db", "backup.svdb", "--json").json["ok"]
    assert 0 < len(records_of("rare.vcf")) < len(records_of("calls.vcf.gz"))


@pytest.mark.slow
def test_sql_recipes_work(sources):
    with svdb.Database(reference="ref.fa") as db:
        db.dedup(sources)
        answers = [db.sql(query) for query in blocks("docs/tables.md", "sql")]
    assert sum(not answer.is_empty() for answer in answers) >= 6
