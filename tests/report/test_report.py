import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import bed, vcf

HOSTILE = "<img src=x onerror=alert(1)> $x_$ 名"


@pytest.mark.slow
def test_the_page_has_the_sections_that_it_has_data_for(cli, sources):
    def sections():
        return cli("report", "--db", "db", "-o", "report.html", "--json").json["sections"]

    cli("ingest", *sources, "-r", "ref.fa", "--db", "db")
    assert sections() == ["Call sets"]
    cli(
        "ingest",
        bed("row.bed", *(("chr2", start, start + 900) for start in (100, 120, 140))),
        "--name",
        HOSTILE,
        "--db",
        "db",
    )
    bed("panel.tsv", *((f"SIM0{number}", HOSTILE if number < 3 else "other") for number in range(1, 7)))
    cli("merge", "--db", "db", "--linkage", "component")
    cli("compare", "truth", "calls", HOSTILE, "--db", "db")
    cli("tune-k", "truth", HOSTILE, "--up-to", 20, "--db", "db")
    cli("enrich", "--study", "cohort", "--matching", "truth", "--panel", "panel.tsv", "--db", "db")
    assert cli("report", "--db", "db", "-o", "report.html", "--plots", "plots", "--json").json["sections"] == [
        *("Clusters", "What overlap would miss", "Overlap between studies", "The largest clusters", "Chained clusters"),
        *("Merges by chance", "Comparison with the truth", "Choice of k", "Population enrichment", "Call sets"),
    ]

    page = Path("report.html").read_text()
    assert HOSTILE not in page and "&lt;img src=x" in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    images = [base64.b64decode(data) for data in re.findall(r'<img src="data:image/svg\+xml;base64,([^"]*)', page)]
    assert len(images) == len(list(Path("plots").glob("*.svg"))) == len(list(Path("plots").glob("*.png"))) == 9
    assert all(ElementTree.fromstring(image).find(".//img") is None for image in images)

    cli("remove", HOSTILE, "--db", "db")
    assert sections() == ["Call sets"]


def test_report_on_an_analysis_without_a_database(cli):
    cli("dedup", bed("a.bed", ("1", 5, 50), ("1", 6, 50)), "--no-reference", "--report", "a.html")
    assert "50.0%" in Path("a.html").read_text()
    cli("compare", "a.bed", vcf("none.vcf"), "--no-reference", "--report", "b.html")
    assert "Comparison with the truth" in Path("b.html").read_text()
