from pathlib import Path

import pytest
from helpers import bed, deletion, fasta, info_of, records_of, snapshot, vcf, write


@pytest.fixture
def annotated(cli):
    vcf("cohort.vcf", deletion(100, 600, "c1", rest="GT 0/1 1/1 0/0 ./."), samples=["A", "B", "C", "D"])
    vcf("again.vcf", deletion(104, 600, "a1", rest="GT 0/1"), deletion(1000, 1500, "a2", rest="GT 0/1"), samples=["A"])
    vcf(
        "sites.vcf",
        "chr1 102 s1 N <DEL> . . END=600;AC=30;AN=1000;X_AC=3;X_AN=10",
        "chr1 2000 s2 N <DEL> . . END=2500;AC=1;AN=2000",
    )
    cli("ingest", "cohort.vcf", "again.vcf", "sites.vcf", "-r", fasta(), "--db", "db")

    def annotate(query, *options, output="out.vcf"):
        before = snapshot("db")
        cli("annotate", query, *options, "--db", "db", "-o", output)
        assert snapshot("db") == before
        return records_of(output)

    return annotate


def test_every_record_comes_out_in_order(annotated):
    records = [
        deletion(2200, 2900, "nothing", rest="GT:X 0/1:3"),
        "1 101 both N <DUP>,<DEL>,* 9 q1 END=600;OCC=7;KEEP=1 GT 1/2",
        "chr1 50 snv A C . . . GT 0/1",
        deletion(100, 600, "elsewhere", "chr9", rest="GT 0/1"),
        deletion(1001, 1500, "one", rest="GT 0/1"),
    ]
    found = annotated(
        vcf("q.vcf", *records, samples=["Q"], meta=["##source=mine"]), "cohort", "again", output="out.vcf.gz"
    )
    assert [record[:7] + record[8:] for record in found] == [
        (words := record.split())[:7] + words[8:] for record in records
    ]
    assert [[info_of(record).get(key) for key in ("OCC", "FRQ", "MATCH_IDS")] for record in found] == [
        ["0", "0", None],
        ["0,2,.", "0,0.666667,.", "a1,c1"],
        [None, None, None],
        [None, None, None],
        ["1", "0.25", "a2"],
    ]
    assert info_of(found[1])["KEEP"] == "1" and not Path("out.vcf.gz.tbi").exists()


def test_sites_only_sources_and_the_stated_denominator(annotated):
    vcf("q.vcf", deletion(100, 600), deletion(1000, 1500), meta=["##source=mine"])
    assert [(info_of(record)["OCC"], info_of(record)["FRQ"]) for record in annotated("q.vcf", "sites")] == [
        ("30", "0.03"),
        ("0", "0"),
    ]
    assert [(info_of(record)["OCC"], info_of(record)["FRQ_N"]) for record in annotated("q.vcf")] == [
        ("32", "1003"),
        ("1", "2004"),
    ]
    header = Path("out.vcf").read_text()
    assert (
        "divided by the 4 samples of the database, plus AN" in header
        and "sites (2,000)" in header
        and "##source=mine" in header
    )


def test_values_by_population(annotated):
    bed("panel.tsv", ("A", "X"), ("C", "X"), ("B", "Y z"), ("unseen", "X"))
    (record,) = annotated(vcf("q.vcf", deletion(100, 600)), "--panel", "panel.tsv")
    assert [info_of(record)[key] for key in ("OCC_X", "FRQ_X", "OCC_Y_z", "FRQ_Y_z")] == ["4", "0.333333", "1", "1"]


@pytest.mark.slow
def test_k_criterion_and_selection(annotated):
    vcf("q.vcf", deletion(1040, 1540))
    options = ([], ["-k", "query=55"], ["--criterion", "overlap"], ["--criterion", "overlap", "--where", "id != 'a2'"])
    assert [info_of(annotated("q.vcf", *more)[0])["OCC"] for more in options] == ["0", "1", "1", "0"]


def test_a_query_without_a_header_or_without_records(annotated):
    (record,) = annotated(write("q.txt", "chr1\t1000\tx\t.\t.\t.\tPASS\tSVTYPE=DEL;SVLEN=500\n"), output="out.vcf.gz")
    assert info_of(record)["OCC"] == "1" and Path("out.vcf.gz.tbi").exists()
    assert annotated(vcf("q.vcf")) == []


def test_the_query_may_be_a_bed_file(annotated):
    (record,) = annotated(bed("q.bed", ("chr1", 5, 50, "mine")))
    assert record[2] == "mine" and "FRQ" in info_of(record)


def test_a_match_without_counts_is_not_called_rare(annotated, cli):
    cli("ingest", bed("bare.bed", ("chr2", 100, 600, "b")), "--db", "db")
    vcf("q.vcf", deletion(100, 600, chrom="chr2"), "chr1 100 . N <DUP> . . END=600")
    found, other = map(info_of, annotated("q.vcf", "--type", "DEL"))
    assert (found["FRQ"], found["MATCH_IDS"]) == (".", "b") and "OCC" not in other
