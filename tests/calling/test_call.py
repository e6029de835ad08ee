"""The command call, on simulated reads and on real ones."""

import gzip
import random
import re
import shutil
from pathlib import Path

import pysam
import pytest
from helpers import bed, fasta, info_of, records_of, snapshot, write
from simulate_reads import Change, Read, sam_lines, simulate, write_bam
from simulated_bams import CHANGES, GENOME, assert_near, bam, called, cells, planted, sequence, spans

import svdb
from svdb.calling import fragments
from svdb.calling.clique import method as clique
from svdb.calling.overlap import method as overlap
from svdb.calling.reads import alignments, scan
from svdb.calling.split import method as split

METHODS = ["clique", "split", "overlap", "all"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["split", "all"])
def test_exact_breakpoints_and_genotypes(cli, method):
    records = called(cli, bam(), "--method", method)
    assert spans(records) == planted(CHANGES)
    assert [cells(it, "GT") for it in records] == [["1/1" if len(it.copies) == 2 else "0/1"] for it in CHANGES]
    assert not any("IMPRECISE" in info_of(it) for it in records)
    start, donor = int(records[2][1]), GENOME["chr1"][:4_500] + CHANGES[2].bases + GENOME["chr1"][4_500:4_600]
    assert records[2][4] == donor[start - 1 : start + 55]
    assert info_of(records[5])["METHODS"] == ("split" if method == "split" else "clique,overlap,split")


@pytest.mark.parametrize("method", ["clique", "overlap"])
def test_pairs_give_one_call_an_event_with_intervals_that_hold_it(cli, method):
    records = [it for it in called(cli, bam(), "--method", method) if method == "clique" or int(it[1]) > 2_000]
    expected = [it for it in planted(CHANGES) if method == "clique" or it[2] < -50]
    assert_near(spans(records), expected)
    for record, (_, start, change) in zip(records, expected, strict=True):
        info = info_of(record)
        low, high = (int(record[1]) + int(end) for end in info["CIPOS"].split(","))
        assert "IMPRECISE" in info
        assert low <= start <= high
        assert abs(int(info["SVLEN"]) - change) <= 1.5 * int(info["CILEN"].split(",")[1])


@pytest.mark.parametrize("method", METHODS)
def test_reads_of_the_reference_give_no_call(cli, method):
    assert called(cli, bam(changes=[], error_rate=0.02), "--method", method) == []


def test_overlapping_mates_confirm_a_deletion_and_give_no_false_cliques(cli):
    changes = [Change("chr1", 3_000, 3_700), CHANGES[2]]

    def unstretched(lines):
        return (it for it in lines if abs(int(it[8])) < 600)

    assert spans(
        called(cli, bam(changes=changes, size=150, fragment=(170, 15), depth=90, edit=unstretched))
    ) == planted(changes)
    assert called(cli, bam(changes=[], size=150, fragment=(280, 60), depth=60), "--method", "clique") == []


def test_a_deletion_with_many_new_bases_has_its_true_ends(cli):
    text = GENOME["chr1"]
    [record] = called(cli, bam(changes=[Change("chr1", 3_000, 3_800, sequence(4, 49))], size=150, fragment=(450, 30)))
    start, stop, new = int(record[1]), int(info_of(record)["END"]), info_of(record)["SVINSSEQ"]
    assert text[:start] + new + text[stop:] == text[:3_000] + sequence(4, 49) + text[3_800:]


@pytest.mark.parametrize("method", ["clique", "all"])
def test_a_tandem_copy_gives_one_call(cli, method):
    changes = [Change("chr1", 3_000, 3_000, GENOME["chr1"][3_000:3_070])]

    def at_either_end(lines):
        """A read that ends in the copy is aligned as far as the original goes."""
        donor = GENOME["chr1"][:3_070] + GENOME["chr1"][3_000:]
        for it in lines:
            if it[2] == "chr1" and it[5] != "100M" and 2_930 < (at := donor.find(it[9][:25])) < 3_020:
                it[3], it[5] = str(at + 1), f"{3_070 - at}M{at - 2_970}S" if at > 2_970 else "100M"
            yield it

    [(_, start, length)] = spans(called(cli, bam(changes=changes, edit=at_either_end), "--method", method))
    assert (start, length) == (pytest.approx(3_035, abs=45), pytest.approx(70, abs=10 * (method == "clique")))
    assert ("IMPRECISE" in info_of(records_of("out.vcf")[0])) == (method == "clique")


