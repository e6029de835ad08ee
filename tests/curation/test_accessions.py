"""Accessions belong to variants, whatever is tried on a database."""

import ast
import itertools
import os
import random
import shutil
from collections import defaultdict
from pathlib import Path
from unittest.mock import Mock

import polars as pl
import pytest
from helpers import FIXTURES, SEQUENCE, bed, rows, snapshot, table, vcf, write

import svdb
from svdb.curation.accessions import first_memory

JOB = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "in/*"\nallow_empty = true\n[[export]]\npath = "out.bed"\n'
LOOSE = svdb.Matching(criterion="overlap")


def calls(name, *starts):
    return bed(f"in/{name}.bed", *(("1", start, start + 1000, f"{name}{start}") for start in starts))


def run_job():
    svdb.curate(write("job.toml", JOB))
    return {int(row["start"]): int(row["cluster_accession"][4:]) for row in table("out.bed")}


def clusters(db):
    query = """select accession, list(distinct (v.chrom, v.start, v.stop)::varchar)
        from variants v join members using (variant_id) join clusters using (cluster_id) group by all"""
    return {accession: frozenset(alleles) for accession, alleles in db.sql(query).rows()}


def any_match(alleles, others):
    """Whether two are the same, or near enough for an accession to pass from one to the other by some trial's rule."""
    spans = ([ast.literal_eval(it) for it in some] for some in (alleles, others))
    return any(
        chrom == other_chrom and 2 * (min(stop, other_stop) - max(start, other_start)) >= stop - start
        for (chrom, start, stop), (other_chrom, other_start, other_stop) in itertools.product(*spans)
    )


def test_a_trial_changes_no_accession_of_the_job(cli):
    calls("a", 5000, 5200)
    assert run_job() == {5000: 1, 5200: 2}
    assert "replaced the stored clusters" in cli("dedup", "--db", "db", "--criterion", "overlap").err
    assert run_job() == {5000: 1, 5200: 2}
    found = cli("resolve", "SVDB000000002", "--db", "db", "--json").json
    assert (found["current"], [it["event"] for it in found["history"]]) == ("SVDB000000002", ["merged", "restored"])


@pytest.mark.parametrize("by_job", [True, False])
def test_nor_does_it_if_new_calls_come_meanwhile(by_job):
    def run():
        if by_job:
            return run_job()
        db.dedup(list(Path("in").iterdir()))
        return {start: int(name[4:]) for start, name in db.sql("select start, accession from clusters").rows()}

    with svdb.Database("db", no_reference=True) as db:
        calls("a", 5000, 5200, 5201, 5202, 5203)
        assert run() == {5000: 1, 5200: 2}
        db.dedup(matching=LOOSE)
        calls("b", 5001, 5204)
        assert run() == {5000: 1, 5200: 2}


def test_an_accession_is_retired_with_its_variant_though_a_trial_merged_another_into_it():
    calls("a", 5000), calls("b", 5200)
    run_job()
    with svdb.Database("db") as db:
        db.dedup(matching=LOOSE)
        os.remove("in/a.bed")
        calls("c", 5201)
        assert run_job() == {5200: 2} and db.resolve("SVDB000000001").status == "retired"


def test_a_source_that_was_absent_gets_its_accessions_back_even_if_it_has_grown():
    calls("a", 100), calls("b", 5000, 9000)
    run_job()
    os.remove("in/b.bed")
    assert run_job() == {100: 1}
    calls("b", 3000, 5000, 9000, 9002)
    assert run_job() == {100: 1, 3000: 4, 5000: 2, 9000: 3}


def test_resolve_follows_an_accessions_own_alleles_through_a_split():
    calls("a", 5000, 5001, 5002), calls("b", 5040), calls("c", 5080)
    assert run_job() == {5000: 1, 5040: 2, 5080: 3}
    calls("left", 5020), calls("right", 5060)
    assert run_job() == {5000: 1}
    os.remove("in/left.bed")
    assert run_job() == {5000: 1, 5040: 2}
    with svdb.Database("db") as db:
        assert db.resolve("SVDB000000003").current == "SVDB000000002"
        db.dedup(["a", "b"])
        found = db.resolve("SVDB000000003")
        assert (found.status, found.current, found.cluster_id) == ("merged", None, None)


