"""Public databases and copy-number callers, in rows of their shapes, and tables that do not explain themselves."""

from pathlib import Path

import pytest
from forms import FORMS
from helpers import SEQUENCE, fasta, info_of, records_of, stored, table, vcf, write
from shapes import SOURCES, source

import svdb
from svdb.formats.type_words import type_of

SHAPE = "select id, start, stop, svtype, length from variants order by line"


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("sources"))
        with svdb.Database(reference=Path(fasta()).absolute()) as db:
            db.ingest(list(map(source, SOURCES)), reading=svdb.Reading(strict=True))
            yield {table: db.sql(f"from {table}") for table in ("variants", "carriers", "counts")}, db


@pytest.mark.parametrize("name", SOURCES)
def test_coordinates_and_types(everything, name):
    rows = everything[0]["variants"].filter(callset=name.replace(" ", "_")).sort("line")
    assert rows.select("id", "start", "stop", "svtype", "length").rows() == SOURCES[name][1]


def test_what_else_the_sources_say(everything):
    variants, carriers, counts = everything[0].values()

    def of(callset, *columns, rows=None):
        own = variants.filter(callset=callset)
        return (own if rows is None else own.join(rows, on="variant_id")).sort("line", *columns).select(columns).rows()

    assert of("gnomad_bed", "population", "occurrences", "total", rows=counts)[2::4] == [
        (None, 346, 2000),
        (None, 40, 100),
    ]
    assert of("gnomad_bed", "mate_chrom", "mate_start", "filter")[0] == ("chr2", 700, "UNRESOLVED")
    assert of("dgv_gold", "frequency", rows=counts) == of("ucsc", "frequency", rows=counts) == [(0.04,)]
    assert of("dgv_gold", "info")[0][0].startswith("IMPRECISE;CIPOS=-100,0;CIEND=0,300;")
    assert of("dbvar_gvf", "info")[0][0].startswith("IMPRECISE;CIPOS=.,0;CIEND=0,100;")
    assert of("ucsc", "study") + of("dbvar_tsv", "study") == [("Some_et_al_2013",), ("A",), ("C",)]
    assert of("svtools", "qual", "filter", "sample", "genotype", rows=carriers) == [(789, "LowQual", "S1", "0/1")]
    named = [of(name, "sample", rows=carriers) for name in ("seg", "penncnv", "dbvar_gvf", "copy_numbers")]
    assert named == [[("A",), ("B",)], [("father.txt",)], [("A",)], [("P1",)]]


def test_each_writer_takes_them_all(everything):
    rows, db = everything
    for ending in ("vcf", "bed", "tsv", "txt", "parquet"):
        assert db.export(f"all.{ending}") == rows["variants"].height
    assert (
        db.merge(output="merged.vcf", keep=False).clusters == len(records_of("merged.vcf")) < len(records_of("all.vcf"))
    )


@pytest.mark.parametrize(
    ("word", "svtype"),
    {
        **dict.fromkeys(["TYPE:DELETION", "DEL_ALU", "Homozygous Copy Loss", "copy_number_loss;deletion"], "DEL"),
        **dict.fromkeys(
            ["CN Gain", "AMP", "HLAMP2", "High Copy Gain", "DUP:TANDEM", "copy_number_gain;copy_number_variation"],
            "DUP",
        ),
        **dict.fromkeys(["DEL/INV", "loss of heterozygosity", "DUP_7", "CN", "", "del,dup", "gain+loss;loss"], None),
    }.items(),
)
def test_type_words(word, svtype):
    assert type_of(word) == svtype


def test_an_assumed_type_is_said_aloud(cli):
    name = write("a.csv", "chr,start,end,Verdict\n1,100,500,more\n")
    warning = cli("ingest", name, "--no-reference", "--db", "db").err
    assert "Verdict" in warning and "DEL" in warning and "--assume-type" in warning
    assert not cli("ingest", name, "--db", "db", "--assume-type", "dup", "--replace").err
    assert cli("info", "--db", "db", "--json").json["types"] == {"DUP": 1}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "Wo;Von;Bis;Was;Wer\n1;101;500;gain;P\n",
            {"chrom": "Wo", "start": "Von", "end": "bis", "type": "Was", "sample": "Wer"},
        ),
        ("P gain 1 101 400\n", {"chrom": 3, "start": 4, "length": 5, "type": 2, "sample": 1}),
    ],
)
def test_columns_by_name_or_number(text, columns):
    query = "select chrom, start, stop, svtype, sample from variants join carriers using (variant_id)"
    assert stored(write("a.txt", text), query, columns=columns, one_based=True) == [("1", 100, 500, "DUP", "P")]


