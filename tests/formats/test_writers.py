"""What is written is valid, and reads back as it was."""

import random
from pathlib import Path

import pysam
import pytest
from helpers import SEQUENCE, bed, deletion, fasta, info_of, records_of, vcf

import svdb

ANY_LENGTH = svdb.Selection(min_length=1)
VARIANTS = """select id, ltrim(chrom, 'chr'), start, stop, svtype, length, seq, mate_chrom, mate_start, orientation,
    leftmost_start, (select list(sample order by sample) from carriers c where c.variant_id = v.variant_id)
    from variants v order by all"""
GENOTYPES = """select id, start, svtype, sample, genotype from variants join carriers using (variant_id)
    where genotype is not null order by all"""
NAMES = ["plain", "a;b", "x=1,2", '"quoted', "50%3B", "'; drop table variants; --", "=cmd()", "naïve 名", "#1", "NULL"]


def generated_vcf(rng, name):
    samples = rng.sample(["A", "B", "C", "NA", "o'k", "x,y", "=1+1", "名"], rng.randint(0, 4))
    records = []
    for _ in range(25):
        pos, size = rng.choice([1, *rng.sample(range(2, 2000), 9)]), rng.randint(2, 90)
        base, new = SEQUENCE[pos - 1], "".join(rng.choices("ACGT", k=size))
        mate = f"{rng.choice(['chr1', '2'])}:{rng.randint(1, 2000)}"
        ref, alt, info = rng.choice(
            [
                ("N", f"<{rng.choice(['DEL', 'DUP:TANDEM', 'INV', 'CNV', 'CN0', 'CPX'])}>", f"END={pos + size}"),
                (".", "<DEL>,<DUP>", f"SVLEN=-{size},{size + 3};AC=1,2"),
                (base, "<INS>", rng.choice([".", f"SVLEN={size}", f"SVINSSEQ={new}"])),
                (SEQUENCE[pos - 1 : pos + size].lower(), base, "."),
                (SEQUENCE[pos - 1 : pos + size], base + new[:7], rng.choice([".", "SVTYPE=DEL", "SVTYPE=INS"])),
                (base, base + new, "NOTE=a%3Bb"),
                (
                    base,
                    rng.choice(
                        [
                            f"{base}[{mate}[",
                            f"{base}TT]{mate}]",
                            f"]{mate}]{base}",
                            f"[{mate}[GA{base}",
                            f"{base}CC.",
                            f".{base}",
                        ]
                    ),
                    ".",
                ),
                (base, "<TRA>", f"CHR2=chr2;END={size}" + rng.choice(["", ";CT=5to3"])),
            ]
        )
        cells = [rng.choice(["0/1:3", "1|1", "0/0:.", "./.", "1", "1/.:x"]) for _ in samples]
        name_cell = rng.choice([".", *(name for name in NAMES if " " not in name)])
        records.append(
            " ".join(
                [
                    "chr1",
                    str(pos),
                    name_cell,
                    ref,
                    alt,
                    rng.choice([".", "3.5", "40"]),
                    rng.choice([".", "PASS", "q1;q2"]),
                    info,
                    *(["GT:DP", *cells] if samples else []),
                ]
            )
        )
    return vcf(name, *records, samples=samples)


