"""The scheduled job, accessions, and check."""

import os
import random
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import duckdb
import pytest
from brute import repetitive
from helpers import bed, fasta, info_of, records_of, snapshot, table, vcf, write

import svdb
from svdb.store.folder import writer_lock

JOB = """db = "db"
reference = "ref.fa"

[[source]]
files = "incoming/*"
k = 25

[dedup]
linkage = "component"

[[export]]
path = "release/unique.vcf.gz"
"""


def calls(name, *starts):
    return bed(f"work/incoming/{name}.bed", *(("chr1", start, start + 200, f"{name}{start}") for start in starts))


@pytest.fixture
def curate(cli):
    fasta(name="work/ref.fa")
    write("work/job.toml", JOB)
    calls("a", 100, 1000)
    return lambda *options, code=0: cli("curate", "work/job.toml", *options, code=code)


def changes(outcome):
    return [outcome.json[key] for key in ("added", "changed", "removed")]


def released():
    return {int(record[1]): info_of(record)["CLUSTER_ACCESSION"] for record in records_of("work/release/unique.vcf.gz")}


@pytest.mark.slow
def test_sources_are_added_replaced_and_removed(curate):
    calls("b", 102)
    assert changes(curate("--dry-run", "--json")) == [["a", "b"], [], []] and not Path("work/db").exists()
    first = curate("--json")
    assert changes(first) == [["a", "b"], [], []] and (first.json["records"], first.json["clusters"]) == (3, 2)
    calls("a", 100, 2000)
    calls("c", 2500)
    os.remove("work/incoming/b.bed")
    before = snapshot()
    assert "would be changed: a" in curate("--dry-run").out and snapshot() == before
    assert curate().out.splitlines()[:3] == ["added: c", "changed: a", "removed: b"]
    assert list(released()) == [100, 2000, 2500]
    with svdb.Database("work/db") as db:
        assert db.sql("select command, counts->>'removed' from runs").rows() == [("curate", "[]"), ("curate", '["b"]')]


@pytest.mark.parametrize("settled", [True, False])
def test_with_nothing_changed_it_does_nothing(curate, monkeypatch, settled):
    monkeypatch.setattr("svdb.execution.streams._CLOCK_TICK", -1 if settled else 1000)
    curate()
    before = snapshot()
    if settled:
        monkeypatch.setattr("svdb.ingest.job_sources.checksum_of", None)  # not even read
    else:
        os.utime("work/incoming/a.bed")
    outcome = curate("--json")
    assert changes(outcome) == [[], [], []] and (outcome.json["up_to_date"], outcome.json["clusters"]) == (True, 2)
    assert "Nothing to do" in curate().out and snapshot() == before


