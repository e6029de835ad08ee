"""A frequency of zero means that somebody looked, and every way to write an event is selected alike."""

import random
import shutil

import pytest
from helpers import bed, deletion, info_of, records_of, rows, site, vcf

import svdb

KEYS = ("OCC", "FRQ", "FRQ_N", "MAX_FRQ", "MAX_FRQ_N")
NARROWINGS = {
    "type": ["--type", "DEL"],
    "longest": ["--max-length", 500],
    "shortest": ["--min-length", 5000],
    "regions": ["--regions", "chr1:1-5000"],
    "contained": ["--regions", "chr1:20,500-30,000", "--contained"],
    "where": ["--where", "svtype = 'DEL'"],
}


def annotated(cli, query, *options, keys=KEYS):
    cli("annotate", query, "--db", "db", "-o", "out.vcf", *options)
    return [tuple(info_of(record).get(key, ".") for key in keys) for record in records_of("out.vcf")]


def person(name, *more):
    return vcf(f"{name}.vcf", deletion(100, 400, rest="GT 0/1"), *more, samples=[name])


DUPLICATION = site(20000, "<DUP>", "GT 0/1")


@pytest.mark.slow
@pytest.mark.parametrize("narrowing", NARROWINGS.values(), ids=NARROWINGS)
def test_a_source_counts_only_where_it_was_stored(cli, narrowing):
    counts = vcf("big.vcf", site(100, info="AC=1;AN=10000"), site(20000, "<DUP>", info="AC=9;AN=10000"))
    cli("ingest", counts, person("A", DUPLICATION), "--no-reference", "--db", "db", *narrowing)
    cli("ingest", person("B", DUPLICATION), person("C"), "--db", "db")
    panel = bed("panel.tsv", ("A", "P"), ("B", "Q"), ("C", "Q"))
    found = annotated(cli, "B.vcf", "--panel", panel, keys=(*KEYS, "FRQ_P", "FRQ_Q"))
    assert found[1] == ("1", "0.5", "2", "0.5", "2", ".", "0.5")

    cli("merge", "--db", "db", "--missing-as-ref", "-o", "merged.vcf")
    assert records_of("merged.vcf")[-1][9:] == ["./.", "0/1", "0/0"]
    query = "select occurrences, total, an from frequencies join clusters using (cluster_id) where svtype = 'DUP'"
    assert rows(query) == [(1, 2, 4)]
    (shown,) = cli("show", "chr1:20,500", "--db", "db", "--json").json["clusters"]
    assert [it["total"] for it in shown["frequencies"]] == [2]
    cli("enrich", "--db", "db", "--panel", panel, "--type", "DUP")
    assert rows("select population, samples, frequency_elsewhere from cluster_populations") == [("Q", 2, None)]


def test_a_person_counts_if_any_of_their_call_sets_looked(cli):
    cli("ingest", shutil.copy(person("A"), "depth.vcf"), "--no-reference", "--db", "db", "--type", "DUP")
    cli("ingest", person("A"), "--db", "db", "--type", "DEL")
    cli("ingest", person("B", DUPLICATION), "--db", "db")
    query = vcf("q.vcf", DUPLICATION, site(50000, "<INV>", "GT 0/1"), samples=["Q"])
    assert annotated(cli, query, keys=KEYS[:3]) == [("1", "0.5", "2"), ("0", "0", "1")]


def test_outside_the_selected_regions_the_frequency_is_not_known(cli):
    cli("ingest", person("A", site(500, rest="GT 1/1", chrom="chr2")), "--no-reference", "--db", "db")
    query = vcf("q.vcf", site(500, chrom="chr2"), site(9000))
    assert annotated(cli, query, "--regions", "chr1") == [(".",) * 5, ("0", "0", "1", "0", ".")]


@pytest.mark.slow
def test_a_study_keeps_its_people_though_their_records_are_not_stored(cli):
    table = bed(
        "t.tsv", ("chrom", "start", "end", "type", "sample"), ("1", 100, 900, "DEL", "A"), ("1", 2000, 2050, "DUP", "B")
    )
    for narrowing in (["--type", "DEL"], ["--min-length", 100]):
        cli("ingest", table, "--no-reference", "--db", "db", "--afresh", *narrowing)
        assert annotated(cli, vcf("q.vcf", deletion(100, 900)), keys=KEYS[:3]) == [("1", "0.5", "2")]