def test_reads_that_run_past_a_breakpoint_in_a_repeat_do_not_count_for_the_reference(cli):
    text, copy = GENOME["chr1"], list(GENOME["chr1"][2_900:3_100])
    for place in range(4, 200, 12):
        copy[place] = min({*"ACGT"} - {copy[place]})
    genome = {"chr1": text[:4_900] + "".join(copy) + text[5_100:]}

    def overrun(lines):
        for it in lines:
            clipped = re.fullmatch(r"(\d+)M(\d+)S", it[5])
            yield [*it[:5], "100M", *it[6:]] if clipped and int(clipped[2]) < 40 else it

    [record] = called(cli, bam(changes=[Change("chr1", 3_000, 5_000)], genome=genome, edit=overrun))
    assert [cells(record, key) for key in ("GT", "RR")] == [["1/1"], ["0"]]


def test_an_insertion_within_one_read_is_not_slid_along_its_contig(cli, monkeypatch):
    lags, slide = [], split.extension
    monkeypatch.setattr(split, "extension", lambda *given, **how: lags.extend(given[2]) or slide(*given, **how))
    called(cli, bam(changes=[Change("chr1", 2_000, 2_000, sequence(5, 22)), CHANGES[3]]), "--method", "split")
    assert min(lags) >= 20  # at a lag of 0, the comparison would run to the contig's start


def test_insertions_are_assembled_among_stray_clips(cli):
    rng = random.Random(0)

    def spoiled(lines):
        for it in lines:
            if it[5] == "100M" and rng.random() < 0.06:
                it[5], it[9] = "80M20S", it[9][:80] + "".join(rng.choices("ACGT", k=20))
            yield it

    changes = [Change("chr1", at, at, sequence(at, 60)) for at in range(1_000, 16_000, 1_500)]
    assert spans(called(cli, bam(changes=changes, edit=spoiled), "--method", "split")) == planted(changes)


def test_mates_may_be_named_1_and_2(cli):
    def numbered(lines):
        return ([f"{it[0]}/{1 + int(it[1]) // 128}", *it[1:]] for it in lines)

    assert called(cli, bam(edit=numbered)) == called(cli, bam())


@pytest.mark.slow
def test_small_read_groups_share_their_samples_estimate_and_strangers_are_counted(cli):
    fasta(GENOME)
    pairs = list(simulate(random.Random(0), GENOME, CHANGES[5:]))
    lines = [line for number, pair in enumerate(pairs) for line in sam_lines([pair], f"g{number % 300}")]
    write_bam(Path("a.bam"), GENOME, lines, [*(f"ID:g{number}\tSM:x" for number in range(299)), "ID:other\tSM:y"])
    outcome = cli("call", "a.bam", "-r", "ref.fa", "-o", "out.vcf")
    assert spans(records_of("out.vcf")) == planted(CHANGES[5:])
    assert f"{2 * len(pairs[299::300])} of its {2 * len(pairs):,} reads are in none of its read groups" in outcome.err
    assert len(outcome.out.splitlines()) < 30


def test_a_fragment_length_at_odds_with_the_pairs_is_warned_of(cli, bams):
    assert "gives 500 ± 15, and the pairs 31" in cli("call", bams[0], "-r", "ref.fa", "--fragment", "500,15").err
    with pytest.raises(svdb.UsageError, match="two numbers"):
        svdb.Calling(fragment=312)


def test_a_deletion_in_a_repeat_is_called_at_its_leftmost(cli):
    genome = {"chr1": sequence(1, 2_000) + "TT" + "ACGGA" * 14 + "CC" + sequence(2, 2_000)}
    [record] = called(cli, bam(changes=[Change("chr1", 2_030, 2_055)], genome=genome, edit=iter))
    assert spans([record]) == [("chr1", 2_002, -25)]
    assert (info_of(record)["HOMLEN"], info_of(record)["CIPOS"]) == ("45", "0,45")


