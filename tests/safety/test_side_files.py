"""The small files beside the call sets: a line that does nothing is quoted, and a wrong file is briefly refused."""

import gzip
from pathlib import Path

import pytest
from helpers import FIXTURES, bed, deletion, fasta, rows, vcf, write

JOB = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.vcf"\n'
COMMANDS = {
    "renames": ["ingest", "a.vcf", "--rename-samples"],
    "panel": ["enrich", "a.vcf", "--panel"],
    "decisions": ["dedup", "a.vcf", "--decisions"],
    "regions": ["dedup", "a.vcf", "--regions"],
    "chain": ["ingest", "a.vcf", "--liftover"],
    "aliases": ["ingest", "a.vcf", "--aliases"],
    "job": ["curate"],
}
WRONG_FILES = {
    "one long line": lambda: b"A" * 5_000_000,
    "a VCF": (FIXTURES / "cohort.vcf").read_bytes,
    "a FASTA file": (FIXTURES / "ref.fa").read_bytes,
    "reads": (FIXTURES / "normal.bam").read_bytes,
    "a long line in a small gzip": lambda: gzip.compress(b"A" * 40_000_000, 1),
}


@pytest.fixture(autouse=True)
def _calls():
    records = deletion(100, 400, "x", rest="GT 0/1 0/0"), deletion(104, 404, "y", rest="GT 0/0 0/1")
    vcf("a.vcf", *records, deletion(2000, 2400, "z", rest="GT 0/1 0/1"), samples=["A1", "A2"])


def using(kind, name):
    return [*COMMANDS[kind], name, *([] if kind == "job" else ["-r", fasta(), "--db", "db"])]


@pytest.mark.parametrize("wrong", WRONG_FILES)
@pytest.mark.parametrize("kind", COMMANDS)
def test_a_wrong_file_is_refused_in_few_words(cli, kind, wrong):
    message = cli(*using(kind, write("wrong.txt", WRONG_FILES[wrong]())), code=1).err
    assert message.startswith("error: wrong.txt") and len(message) < 400


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_huge_file_is_refused_unread(cli, kind):
    with open("huge.txt", "wb") as file:
        file.truncate(3 * 2**30)  # a hole, which takes no room
    assert "huge.txt: is larger than the limit" in cli(*using(kind, "huge.txt"), code=1).err


def test_a_job_that_is_nested_without_end_is_refused(cli):
    assert "nested too deeply" in cli("curate", write("job.toml", "db = " + "[" * 100_000), code=1).err


@pytest.mark.parametrize(
    ("kind", "good", "idle", "reason"),
    [
        ("renames", "A1\tP1", "X1\tP9", "no sample was renamed by X1"),
        ("renames", "A1\tP1", "A2\tP2\tmother", "there is no call set A2"),
        ("renames", "A1\tP1", "A2\tA2", "both names are the same"),
        ("renames", "A1\tP1", "A1\tP1", "it repeats line 1"),
        ("renames", "a\tA1\tP1", "A1\tP9", "a line for one call set comes first"),
        ("panel", "A1\tNORTH", "B7\tSOUTH", "no such sample"),
        ("panel", "A1\tNORTH", "A2\tNA", "it names no population"),
        ("decisions", "exclude\tz", "exclude\tz", "it repeats line 1"),
        ("decisions", "exclude\tz", "join\tx\ty", "in one cluster anyway"),
        ("decisions", "represent\ty", "separate\tx\tz", "in different clusters anyway"),
        ("regions", "chr1\t0\t3000", "chr9\t0\t3000", "the reference has no contig chr9"),
        ("regions", "chr1\t0\t3000", "chr1\t9000\t9500", "chr1 has only 3,000 bases"),
    ],
)
def test_a_line_that_does_nothing_is_quoted(cli, kind, good, idle, reason):
    warnings = cli(*using(kind, write("side.tsv", f"{good}\n{idle}\n"))).err.splitlines()
    (warning,) = (line for line in warnings if "does nothing" in line)
    assert f'side.tsv, line 2: "{idle}" does nothing: ' in warning and reason in warning


@pytest.mark.parametrize(
    ("more", "line", "reason"),
    [
        ('[[source]]\nfiles = "*.vcf"\nk = 3', 6, "an earlier source has all its files"),
        ("[dedup]\nmin_overlap = 0.8", 6, 'counts only with criterion = "overlap"'),
        ('[dedup]\nprefer = "b"', 6, "prefer names b, which is no call set"),
        (
            '[[export]]\npath = "a.bed"\nformat = "bed"\n[[export]]\npath = "m"\ncontent = "members"\nformat = "vcf"',
            11,
            "TSV",
        ),
    ],
)
def test_so_is_a_line_of_a_job(cli, more, line, reason):
    warnings = cli("curate", write("job.toml", JOB + more)).err.splitlines()
    (warning,) = (it for it in warnings if "job.toml" in it)
    assert (
        f'job.toml, line {line}: "{(JOB + more).splitlines()[line - 1]}" does nothing' in warning and reason in warning
    )


def test_a_job_warns_of_an_idle_rename_in_every_run(cli):
    bed("names.tsv", ("X1", "P1"))
    write("job.toml", JOB + 'rename_samples = "names.tsv"')
    for _ in range(2):
        assert 'names.tsv, line 1: "X1\tP1" does nothing' in cli("curate", "job.toml").err


def test_many_idle_lines_are_counted(cli):
    bed("panel.tsv", ("A1", "NORTH"), ("A2", "NORTH"), *((f"S{number}", "SOUTH") for number in range(500)))
    warnings = cli(*using("panel", "panel.tsv")).err
    assert warnings.count("does nothing") == 3 and "497 more lines do nothing either" in warnings


def test_a_column_of_notes_is_understood_under_a_header(cli):
    bed("names.tsv", ("old", "new", "note"), ("A1", "P1", "proband"), ("A2", "P2", ""))
    assert not cli(*using("renames", "names.tsv")).err
    assert rows("select sample from samples") == [("P1",), ("P2",)]


@pytest.mark.parametrize("renames", [[("B1", "A1")], [("A1", "P"), ("B1", "P")]])
def test_a_rename_that_makes_two_people_one_is_quoted(cli, renames):
    vcf("b.vcf", deletion(100, 400, rest="GT 0/1"), samples=["B1"])
    options = ["--no-reference", "--db", "db", "--rename-samples", bed("names.tsv", *renames)]
    warning = cli("ingest", "a.vcf", "b.vcf", *options).err
    last = Path("names.tsv").read_text().splitlines()[-1]
    assert f'"{last}" makes one person, {renames[-1][1]}, of the samples A1, B1' in warning