def test_a_job_reads_a_table_again_when_its_columns_change():
    write("a.csv", "chr,from,to,other\n1,101,500,900\n")
    job = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.csv"\nassume_type = "DUP"\none_based = true\n'
    svdb.curate(write("job.toml", job))
    assert svdb.curate(write("job.toml", job + 'columns = { end = "other" }\n')).changed == ("a",)
    with svdb.Database("db") as db:
        assert db.sql(SHAPE).rows() == [(None, 100, 900, "DUP", 800)]


def test_a_misspelt_column_is_named(cli):
    error = cli(
        "ingest", write("a.csv", "chr,a,b\n1,5,90\n"), "--column", "start=a", "--column", "end=c", "--preview", code=1
    ).err
    assert "a.csv, line 1" in error and "no column c" in error


def test_preview_stores_nothing(cli, tmp_path):
    out = cli("ingest", source("seg"), "--preview", "--db", "db").out
    assert "read as seg" in out and "log2=seg.mean" in out and "log2 ratio" in out and not (tmp_path / "db").exists()
    (found,) = cli("ingest", source("gnomad bed"), "--preview", "--json").json["files"]
    assert found["records"][1].items() >= {"start": 1000, "svtype": "DEL", "frequency": 0.173}.items()


def test_repeat_alleles_have_their_true_lengths():
    records = [
        "chr1 100 a N <STR22>,<STR10>,<STR20> . . END=160;REF=20;RU=CAG",
        "chr1 500 b N <CNV:TR>,<CNV:TR> . . SVLEN=30,30;RN=1,2;RUS=CAG,CAG,CA;RB=90,6,4",
        "chr1 900 c N <STR9> . . END=960",
    ]
    assert stored(
        vcf("a.vcf", *records), "select id, start, stop, svtype, length, seq[:6] from variants order by variant_id"
    ) == [
        ("a", 100, 100, "INS", 6, "CAGCAG"),
        ("a", 100, 130, "DEL", 30, None),
        ("b", 500, 500, "INS", 60, "CAGCAG"),
        ("b", 500, 520, "DEL", 20, None),
        ("c", 900, 960, "OTHER", None, None),
    ]


def test_missing_and_extra_columns_are_kept_with_a_warning(caplog):
    head = "chr1 100 . N <DEL> . . END=200"
    name = vcf("a.vcf", f"{head} GT 0/1", head, f"{head} GT 1/1 16 contig1 size9", f"{head} GT 0/1 1/1", samples=["S"])
    assert stored(name, "select genotypes from variants order by line") == [("0/1",), ("./.",), ("1/1",)]
    assert "columns are missing" in caplog.text and "left out" in caplog.text and "1 record rejected" in caplog.text


def written(*records, **header):
    with svdb.Database(reference=fasta()) as db:
        db.ingest(vcf("in.vcf", *records, **header))
        db.export("out.vcf")
    return records_of("out.vcf")


def test_lists_follow_their_alt():
    first, second, alu, line = written(
        "chr1 500 m N <DEL>,<DUP> . . SVLEN=100,400;SVCLAIM=DJ,D;EVENT=a,b GT:LAA:LAD:LPL "
        "0/1:1:20,11:40,0,80 0/2:2:15,25:90,0,70",
        "chr1 1500 e N <INS:ME:ALU>,<INS:ME:L1> . . SVLEN=300,600;MEINFO=Alu,1,300,+,L1,1,600,- GT:PL "
        "0/1/2:1,2,3,4,5,6,7,8,9,10 0/0/1:.",
        samples="AB",
        version="4.5",
    )
    assert first[9:] == ["0/1:1:20,11:40,0,80", "0/0:.:15:90"] and second[9:] == ["0/0:.:20:40", "0/1:1:15,25:90,0,70"]
    assert (info_of(second)["SVCLAIM"], info_of(second)["EVENT"], info_of(line)["MEINFO"]) == ("D", "b", "L1,1,600,-")
    assert (alu[9], line[9]) == ("0/1/0:1,2,3,4", "0/0/1:1,5,8,10")