def test_a_deletion_of_a_megabase_is_found_and_max_length_bounds_it(cli):
    genome = {"chr1": sequence(1, 1_004_000)}
    changes = [Change("chr1", 2_000, 1_002_000)]
    assert spans(called(cli, bam(changes=changes, genome=genome), "--method", "split")) == planted(changes, genome)
    assert_near(spans(called(cli, "a.bam", "--method", "overlap")), planted(changes, genome))
    assert called(cli, "a.bam", "--max-length", 999_000) == []


def test_unmapped_reads_are_split_beside_their_mates(cli):
    fasta(GENOME)
    changes = [Change("chr1", 3_000, 3_700)]

    def unmapped(read):
        return Read(read.bases, -1, "", -1) if "S" in read.cigar else read

    pairs = [
        it._replace(left=unmapped(it.left), right=unmapped(it.right))
        for it in simulate(random.Random(0), GENOME, changes)
    ]
    write_bam(Path("a.bam"), GENOME, sam_lines((it for it in pairs if it.left.cigar or it.right.cigar), "g"), ["ID:g"])
    [record] = called(cli, "a.bam", "--method", "split")
    assert spans([record]) == planted(changes)
    assert int(info_of(record)["SR"]) >= 15


def test_a_supplementary_alignment_gives_the_far_piece(cli, monkeypatch):
    def with_supplementary(lines):
        for it in lines:
            strand = "-" if int(it[1]) & 16 else "+"
            if clip := re.fullmatch(r"(\d+)M(\d+)S", it[5]):
                it.append(f"SA:Z:chr1,3701,{strand},{clip[1]}S{clip[2]}M,60,0;")
            elif clip := re.fullmatch(r"(\d+)S(\d+)M", it[5]):
                it.append(f"SA:Z:chr1,{3_001 - int(clip[1])},{strand},{clip[1]}M{clip[2]}S,60,0;")
            yield it

    monkeypatch.setattr(split, "_SHORTEST_SOUGHT", 1_000)  # the index is not asked
    changes = [Change("chr1", 3_000, 3_700)]
    assert called(cli, bam(changes=changes), "--method", "split") == []
    assert spans(called(cli, bam(changes=changes, edit=with_supplementary), "--method", "split")) == planted(changes)


def test_split_reads_need_a_spanning_pair_and_the_cutoff(cli):
    changes = [Change("chr1", 3_000, 3_700)]
    [record] = called(cli, bam(changes=changes), "--method", "split")
    reads = int(info_of(record)["SR"])
    assert len(called(cli, "a.bam", "--method", "split", "--min-reads", reads)) == 1
    assert called(cli, "a.bam", "--method", "split", "--min-reads", reads + 1) == []
    bam(changes=changes, edit=lambda lines: (it for it in lines if abs(int(it[8])) < 600))
    assert called(cli, "a.bam", "--method", "split") == []


def test_samples_of_low_coverage_are_pooled(cli):
    changes = [it._replace(copies=(0,)) for it in (CHANGES[1], CHANGES[3], CHANGES[6])]
    files = [bam(f"s{number}.bam", changes, depth=2) for number in range(8)]
    records = called(cli, *files, "--method", "split", "--min-reads", 4)
    assert spans(records) == planted(changes)
    assert all(max(map(int, cells(it, "SR"))) < 4 <= sum(map(int, cells(it, "SR"))) for it in records)


def test_tumour_and_normal_have_their_own_counts_and_a_plot(cli):
    files = bam("tumour.bam", CHANGES[3:5], sample="patient"), bam("normal.bam", CHANGES[3:4], sample="patient")
    outcome = cli("call", *files, "-r", "ref.fa", "-o", "out.vcf", "--method", "overlap", "--plots", "plots", "--json")
    assert (outcome.json["samples"], outcome.json["plots"]) == (["tumour", "normal"], 1)
    assert "Several files have the sample patient" in outcome.err
    germline, somatic = records_of("out.vcf")
    assert [int(count) > 5 for count in cells(germline, "PE")] == [True, True]
    assert (cells(somatic, "PE")[1], cells(somatic, "GT")) == ("0", ["0/1", "0/0"])
    png, svg = sorted(Path("plots").iterdir())
    assert png.read_bytes().startswith(b"\x89PNG")
    assert all(text in svg.read_text() for text in ("tumour: ", "normal: ", "start of the deletion"))