def test_a_change_that_keeps_size_and_time_is_seen(curate, monkeypatch):
    monkeypatch.setattr("svdb.execution.streams._CLOCK_TICK", -1)
    curate()
    status = os.stat("work/incoming/a.bed")
    os.utime(calls("a", 300, 1000), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert changes(curate("--json")) == [[], ["a"], []]


@pytest.mark.slow
def test_changed_settings_and_lost_exports_are_made_good(curate, cli):
    calls("b", 110)
    assert curate("--json").json["clusters"] == 2
    for lose in ("work/release/unique.vcf.gz", "work/release/unique.vcf.gz.tbi"):
        os.remove(lose)
        assert not curate("--json").json["up_to_date"] and Path(lose).exists()
    cli("dedup", "--db", "work/db", "-k", 0)
    assert curate("--json").json["clusters"] == 2
    more = '\n[[export]]\npath = "u.bed"\n\n[[export]]\npath = "m.tsv"\ncontent = "members"\n'
    more += '\n[report]\npath = "report.html"\n'
    write("work/job.toml", JOB.replace("k = 25", "k = 1") + more)
    assert changes(curate("--json")) == [[], ["a", "b"], []]
    assert len(released()) == len(table("work/u.bed")) == len(table("work/m.tsv")) == 3
    assert "svdb curate" in Path("work/report.html").read_text()


def test_a_source_that_matches_nothing_is_an_error(curate):
    curate()
    os.rename("work/incoming", "work/unmounted")
    before = snapshot()
    assert "job.toml, line 5: the source 'incoming/*' matches no file" in curate(code=1).err and snapshot() == before
    write("work/job.toml", JOB.replace("k = 25", "allow_empty = true"))
    outcome = curate("--json")
    assert (outcome.json["removed"], outcome.json["accessions"]["retired"], released()) == (["a"], 2, {})
    assert curate("--json").json["up_to_date"]


def test_one_bad_file_holds_up_no_other(curate):
    curate()
    write("work/incoming/a.bed", "damaged\n")
    write("work/incoming/b.vcf.gz", b"\x1f\x8b\x08")
    calls("c", 2000)
    outcome = curate("--json", code=1)
    assert changes(outcome) == [["c"], [], []] and [it["callset"] for it in outcome.json["failed"]] == ["a", "b"]
    assert "error: work/incoming/a.bed" in outcome.err and list(released()) == [100, 1000, 2000]
    before = snapshot()
    assert "failed: a, b" in curate(code=1).out and snapshot() == before


def test_a_call_set_ingested_by_hand_stays(curate, cli):
    curate()
    cli("ingest", bed("mine.bed", ("chr1", 2000, 2200)), "--db", "work/db")
    assert "mine was not ingested by the job" in curate().err and list(released()) == [100, 1000, 2000]
    calls("mine", 2500)
    outcome = curate("--json", code=1)
    assert "ingested by hand" in outcome.err and not outcome.json["up_to_date"]
    assert list(released()) == [100, 1000, 2000]


def test_a_bad_file_keeps_its_earlier_version_when_namesakes_come_and_go(curate):
    write("work/job.toml", JOB.replace("incoming/*", "incoming/**"))
    curate()
    first = released()
    write("work/incoming/a.bed", "damaged\n")
    os.mkdir("work/incoming/lab")
    bed("work/incoming/lab/a.bed", ("chr1", 2000, 2200))
    outcome = curate("--json", code=1)
    assert changes(outcome) == [["lab.a"], [], []] and first.items() < released().items()
    assert "not ingested by the job" not in outcome.err
    calls("a", 100, 1000)
    outcome = curate("--json")
    assert changes(outcome) == [["incoming.a"], [], ["a"]] and "twice" not in outcome.err
    write("work/incoming/a.bed", "damaged\n")
    os.remove("work/incoming/lab/a.bed")
    assert changes(curate("--json", code=1)) == [[], [], ["lab.a"]] and released() == first


def test_a_job_folder_can_move(curate, cli, monkeypatch):
    monkeypatch.setattr("svdb.execution.streams._CLOCK_TICK", -1)
    os.mkdir("aside")
    cli("curate", "aside/../work/job.toml")
    os.rmdir("aside")
    assert cli("check", "--db", "work/db", "--json").json["ok"]
    os.rename("work", "moved")
    assert cli("curate", "moved/job.toml", "--json").json["up_to_date"]
    assert cli("check", "--db", "moved/db", "--json").json["reference"] == str(Path("moved/ref.fa").resolve())
    assert "moved/incoming/a.bed" in cli("sql", "--db", "moved/db", "select path from callsets", "--format", "tsv").out


def test_no_pattern_finds_the_jobs_own_files(curate):
    write("work/job.toml", JOB.replace("incoming/*", "**"))
    assert changes(curate("--json")) == [["a"], [], []]
    assert curate("--json").json["up_to_date"]


def test_a_dry_run_notices_a_missing_reference(curate):
    curate()
    os.remove("work/ref.fa")
    assert "ref.fa" in curate("--dry-run", code=1).err


def test_a_client_that_locks_the_catalog_does_not_block_the_job(curate, cli):
    curate()
    code = "import duckdb; c = duckdb.connect('work/db/catalog.duckdb'); c.sql('create table t as select 1'); "
    command = [sys.executable, "-c", code + "print(flush=True); input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        calls("b", 2000)
        assert curate("--json").json["clusters"] == 3 and not Path("work/db/catalog.duckdb.wal").exists()
        client.communicate(b"\n")
    assert cli("check", "--db", "work/db", "--json").json["ok"]


@pytest.mark.parametrize("content", ["alleles", "variants"])
def test_a_damaged_data_file_is_named(curate, content):
    curate()
    (path,) = Path("work/db/data").glob(f"{content}-*")
    path.write_text("xx")
    calls("b", 2000)
    assert f"{path.name} is damaged" in curate(code=1).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k = 25", "kk = 25", "line 6: unknown key 'kk' in [[source]]"),
        ("[dedup]", "[dedupe]", "line 8: unknown key 'dedupe'"),
        ("k = 25", 'k = "25"', "line 6: k in [[source]] has the wrong type"),
        ("k = 25", "k = -1", "from 0 to"),
        ("[[source]]", "[source]", "[[source]]"),
        ('"component"', '"ring"', "The linkage is one of"),
        ('db = "db"', "", "has no db"),
        ('reference = "ref.fa"', "", "no_reference"),
        ("k = 25", "k 25", "line 6"),
        ("k = 25", "# Zoë", "line 6: is not UTF-8"),
        ("unique.vcf.gz", "unique.xyz", "no output format"),
        ('db = "db"', 'db = "db"\nreport = "release/unique.vcf.gz"', "two outputs"),
        ('linkage = "component"', 'where = "foo >"', "where"),
    ],
)
@pytest.mark.parametrize("options", [[], ["--dry-run"]])
def test_faulty_jobs(curate, old, new, message, options):
    write("work/job.toml", JOB.replace(old, new).encode("cp1252"))
    error = curate(*options, code=1).err
    assert "job.toml" in error and message in error and not Path("work/db").exists()