def generated_dgv(rng, name):
    rows = [("variantaccession", "chr", "start", "end", "variantsubtype", "reference", "some note", "samples")]
    for _ in range(15):
        start, word = (
            rng.choice([1, rng.randint(2, 2000)]),
            rng.choice(["loss", "gain", "insertion", "inversion", "gain+loss", "complex"]),
        )
        span = rng.choice([0, 1, 70] if word == "insertion" else [1, 70])
        names = [name for name in NAMES if name[0] != "#"]
        rows.append(
            (
                rng.choice(names),
                rng.choice("12"),
                start,
                start + span,
                word,
                "A study",
                rng.choice(NAMES),
                ",".join(rng.sample(["A", "b c", "d;e", "5%"], rng.randint(0, 3))),
            )
        )
    return bed(name, *rows)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_generated_records_round_trip(seed):
    rng = random.Random(seed)
    place = {"reference": fasta()} if seed % 3 else {"no_reference": True}
    with svdb.Database(**place) as db:
        db.ingest(
            [generated_vcf(rng, "a.vcf"), generated_vcf(rng, "b.vcf"), generated_dgv(rng, "c.txt")],
            select=ANY_LENGTH,
            reading=svdb.Reading(strict=True),
        )
        for name in ("out.vcf.gz", "out.bed", "out.tsv.gz", "out.parquet"):
            count = db.export(name)
            with svdb.Database(**place) as again:
                assert again.ingest(name, select=ANY_LENGTH).records == count
                assert again.sql(VARIANTS).rows() == db.sql(VARIANTS).rows(), name
                if name in ("out.vcf.gz", "out.parquet"):
                    assert again.sql(GENOTYPES).rows() == db.sql(GENOTYPES).rows()
                assert again.export("again.vcf") == len(records_of("again.vcf"))
        db.export("out.txt", "c")
        with svdb.Database(**place) as again:
            again.ingest("out.txt", select=ANY_LENGTH)
            assert (
                again.sql(VARIANTS).rows()
                == db.sql(VARIANTS.replace("order by all", "where callset = 'c' order by all")).rows()
            )
    with pysam.VariantFile("out.vcf.gz") as indexed:
        assert len(records_of("out.vcf.gz")) == count == sum(1 for name in indexed.index for _ in indexed.fetch(name))


def test_ref_comes_from_the_reference(cli):
    wrong = SEQUENCE[299:310] + "T" * 30
    vcf("a.vcf", deletion(100, 200), f"chr1 300 . {wrong} {wrong[0]} . . .", f"chr1 500 . N {'C' * 30} . . SVLEN=30")
    cli("dedup", "a.vcf", "-r", fasta(), "-o", "out.vcf")
    assert [record[3:5] for record in records_of("out.vcf")] == [
        [SEQUENCE[99], "<DEL>"],
        [SEQUENCE[299:340], SEQUENCE[299]],
        [SEQUENCE[499], SEQUENCE[499] + "C" * 30],
    ]


def test_files_with_different_samples(cli):
    vcf("a.vcf", deletion(100, 200, rest="GT 0/1 0/0"), samples=["A", "B"])
    vcf("b.vcf", deletion(500, 600, rest="GT:DP 1/1:7 0/1:8"), deletion(900, 999, rest="CN 3 2"), samples=["C", "A"])
    cli("dedup", "a.vcf", "b.vcf", bed("c.bed", ("chr1", 2000, 2100)), "--no-reference", "-o", "out.vcf")
    assert [record[8:] for record in records_of("out.vcf")] == [
        ["GT", "0/1", "0/0", "./."],
        ["GT:DP", "0/1:8", "./.:.", "1/1:7"],
        ["CN", "2", ".", "3"],
        ["GT", "./.", "./.", "./."],
    ]


