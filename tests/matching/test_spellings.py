"""One event matches itself, however it is written."""

import pytest
from helpers import deletion, fasta, info_of, records_of, vcf

import svdb


def breakends(offset=0, event=""):
    start, stop = 500 + offset, 1900 - offset
    return [
        f"chr1 500 m1 N N]chr1:1900] . PASS MATEID=m2{event} GT 0/1",
        f"chr1 1900 m2 N N]chr1:500] . PASS MATEID=m1{event} GT 0/1",
        f"chr1 {start + 1} m3 N [chr1:{stop + 1}[N . PASS MATEID=m4{event} GT 0/1",
        f"chr1 {stop + 1} m4 N [chr1:{start + 1}[N . PASS MATEID=m3{event} GT 0/1",
    ]


def by_junction(one, other):
    return [f"chr1 500 a N <INV> . PASS END=1900;{one} GT 0/1", f"chr1 504 b N <INV> . PASS END=1897;{other} GT 0/1"]


@pytest.mark.parametrize(
    "records",
    [breakends(), breakends(-90), breakends(7), by_junction("INV3", "INV5"), by_junction("CT=5to5", "CT=3to3")],
)
def test_an_inversion_is_one_event(records):
    whole = vcf("whole.vcf", "chr1 500 s N <INV> . PASS END=1900 GT 0/1", samples=["A"])
    with svdb.Database(reference=fasta()) as db:
        (scores,) = db.compare(whole, vcf("parts.vcf", *records, samples=["A"])).results
        assert (scores.tp, scores.fp, scores.fn, scores.sp) == (1, 0, 0, 0)
        db.merge(output="merged.vcf")
        db.dedup("parts", output="alone.vcf", both_mates=True)
        assert db.export("all.vcf", "parts") == len(records) and db.check().ok
    (merged,), (alone,) = records_of("merged.vcf"), records_of("alone.vcf")
    assert (merged[4], merged[9], info_of(merged)["SUPP"], info_of(merged)["CLUSTER_SIZE"]) == (
        "<INV>",
        "0/1",
        "2",
        "2",
    )
    assert alone[4] == "<INV>" and abs(int(info_of(alone)["SVLEN"]) - 1400) < 20 and "MATEID" not in alone[7]


@pytest.mark.parametrize(
    ("records", "clusters"), [(breakends()[:2], 1), (breakends(400), 2), (breakends(400, ";EVENT=e"), 1)]
)
def test_junctions_pair_by_their_places_or_their_event(records, clusters):
    with svdb.Database(reference=fasta()) as db:
        assert db.dedup(vcf("a.vcf", *records, samples=["A"]), output="out.vcf").clusters == clusters
    assert ("<INV>" in records_of("out.vcf")[0]) == ("EVENT" in records[0])


@pytest.mark.parametrize("chrom", ["chr1", "chr2"])
@pytest.mark.parametrize("alt", ["N[{}:900[", "N]{}:900]", "]{}:900]N", "[{}:900[N"])
def test_an_unknown_orientation_fits_any(alt, chrom):
    unknown = [
        f"chr1 500 near N <BND> . PASS CHR2={chrom};END2=900",
        f"chr1 500 far N <BND> . PASS CHR2={chrom};END2=990",
    ]
    files = vcf("a.vcf", *unknown, deletion(500, 900)), vcf("b.vcf", f"chr1 500 known N {alt.format(chrom)} . PASS .")
    with svdb.Database(reference=fasta()) as db:
        db.dedup(files, k=0)
        rows = db.sql("select id, cluster_id from variants join members using (variant_id)").rows()
    assert dict(rows)["near"] == dict(rows)["known"] != dict(rows)["far"]


def test_a_missing_ciend_is_cipos():
    calls = vcf("a.vcf", "chr1 1000 a N <DEL> . . SVLEN=500;CIPOS=-50,50", "chr1 1040 b N <DEL> . . SVLEN=420")
    with svdb.Database(reference=fasta()) as db:
        assert db.dedup(calls, k=0, matching=svdb.Matching(use_ci=True)).clusters == 1


@pytest.mark.parametrize("outliers", [[(975, 1977), (1024, 2026)], [(975, 1977)], [(952, 2000), (1000, 2052)]])
@pytest.mark.parametrize("prefer", [(), "s2"])
def test_a_star_forms_around_the_middle(outliers, prefer):
    spans = [(1000, 2000), (1000, 2002), *outliers]
    files = [vcf(f"s{n}.vcf", deletion(*span, f"v{n}")) for n, span in enumerate(spans)]
    with svdb.Database(reference=fasta()) as db:
        db.merge(files, prefer=prefer)
        rows = db.sql(
            "select cluster_id, is_representative from variants join members using (variant_id) order by id"
        ).rows()
    assert rows[2][1] if prefer else rows[0][0] == rows[1][0] and (rows[0][1] or rows[1][1])
