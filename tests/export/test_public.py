"""Jobs that merge, and releases that can be published."""

import gzip
import hashlib
import itertools
import json
import os
import random
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import fasta, info_of, records_of, rows, site, snapshot, table, vcf, write
from marked import MARK, marked_laboratory

import svdb
from svdb.export.groups import Group
from svdb.export.small_counts import hidden_counts

HEAD = 'db = "db"\nno_reference = true\n{top}\n[[source]]\nfiles = "cases/*"\n{more}\n'


def job(*exports, top="", more=""):
    tables = "".join(f'[[export]]\npath = "{path}"\n{keys}\n' for path, keys in exports)
    return write("job.toml", HEAD.format(top=top, more=more) + tables)


def person(name, *calls, folder="cases"):
    records = (site(start, info="AC=1;AN=2", rest=f"GT {genotype}", chrom=chrom) for chrom, start, genotype in calls)
    return vcf(f"{folder}/{name}.vcf", *records, samples=[name])


def counts(path):
    return [f"{info_of(it).get('AC')}/{info_of(it).get('AN')} {' '.join(it[9:])}".strip() for it in records_of(path)]


@pytest.fixture
def four_people():
    calls = {"A": (4000, "0/1"), "B": (4002, "1/1"), "C": (4004, "0/1"), "D": (9000, "0/1")}
    return [person(name, ("chr1", *call)) for name, call in calls.items()]


def test_the_job_that_init_writes_releases_everyone(four_people, cli):
    cli("init", *four_people, "--no-reference")
    assert "warning" not in cli("curate", "job.toml").err
    assert counts("release/unique.vcf.gz") == ["4/8 0/1 1/1 0/1 0/0", "1/8 0/0 0/0 0/0 0/1"]
    assert counts("release/public/sites.vcf.gz") == ["4/8", "1/8"]


def test_an_export_of_records_stays_as_it_was_and_warns(four_people, cli):
    assert 'content = "cohort"' in cli("curate", job(("records.vcf", ""), more='[dedup]\nlinkage = "star"')).err
    before = records_of("records.vcf")
    exports = [("records.vcf", ""), ("cohort.vcf", 'content = "cohort"')]
    cli("curate", job(*exports, more="[merge]\nmissing_as_ref = true"))
    cli("merge", *four_people, "--no-reference", "--missing-as-ref", "-o", "merged.vcf")
    assert records_of("records.vcf") == before and counts("cohort.vcf") == counts("merged.vcf")
    cli("curate", job(*exports, ("sites.tsv", 'content = "sites"'), more="[merge]\nmin_support = 2"))
    assert (len(records_of("records.vcf")), counts("cohort.vcf")) == (2, ["4/6 0/1 1/1 0/1 ./."])
    assert [(it["AC"], it["AN"]) for it in table("sites.tsv")] == [("4", "8")]


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        ('content = "cohort"\nmin_carriers = 5', "", "line 10: min_carriers does nothing for the content cohort"),
        ('content = "sites"\nformat = "bed"', "", "no output format"),
        ('content = "report"\nmin_carriers = 5', "", "Add public = true"),
        ("", "[dedup]\npass_only = true\n[merge]\npass_only = true", "in both"),
    ],
)
def test_a_setting_that_would_mislead_is_refused(four_people, cli, keys, more, message):
    assert message in cli("curate", job(("out.vcf", keys), more=more), code=1).err


def test_a_job_whose_sources_have_all_gone_writes_an_empty_release(four_people):
    exports = [("sites.vcf", 'content = "sites"'), ("public.html", 'content = "report"\npublic = true')]
    svdb.curate(job(*exports, more="allow_empty = true"))
    shutil.rmtree("cases")
    assert svdb.curate("job.toml").removed == ("A", "B", "C", "D") and not records_of("sites.vcf")


