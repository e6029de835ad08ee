import gzip
import shlex
from pathlib import Path

import pytest
from helpers import bed, fasta, vcf, write

import svdb

RED, BLUE, GREEN, BLACK = "213,94,0", "0,114,178", "0,158,115", "0,0,0"


def features(text):
    """Place, name and colour of each feature, after checking what BED9 asks of every line."""
    head, *lines = text.splitlines()
    assert shlex.split(head)[0] == "track" and "itemRgb=On" in shlex.split(head)
    found = []
    for line in lines:
        chrom, start, stop, name, score, strand, thick_start, thick_stop, colour = line.split("\t")
        assert len(line.split()) == 9 and len(name) <= 255
        assert 0 <= int(start) < int(stop) and (thick_start, thick_stop) == (start, stop)
        assert 0 <= int(score) <= 1000 and strand == "."
        found.append((chrom, int(start), int(stop), name, colour))
    return found


def test_records_are_placed_named_and_coloured(cli):
    calls = vcf(
        "calls.vcf",
        "chr2 50 far N ]chr1:700]N . PASS SVTYPE=BND;MATEID=near",
        "chr1 700 near N N[chr2:50[ . PASS SVTYPE=BND;MATEID=far",
        "chr1 3000 last N <INS> . PASS SVLEN=80",
        "chr1 900 . N <INS> . PASS SVLEN=80",
        "chr1 2000 gain N <DUP> . PASS END=3000",
        "chr1 1000 left N N[chr1:2501[ . PASS SVTYPE=BND;MATEID=right",
        "chr1 2501 right N ]chr1:1000]N . PASS SVTYPE=BND;MATEID=left",
    )
    table = bed("table.bed", ("chr2", 0, 400, 'a "b"\u00a0c'), ("chr2", 500, 600, "x" * 300))
    cli("ingest", calls, table, "-r", fasta(), "--db", "db")
    assert features(cli("export", "--db", "db", "--format", "track").out) == [
        ("chr1", 700, 701, "near", BLACK),
        ("chr1", 900, 901, "INS", GREEN),
        ("chr1", 1000, 1001, "left", BLACK),
        ("chr1", 2000, 3000, "gain", BLUE),
        ("chr1", 2500, 2501, "right", BLACK),
        ("chr1", 2999, 3000, "last", GREEN),
        ("chr2", 0, 400, 'a_"b"_c', RED),
        ("chr2", 49, 50, "far", BLACK),
        ("chr2", 500, 600, "x" * 255, RED),
    ]


@pytest.mark.parametrize("command", ["dedup", "merge"])
def test_a_track_has_the_records_that_bed_has(cli, sources, command):
    cli(command, *sources, "--no-reference", "-o", "plain.bed")
    cli(command, *sources, "--no-reference", "-o", 'my "best".bed.gz', "--format", "track")
    text = gzip.decompress(Path('my "best".bed.gz').read_bytes()).decode()
    assert text.startswith('track name="my_best_" ')
    header, *rows = (line.split("\t") for line in Path("plain.bed").read_text().splitlines())
    assert header[0] == "#chrom" and len(rows) > 30
    assert [it[:2] for it in features(text)] == sorted((row[0], int(row[1])) for row in rows)


def test_a_job_names_the_features_by_accession(cli, sources):
    exports = '[[export]]\npath = "a.bed"\nformat = "track"\n[[export]]\npath = "a.vcf"\n'
    write("job.toml", f'db = "db"\nreference = "ref.fa"\n[[source]]\nfiles = ["truth.bed", "cohort.vcf"]\n{exports}')
    cli("curate", "job.toml")
    with svdb.Database("db") as db:
        stored = db.sql("select chrom, start, accession from clusters").rows()
    assert sorted((it[0], it[1], it[3]) for it in features(Path("a.bed").read_text())) == sorted(stored)


def test_a_track_of_nothing_is_its_track_line(cli):
    cli("ingest", bed("a.bed", ("1", 5, 50)), "--no-reference", "--db", "db")
    assert features(cli("export", "--db", "db", "--type", "INV", "--format", "track").out) == []
