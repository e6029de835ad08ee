"""Damage is found, is never published, and is mended."""

import os
import shutil
from pathlib import Path

import duckdb
import pytest
from growing_cohort import GrowingCohort
from helpers import FIXTURES, bed, snapshot, write

import svdb

TABLES = [
    "select * exclude (representative_id) from clusters",
    "select callset, id, sample, genotype from carriers join variants using (variant_id)",
    "select callset, id, start, cluster_id, is_representative from variants join members using (variant_id)",
    *(f"from {name}" for name in ("pairs", "rejected", "accession_history", "panel", "cluster_populations")),
]


def content(check=True):
    with svdb.Database("db") as db:
        assert not check or db.check().ok
    with duckdb.connect("db/catalog.duckdb", read_only=True) as client:
        client.execute("set file_search_path = 'db'")
        return [client.sql(f"from ({query}) order by all").fetchall() for query in TABLES]


def part(prefix):
    with svdb.Database("db") as db:
        table, _, callset = prefix.partition(" ")
        query = "select name from svdb.files where content = ? and coalesce(callset, '') = ?"
        return Path("db/data", db.sql(query, [table, callset]).item(0, 0))


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if path.suffix == ".parquet" else 12_300] ^= 1
    path.write_bytes(data)


@pytest.fixture
def whole(sources, monkeypatch, tmp_path, tmp_path_factory):
    """A job's database with rows in every table, and with no superseded file.

    It is built once. It knows its sources by their paths, so each test gets a fresh copy in the same place.
    """
    monkeypatch.setattr("svdb.store.folder.GRACE_SECONDS", -10)
    place, kept = (tmp_path_factory.getbasetemp() / name for name in ("whole", "whole.kept"))
    shutil.rmtree(place, ignore_errors=True)
    monkeypatch.chdir(shutil.copytree(kept if kept.exists() else tmp_path, place))
    if not kept.exists():
        build(sources)
        shutil.copytree(place, kept)
    return content(check=False)


def build(sources):
    bed("extra.bed", ("chr2", 150, 250), ("chr9", 1, 100))
    for files in ([*sources, bed("old.bed", ("chr2", 350, 450))], [*sources, "extra.bed"]):
        write(
            "job.toml", f'db = "db"\nreference = "ref.fa"\n[[source]]\nfiles = {files}\n[[export]]\npath = "out.bed"\n'
        )
        svdb.curate("job.toml")
    with svdb.Database("db") as db:
        db.enrich(panel="panel.tsv")
    assert all(content())


@pytest.mark.slow
@pytest.mark.parametrize(("harm", "first"), [(Path.unlink, 0), (flip, 1)])
def test_each_file_in_turn_is_damaged_and_mended(whole, cli, harm, first):
    """`make faults` does both to every file, and the usual run one of them to every other."""
    shutil.copytree("db", "backup")
    release = Path("out.bed").read_text()
    paths = sorted(path for path in Path("db").rglob("*.*"))
    for path in paths if os.environ.get("SVDB_FAULT_STEP") == "1" else paths[2 * first :: 4]:
        harm(path)
        found = cli("check", "--db", "db", "--json", code=1).json
        assert not found["ok"] and "svdb repair" in found["problems"][0], path
        assert cli("repair", "--db", "db", "--json").json["lost"] == [] and content() == whole, path
        if path.name.startswith(("catalog", "ledger", "variants")):
            svdb.curate("job.toml")
            assert Path("out.bed").read_text() == release
        shutil.rmtree("db"), shutil.copytree("backup", "db")
    print(len(paths), "files")
    assert len(paths) > 20


@pytest.mark.slow
def test_each_file_of_a_format_1_database_is_mended_or_named(sources, cli):
    shutil.copytree(FIXTURES / "format1.svdb", "db")
    named, before = set(), content()
    with duckdb.connect("db/catalog.duckdb", read_only=True) as client:
        files = client.sql("select name, callset from svdb.files").fetchall()
    spared = () if os.environ.get("SVDB_FAULT_STEP") == "1" else ("calls", "dgv", "truth")  # which are like cohort
    for name in ["catalog.duckdb", *(f"data/{name}" for name, callset in files if callset not in spared)]:
        shutil.rmtree("db", ignore_errors=True), shutil.copytree(FIXTURES / "format1.svdb", "db")
        os.remove(f"db/{name}")
        with svdb.Database("db") as db:
            try:
                lost = db.repair().lost
            except svdb.SvdbError as error:
                lost = [str(error).partition("but ")[2]]
        named.update(loss.split(":")[0].split(",")[0] for loss in lost)
        assert lost or content()[:-1] == before[:-1], name  # 0.1 counted unknown samples in cluster_populations
    assert named == {  # extra.vcf is not at hand
        "its catalog.duckdb is missing",
        "the call set extra",
        "the rejected records of extra",
        "the stored clusters",
        "the table accession_history",
        "the tables panel and cluster_populations",
    }


def test_a_sound_database_is_left_alone(whole, cli):
    before = snapshot()
    assert "no damage" in cli("repair", "--db", "db").out and snapshot() == before


