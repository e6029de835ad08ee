"""The manual's examples run and print what it shows, and its reference is that of the code."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas
import pytest
from helpers import FIXTURES, ROOT, rows
from transcripts import blocks, fits, run_step, steps_of

import svdb

PAGES = ["README.md", *sorted(str(path.relative_to(ROOT)) for path in (ROOT / "docs").rglob("*.md"))]
FIRST_GUIDE = "docs/guides/public-database.md"
PEERS = ("bcftools", "plink2")


@pytest.fixture
def checkout():
    """The working folder has what the examples need of a checkout."""
    shutil.copytree(FIXTURES, "fixtures", ignore=shutil.ignore_patterns("*.svdb", "__pycache__", "*.fai"))


def follow(page, cli, monkeypatch):
    """A guide starts at the top of the checkout, and any other page in fixtures/."""
    steps = steps_of(page)
    if missing := {it.command.split()[0] for it in steps} & {name for name in PEERS if not shutil.which(name)}:
        pytest.skip(f"{missing} is not installed")
    if "guides/" not in page:
        monkeypatch.chdir("fixtures")
    for command, documented in steps:
        printed = run_step(command, cli, monkeypatch)
        assert fits(documented, printed), f"$ {command}\n{printed}"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if steps_of(page) and page != FIRST_GUIDE])
def test_a_page_prints_what_it_shows(cli, checkout, monkeypatch, page):
    follow(page, cli, monkeypatch)


@pytest.mark.slow
def test_the_first_guide_leaves_a_release_and_a_backup(cli, checkout, monkeypatch):
    follow(FIRST_GUIDE, cli, monkeypatch)
    monkeypatch.chdir("work/public")
    assert rows("select count(*) filter (applies) from decisions", "variants.svdb") == [(3,)]
    assert "now represented by calls:call4" in Path("release-1/changes.md").read_text()
    assert cli("check", "--db", "backup.svdb", "--json").json["ok"]
    assert not pandas.read_parquet("frequencies.parquet").empty


def test_a_wrong_transcript_does_not_fit():
    printed = "4 variants.\nRun 1 (2030-05-06): created\nmore\nlast\n"
    assert fits("4 variants.\nRun 1 (2027-01-02): ...\n...\nlast\n", printed)
    assert not fits("5 variants.\n...\n", printed)
    assert not fits("4 variants.\n", printed)
    assert not fits("", printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "\nsvdb " in "\n".join(["", *blocks(page, "sh")])])
def test_command_examples_work(cli, checkout, monkeypatch, page):
    monkeypatch.chdir("fixtures")
    for job in blocks(page, "toml")[:1]:
        Path("job.toml").write_text(job)
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("svdb ")]
    for line in lines:
        cli(*shlex.split(line, comments=True)[1:])
    if page == "docs/curation.md":
        assert {path.name for path in Path("release").iterdir()} >= {"members.tsv", "report.html", "unique.vcf.gz"}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_examples_work(sources, bams, page):
    for block in blocks(page, "python"):
        exec(block, {})
    assert Path("my.svdb/catalog.duckdb").exists()


@pytest.mark.slow
def test_sql_recipes_work(sources):
    with svdb.Database(reference="ref.fa") as db:
        db.dedup(sources)
        answers = [db.sql(query) for query in blocks("docs/tables.md", "sql")]
    assert sum(not answer.is_empty() for answer in answers) >= 6


def test_the_reference_pages_are_what_the_script_writes():
    for name, text in runpy.run_path(str(ROOT / "docs/write_reference.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "Run make docs."


def test_every_public_name_is_documented():
    """As a whole word in code. A method called show is not documented by the verb."""
    code = re.findall(r"(?s)```.*?```|`[^`]+`", (ROOT / "docs/python.md").read_text())
    methods = {name for name in vars(svdb.Database) if name[0] != "_"}
    assert {*svdb.__all__, *methods} - set(re.findall(r"\w+", " ".join(code))) == set()


def test_the_links_of_the_readme_lead_somewhere():
    """The build of the site checks those of the other pages."""
    targets = re.findall(r"\]\((?!http)([^)#]+)\)", (ROOT / "README.md").read_text())
    assert len(targets) > 20 and [it for it in targets if not (ROOT / it).exists()] == []
    assert "#" not in "".join(re.findall(r"\]\((.*?)\)", (ROOT / "README.md").read_text()))
