"""compare and tune-k."""

import json
import random
from pathlib import Path

import networkx
import pytest
from brute import Brute, random_spans, repetitive
from helpers import SEQUENCE, bed, deletion, fasta, info_of, records_of, site, vcf

import svdb

COUNTS = ("tp", "fp", "fn", "sp", "sn", "fpc", "fnc")


def spans(name, *starts, length=500):
    return bed(name, *(("1", start, start + length, f"{name[0]}{start}") for start in starts))


def test_duplicates_count_as_no_error(cli):
    spans("truth.bed", 1000, 1005, 3000, 5000, 5001, 7000)
    spans("calls.bed", 1001, 3000, 3000, 3020, 9000, 9010, 9020, 11000)
    (result,) = cli("compare", "truth.bed", "calls.bed", "--no-reference", "-o", "out/bench", "--json").json["results"]
    assert [result[key] for key in COUNTS] == [2, 4, 3, 2, 1, 2, 2]
    assert (result["callset"], result["precision"], result["recall"], result["f1"]) == ("calls", 0.5, 0.5, 0.5)
    assert (result["mean_centre_distance"], result["mean_length_difference"]) == (0.5, 0)
    assert (result["base_precision"], result["base_recall"]) == (1000 / 2040, 1000 / 2006)
    found = {name: records_of(f"out/bench/{name}.vcf.gz") for name in ("tp-base", "tp-comp", "fp", "fn", "sp", "sn")}
    assert [[record[2] for record in found[name]] for name in ("tp-base", "tp-comp", "sn")] == [
        ["t1000", "t3000"],
        ["c1001", "c3000"],
        ["t1005"],
    ]
    assert [len(records) for records in found.values()] == [2, 2, 4, 3, 2, 1]
    assert [(info_of(record)["MATCH_ID"], info_of(record)["K_MIN"]) for record in found["tp-comp"]] == [
        ("1", "2"),
        ("2", "0"),
    ]
    summary = json.loads(Path("out/bench/summary.json").read_text())
    assert [summary[key] for key in ("TP-base", "TP-comp", "FP", "FN", "base cnt", "comp cnt", "f1")] == [
        2,
        2,
        4,
        3,
        6,
        8,
        0.5,
    ]
    assert json.loads(Path("out/bench/svdb_mqc.json").read_text())["data"]["calls"]["recall"] == 0.5


def test_the_nearest_pair_gives_way_to_a_larger_matching(cli):
    arguments = spans("truth.bed", 1000, 1016), spans("calls.bed", 1001, 985), "--no-reference", "--json"
    assert cli("compare", *arguments).json["results"][0]["tp"] == 2


