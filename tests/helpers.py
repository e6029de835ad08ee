"""Small files for tests, and ways to look at results."""

import csv
import hashlib
import random
import re
from pathlib import Path

import duckdb
import polars as pl
import pysam.bcftools

import svdb

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
SEQUENCE = "".join(random.Random(0).choices("ACGT", k=3000))


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def fasta(contigs=None, name="ref.fa", width=60):
    contigs = contigs or {"chr1": SEQUENCE, "chr2": SEQUENCE[::-1]}
    return write(
        name,
        "".join(
            f">{key}\n" + "".join(f"{text[i : i + width]}\n" for i in range(0, len(text), width))
            for key, text in contigs.items()
        ),
    )


def bed(name, *rows):
    return write(name, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def vcf(name, *records, samples=(), version="4.2", meta=()):
    """A VCF of records that are written with spaces between their columns."""
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"] + (
        ["FORMAT", *samples] if samples else []
    )
    lines = [
        f"##fileformat=VCFv{version}",
        *meta,
        "\t".join(columns),
        *("\t".join(record.split()) for record in records),
    ]
    return write(name, "\n".join(lines) + "\n")


def deletion(start, stop, name=".", chrom="chr1", rest=""):
    return f"{chrom} {start} {name} N <DEL> . PASS SVTYPE=DEL;END={stop} {rest}"


def stored(files, query, reference=None, min_length=1, **reading):
    """The rows of a query, after ingesting files into a temporary database."""
    with svdb.Database(reference=reference, no_reference=reference is None) as db:
        db.ingest(files, select=svdb.Selection(min_length=min_length), reading=svdb.Reading(**reading))
        return db.sql(query).rows()


def rows(query, database="db"):
    """The rows of a query on a stored database."""
    with svdb.Database(database) as db:
        return db.sql(query).rows()


def table(name):
    with open(name, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def records_of(name):
    """The records of a VCF as bcftools reads them, which it must do without a warning."""
    text = pysam.bcftools.view("-H", str(name))
    assert not pysam.bcftools.view.get_messages()
    return [line.split("\t") for line in text.splitlines()]


def info_of(record):
    return dict(item.partition("=")[::2] for item in record[7].split(";"))


def snapshot(folder="."):
    return {
        str(path): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in Path(folder).rglob("*")
        if path.is_file() and path.suffix != ".fai"
    }


def traces(folder, *marks):
    """The files of a database that have any of some texts or numbers: as bytes, or in a table that is decoded."""
    found = set()
    for path in (it for it in Path(folder).rglob("*") if it.is_file()):
        tables = []
        if path.suffix == ".parquet":
            tables = [pl.read_parquet(path)]
        elif path.suffix == ".duckdb":
            with duckdb.connect(path, read_only=True) as client:
                names = client.sql("select schema_name || '.' || table_name from duckdb_tables()").fetchall()
                tables = [client.sql(f"from {name}").pl() for (name,) in names]
        text = "\n".join(table.write_json() for table in tables)
        for mark in marks:
            is_in_bytes = isinstance(mark, str) and (mark.encode() in path.read_bytes() or mark in path.name)
            if is_in_bytes or re.search(mark if isinstance(mark, str) else rf"(?<![\w.]){mark}(?![\w.])", text):
                found.add((path.name.partition("-")[0], mark))
    return found


def site(start, alt="<DEL>", rest="", info="", name=".", chrom="chr1"):
    """A record of 1,000 bases. `rest` is FORMAT and the samples."""
    return f"{chrom} {start} {name} N {alt} . PASS END={start + 1000}{f';{info}' if info else ''} {rest}"
