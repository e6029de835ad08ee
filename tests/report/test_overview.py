import re
from html import unescape
from pathlib import Path

import polars as pl
import pytest
from helpers import bed, fasta, site, vcf, write

import svdb
from svdb.report import cluster_plots, sections


@pytest.fixture(autouse=True)
def _without_plots(monkeypatch):
    """They take most of a report's time, and test_report.py has them."""
    monkeypatch.setattr("svdb.report.page.saved", lambda figure, form: b"")


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def parts(name="report.html"):
    """The page's text under each heading."""
    return {
        words(title): words(rest)
        for title, rest in re.findall(r"(?s)<h2.*?>(.*?)</h2>(.*?)(?=<h2|<script|$)", Path(name).read_text())
    }


@pytest.mark.slow
def test_the_overview_counts_clusters_and_keeps_alleles_and_people_apart(cli):
    cohort = vcf(
        "cohort.vcf",
        site(1000, rest="GT 0/1 0/0 0/0 ./."),
        site(1003, rest="GT 0/1 1/1 0/0 ./."),  # the same deletion: 3 of 6 alleles
        site(5000, "<DUP>", rest="GT 0/1 0/0 0/0 ./."),  # 1 of 6
        site(9000, rest="GT 0/0 0/0 0/0 ./."),  # nobody is known to carry it, which is not a frequency of 0
        samples=["ann", "bob", "cy", "dee"],
    )
    counted = vcf("counted.vcf", site(1000, info="SC=2;SN=100"), site(20000, info="SC=30;SN=100"))
    plain = bed("plain.bed", ("chr1", 30000, 30049), ("chr1", 40000, 40050), ("chr1", 50000, 50025), ("chr1", "x", 9))
    cli("ingest", cohort, counted, plain, "--no-reference", "--db", "db")
    cli("report", "--db", "db", "-o", "report.html")
    before = parts()
    assert "Records by type deletions (DEL) 8 duplications (DUP) 1" in before["What the database holds"]
    assert "ann 3 bob 1 cy 0" in before["Calls by sample"] and "Allele frequencies" not in before

    cli("dedup", "--db", "db", "--min-length", 30, "--pass-only", "--report", "report.html")
    page = parts()
    holds = page["What the database holds"]
    assert "6 clusters 9 stored records 3 call sets 4 named samples 1 rejected records" in holds
    assert "Selection: length at least 30; FILTER is PASS or missing." in holds
    assert "deletions (DEL) 5 duplications (DUP) 1" in holds
    assert "under 50 1 50 to 99 1 100 to 199 0 200 to 499 0 500 to 999 0 1,000 to 1,999 4" in holds
    spectrum = page["Allele frequencies"]
    assert re.match(r"2 clusters have an allele frequency 1 have only a share\D* 3 have no known", spectrum)
    assert "cohort: allele frequency 10% to under 25% 1 25% to under 50% 0 50% or more 1 2 of the 6" in spectrum
    assert (
        "counted: share of people 1% to under 5% 1 5% to under 10% 0 10% to under 25% 0 25% to under 50% 1" in spectrum
    )
    assert page["Calls by sample"].endswith("unknown (1): dee. ann 2 bob 1 cy 0")
    assert page["Rejected records"].endswith("In plain 1")


@pytest.mark.slow
def test_a_job_reports_its_changes_and_the_ends_of_many_samples(cli):
    samples = [f"s{number:02}" for number in range(30)]
    rows = (site(5000 * row, rest="GT " + " ".join(["0/1"] * row + ["0/0"] * (30 - row))) for row in range(1, 30))
    vcf("in/cohort.vcf", *rows, samples=samples)
    bed("in/old.bed", ("chr2", 100, 200), ("chr2", 900, 1000))
    write("job.toml", 'db = "db"\nno_reference = true\nreport = "report.html"\n[[source]]\nfiles = "in/*"\n')
    cli("curate", "job.toml")
    Path("in/old.bed").unlink()
    bed("in/new.bed", ("chr3", 100, 200))
    cli("curate", "job.toml")
    page = parts()
    changes = page["Changes since the last run"]
    assert changes.startswith("29 kept their accession 1 new 0 merged into another 0 splits 2 retired")
    assert "Call sets added (1): new. Call sets removed (1): old." in changes
    calls = page["Calls by sample"]
    assert "14.5 in the median sample" in calls and "with most s00 29 s01 28" in calls
    assert "s28 1 s29 0 All 30 samples" in calls


def test_scores_can_be_recomputed_from_the_page(cli):
    truth = bed("truth.bed", *(("1", start, start + 500) for start in (1000, 5000, 5002, 9000)))
    calls = bed("calls.bed", *(("1", start, start + 500) for start in (1000, 20000, 20001, 20002)))
    cli("compare", truth, calls, "--no-reference", "--type", "DEL", "--report", "report.html")
    text = parts()["Comparison with the truth"]
    assert "Selection: type DEL." in text and "Precision = TP calls / (TP calls + FPC)" in text
    assert "TP TP calls FPC FNC precision recall F1 calls 1 1 1 2 0.500 0.333 0.400" in text


def test_insertions_are_drawn_with_their_lengths(monkeypatch):
    drawn, draw = [], cluster_plots.examples
    monkeypatch.setattr(sections.cluster_plots, "examples", lambda rows: drawn.append(rows) or draw(rows))
    calls = vcf("calls.vcf", *(f"chr1 500 i{length} N <INS> . PASS SVLEN={length}" for length in (300, 310)))
    with svdb.Database(reference=fasta()) as db:
        db.dedup([calls], report="report.html")
    (axes,) = draw(drawn[0]).axes
    assert [text.get_text() for text in axes.texts] == ["+300 bases", "+310 bases"]
    shorter, longer = (line.get_xdata()[1] - line.get_xdata()[0] for line in axes.lines[1::2])
    assert shorter / longer == pytest.approx(300 / 310)
    (axes,) = draw(drawn[0].with_columns(length=pl.lit(None, pl.Int64))).axes
    assert {text.get_text() for text in axes.texts} == {"length unknown"}
