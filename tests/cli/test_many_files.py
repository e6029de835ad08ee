"""Folders and --files-from wherever files are given; one warning for many files; summaries in people."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import rows, site, vcf, write

import svdb


@pytest.fixture
def folder():
    """Three people who share one deletion and have one each, beside files that are no call sets."""
    Path("calls").mkdir()
    for number, name in enumerate("ABC", 1):
        records = site(1000, rest="GT 0/1"), site(number * 10_000, rest="GT 1/1")
        vcf(f"calls/{name}.vcf", *records, samples=[name])
    write("calls/A.vcf.idx", "an index")
    write("calls/.DS_Store", "hidden")
    write("list.txt", '# the people\r\ncalls/A.vcf\r\n\r\n  calls/B.vcf \r\n"calls/C.vcf"\r\n')
    write("panel.tsv", "A\tX\nB\tX\nC\tY\n")
    return [f"calls/{name}.vcf" for name in "ABC"]


@pytest.mark.parametrize(
    "command",
    ["dedup", "merge", "ingest --preview", "compare calls/A.vcf", "tune-k calls/A.vcf", "enrich --panel panel.tsv"],
)
def test_a_folder_and_a_list_give_what_the_files_do(cli, folder, command):
    if "calls/A.vcf" in command:
        command = command.replace("calls/A.vcf", str(shutil.copy("calls/A.vcf", "truth.vcf")))
    typed, *others = (
        cli(*command.split(), *files, "--no-reference", "--json").json
        for files in (folder, ["calls"], ["--files-from", "list.txt"])
    )
    assert others == [typed, typed]


def test_typed_and_listed_files_add_up(cli, folder):
    write("list.txt", "calls/B.vcf\n")
    result = cli("ingest", "calls/A.vcf", "--files-from", "list.txt", "--no-reference", "--db", "db", "--json").json
    assert [it["name"] for it in result["callsets"]] == ["A", "B"]


@pytest.mark.slow
def test_a_list_may_name_any_file_in_any_locale(folder):
    Path("calls/A.vcf").rename("calls/Zoë one.vcf")
    write("list.txt", "calls/Zoë one.vcf\n")
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "svdb", "dedup", "--files-from", "list.txt", "--no-reference", "--json"]
    assert json.loads(subprocess.run(command, env=os.environ | plain, capture_output=True).stdout)["records"] == 2


def test_python_takes_a_folder(folder):
    with svdb.Database(no_reference=True) as db:
        assert db.ingest("calls").people == 3
        assert db.dedup(Path("calls")).clusters == 4


def test_a_job_finds_what_arrives_in_a_folder(cli, folder):
    cli("init", "calls", "--no-reference")
    assert '    "calls",  # 3 files now' in Path("job.toml").read_text()
    assert cli("curate", "job.toml", "--json").json["added"] == ["A", "B", "C"]
    vcf("calls/D.vcf", site(1000, rest="GT 0/1"), samples=["D"])
    assert cli("curate", "job.toml", "--json").json["added"] == ["D"]


def test_init_names_the_files_of_a_folder_that_are_not_read_alike(cli, folder):
    vcf("calls/sites.vcf", site(1000))
    cli("init", "calls", "--no-reference")
    cli("curate", "job.toml")
    assert rows("select name, cohort from callsets where name in ('A', 'sites') order by all", "variants.svdb") == [
        ("A", "in-house"),
        ("sites", None),
    ]


def test_call_takes_the_alignments_of_a_folder(cli, bams):
    assert cli("call", ".", "-r", "ref.fa", "--method", "split", "--json").json["samples"] == ["normal", "tumour"]


def test_repair_looks_through_a_folder(cli, folder):
    cli("ingest", "calls", "--no-reference", "--db", "db")
    Path("calls").rename("moved")
    for path in Path("db/data").rglob("*.parquet"):
        path.unlink()
    cli("repair", "moved", "--db", "db")
    assert rows("select count(*) from variants") == [(6,)]


def test_a_stored_name_comes_before_a_folder(cli, folder):
    cli("ingest", "calls/A.vcf", "--name", "calls", "--no-reference", "--db", "db")
    assert cli("dedup", "calls", "--db", "db", "--json").json["records"] == 2
    assert cli("dedup", "calls/", "--db", "db", "--json").json["records"] == 6


def test_no_output_replaces_a_file_of_the_folder(cli, folder):
    before = Path("calls/A.vcf").read_bytes()
    assert "both an input and an output" in cli("merge", "calls", "--no-reference", "-o", "calls/A.vcf", code=2).err
    assert Path("calls/A.vcf").read_bytes() == before


def test_inner_folders_are_not_passed_over_in_silence(cli, folder):
    Path("calls/2026").mkdir()
    assert "the folders in it are not read (2026)" in cli("dedup", "calls", "--no-reference", "--json").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--files-from empty.txt", "empty.txt: lists no file"),
        ("--files-from wrong.txt", 'wrong.txt, line 2: there is no file "calls/Z.vcf"'),
        ("--files-from calls/A.vcf", "is a VCF, and not a list of files"),
        ("nothing", "nothing: is a folder with no file"),
        ("db", "db: is a database"),
    ],
)
def test_no_files_never_stand_for_all_that_are_stored(cli, folder, arguments, message):
    cli("ingest", "calls", "--no-reference", "--db", "db")
    write("empty.txt", "# nobody\n")
    write("wrong.txt", "calls/A.vcf\ncalls/Z.vcf\n")
    Path("nothing").mkdir()
    assert message in cli("dedup", *arguments.split(), "--db", "db", code=1).err


@pytest.mark.parametrize("command", ["ingest calls --db db", "ingest calls --preview", "init calls"])
def test_a_folder_that_cannot_be_read_is_named(cli, folder, monkeypatch, command):
    iterdir = Path.iterdir

    def refusing(path):
        if path.name == "calls":
            raise PermissionError(13, "Permission denied", "calls")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", refusing)
    assert "calls: Permission denied" in cli(*command.split(), "--no-reference", code=1).err


def test_files_are_required(cli):
    assert "--files-from" in cli("ingest", "--db", "db", code=2).err


@pytest.mark.parametrize("command", ["ingest calls --db db --no-reference", "curate job.toml"])
def test_one_warning_stands_for_all_files_that_share_it(cli, command):
    Path("calls").mkdir()
    write("job.toml", 'db = "db"\nno_reference = true\n[[source]]\nfiles = "calls"\n')
    for number in range(1, 6):
        broken = ["chr1 x . N <DEL> . PASS END=5"] * number
        vcf(f"calls/{number}.vcf", site(number * 10_000), *broken)
    (warning,) = cli(*command.split()).err.splitlines()
    assert "In 5 files (calls/1.vcf, calls/2.vcf, calls/3.vcf and 2 more), records are rejected" in warning
    assert warning.endswith("That is 15 records in all, the first in calls/1.vcf at line 4.")


def test_warnings_are_given_when_a_later_file_fails(cli):
    vcf("a.vcf", site(1000), "chr1 x . N <DEL> . PASS END=5")
    vcf("b.vcf", "chr1 x . N <DEL> . PASS END=5")
    assert "a.vcf: 1 record rejected" in cli("dedup", "a.vcf", "b.vcf", "--no-reference", code=1).err


def test_a_summary_counts_people_and_says_what_is_next(cli, folder):
    write("people.tsv", "sample\tperson\nA\tP1\nB\tP1\nC\tP2\n")
    stored = cli("ingest", "calls", "--sample-sheet", "people.tsv", "--no-reference", "--db", "my db").out
    assert "3 files of 2 people" in stored and "svdb dedup --db 'my db'" in stored
    merged = cli("merge", "--db", "my db").out
    assert "4 variants in 3 files of 2 people." in merged and "svdb serve --db 'my db'" in merged
    assert cli("info", "--db", "my db", "--json").json["people"] == 2


def test_places_say_how_they_count(cli, folder):
    cli("dedup", "calls", "--no-reference", "--db", "db")
    shown = cli("show", "chr1:1,500", "--db", "db").out
    assert "chr1:1,001-2,000" in shown and "count from 1" in shown
    assert "count from 1" in cli("diff", "--db", "db").out
    explained = cli("explain", "SVDB000000001", "SVDB000000002", "--db", "db").out
    assert "chr1:1000-2000" in explained and "count from 0" in explained
