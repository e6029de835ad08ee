"""Alleles as bases, and their GA4GH identifiers: against plain strings, bcftools and ga4gh.vrs."""

import random

import pysam.bcftools
import pytest
from ga4gh.core import ga4gh_identify, sha512t24u
from ga4gh.vrs import models, normalize
from helpers import fasta, info_of, records_of, vcf

import svdb

OTHER_STRAND = str.maketrans("ACGT", "TGCA")


class Sequences:
    """What ga4gh.vrs asks of a store of sequences."""

    def __init__(self, sequence):
        self.sequence = sequence

    def get_sequence(self, _, start=None, end=None):
        return self.sequence[start:end]

    def get_metadata(self, _):
        return {"length": len(self.sequence)}

    def identifier(self, start, stop, new):
        contig = models.SequenceReference(refgetAccession=f"SQ.{sha512t24u(self.sequence.encode())}")
        allele = models.Allele(
            location=models.SequenceLocation(sequenceReference=contig, start=start, end=stop),
            state=models.LiteralSequenceExpression(sequence=new),
        )
        return ga4gh_identify(normalize(allele, self))


def repetitive(rng):
    pieces = (
        "".join(rng.choices("ACGT", k=rng.choice([1, 2, 3, 5, 12]))) * rng.choice([1, 1, 4, 9]) for _ in range(250)
    )
    return "".join(pieces) + "R" + "ACGT" * 5  # an ambiguity code counts in the contig's digest


def simulated(rng, sequence):
    """Records in every way to write them, each with the replacement that it means."""
    for number in range(300):
        start = rng.randrange(1, len(sequence) - 100)
        stop = start + rng.choice([2, 3, 4, 6, 10, 24, 36])
        old, pad = sequence[start:stop], sequence[start - 1]
        new = rng.choice([old, old * 2, old[:2] * 3, "".join(rng.choices("ACGT", k=7))])
        inverted = old.translate(OTHER_STRAND)[::-1]
        forms = [
            (f"{pad} <DEL> . . END={stop}", stop, ""),
            (f"{pad}{old} {pad} . . .", stop, ""),
            (f"{pad} {pad}[chr1:{stop + 1}[ . . .", stop, ""),
            (f"{pad} <DUP> . . END={stop}", stop, old * 2),
            (f"{pad} <INV> . . END={stop}", stop, inverted),
            (f"{pad} {pad}{new} . . .", start, new),
            (f"{pad} <INS> . . SVLEN={len(new)};SVINSSEQ={new}", start, new),
            (f"{pad} <DEL> . . END={stop};SVINSSEQ={new[:1]}", stop, new[:1]),
        ]
        text, stop, new = rng.choice(forms)
        if sequence[start:stop] != new:
            yield f"v{number}", f"chr1 {start} v{number} {text}", (start, stop, new)


@pytest.mark.parametrize("seed", range(3))
def test_each_allele_leaves_its_haplotype_and_has_the_identifier_of_vrs(seed):
    rng = random.Random(seed)
    sequence = repetitive(rng)
    truth = {name: (line, change) for name, line, change in simulated(rng, sequence)}
    with svdb.Database(reference=fasta({"chr1": sequence.lower()})) as db:
        db.ingest(vcf("in.vcf", *(line for line, _ in truth.values())), select=svdb.Selection(min_length=1))
        for how in (None, "right", "left"):
            assert db.export("out.vcf", spell_out=True, normalize=how, vrs=True) == len(truth)
            for _, pos, name, ref, alt, *_ in (spelled := records_of("out.vcf")):
                start, stop, new = truth[name][1]
                at = int(pos) - 1
                assert sequence[at : at + len(ref)] == ref
                assert sequence[:at] + alt + sequence[at + len(ref) :] == sequence[:start] + new + sequence[stop:]
        db.export("as_they_came.vcf", vrs=True)
    expected = {name: Sequences(sequence).identifier(*change) for name, (_, change) in truth.items()}
    for records in (spelled, records_of("as_they_came.vcf")):
        assert {it[2]: info_of(it)["VRS_ID"] for it in records} == expected
    normed = pysam.bcftools.norm("-c", "e", "-f", "ref.fa", "out.vcf").splitlines()
    assert sorted(line.split("\t")[:5] for line in normed if line[0] != "#") == sorted(it[:5] for it in spelled)


def test_what_cannot_be_spelled_is_counted(cli):
    fasta({"chr1": "".join(random.Random(0).choices("ACGT", k=2000)) + "N" * 50 + "ACGT" * 50})
    records = [
        "100 kept N <DEL> . . END=200 GT 0/1",
        "300 long N <DEL> . . END=900 GT 0/1",
        "1000 bare N <INS> . . SVLEN=300 GT 0/1",
        "1100 elsewhere N <DUP:DISPERSED> . . END=1200 GT 0/1",
        "1300 either N <CNV> . . END=1400 GT 0/1",
        "1500 vague N <DUP> . . END=1600;IMPRECISE GT 1/1",
        "1990 gap N <DEL> . . END=2100 GT 0/1",
    ]
    vcf("a.vcf", *(f"chr1 {it}" for it in records), samples=["A"])
    cli("merge", "a.vcf", "-r", "ref.fa", "--db", "db")
    options = ["--spell-out", "--max-spelled", 500, "--vrs", "--spdi", "--normalize", "left", "--json"]
    for clusters in ([], ["--clusters"], ["--clusters", "--sites-only"]):
        outcome = cli("export", "--db", "db", *clusters, *options, "-o", "out.vcf")
        left_out = {"too long": 1, "of unknown sequence": 2, "of another type": 1, "with an N": 1}
        assert outcome.json == {"records": 2, "left_out": left_out} and "lacks 5 records" in outcome.err
        kept, vague = map(info_of, records_of("out.vcf"))
        assert {"SPDI", "VRS_ID"} <= kept.keys() - vague.keys() and (vague["SVTYPE"], vague["SVLEN"]) == ("INS", "100")