def test_svlen_and_svtype_are_true():
    replaced = [
        f"chr1 {at} . {SEQUENCE[at - 1 : at + 100]} {SEQUENCE[at - 1]}{'N' * 40} . . {info}"
        for at, info in ((500, "."), (900, "SVTYPE=DEL"))
    ]
    others = (
        "chr1 1500 . N <DEL/INV> . . END=1566",
        "chr1 1800 . N <CN=0> . . SVTYPE=CNV;END=1900",
        "chr1 2000 . N <BND> . . CHR2=2;POS2=9",
    )
    found = [(info_of(it)["SVTYPE"], info_of(it).get("SVLEN")) for it in written(*replaced, *others)]
    assert found == [("MIX", "-60"), ("DEL", "-60"), ("DEL/INV", "66"), ("DEL", "-100"), ("BND", None)]


def test_annotate_indexes_a_long_contig_and_keeps_local_alleles(cli, tmp_path):
    meta = ['##FORMAT=<ID=LAD,Number=LR,Type=Integer,Description="x">']
    name = vcf("a.vcf", "chr1 600000000 a N <DEL> . . SVLEN=500 GT:LAD 0/1:3,4", samples="A", version="4.5", meta=meta)
    cli("ingest", name, "--no-reference", "--db", "db")
    assert "no index" not in cli("annotate", name, "--db", "db", "-o", "out.vcf.gz").err
    assert (tmp_path / "out.vcf.gz.csi").exists() and "Number=LR" in cli("annotate", name, "--db", "db").out


def test_a_formula_stays_text_and_reads_back():
    records = [
        "chr1 100 =cmd() N N[chr2:900[ . . .",
        "chr1 200 '@x N <DEL> . . END=300",
        "chr1 400 -5 N <DEL> . . END=500",
    ]
    with svdb.Database(no_reference=True) as db:
        db.dedup(vcf("a.vcf", *records), output="out.tsv", members="members.tsv")
    assert (
        [row["id"] for row in table("out.tsv")]
        == [row["id"] for row in table("members.tsv")]
        == ["'=cmd()", "''@x", "-5"]
    )
    assert table("out.tsv")[0]["orientation"] == "+-"
    assert stored("out.tsv", "select id from variants order by line") == [("=cmd()",), ("'@x",), ("-5",)]


def test_dbvars_vcf_has_no_padding_base(caplog):
    call = "1 1001 nssv1 T <DEL> . . DBVARID=nssv1;SVTYPE=DEL;END=2000;SVLEN=-1000"
    name = vcf("a.vcf", call, "1 1001 nsv1 T <CNV> . . DBVARID;SVTYPE=CNV;END=2000")
    assert stored(name, SHAPE) == [*SOURCES["dbvar bedpe"][1], ("nsv1", 1000, 2000, "CNV", 1000)] and not caplog.text
    with svdb.Database(no_reference=True) as db:
        db.dedup(name, output="out.vcf")
    assert {row[1:3] for row in stored("out.vcf", SHAPE)} == {(1000, 2000)}


@pytest.fixture(scope="module")
def bare():
    with svdb.Database(no_reference=True) as db:
        yield db


@pytest.mark.parametrize("name", FORMS)
def test_other_forms(bare, name):
    text, expected = FORMS[name]
    found = bare.preview(write("a.txt", text.replace("|", "\t") + "\n"))
    assert not found.rejected
    assert [{key: row[key] for key in own} for row, own in zip(found.records, expected, strict=True)] == expected


def test_a_preview_has_the_last_line_and_a_failed_formula(bare):
    found = bare.preview(write("a.bed", "1\t100\t200\tDEL\n#N/A\t300\t400\tDEL\n1\t500\t600\tDEL"))
    assert [row["line"] for row in found.records] == [1, 3]
    assert [(row["line"], row["reason"]) for row in found.rejected] == [(2, "the contig is missing")]


@pytest.mark.parametrize(
    "text",
    [
        "chr1:101-400 numsnp=3 length=300 state2 A\nchr1:1001-2000 numsnp=3 length=1,000 state2,cn=1 A",
        "chr1 1o1 400 DEL\nchr1 1000 2000 DEL",
        "#REF!\t100\t400\tDEL\nchr1\t1000\t2000\tDEL",
    ],
)
def test_a_faulty_first_record_is_rejected_and_not_taken_for_a_title(text):
    with svdb.Database(no_reference=True) as db:
        db.ingest(write("a.txt", f"Calls of the year 2026, checked\n{text}\n"))
        assert db.sql("select line from rejected").rows() == [(2,)]
        assert db.sql("select start, stop from variants").rows() == [(1000, 2000)]
