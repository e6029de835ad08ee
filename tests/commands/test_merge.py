"""merge, and the linkages."""

from pathlib import Path

import pytest
from helpers import SEQUENCE, bed, deletion, fasta, info_of, records_of, stored, table, vcf


def call(start, genotypes, name="."):
    return deletion(start, start + 500, name, rest=f"GT {genotypes}")


def merged(cli, *arguments):
    cli("merge", *arguments, *([] if "-r" in arguments else ["--no-reference"]), "-o", "out.vcf")
    return records_of("out.vcf")


def clusters(cli, command, *arguments):
    cli(command, *arguments, "--no-reference", "--members", "m.tsv")
    found = {}
    for row in table("m.tsv"):
        found.setdefault(row["cluster_id"], []).append(int(row["start"]))
    return sorted(found.values())


def test_files_with_different_samples(cli):
    vcf("a.vcf", call(1000, "0/1 0/0", "a1"), call(3000, "1|1 ./.", "a2"), samples=["A", "B"])
    vcf("b.vcf", call(1004, "1", "b1"), samples=["C"])
    bed("c.bed", ("chr1", 3001, 3501, "c2"))
    first, second = merged(cli, "c.bed", "b.vcf", "a.vcf")
    assert (first[8:], second[8:]) == (["GT", "0/1", "0/0", "1"], ["GT", "1|1", "./.", "./."])
    keys = ("SUPP", "SUPP_VEC", "CLUSTER_MEMBERS", "AC", "AN", "AF")
    assert [[info_of(record)[key] for key in keys] for record in (first, second)] == [
        ["2", "110", "a1,b1", "2", "5", "0.4"],
        ["2", "101", "a2,c2", "2", "2", "1"],
    ]
    assert "in the order: a, b, c" in Path("out.vcf").read_text()


def test_one_sample_called_by_three_tools(cli):
    files = [
        vcf(f"{name}.vcf", call(1000 + shift, genotype), samples=["A"])
        for name, shift, genotype in (("x", 0, "0/0"), ("y", 2, "0/1"), ("z", 4, "1/1"))
    ]
    (record,) = merged(cli, *files)
    assert record[9:] == ["0/1"] and info_of(record)["AC"] == "1"
    assert merged(cli, *files, "--prefer", "z")[0][9:] == ["1/1"]
    assert stored("out.vcf", "select sample from carriers") == [("A",)]


@pytest.mark.parametrize("linkage", ["star", "clique", "component"])
def test_two_alleles_of_one_sample_stay_apart(cli, linkage):
    vcf("a.vcf", call(1000, "1|0 0|0"), call(1010, "0|1 0|0"), samples=["A", "B"])
    vcf("b.vcf", call(1008, "0/1"), samples=["C"])
    records = merged(cli, "a.vcf", "b.vcf", "--linkage", linkage)
    assert [record[9:] for record in records] == [["1|0", "0|0", "./."], ["0|1", "0|0", "0/1"]]  # C is with the nearer
    assert clusters(cli, "dedup", "a.vcf", "b.vcf", "--linkage", linkage) == [[1000, 1008, 1010]]


def test_records_of_one_call_set_merge_if_they_are_equivalent_or_share_no_carrier(cli):
    fasta({"chr1": "G" + "AC" * 2000})
    vcf("a.vcf", call(100, "0/1 0/0"), call(300, "0/1 0/0"), deletion(100, 601, rest="GT 0/0 1/1"), samples=["A", "B"])
    assert [record[9:] for record in merged(cli, "a.vcf", "-r", "ref.fa")] == [["0/1", "1/1"]]


def test_a_row_of_gradually_differing_calls(cli):
    bed("a.bed", *(("1", start, start + 500) for start in (100, 120, 128, 140, 160)))
    assert clusters(cli, "dedup", "a.bed") == [[100, 120, 128, 140, 160]]
    assert clusters(cli, "merge", "a.bed") == [[100], [120, 128, 140], [160]]
    assert clusters(cli, "dedup", "a.bed", "--linkage", "clique") == [[100], [120, 128, 140], [160]]
    assert cli("merge", "a.bed", "--no-reference", "--json").json["chained"] == 0


def test_more_samples_change_no_pair(cli):
    files = [vcf(f"s{n}.vcf", call(1000 + 20 * n, "0/1"), samples=[f"S{n}"]) for n in range(4)]
    cli("merge", *files[:2], "--no-reference", "--pairs", "few.tsv")
    cli("merge", *files, "--no-reference", "--pairs", "all.tsv")
    assert table("few.tsv") == table("all.tsv")[:1] != []


def test_types_never_mix_and_other_types_are_kept(cli):
    vcf(
        "a.vcf", call(1000, "0/1"), "chr1 1000 . N <DUP> . . END=1500 GT 0/1", "chr1 5 . N N. . . . GT 1", samples=["A"]
    )
    assert [info_of(record)["SVTYPE"] for record in merged(cli, "a.vcf")] == ["BND", "DEL", "DUP"]


