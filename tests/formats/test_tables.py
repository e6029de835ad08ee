"""Reading BED, BEDPE, DGV, and the callers' own text."""

import pytest
from helpers import bed, stored, write

SHAPE = "select id, chrom, start, stop, svtype from variants order by variant_id"
ROWS = [
    ["chrom", "start", "end", "name", "type"],
    ["1", "100000", "120000", "Müller; 1", "DEL"],
    ["X", "5", "2500", "b", "gain"],
]
CLEAN = [("Müller; 1", "1", 100000, 120000, "DEL"), ("b", "X", 5, 2500, "DUP")]


def text(rows=ROWS, separator="\t", end="\n", quote=""):
    return "".join(separator.join(f"{quote}{cell}{quote}" for cell in row) + end for row in rows)


SAVED = {
    "plain": text(),
    "no header": text(ROWS[1:]),
    "commented header": "##about\ntrack name=x\nbrowser hide all\n#" + text(),
    "upper-case header": text([[" Chr", "START ", "End", "Name", "SV type"], *ROWS[1:]]),
    "other column order": text([row[::-1] for row in ROWS]),
    "title": "Table 2: calls of 2020\n\n" + text(),
    "title and no header": "My calls\n" + text(ROWS[1:]),
    "empty rows": text([ROWS[0], [""] * 5, ROWS[1], [" "], ROWS[2], [""] * 5], ",", quote='"'),
    "repeated header": text(ROWS[:2]) + text(ROWS[::2]),
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "no last line end": text().rstrip(),
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16": text(end="\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "windows-1252": text().encode("cp1252"),
    "commas": text(separator=", "),
    "semicolons": "sep=;\n" + text(separator=";", quote='"'),
    "spaces": text(separator="   ", quote='"'),
    "line break in a cell": text(separator=",", quote='"').replace("; 1", ";\n1"),
    "r row names": text([ROWS[0], ["1", "chr1", *ROWS[1][1:]], ["2", *ROWS[2]]], " ", quote='"').replace("chr1", "1"),
    "r row names in csv": text(
        [[number, *row] for number, row in zip(["", "1", "2"], ROWS, strict=True)], ",", quote='"'
    ),
    "exponents": text().replace("100000", "1e+05").replace("120000", "1.2E+05"),
    "decimals": text().replace("1\t100000", "1.0\t100000.0").replace("2500", "2500,00"),
    "thousands": text().replace("100000", "100,000").replace("120000", "120\u00a0000").replace("2500", "2'500"),
}


@pytest.mark.parametrize("chunk", [9, 1000])
@pytest.mark.parametrize("way", SAVED)
def test_tables_as_people_save_them(way, chunk, monkeypatch):
    if way != "line break in a cell":
        monkeypatch.setattr("svdb.execution.streams.CHUNK_BYTES", chunk)
    assert stored(write("a.txt", SAVED[way]), SHAPE, strict=True) == CLEAN


def test_a_code_page_is_never_guessed_silently(caplog):
    name = write("a.bed", "1\t5\t50\tЖизнь\n".encode("cp1251"))
    assert stored(name, "select id from variants") != [("Жизнь",)] and "line 1: the text is not UTF-8" in caplog.text
    assert stored(name, "select id from variants", encoding="cp1251") == [("Жизнь",)]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (("1", "12.000", 50000), "ambiguous"),
        (("1", "10.5", 50), "not a whole number"),
        (("1", "NA", 50), "not a whole number"),
        (("1", 50), "too few columns"),
        (("1", 50, 5), "before the start"),
        (("1", 50, 50), "empty"),
        (("1", -5, 50), "starts before"),
        (("NA", 5, 50), "contig is missing"),
        (("a,b", 5, 50), "VCF forbids"),
        (("Total", 5, 50), "totals"),
    ],
)
def test_faulty_rows_are_rejected_with_their_cause(row, reason):
    ((line, found),) = stored(bed("a.bed", ("1", 5, 50), row), "select line, reason from rejected")
    assert line == 2 and reason in found


def test_a_faulty_first_row_is_no_title():
    assert stored(bed("a.bed", ("1", "x", 50), ("1", 5, 50)), "select line from rejected") == [(1,)]


