"""Simulated BAM files, and ways to look at their calls."""

import random
from pathlib import Path

import pytest
from helpers import fasta, info_of, records_of
from simulate_reads import Change, sam_lines, simulate, write_bam


def sequence(seed, size):
    return "".join(random.Random(f"sequence {seed}").choices("ACGT", k=size))


GENOME = {"chr1": sequence(1, 16_000), "chr2": sequence(2, 6_000)}
CHANGES = [
    Change("chr1", 1_500, 1_528),
    Change("chr1", 3_000, 3_080, "", (0,)),
    Change("chr1", 4_500, 4_500, sequence(3, 55), (1,)),
    Change("chr1", 6_000, 6_400, "", (0,)),
    Change("chr1", 6_150, 6_800, "", (1,)),
    Change("chr1", 9_000, 14_000),
    Change("chr2", 3_000, 3_200, "", (1,)),
]


def bam(name="a.bam", changes=CHANGES, genome=GENOME, edit=iter, sample=None, **settings):
    """Write ref.fa and a BAM. `edit` may change the fields of the records."""
    fasta(genome)
    pairs = simulate(random.Random(name), genome, changes, **settings)
    write_bam(Path(name), genome, edit(sam_lines(pairs, "g")), [f"ID:g\tSM:{sample or Path(name).stem}"])
    return name


def called(cli, *arguments):
    cli("call", *arguments, "-r", "ref.fa", "-o", "out.vcf")
    return records_of("out.vcf")


def spans(records):
    return [(it[0], int(it[1]), int(info_of(it)["SVLEN"])) for it in records]


def planted(changes, genome=GENOME):
    """Where each is, at its leftmost."""
    found = []
    for chrom, start, stop, bases, _ in changes:
        allele = bases or genome[chrom][start:stop]
        while allele[-1] == genome[chrom][start - 1]:
            start, allele = start - 1, allele[-1] + allele[:-1]
        found.append((chrom, start, len(allele) if bases else -len(allele)))
    return found


def cells(record, key):
    return [cell.split(":")[record[8].split(":").index(key)] for cell in record[9:]]


def assert_near(found, expected):
    assert len(found) == len(expected), found
    for (chrom, start, change), truth in zip(found, expected, strict=True):
        assert (chrom, start, change) == (truth[0], pytest.approx(truth[1], abs=40), pytest.approx(truth[2], abs=20))