@pytest.mark.slow
def test_the_life_of_an_accession(curate, cli):
    def resolve(accession):
        found = cli("resolve", accession, "--db", "work/db", "--json").json
        return found["status"], found["current"], [event["event"] for event in found["history"]]

    calls("b", 140)
    curate()
    first, second, third = released().values()
    calls("bridge", 120)
    assert curate("--json").json["accessions"] == {"kept": 2, "created": 0, "merged": 1, "split": 0, "retired": 0}
    assert resolve(second) == ("merged", first, ["merged"]) and resolve(first) == ("current", first, [])
    os.remove("work/incoming/bridge.bed")
    calls("a", 100)
    assert "Accessions: 1 kept, 0 created, 0 merged, 1 split, 1 retired, 1 restored." in curate().out
    assert resolve(second) == ("current", second, ["merged", "restored"])
    assert resolve(first) == ("current", first, ["split"]) and resolve(third) == ("retired", None, ["retired"])
    calls("a", 100, 1000)
    curate()
    assert list(released().values()) == [first, second, third]
    assert f"{third} was restored" in cli("resolve", third, "--db", "work/db").out
    calls("bridge", 120)
    curate()
    assert f"{second} is now {first}, cluster 1" in cli("resolve", second, "--db", "work/db").out
    assert "no accession" in cli("resolve", "SVDB000000004", "--db", "work/db", code=1).err


def test_a_clustering_of_a_selection_retires_nothing():
    with svdb.Database(no_reference=True) as db:
        db.dedup(bed("a.bed", ("1", 100, 200), ("1", 500, 900), ("2", 5, 50)))
        before = db.sql("select accession from clusters")
        db.dedup(select=svdb.Selection(min_length=300))
        assert db.resolve(before.item(0, 0)).cluster_id is None
        db.dedup()
        assert db.sql("select accession from clusters").equals(before)