def test_each_library_has_its_own_fragment_length(cli):
    fasta(GENOME)
    lines = []
    for group, fragment in (("short", (312, 15)), ("long", (600, 40))):
        lines += sam_lines(simulate(random.Random(group), GENOME, CHANGES[5:], 15, fragment), group)
    write_bam(Path("a.bam"), GENOME, lines, [f"ID:{name}\tSM:x\tLB:lib-{name}" for name in ("short", "long")])
    found = cli("call", "a.bam", "-r", "ref.fa", "--method", "clique", "-o", "out.vcf", "--json").json["libraries"]
    assert [(it["name"], it["mean"], it["deviation"]) for it in found] == [
        ("lib-short", pytest.approx(312, abs=2), pytest.approx(15, abs=1.5)),
        ("lib-long", pytest.approx(600, abs=6), pytest.approx(40, abs=3)),
    ]
    assert_near(spans(records_of("out.vcf")), planted(CHANGES[5:]))
    found = cli("call", "a.bam", "-r", "ref.fa", "--fragment", "lib-long=590,45", "--json").json["libraries"]
    assert [(it["given"], it["mean"] == 590) for it in found] == [(False, False), (True, True)]


def stretched_by(offset, tag):
    """Move the right reads of the pairs over one point, as an aligner might that finds a copy of their place."""

    def edit(lines):
        for left, right in zip(lines, lines, strict=True):
            if left[2] == "chr1" and int(left[3]) + 100 < 3_000 < int(right[3]):
                right += [f"XA:Z:{tag(int(right[3]))}"] if tag else []
                left[7] = right[3] = str(int(right[3]) + offset)
            yield from (left, right)

    return edit


@pytest.mark.slow
def test_a_concordant_alternative_alignment_takes_the_weight(cli):
    for tag, expected in [(None, 1), (lambda pos: f"chr1,-{pos},100M,0;", 0), (lambda pos: "other,+5,100M,0;", 1)]:
        genome = {"chr1": GENOME["chr1"] * 4}  # so that the moved reads are too few to look like another reference
        assert (
            len(called(cli, bam(changes=[], genome=genome, edit=stretched_by(700, tag)), "--method", "clique"))
            == expected
        )


def test_a_deletion_is_found_from_alternative_alignments_alone(cli):
    def edit(lines):
        for left, right in zip(lines, lines, strict=True):
            if int(left[8]) > 800:  # the aligner has preferred a place on another contig
                right.append(f"XA:Z:chr1,-{right[3]},{right[5]},0;")
                left[6:8], right[2:5], right[6] = ["chr2", "50"], ["chr2", "50", "0"], "chr1"
            yield from (left, right)

    changes = [Change("chr1", 3_000, 3_700)]
    assert_near(spans(called(cli, bam(changes=changes, edit=edit), "--method", "clique")), planted(changes))


@pytest.mark.parametrize("method", ["clique", "overlap"])
def test_reads_that_an_exact_copy_has_drawn_away_give_no_call(cli, method):
    text = GENOME["chr1"]
    genome = {"chr1": text[:3_700] + text[3_000:3_700] + text[3_700:]}
    assert called(cli, bam(changes=[], genome=genome, edit=stretched_by(700, None)), "--method", method) == []


def test_duplicates_and_secondary_records_do_not_count(cli):
    expected = called(cli, bam())

    def doubled(lines):
        for number, it in enumerate(lines):
            yield it
            yield [
                f"{it[0]}x" if number % 4 < 2 else it[0],
                str(int(it[1]) | (0x400, 0x200, 0x100, 0x800)[number % 4]),
                *it[2:],
            ]

    assert called(cli, bam(edit=doubled)) == expected


@pytest.mark.slow
def test_the_calls_do_not_depend_on_threads_batches_tiles_or_spilling(cli, monkeypatch):
    files = bam(), bam("b.bam", CHANGES[3:])
    expected = called(cli, *files, "--threads", 2)
    assert [it[:8] for it in called(cli, *files[::-1], "--threads", 1)] == [it[:8] for it in expected]
    monkeypatch.setattr(alignments, "BATCH_READS", 700)
    monkeypatch.setattr(split, "_TILE_READS", 1)
    monkeypatch.setattr("svdb.calling.reads.tiles._MARK_ROWS", 16)
    monkeypatch.setattr("svdb.execution.runtime.Runtime.spill_bytes", 60_000)
    for module in (scan, clique, overlap, fragments):
        monkeypatch.setattr(module, "TILE_PAIRS", 700)
    found = called(cli, *files)
    assert [(spans([it]), it[4], it[9:]) for it in found] == [(spans([it]), it[4], it[9:]) for it in expected]