@pytest.mark.slow
def test_of_two_clusters_that_have_had_one_accession_the_first_keeps_it():
    calls("a", 5000)
    run_job(), calls("b", 5020), run_job(), os.remove("in/a.bed"), run_job(), calls("c", 5040), run_job()
    os.remove("in/b.bed")
    assert run_job() == {5040: 1}
    calls("a", 5000)
    assert run_job() == {5000: 1, 5040: 2}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_ACCESSION_SEEDS", "1"))))
def test_the_same_alleles_have_the_same_accession(seed, monkeypatch):
    """The one exception is forced: two clusters that have had one accession at different times are there together."""
    rng = random.Random(seed)
    files = {
        name: [(rng.choice("12"), at, at + rng.choice([200, 300])) for at in rng.sample(range(0, 900, 10), 14)]
        for name in "abcd"
    }
    trials = [
        {"matching": LOOSE},
        {"k": 0},
        {"k": 60},
        {"linkage": "star"},
        {"select": svdb.Selection(min_length=250)},
        {"select": svdb.Selection(where="start % 20 = 0")},
    ]
    given, had, outcomes = defaultdict(list), defaultdict(set), {}
    bed("in/base.bed", ("1", 5000, 5100))
    with svdb.Database("db") as db:
        for step in range(12):
            monkeypatch.setattr(
                "svdb.execution.runtime.Runtime.partition_rows", Mock(return_value=rng.choice([6, 12, 1000]))
            )
            if step and rng.random() < 0.45:
                names = [it.name for it in db.info().callsets]
                db.dedup(rng.choice([names, names, names[1:]]), **rng.choice(trials))
            else:
                for name in rng.sample(sorted(files), 3 if not step else rng.choice([0, 1, 1, 2])):
                    path = Path(f"in/{name}.bed")
                    path.unlink() if path.exists() else bed(path, *files[name])
                svdb.curate(write("job.toml", JOB + "[dedup]\n" + rng.choice(["", "", "", "max_length = 250"])))
            now = clusters(db)
            assert outcomes.setdefault(frozenset(now.values()), now) == now and db.check().ok
            for accession, alleles in now.items():
                earlier = given[alleles]
                for other in earlier[: earlier.index(accession)] if accession in earlier else earlier:
                    assert other in given.get(now.get(other), ())
                assert accession not in had or any_match(had[accession], alleles)
            for accession, alleles in now.items():
                given[alleles] += [accession] * (accession not in given[alleles])
                had[accession] |= alleles
            for accession in rng.sample(sorted(had.keys() - now.keys()), min(6, len(had) - len(now))):
                current = db.resolve(accession).current
                assert current not in now or any_match(had[accession], now[current])


def test_fingerprints_never_change():
    rows = {"chrom": ["1", "1"], "start": [5, 7], "stop": [90, 7], "svtype": ["DEL", "INS"], "detail": [None, "ACGT"]}
    assert first_memory(pl.DataFrame(rows | {"accession": [1, 1]}))[1]["fingerprint"].to_list() == [908939285939356219]


@pytest.mark.slow
def test_the_job_of_a_format_1_database_goes_on_with_its_accessions(sources):
    shutil.copytree(FIXTURES / "format1.svdb", "db")
    with svdb.Database("db") as db:
        before = clusters(db)
        db.dedup(matching=LOOSE)
        write("job.toml", f'db = "db"\nreference = "ref.fa"\n[[source]]\nfiles = {sources}\nk = 0\n')
        assert svdb.curate("job.toml").accessions["created"] == 0
        assert len(before) - 1 == len(clusters(db)) and clusters(db).items() <= before.items()


@pytest.mark.parametrize("options", [[], ["--dry-run"]])
@pytest.mark.parametrize(("lost", "remedy"), [("db/catalog.duckdb", "svdb repair"), ("db", "move the exports away")])
def test_a_job_never_starts_afresh_by_accident(cli, lost, remedy, options):
    calls("a", 5000)
    run_job()
    shutil.rmtree(lost) if lost == "db" else os.remove(lost)
    calls("b", 100)
    before = snapshot()
    assert remedy in cli("curate", "job.toml", *options, code=1).err and snapshot() == before
    if lost != "db":
        assert remedy in cli("ingest", "in/b.bed", "--no-reference", "--db", "db", code=1).err