def random_calls(rng, contigs):
    records = []
    for _ in range(rng.choice([1, 2, 3, 25])):
        chrom = rng.choice(list(contigs))
        at, size = rng.randrange(1, len(contigs[chrom]) - 70), rng.randint(20, 32)
        copy = contigs[chrom][at : at + size].upper().replace("R", "N")
        alt = rng.choice(
            ["<DEL>"] * 5
            + ["<DUP>", "<INV>", "<INS>", f"N{copy}", f"N{copy}", f"N[{chrom}:{at + size + 1}[", f"N]2:{at % 300 + 1}]"]
        )
        records.append(f"{chrom} {at} r{rng.randrange(99)} N {alt} . . SVLEN={size}")
    return records


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_ACCESSION_SEEDS", "2"))))
def test_any_history_equals_a_build_from_scratch(seed, monkeypatch):
    rng = random.Random(seed)
    contigs = {name: repetitive(rng, 400) + "".join(rng.choices("ACGT", k=500)) + repetitive(rng, 400) for name in "12"}
    fasta(contigs)
    linkage = ["component", "star", "clique"][seed % 3]
    tables = [
        "from pairs order by all",
        "select * exclude (accession, representative_id) from clusters order by all",
        "select callset, id, start, cluster_id, allele_id, is_representative from members join "
        "variants using (variant_id) order by all",
    ]
    vcf("in/base.vcf", *(record for _ in range(12) for record in random_calls(rng, contigs)))
    gone, live = set(), set()
    for _ in range(8):
        path = Path(f"in/{rng.choice('abcd')}.vcf")
        if path.exists() and rng.random() < 0.4:
            path.unlink()
        else:
            vcf(path, *random_calls(rng, contigs))
        k = {"*": 4, "base": rng.choice([6] * 5 + [1])}
        sources = f'[[source]]\nfiles = "in/base.vcf"\nk = {k["base"]}\n[[source]]\nfiles = "in/*"\nk = 4\n'
        with monkeypatch.context() as patch:
            if rng.random() < 0.6:  # contigs are cut, and in other places each time
                patch.setattr("svdb.execution.runtime.Runtime.partition_rows", Mock(return_value=rng.randint(15, 45)))
            svdb.curate(
                write("job.toml", f'db = "db"\nreference = "ref.fa"\n{sources}[dedup]\nlinkage = "{linkage}"\n')
            )
        with svdb.Database("db") as db, svdb.Database(reference="ref.fa") as scratch:
            scratch.dedup(list(Path("in").iterdir()), k=k, linkage=linkage)
            assert [db.sql(query).rows() for query in tables] == [scratch.sql(query).rows() for query in tables]
            now = set(db.sql("select accession from clusters").to_series())
            gone, live = (gone | live) - now, now
            last = "select accession, arg_max(event, run_id) from accession_history where event != 'split' group by all"
            assert {name for name, event in db.sql(last).rows() if event != "restored"} == gone and db.check().ok


def test_adding_a_little_looks_only_at_what_it_touches(curate, monkeypatch):
    from svdb.model.criteria import Similarity

    calls("a", *range(100, 2700, 100))
    curate()
    looked_at, window = [], Similarity.window
    monkeypatch.setattr(
        Similarity,
        "window",
        lambda self, spans, ahead: looked_at.append(len(spans.start)) or window(self, spans, ahead),
    )
    calls("b", 1002)
    assert curate("--json").json["pairs"] == 1 and max(looked_at) == 2


def test_a_writer_can_wait_and_an_open_client_sees_no_half(curate):
    curate()
    calls("b", 2000)
    with duckdb.connect("work/db/catalog.duckdb", read_only=True) as client:
        client.execute("set file_search_path = 'work/db'")
        with writer_lock(Path("work/db")):
            assert "--wait" in curate(code=75).err
            job = threading.Thread(target=svdb.curate, args=["work/job.toml"], kwargs={"wait": True})
            job.start()
            assert list(released()) == [100, 1000]
        job.join()
        assert list(released()) == [100, 1000, 2000]
        assert client.sql("select count(*) from variants join members using (variant_id)").fetchall() == [(2,)]


def test_check(curate, cli):
    curate()
    assert "is sound" in cli("check", "--db", "work/db").out
    text = Path("work/ref.fa").read_text()
    write("work/ref.fa", text.lower())
    assert cli("check", "--db", "work/db", "--json").json["ok"]
    write("work/ref.fa", text[:2800] + "N" + text[2801:])
    assert "contig chr1 differs" in cli("check", "--db", "work/db", code=1).err
    assert "contig chr1 differs" in curate(code=1).err
    write("work/ref.fa", text)

    with duckdb.connect("work/db/catalog.duckdb") as client:
        client.execute("update callsets set records = 7")
    assert "counts differ" in cli("check", "--db", "work/db", code=1).err
    (path,) = Path("work/db/data").glob("members-*")
    path.write_bytes(path.read_bytes()[:-1] + b"x")
    assert cli("check", "--db", "work/db", "--json", code=1).json["problems"][0].startswith(str(path.absolute()))
    path.unlink()
    assert f"{path.name}: is missing" in cli("check", "--db", "work/db", code=1).err
