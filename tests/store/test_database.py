"""The database folder: what it keeps, and that a failed command changes nothing."""

import os
import shutil
from pathlib import Path

import duckdb
import pytest
from helpers import SEQUENCE, bed, deletion, fasta, snapshot, vcf, write

import svdb
from svdb.store.folder import writer_lock


@pytest.fixture
def db(cli, sources):
    cli("dedup", *sources, "-r", "ref.fa", "--db", "db", "-o", "out.vcf.gz", "--pairs", "pairs.tsv")
    with svdb.Database("db") as database:
        yield database


@pytest.mark.slow
def test_tables_have_the_promised_columns(db):
    promised = {
        "callsets": "name path format k checksum ingested_at",
        "variants": "variant_id callset study id chrom start stop svtype length seq "
        "leftmost_start rightmost_start fields",
        "carriers": "variant_id sample genotype",
        "rejected": "callset line reason text",
        "pairs": "chrom start1 stop1 start2 stop2 svtype k_min min_shift allele_id1 allele_id2",
        "members": "variant_id cluster_id is_representative allele_id",
        "clusters": "cluster_id accession chrom start stop svtype size support chained",
        "runs": "time command parameters version counts",
    }
    for name, columns in promised.items():
        assert (
            set(columns.split())
            <= set(db.sql(f"from {name}").columns)
            == set(db.sql_arrow(f"from {name}").column_names)
        )
    strays = """select count(*) from pairs join members on allele_id = allele_id2 join variants using (variant_id)
        where (start, stop, members.cluster_id) != (start2, stop2, pairs.cluster_id)"""
    assert db.sql(strays).item() == 0
    assert db.sql("select study, fields['method'] from variants where id = ?", ["esv1"]).row(0) == (
        "Simulated_study_A",
        "Simulation",
    )


def test_any_client_reads_a_moved_folder_and_blocks_no_writer(db, cli):
    shutil.move("db", "moved")
    with duckdb.connect("moved/catalog.duckdb", read_only=True) as client:
        client.execute("set file_search_path = 'moved'")
        cli("remove", "dgv", "--db", "moved")
        assert client.sql("select count(*) from variants join members using (variant_id)").fetchall() == [(142,)]
        assert cli("info", "--db", "moved", "--json").json["records"] == 82


def test_a_folder_with_an_odd_name(cli):
    name = "it's [a], b=*.svdb"
    cli("dedup", bed("a.bed", ("1", 0, 50)), "--no-reference", "--db", name)
    assert cli("sql", "--db", name, "select count(*) as n from members, variants", "--format", "csv").out == "n\n1\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ["ingest", "good.bed", "zbad.vcf"],
        ["ingest", "zbad.vcf", "--name", "dgv", "--replace"],
        ["dedup", "good.bed", "zbad.vcf", "-o", "out.vcf.gz", "--pairs", "pairs.tsv"],
        ["dedup", "good.bed", "--where", "no_such_column", "-o", "out.vcf.gz"],
        ["dedup", "good.bed", "-o", "out.vcf.gz", "--pairs", "no/such/folder.tsv"],
        ["remove", "dgv", "absent"],
        ["sql", "select error('midway') from range(300000) where range = 299999", "-o", "pairs.tsv"],
        ["export", "absent", "-o", "out.vcf.gz"],
    ],
)
def test_a_failed_command_changes_nothing(db, cli, monkeypatch, arguments):
    monkeypatch.setattr("svdb.execution.runtime.Runtime.spill_bytes", 0)
    bed("good.bed", ("chr1", 100, 200))
    write("zbad.vcf", "nothing like a call set\n")
    before = snapshot()
    assert "error: " in cli(*arguments, "--db", "db", code=1).err
    assert snapshot() == before


@pytest.mark.parametrize("step", ["svdb.store.folder.save", "svdb.formats.vcf.writer.as_lines"])
def test_a_full_disk_changes_nothing(db, cli, monkeypatch, step):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(step, fail)
    bed("good.bed", ("chr1", 100, 200))
    before = snapshot()
    assert "No space left" in cli("dedup", "good.bed", "--db", "db", "-o", "out.vcf.gz", code=1).err
    assert snapshot() == before


def test_a_failed_first_ingest_leaves_no_folder(cli):
    cli("ingest", "absent.vcf", "--no-reference", "--db", "db", code=1)
    assert not os.listdir()


def test_a_second_writer_is_turned_away_and_a_reader_is_not(db, cli):
    with writer_lock(Path("db")):
        assert "another svdb" in cli("dedup", "--db", "db", code=75).err
        assert cli("info", "--db", "db", "--json").json["clusters"] == 40


def test_other_folders_and_newer_formats_are_refused(db, cli):
    assert "not an svdb database" in cli("ingest", "truth.bed", "--no-reference", "--db", ".", code=1).err
    assert "not an svdb database" in cli("info", "--db", "absent", code=1).err
    with duckdb.connect("db/catalog.duckdb") as client:
        client.execute("update svdb.meta set format_version = 99")
    assert "Upgrade svdb" in cli("info", "--db", "db", code=1).err
    write("db/catalog.duckdb", "damaged")
    assert "catalog.duckdb: cannot be read" in cli("info", "--db", "db", code=1).err


