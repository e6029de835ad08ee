"""Libraries that are not normal, calls that are not to be believed, and files as people have them."""

import random
import re
import shutil
import struct
from pathlib import Path

import pytest
from edited_reference import CHROMOSOME, Edited, passing
from helpers import fasta, info_of, records_of, write
from simulate_reads import Change, Read, sam_lines, simulate, write_bam
from simulated_bams import CHANGES, GENOME, assert_near, bam, called, cells, planted, sequence, spans

import svdb

pytestmark = pytest.mark.slow

LIBRARIES = {
    "skewed": lambda rng: rng.uniform(110, 390) if rng.random() < 0.25 else rng.gauss(410, 15),
    "two-humped": lambda rng: rng.gauss(270 if rng.random() < 0.7 else 480, 20),
}


@pytest.mark.parametrize("shape", LIBRARIES)
def test_a_library_is_tested_against_its_own_lengths(cli, shape):
    genome, changes = {"chr1": sequence(1, 60_000)}, [Change("chr1", 30_000, 30_700, "", (0,))]
    bam(changes=changes, genome=genome, fragment=LIBRARIES[shape], depth=16)
    for method in ("clique", "overlap", "all"):
        outcome = cli("call", "a.bam", "-r", "ref.fa", "-o", "out.vcf", "--method", method)
        records = records_of("out.vcf")
        assert_near(spans(records), planted(changes, genome))
        assert (records[0][6], cells(records[0], "GT")) == ("PASS", ["0/1"])
    modes = re.search(f"g is {shape}: commonest at (.*), with 95% from", outcome.out)[1].split(" and ")
    assert list(map(int, modes)) == pytest.approx({"skewed": [410], "two-humped": [270, 480]}[shape], abs=8)


def test_dense_variants_do_not_pass_for_a_skewed_library(cli):
    genome = {"chr1": sequence(1, 16_000)}
    starts = range(1_000, 15_000, 1_800)
    changes = [Change("chr1", at, at + 100 + 70 * n, "", (0, 1)[: 1 + n % 2]) for n, at in enumerate(starts)]
    bam(changes=changes, genome=genome)
    result = cli("call", "a.bam", "-r", "ref.fa", "-o", "out.vcf", "--method", "overlap", "--json").json
    assert result["libraries"][0]["shape"] == "symmetric"
    assert_near(spans(records_of("out.vcf")), planted(changes, genome))


def test_reading_through_into_the_adapter_does_not_widen_the_estimate(cli):
    fasta(GENOME)
    rng = random.Random(0)
    pairs = list(simulate(rng, GENOME, [], fragment=(220, 40)))
    for number, it in enumerate(pairs[::2]):
        size, adapter = rng.randint(50, 95), sequence("adapter", 50)
        bases, end = it.left.bases[:size], it.left.pos + size
        left = Read(bases + adapter[: 100 - size], it.left.pos, f"{size}M{100 - size}S", end)
        right = Read(adapter[size - 100 :] + bases, it.left.pos, f"{100 - size}S{size}M", end)
        pairs.append(it._replace(name=f"short{number}", left=left, right=right))
    write_bam(Path("a.bam"), GENOME, sam_lines(pairs, "g"), ["ID:g"])
    result = cli("call", "a.bam", "-r", "ref.fa", "--json").json
    assert (result["libraries"][0]["mean"], result["libraries"][0]["deviation"]) == pytest.approx((220, 40), abs=2)
    assert result["records"] == 0


def with_reads_of(changes, depth, only=lambda pair: True):
    """Reads of the reference at 80x, and some of a donor with the changes."""

    def edit(lines):
        extra = filter(only, simulate(random.Random(1), GENOME, changes, depth))
        return [*lines, *([f"more{it[0]}", *it[1:]] for it in sam_lines(extra, "g"))]

    return bam(changes=[], depth=80, edit=edit)


