"""compare at the edges of its selection, and with one event in several records."""

import pytest
from helpers import SEQUENCE, bed, deletion, fasta, info_of, records_of, vcf

import svdb


def scores(truth, calls, samples=(), **options):
    with svdb.Database(reference=fasta()) as db:
        (it,) = db.compare(
            vcf("t.vcf", *truth, samples=samples), vcf("c.vcf", *calls, samples=samples), **options
        ).results
    return it.tp, it.tp_calls, it.fp, it.fn


def test_a_partner_may_lie_just_outside_the_lengths():
    truth = [deletion(100, 151), deletion(500, 548), deletion(900, 940), deletion(1500, 1560)]
    calls = [deletion(100, 149), deletion(500, 550), deletion(1200, 1240), deletion(1500, 1549), deletion(1500, 1575)]
    select = svdb.Selection(min_length=50)
    assert scores(truth, calls, select=select) == (1, 1, 1, 1)
    assert scores(truth, calls, select=select, match_outside=True, output="out") == (2, 2, 0, 0)
    assert [info_of(it)["SVLEN"] for it in records_of("out/tp-comp.vcf.gz")] == ["-50", "-75"]


@pytest.mark.parametrize(
    ("contained", "outside", "expected"),
    [
        (False, False, (1, 1, 1, 1)),
        (False, True, (2, 1, 1, 0)),
        (True, False, (1, 1, 0, 0)),
        (True, True, (1, 1, 0, 0)),
    ],
)
def test_the_edges_of_regions(contained, outside, expected):
    truth = [deletion(100, 200), deletion(995, 1400), deletion(1800, 1900)]
    calls = [deletion(100, 200), deletion(1005, 1410), deletion(250, 2900)]
    regions = bed("r.bed", ("chr1", 50, 150), ("chr1", 150, 1000))
    assert (
        scores(truth, calls, select=svdb.Selection(regions=regions, contained=contained), match_outside=outside)
        == expected
    )


def insertion(at, bases, rest=""):
    return f"chr1 {at} . {SEQUENCE[at - 1]} {SEQUENCE[at - 1]}{bases} . PASS . {rest}"


NOVEL = SEQUENCE[2000:2200]
HALVES = [(1000, 1100), (1103, 1203)]


@pytest.mark.parametrize(
    ("truth", "calls", "expected"),
    [
        ([deletion(1000, 1200)], [deletion(*it) for it in HALVES], (1, 2, 0, 0)),
        ([deletion(*it) for it in HALVES], [deletion(1000, 1200)], (2, 1, 0, 0)),
        ([deletion(1000, 1200)], [deletion(1000, 1175), deletion(1177, 1202)], (1, 2, 0, 0)),
        ([insertion(500, NOVEL)], [insertion(500, NOVEL[:100]), insertion(502, NOVEL[100:])], (1, 2, 0, 0)),
        ([insertion(500, NOVEL)], [insertion(500, NOVEL[100:]), insertion(502, NOVEL[:100])], (0, 0, 2, 1)),
        ([deletion(1000, 1200)], [deletion(1000, 1100), deletion(1300, 1400)], (0, 0, 2, 1)),
        ([deletion(1000, 1900)], [deletion(1040, 1940), deletion(1990, 2010)], (0, 0, 2, 1)),
    ],
)
def test_haplotypes(truth, calls, expected):
    assert scores(truth, calls, haplotypes=True, output="out") == expected
    assert len(
        {info_of(it)["MATCH_ID"] for side in ("base", "comp") for it in records_of(f"out/tp-{side}.vcf.gz")}
    ) == bool(expected[0])


@pytest.mark.parametrize(
    ("one", "other", "credited"),
    [("1|0:5", "1|0:5", True), ("1|0:5", "0|1:5", False), ("1|0:5", "0|1:7", True), ("0/1:.", "1/1:.", True)],
)
def test_haplotypes_heed_phase(one, other, credited):
    calls = [deletion(*span, rest=f"GT:PS {call}") for span, call in zip(HALVES, (one, other), strict=True)]
    assert scores([deletion(1000, 1200, rest="GT 0/1")], calls, ["S"], haplotypes=True)[0] == credited


def test_a_crowded_locus_is_left_and_named(caplog):
    calls = [deletion(1000 + 25 * number, 1024 + 25 * number) for number in range(30)]
    assert scores([deletion(1000, 1720)], calls, haplotypes=True)[0] == 0
    assert "not wholly compared by haplotype" in caplog.text
