"""The whole pipeline, from files to tables, against the brute force."""

import random
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx
import pytest
from brute import Brute, random_spans, repetitive
from helpers import bed, deletion, fasta, table, vcf, write

import svdb

ANY_LENGTH = svdb.Selection(min_length=1)
PAIRS = "select chrom, start1, stop1, start2, stop2, k_min, min_shift from pairs"


def check(contigs, callsets, k, width=60):
    """Deduplicate call sets, given as lists of (chrom, start, stop), and compare every table."""
    files = [
        bed(f"{name}.bed", *rows)
        if index % 2
        else vcf(f"{name}.vcf", *(deletion(start, stop, chrom=chrom) for chrom, start, stop in rows))
        for index, (name, rows) in enumerate(callsets.items())
    ]
    with svdb.Database(reference=fasta(contigs, width=width)) as db:
        quick = db.dedup(files, k=k, select=ANY_LENGTH, members="quick.tsv", keep=False)  # without k_min
        result = db.dedup(files, k=k, select=ANY_LENGTH, members="members.tsv")
        pairs = db.sql(PAIRS).rows()
        shifts = db.sql("select distinct chrom, start, stop, leftmost_start, rightmost_start from variants").rows()
        clusters = db.sql("select cluster_id, chrom, start, stop, size, support, chained from clusters").rows()

    brutes = {name: Brute(text) for name, text in contigs.items()}
    assert all(brutes[chrom].shifts(start, stop) == (left, right) for chrom, start, stop, left, right in shifts)
    expected, graph = [], networkx.Graph()
    for chrom, brute in brutes.items():
        alleles = {}
        for name, rows in callsets.items():
            for span in (row[1:] for row in rows if row[0] == chrom):
                alleles[span] = max(alleles.get(span, 0), k[name])
                graph.add_node((chrom, *span))
        for (a, b), measures in brute.pairs(alleles).items():
            expected.append((chrom, *a, *b, *measures))
            graph.add_edge((chrom, *a), (chrom, *b))
    assert sorted(pairs) == sorted(expected)
    assert (result.alleles, result.pairs, quick.pairs) == (len(graph), len(expected), len(expected))
    assert table("quick.tsv") == table("members.tsv")

    members = [
        (row["callset"], (row["chrom"], int(row["start"]), int(row["stop"])), row) for row in table("members.tsv")
    ]
    assert len(clusters) == networkx.number_connected_components(graph)
    for number, chrom, start, stop, size, support, chained in clusters:
        own = [member for member in members if int(member[2]["cluster_id"]) == number]
        component = networkx.node_connected_component(graph, (chrom, start, stop))
        assert {allele for _, allele, _ in own} == component
        assert (size, support) == (len(own), len({name for name, _, _ in own}))
        assert chained == (graph.degree((chrom, start, stop)) < len(component) - 1)
        outcome = {allele: brutes[chrom].remaining(*allele[1:]) for allele in component}
        equivalent = Counter(outcome[allele] for _, allele, _ in own)
        best = min(own, key=lambda member: (k[member[0]], -equivalent[outcome[member[1]]], member[1], member[0]))
        assert [member[:2] for member in own if member[2]["is_representative"] == "true"] == [best[:2]]
    return pairs


