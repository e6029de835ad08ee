"""After an erasure, the folder has nothing of the person, and is as if the others alone had been read."""

import io
import os
import random
import shutil
from pathlib import Path

import pytest
from helpers import FIXTURES, bed, fasta, rows, site, snapshot, traces, vcf, write

import svdb

JOB = """db = "db"
no_reference = true
{top}
[[source]]
files = "cases/*"
{source}
[[export]]
path = "release/unique.vcf"
[[export]]
path = "release/changes.md"
content = "changes"
"""
OWN, SHARED = 7_654_321, 2_345_000  # where the person's private variant starts, and one that others have too
CLUSTERS = "select start, stop, size, support from clusters order by all"
ACCESSIONS = "select start, accession from clusters order by all"
COUNTS = """select start, occurrences, total, ac, an from frequencies join clusters using (cluster_id)
    where population is null order by all"""


def job(top="", source=""):
    return write("job.toml", JOB.format(top=top, source=source))


def person(name, *starts, file=None):
    records = (site(start, rest="GT 0/1", name=f"call{number}") for number, start in enumerate(starts))
    return vcf(f"cases/{file or name}.vcf", *records, samples=[name])


def erase(*names):
    with svdb.Database("db") as db:
        result = db.erase(names)
        assert db.check().ok
    return result


@pytest.fixture
def laboratory():
    """GONE came first, and so represents the shared variant."""
    person("GONE", SHARED - 7, OWN)
    svdb.curate(job())
    person("KEPT", SHARED, 5_000)
    person("THIRD", SHARED)
    svdb.curate("job.toml")


@pytest.mark.parametrize("is_withdrawn_first", [False, True])
def test_a_withdrawn_patient_leaves_no_trace(laboratory, cli, is_withdrawn_first):
    before = dict(rows("select stop // 100000, accession from clusters"))
    if is_withdrawn_first:
        os.remove("cases/GONE.vcf")
        svdb.curate("job.toml")
    assert len(traces("db", "GONE", OWN, SHARED - 7)) > 5
    out = cli("erase", "GONE", "--db", "db", "--yes").out
    assert not traces("db", "GONE", OWN, SHARED - 7) and os.path.abspath("release/unique.vcf") in out
    assert rows(ACCESSIONS) == [(5_000, before[0]), (SHARED, before[23])]
    resolved = cli("resolve", before[76], "--db", "db", "--json").json
    assert (resolved["status"], resolved["current"], resolved["cluster_id"]) == ("retired", None, None)

    err = cli("curate", "job.toml").err
    assert ("GONE.vcf is of a person who was erased" in err) != is_withdrawn_first
    assert not traces("db", "GONE", OWN, SHARED - 7) and not traces("release", "GONE", str(OWN))
    assert svdb.curate("job.toml").up_to_date and cli("check", "--db", "db")
    assert "GONE" not in cli("show", before[23], "--db", "db").out + cli("diff", "--since", 0, "--db", "db").out


def test_the_history_does_not_tell_which_clusters_the_person_was_in(laboratory):
    erase("GONE")
    assert rows("select run_id, callset, is_representative, change from member_history order by all") == [
        (2, "KEPT", True, 1),
        (2, "KEPT", True, 1),
        (2, "THIRD", False, 1),
    ]


def test_it_asks_first(laboratory, cli, monkeypatch):
    before = snapshot("db")
    for answer in ("", "n\n"):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert "It removes 1 call set: GONE." in cli("erase", "GONE", "--db", "db", code=1).err
        assert snapshot("db") == before
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert cli("erase", "GONE", "--db", "db").out.startswith("Erased GONE: 2 records, and 1 accession retired.")


@pytest.mark.parametrize(("name", "message"), [("GON", "no such sample"), ("SAMPLE", "default name"), ("", "no such")])
def test_a_wrong_name_erases_nobody(laboratory, cli, name, message):
    before = snapshot("db")
    with pytest.raises(svdb.SvdbError, match=message):
        erase("KEPT", name)
    assert snapshot("db") == before


def test_a_file_by_hand_is_refused_and_a_query_is_not(laboratory, cli):
    erase("GONE")
    shutil.copy("cases/GONE.vcf", "renamed.vcf")
    assert "was erased" in cli("ingest", "renamed.vcf", "--db", "db", code=1).err
    cli("annotate", "renamed.vcf", "--db", "db", "-o", "out.vcf")
    assert not traces("db", "GONE", OWN)


def test_a_job_keeps_nothing_of_a_file_that_only_its_records_show_to_be_theirs(laboratory):
    erase("GONE")
    vcf("cases/array.vcf", site(OWN, info="SAMPLES=GONE"))
    person("NEW", 9_000)
    result = svdb.curate("job.toml")
    assert (result.added, [it.callset for it in result.failed]) == (("NEW",), ["array"])
    assert not traces("db", "GONE", OWN)