def test_exports_state_their_provenance_and_an_unchanged_job_writes_nothing():
    person("A", ("chr1", 100, "0/1"))
    job(("out.vcf", ""), ("out.parquet", ""), ("about.json", 'content = "provenance"'), top='report = "report.html"')
    write("job.toml", Path("job.toml").read_text().replace("no_reference = true", f'reference = "{fasta()}"'))
    svdb.curate("job.toml")
    about = json.loads(Path("about.json").read_text())
    assert about["reference_sha256"] == hashlib.sha256(Path("ref.fa").read_bytes()).hexdigest()
    assert (about["run"], about["database_name"], about["settings"]["criterion"]) == (1, "db", "similarity")
    in_parquet = json.loads(pl.read_parquet_metadata("out.parquet")["svdb_provenance"])
    for key in ("database", "date", "reference_sha256"):
        assert f"##svdb_{key}={about[key]}\n" in Path("out.vcf").read_text() and in_parquet[key] == about[key]
        assert about[key] in Path("report.html").read_text()
    before = snapshot()
    assert svdb.curate("job.toml").up_to_date and snapshot() == before
    person("B", ("chr1", 1500, "0/1"))
    svdb.curate("job.toml")
    later = json.loads(Path("about.json").read_text())
    assert (later["database"], later["run"]) == (about["database"], 2)


def text_of(path):
    if path.suffix == ".parquet":
        return pl.read_parquet(path).write_json() + str(pl.read_parquet_metadata(path))
    data = path.read_bytes()
    return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("latin-1")


@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_PUBLIC_SEEDS", "2"))))
def test_no_public_file_has_any_marked_text(seed):
    path = Path(marked_laboratory(random.Random(seed)))
    for _ in range(2):  # the second release has retired and changed accessions
        assert not svdb.curate(path).failed and MARK in Path("private.vcf").read_text()
        for file in Path("public").iterdir():
            assert MARK.lower() not in text_of(file).lower(), file
        min(path.parent.glob("cases/*.vcf")).unlink()
    assert len(records_of("public/sites.vcf.gz")) == len(table("public/sites.tsv")) > 5


@pytest.fixture
def two_cohorts():
    """Of 24 people, with a panel of counts beside them. The exomes could see only the first half."""
    rng, people = random.Random(1), {}
    for number in range(24):
        sex, folder = rng.choice("MF"), "exomes" if number < 6 else "cases"
        people[f"P{number}"] = f"{sex}\t{rng.choice(['afr', 'non-Finnish', 'MAX'])}"
        places = itertools.product(["chr1", "chrX"], range(2_000, 20_000 if number < 6 else 40_000, 2_000))
        calls = [(*place, rng.choice(["0/1", "0/1", "1/1"])) for place in places if rng.random() < place[1] / 45_000]
        person(f"P{number}", *calls, folder=folder)
    write("people.tsv", "sample\tsex\tpopulation\n" + "".join(f"{name}\t{row}\n" for name, row in people.items()))
    exomes = '[[source]]\nfiles = "exomes/*"\ncohort = "exomes"\ncovers = "chr1:1-19500 chrX:1-19500"'
    svdb.curate(job(top='sample_sheet = "people.tsv"', more=f'cohort = "in-house"\n{exomes}\n[merge]'))


@pytest.mark.parametrize("name", ["sites.vcf.gz", "sites.tsv", "sites.parquet"])
def test_whoever_ingests_a_release_gets_the_databases_own_frequencies(two_cohorts, cli, name):
    cli("export", "--db", "db", "--clusters", "--sites-only", "-o", name)
    cli("export", "--db", "db", "--clusters", "-o", "query.vcf")
    cli("dedup", name, "--no-reference", "--db", "theirs")
    found = {}
    for database in ("db", "theirs"):
        cli("annotate", "query.vcf", "--db", database, "-o", "out.vcf")
        keys = ("OCC", "FRQ", "FRQ_N", "OCC_afr", "FRQ_afr", "FRQ_non_Finnish", "FRQ_MAX")
        found[database] = [[info_of(it)[key] for key in keys] for it in records_of("out.vcf")]
    assert found["theirs"] == found["db"] and len(found["db"]) > 30
    query = """select chrom, start, sum(occurrences), sum(ac), sum(homozygotes)
        from frequencies join clusters using (cluster_id) where population is null group by all order by all"""
    assert rows(query, "theirs") == rows(query)
    assert rows("select distinct population from counts order by 1", "theirs") == [
        ("MAX",),
        ("afr",),
        ("non_Finnish",),
        (None,),
    ]


