import random

import pysam.bcftools
import pytest
from brute import repetitive
from helpers import bed, fasta, info_of, records_of, stored, vcf

REFERENCE = {"1": "GGT" + "CA" * 5 + "GATTACAGGGTC", "2": "TTTCACAGGAACCTGTGAGC"}


def exported(cli, records, *options, contigs=REFERENCE):
    cli(
        "ingest", vcf("a.vcf", *records), "-r", fasta(contigs), "--db", "db", "--min-length", 1, "--replace", "--strict"
    )
    cli("export", "--db", "db", "-o", "out.vcf", *options)
    return records_of("out.vcf")


@pytest.mark.parametrize(
    ("record", "left", "right", "justified", "spdi"),
    [
        ("1 7 . ACA A . . .", "3 TCA T", "11 ACA A", "3 TCACACACACA TCACACACA", "1:3:CACACACACA:CACACACA"),
        ("1 6 . C CAC . . .", "3 T TCA", "13 A ACA", "3 TCACACACACA TCACACACACACA", "1:3:CACACACACA:CACACACACACA"),
        ("1 1 . GG G . . .", "1 GG G", "1 GG G", "1 GGT GT", "1:0:GG:G"),
        ("1 6 . N <DEL> . . END=10", "3 T <DEL>", "9 A <DEL>", "3 T <DEL>", "1:3:CACACACACA:CACACA"),
        ("1 15 . N <DUP> . . END=18", "14 G <DUP>", "15 A <DUP>", "14 G <DUP>", "1:14:ATTA:ATTATTA"),
        ("2 5 . N <INV> . . END=15", "2 T <INV>", "9 G <INV>", "2 T <INV>", "2:9:AA:TT"),
        ("1 14 . GATT GCC . . .", "15 ATT CC", "15 ATT CC", "15 ATT CC", "1:14:ATT:CC"),
        ("1 6 . N N[2:7[ . . .", "2 G G[2:3[", "7 A A[2:8[", "2 G G[2:3[", None),
        ("2 7 . N ]1:6]N . . .", "3 T ]1:2]T", "8 G ]1:7]G", "3 T ]1:2]T", None),
        ("1 6 . N <DUP:DISPERSED> . . END=10", *["6 C <DUP:DISPERSED>"] * 3, None),
        ("1 14 . N <INS> . . SVLEN=6;SEQ=CCCCC", *["14 G <INS>"] * 3, None),
        ("1 6 . N <INS> . . SVLEN=9", "6 C <INS>", "6 C <INS>", "6 C <INS>", None),
    ],
)
def test_one_record(cli, record, left, right, justified, spdi):
    for how, expected in (("left", left), ("right", right), ("justified", justified)):
        (found,) = exported(cli, [record], "--normalize", how)
        assert (" ".join(found[1:2] + found[3:5]), info_of(found).get("SPDI")) == (expected, spdi)


def test_intervals_stay_where_they_were(cli):
    (found,) = exported(cli, ["1 3 . N <DEL> . . END=7;CIPOS=0,6;HOMSEQ=CACACA;IMPRECISE"], "--normalize", "right")
    assert found[7] == "SVTYPE=DEL;END=13;SVLEN=-4;IMPRECISE;CIPOS=-6,0"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_left_equals_bcftools_norm_and_every_form_is_the_same_allele(cli, seed):
    rng = random.Random(seed)
    text = "".join(base if base in "ACGT" else "G" for base in repetitive(rng, 400).upper())
    records = []
    for number, at in enumerate(sorted(rng.choices(range(1, 380), k=60))):
        alleles = [text[at - 1], text[at - 1 : at + rng.randint(1, 12)]]
        records.append(f"1 {at} {number} {' '.join(alleles[:: rng.choice([1, -1])])} . . .")
    query = "select id, svtype, length, leftmost_start, rightmost_start from variants order by id"
    for how in ("right", "justified", "left"):
        ours = exported(cli, records, "--normalize", how, contigs={"1": text})
        assert stored("out.vcf", query, reference="ref.fa") == stored("a.vcf", query, reference="ref.fa")
    vcf("b.vcf", *records, meta=["##contig=<ID=1>"])
    theirs = [line.split("\t") for line in pysam.bcftools.norm("-f", "ref.fa", "b.vcf").splitlines() if line[0] != "#"]
    assert sorted(record[:5] for record in ours) == sorted(record[:5] for record in theirs)


def test_a_reference_is_needed(cli):
    cli("ingest", bed("a.bed", ("1", 5, 50)), "--no-reference", "--db", "db")
    assert "reference" in cli("export", "--db", "db", "--spdi", code=2).err