def test_bed_types():
    assert stored(bed("a.bed", ("1", 5, 50, "DUP_7", 0, "+")), SHAPE) == [("DUP_7", "1", 5, 50, "DEL")]
    rows = [("1", 5, 50, "a", 0, "loss"), ("1", 5, 5, "b", 0, "INS"), ("1", 5, 50, "c", 0, "what")]
    assert stored(bed("b.bed", *rows), "select svtype, subtype from variants") == [
        ("DEL", "loss"),
        ("INS", None),
        ("OTHER", "what"),
    ]
    assert stored(bed("c.bed", ("1", 5, 50, "7", 100, 200)), SHAPE) == [("7", "1", 5, 50, "DEL")]


def test_bedpe():
    rows = [
        ("1", 100, 101, "1", 500, 501, "typed", 0, "+", "+", "DEL"),
        ("1", 90, 110, "1", 490, 510, "wide", 0, "+", "-", "."),
        ("1", 500, 501, "1", 100, 101, "turned", 0, "+", "-", "."),
        ("1", 100, 101, "2", 500, 501, "across", 0, "-", "+", "."),
        ("1", 100, 101, ".", -1, -1, "single", 0, "+", ".", "."),
    ]
    expected = [
        ("DEL", 100, 500, None, None, None),
        ("DEL", 100, 500, None, None, None),
        ("DUP", 100, 501, None, None, None),
        ("BND", 100, 100, "2", 501, "-+"),
        ("BND", 101, 101, None, None, "+"),
    ]
    header = [
        "#CHROM_A",
        "START_A",
        "END_A",
        "CHROM_B",
        "START_B",
        "END_B",
        "ID",
        "QUAL",
        "STRAND_A",
        "STRAND_B",
        "TYPE",
    ]
    query = "select svtype, start, stop, mate_chrom, mate_start, orientation from variants order by line"
    assert stored(bed("a.txt", *rows), query) == stored(bed("b.txt", header, *rows), query) == expected


def test_dgv():
    rows = [
        ("variantaccession", "chr", "start", "end", "variantsubtype", "reference", "samples"),
        ("a", "1", 1, 100, "loss", "One_2020", '"S1, S2,S1"'),
        ("b", "1", 500, 500, "novel sequence insertion", "One_2020", '""'),
        ("c", "1", 501, 800, "insertion", "Two_2021", "S3"),
        ("d", "1", 501, 800, "gain+loss", "Two_2021", ""),
        ("e", "1", 501, 800, "tandem duplication", "Two_2021", ""),
    ]
    name = bed("a.txt", *rows)
    assert stored(name, "select study, start, stop, svtype, subtype, length from variants", min_length=20) == [
        ("One_2020", 0, 100, "DEL", "loss", 100),
        ("One_2020", 499, 500, "INS", "novel sequence insertion", None),
        ("Two_2021", 500, 800, "INS", "insertion", 300),
        ("Two_2021", 500, 800, "CNV", "gain+loss", 300),
        ("Two_2021", 500, 800, "DUP", "tandem duplication", 300),
    ]
    assert stored(name, "from carriers") == [(1, "S1", None), (1, "S2", None), (3, "S3", None)]


def test_dgv_rows_without_their_header(sources):
    with open("dgv.txt") as file:
        write("grepped.txt", "".join(list(file)[1:]))
    assert stored("grepped.txt", SHAPE) == stored("dgv.txt", SHAPE)


def test_dgv_of_2010():
    counts = [
        ("InDel", 0, 3),
        ("InDel", 2, ""),
        ("CopyNumber", 2, 0),
        ("CopyNumber", 2, 3),
        ("InDel", "", ""),
        ("Inversion", "", ""),
    ]
    rows = [("v", "chr1", 101, 400, *row, "Some et al. (2005)") for row in counts]
    name = bed("a.txt", ("VariationID", "Chr", "Start", "End", "VariationType", "Gain", "Loss", "Reference"), *rows)
    assert stored(name, "select list(svtype), min(start), min(study) from variants") == [
        (["DEL", "INS", "DUP", "CNV", "CNV", "INV"], 100, "Some et al. (2005)")
    ]


