"""Mutated fixtures end in a result or a clear error. SVDB_FUZZ_ROUNDS sets the length of the run."""

import os
import random
import re

import pytest
from forms import FORMS
from helpers import FIXTURES, records_of, vcf, write
from shapes import SOURCES

import svdb

ROUNDS = int(os.environ.get("SVDB_FUZZ_ROUNDS", "16"))
SHAPES = SOURCES | {
    name: FORMS[name] for name in ("seg of GATK", "penncnv's table", "svtk's junctions and complex events")
}
TOKENS = [
    *(
        b"\t",
        b"\n",
        b"\r",
        b" ",
        b",",
        b";",
        b":",
        b"=",
        b'"',
        b"#",
        b".",
        b"-",
        b"%",
        b"{}",
        b"\\",
        b"\xff",
        b"\xc3\xa9",
        b"",
    ),
    *(b"0", b"-1", b"1e9", b"1.5", b"nan", b"2147483646", b"9223372036854775807", b"9" * 30, b"-9223372036854775808"),
    *(
        b"<DEL>",
        b"<INS>",
        b"<TRA>",
        b"<>",
        b"*",
        b"N",
        b"A[chr2:5[",
        b"]x:0]A",
        b".A",
        b"A,C",
        b"BND",
        b"INS",
        b"complex",
    ),
    *(b"END=1", b"SVLEN=0", b"SVTYPE=BND", b"CHR2=chr2", b"SVINSSEQ=AC", b"GT", b"DP:GT", b"1/2", b"chrom", b"info"),
]


def head(name, lines):
    return b"".join((FIXTURES / name).read_bytes().splitlines(keepends=True)[:lines])


def seeds():
    junctions = b"chr1\t700\ta\tN\tN[chr2:900[\t.\t.\tMATEID=b\tGT" + b"\t0/1" * 6 + b"\n"
    several = b"chr2\t900\tb\tN\t]chr1:700]N,<DUP>\t.\t.\tMATEID=a,.;SVLEN=.,80\tGT:AD" + b"\t1/2:1,2,3" * 6 + b"\n"
    return {
        "vcf": head("cohort.vcf", 15) + junctions + several,
        "dgv": head("dgv.txt", 5),
        "bed": head("truth.bed", 4),
        "csv": b"chrom,start,stop,svtype,length,seq,mate_chrom,mate_start,orientation,samples,info\n"
        b'chr1,500,500,BND,,,chr2,70,+-,"A,B",X=1\nchr1,900,900,INS,24,' + b"ACGT" * 6 + b",,,,A,\n",
        "bedpe": b"chr1\t500\t501\tchr1\t900\t901\ta\t1\t+\t-\tDEL\nchr1\t500\t501\tchr2\t900\t901\tb\t1\t+\t+\tBND\n",
        "breakdancer": b"chr1\t500\t9+0-\tchr1\t900\t0+9-\tDEL\t320\t99\t9\n"
        b"chr1\t500\t9+0-\tchr2\t900\t0+9-\tCTX\t1\t99\t9\n",
        **{name: (text.replace("|", "\t") + "\n").encode() for name, (text, _) in SHAPES.items()},
        "syri": b"##source=syri\nchr1\t1\t.\tN\t<SYN>\t.\t.\tEND=900\n"
        + b"chr1\t300\t.\tN\t<INS>\t.\t.\tEND=300;StartB=700;EndB=790;DupType=.\n" * 3,
        "loqusdb": b"##NrCases=9\n" + b"chr1\t500\t.\tN\tN]chr2:9]\t.\t.\tObs=6;Hom=1;Frq=0.6\n" * 3,
        "vcf 4.4": b"##fileformat=VCFv4.4\n"
        + b"chr1\t500\t.\tN\t<CNV>,<CNV:TR>\t.\t.\tSVLEN=90,1;CN=2,.;RUS=CA;RUC=30\tGT:PSL:CN\t|1/2:a,.:2.6\n" * 3,
        "pindel": b'0\tD 30\tNT 2 "AC"\tChrID chr1\tBP 500\t531\tBP_range 500\t531\t'
        b"Supports 9\tNumSupSamples 1\t1\tA 5 5 4 4\n" * 2,
    }


