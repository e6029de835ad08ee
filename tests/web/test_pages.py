"""What the pages say, beside the commands that say the same."""

import csv
import html
import io
import random
import re
from pathlib import Path

import pytest
from helpers import ROOT, bed, info_of, records_of, site, snapshot, vcf, write
from marked import MARK, marked_laboratory

import svdb
from svdb.web.recipes import RECIPES


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def table(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text), delimiter="\t"))


def crawl(client, *starts, most=120):
    """Each address that can be reached, with its answer. Panning and sorting never end, so few of a kind are taken."""
    waiting, seen, kinds = list(starts), {}, {}
    while waiting and len(seen) < most:
        seen[address] = response = client.get(address := waiting.pop(0), follow_redirects=True, buffered=True)
        for link in map(html.unescape, re.findall(r'(?:href|src)="(/[^"]*)', response.text)):
            link = link.partition("#")[0]
            kind = kinds.setdefault(re.sub(r"=[^&]*|[0-9]+", "", link), set())
            if link not in kind and len(kind) < (30 if link.startswith("/variant/") and "." not in link else 1):
                kind.add(link)
                waiting.append(link)
    assert not waiting
    return seen


def test_json_is_that_of_the_commands_and_nothing_is_written(laboratory, serve, cli):
    before, client = snapshot(), serve()
    commands = {
        "/search.json?q=chr1:1-30,000": ["show", "chr1:1-30,000"],
        "/search.json?q=abc1": ["show", "abc1"],
        "/search.json?q=chr1:20,001-21,000:DEL": ["show", "chr1:20,001-21,000:DEL"],
        "/variant/SVDB1.json": ["show", "SVDB1"],
        "/explain.json?first=SVDB2&second=SVDB3": ["explain", "SVDB2", "SVDB3"],
        "/review.json": ["review"],
        "/changes.json?run=1": ["diff", "--until", "1"],
        "/qc.json": ["qc"],
    }
    for address, command in commands.items():
        assert client.get(address).json == cli(*command, "--db", "db", "--json").json, address
    assert (
        client.get("/sql.json?q=from clusters").json
        == cli("sql", "from clusters", "--db", "db", "--format", "json").json
    )
    pages = crawl(client, "/", "/variant/SVDB2")
    assert [(address, words(it)) for address, it in pages.items() if it.status_code != 200] == [] and len(pages) > 50
    assert snapshot() == before


def test_one_box_finds_everything(laboratory, serve):
    client = serve()

    def found(what, **filters):
        rows = table(client.get("/search.tsv", query_string={"q": what, **filters}, follow_redirects=True))
        return [int(it["accession"][4:]) for it in rows]

    pasted = "chr1\t20000\tx\tN\t<DEL>\t.\tPASS\tSVTYPE=DEL;END=21000"
    assert [found(it) for it in ("abc1", "ann2", "kid:kid3", "svdb5", "kid")] == [[2, 3], [3], [4], [5], [2, 4, 1]]
    assert found(pasted) == found("chr1 20001 21000 del") == [2, 3]
    assert found("", commonest="30%") == [3, 4, 5] and found("", rarest="0.5", sort="-frequency") == [1, 2]
    assert (
        found("", type="DUP") == found("", shortest="1,001") == found("", verdict="any") == found("", source="x") == []
    )
    assert "No variant lies here" in words(client.get("/search?q=chr1:100000-100100"))
    for query, said in {
        "q=abc2": "no region",
        "shortest=0,5": "not a number",
        "sort=x": "cannot be sorted",
    }.items():
        response = client.get(f"/search?{query}")
        assert response.status_code == 400 and said in words(response)
    assert client.get("/variant/SVDB77").status_code == client.get("/person?name=nobody").status_code == 404


def test_a_variant_says_why(laboratory, serve):
    client = serve()
    text = words(client.get("/variant/SVDB000000002"))
    assert "50% 2 of 4 samples" in text and "25% 2 of 8 alleles" in text and "ABC1 LOF" in text
    with svdb.Database("db") as db:
        for other in ("mum2", "ann2"):
            assert db.explain("kid2", other).reason in text


def test_a_person_has_the_frequencies_of_annotate_without_their_family(laboratory, serve, cli):
    cli("annotate", "cases/kid.vcf", "--db", "db", "--leave-out", "family", "-o", "out.vcf")
    expected = {it[1]: (float(info_of(it)["MAX_FRQ"]), "2") for it in records_of("out.vcf")}
    rows = table(serve().get("/person.tsv?name=kid"))
    assert {it["start"]: (float(it["frequency"]), it["total"]) for it in rows} == expected
    assert [float(it["frequency"]) for it in rows] == [0, 0, 1]


