"""diff, the notes of a release, and init."""

import json
import shutil
import tomllib
from datetime import date, timedelta
from pathlib import Path

import pytest
from helpers import FIXTURES, bed, fasta, site, table, vcf, write

import svdb

JOB = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "in/*"\n' + "".join(
    f'[[export]]\npath = "changes.{form}"\ncontent = "changes"\n' for form in ("md", "tsv", "json")
)


def calls(name, *starts):
    return bed(f"in/{name}.bed", *(("1", start, start + 500, f"at{start}") for start in starts))


def numbers(diff):
    keys = ("created", "changed", "merged", "split", "retired", "left_out")
    return {key: [int(name[4:]) for name in diff[key]] for key in keys if diff[key]}


@pytest.mark.slow
def test_a_week_of_changes(cli):
    def diff(*options):
        return numbers(cli("diff", "--db", "db", "--json", *options).json)

    write("job.toml", JOB)
    calls("a", 100, 140, 2000, 2040, 4000, 6000), calls("b", 2020, 8000)
    cli("curate", "job.toml")
    calls("b", 120, 4001, 9000)
    cli("curate", "job.toml")
    second = {"created": [7, 8], "changed": [1, 3, 4], "merged": [2], "split": [3], "retired": [6]}
    assert diff() == diff("--since", 1) == numbers(json.loads(Path("changes.json").read_text())) == second
    assert [(row["event"], row["gained"], row["merged_into"]) for row in table("changes.tsv")[:2]] == [
        ("changed", "a:at140,b:at120", ""),
        ("merged", "", "SVDB000000001"),
    ]
    notes = Path("changes.md").read_text()
    assert (
        notes == cli("diff", "--db", "db").out and "- SVDB000000003, DEL 1:2,001-2,500: into SVDB000000007\n" in notes
    )

    cli("dedup", "--db", "db", "--regions", "1:1-1000")
    assert diff() == {"left_out": [3, 4, 5, 7, 8]}
    cli("curate", "job.toml")  # which undoes the trial, and has nothing new to tell
    assert diff("--since", 2) == {} and Path("changes.md").read_text().partition("\n")[2] == notes.partition("\n")[2]
    assert diff("--since", date.today() - timedelta(2)) == diff("--since", 0) == {"created": [1, 3, 4, 5, 7, 8]}
    assert diff("--since", date.today() + timedelta(2)) == {}
    assert "no run of this database" in cli("diff", "--db", "db", "--since", 9, code=2).err
    assert "not understood" in cli("diff", "--db", "db", "--since", "monday", code=2).err


def test_a_successor_is_followed_through_later_merges():
    with svdb.Database("db", no_reference=True) as db:
        db.dedup(calls("a", 100, 2000, 4000, 6000, 6010))
        first = "join\tat2000\tat4000\nseparate\tat6000\tat6010\n"
        for text in (first, f"{first}join\tat100\tat2000\njoin\tat100\tat6010\n"):
            db.dedup(decisions=write("decisions.tsv", text))
        one = "SVDB000000001"
        assert [(it.merged_into, it.split_into) for it in db.diff(1).changes] == [
            *[(None, ()), (one, ()), (one, ()), (None, (one,))]
        ]


def test_a_database_of_format_1_tells_its_changes_from_the_upgrade_on(cli, sources):
    shutil.copytree(FIXTURES / "format1.svdb", "db")
    with svdb.Database("db") as db:
        db.dedup(["calls", "cohort", "dgv", "extra", "truth", bed("new.bed", ("chr2", 12100, 12400, "new"))])
        assert [(it.event, it.gained) for it in db.diff().changes] == [("created", ("new:new",))]
    assert "What run 2 changed is not known" in cli("diff", "--db", "db", "--since", 0, code=1).err


def test_init_writes_a_job_that_runs_and_replaces_nothing(cli):
    fasta()
    files = [vcf(name, site(100, rest="GT 0/1"), samples=["SAMPLE"]) for name in ("in/p[1].vcf", 'in/p"2 é.vcf')]
    files.append(bed("in/c.bed", ("chr1", 100, 1100)))
    cli("init", *files, write("in/c.bed.tbi", "TBI"), "ref.fa", "-r", "ref.fa", "-o", "work/job.toml")
    job = tomllib.loads(Path("work/job.toml").read_text())
    assert (job["dedup"]["criterion"], [len(it["files"]) for it in job["source"]]) == ("adaptive", [1, 2])
    assert cli("curate", "work/job.toml", "--json").json["clusters"] == 1
    assert len(cli("show", "chr1", "--db", "work/variants.svdb", "--json").json["clusters"][0]["carriers"]) == 2

    write("work/decisions.tsv", "mine")
    assert "exists already" in cli("init", *files, "-r", "ref.fa", "-o", "work/job.toml", code=1).err
    svdb.init(files, "work/other.toml", no_reference=True)
    assert Path("work/decisions.tsv").read_text() == "mine"
    assert (
        "-r ref.fa" in cli("init", *files, code=2).err
        and "no such" in cli("init", "x.vcf", "--no-reference", code=1).err
    )
    assert not Path("job.toml").exists()