@pytest.mark.slow
def test_the_same_file_again_changes_nothing_and_a_changed_one_needs_replace(db, cli):
    before = snapshot("db")
    assert cli("ingest", "truth.bed", "--db", "db", "--json").json["unchanged"] == ["truth"]
    assert snapshot("db") == before
    bed("truth.bed", ("chr1", 100, 200))
    assert "--replace" in cli("ingest", "truth.bed", "--db", "db", code=1).err
    assert "cleared" in cli("ingest", "truth.bed", "--db", "db", "--replace").err
    assert db.sql("select count(*) from variants where callset = 'truth'").item() == 1
    assert db.sql("from members").is_empty() and db.sql("select command from runs")["command"].to_list() == [
        "dedup",
        "ingest",
    ]


def test_call_sets_are_named_after_their_files(cli):
    files = ["NA12878.manta.vcf", "a/calls.bed", "b/calls.bed", "c/x.bed", "c/x.txt"]
    for number, name in enumerate(files):
        bed(name, ("1", number, 100))
    result = cli("ingest", *files, "--no-reference", "--db", "db", "--json").json
    assert [callset["name"] for callset in result["callsets"]] == [
        "NA12878.manta",
        "a.calls",
        "b.calls",
        "x.bed",
        "x.txt",
    ]
    later = cli("ingest", bed("d/NA12878.manta.bed", ("1", 9, 99)), "b/calls.bed", "--db", "db", "--json").json
    assert [callset["name"] for callset in later["callsets"]] == ["b.calls", "d.NA12878.manta"]


def test_k_is_remembered_and_can_be_overridden(cli, monkeypatch):
    monkeypatch.setenv("SVDB_DB", "db")
    cli("ingest", bed("a.bed", ("1", 100, 200)), bed("b.bed", ("1", 103, 200)), "--no-reference", "-k", 0, "-k", "b=2")
    assert [cli("dedup", *options, "--json").json["pairs"] for options in ([], ["-k", "a=1"], [], ["a"])] == [
        0,
        1,
        0,
        0,
    ]


def test_the_reference_is_remembered_and_checked(cli):
    cli("ingest", vcf("a.vcf", deletion(100, 200)), "-r", fasta(), "--db", "db")
    os.rename("ref.fa", "moved.fa")
    assert "-r" in cli("dedup", "--db", "db", code=1).err
    other = fasta({"chr1": SEQUENCE[::-1]}, "other.fa")
    assert "contig chr1 differs" in cli("dedup", "--db", "db", "-r", other, code=1).err
    cli("dedup", "--db", "db", "--no-reference", code=2)
    cli("dedup", "--db", "db", "-r", "moved.fa")
    assert cli("dedup", "--db", "db", "--json").json["reference"].endswith("moved.fa")


@pytest.mark.slow
def test_an_accession_stays_with_its_cluster():
    def accessions():
        db.dedup()
        return dict(db.sql("select start // 1000, accession from clusters").rows())

    with svdb.Database("db", no_reference=True) as db:
        db.ingest(bed("a.bed", ("1", 5010, 5500), ("1", 9000, 9500)))
        first = accessions()
        db.ingest(bed("b.bed", ("1", 1000, 1500), ("1", 5005, 5500)))
        second = accessions()
        db.remove("a")
        db.ingest(bed("c.bed", ("1", 7000, 7500)))
        third = accessions()
    assert second.items() > first.items() and third[5] == first[5] and third[1] == second[1]
    assert len({*second.values(), third[7]}) == 4


@pytest.mark.slow
def test_superseded_files_go_after_their_grace_period(db, monkeypatch):
    old = set(Path("db/data").glob("members-*"))
    db.dedup()
    assert old and all(path.exists() for path in old)
    monkeypatch.setattr("svdb.store.folder.GRACE_SECONDS", -10)
    db.dedup()
    assert len(list(Path("db/data").glob("members-*"))) == 1 and db.sql("from members").height == 142


@pytest.mark.parametrize("output", ["ref.fa", "dgv.txt", "db/catalog.duckdb", "db/data/new.tsv"])
@pytest.mark.parametrize("command", [["dedup"], ["export"], ["sql", "select 1"]])
def test_no_output_replaces_what_the_database_needs(db, cli, command, output):
    before = snapshot()
    assert "and an output" in cli(*command, "--db", "db", "-o", output, "--format", "tsv", code=2).err
    assert snapshot() == before


def test_options_that_can_have_no_effect_are_warned_of(db, cli):
    warnings = cli("dedup", "truth", "--db", "db", "--min-length", 5, "--min-overlap", 0.9).err
    assert "without its variants under 20 bases" in warnings and "only with --criterion overlap" in warnings