@pytest.mark.parametrize("seed", range(25))
def test_random_call_sets(seed):
    rng = random.Random(seed)
    contigs = {name: repetitive(rng, rng.choice([30, 150, 400])) for name in ("chr1", "chr2")}
    k = {name: rng.choice([0, 1, 2, 4, 7, 12]) for name in "abc"}
    pool = [(chrom, *span) for chrom, text in contigs.items() for span in random_spans(rng, len(text), 30)]
    check(contigs, {name: rng.choices(pool, k=25) for name in k}, k, width=rng.choice([7, 60, 70, 500]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_shifts_of_thousands_of_bases(seed):
    rng = random.Random(seed)
    unit = "".join(rng.choices("ACGT", k=rng.choice([11, 37])))
    repeat = (unit * 500)[:5000]
    text = "".join(rng.choices("ACGT", k=50)) + repeat[:2500].lower() + repeat[2500:] + "N" + repeat[:600]
    spans = []
    for _ in range(30):  # a few bases off a whole number of units, so that few can slide by themselves
        start = rng.randrange(len(text) - 100)
        spans.append(("chr1", start, start + 2 * len(unit) + rng.randint(-3, 3)))
    pairs = check({"chr1": text}, {"a": spans[:15], "b": spans[15:]}, {"a": 1, "b": 3})
    assert max(pair[-1] for pair in pairs) > 3000


def test_a_call_that_cannot_slide_meets_a_distant_one_through_its_neighbour():
    text = "GG" + "ACTGTCA" * 300 + "GG"
    pairs = check({"chr1": text}, {"a": [("chr1", 10, 30), ("chr1", 2000, 2022)]}, {"a": 1})
    assert pairs == [("chr1", 10, 30, 2000, 2022, 2, 1990)]


def test_nothing_slides_through_a_gap():
    text = "A" * 40 + "N" * 200 + "A" * 40
    spans = [("chr1", start, start + 20) for start in (0, 20, 60, 100, 240)]
    assert check({"chr1": text}, {"a": spans}, {"a": 2}) == [("chr1", 0, 20, 20, 40, 0, 20)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "matching",
    [
        svdb.Matching(),
        *(svdb.Matching(criterion="overlap", min_overlap=f) for f in (0.01, 0.7, 1)),
        svdb.Matching(criterion="distance", max_distance=900, max_length_diff=701),
    ],
)
def test_the_join_loses_no_pair_at_the_edges_of_its_cells(seed, matching):
    rng = random.Random(seed)
    spans = set()
    for _ in range(150):
        start = 1024 * rng.randint(1, 4) + rng.randint(-400, 400)
        spans.add((start, start + rng.choice([500, 1024, 2048, 70_000, 10**8]) + rng.randint(-400, 400)))
    spans = sorted(spans)
    k = {"a": rng.choice([10, 300]), "b": rng.choice([100, 700])}
    size = {span: k["ab"[index % 2]] for index, span in enumerate(spans)}

    def match(a, b):
        lengths = a[1] - a[0], b[1] - b[0]
        if matching.criterion == "overlap":
            return (min(a[1], b[1]) - b[0]) / max(lengths) >= matching.min_overlap
        if matching.criterion == "distance":
            return abs(sum(a) - sum(b)) <= 1800 and abs(lengths[0] - lengths[1]) <= 701
        return abs(a[0] - b[0]) + abs(a[1] - b[1]) <= size[a] + size[b]

    with svdb.Database(no_reference=True) as db:
        db.dedup(
            [bed(f"{name}.bed", *(("1", *span) for span in spans[i::2])) for i, name in enumerate("ab")],
            k=k,
            matching=matching,
        )
        found = db.sql("select start1, stop1, start2, stop2 from pairs").rows()
    assert sorted(found) == [(*a, *b) for a, b in combinations(spans, 2) if match(a, b)]


@pytest.mark.slow
def test_no_result_depends_on_order_threads_or_memory(cli, sources, monkeypatch):
    twins = [deletion(9000, 9100, "same", rest=f"GT {genotype}") for genotype in ("0/1", "1/1", "1/0")]
    vcf("twins.vcf", *twins, samples=["S"])
    names = ["cohort.vcf", "dgv.txt", "truth.bed", "twins.vcf"]

    def results(*options):
        cli("dedup", *names, "-r", "ref.fa", "-o", "o.vcf", "--members", "m.tsv", "--pairs", "p.tsv", *options)
        return [Path(name).read_text() for name in ("o.vcf", "m.tsv", "p.tsv")]

    expected = results("--threads", 1)
    monkeypatch.setattr("svdb.execution.streams.CHUNK_BYTES", 700)
    monkeypatch.setattr("svdb.execution.partitions._GROUP_ROWS", 10)
    for seed, threads in enumerate((1, 2, 5)):
        rng = random.Random(seed)
        rng.shuffle(names)
        for name in names:
            lines = Path(name).read_text().splitlines(keepends=True)
            head = [line for line in lines if line.startswith(("#", "variantaccession"))]
            write(name, "".join(head + rng.sample(lines[len(head) :], len(lines) - len(head))))
        assert results("--threads", threads) == expected
    monkeypatch.setattr("svdb.execution.runtime.Runtime.spill_bytes", 0)
    assert results("--db", "spilled.svdb") == expected