def test_pindel():
    def call(head, before, after, samples):
        counts = "Supports 9\t9\t+ 5\t5\t- 4\t4\tS1 30\tSUM_MS 500\t2\tNumSupSamples 1\t1"
        place = f"ChrID 2\tBP {before}\t{after}\tBP_range {before}\t{after}"
        return f"{'#' * 40}\n{head}\t{place}\t{counts}\t{samples}\nACGTacgt\n  ACG  T\t+\t7\t60\tA\t@read\n"

    calls = [
        call('0\tD 30\tNT 2 "TT"', 100, 131, "A 5 5 4 4\tB 0 0 0 0"),
        call('1\tI 3\tNT 3 "ACG"', 200, 201, "A 7 7 0 0 0 0\tB 0 0 5 5 4 4"),
        call('2\tTD 50\tNT 0 ""', 300, 351, "A 5 5 4 4"),
        call('3\tINV 60\tNT 0:1 "":"A"', 400, 461, "A 5 5 4 4"),
        "4\tLI\tChrID 2\t500\t+ 3\t498\t- 4\n",
    ]
    name = write("out_D", "".join(calls))
    assert stored(name, "select svtype, start, stop, length, seq from variants", strict=True) == [
        ("DEL", 100, 130, 30, "TT"),
        ("INS", 200, 200, 3, "ACG"),
        ("DUP", 300, 350, 50, None),
        ("INV", 400, 460, 60, None),
        ("INS", 500, 500, None, None),
    ]
    assert stored(name, "select sample from carriers order by variant_id") == [("A",), ("B",), ("A",), ("A",)]


def test_breakdancer():
    rows = [
        ("1", 100, "9+0-", "1", 400, "0+9-", "DEL", 320, 99, 9),
        ("1", 500, "2+2-", "1", 520, "2+2-", "INS", -200, 50, 2),
        ("1", 900, "7+1-", "2", 50, "0+8-", "CTX", -1, 99, 7),
    ]
    header = ("#Chr1", "Pos1", "Orientation1", "Chr2", "Pos2", "Orientation2", "Type", "Size", "Score", "num_Reads")
    query = "select svtype, start, stop, length, mate_start, orientation, fields['Score'] from variants order by line"
    expected = [
        ("DEL", 100, 400, 300, None, None, "99"),
        ("INS", 510, 510, 200, None, None, "50"),
        ("BND", 900, 900, None, 49, "+-", "99"),
    ]
    assert (
        stored(bed("a.out", ["#Software: 1.4"], header, *rows), query) == stored(bed("b.out", *rows), query) == expected
    )


@pytest.mark.parametrize(
    "header", [("chrom", "start", "length", "type"), ("id", "chrom", "pos", "end"), ("#chr", "pos", "size", "x")]
)
def test_a_header_that_contradicts_beds_order_is_refused(cli, header):
    error = cli("dedup", bed("a.txt", header, (1, 2, 100, 500)), "--no-reference", code=1).err
    assert "a.txt, line 1" in error and "Name the columns" in error


def test_a_header_in_other_words_is_passed_over():
    assert stored(bed("a.txt", ("Chromosom", "Anfang", "Ende"), (1, 5, 50)), SHAPE) == [(None, "1", 5, 50, "DEL")]


def test_bed_and_bedpe_are_told_apart():
    assert stored(bed("a.bed", (1, 5000, 6000, 1, 20, 35)), SHAPE) == [("1", "1", 5000, 6000, "DEL")]
    assert stored(bed("b.txt", (1, 5000, 6000, 1, 0.5, 35)), SHAPE) == [("1", "1", 5000, 6000, "DEL")]
    rows = [("chr1", 99, 100, "chr2", 500, 501, "y"), (".", -1, -1, "chr2", 700, 701, "z")]
    assert stored(bed("c.txt", *rows), SHAPE) == [("y", "chr1", 99, 99, "BND"), ("z", "chr2", 700, 700, "BND")]


def test_a_repeat_family_is_no_type():
    assert stored(bed("a.bed", (1, 5, 50, "Alu", "LINE1", "DEL")), SHAPE) == [("Alu", "1", 5, 50, "DEL")]