@pytest.mark.slow
@pytest.mark.parametrize("export", ["out.bed", "out.vcf.gz", "out.parquet"])
def test_an_old_backup_does_not_give_published_accessions_to_other_variants(cli, export):
    write("job.toml", JOB.replace("out.bed", export))
    calls("a", 5000), cli("curate", "job.toml"), shutil.copytree("db", "backup")
    calls("b", 9000), cli("curate", "job.toml")
    shutil.rmtree("db"), shutil.copytree("backup", "db")
    assert cli("curate", "job.toml", "--json").json["clusters"] == 2
    shutil.rmtree("db"), shutil.copytree("backup", "db")
    calls("c", 100)
    before = snapshot()
    assert "up to SVDB000000002, which" in cli("curate", "job.toml", code=1).err and snapshot() == before


@pytest.mark.parametrize(
    "command",
    [
        ["dedup", "truth", "calls.vcf.gz", "-k", 0, "-o", "out.vcf"],
        ["merge", "truth", "calls.vcf.gz", "--report", "out.html"],
        ["compare", "truth", "calls.vcf.gz"],
        ["tune-k", "truth", "calls.vcf.gz"],
        ["enrich", "truth", "calls.vcf.gz", "cohort.vcf", "--panel", "panel.tsv"],
    ],
    ids=lambda command: command[0],
)
def test_an_analysis_says_what_it_stores_and_can_store_nothing(cli, sources, command):
    cli("dedup", "truth.bed", "-r", "ref.fa", "--db", "db")
    before = snapshot("db")
    trial = cli(*command, "--db", "db", "--no-keep")
    assert snapshot("db") == before and "stored" not in (trial.out + trial.err).lower()
    assert "stored the call set" in cli(*command, "--db", "db", "--json").err and snapshot("db") != before


def test_a_run_that_is_not_kept_shows_no_accession_that_was_not_issued(sources):
    with svdb.Database("db", reference="ref.fa") as db:
        db.dedup("truth.bed", select=svdb.Selection(where="chrom = 'chr1'"))
        issued = set(db.sql("select accession from clusters").to_series())
    with svdb.Database("db", keep=False) as db:
        db.enrich(["truth", "cohort.vcf"], panel="panel.tsv", output="out.tsv")
        with pytest.raises(svdb.UsageError):
            db.remove("truth")
    assert {row["accession"] for row in table("out.tsv")} - issued == {""}


def test_calls_that_come_first_in_a_trial_have_no_claim_on_what_it_merges_them_into():
    calls("a", 5000)
    run_job()
    with svdb.Database("db") as db:
        db.dedup(["a", calls("new", 5200, 5202, 5204)], matching=LOOSE)
    calls("more", 5001)
    assert run_job() == {5000: 1, 5200: 2}


def test_a_database_that_was_made_again_by_hand_does_not_replace_the_release(cli):
    calls("b", 9000), run_job(), calls("a", 100)
    assert run_job() == {9000: 1, 100: 2}
    shutil.rmtree("db")
    cli("dedup", "in/a.bed", "in/b.bed", "--no-reference", "--db", "db")
    assert "has not published" in cli("curate", "job.toml", code=1).err


def test_unrelated_insertions_at_one_position_keep_their_own():
    def inserted(name, bases):
        vcf(f"in/{name}.vcf", f"1 500 {name} N N{bases} . . .")
        svdb.curate(write("job.toml", JOB))
        return dict(rows("select id, accession from clusters join variants on variant_id = representative_id"))

    inserted("first", SEQUENCE[:100])
    both = inserted("second", SEQUENCE[1000:1100])
    assert both == {"first": "SVDB000000001", "second": "SVDB000000002"}
    assert inserted("third", SEQUENCE[2000:2100]) == both | {"third": "SVDB000000003"}