def test_headers_that_lie_or_disagree_still_give_a_valid_file(cli):
    def declared(section, key, number, kind):
        return f'##{section}=<ID={key},Number={number},Type={kind},Description="{key}">'

    meta = [declared("INFO", "X", 1, "Integer"), declared("INFO", "AF", 1, "Float"), declared("INFO", "F", 0, "Flag")]
    meta += [
        declared("FORMAT", "GQ", 1, "Float"),
        declared("FORMAT", "PL", ".", "Float"),
        declared("FORMAT", "AD", 1, "Integer"),
    ]
    meta += [
        declared("FORMAT", "N", 1, "Integer"),
        declared("INFO", "BIG", 1, "Integer"),
        declared("INFO", "T", "x", "Text"),
    ]
    vcf(
        "a.vcf",
        "chr1 100 . N <DEL> x q<1 END=200;X=NA;AF=high;F=1;BIG=99999999999;;1000G;a-b=;T=1 "
        "GT:GQ:PL:AD:N 0/1:1.5:3:4:NA:extra",
        "chr1 500 . N <DEL> nan . END=600;X=3;AF=0.5;F;CLUSTER_ID=old GT:GQ:AD:AD 0/1:7::",
        samples=["A"],
        meta=meta,
    )
    vcf("b.vcf", "chr1 900 . N <DEL> . . END=999;X=1.5,2", meta=[declared("INFO", "X", 2, "Float")])
    cli("dedup", "a.vcf", "b.vcf", "--no-reference", "-o", "out.vcf")
    first, second, _ = records_of("out.vcf")
    assert info_of(first).items() >= {"X": "NA", "AF_RAW": "high", "F": "1", "_1000G": "", "a_b": "."}.items()
    assert first[8:] == ["GT:GQ_RAW:PL:AD:N:FIELD6", "0/1:1.5:3:4:NA:extra"]
    assert info_of(second).items() >= {"AF": "0.5", "CLUSTER_ID": "2"}.items() and second[9].startswith("0/1:7")


def test_a_hostile_file_name_stays_text(cli):
    name = bed('x\'); drop view variants; --\t"y".bed', ("1", 5, 50, "a b;c,d"))
    cli("dedup", name, "--no-reference", "--db", "db", "-o", "out.vcf", "--members", "m.tsv")
    assert cli("sql", "--db", "db", "select callset from variants", "--format", "json").json == [
        {"callset": 'x\'); drop view variants; --_"y"'}
    ]
    (record,) = records_of("out.vcf")
    assert (record[2], info_of(record)["CLUSTER_MEMBERS"]) == ("a%20b%3Bc,d", "a%20b%3Bc%2Cd")
    assert Path("m.tsv").read_text().count("\t") == 14


def test_a_long_contig_gets_a_csi_index(cli):
    cli("dedup", bed("a.bed", ("1", 700_000_000, 700_000_100)), "--no-reference", "-o", "out.vcf.gz")
    with pysam.VariantFile("out.vcf.gz") as file:
        assert Path("out.vcf.gz.csi").exists() and len(list(file.fetch("1", 700_000_050, 700_000_051))) == 1


def test_what_only_vcf_4_4_allows_is_not_written(cli):
    vcf(
        "a.vcf",
        "1 100 . N <DEL> . . SVLEN=50 GT |0|1",
        "1 500 . N <CPX> . . END=500;SVLEN=90 GT /1",
        samples=["A"],
        version="4.4",
    )
    cli("dedup", "a.vcf", "--no-reference", "-o", "out.vcf")
    lines = [line.split("\t") for line in Path("out.vcf").read_text().splitlines()[-2:]]
    assert [line[9] for line in lines] == ["0|1", "1"] and lines[1][7].startswith("SVTYPE=CPX;END=500;SVLEN=90")


@pytest.mark.parametrize("name", ["out.bed", "out.tsv", "out.parquet", "out.vcf"])
def test_mates_read_back_as_mates(cli, name):
    cli("ingest", vcf("a.vcf", "1 500 c N N[1:901[ . . .", "1 901 d N ]1:500]N . . ."), "--no-reference", "--db", "db")
    cli("export", "--db", "db", "-o", name)
    cli("dedup", name, "--no-reference", "-o", "unique.vcf")
    assert [info_of(record)["CLUSTER_SIZE"] for record in records_of("unique.vcf")] == ["1"]


def test_export_does_not_depend_on_the_order_of_records(cli):
    records = [deletion(100, 200, name, rest=f"GT {genotype}") for name in "ab" for genotype in ("0/1", "1/1")]
    outputs = []
    for order in (records, records[::-1]):
        cli("ingest", vcf("a.vcf", *order, samples=["A"]), "--no-reference", "--db", "db", "--replace")
        outputs.append(cli("export", "--db", "db").out)
    assert outputs[0] == outputs[1]