def test_a_subclonal_deletion_passes_and_one_that_no_sample_carries_does_not(cli):
    changes = [Change("chr1", 3_000, 3_400), Change("chr1", 7_000, 13_000)]
    records = called(cli, with_reads_of(changes, 14))
    assert spans(records) == planted(changes)
    assert [(it[6], cells(it, "GT"), "SUBCLONAL" in info_of(it)) for it in records] == [("PASS", ["0/1"], True)] * 2

    crossing = []

    def two_reads(pair):
        crossing.extend([pair] * bool(re.fullmatch(r"[4-6]\dM\d+S", pair.left.cigar)))
        return pair in crossing[:2]

    result = cli("call", with_reads_of(changes[:1], 30, two_reads), "-r", "ref.fa", "-o", "out.vcf")
    assert [(it[6], cells(it, "GT")) for it in records_of("out.vcf")] == [("NoCarrier", ["0/0"])]
    assert "Not PASS: 1 NoCarrier." in result.out


def test_a_long_deletion_needs_a_loss_of_depth(cli):
    """The reads of an insertion in a repeat cross to another copy of it, and all the reads between are still there."""

    def at_the_junction(pair):
        return pair.left.pos < 7_000 and pair.right.end > 13_000

    [record] = called(cli, with_reads_of([Change("chr1", 7_000, 13_000)], 80, at_the_junction))
    assert (spans([record])[0][2], record[6]) == (-6_000, "NoDepthLoss")


def test_the_cap_on_pile_ups_hides_no_loss_of_depth(cli):
    changes = [Change("chr1", 4_000, 12_000, "", (0,))]
    [record] = called(cli, bam(changes=changes, depth=80), "--max-depth", "30")
    assert (spans([record]), record[6], cells(record, "GT")) == (planted(changes), "PASS", ["0/1"])


def test_an_insertion_is_assembled_beside_a_small_indel_and_from_unmapped_reads(cli):
    text, new = GENOME["chr1"], sequence(3, 70)
    shifted = text[:2_960] + text[2_962:3_050] + "AC" + text[3_050:]
    changes = [Change("chr1", 3_000, 3_000, new)]
    [(_, start, length)] = planted(changes)

    def end_to_end(read):
        return Read(read.bases, -1, "", -1) if "S" in read.cigar else read

    bam(changes=changes)
    fasta({**GENOME, "chr1": shifted})  # the reads' few gaps go unsaid, as they do when an aligner clips
    Path("ref.fa.fai").unlink(missing_ok=True)
    pairs = list(simulate(random.Random(0), GENOME, changes))
    lines = (
        [*it[:3], str(int(it[3]) - 2 * (it[2] == "chr1" and 2_960 < int(it[3]) <= 3_050)), *it[4:]]
        for it in sam_lines(pairs, "g")
        if "S" in it[5] or not (it[2] == "chr1" and 2_850 < int(it[3]) <= 3_050)
    )
    write_bam(Path("a.bam"), GENOME, lines, ["ID:g"])
    assert spans(called(cli, "a.bam", "--method", "split")) == [("chr1", start - 2, length)]

    fasta(GENOME)
    pairs = [it._replace(left=end_to_end(it.left), right=end_to_end(it.right)) for it in pairs]
    write_bam(Path("a.bam"), GENOME, sam_lines((it for it in pairs if it.left.cigar or it.right.cigar), "g"), ["ID:g"])
    assert spans(called(cli, "a.bam", "--method", "split")) == planted(changes)


@pytest.mark.parametrize(("name", "is_alt"), [("chr1_KI270762v1_alt", True), ("copy", False)])
def test_hits_on_alt_contigs_take_no_weight_and_any_hits_leave_the_library_known(cli, name, is_alt):
    changes = [Change("chr1", 3_000, 3_700, "", (0,))]
    genome = {"chr1": GENOME["chr1"], name: GENOME["chr1"][:3_000] + GENOME["chr1"][3_700:]}

    def with_hits(lines):
        for it in (it for it in lines if it[2] == "chr1"):
            place = int(it[3]) - 700 * (int(it[3]) > 3_600)
            yield [*it, f"XA:Z:{name},{'-' if int(it[1]) & 16 else '+'}{place},{it[5]},0;"]

    found = called(cli, bam(changes=changes, genome=genome, edit=with_hits), "--method", "overlap")
    assert_near(spans(found), planted(changes) * is_alt)


