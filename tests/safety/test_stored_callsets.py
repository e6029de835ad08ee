"""A call set changes only when that is asked for, and remembers how it was read."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import bed, deletion, fasta, records_of, rows, snapshot, vcf, write

import svdb
from svdb.formats.sheets.chains import open_chain

IDS = "select id from variants order by id"


@pytest.fixture
def sizes():
    """Deletions of 15, 50 and 2,000 bases, and a duplication."""
    records = deletion(100, 115, "tiny"), deletion(300, 350, "small"), deletion(600, 2600, "big")
    return vcf("a.vcf", *records, "chr2 100 dup N <DUP> . PASS END=400")


@pytest.mark.parametrize(
    "selection",
    [
        ["--min-length", 10, "--max-length", 100],
        ["--min-length", 10, "--type", "DUP"],
        ["--min-length", 10, "--regions", "chr2"],
        ["--max-length", 100],
        ["--min-length", 1000, "--replace"],
    ],
    ids=lambda selection: " ".join(map(str, selection)),
)
@pytest.mark.parametrize("command", ["dedup", "merge"])
def test_an_analysis_never_shrinks_a_call_set(cli, sizes, command, selection):
    cli("dedup", sizes, "--no-reference", "--db", "db")
    cli(command, sizes, "--db", "db", *selection, "-o", "some.vcf")
    assert len(records_of("some.vcf")) < 3
    assert {"small", "big", "dup"} <= {name for (name,) in rows(IDS)}
    counts = cli("dedup", "--db", "db", "--json").json["accessions"]
    assert counts["retired"] == 0 and counts["kept"] >= 3


def test_a_question_with_wider_bounds_leaves_the_clusters(cli, sizes):
    cli("merge", sizes, "--no-reference", "--db", "db", "--accessions", "-o", "merged.vcf")
    truth = bed("truth.bed", ("chr1", 100, 115, "t", "DEL"))
    (score,) = cli("compare", truth, sizes, "--db", "db", "--min-length", 10, "--json").json["results"]
    assert score["tp"] == 1
    cli("export", "--clusters", "--db", "db", "-o", "after.vcf")
    assert records_of("after.vcf") == records_of("merged.vcf") and cli("check", "--db", "db", "--json").json["ok"]


def test_other_columns_do_not_take_records_from_a_call_set(cli):
    write("t.tsv", "chrom\tstart\tend\ttype\tlater\n1\t100\t900\tDEL\t700\n")
    cli("dedup", "t.tsv", "--no-reference", "--db", "db")
    before = snapshot("db")
    assert "would lose 1 stored record" in cli("dedup", "t.tsv", "--db", "db", "--column", "start=later", code=1).err
    assert snapshot("db") == before


def test_regions_are_known_by_their_content(cli, sizes):
    regions = bed("r.bed", ("chr1", 0, 500))
    cli("ingest", sizes, "-r", fasta(), "--db", "db", "--regions", regions)
    assert cli("ingest", sizes, "--db", "db", "--regions", "1:1-500", "--json").json["unchanged"] == ["a"]
    bed(regions, ("chr2", 0, 500))
    assert "--replace" in cli("ingest", sizes, "--db", "db", "--regions", regions, code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("then", ["edited", "removed"])
def test_repair_gives_back_the_same_records_and_clusters(cli, sizes, then):
    bed("read.bed", ("chr1", 0, 3000)), bed("clustered.bed", ("chr1", 0, 500))
    cli("ingest", sizes, "-r", fasta(), "--db", "db", "--regions", "read.bed")
    cli("dedup", "--db", "db", "--regions", "clustered.bed")
    for name in ("read.bed", "clustered.bed"):
        bed(name, ("chr2", 0, 3000)) if then == "edited" else os.remove(name)
    next(Path("db/data").glob("variants-*")).unlink()
    assert cli("repair", "--db", "db", "--json").json["reread"] == ["a"]
    assert rows(IDS) == [("big",), ("small",)]
    assert rows("select accession, start from clusters") == [("SVDB000000001", 300)]


def test_repair_says_so_if_a_condition_now_selects_other_records(cli, sizes):
    write("ids.csv", "id\nsmall\n")
    cli("ingest", sizes, "--no-reference", "--db", "db", "--where", "id in (select id from 'ids.csv')")
    write("ids.csv", "id\nbig\n")
    next(Path("db/data").glob("variants-*")).unlink()
    (lost, *_) = cli("repair", "--db", "db", "--json", code=1).json["lost"]
    assert "gives other records than those that were stored" in lost


def test_repair_says_so_if_it_would_make_other_clusters(cli, sizes):
    write("ids.csv", "id\nsmall\n")
    cli("dedup", sizes, "--no-reference", "--db", "db", "--where", "id in (select id from 'ids.csv')")
    write("ids.csv", "id\nbig\n")
    next(Path("db/data").glob("members-*")).unlink()
    assert "now give other clusters" in cli("repair", "--db", "db", "--json", code=1).json["lost"][0]


@pytest.mark.slow
def test_a_chain_is_known_by_its_content(cli):
    def chain(name, offset):
        return write(name, f"chain 9 chr1 3000 + 0 1000 chr1 4000 + {offset} {offset + 1000} 1\n1000\n\n")

    cli("ingest", vcf("a.vcf", deletion(300, 350)), "--no-reference", "--db", "db", "--liftover", chain("a.chain", 50))
    chain("a.chain", 70)
    assert "--replace" in cli("ingest", "a.vcf", "--db", "db", "--liftover", "a.chain", code=1).err
    next(Path("db/data").glob("variants-*")).unlink()
    open_chain.cache_clear()  # as in a new process
    assert "is not the chain" in cli("repair", "--db", "db", "--json", code=1).json["lost"][0]
    cli("repair", chain("moved.chain", 50), "--db", "db")
    assert rows("select start from variants") == [(350,)]


@pytest.mark.slow
def test_replace_keeps_how_a_call_set_was_read_and_afresh_does_not(cli):
    records = deletion(100, 110, "short", rest="GT 0/1"), deletion(100, 900, "far", "chr2", "GT 0/1")
    options = ["--rename-samples", bed("names.tsv", ("A1", "P1")), "-k", 7, "--min-length", 5, "--regions", "chr1"]
    cli("ingest", vcf("a.vcf", *records, samples=["A1"]), "--no-reference", "--db", "db", *options)
    os.remove("names.tsv")
    vcf("a.vcf", *records, deletion(500, 508, "new", rest="GT 1/1"), samples=["A1"])

    assert "read as before, with --min-length 5" in cli("ingest", "a.vcf", "--db", "db", "--replace").err
    assert rows("select k, min_length, samples from callsets") == [(7, 5, ["P1"])]
    assert rows(IDS) == [("new",), ("short",)]

    cli("ingest", "a.vcf", "--db", "db", "--afresh")
    assert rows("select min_length, samples from callsets") == [(20, ["A1"])] and rows(IDS) == [("far",)]


@pytest.mark.parametrize(
    "command",
    [
        ["info"],
        ["sql", "from variants"],
        ["show", "chr1"],
        ["export", "-o", "out.vcf"],
        ["export", "--clusters", "-o", "out.vcf"],
        ["annotate", "query.vcf", "-o", "out.vcf"],
        ["report", "-o", "out.html"],
        ["review"],
        ["diff"],
        ["check"],
    ],
    ids=lambda command: " ".join(command[:2]),
)
def test_a_reader_needs_no_access_to_the_sources(cli, monkeypatch, command):
    shutil.copy(vcf("private/a.vcf", deletion(300, 350)), "query.vcf")
    bed("private/r.bed", ("chr1", 0, 3000))
    cli("ingest", "private/a.vcf", "-r", fasta(), "--db", "db", "--regions", "private/r.bed")
    cli("dedup", "--db", "db", "--regions", "private/r.bed")

    def forbidding(function):  # as root may enter any folder
        def guarded(path, *more, **options):
            if not isinstance(path, int) and "private/" in os.fsdecode(path):
                raise PermissionError(13, "Permission denied", path)
            return function(path, *more, **options)

        return guarded

    for name in ("stat", "lstat", "open"):
        monkeypatch.setattr(os, name, forbidding(getattr(os, name)))
    with pytest.raises(PermissionError):
        Path("private/a.vcf").is_file()
    assert "Permission" not in cli(*command, "--db", "db").err


def test_the_stored_clusters_are_exported_without_the_reference(cli, sizes):
    cli("dedup", sizes, "-r", fasta(), "--db", "db")
    os.remove("ref.fa")
    with svdb.Database("db") as db:
        assert db.export("out.vcf", clusters=True) == 3


def test_an_analysis_says_so_if_it_lifts_a_stored_selection(cli, sizes):
    cli("ingest", sizes, "--no-reference", "--db", "db", "--type", "DUP")
    assert not cli("dedup", "a", "--db", "db").err.count("warning")
    assert "a was stored with --type DUP" in cli("dedup", sizes, "--db", "db").err


def test_a_job_names_the_settings_that_it_replaces(cli, sizes):
    cli("ingest", sizes, "--no-reference", "--db", "db", "--min-length", 5)
    job = write("job.toml", f'db = "db"\nno_reference = true\n[[source]]\nfiles = "{sizes}"\n')
    assert "a was ingested by hand, with --min-length 5" in cli("curate", job).err


def test_repair_does_not_warn_of_options_that_nobody_gave(cli, sizes):
    cli("merge", sizes, "--no-reference", "--db", "db", "--criterion", "adaptive")
    next(Path("db/data").glob("members-*")).unlink()
    assert not cli("repair", "--db", "db").err
