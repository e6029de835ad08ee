"""Lifting records to an assembly whose blocks are moved, reversed and cut."""

import random

import pytest
from helpers import SEQUENCE, fasta, records_of, vcf, write

import svdb

OLD = SEQUENCE
LIFT = svdb.Reading(liftover="a.chain")


def reversed_(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


@pytest.fixture
def db():
    """0-1000 moves on by 50, and gains 5 bases at 500; 1000-2000 is reversed on chr2; the rest is lost."""
    new = {"chr1": "A" * 50 + OLD[:500] + "CCCCC" + OLD[500:1000], "chr2": "G" * 30 + reversed_(OLD[1000:2000])}
    chains = "chain 9 chr1 3000 + 0 1000 chr1 1055 + 50 1055 1\n500\t0\t5\n500\n\n"
    write("a.chain", chains + "chain 8 chr1 3000 + 1000 2000 chr2 1030 - 0 1000 2\n1000\n\n")
    with svdb.Database(reference=fasta(new)) as database:
        yield database, new


def test_lifted_alleles_make_the_same_sequence(db):
    rng, (database, new), changes = random.Random(0), db, {}
    for number in range(40):
        at, gone = rng.choice([rng.randrange(20, 400), rng.randrange(1020, 1900)]), rng.choice([0, 30])
        changes[f"v{number}"] = at, gone, "".join(rng.choices("ACGT", k=rng.choice([25, 25 * (not gone)])))
    records = (
        f"1 {at} {name} {OLD[at - 1 : at + gone]} {OLD[at - 1]}{added} . . ."
        for name, (at, gone, added) in changes.items()
    )
    assert database.ingest(vcf("a.vcf", *records, meta=["##contig=<ID=1,length=3000>"]), reading=LIFT).records == 40
    database.export("out.vcf")
    for chrom, pos, name, ref, alt, *_ in records_of("out.vcf"):
        (at, gone, added), start = changes[name], int(pos) - 1
        made = new[chrom][:start] + alt + new[chrom][start + len(ref) :]
        assert new[chrom][start : start + len(ref)] == ref
        assert OLD[at - 15 : at] + added + OLD[at + gone : at + gone + 15] in (made if at < 1000 else reversed_(made))


def test_places_strands_and_reasons(db):
    records = [
        "chr1 400 grown N <DEL> . . END=600",
        "chr1 1100 turned N <DUP> . . END=1300;CIPOS=-1,2;CIEND=-3,4",
        "chr1 100 joined N N[chr1:1501[ . . .",
        "chr1 490 stretched N <DEL> . . END=520",
        "chr1 900 torn N <DEL> . . END=1100",
        "chr1 1900 lost N <DEL> . . END=2100",
        "chr9 100 across N <DEL> . . END=200",
    ]
    db[0].ingest(vcf("a.vcf", *records), reading=LIFT)
    assert db[0].sql("select chrom, start, stop, length, info from variants order by line").rows() == [
        ("chr1", 450, 655, 205, "LIFTED_FROM=chr1:401-600"),
        ("chr2", 730, 930, 200, "CIPOS=-4,3;CIEND=-2,1;LIFTED_FROM=chr1:1101-1300"),
    ]
    reasons = db[0].sql("select reason from rejected order by line").to_series()
    assert all(
        word in reason
        for word, reason in zip(["different", "length", "different", "no place", "no place"], reasons, strict=True)
    )


def test_a_junction_and_a_table_follow_a_reversed_block(db):
    with open("a.chain", "a") as chain:
        chain.write("chain 7 chr5 500 + 0 500 chr1 1055 + 50 550 3\n500\n\n")
    dgv = write("dgv.txt", "variantaccession\tchr\tstart\tend\tvariantsubtype\nd\t1\t1101\t1300\tloss\n")
    db[0].ingest([vcf("a.vcf", "chr5 100 j N NAC[chr1:1501[ . . ."), dgv], reading=LIFT)
    assert db[0].sql("select chrom, start, mate_start, orientation, seq from variants where id = 'j'").rows() == [
        ("chr1", 150, 530, "++", "AC")
    ]
    db[0].export("out.txt", "dgv")
    with open("out.txt") as file:
        assert file.readlines()[1] == "d\tchr2\t731\t930\tloss\n"


def test_a_chain_that_leads_the_other_way_is_refused(db):
    write("a.chain", "chain 9 chr1 1055 + 50 550 chr1 3000 + 0 500 1\n500\n\n")
    record = "chr1 100 . N <DEL> . . END=200"
    with pytest.raises(svdb.InputError, match=r"does not lead to .* 1,055 bases there, and 3,000 in the chain"):
        db[0].ingest(vcf("a.vcf", record), reading=LIFT)
    with svdb.Database(no_reference=True) as bare, pytest.raises(svdb.InputError, match="does not start from"):
        bare.ingest(vcf("b.vcf", record, meta=["##contig=<ID=1,length=3000>"]), reading=LIFT)
    assert db[0].ingest("a.vcf", reading=svdb.Reading(liftover="a.chain", ref_check=False)).records == 1


def test_a_job_lifts_again_when_the_chain_changes(db):
    vcf("a.vcf", "chr1 100 . N <DEL> . . END=200")
    job = write("job.toml", 'db = "db"\nreference = "ref.fa"\n[[source]]\nfiles = "a.vcf"\nliftover = "a.chain"\n')
    assert svdb.curate(job).records == 1 and svdb.curate(job).up_to_date
    write("a.chain", "no chain\n")
    assert "a.chain" in svdb.curate(job).failed[0].error
