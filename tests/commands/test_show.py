"""show, regions as people type them, and review."""

from pathlib import Path

import duckdb
import pytest
from helpers import bed, fasta, site, table, vcf, write

import svdb

REGIONS = {
    "chr1:1,001-1,100": ["a"],
    "1:1100..1101": ["a", "b"],
    "NC_000001.11:1.101k\N{EN DASH}2kb": ["b", "ins"],
    "Chr1:1,000": [],
    "NC_000001.11:900-1.1k": ["a"],
    "first:2001": ["ins"],
    "CHR1": ["a", "b", "ins"],
    "M:1-9,999": ["m"],
    "HLA-A*01:01": ["h"],
    "HLA-A*01:01:60": ["h"],
}


@pytest.fixture
def db():
    fasta({"1": "ACGTTGCAAG" * 300, "MT": "ACCGT" * 100, "HLA-A*01:01": "ACCGT" * 100})
    rows = [("1", 1000, 1100, "a", "DUP"), ("1", 1100, 1300, "b", "DEL"), ("1", 2000, 2000, "ins", "INS")]
    bed(
        "a.bed",
        ("#chrom", "start", "end", "name", "type"),
        *rows,
        ("MT", 5, 80, "m", "DEL"),
        ("HLA-A*01:01", 50, 90, "h", "DEL"),
    )
    with svdb.Database("db", reference="ref.fa", aliases=write("aliases.txt", "first 1\n")) as database:
        database.dedup("a.bed")
    with svdb.Database("db") as database:
        yield database


@pytest.mark.slow
def test_a_region_means_the_same_in_show_in_a_selection_and_in_sql(db):
    with duckdb.connect("db/catalog.duckdb", read_only=True) as client:
        client.execute("set file_search_path = 'db'")
        for region, expected in REGIONS.items():
            assert [it.members[0]["id"] for it in db.show(region).clusters] == expected, region
            db.export("out.tsv", select=svdb.Selection(regions=region))
            assert [row["id"] for row in table("out.tsv")] == expected, region
            assert [
                row[0] for row in client.execute("select id from variants_in(?) order by id", [region]).fetchall()
            ] == expected
    assert db.export("out.tsv", select=svdb.Selection(regions="1:1,001-1,100,MT:1-100 1:2000")) == 3
    assert db.sql("select accession, contig('chrM') from clusters_in('chr1:1,200')").rows() == [("SVDB000000002", "MT")]


@pytest.mark.slow
def test_a_faulty_region_is_named(cli, db):
    for region in ("1:1.100-1.200", "1:1.1-1.2k", "1:1-2k", "1:1k..1.200"):
        for ask in (db.show, lambda it: db.sql("from variants_in(?)", [it])):
            with pytest.raises(svdb.SvdbError, match="unit is unclear"):
                ask(region)
    with pytest.raises(svdb.SvdbError, match="not one region"):
        db.sql("from variants_in('1:1,5k')")
    for region, problem in {"9:1-5": "9 is no known contig", "1:50-5": "ends before it starts"}.items():
        assert problem in cli("show", region, "--db", "db", code=1).err
        assert problem in cli("export", "--regions", region, "--db", "db", code=1).err
        assert problem in cli("sql", f"from variants_in('{region}')", "--db", "db", code=1).err
    assert "starts past the end of 1" in cli("show", "1:1M-2M", "--db", "db", code=1).err
    assert "no such file, and no region" in cli("export", "--regions", "genes.bed", "--db", "db", code=1).err
    assert "no accession of this database, no stored ID" in cli("show", "SVDB99", "--db", "db", code=1).err


@pytest.mark.slow
def test_breakends_lie_at_both_sides_and_along_what_they_spell():
    junctions = ("1 1000 del N N[1:2001[", "1 5000 inv1 N N]1:6000]", "1 5001 inv2 N [1:6001[N", "1 9000 t N N[2:901[")
    files = [vcf("a.vcf", *(f"{it} . . EVENT={it[2]}" for it in junctions)), bed("b.bed", ("1", 1100, 2100, "near"))]
    with svdb.Database("db", no_reference=True) as db:
        db.dedup(files)
        for region, expected in {"1:1,050": [1], "1:5,500": [3], "2:901": [4]}.items():
            assert [it.cluster_id for it in db.show(region).clusters] == expected
            assert db.sql("from clusters_in(?)", [region])["cluster_id"].to_list() == expected
        assert db.review()["detail"].to_list() == ["lengths 1000 and 1000, 100 bases apart"]
        assert [(it.svtype, it.start, it.stop) for it in db.diff().changes][2] == ("INV", 5000, 6000)