def mutated(rng, data):
    for _ in range(rng.choice([1, 1, 2, 4, 8])):
        pieces = re.split(rb"([\t\n;=, ])", data)
        at, kind = rng.randrange(len(pieces)), rng.random()
        if rng.random() < 0.5:  # the header has most of the pieces, and the records most of the code
            at = rng.randrange(max(0, len(pieces) - 120), len(pieces))
        if kind < 0.6:
            pieces[at] = rng.choice(TOKENS)
        elif kind < 0.75:
            pieces[at] += rng.choice(TOKENS)
        elif kind < 0.85:
            pieces[at] = rng.choice(pieces)
        elif kind < 0.96:
            del pieces[at : at + rng.randint(1, 6)]
        else:
            del pieces[at:]
        data = b"".join(pieces)
    return data


@pytest.mark.slow
@pytest.mark.parametrize("kind", seeds())
def test_mutated_files(kind):
    reference = write("ref.fa", (FIXTURES / "ref.fa").read_bytes())
    read = set()
    rounds = ROUNDS // 4 if kind in SHAPES else ROUNDS  # most of their code is one reader's
    for seed in range(rounds + 1):
        rng = random.Random(f"{kind} {seed - 1}")
        data = mutated(rng, seeds()[kind]) if seed else seeds()[kind]
        try:
            with (
                svdb.Database(reference=reference) if seed and seed % 2 == 0 else svdb.Database(no_reference=True) as db
            ):
                output = rng.choice(["out.vcf"] * 4 + ["out.tsv", "out.txt", "out.parquet"])
                result = db.dedup(write("mutated", data), output=output)
                if output == "out.vcf":
                    assert len(records_of(output)) == result.clusters
                if seed or result.records:
                    read.add(seed)
        except svdb.InputError as error:
            assert error.path == "mutated"
        except BaseException as error:
            error.add_note(f"seed {seed}: {data[-700:]!r}")
            raise
    assert 0 in read, "the unchanged file must give records"
    if kind not in SHAPES:  # little of a single row survives a change
        assert len(read) > rounds // 3 + 1


def test_mutated_chains():
    chain = b"chain 9 chr1 3000 + 0 1000 chr1 1055 + 50 1055 1\n500\t0\t5\n500\n\n"
    chain += b"chain 8 chr1 3000 + 1000 2000 chr2 1030 - 0 1000 2\n1000\n\n"
    name = vcf("a.vcf", "chr1 400 . N <DEL> . . END=600", "chr1 1100 . N N[chr1:1501[ . . .")
    lifted = 0
    with svdb.Database(no_reference=True) as db:
        for seed in range(ROUNDS):
            data = mutated(random.Random(seed), chain) if seed else chain
            try:
                records = db.preview(name, reading=svdb.Reading(liftover=write("a.chain", data))).records
            except svdb.InputError as error:
                assert error.path.endswith("a.chain"), data
            else:
                assert all(0 <= row["start"] <= row["stop"] for row in records), data
                lifted += len(records)
    assert lifted >= 2


OPTIONAL = {
    "<DEL>": ["SVLEN=-80", "SVINSSEQ=AC", "CIPOS=-3,3"],
    "<INS>": ["SVLEN=24", "SVINSSEQ=" + "ACG" * 8, "IMPRECISE"],
    "<BND>": ["CHR2=chr2", "POS2=900", "STRANDS=+-", "MATEID=x"],
    "<CNV>": ["CN=3", "AC=1;AN=10", "SAMPLE=P"],
    "<CPX>": ["SVLEN=70", "CHR2=chr2"],
    "N]chr1:900]": ["EVENT=e", "MATEID=x"],
}


@pytest.mark.parametrize("seed", range(max(12, ROUNDS // 4)))
@pytest.mark.every_seed
def test_any_subset_of_the_optional_fields(seed):
    """A column that is null in every record is not stored, and a writer must not count on it."""
    rng, (alt, fields) = random.Random(seed), list(OPTIONAL.items())[seed % len(OPTIONAL)]
    info = ";".join([*["END=580"] * (alt[0] == "<"), *(item for item in fields if rng.random() < 0.5)]) or "."
    name, qual, passed = (rng.choice([".", value]) for value in ("id", "9", "Low"))
    samples = ["S"] * rng.randrange(2)
    with svdb.Database("db", no_reference=True) as db:
        db.ingest(
            vcf("a.vcf", f"chr1 500 {name} N {alt} {qual} {passed} {info}" + " GT 0/1" * len(samples), samples=samples)
        )
        for ending in ("vcf", "bed", "tsv", "txt", "parquet"):
            assert db.export(f"all.{ending}") == 1
        assert rng.choice([db.dedup, db.merge])(output="one.vcf", keep=False).clusters == 1
    assert len(records_of("all.vcf")) == len(records_of("one.vcf")) == 1
