"""The criterion adaptive, against a brute force that builds whole haplotypes, and on the cases that it is for."""

import random
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import pytest
from brute import repetitive
from helpers import SEQUENCE, deletion, fasta, info_of, records_of, vcf
from rapidfuzz.distance import Levenshtein

import svdb
from svdb.model import adaptive

ADAPTIVE = svdb.Matching(criterion="adaptive")
NEAR, FAR = 60, 130  # smaller than the real ones, so that a short contig has pairs on both sides of them


class Variant(NamedTuple):
    start: int
    length: int
    svtype: str
    bases: str
    doubt: int
    length_doubt: int

    def added(self, text):
        return text[self.start : self.start + self.length] if self.svtype == "DUP" else self.bases

    def haplotype(self, text):
        rest = text[self.start + self.length * (self.svtype == "DEL") :]
        return text[: self.start] + self.added(text) + rest

    def slide(self, text, step):
        """How far it moves and leaves the same sequence."""
        if self.svtype == "INS" and not self.bases:
            return 0
        whole, moved = self.haplotype(text), 0
        while 0 <= (at := self.start + (moved + 1) * step) <= len(text) - self.length * (self.svtype != "INS"):
            if (
                self._replace(start=at, bases=whole[at : at + self.length] * (self.svtype == "INS")).haplotype(text)
                != whole
            ):
                break
            moved += 1
        return moved

    def line(self, text):
        alt = text[self.start - 1] + self.bases if self.bases else f"<{self.svtype}>"
        info = f"SVLEN={self.length};CILEN=0,{self.length_doubt}" + f";CIPOS=-{self.doubt},0;CIEND=0,0" * bool(
            self.doubt
        )
        return f"chr1 {self.start} . {text[self.start - 1]} {alt} . PASS {info}"


def edits_on_a_ring(part, ring):
    """By the textbook's table, in which an alignment may begin and end anywhere on the ring."""
    ring, row = ring * 2, [0] * (2 * len(ring) + 1)
    for base in part:
        above, row = row, [row[0] + 1]
        for at, other in enumerate(ring):
            row.append(min(above[at] + (base != other), above[at + 1] + 1, row[at] + 1))
    return min(row)