def trio(name="cases/trio_GONE.vcf"):
    records = {
        OWN: ("AC=1;AN=6;SUPP=1;SUPP_VEC=010", "0/0 0/1 0/0"),
        SHARED: ("AC=3;AN=4;SUPP=2;SUPP_VEC=110;GONE_SAMPLE=GT:1/1;FOUND=GONE,MUM;MAPQ=60", "0/1 1/1 ./."),
        5_000: ("AC=1;AN=2;N_ABSENT=2", "./. ./. 0/1"),
    }
    lines = [
        site(start, info=info, name="GONE.1" if start == SHARED else ".", rest=f"GT {cells}")
        for start, (info, cells) in records.items()
    ]
    return vcf(name, *lines, "chr1 x . N <DEL> . . END=9 GT 0/0 1|1 0/0", samples=["MUM", "GONE", "GONE-dad"])


def test_a_column_of_a_joint_file(cli):
    trio()
    svdb.curate(job())
    result = erase("GONE")
    assert (result.removed, result.changed, result.records) == ((), ("trio_GONE",), 1)

    def is_without_them():
        assert not traces("db", r"GONE(?!-dad)", OWN, r"1\|1")
        assert rows("select info, genotypes from variants order by start") == [
            ("END=6000;N_ABSENT=1", "./.\t0/1"),
            (f"END={SHARED + 1000};MAPQ=60;SUPP=1;SUPP_VEC=10", "0/1\t./."),
        ]
        assert rows(COUNTS) == [(5_000, 1, 2, 1, 4), (SHARED, 1, 2, 1, 4)]
        return rows(ACCESSIONS)

    accessions = is_without_them()
    assert not svdb.curate("job.toml").changed and svdb.curate("job.toml").up_to_date
    write("cases/trio_GONE.vcf", Path("cases/trio_GONE.vcf").read_text() + "\n")
    assert "GONE was erased from this database, and is left out" in cli("curate", "job.toml").err
    assert is_without_them() == accessions
    for (name,) in rows("select name from svdb.files where content = 'variants'"):
        os.remove(f"db/data/{name}")
    assert "Read again" in cli("repair", "cases/trio_GONE.vcf", "--db", "db").out
    assert is_without_them() == accessions


def test_all_samples_of_a_person_and_all_lists_that_name_them(cli):
    person("LAB77", SHARED, OWN, file="hospital4711")
    person("skin9", OWN + 3)
    person("SIS", SHARED + 2, 5_000)
    person("BRO", SHARED + 2)
    write("renames.tsv", "LAB77\tblood9\n")
    sheet = "sample,person,father,note\nblood9,Smith,,\nskin9,Smith,,\nSIS,,Smith,like Smith\nBRO,,Smith,\n"
    write("people.csv", sheet)
    write("panel.tsv", "sample\tpop\nblood9\tEUR\nSIS\tEUR\nBRO\tAFR\n")
    write("decisions.tsv", "note\tskin9:call0\t\tpathogenic\nnote\tSIS:call0\t\tseen in Smith\n")
    top = 'sample_sheet = "people.csv"\npanel = "panel.tsv"\ndecisions = "decisions.tsv"'
    svdb.curate(job(top, 'rename_samples = "renames.tsv"'))
    marks = ("Smith", "blood9", "skin9", "LAB77", "hospital4711", "pathogenic", OWN, OWN + 3)
    assert erase("skin9").names == ("LAB77", "Smith", "blood9", "skin9")
    assert not traces("db", *marks)

    write("people.csv", sheet + "saliva9,Smith,,\n")
    person("saliva9", OWN + 5)
    assert not svdb.curate("job.toml").added and svdb.curate("job.toml").up_to_date
    assert not traces("db", *marks, "saliva9", OWN + 5)
    assert rows("select max(families), max(occurrences) from frequencies") == [(1, 2)]
    assert rows("select first, applies from decisions") == [("SIS:call0", True)]


def test_a_person_whose_file_is_long_gone_and_had_another_name():
    person("GONE", OWN, file="run42")
    person("KEPT", SHARED)
    svdb.curate(job())
    person("GONE", OWN + 50_000, file="run42")
    svdb.curate("job.toml")
    os.remove("cases/run42.vcf")
    svdb.curate("job.toml")
    erase("GONE")
    assert not traces("db", "GONE", "run42", OWN, OWN + 50_000)


def test_a_carrier_that_a_study_names_and_a_file_without_samples():
    header = "variantaccession\tchr\tstart\tend\tvarianttype\tvariantsubtype\treference\tsamples\n"
    lines = f"a\t1\t{OWN}\t{OWN + 900}\tCNV\tloss\tS\tGONE\nb\t1\t{SHARED}\t{SHARED + 900}\tCNV\tloss\tS\tX1,GONE,X2\n"
    write("cases/dgv.txt", header + lines)
    bed("cases/GONE.cnvs.bed", ("1", OWN + 70_000, OWN + 71_000, "x", "DEL"))
    svdb.curate(job())
    assert erase("GONE").removed == ("GONE.cnvs",)
    write("cases/dgv.txt", header + lines + "\n")
    assert svdb.curate("job.toml").changed == ("dgv",)
    assert not traces("db", "GONE", OWN, OWN - 1, OWN + 70_000)
    assert rows("select id, sample from variants join carriers using (variant_id) order by 2") == [
        ("b", "X1"),
        ("b", "X2"),
    ]