def without_counts(index):
    """A BAI as bamtools writes it, without the bin that has the counts."""
    data, at = Path(index).read_bytes(), 8
    kept = data[:8]
    for _ in range(struct.unpack_from("<i", data, 4)[0]):
        (count,), bins, at = struct.unpack_from("<i", data, at), [], at + 4
        for _ in range(count):
            number, chunks = struct.unpack_from("<Ii", data, at)
            bins += [data[at : at + 8 + 16 * chunks]] * (number != 37_450)
            at += 8 + 16 * chunks
        size = 4 + 8 * struct.unpack_from("<i", data, at)[0]
        kept, at = kept + struct.pack("<i", len(bins)) + b"".join(bins) + data[at : at + size], at + size
    write(index, kept)


def test_an_index_needs_no_counts_and_missing_mate_fields_are_warned_of(cli):
    expected = called(cli, bam())
    without_counts("a.bam.bai")
    assert called(cli, "a.bam") == expected and len(expected) == len(CHANGES)
    bam(edit=lambda lines: ([*it[:6], "*", "0", "0", *it[9:]] if it[2] == "chr2" else it for it in lines))
    assert "do not say where their mates lie" in cli("call", "a.bam", "-r", "ref.fa", "--json").err


def test_every_single_end_file_is_named_before_any_is_read(cli, monkeypatch):
    def unpaired(lines):
        return ([it[0], str(int(it[1]) & 20), *it[2:]] for it in lines)

    files = bam(depth=2), bam("b.bam", depth=2, edit=unpaired), bam("c.bam", depth=2, edit=unpaired)
    monkeypatch.setattr("svdb.commands.call.scan", lambda *_: pytest.fail("a file was read"))
    assert "b.bam: has single-end reads only, and so has c.bam" in cli("call", *files, "-r", "ref.fa", code=1).err


def test_skewed_real_libraries_give_few_calls(data):
    files = [data / "bam/NA12878_chr20/broad_7x.bam", *sorted(data.glob("bam/1000G_chr20/*.bam"))]
    with svdb.Database(reference=data / CHROMOSOME) as db:
        for number, path in enumerate(files):
            db.call(path, output=f"{number}.vcf", keep=False)
    assert sum(len(passing(Path(f"{number}.vcf"), ["IMPRECISE"])) for number in range(5)) <= 2
    assert [it[:3] for it in passing(Path("0.vcf"))] == [("DEL", 10_097_436, 36)]


def test_a_normal_distribution_that_is_given_for_a_real_skewed_library_is_warned_of(cli, data):
    arguments = data / "bam/1000G_chr20/NA12341.bam", "-r", data / CHROMOSOME, "--method", "overlap", "--json"
    assert "and the pairs' is skewed" in cli("call", *map(str, arguments), "--fragment", "400,25").err


@pytest.mark.skipif(not all(map(shutil.which, ("bwa", "samtools", "wgsim"))), reason="needs bwa, samtools and wgsim")
def test_indels_under_real_noise_are_found_and_genotyped(data):
    load = Edited(Path("edited").absolute(), data, seed=2, flank=20_000)
    with svdb.Database(reference=load.sample(heterozygous=True).with_name("ref.fa")) as db:
        db.call(load.sample(heterozygous=True), output="out.vcf", keep=False)
    counts = load.score(Path("out.vcf"))
    assert (counts["DEL heterozygous"], counts["INS heterozygous"], counts["false"]) == (12, 8, 0)