def matches(text, a, b):
    """The words of docs/model.md, on whole haplotypes and in fractions. It finds each shift by trying it."""
    short, long = sorted((a, b), key=lambda it: it.length)
    share, change = Fraction(short.length, long.length), long.length - short.length
    if (a.svtype == "DEL") != (b.svtype == "DEL") or share < Fraction("0.5"):
        return False
    lengths_agree = share >= Fraction("0.7") or change <= a.length_doubt + b.length_doubt
    doubt, gap = a.doubt + b.doubt, b.start - a.start
    near, shifts = NEAR + doubt, a.slide(text, 1) + b.slide(text, -1)
    reach = min(near + 2 * long.length, FAR)

    def edits(other, is_change_free):
        return Levenshtein.distance(a.haplotype(text), other.haplotype(text)) - change * is_change_free

    if "INS" not in (a.svtype, b.svtype):
        gaps = gap, gap + b.length - a.length
        by_place = sum(map(abs, gaps)) - 50 - doubt <= min(long.length / 5, FAR / 5 + (long.length - FAR) / 10)
        slide, apart = max(0, min(gaps)), max(map(abs, gaps)) - shifts
        slides = apart <= reach and (not slide or edits(b, apart <= near / 2) <= min(short.length, slide) / 5)
        return lengths_agree and (by_place or slides)

    apart = max(0, gap - shifts - a.length * (a.svtype == "DUP"))
    if not (a.added(text) and b.added(text)):
        return lengths_agree and apart <= near
    moved = b._replace(svtype="INS", bases=b.added(text), start=a.start if gap <= 50 + doubt else b.start - apart)
    if lengths_agree and apart <= reach and edits(b, apart <= near) <= Fraction("0.3") * short.length:
        return True
    if lengths_agree and apart <= 50 + doubt and edits(moved, True) <= Fraction("0.3") * short.length:
        return True
    if apart > min(near, FAR) or not (lengths_agree or short.svtype == "DUP"):
        return False
    part, ring = sorted((a.added(text), b.added(text)), key=lambda it: (len(it), it))
    return edits_on_a_ring(part, ring) <= min(Fraction("0.4") * len(part), len(part) / 2 - 1.25 * len(part) ** 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_against_the_brute_force(seed, monkeypatch):
    monkeypatch.setattr(adaptive, "NEAR", NEAR)
    monkeypatch.setattr(adaptive, "FAR", FAR)
    rng = random.Random(seed)

    def noisy(bases, rate):
        return "".join(rng.choice("ACGT") if rng.random() < rate else base for base in bases)

    text = SEQUENCE[:200] + noisy(SEQUENCE[500 : 500 + 11 + 6 * seed] * 30, 0.04 * seed) + repetitive(rng, 200).upper()
    text = text.replace("N", "A") + SEQUENCE[1000:1200]
    variants = []
    for start in sorted(rng.sample(range(20, len(text) - 200), 110)):
        svtype, length = rng.choice(["DEL", "DEL", "DUP", "INS", "INS"]), rng.choice([22, 33, 34, 44, 51, 66, 90, 140])
        bases = noisy(text[start : start + length], 0.1) if svtype == "INS" and rng.random() < 0.8 else ""
        variants.append(Variant(start, length, svtype, bases, rng.choice([0, 0, 0, 12, 70]), rng.choice([0, 0, 15])))
    with svdb.Database(reference=fasta({"chr1": text})) as db:
        db.dedup(vcf("a.vcf", *(it.line(text) for it in variants)), matching=ADAPTIVE)
        found = set(db.sql("select start1, start2 from pairs").rows())
    assert found == {(a.start, b.start) for a, b in combinations(variants, 2) if matches(text, a, b)} != set()


def test_a_deletion_slides_through_an_impure_repeat(cli):
    unit = SEQUENCE[2000:2051]
    repeat = unit * 2 + unit[:20] + "AT"[unit[20] == "A"] + unit[21:] + unit * 5
    fasta({"chr1": SEQUENCE[:500] + repeat + SEQUENCE[500:1000]})
    pair = "explain", "chr1:500-653", "chr1:700-853", "-r", "ref.fa"
    assert "Not similar" in cli(*pair).out
    assert "Similar. " in (out := cli(*pair, "--criterion", "adaptive").out) and "Decided by the haplotypes" in out


@pytest.mark.parametrize(
    ("other", "similar", "words"),
    [
        ("chr1:1040-1340", True, "Decided by the place"),
        ("chr1:1000-1200", False, "Decided by the lengths"),
        ("chr1:1150-1450", False, "Decided by the haplotypes"),
        ("chr1:2400-2700", False, "no slide goes beyond"),
        ("chr1:1000-1300:DUP", False, "types never mix"),
    ],
)
def test_explain_says_what_decided(other, similar, words):
    with svdb.Database(reference=fasta()) as db:
        for pair in (("chr1:1000-1300", other), (other, "chr1:1000-1300")):
            result = db.explain(*pair, matching=ADAPTIVE)
            assert result.similar == similar and words in result.reason


def test_imprecise_calls_get_more_room_and_the_default_says_so(cli):
    calls = [
        deletion(1000, 1400),
        deletion(1150, 1550),
        deletion(2000, 2400),
        f"{deletion(2150, 2550).strip()};IMPRECISE",
    ]
    command = "dedup", vcf("a.vcf", *calls), "-r", fasta(), "--json"
    plain, adapted = cli(*command), cli(*command, "--criterion", "adaptive")
    assert (plain.json["clusters"], adapted.json["clusters"]) == (4, 3)
    assert "--criterion adaptive" in plain.err and not adapted.err


def test_its_linkage_is_star_unless_another_is_given():
    calls = vcf("a.vcf", *(deletion(1000, 1000 + length) for length in (100, 135, 180, 240, 320)))
    with svdb.Database(reference=fasta()) as db:
        assert (
            db.dedup(calls, matching=ADAPTIVE).clusters > db.dedup(matching=ADAPTIVE, linkage="component").clusters == 1
        )


@pytest.mark.parametrize(
    ("chrom", "cnv", "partners"),
    [
        ("chr1", "END=900 GT:CN ./.:1", {"DEL"}),
        ("chr1", "END=900 GT:CN ./.:3", {"DUP"}),
        ("chr1", "END=900;CN=0 GT 1/1", {"DEL"}),
        ("chr1", "END=900;CN=2 GT 0/1", set()),
        ("chr1", "END=900 GT 0/1", {"DEL", "DUP"}),
        ("chrX", "END=900 GT:CN:ECN ./.:2:1", {"DUP"}),
    ],
)
def test_a_cnv_matches_what_its_copy_number_states(chrom, cnv, partners):
    plain = [f"{chrom} 500 {name} N <{name}> . PASS END=900 GT 0/1" for name in ("DEL", "DUP")]
    stored, query = (
        vcf("a.vcf", *plain, samples=["A"]),
        vcf("b.vcf", f"{chrom} 500 . N <CNV> . PASS {cnv}", samples=["B"]),
    )
    with svdb.Database(reference=fasta({chrom: SEQUENCE})) as db:
        db.ingest(stored)
        db.annotate(query, "out.vcf", matching=ADAPTIVE)
        merged = db.merge(["a", query], matching=ADAPTIVE, output="merged.vcf")
    assert set(info_of(records_of("out.vcf")[0]).get("MATCH_IDS", "").split(",")) - {""} == partners
    assert merged.clusters == (2 if len(partners) == 1 else 3)
    assert {record[4] for record in records_of("merged.vcf")} >= {"<DEL>", "<DUP>"}


def test_a_loss_and_a_gain_at_one_cnv_do_not_merge():
    files = [vcf(f"{n}.vcf", f"chr1 500 . N <CNV> . PASS END=900 GT:CN ./.:{n}", samples=[f"S{n}"]) for n in (1, 3)]
    with svdb.Database(reference=fasta()) as db:
        assert db.merge(files, matching=ADAPTIVE).clusters == 2
