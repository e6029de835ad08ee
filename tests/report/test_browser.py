"""The table of clusters, searched and sorted in headless Chromium."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest
from helpers import bed, vcf

from svdb.report import cluster_table

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")]

ID = "</script><script>hacked=1</script>"
SAMPLE = "<img src=x onerror=\"hacked='1'\">"
STUDY = '<!--<script> 研究 O\'Neil & "co"'
CONTIG = "&lt;img/src=x&gt;:1-2|.*$"  # VCF allows no <, quote or non-Latin letter here
PLACE, LENGTH, ALLELES, PEOPLE, NAMES = 1, 3, 6, 7, 9


@pytest.fixture(autouse=True)
def _without_plots(monkeypatch):
    monkeypatch.setattr("svdb.report.page.saved", lambda figure, form: b"")


def browse(**steps):
    """What the table shows after each step, by the step's name."""
    script = "<script>const steps = " + json.dumps(list(steps.values())).replace("<", r"\u003c") + ";</script>"
    script += f"<script>{Path(__file__).with_name('drive.js').read_text()}</script></body>"
    Path("driven.html").write_bytes(Path("report.html").read_bytes().replace(b"</body>", script.encode()))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={Path('profile').absolute()}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--dump-dom", Path("driven.html").absolute().as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(unquote(re.search(r"seen:(%5B\S*):seen", dom)[1]))
    assert not any(step["injected"] for step in seen)
    return dict(zip(steps, seen, strict=True))


def column(step, number):
    return [row[number] for row in step["rows"]]


def test_search_and_sorting_with_hostile_names(cli):
    cohort = vcf(
        "cohort.vcf",
        f"chr2 900 {ID} N <DEL> . PASS END=1800 GT 0/1 0/0",
        "chr2 10000 名前 N <DUP> . PASS END=20000 GT 1/1 1/1",
        "chr10 50 ins1 N <INS> . PASS . GT 0/0 0/0",
        samples=[SAMPLE, "Ωmega"],
        meta=["##contig=<ID=chr2>", "##contig=<ID=chr10>"],
    )
    cli("ingest", cohort, "--no-reference", "--db", "db")
    cli("ingest", bed("other.bed", (CONTIG, 5, 85, "nodupe")), "--name", STUDY, "--db", "db")
    cli("dedup", "--db", "db", "--report", "report.html")
    seen = browse(
        by_place=("click", "place"),
        backwards=("click", "place"),
        longest=("click", "length"),
        shortest=("click", "length"),
        commonest=("click", "allele frequency"),
        rarest=("click", "allele frequency"),
        id=("search", ID),
        sample=("search", SAMPLE),
        study=("search", STUDY),
        contig=("search", f"{CONTIG}:"),
        foreign=("search", "名前 ωMEGA"),
        type=("search", "dup"),
        region=("search", "2:1,799-10,000"),
        point=("search", "chr10:50"),
        accession=("search", "svdb000000002"),
        nothing=("search", ".*"),
    )
    places = deletion, duplication, insertion, other = (
        "chr2:900-1,800",
        "chr2:10,000-20,000",
        "chr10:50",
        f"{CONTIG}:5-85",
    )
    assert column(seen["by_place"], PLACE) == column(seen["backwards"], PLACE)[::-1] == list(places)
    assert column(seen["longest"], LENGTH) == ["10,000", "900", "80", "unknown"]
    assert column(seen["shortest"], LENGTH) == ["80", "900", "10,000", "unknown"]
    assert column(seen["commonest"], ALLELES) == ["100%|4 of 4", "25%|1 of 4", "0%|0 of 4", "unknown"]
    assert column(seen["rarest"], PEOPLE) == ["0%|0 of 2", "50%|1 of 2", "100%|2 of 2", "unknown"]
    assert {name: column(step, PLACE) for name, step in list(seen.items())[6:]} == {
        "id": [deletion],
        "sample": [deletion, duplication],
        "study": [other],
        "contig": [other],
        "foreign": [duplication],
        "type": [duplication],
        "region": [deletion],
        "point": [insertion],
        "accession": [duplication],
        "nothing": [],
    }
    assert column(seen["id"], NAMES) == [f"IDs: {ID}|Studies: cohort|Carriers: {SAMPLE}"]
    assert column(seen["study"], NAMES) == [f"IDs: nodupe|Studies: {STUDY}"]
    assert seen["nothing"]["status"] == "0 of 4 rows."


def test_a_bounded_table_says_what_it_lacks(cli, monkeypatch):
    monkeypatch.setattr(cluster_table, "MOST_ROWS", 20)
    monkeypatch.setattr(cluster_table, "NAMES_IN_ALL", 25)
    rows = [("1", 5000 * number, 5000 * number + 100 + number) for number in range(50)]
    first = bed("first.bed", *((*row, f"a{number}") for number, row in enumerate(rows)))
    second = bed("second.bed", *((*row, f"b{number}") for number, row in enumerate(rows[:10])))
    cli("dedup", first, second, "--no-reference", "--report", "report.html")
    assert "20 of the 50 clusters" in Path("report.html").read_text()
    seen = browse(first=("click", "place"), more=("click", "Show more"), lacking=("search", "b3"))
    assert seen["first"]["status"] == "20 of 20 rows; the first 15 are shown. 30 clusters are not in this table."
    assert column(seen["more"], LENGTH) == [str(length) for length in (*range(100, 110), *range(140, 150))]
    assert seen["lacking"]["status"].startswith("0 of 20 rows. 10 more might match")