def test_a_pile_up_is_capped(cli):
    def piled(lines):
        yield from lines
        pile = simulate(random.Random(1), {"chr1": GENOME["chr1"][:900]}, [Change("chr1", 400, 500)], depth=4_000)
        yield from ([f"pile{it[0]}", *it[1:]] for it in sam_lines(pile, "g"))

    records = called(cli, bam(edit=piled), "--max-depth", 100)
    assert spans(records) == planted([Change("chr1", 400, 500), *CHANGES])
    assert 40 < int(info_of(records[0])["PE"]) < 300
    assert called(cli, "a.bam", "--max-depth", 4, "--method", "split")  # the pairs that it drops still face inward


@pytest.mark.slow
def test_regions_keep_the_variants_with_a_breakpoint_in_them(cli):
    bam()
    for region, numbers in [
        (("1", 2_900, 6_050), [1, 2, 3]),
        (("chr1", 8_990, 9_010), [5]),
        (("chr1", 13_990, 14_010), [5]),
    ]:
        found = called(cli, "a.bam", "--regions", bed("some.bed", region))
        assert spans(found) == planted(CHANGES[number] for number in numbers)
    outcome = cli("call", "a.bam", "-r", "ref.fa", "--regions", bed("some.bed", ("chr1", 11_400, 11_500)), "--json")
    assert (outcome.json["records"], outcome.json["reads"]) == (0, 0)
    assert "no mapped reads in the regions" in outcome.err


def as_cram(name="a.cram"):
    pysam.view("-C", "-T", "ref.fa", "-o", name, "a.bam", catch_stdout=False)
    pysam.index(name)
    return name


def test_cram_gives_the_same_calls_with_any_form_of_the_reference(cli):
    expected = called(cli, bam())
    assert called(cli, as_cram()) == expected
    write("renamed.fa.gz", gzip.compress(Path("ref.fa").read_bytes().replace(b">chr", b">")))
    Path("ref.fa").unlink()
    cli("call", "a.cram", "-r", "renamed.fa.gz", "-o", "out.vcf.gz")
    assert records_of("out.vcf.gz") == [[it[0].removeprefix("chr"), *it[1:]] for it in expected]
    assert Path("out.vcf.gz.tbi").exists()


@pytest.mark.slow
def test_the_calls_are_stored_with_a_k_for_their_method(cli):
    cli("call", bam(), "-r", "ref.fa", "--db", "db", "--method", "split")
    assert "as pairs, with k = 60" in cli("call", "a.bam", "--db", "db", "--method", "clique", "-o", "pairs.vcf").out
    assert "stored already" in cli("call", "a.bam", "--db", "db", "--method", "split", code=2).err
    cli("call", "a.bam", "--db", "db", "--method", "clique", "-o", "pairs.vcf", "--replace")
    cli("call", "a.bam", "--db", "db", "--name", "both", "-k", 7)
    with svdb.Database("db") as db:
        assert db.sql("select name, k from callsets order by name").rows() == [
            ("a.split", 10),
            ("both", 7),
            ("pairs", 60),
        ]
        assert db.sql("select count(*), min(sample) from carriers").row(0) == (21, "a")
        assert db.dedup(["a.split", "both"], k=0).clusters == len(CHANGES)
        assert db.check().ok


def cut(name, share):
    write(name, Path(name).read_bytes()[: int(Path(name).stat().st_size * share)])
    return name


def damaged(name):
    data = bytearray(Path(name).read_bytes())
    data[-9_000:-8_000] = bytes(1_000)
    return write(name, bytes(data))


def by_name():
    pysam.sort("-n", "-o", "named.bam", "a.bam")
    return "named.bam"


def with_reference(genome, name="a.bam"):
    fasta(genome)
    Path("ref.fa.fai").unlink(missing_ok=True)
    return name


def as_sam():
    return write("a.sam", pysam.view("-h", "a.bam"))


def flagged(change):
    return bam(edit=lambda lines: ([it[0], str(change(int(it[1]))), *it[2:]] for it in lines))