@pytest.mark.parametrize("seed", range(6))
def test_a_selection_gives_the_same_frequencies_at_ingest_as_at_annotate(seed):
    """Lengths and places lie on both sides of the selection's edges, so that records match across them."""
    rng = random.Random(seed)
    sites = [(start, rng.choice([50, 100, 300]), rng.choice(["DEL", "DUP"])) for start in range(1000, 13000, 1000)]

    def some_calls(rest):
        for start, length, kind in rng.sample(sites, 9):
            start += rng.randint(-3, 3)
            yield f"chr1 {start} . N <{kind}> . PASS END={start + length + rng.randint(-3, 3)}{rest}"

    files = [vcf(f"{name}.vcf", *some_calls(" GT 0/1"), samples=[name]) for name in "ABC"]
    files.append(vcf("counts.vcf", *some_calls(";AC=3;AN=50")))
    query = vcf("q.vcf", *some_calls(""))
    tests = {"min_length": 100, "max_length": 100, "types": ["DUP"], "regions": "chr1:3,000-8,000"}
    chosen = dict(rng.sample(sorted(tests.items()), 1 + seed % 2))
    selection = svdb.Selection(**chosen, contained="regions" in chosen and rng.random() < 0.5)

    found = []
    for at_ingest, at_annotate in ((selection, svdb.Selection()), (svdb.Selection(), selection)):
        with svdb.Database(no_reference=True) as db:
            db.ingest(files, select=at_ingest)
            db.annotate(query, "out.vcf", select=at_annotate)
        found.append([[info_of(record).get(key, ".") for key in KEYS] for record in records_of("out.vcf")])
    assert found[0] == found[1] and ["."] * len(KEYS) in found[0]


SPELLINGS = {
    "DEL": [["chr1 1000 x N <DEL> . . END=5000"], ["chr1 1000 x N N[chr1:5001[ . . ."]],
    "DUP": [["chr1 1000 x N <DUP> . . END=5000"], ["chr1 1001 x N ]chr1:5000]N . . ."]],
    "INV": [
        ["chr1 1000 x N <INV> . . END=5000"],
        ["chr1 1000 x N N]chr1:5000] . . .", "chr1 1001 y N [chr1:5001[N . . ."],
    ],
}


@pytest.mark.parametrize(
    ("selection", "is_selected"),
    [
        ({"regions": "chr1:2000-3000"}, True),
        ({"regions": "chr1:5001-6000"}, False),
        ({"regions": "chr1:900-5100", "contained": True}, True),
        ({"regions": "chr1:900-1100 chr1:4900-5100", "contained": True}, False),
        ({"min_length": 4000}, True),
        ({"min_length": 4001}, False),
        ({"max_length": 3999}, False),
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", SPELLINGS)
def test_every_way_to_write_an_event_is_selected_alike(kind, selection, is_selected):
    selection = svdb.Selection(**selection, types=[kind])
    for records in SPELLINGS[kind]:
        expected = len(records) if is_selected else 0
        with svdb.Database(no_reference=True) as db:
            db.ingest(vcf("a.vcf", *records))
            assert db.export("out.vcf", select=selection) == expected
            assert db.ingest("a.vcf", name="narrow", select=selection).records == expected
            if selection.regions is not None and not selection.contained:
                found = db.sql(f"from variants_in('{selection.regions}') where callset = 'a'")
                shown = [it for it in db.show(selection.regions).unclustered if it["callset"] == "a"]
                assert found.height == len(shown) == expected


@pytest.mark.parametrize(("condition", "frequency"), [("id != 'x'", "0"), ("qual > 5", "0"), ("id = 'y'", ".")])
@pytest.mark.parametrize("at_ingest", [True, False])
def test_a_call_that_is_not_believed_was_looked_at(cli, condition, frequency, at_ingest):
    calls = vcf("A.vcf", site(100, name="x", rest="GT 0/1"), "chr1 9000 y N <DEL> 9 . END=9500 GT 0/1", samples=["A"])
    where = ["--where", condition]
    cli("ingest", calls, "--no-reference", "--db", "db", *(where if at_ingest else []))
    assert annotated(cli, calls, *([] if at_ingest else where), keys=["FRQ"]) == [(frequency,), ("1",)]
