"""Compression, damage, and references as people have them."""

import bz2
import gzip
import lzma
import os
import threading
from pathlib import Path

import pysam
import pysam.bcftools
import pytest
from helpers import SEQUENCE, bed, deletion, fasta, stored, vcf, write

import svdb

SHIFTS = "select chrom, start, leftmost_start, rightmost_start, ref from variants order by all"


def bgzip(*blocks):
    with pysam.BGZFile("packing", "wb", None) as file:
        for block in blocks:
            file.write(block)
            file.flush()
    return Path("packing").read_bytes()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bgzip, bz2.compress, lzma.compress])
def test_compression_is_told_by_content_also_in_a_pipe(sources, pack):
    packed = pack(Path("cohort.vcf").read_bytes())
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=[packed])
    writer.start()
    assert stored("pipe", SHIFTS) == stored(write("misnamed.bed", packed), SHIFTS) == stored("cohort.vcf", SHIFTS)
    writer.join()


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]


def exported(name):
    with svdb.Database(no_reference=True) as db:
        db.ingest("cohort.vcf")
        db.export(name)
    return Path(name).read_bytes()


def as_bcf(kind):
    pysam.bcftools.view(f"-O{kind}", "-o", "packed", "cohort.vcf", catch_stdout=False)
    return Path("packed").read_bytes()