@pytest.mark.parametrize("table", ["variants truth", "carriers cohort", "alleles", "links", "ledger", "formations"])
def test_nothing_is_published_from_a_damaged_part(whole, cli, table):
    flip(part(table))
    bed("extra.bed", ("chr2", 150, 260))
    before = snapshot()
    assert "is damaged" in cli("curate", "job.toml", code=1).err and snapshot() == before
    if table.startswith("variants"):
        assert "svdb repair" in cli("export", "--db", "db", "-o", "all.vcf", code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("command", [["curate", "job.toml"], ["dedup", "--db", "db"]])
def test_a_missing_derived_part_does_not_hold_up_what_makes_it_again(whole, cli, command):
    part("members").unlink()
    assert "svdb repair" in cli("info", "--db", "db", code=1).err
    assert "is missing" in cli(*command).err and content()[:6] == whole[:6]


@pytest.mark.slow
def test_a_call_set_without_its_source_is_named_and_given_up_only_when_asked(whole, cli):
    part("variants truth").unlink()
    os.rename("truth.bed", "moved.bed")
    before = snapshot("db")
    failed = cli("repair", "--db", "db", "--json", code=1)
    assert "the call set truth" in failed.json["lost"][0] and "--drop-lost" in failed.err and snapshot("db") == before
    shutil.copytree("db", "again")
    assert "Read again: truth" in cli("repair", "moved.bed", "--db", "db").out and content() == whole

    shutil.rmtree("db"), os.rename("again", "db")
    assert "Given up: the call set truth" in cli("repair", "--db", "db", "--drop-lost").out
    os.rename("moved.bed", "truth.bed")
    svdb.curate("job.toml")
    assert content()[:3] == whole[:3]


@pytest.mark.parametrize("name", ["cohort", "dgv"])
def test_carriers_are_rebuilt_without_the_source(whole, cli, sources, name):
    part(f"carriers {name}").unlink()
    for source in sources:
        os.remove(source)
    assert f"the carriers of {name}" in cli("repair", "--db", "db").out and content() == whole


def test_a_source_is_read_again_as_it_was_first(cli, sources):
    write("a.bed", "one\t100\t200\tZoë\none\t100\t900\tlong\n".encode("cp1252"))
    options = ["--aliases", write("aliases.txt", "one chr1\n"), "--encoding", "cp1252", "--where", "stop < 500"]
    cli("ingest", "a.bed", "-r", "ref.fa", "--db", "db", *options)
    part("variants a").unlink()
    cli("repair", "--db", "db")
    assert cli("sql", "--db", "db", "select chrom, id from variants", "--format", "csv").out == "chrom,id\nchr1,Zoë\n"


def test_the_ledger_and_its_spare_are_both_lost(whole, cli):
    name = part("ledger").name
    os.remove(f"db/data/{name}"), os.remove(f"db/spare/{name}")
    assert "memory of earlier clusters" in cli("repair", "--db", "db", code=1).err
    cli("repair", "--db", "db", "--drop-lost")
    assert cli("dedup", "--db", "db", "--json").json["accessions"]["created"] == 0


@pytest.mark.slow
def test_an_altered_or_outdated_catalog_is_replaced(whole, cli):
    shutil.copy("db/catalog.duckdb", "old.duckdb")
    with duckdb.connect("db/catalog.duckdb") as client:
        client.execute("update svdb.meta set next_accession = 1")
    assert "changed by another program" in cli("check", "--db", "db", code=1).err
    cli("repair", "--db", "db")
    shutil.copy("old.duckdb", "db/catalog.duckdb")
    assert "is older than" in cli("dedup", "--db", "db", code=1).err
    cli("repair", "--db", "db")
    assert content() == whole


def test_check_prints_its_json_whatever_is_wrong(cli):
    assert "not an svdb database" in cli("check", "--db", "absent", "--json", code=1).json["problems"][0]


def test_a_writer_names_a_damaged_part_that_it_did_not_read(whole, cli):
    part("clusters").write_text("cut")
    assert "svdb repair" in cli("ingest", bed("more.bed", ("chr1", 5, 90)), "--db", "db", code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("table", ["outlines", "tallies", "representatives", "ledger"])
def test_what_an_update_wrote_is_mended(table, cli, monkeypatch):
    monkeypatch.setattr("svdb.clustering.tallies.LARGE", 4)
    cohort = GrowingCohort(3, loci=8, mess=0)
    job = f'db = "db"\nreference = "{cohort.reference}"\n[[source]]\nfiles = "s*.vcf"\n[dedup]\nsparse = true\n'
    for numbers in (range(12), [12]):
        for number in numbers:
            cohort.sample(f"s{number}")
        svdb.curate(write("job.toml", job))
    with svdb.Database("db") as db:
        assert db.sql("select appended_from from svdb.meta").item(0, 0)
        newest = db.sql("select name from svdb.files where content = ?", [table])["name"][-1]
    shutil.copytree("db", "sound")
    before = content()

    flip(Path("db/data", newest))
    assert "svdb repair" in cli("check", "--db", "db", "--json", code=1).json["problems"][0]
    assert cli("repair", "--db", "db", "--json").json["lost"] == [] and content() == before

    cohort.sample("s13")
    svdb.curate("job.toml")
    mended = content()
    shutil.rmtree("db"), os.rename("sound", "db")
    svdb.curate("job.toml")
    assert content() == mended
