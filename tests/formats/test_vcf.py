"""Reading VCF: the specification, and the ways in which callers depart from it."""

import pysam.bcftools
import pytest
from helpers import SEQUENCE, deletion, fasta, info_of, records_of, stored, vcf, write

SHAPE = "select svtype, start, stop, length, seq from variants order by variant_id"
JUNCTION = "select chrom, start, mate_chrom, mate_start, orientation from variants order by variant_id"
CARRIERS = "select id, alt, sample, genotype from variants join carriers using (variant_id) order by all"


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("100 . A <DEL> . . END=200", ("DEL", 100, 200, 100, None)),
        ("100 . . <DEL> . . SVLEN=-50", ("DEL", 100, 150, 50, None)),
        ("100 . N <del> . . SVLEN=50;CIEND=-5,5;XEND=7", ("DEL", 100, 150, 50, None)),
        ("100 . N <DEL> . . NOTE=é€;END=200;SVLEN=.", ("DEL", 100, 200, 100, None)),
        ("100 . N <DEL> . . END=2e2;SVLEN=NA", ("DEL", 100, 200, 100, None)),
        ("100 . N <DEL> . . END=100;SVLEN=-30.0", ("DEL", 100, 130, 30, None)),
        ("100 . N <DEL> . . END=200;SVINSSEQ=ac", ("DEL", 100, 200, 100, "AC")),
        ("100 . N <DEL:ME:ALU> . . END=400", ("DEL", 100, 400, 300, None)),
        ("100 . N <CN0> . . END=400;SVTYPE=CNV", ("DEL", 100, 400, 300, None)),
        ("100 . N <CN3> . . END=400", ("DUP", 100, 400, 300, None)),
        ("100 . N <CNV:TR> . . END=400", ("CNV", 100, 400, 300, None)),
        ("100 . N <CPX> . . END=400", ("OTHER", 100, 400, 300, None)),
        ("100 . N <ODD> . . END=400;SVTYPE=INV", ("INV", 100, 400, 300, None)),
        ("100 . . . . . SVTYPE=DUP;SVLEN=60", ("DUP", 100, 160, 60, None)),
        ("100 . N DEL . . END=160", ("DEL", 100, 160, 60, None)),
        ("0 . N <DEL> . . END=60", ("DEL", 0, 60, 60, None)),
        ("100 . N <INS> . . END=150;SVLEN=300", ("INS", 100, 100, 300, None)),
        ("100 . N <INS:ME:ALU> . . SVLEN=-1", ("INS", 100, 100, None, None)),
        ("100 . N <INS> . . SVLEN=0;INSLEN=44", ("INS", 100, 100, 44, None)),
        ("100 . N <INS> . . SVLEN=300;SEQ=ACGT", ("INS", 100, 100, 300, None)),
        ("100 . N <CPX> . . END=101;SVLEN=5000", ("OTHER", 100, 101, 5000, None)),
        ("100 . N <INS> . . SEQ=ACGT", ("INS", 100, 100, 4, "ACGT")),
        ("100 . acgt a . . SVLEN=-9;END=900", ("DEL", 100, 103, 3, None)),
        ("100 . ACACAT ACAT . . .", ("DEL", 102, 104, 2, None)),
        ("1 . ACGT T . . .", ("DEL", 0, 3, 3, None)),
        ("1 . T ACGT . . .", ("INS", 0, 0, 3, "ACG")),
        ("100 . A ACRT . . .", ("INS", 100, 100, 3, "CNT")),
        ("100 . ACCCCT AGGT . . .", ("MIX", 100, 104, 4, "GG")),
        ("100 . ACCCC AGG . . SVTYPE=DEL", ("DEL", 100, 104, 4, "GG")),
        ("100 . AC AGGGG . . SVTYPE=INS", ("INS", 100, 101, 4, "GGGG")),
        ("100 . ACCA ATGG . . SVTYPE=INV", ("INV", 100, 103, 3, "TGG")),
        ("100 . N GTCC . . SVTYPE=INS;SVLEN=4", ("INS", 100, 100, 4, "GTCC")),
        ("100 . N GTCC . . SVTYPE=INS;SVLEN=3", ("INS", 100, 100, 3, "TCC")),
        ("100 . . GTCC . . SVTYPE=INS", ("INS", 100, 100, 4, "GTCC")),
        ("100 . GTCC N . . SVTYPE=DEL;SVLEN=-4", ("DEL", 99, 103, 4, None)),
        ("100 . GTCC N . . SVTYPE=DEL;SVLEN=-3", ("DEL", 100, 103, 3, None)),
    ],
)
def test_one_record(record, expected):
    assert stored(vcf("a.vcf", f"chr1 {record}"), SHAPE) == [expected]


