"""A question leaves the stored clusters as they are, and a job keeps what it was given."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import bed, deletion, records_of, rows, snapshot, vcf, write

import svdb

JOB = 'db = "db"\nno_reference = true\n{keys}\n[[source]]\nfiles = "{files}"\n'
POPULATIONS = "select population, carriers, samples from cluster_populations order by all"


@pytest.fixture
def people():
    """Three calls of one deletion, which only `adaptive` takes for one; and a duplication."""
    bed("panel.tsv", ("sample", "pop", "region"), ("A", "NORTH", "X"), ("B", "NORTH", "X"), ("C", "SOUTH", "X"))
    duplication = "chr1 20000 . N <DUP> . PASS END=21000 GT 0/1"
    return [
        vcf(f"in/{name}.vcf", deletion(4000 + shift, 6000 + shift, rest="GT 0/1"), duplication, samples=[name])
        for name, shift in (("A", 0), ("B", 60), ("C", 120))
    ]


def job(keys="", files="in/*", more="", name="job.toml"):
    return write(name, JOB.format(keys=keys, files=files) + more)


@pytest.mark.parametrize(
    ("arguments", "clusters"), [([], 2), (["--type", "DEL"], 1), (["A", "B", "C"], 2), (["--report", "r.html"], 2)]
)
def test_enrich_uses_the_stored_clusters(cli, people, arguments, clusters):
    options = ["--criterion", "adaptive", "--missing-as-ref", "--accessions"]
    cli("merge", *people, "--no-reference", "--db", "db", *options, "-o", "before.vcf")
    done = cli("enrich", *arguments, "--db", "db", "--panel", "panel.tsv", "--json")
    cli("export", "--clusters", "--db", "db", "-o", "after.vcf")
    assert records_of("after.vcf") == records_of("before.vcf") and "replaced" not in done.err
    assert done.json["clusters"] == clusters
    assert rows(POPULATIONS) == [("NORTH", 2, 2)] * clusters + [("SOUTH", 1, 1)] * clusters


@pytest.mark.parametrize("option", [["--criterion", "similarity"], ["-k", 0]])
def test_enrich_clusters_anew_if_it_is_told_how(cli, people, option):
    cli("merge", *people, "--no-reference", "--db", "db", "--criterion", "adaptive")
    done = cli("enrich", "--db", "db", "--panel", "panel.tsv", *option, "--json")
    assert done.json["clusters"] == 4 and "are replaced" in done.err


@pytest.mark.slow
def test_enrich_names_the_call_sets_that_the_clusters_lack(cli, people):
    cli("dedup", *people[:2], "--no-reference", "--db", "db")
    cli("ingest", people[2], "--db", "db")
    assert "do not cover C." in cli("enrich", "--db", "db", "--panel", "panel.tsv").err
    assert {population for population, _, _ in rows(POPULATIONS)} == {"NORTH"}


@pytest.mark.parametrize(
    "command",
    [
        ["merge"],
        ["merge", "--min-support", 1],
        ["merge", "--min-support", 2, "--keep-format", "all"],
        ["merge", "--missing-as-ref", "--prefer", "C", "--criterion", "adaptive"],
        ["merge", "--regions", "chr1:1-10,000", "--linkage", "clique"],
        ["dedup", "--type", "DEL", "--both-mates"],
    ],
    ids=lambda command: " ".join(map(str, command)),
)
def test_export_repeats_the_run(cli, people, command):
    junction = ["chr1 700 one N N[chr2:900[ . . MATEID=two GT 0/1", "chr2 900 two N ]chr1:700]N . . MATEID=one GT 0/1"]
    nobody = vcf("D.vcf", deletion(9000, 9500, rest="GT:GQ 0/0:30"), *junction, samples=["D"])
    cli("ingest", people[0], "--no-reference", "--db", "db", "--type", "DEL")
    cli("ingest", *people[1:], nobody, "--db", "db")
    cli(*command, "--db", "db", "-o", "run.vcf")
    cli("export", "--clusters", "--db", "db", "-o", "export.vcf")
    assert Path("export.vcf").read_text() == Path("run.vcf").read_text() and records_of("run.vcf")


@pytest.mark.slow
def test_a_job_keeps_the_panel_and_counts_later_samples_by_it(cli, people):
    shutil.move(people[2], "later.vcf")
    cli("curate", job(more='[dedup]\ntypes = "DUP"'))
    cli("enrich", "--db", "db", "--panel", "panel.tsv")
    assert rows(POPULATIONS) == [("NORTH", 2, 2)]
    shutil.move("later.vcf", people[2])
    cli("curate", "job.toml")
    assert rows(POPULATIONS) == [("NORTH", 2, 2), ("SOUTH", 1, 1)]
    assert rows("select count(*) from panel") == [(3,)]
    assert rows("select population, total from frequencies order by all") == [("NORTH", 2), ("SOUTH", 1), (None, 3)]


@pytest.mark.slow
def test_a_job_may_name_a_panel(cli, people):
    cli("curate", job('panel = "panel.tsv"\npanel_column = "region"', more='[dedup]\ntypes = "DUP"'))
    assert rows(POPULATIONS) == [("X", 3, 3)] and svdb.curate("job.toml").up_to_date
    bed("panel.tsv", ("sample", "region"), ("A", "Y"), ("B", "Y"))
    assert "lacks 1 of 3 samples" in cli("curate", "job.toml").err
    assert rows(POPULATIONS) == [("Y", 2, 2)]


@pytest.mark.parametrize("files", ["in/A.vcf", "other/*"])
@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_another_job_must_be_told_that_it_may_remove_call_sets(cli, people, files, options):
    for name in "ABC":  # the same names, so that they would be replaced
        vcf(f"other/{name}.vcf", deletion(100, 900))
    cli("curate", job())
    before = snapshot("db")
    refusal = cli("curate", job(files=files, name="other.toml"), *options, code=1).err
    assert "--take-over" in refusal and "job.toml" in refusal and snapshot("db") == before
    cli("curate", "other.toml", "--take-over")
    assert rows("select count(*) from variants")[0][0] in (2, 3)


def test_a_job_is_the_same_after_a_move_and_a_copy_may_add(cli, people):
    cli("curate", job())
    os.mkdir("moved")
    for name in ("in", "db", "job.toml"):
        shutil.move(name, "moved")
    os.remove("moved/in/A.vcf")
    assert cli("curate", "moved/job.toml", "--json").json["removed"] == ["A"]
    vcf("moved/in/D.vcf", deletion(100, 900))
    assert cli("curate", shutil.move("moved/job.toml", "moved/nightly.toml"), "--json").json["added"] == ["D"]