@pytest.mark.slow
def test_min_support_and_named_carriers(cli, sources):
    result = cli("merge", *sources, "-r", "ref.fa", "--min-support", 4, "-o", "out.vcf", "--db", "db", "--json").json
    records = records_of("out.vcf")
    assert 0 < len(records) == result["written"] < result["clusters"]
    assert all(info_of(record)["SUPP_VEC"].count("1") == int(info_of(record)["SUPP"]) >= 4 for record in records)
    query = (
        "select distinct cluster_id, sample from members join carriers using (variant_id) join clusters using "
        "(cluster_id) where support >= 4 order by all"
    )
    expected = [tuple(row.values()) for row in cli("sql", "--db", "db", query, "--format", "json").json]
    for name in ("out.vcf", "out.tsv", "out.parquet"):
        cli("merge", "--db", "db", "--min-support", 4, "-o", name)
        assert sorted(stored(name, "select sample from carriers")) == sorted((sample,) for _, sample in expected)


@pytest.mark.slow
def test_the_output_does_not_depend_on_order_or_threads(cli, sources, monkeypatch):
    expected = merged(cli, *sources, "-r", "ref.fa", "--threads", 1)
    monkeypatch.setattr("svdb.export.merged_records._CELLS", 20)
    monkeypatch.setattr("svdb.execution.partitions._GROUP_ROWS", 10)
    assert merged(cli, *sources[::-1], "-r", "ref.fa", "--threads", 3) == expected


def test_pairs_expected_by_chance(cli):
    bed("a.bed", *(("chr1", start, start + 60) for start in range(0, 1000, 200)))
    bed("b.bed", *(("chr1", start, start + 60) for start in (0, 200, 2500)))
    (row,) = cli("merge", "a.bed", "b.bed", "-r", fasta(), "--criterion", "strict", "--json").json["by_chance"]
    expected = 5 * 3 * 101 / 3000
    assert row == pytest.approx(
        {
            "svtype": "DEL",
            "length_class": "50-99",
            "records": 8,
            "merged_pairs": 2,
            "expected_pairs": expected,
            "share": expected / 2,
        }
    )
    assert "expected by chance" in cli("merge", "a.bed", "b.bed", "-r", "ref.fa", "-o", "out.bed").out


def test_both_haplotypes_of_one_call_set_make_a_homozygote(cli):
    fasta({"chr1": "G" + "AC" * 2000})
    several = "chr1 2000 . N <CN2>,<CN3> . . END=2100 GT 1/2 0/2 0/0"
    vcf("a.vcf", call(100, "1|0 1/0 ./1"), call(300, "0|1 0/1 0/0"), several, samples=["A", "B", "C"])
    vcf("b.vcf", call(500, "1/1"), samples=["C"])
    assert [record[9:] for record in merged(cli, "a.vcf", "b.vcf", "-r", "ref.fa")] == [
        ["1|1", "1/0", "1/1"],
        ["1/0", "0/0", "0/0"],
        ["0/1", "0/1", "0/0"],
    ]


def test_an_insertion_without_a_sequence_joins_and_replaces_no_others(cli):
    records = [
        f"chr1 500 a N N{'AC' * 50} . . .",
        f"chr1 500 b N N{'GT' * 50} . . .",
        *["chr1 499 c N <INS> . . ."] * 2,
    ]
    assert [record[2] for record in merged(cli, vcf("a.vcf", *records))] == ["a", "b"]


def test_two_mates_count_once_by_chance(cli):
    files = [vcf(f"{name}.vcf", f"1 500 {name} N N[2:901[ . . .", "2 901 m N ]1:500]N . . .") for name in "ab"]
    (row,) = cli("merge", *files, "--no-reference", "--json").json["by_chance"]
    assert (row["records"], row["merged_pairs"]) == (2, 1)


@pytest.mark.parametrize("criterion", ["similarity", "adaptive"])
@pytest.mark.parametrize("has_reference", [True, False])
def test_two_insertions_of_one_sample_at_one_position_stay_apart(cli, criterion, has_reference):
    longer = SEQUENCE[2000:2100]
    vcf(
        "a.vcf", f"chr1 500 a80 N N{longer[:80]} . . . GT 0/1", f"chr1 500 a100 N N{longer} . . . GT 0/1", samples=["A"]
    )
    vcf("b.vcf", f"chr1 500 b100 N N{longer} . . . GT 1/1", samples=["B"])
    genome = ["-r", fasta()] if has_reference else ["--no-reference"]
    cli("merge", "a.vcf", "b.vcf", *genome, "--criterion", criterion, "--missing-as-ref", "-o", "out.vcf")
    found = {info_of(record)["CLUSTER_MEMBERS"]: record[9:] for record in records_of("out.vcf")}
    assert found == {"a80": ["0/1", "0/0"], "a100,b100": ["0/1", "1/1"]}