def test_a_number_as_a_name_leaves_other_numbers_alone(cli):
    vcf("cases/1.vcf", site(OWN, rest="GT 0/1"), samples=["1"])
    vcf("cases/2.vcf", site(SHARED, name="1", info="DP=1", rest="GT 0/1"), samples=["2"])
    svdb.curate(job())
    assert "could be any word or number" in cli("erase", "1", "--db", "db", "--yes").err
    svdb.curate("job.toml")
    assert rows("select callset, id, info from variants") == [("2", "1", f"END={SHARED + 1000};DP=1")]
    assert not traces("db", OWN) and svdb.curate("job.toml").up_to_date


def test_the_last_person_and_a_reference_that_is_gone(cli):
    vcf("GONE.vcf", site(1_234, rest="GT 0/1"), samples=["GONE"])
    vcf("LAST.vcf", site(100, rest="GT 0/1"), samples=["LAST"])
    cli("merge", "GONE.vcf", "LAST.vcf", "-r", fasta(), "--db", "db")
    os.rename("ref.fa", "moved.fa")
    assert "The stored clusters are cleared" in cli("erase", "GONE", "--db", "db", "--yes").err
    assert not traces("db", "GONE", 1_234)
    assert cli("merge", "--db", "db", "-r", "moved.fa", "--json").json["accessions"]["kept"] == 1
    erase("LAST")
    assert not traces("db", "LAST") and rows("select count(*) from variants") == [(0,)]


@pytest.mark.parametrize("frozen", sorted(FIXTURES.glob("format*.svdb")), ids=lambda path: path.name)
def test_a_database_of_any_format(sources, frozen):
    shutil.copytree(frozen, "db")
    ((name,),) = rows("select max(sample) from samples where has_genotypes and callset = 'cohort'")
    before = {accession for _, accession in rows(ACCESSIONS)}
    result = erase(name)
    after = {accession for _, accession in rows(ACCESSIONS)}
    assert not traces("db", name) and after <= before and len(before - after) == result.retired


@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_ERASE_SEEDS", "3"))))
def test_it_equals_a_build_of_the_others(seed):
    """People come one by one, alone or in joint files, and some are called again. Their calls are a few bases off."""
    rng = random.Random(seed)
    names = [f"Person{letter}" for letter in "ABCDEFGHIJKLMNOPQR"]
    gone, sites = rng.choice(names), range(1_000_000, 1_200_000, 10_000)
    files = {}
    while names:
        size = rng.choice([1, 1, 1, 3])
        files[f"file{len(files)}"], names = names[:size], names[size:]
    calls, their_starts = {}, set()

    def call(file):
        starts = sorted(start + rng.randrange(60) for start in rng.sample(sites, 6))
        calls[file] = {start: rng.sample(files[file], rng.randint(1, len(files[file]))) for start in starts}
        their_starts.update(start for start, carriers in calls[file].items() if carriers == [gone])

    def save(file, folder, without=None):
        samples = [name for name in files[file] if name != without]
        records = [
            site(start, rest="GT " + " ".join("0/1" if name in carriers else "0/0" for name in samples))
            for start, carriers in calls[file].items()
            if carriers != [without]
        ]
        if samples:
            vcf(f"{folder}/cases/{file}.vcf", *records, samples=samples)

    job(source='cohort = "lab"\n[dedup]\nlinkage = "' + rng.choice(["star", "component"]) + '"')
    others_starts = set()
    for number, file in enumerate([*files, *rng.sample(list(files), 3)]):
        call(file)
        save(file, ".")
        others_starts.update(start for start, carriers in calls[file].items() if carriers != [gone])
        if number % 3 == 0:
            svdb.curate("job.toml")
    svdb.curate("job.toml")
    before = {accession for _, accession in rows(ACCESSIONS)}
    erase(gone)

    for file in files:
        save(file, "fresh", without=gone)
    svdb.curate(shutil.copy("job.toml", "fresh"))
    assert rows(CLUSTERS) == rows(CLUSTERS, "fresh/db") and rows(COUNTS) == rows(COUNTS, "fresh/db")
    found = traces("db", gone, *(their_starts - others_starts))
    assert {mark for table, mark in found if table != "outlines"} == set()  # which has others' starts, plus or less k
    leaders = (
        "select accession, sum(change) from member_history where is_representative group by 1 having sum(change) != 0"
    )
    assert sorted(rows(leaders)) == sorted((accession, 1) for _, accession in rows(ACCESSIONS))
    with svdb.Database("db") as db:
        assert sum(db.resolve(accession).status == "retired" for accession in before) <= 6
    accessions = rows(ACCESSIONS)
    svdb.curate("job.toml")
    assert rows(ACCESSIONS) == accessions