@pytest.mark.parametrize(("version", "stop"), [("4.0", 200), ("4.3", 200), ("4.4", 150), ("4.5", 150)])
def test_end_and_svlen_at_odds(version, stop, caplog):
    name = vcf("a.vcf", "chr1 100 . N <DEL> . . END=200;SVLEN=50", version=version)
    assert stored(name, "select stop from variants") == [(stop,)]
    assert "in 1 record (first at line 3), END, SVLEN and the alleles disagree" in caplog.text


def test_every_alt_is_stored_skipped_or_rejected_with_a_reason(cli):
    faulty = {
        "chr1 x . N <DEL>,<DUP> . . END=200": "POS is not",
        "chr1 100 . N <DEL> . . .": "neither END nor SVLEN",
        "chr1 100 . N <DEL> . . END=50": "END is not after POS",
        "chr1 100 . N <DEL> . . END=5000": "past the end",
        "chr1 100 . N <DEL> . . END=99999999999999999999": "limit",
        "chr1 100 . N <DEL> . . END=500;CHR2=chr2": "another contig",
        "chr1 100 . N N[chr2:9000[ . . .": "past the end",
        "chr9 100 . N <DEL> . . END=200": "not in the reference",
        "chr1 100 . N A?T . . .": "ALT is not",
        "chr1 100 . A?T A . . .": "REF is not",
        "chr1 100 . N <DEL>": "fewer than",
        f"chr1 100 . N {'A,' * 1000}A . . .": "limit of 1,000 ALTs",
    }
    harmless = ["chr1 100 . A C,*,<*>,<DEL> . . END=200", "chr1 100 . A . . . .", "chr1 100 . N <DEL> . . END=110"]
    vcf("a.vcf", *faulty, *harmless)
    outcome = cli("ingest", "a.vcf", "-r", fasta(), "--db", "db", "--json")
    assert [outcome.json[key] for key in ("records", "skipped", "rejected")] == [1, 5, 1013]
    assert "a.vcf: 2 records rejected (first at line 3): POS is not" in outcome.err
    rows = cli(
        "sql", "--db", "db", "select distinct line, reason, text from rejected order by line", "--format", "json"
    ).json
    for line, (row, (text, reason)) in enumerate(zip(rows, faulty.items(), strict=True), 3):
        assert (row["line"], row["text"].split()) == (line, text[:200].split()) and reason in row["reason"]
    assert "a.vcf, line 3: POS is not" in cli("dedup", "a.vcf", "-r", "ref.fa", "--strict", code=1).err


def test_carriers():
    genotypes = ["0/1", "1|1:9", "1", "1/.", "./1", "0/0/0/0/1", "0|0", "./.", ".", "0", "0/0:1", "0/10", "0/0/0/0/0"]
    samples = [f"S{number:02}" for number in range(len(genotypes))]
    name = vcf("a.vcf", deletion(100, 200, rest="GT:DP " + " ".join(genotypes)), samples=samples)
    assert [row[2:] for row in stored(name, CARRIERS)] == [
        (s, g.split(":")[0]) for s, g in zip(samples, genotypes[:6], strict=False)
    ]


def test_sample_columns_out_of_the_ordinary():
    records = {
        "late": "DP:GT 3:0/1 4:0/0",
        "none": "DP 1 1",
        "stray": "GT:DP 5 0 0/0:1 1/1:2",
        "short": "GT 0/1",
        "long": "GT 0/1 0/1 0/1",
        "bad": "GT 0/x 0/1",
    }
    name = vcf("a.vcf", *(deletion(100, 200, key, rest=rest) for key, rest in records.items()), samples=["A", "A"])
    assert stored(name, CARRIERS) == [("late", "<DEL>", "A", "0/1"), ("stray", "<DEL>", "A_2", "1/1")]
    assert stored(name, "select line from rejected") == [(6,), (7,), (8,)]
    sites = vcf("b.vcf", deletion(100, 200), deletion(300, 400), samples=["A"])
    assert stored(sites, "select count(*) from variants") == [(2,)]


def test_each_alt_has_its_own_values_and_carriers(cli):
    meta = ['##INFO=<ID=R,Number=R,Type=Integer,Description="a, \\"b\\"">', "##INFO=<ID=TWO,Number=2,Type=Integer>"]
    record = (
        "chr1 100 x N <DEL>,<DUP> . . SVLEN=-50,70;AC=1,2;R=5,6,7;TWO=8,9 GT:AD:PL 1/2:1,2,3:0,1,2,3,4,5 0|2:4,5,6:."
    )
    name = vcf("a.vcf", record, samples=["A", "B"], meta=meta)
    assert stored(name, CARRIERS) == [
        ("x", "<DEL>", "A", "1/0"),
        ("x", "<DUP>", "A", "0/1"),
        ("x", "<DUP>", "B", "0|1"),
    ]
    cli("dedup", name, "--no-reference", "-o", "out.vcf")
    first, second = records_of("out.vcf")
    assert info_of(second).items() >= {"END": "170", "AC": "2", "R": "5,7", "TWO": "8,9"}.items()
    assert (first[9], second[9]) == ("1/0:1,2:0,1,2", "0/1:1,3:0,3,5")


