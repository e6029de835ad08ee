import pytest
from helpers import bed, fasta


@pytest.mark.parametrize(
    ("second", "k", "expected"),
    [
        ("c:5-8", (0, 0), (True, 0, 4)),
        ("c:6-8", (0, 0), (False, None, None)),
        ("c:6-8", (1, 0), (False, None, None)),
        ("c:6-8", (0, 1), (True, 1, 4)),
    ],
)
def test_regions(cli, second, k, expected):
    fasta({"c": "ACTGCTGCA"})
    for regions, sizes in ((("c:1-4", second), k), ((second, "c:1-4"), k[::-1])):
        result = cli("explain", *regions, "-r", "ref.fa", "-k", f"A={sizes[0]}", "-k", f"B={sizes[1]}", "--json").json
        assert (result["similar"], result["k_min"], result["min_shift"]) == expected


def test_the_drawing(cli):
    out = cli("explain", "c:1-4", "c:6-8", "-r", fasta({"c": "ACTGCTGCA"}), "-k", 0, "-k", "B=1").out
    assert "ref ACTGCTGCA\nA    ===\nB'       ===\nB         ==\n" in out


@pytest.mark.parametrize(
    ("first", "second", "similar", "words"),
    [
        ("c:1-4:DUP", "c:5-8:dup", True, "slides 4 bases"),
        ("c:10-16:INV", "c:12-15:INV", True, "B' = 11-15"),
        ("c:1:CTG", "c:5:TGC", True, "a slide of 4 bases"),
        ("c:1:CTG", "c:1:AAA", False, "differ by 3 edits"),
        ("c:1-4:CNV", "c:5-8:CNV", False, "does not slide"),
        ("c:1-4:DUP", "c:4:CTG", False, "--dup-to-ins"),
    ],
)
def test_other_types(cli, first, second, similar, words):
    result = cli(
        "explain", first, second, "-r", fasta({"c": "ACTGCTGCACGAAATCCC"}), "-k", "A=0", "-k", "B=1", "--json"
    ).json
    assert result["similar"] == similar and words in result["reason"]


def test_stored_records(cli):
    bed("a.bed", ("1", 100, 200, "x", "DEL"), ("1", 100, 200, "copy", "DUP"), ("2", 100, 200, "far", "DEL"))
    bed("b.bed", ("1", 130, 210, "x"))
    cli("ingest", "a.bed", "b.bed", "--no-reference", "-k", "b=5", "--db", "db")

    def explain(*arguments, code=0):
        return cli("explain", *arguments, "--db", "db", code=code)

    assert "callset:ID" in explain("x", "far", code=1).err
    assert "no stored ID" in explain("absent", "far", code=1).err
    assert "k = 20 for both" in explain("a:x", "b:x", "--json").json["reason"]
    assert explain("a:x", "b:x", "-k", "b=15", "--json").json["k_min"] == 40
    assert "Only their types" in explain("a:x", "copy").out
    assert "different contigs" in explain("a:x", "far").out