def test_a_job_takes_a_typed_region(db):
    job = (
        'db = "other"\nreference = "../ref.fa"\n[[source]]\nfiles = "../a.bed"\n[dedup]\nregions = "chr1:1,001-1,200"\n'
    )
    assert svdb.curate(write("jobs/job.toml", job)).clusters == 2 and svdb.curate("jobs/job.toml").up_to_date


@pytest.mark.slow
def test_a_cluster_with_its_people_and_its_history(cli):
    cohort = vcf("cohort.vcf", site(1000, name="c1", rest="GT 0/1 1/1 0/0 ./."), samples="ABCD")
    cli("dedup", cohort, bed("far.bed", ("chr1", 1040, 2040, "f")), "--no-reference", "--db", "db")
    cli("dedup", "cohort", "far", vcf("sites.vcf", site(1020, name="s", info="AC=3;AN=100")), "--db", "db")
    cli("ingest", bed("late.bed", ("chr1", 1500, 1600, "late")), "--db", "db")
    shown = cli("show", "SVDB2", "chr1:1,550", "--db", "db", "--json", "--plot", "plot.svg").json
    (cluster,) = shown["clusters"]
    assert shown["notes"] == ["SVDB000000002 was merged, and is now SVDB000000001."]
    assert [it["id"] for it in cluster["members"] + shown["unclustered"]] == ["c1", "s", "f", "late"]
    assert (cluster["start"], cluster["carriers"], cluster["studies"]) == (1000, ["A", "B"], ["cohort", "far", "sites"])
    stored = cli(
        "sql", "select * exclude (cluster_id) from frequencies order by source", "--db", "db", "--format", "json"
    )
    assert cluster["frequencies"] == stored.json and "cohort: c1" in Path("plot.svg").read_text()
    text = cli("show", "far:f", "--db", "db").out
    for line in (
        "SVDB000000001  DEL chr1:1,001-2,000  1,000 bases, 3 records, support 3, chained",
        "Frequency in cohort: 0.667 (2 of 3 samples); 1 unknown",
        "Frequency in sites: 0.03 (3 of 100 alleles)",
        "Frequency not known in far",
        "): gained far:f, sites:s",
        "): took in SVDB000000002",
    ):
        assert line in text
    assert cli("show", "chr1:5000-6000", "--db", "db").out == "No stored record lies there.\n"


def test_review_lists_what_no_decision_has_settled(cli):
    rows = [(100, 600), (120, 620), (140, 640), (5000, 6000), (5300, 6200), (9000, 9030), (9000, 9070), (20000, 21000)]
    bed("a.bed", *(("chr1", start, stop, f"at{stop}") for start, stop in rows))
    for name, genotype in (("one", "0/1"), ("other", "0/0")):
        vcf(f"{name}.vcf", site(30000, rest=f"GT {genotype}"), site(40000, rest="GT ./1"), samples=["A"])
    cli("ingest", "a.bed", "one.vcf", "other.vcf", "--no-reference", "--db", "db")
    assert "no stored clusters" in cli("review", "--db", "db", code=1).err
    cli("dedup", "--db", "db")
    items = cli("review", "--db", "db", "--json").json["items"]
    assert [(it["kind"], it["start"], it["other"], it["detail"]) for it in items] == [
        ("near miss", 5000, "SVDB000000003", "lengths 1000 and 900, 300 bases apart"),
        ("chained", 100, None, "some member does not match the representative"),
        ("disagree", 9000, None, "lengths from 30 to 70"),
        ("disagree", 30000, None, "A: carrier in one call set, reference in another"),
    ]
    lines = ("separate\tat6000\tat6200", "note\tat600\t\tone event", "separate\tat9030\tat9070", "note\tSVDB6\t\tseen")
    cli("dedup", "--db", "db", "--decisions", write("decisions.tsv", "\n".join(lines)))
    assert cli("review", "--db", "db").out == "Nothing needs a look.\n"
