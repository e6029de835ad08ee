"""Sample sheets and files of ploidies, as people save them."""

from pathlib import Path

import pytest
from helpers import bed, rows, site, vcf, write

import svdb
from svdb.formats.sheets.ploidies import read_ploidies
from svdb.formats.sheets.sample_sheet import read_sample_sheet

TRIO = [
    ("kid", "kid", "F1", "dad", "mum", "female", True, None),
    ("dad", "dad", "F1", None, None, "male", False, None),
    ("mum", "mum", "F1", None, None, None, None, None),
]
PED = "F1 kid dad mum 2 2\nF1 dad 0 0 1 1\nF1 mum 0 0 0 -9\n"


@pytest.mark.parametrize(
    "text",
    [
        PED,
        PED.replace(" ", "\t"),
        PED.replace("F1 ", "F1\t"),
        f"# sample list of the sex study\n{PED}",
        f"#FID IID PAT MAT SEX PHENO1\n{PED}",
        f"#Family_ID\tIndividual_ID\tPaternal_ID\tMaternal_ID\tSex\tPhenotype\n{PED.replace(' ', chr(9))}",
        "\ufeffSample sheet;;;;;\r\n\r\nSample ID;Gender;Family;Father;Mother;Affected\r\nkid;F;F1;dad;mum;Yes\r\n"
        "dad;Male;F1;;;no\r\nmum;unknown;F1;NA;-;\r\n;;;;;\r\n",
        '"sample","sex","family","father","mother","affected"\n"kid",2.0,"F1","dad","mum",1\n"dad",1.0,"F1",,,0\nmum,,F1',
    ],
)
def test_one_trio_in_many_forms(text):
    assert [row[:-1] for row in read_sample_sheet(Path(write("sheet", text))).people.values()] == TRIO


def test_further_columns_are_kept():
    sheet = write("s.csv", 'sample,Drawn on,phenotype,"a ""b""",Sex,sex\nA,2026-01-02,"ataxia, mild",,M,x\n')
    with svdb.Database("db", no_reference=True) as db:
        db.ingest(vcf("a.vcf", site(1000, rest="GT 0/1"), samples="A"), reading=svdb.Reading(sample_sheet=sheet))
        db.dedup()
    assert rows("select drawn_on, phenotype, sex, sex_6, affected from people") == [
        ("2026-01-02", "ataxia, mild", "male", "x", None)
    ]


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("sample,sex\nA,boy\n", 2, "no value for sex"),
        ("sample,affected\nA,yes\nB,3\n", 3, "no value for affected"),
        ("sample,sex\nA,M\nA,F\n", 3, "also in line 2"),
        ("sample,person,sex\nA,P,M\nB,P,F\n", 3, "differ in sex"),
        ("sample,sex\nA,M,extra\n", 2, "more columns"),
        ("sample,sex\nA,M\n,F\n", 3, "names no sample"),
        ("sample,father\nA,A\n", 2, "own parent"),
        ("A\tmale\n", 1, "has no header"),
        ("sample,sex\n", None, "names no sample"),
        ("##fileformat=VCFv4.2\n", 1, "is a VCF"),
    ],
)
def test_a_faulty_sheet_names_its_line_and_stores_nothing(cli, text, line, said):
    calls = vcf("a.vcf", site(1000, rest="GT 0/1 0/0"), samples="AB")
    error = cli("ingest", calls, "--no-reference", "--db", "db", "--sample-sheet", write("s.csv", text), code=1).err
    assert said in error and (f"s.csv, line {line}:" if line else "s.csv:") in error and not Path("db").exists()


def test_files_of_ploidies():
    text = "chrom,start,end,sex,ploidy\nZ,0,100,F,1\nZ,0,100,3,male\n# plastid\nPt\t0\t1,000\t1\n"
    rules = [tuple(rule) for _, rule in read_ploidies(Path(write("p.csv", text)))]
    assert rules == [("Z", 0, 100, "female", 1), ("Z", 0, 100, "male", 3), ("Pt", 0, 1000, None, 1)]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (("X", 50, 150, "*", 1), "overlaps line 1"),
        (("Y", 0, 9, 1, 0), "no sex in letters"),
        (("Y", 0, 9), "four or five"),
        (("Y", 9, 9, "M", 1), "empty"),
        (("Y", 0, 9, "M", 1.5), "whole number"),
    ],
)
def test_a_faulty_file_of_ploidies(row, said):
    with pytest.raises(svdb.InputError, match=f"line 2: .*{said}"):
        read_ploidies(Path(bed("p.bed", ("X", 0, 100, "M", 1), row)))


def test_a_line_break_in_a_cell_makes_no_sample():
    sheet = write("people.csv", 'sample,note\nA,"first line\nsecond line"\nB,5" tall\n')
    with pytest.raises(svdb.InputError, match="line 2: has a cell that goes on"):
        read_sample_sheet(Path(sheet))