DAMAGE = {
    "cut gzip": lambda text: gzip.compress(text)[:-300],
    "gzip without its trailer": lambda text: gzip.compress(text)[:-4],
    "wrong crc": lambda text: flipped(gzip.compress(text), -6),
    "corrupt gzip": lambda text: flipped(gzip.compress(text), 500),
    "bgzip without its end marker": lambda text: bgzip(text)[:-28],
    "cut xz": lambda text: lzma.compress(text)[:-30],
    "cut in a record": lambda text: text[:-9],
    "cut in the header": lambda text: text[:200],
    "cut table": lambda text: Path("dgv.txt").read_bytes()[:-30],
    "zeroed": lambda text: text[:3000] + bytes(512) + text[3512:],
    "cut bcf": lambda text: as_bcf("b")[:-100],
    "cut plain bcf": lambda text: as_bcf("u")[:-10],
    "cut parquet": lambda text: exported("a.parquet")[:-50],
    "corrupt parquet": lambda text: flipped(exported("a.parquet"), 30),
    "empty": lambda text: b"",
    "prose": lambda text: b"Dear curator,\nthe calls are attached.\n",
    "workbook": lambda text: b"PK\x03\x04" + text,
    "all rejected": lambda text: b"1\t50\t5\n1\t60\t6\n",
    "two headers": lambda text: text + text.replace(b"SIM01", b"OTHER"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_fails_by_name_and_stores_nothing(cli, sources, damage):
    write("damaged.dat", DAMAGE[damage](Path("cohort.vcf").read_bytes()))
    assert (
        "error: damaged.dat" in cli("ingest", "calls.vcf.gz", "damaged.dat", "--no-reference", "--db", "db", code=1).err
    )
    assert not Path("db").exists()


def test_an_endless_line_is_refused(cli, monkeypatch):
    monkeypatch.setattr("svdb.formats.text.MAX_LINE_BYTES", 1000)
    monkeypatch.setattr("svdb.execution.streams.CHUNK_BYTES", 100)
    assert (
        "line 2: the line is longer"
        in cli("dedup", write("a.bed", "1\t5\t50\n" + "x" * 2000), "--no-reference", code=1).err
    )


REFERENCES = {
    "gzip": gzip.compress,
    "bgzip": bgzip,
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "lower case": bytes.lower,
    "described": lambda text: text.replace(b">chr1", b">chr1 a >b\tc").replace(b">chr2", b"\n>empty\n>chr2"),
    "byte-order mark": lambda text: b"\xef\xbb\xbf" + text,
    "no last line end": bytes.rstrip,
    "irregular lines": lambda text: text[:1000] + text[1000:].replace(b"\n", b"", 3),
    "blank line": lambda text: text[:1000] + text[1000:].replace(b"\n", b"\n\n", 1),
    "moved line end": lambda text: text[:1000] + text[1000:].replace(b"\n", b"", 1).replace(b"A", b"A\n", 1),
}


@pytest.mark.parametrize("way", REFERENCES)
def test_references_as_people_have_them(sources, way):
    other = write("other.fa", REFERENCES[way](Path("ref.fa").read_bytes()))
    assert stored("cohort.vcf", SHIFTS, reference=other) == stored("cohort.vcf", SHIFTS, reference="ref.fa")


@pytest.mark.parametrize("index", ["other width", "other contigs", "damaged", "empty"])
def test_a_stale_index_is_not_trusted(index, caplog):
    name = bed("a.bed", ("chr1", 2000, 2100), ("chr2", 70, 170))
    expected = stored(name, SHIFTS, reference=fasta())
    old = (
        fasta({"chr1": SEQUENCE[:-60], "chr2": SEQUENCE + SEQUENCE[:60]}, "old.fa")
        if index == "other contigs"
        else fasta(name="old.fa", width=70)
    )
    stored(name, SHIFTS, reference=old)
    write("ref.fa.fai", {"damaged": "chr1\tx\n", "empty": ""}.get(index, Path("old.fa.fai").read_text()))
    assert stored(name, SHIFTS, reference="ref.fa") == expected
    assert "ref.fa.fai does not describe" in caplog.text


def test_a_reference_in_a_read_only_folder(monkeypatch):
    def refuse(*arguments):
        raise PermissionError(13, "Permission denied")

    name, reference = bed("a.bed", ("chr1", 5, 50)), fasta(name="fixed/ref.fa")
    monkeypatch.setattr(Path, "write_bytes", refuse)  # file modes would not stop root
    assert stored(name, "select ref from variants", reference=reference) == [(SEQUENCE[4],)]
    assert os.listdir("fixed") == ["ref.fa"]


CUT_GZIP = pytest.param(gzip.compress(b">a\nACGT\n" * 99)[:-5], id="cut gzip")  # its bytes hold the time: no ID


@pytest.mark.parametrize("text", ["", "ACGT\n", ">a\n", ">a\nAC\n>a\nGT\n", CUT_GZIP])
def test_a_faulty_reference_is_named(cli, text):
    assert "error: bad.fa" in cli("dedup", bed("a.bed", ("a", 0, 50)), "-r", write("bad.fa", text), code=1).err


def test_contig_names(cli):
    fasta({"1": SEQUENCE, "MT": SEQUENCE, "NC_2.1": SEQUENCE})
    bed("a.bed", ("Chr1", 5, 50), ("chrM", 5, 50), ("chr2", 5, 50))
    write("aliases.txt", "# names\n2\tNC_2.1\n")
    cli("ingest", "a.bed", "-r", "ref.fa", "--aliases", "aliases.txt", "--db", "db", "--strict")
    assert cli("sql", "--db", "db", "select chrom from variants", "--format", "tsv").out.split()[1:] == [
        "1",
        "MT",
        "NC_2.1",
    ]
    error = cli("ingest", bed("b.bed", ("scaffold", 5, 50)), "--db", "db", code=1).err
    assert "none of its contigs (scaffold)" in error and "--aliases" in error


def test_the_wrong_assembly(cli):
    def calls(shift, count, meta=()):
        records = (
            f"chr1 {pos} . {SEQUENCE[pos - 1 + shift]} <DEL> . . END={pos + 50}" for pos in range(100, 100 + count)
        )
        return vcf("a.vcf", *records, meta=meta), "-r", fasta()

    assert "another assembly: REF differs" in cli("dedup", *calls(7, 40), code=1).err
    assert "REF differs" in cli("dedup", *calls(7, 40), "--no-ref-check").err
    assert "REF differs" in cli("dedup", *calls(7, 19)).err
    longer = ["##contig=<ID=chr1,length=9000>"]
    assert "The REF bases agree" in cli("dedup", *calls(0, 10, longer)).err
    assert (
        "9,000 bases in its header"
        in cli("dedup", vcf("b.vcf", deletion(5, 50), meta=longer), "-r", "ref.fa", code=1).err
    )
    cli("dedup", vcf("c.vcf", deletion(5, 50, chrom="chr2"), meta=longer), "-r", "ref.fa")