@pytest.mark.parametrize("seed", range(10))
def test_matching_against_brute_force_with_a_k_for_each_record(seed):
    rng = random.Random(seed)
    text = repetitive(rng, 200)
    pool = random_spans(rng, len(text), 30)
    truth, calls = rng.choices(pool, k=20), rng.choices(pool, k=20)
    brute, graph = Brute(text), networkx.Graph()
    for i, a in enumerate(truth):
        for j, b in enumerate(calls):
            k1, k2 = (max(k, min((stop - start) * 29 // 100, 6)) for k, (start, stop) in ((1, a), (3, b)))
            if similar := {0: (0, 0)} if a == b else brute.pairs({a: k1, b: k2}):
                graph.add_edge(i, 100 + j, weight=next(iter(similar.values()))[0])
    best = networkx.min_weight_matching(graph)
    with svdb.Database(reference=fasta({"1": text})) as db:
        files = bed("truth.bed", *(("1", *span) for span in truth)), bed("calls.bed", *(("1", *span) for span in calls))
        matching = svdb.Matching(relative_k=0.29, max_k=6)
        result = db.compare(
            *files, truth_k=1, k=3, matching=matching, select=svdb.Selection(min_length=1), output="out"
        )
    assert result.results[0].tp == len(best)
    assert sum(int(info_of(record)["K_MIN"]) for record in records_of("out/tp-base.vcf.gz")) == graph.edge_subgraph(
        best
    ).size("weight")


def test_ties_do_not_follow_the_order_of_records(cli):
    records = [
        deletion(1000 + shift, 1500, name, rest=f"GT {genotype}")
        for shift, name, genotype in ((-3, "a", "0/1"), (3, "b", "1/1"), (3, "b", "0/1"))
    ]
    outputs = []
    for order in (records, records[::-1]):
        cli("compare", spans("truth.bed", 1000), vcf("calls.vcf", *order, samples=["A"]), "--no-reference", "-o", "out")
        outputs.append([records_of(f"out/{name}.vcf.gz") for name in ("tp-comp", "sp")])
    assert outputs[0] == outputs[1]


def test_several_call_sets_and_their_exclusive_calls(cli):
    files = spans("truth.bed", 1000, 3000, 5000), spans("a.bed", 1000, 3000), spans("b.bed", 3000), vcf("none.vcf")
    results = cli("compare", *files, "--no-reference", "-o", "out", "--json").json["results"]
    assert [(it["callset"], it["tp"], it["exclusive"], it["precision"], it["f1"]) for it in results] == [
        ("a", 2, 1, 1, 0.8),
        ("b", 1, 0, 1, 0.5),
        ("none", 0, 0, None, 0),
    ]
    assert len(records_of("out/b/fn.vcf.gz")) == 2 and Path("out/summary.json").exists()
    assert "exclusive" in cli("compare", *files, "--no-reference").out


def test_a_call_set_against_itself(cli, sources):
    (result,) = cli("compare", "calls.vcf.gz", "calls.vcf.gz", "-r", "ref.fa", "--json").json["results"]
    assert (result["tp"], result["f1"], result["genotype_concordance"]) == (26, 1, 1)


def test_classes_of_length(cli):
    lengths = [20, 49, 50, 99, 100, 249, 250, 999, 1000, 50_000, 50_001]
    bed("truth.bed", *(("1", 10**6 * i, 10**6 * i + length) for i, length in enumerate(lengths)))
    rows = cli("compare", "truth.bed", bed("calls.bed", ("1", 10**6, 10**6 + 51)), "--no-reference", "--json").json[
        "results"
    ][0]["by_length"]
    assert [(row["length_class"], row["tp"], row["tp_calls"], row["fn"]) for row in rows] == [
        ("20-49", 1, 0, 1),
        ("50-99", 0, 1, 2),
        ("100-249", 0, 0, 2),
        ("250-999", 0, 0, 2),
        ("1000-50000", 0, 0, 2),
        ("over 50000", 0, 0, 1),
    ]


@pytest.mark.parametrize(
    ("criterion", "found"),
    [("strict", "ae"), ("distance", "ae"), ("relaxed", "abef"), ("clever", "abcefg"), ("overlap", "abdef")],
)
def test_criteria(cli, criterion, found):
    moved = {"a": (50, 0), "b": (0, 100), "c": (499, 0), "d": (0, 101), "e": (50, 20), "f": (51, 0), "g": (400, 0)}

    def calls(name, share):
        records = []
        for number, (key, (shift, growth)) in enumerate(moved.items(), 1):
            kind = "DEL" if key < "e" else "INS"
            records.append(f"1 {10_000 * number + shift * share} {key} N <{kind}> . . SVLEN={500 + growth * share}")
        return vcf(name, *records)

    cli(
        "compare", calls("truth.vcf", 0), calls("calls.vcf", 1), "--no-reference", "--criterion", criterion, "-o", "out"
    )
    assert "".join(record[2] for record in records_of("out/tp-base.vcf.gz")) == found


def test_confidence_intervals_raise_k(cli):
    files = (
        spans("truth.bed", 1000),
        vcf("calls.vcf", "1 1100 . N <DEL> . . END=1600;CIPOS=-120,5;CIEND=-3,70"),
        "--no-reference",
        "--json",
    )
    options = ([], ["--use-ci"], ["--use-ci", "--max-k", 189], ["--relative-k", 0.2], ["--relative-k", 0.199])
    assert [cli("compare", *files, *more).json["results"][0]["tp"] for more in options] == [0, 1, 0, 1, 0]


def test_mix_and_genotypes(cli):
    mix = f"chr1 2000 . {SEQUENCE[1999:2300]} {SEQUENCE[1999]}{'N' * 100} . . . GT 0/1 0/0 0/0"
    vcf("truth.vcf", deletion(100, 600, rest="GT 0/1 1/1 ./1"), mix, samples=["A", "B", "C"])
    vcf(
        "calls.vcf",
        deletion(100, 600, rest="GT 0/1 0/1 1|0 0/0"),
        deletion(2060, 2255, rest="GT 1 1 1 1"),
        samples=["C", "B", "A", "D"],
    )
    (result,) = cli("compare", "truth.vcf", "calls.vcf", "-r", fasta(), "--type", "DEL", "--json").json["results"]
    assert [result[key] for key in ("tp", "fp", "fn", "mix", "genotypes_compared", "genotype_concordance")] == [
        1,
        1,
        0,
        1,
        2,
        0.5,
    ]


def test_regions_and_a_failure(cli):
    files = spans("truth.bed", 1000, 5000), spans("calls.bed", 1000, 9000), "--no-reference"
    assert cli("compare", *files, "--regions", bed("r.bed", ("chr1", 0, 2000)), "--json").json["results"][0]["f1"] == 1
    cli("compare", *files, "--where", "nonsense", "-o", "new/folder", code=1)
    assert not Path("new").exists()


def test_tune_k(cli):
    spans("truth.bed", *range(1000, 21_000, 1000))
    spans("rough.bed", *(start + 1 + start // 1000 for start in range(1000, 21_000, 1000)))  # 4 to 42 off
    results = cli("tune-k", "truth.bed", "rough.bed", "truth.bed", "--no-reference", "--up-to", 60, "--json").json[
        "results"
    ]
    assert [(it["callset"], it["k"]) for it in results] == [("rough", 40), ("truth", 0)]
    assert [(point["k"], round(point["f1"], 6)) for point in results[0]["curve"]] == list(
        zip(range(0, 70, 10), [0.2, 0.45, 0.7, 0.95, 1, 1, 1], strict=True)
    )
    assert "-k rough=40" in cli("tune-k", "truth.bed", "rough.bed", "--no-reference").out


def test_a_selection_sees_the_deletion_that_a_junction_spells(cli):
    calls = vcf("calls.vcf", "1 1000 . N N[1:1501[ . . .", "1 3000 . N N[1:3051[ . . .", "1 5000 . N N]1:5500] . . .")
    (result,) = cli(
        "compare", spans("truth.bed", 1000), calls, "--no-reference", "--type", "DEL", "--min-length", 100, "--json"
    ).json["results"]
    assert (result["tp"], result["fp"]) == (1, 0)


def test_only_what_one_person_carries_is_scored(cli):
    def scores(calls, *options, code=0):
        outcome = cli("compare", "t.vcf", calls, "--no-reference", "--json", *options, code=code)
        return code or [outcome.json["results"][0][key] for key in ("tp", "fp", "fn", "uncarried")], outcome.err

    vcf("t.vcf", site(1000, rest="GT 0/1"), site(5000, rest="GT 0/1"), samples=["KID"])
    vcf(
        "c.vcf",
        *(site(at, rest=f"GT {it}") for at, it in ((1000, "0/1"), (5000, "0/0"), (8000, "0/0"), (12000, "./."))),
        samples=["SAMPLE"],
    )
    vcf(
        "trio.vcf",
        site(1000, rest="GT 0/0 0/1"),
        site(5000, rest="GT 0/1 0/0"),
        site(8000, rest="GT 0/1 0/0"),
        samples=["MUM", "KID"],
    )
    found, warned = scores("c.vcf")
    assert found == [2, 2, 0, 3] and "3 records that nobody carries (2 called reference, 1 without a call)" in warned
    assert scores("c.vcf", "--sample", "KID")[0] == scores("trio.vcf", "--sample", "KID")[0] == [1, 0, 1, 0]
    assert "They have KID, MUM" in scores("trio.vcf", "--sample", "DAD", code=1)[1]


@pytest.mark.parametrize(
    ("rest", "same"), [("GT 0/1 1/1 0/0", 1), ("GT 1/1 1/1 0/0", 0), ("GT 1/. 0/0 0/1", 1), ("", 0)]
)
def test_truvaris_genotype_keys_count_records(cli, rest, same):
    (
        vcf("t.vcf", site(500, rest="GT 0/1 1/1 0/0"), samples="ABC"),
        vcf("c.vcf", site(500, rest=rest), samples="ABC" * bool(rest)),
    )
    cli("compare", "t.vcf", "c.vcf", "--no-reference", "-o", "out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert [summary[key] for key in ("TP-comp_TP-gt", "TP-comp_FP-gt", "gt_concordance")] == [same, 1 - same, same]