@pytest.mark.parametrize(
    ("alt", "info", "expected"),
    [
        ("A[chr2:50[", ".", ("chr1", 100, "chr2", 49, "+-")),
        ("ATT]chr2:50]", ".", ("chr1", 100, "chr2", 50, "++")),
        ("]2:50]A", ".", ("chr1", 99, "chr2", 50, "-+")),
        ("[chr2:50[A", ".", ("chr1", 99, "chr2", 49, "--")),
        ("]chr1:40]A", "SVTYPE=INV;END=40", ("chr1", 40, "chr1", 99, "+-")),
        ("A[HLA-A*01:01:7[", ".", ("chr1", 100, "HLA-A*01:01", 6, "+-")),
        ("ACC.", ".", ("chr1", 100, None, None, "+")),
        (".CCA", ".", ("chr1", 99, None, None, "-")),
        ("<TRA>", "CHR2=chr2;END=50;CT=3to5", ("chr1", 100, "chr2", 49, "+-")),
        ("<BND>", "CHR2=chr2;END=101;END2=50;STRANDS=--", ("chr1", 99, "chr2", 49, "--")),
        ("<BND>", "CHR2=chr1;END=100;END2=100;SVLEN=900;STRANDS=-+", ("chr1", 99, "chr1", 1000, "-+")),
        ("<TRA>", "CHR2=chr2;END=50", ("chr1", 100, "chr2", 50, None)),
    ],
)
def test_breakends(alt, info, expected):
    assert stored(vcf("a.vcf", f"chr1 100 . N {alt} . . {info}"), JUNCTION, reference=fasta()) == [expected]


def test_two_mates_are_one_junction(cli):
    vcf(
        "a.vcf",
        "chr2 57 b N [chr1:103[N . . MATEID=a",  # shifted through three bases of homology
        "chr1 100 a N [chr2:60[N . . MATEID=b",
        "chr1 500 c N N[chr1:901[ . . .",
        "chr1 901 d N ]chr1:500]N . . .",
        "chr2 700 lone N ]chr1:800]N . . .",
    )
    result = cli("dedup", "a.vcf", "-r", fasta(), "--db", "db", "-o", "out.vcf", "--json").json
    assert (result["records"], result["alleles"], result["pairs"]) == (5, 3, 0)
    assert [(record[2], info_of(record)["CLUSTER_SIZE"]) for record in records_of("out.vcf")] == [
        ("a", "1"),
        ("c", "1"),
        ("lone", "1"),
    ]
    cli("export", "--db", "db", "-o", "all.vcf")
    assert [record[2] for record in records_of("all.vcf")] == ["a", "c", "d", "b", "lone"]


def test_one_deletion_in_two_spellings_and_two_contig_names(cli):
    spelled = vcf("a.vcf", f"1 100 . {SEQUENCE[99:160].lower()} {SEQUENCE[99]} . . .")
    for reference in (["-r", fasta()], ["--no-reference"]):
        assert cli("dedup", spelled, vcf("b.vcf", deletion(100, 160)), *reference, "--json").json["alleles"] == 1


@pytest.mark.parametrize(
    "text",
    [
        "1\t100\tx\t.\t.\t.\tPASS\tSVTYPE=DEL;SVLEN=50\n",
        "#CHROM POS ID REF ALT QUAL FILTER INFO\n1  100 x N <DEL> . . END=150\n\n",
        '##fileformat=VCFv4.2\t\t\n"##INFO=<ID=A,Description=""a"">"\t\t\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\t\n'
        '1\t1e+02\t"x"\tN\t<DEL>\t.\t.\t"END=150;A=1,2"\t\n\t\t\t\n',
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n" * 2
        + "1\t100\tx\tN\t<DEL>\t.\t.\tEND=150",
    ],
)
def test_files_without_a_header_typed_or_saved_by_a_spreadsheet(text):
    assert stored(write("calls.txt", text), "select id, start, stop from variants", strict=True) == [("x", 100, 150)]


def test_percent_encoded_values_are_decoded():
    name = vcf("a.vcf", "1 100 . N <DEL> . . END=150;A=x%3By%25;B=5%;FLAG;A=again", version="4.3")
    assert stored(name, "select fields['A'], fields['B'], fields['FLAG'] from variants") == [("x;y%", "5%", "true")]


@pytest.mark.parametrize("kind", ["b", "u"])
def test_bcf(sources, kind):
    pysam.bcftools.view(f"-O{kind}", "-o", "cohort.bcf", "cohort.vcf", catch_stdout=False)
    for query in (SHAPE, CARRIERS):
        assert stored("cohort.bcf", query) == stored("cohort.vcf", query)
