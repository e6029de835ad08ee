"""What has been published keeps its meaning."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import bed, deletion, snapshot, vcf, write

import svdb

JOB = 'db = "db"\nno_reference = true\n{keys}\n[[source]]\nfiles = "in/*"\n{exports}'
EXPORTS = {
    "members.tsv": "members",
    "changes.md": "changes",
    "changes.tsv": "changes",
    "changes.json": "changes",
    "out.tsv": "records",
}


def calls(name, *starts):
    return bed(f"in/{name}.bed", *(("1", start, start + 1000, f"{name}{start}", "DEL") for start in starts))


def job(*outputs):
    exports = "".join(f'[[export]]\npath = "{it}"\ncontent = "{EXPORTS[it]}"\n' for it in outputs if it in EXPORTS)
    keys = 'report = "report.html"' if "report.html" in outputs else ""
    return write("job.toml", JOB.format(keys=keys, exports=exports))


def restore():
    shutil.rmtree("db")
    shutil.copytree("backup", "db")


@pytest.fixture
def restored(cli, request):
    """A job that has published the accessions 1 and 2, and whose database knows only the first."""
    job(*request.param)
    calls("a", 5000), cli("curate", "job.toml"), shutil.copytree("db", "backup")
    calls("b", 9000), cli("curate", "job.toml")
    restore()


@pytest.mark.slow
@pytest.mark.parametrize("restored", [[name] for name in (*EXPORTS, "report.html")], indirect=True, ids=str)
def test_every_export_with_accessions_is_guarded(cli, restored):
    calls("c", 100)
    before = snapshot()
    assert "up to SVDB000000002, which" in cli("curate", "job.toml", code=1).err and snapshot() == before


@pytest.mark.slow
@pytest.mark.parametrize("restored", [["members.tsv", "changes.md", "report.html"]], indirect=True)
def test_a_restored_job_goes_on_if_it_gives_the_same_accessions(cli, restored):
    assert cli("curate", "job.toml", "--json").json["clusters"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("notes", ["changes.md", "changes.json"])
def test_notes_of_a_later_run_are_guarded_though_they_list_no_new_accession(cli, notes):
    job(notes)
    calls("a", 5000), cli("curate", "job.toml"), shutil.copytree("db", "backup")
    calls("b", 9000), cli("curate", "job.toml")
    calls("c", 5002), cli("curate", "job.toml")
    restore(), calls("d", 100)
    assert "tells of run 3" in cli("curate", "job.toml", code=1).err


@pytest.mark.parametrize(
    "command", [["export", "--clusters", "-o"], ["dedup", "-o"], ["dedup", "--members"], ["merge", "-o"]], ids=str
)
def test_an_export_by_hand_warns(cli, command):
    cli("dedup", calls("a", 5000), "--no-reference", "--db", "db"), shutil.copytree("db", "backup")
    cli("dedup", "a", calls("b", 9000), "--db", "db")
    assert (
        "had accessions" not in cli(*command, "out.tsv", "--db", "db").err + cli(*command, "out.tsv", "--db", "db").err
    )
    restore()
    assert "out.tsv had accessions up to SVDB000000002" in cli(*command, "out.tsv", "--db", "db").err


@pytest.mark.slow
def test_a_jobs_summary_counts_only_what_it_published():
    job("out.tsv"), calls("a", 5000, 9000), calls("b", 5004)
    svdb.curate("job.toml")
    unchanged = {"kept": 2, "created": 0, "merged": 0, "split": 0, "retired": 0}
    with svdb.Database("db") as db:
        assert db.dedup(k=0).accessions["created"] == 1
        assert svdb.curate("job.toml").accessions == unchanged
        os.remove("in/b.bed")
        assert svdb.curate("job.toml").accessions == unchanged

        db.dedup(["a", calls("c", 20000)], k=3000)  # it merges the two, and issues one for c
        assert svdb.curate("job.toml").accessions == unchanged | {"created": 1}


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("DEL_00012.1", "a:DEL_00012.1"),
        ("<img/src=x>", "`a:<img/src=x>`"),
        ("[click](http://example.org)", "`a:[click](http://example.org)`"),
        ("_one_*two*", "`a:_one_*two*`"),
        ("x`<b>`", "`` a:x`<b>` ``"),
    ],
)
def test_names_stay_text_in_markdown(name, shown):
    vcf("in/a.vcf", deletion(1000, 2000, name))
    write("job.toml", Path(job("changes.md")).read_text() + '[[export]]\npath = "changes.txt"\ncontent = "changes"\n')
    svdb.curate("job.toml")
    ending = "\n\nPlaces count from 1, and include both ends.\n"
    assert Path("changes.md").read_text().endswith(f":1,001-2,000: {shown}{ending}")
    assert Path("changes.txt").read_text().endswith(f":1,001-2,000: a:{name}{ending}")