def test_an_address_follows_a_merge_and_an_erased_person_is_gone_at_once(laboratory, serve, cli):
    client = serve()
    assert "bob" in words(client.get("/variant/SVDB000000001"))
    write("decisions.tsv", "join\tkid2\tann2\tone event\n")
    svdb.curate("job.toml")
    assert "SVDB000000003 was merged, and is now SVDB000000002" in words(
        client.get("/variant/SVDB3", follow_redirects=True)
    )

    Path("cases/bob.vcf").unlink()
    cli("erase", "bob", "--db", "db", "--yes")
    pages = [
        "/people",
        "/variant/SVDB1",
        "/variant/SVDB1.json",
        "/changes?run=1",
        "/index.json",
        "/picture.svg?of=SVDB1",
    ]
    assert [address for address in pages if "bob" in client.get(address, follow_redirects=True).text] == []
    assert client.get("/variant/SVDB5").status_code == 410
    assert [it["accession"] for it in client.get("/changes.json?run=2").json["changes"]] == [
        "SVDB000000002",
        "SVDB000000003",
    ]


def test_no_list_is_cut_in_silence_and_records_need_no_cluster(serve, cli, monkeypatch):
    cli(
        "ingest",
        bed("many.bed", *(("chr1", n * 100, n * 100 + 50, f"r{n}", "DEL") for n in range(230))),
        "--db",
        "db",
        "--no-reference",
    )
    client = serve()
    text = words(client.get("/search?q=chr1&page=5"))
    assert "201 to 230 of 230 variants" in text and "the 200 most frequent of 230" in text
    rows = table(client.get("/search.tsv?q=chr1&page=5"))
    assert len(rows) == 230 and "in no cluster" in words(client.get(f"/record/{rows[0]['variant_id']}"))
    assert "no stored clusters" in words(client.get("/review"))

    monkeypatch.setattr("svdb.web.pages.variants.MOST_AS_JSON", 100)
    assert "take .tsv" in client.get("/search.json?q=chr1").json["error"]
    assert "there are more" in words(client.get("/sql?q=from range(1001)"))
    assert "over 100,000 rows" in client.get("/sql.tsv?q=from range(100001)").text


def test_the_recipes_are_those_of_the_docs():
    assert all(f"```sql\n{query}\n```" in (ROOT / "docs/tables.md").read_text() for query in RECIPES.values())


@pytest.mark.slow
def test_no_public_page_has_any_marked_text(serve):
    job = Path(marked_laboratory(random.Random(0)))
    svdb.curate(job)
    min(job.parent.glob("cases/*.vcf")).unlink()
    svdb.curate(job)  # so that some accessions are retired
    database = job.with_suffix(".svdb")
    assert MARK in serve(database).get("/people").text

    client = serve(database, public=True)
    private = ["/people", "/sql?q=from+samples", "/review", "/decisions", "/runs", "/changes", "/qc", "/record/1"]
    private += ["/picture.svg?of=SVDB1", "/explain?first=SVDB1&second=SVDB2", "/person?name=x"]
    pages = crawl(client, "/", "/search?q=nothing", *private, *(f"/variant/SVDB{n}.json" for n in range(1, 25)))
    assert [address for address, it in pages.items() if MARK.lower() in f"{it.headers}{it.text}".lower()] == []
    assert {pages[address].status_code for address in private} == {404}
    assert len(table(client.get("/search.tsv"))) == len(records_of("public/sites.vcf.gz")) > 5


def test_public_counts_are_those_of_the_release(laboratory, serve, cli):
    vcf("cases/eve.vcf", site(1000, rest="GT 1/1"), samples=["eve"])
    svdb.curate("job.toml")
    cli("export", "--clusters", "--sites-only", "--min-carriers", "3", "--db", "db", "-o", "sites.vcf")
    released = [(it[2], info_of(it).get("AC", "."), info_of(it)["AN"]) for it in records_of("sites.vcf")]
    client = serve(public=True, min_carriers=3)
    assert [(it["name"], it["occurrences"] or ".", it["total"]) for it in table(client.get("/search.tsv"))] == released
    assert [it[1] for it in released] == ["6", ".", ".", ".", "."]
    assert "hidden: few carriers" in words(client.get("/variant/SVDB000000002"))
    assert len(table(client.get("/search.tsv?rarest=0.01"))) == 1  # a filter tells nothing of hidden counts