def test_each_breakdown_adds_up_and_a_panel_of_counts_stays_out(two_cohorts, cli):
    cli("export", "--db", "db", "--clusters", "--sites-only", "-o", "before.tsv")
    vcf("gnomad.vcf", site(38_000, info="AC=700;AN=9000"), site(90_000, info="AC=5;AN=9000"))
    cli("merge", "gnomad.vcf", "in-house", "exomes", "--db", "db")
    assert "not the counts in gnomad" in cli("export", "--db", "db", "--clusters", "--sites-only", "-o", "s.tsv").err
    sites = pl.read_csv("s.tsv", separator="\t")
    breakdowns = [("cohort_exomes", "cohort_in_house"), ("afr", "non_Finnish", "MAX"), ("XX", "XY")]
    for key, groups in itertools.product(("AC", "AN", "N_CARRIERS", "N_PEOPLE", "N_HOMALT"), breakdowns):
        assert (sum(sites[f"{key}_{group}"] for group in groups) == sites[key]).all()
    assert sites.filter(start=90_000).select("AC", "AN", "AN_cohort_exomes").rows() == [(0, 36, 0)]
    before = pl.read_csv("before.tsv", separator="\t")
    assert sites.filter(pl.col("start") != 90_000)["AC", "AN"].equals(before["AC", "AN"])


def test_no_small_count_is_written(two_cohorts, cli):
    cli("export", "--db", "db", "--clusters", "--sites-only", "-o", "all.parquet")
    cli("export", "--db", "db", "--clusters", "--sites-only", "--min-carriers", 4, "-o", "some.parquet")
    whole, shown = pl.read_parquet("all.parquet"), pl.read_parquet("some.parquet")
    assert (shown["FEW_CARRIERS"] == whole["N_CARRIERS"].is_between(1, 3)).all() and shown["FEW_CARRIERS"].any()
    assert (shown["AC"].is_null() == shown["FEW_CARRIERS"]).all()
    for key in (name for name in shown.columns if name.startswith(("AC", "AF", "N_CARRIERS", "N_H"))):
        assert (shown[key] == whole[key]).all()
        if not key.startswith("AF"):
            assert not shown[key].is_between(1, 3).any(), key
    assert not (shown["AC"] - shown["N_CARRIERS"]).is_between(1, 3).any()
    for groups in (("cohort_exomes", "cohort_in_house"), ("afr", "non_Finnish", "MAX"), ("XX", "XY")):
        hidden = sum(whole[f"N_CARRIERS_{it}"] * shown[f"AC_{it}"].is_null() for it in groups)
        assert not (hidden.is_between(1, 3) & ~shown["FEW_CARRIERS"]).any() and hidden.max() >= 4


def test_a_cohort_that_is_a_population_less_one_person():
    groups = [
        Group("cohort", "lab", frozenset("abcdef")),
        Group("cohort", None, frozenset("ghijklm")),
        Group("population", "north", frozenset("abcdefg")),
        Group("population", "south", frozenset("hijklm")),
    ]
    carriers = np.array([[5, 6, 6, 5], [5, 5, 5, 5]])  # g carries the first
    assert hidden_counts(carriers, groups, 5)[:, 0].tolist() == [True, False]


def test_the_public_forms_by_hand(four_people, cli):
    cli("merge", *four_people, "--no-reference", "--db", "db")
    for words in (["--min-carriers", 3], ["--clusters", "--min-carriers", 3], ["--sites-only"]):
        cli("export", "--db", "db", *words, code=2)
    cli("report", "--db", "db", "--public", "--min-carriers", 2, "-o", "public.html")
    page = Path("public.html").read_text()
    data = json.loads(page.partition('type="application/json">')[2].partition("</script>")[0])
    assert data["columns"]["ac"] == [4, None] and "size" not in data["columns"]