def with_index_of(kept):
    """The file has grown since it was indexed."""
    bam(edit=lambda lines: filter(kept, lines))
    index = Path("a.bam.bai").read_bytes()
    name = bam()
    write("a.bam.bai", index)
    return name


def of_no_sample():
    write_bam(
        Path("a.bam"), GENOME, sam_lines(simulate(random.Random(0), GENOME, []), "g"), ["ID:a\tSM:a", "ID:b\tSM:b"]
    )
    return "a.bam"


OTHER = {"chr1": sequence(8, 16_000), "chr2": sequence(9, 6_000)}
FAULTS = {
    "missing": (lambda: "none.bam", "no such file"),
    "text": (lambda: write("b.bam", "some text\n"), "no BAM or CRAM"),
    "empty": (lambda: write("b.bam", ""), "no BAM or CRAM"),
    "sam": (as_sam, "If it is SAM"),
    "unsorted": (by_name, "not sorted by coordinate. Run: samtools sort"),
    "unindexed": (lambda: shutil.copy("a.bam", "b.bam"), "has no index. Run: samtools index b.bam"),
    "cut": (lambda: cut("a.bam", 0.6), "cut short"),
    "cut cram": (lambda: cut(as_cram(), 0.6), "cut short"),
    "damaged": (lambda: damaged("a.bam"), "is damaged"),
    "damaged cram": (lambda: damaged(as_cram()), "is damaged"),
    "index of one contig": (lambda: with_index_of(lambda it: it[2] == "chr1"), "index is out of date"),
    "index of nothing": (lambda: with_index_of(lambda it: False), "index is out of date"),
    "no sample": (of_no_sample, "none of its read groups"),
    "= for bases": (lambda: bam(edit=lambda lines: ([*it[:9], "=" * 100, *it[10:]] for it in lines)), "calmd -e"),
    "single-end": (lambda: flagged(lambda flag: flag & 20), "single-end"),
    "outward": (lambda: flagged(lambda flag: flag ^ 48), "too few inward pairs"),
    "other lengths": (lambda: with_reference({"chr1": "ACGT" * 99}), "chr1 has 16,000 bases, and the reference's 396"),
    "other names": (lambda: with_reference({"x": GENOME["chr1"]}), "none of its contigs"),
    "other bases": (lambda: with_reference(OTHER), "differ from ref.fa"),
    "other bases, cram": (lambda: with_reference(OTHER, as_cram()), "another reference"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_file_gets_a_clear_error_and_changes_nothing(cli, fault):
    bam()
    write("out.vcf", "an earlier result")
    make, message = FAULTS[fault]
    name = make()
    before = snapshot()
    error = cli("call", name, "-r", "ref.fa", "-o", "out.vcf", "--db", "db", code=1).err
    assert error.startswith(f"error: {name}: ")
    assert message in error
    assert error.count("\n") == 1
    assert snapshot() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fragment 300", "Write --fragment 312,15"),
        ("--fragment 300,0", "standard deviation from 1"),
        ("--fragment nan,15", "standard deviation from 1"),
        ("--fragment who=300,15", "no library, sample or file"),
        ("--min-length 3", "from 10"),
        ("--fdr 1", "below 1"),
        ("--method split --plots p", "--method overlap"),
        ("-o out.bed", "written as VCF"),
        ("--name x", "Give --db too"),
        ("-k -1", "whole number"),
        ("./tumour.bam", "given twice"),
    ],
)
def test_wrong_usage(cli, bams, arguments, message):
    assert message in cli("call", bams[0], "-r", "ref.fa", *arguments.split(), code=2).err


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("reads", "known"),
    [("NA12878_chr4_del/NA12878.bam", ("chr4_win", 6_719, 9_873)), ("delly/sr.bam", ("18", 100_000, 108_001))],
)
def test_each_method_finds_the_known_deletion_and_no_other(cli, data, method, reads, known):
    reads = data / "bam" / reads
    reference = shutil.copy(reads.with_name("ref.fa"), "ref.fa")
    assert len(called(cli, reads, "--method", method)) == 1
    exact = ["-k", 0, "--truth-k", 0] if method in ("split", "all") else ["--criterion", "relaxed"]
    scores = cli("compare", bed("known.bed", known), "out.vcf", "-r", reference, *exact, "--json").json["results"][0]
    assert scores["tp"] == 1
