"""The callers' kernels against brute force, and against other libraries."""

import random
from itertools import combinations, product
from math import comb, prod
from pathlib import Path

import networkx as nx
import numpy as np
import pysam
import pytest
from scipy import stats

from svdb.calling.clique import sweep
from svdb.calling.clique.significance import log_p_values, log_q_values
from svdb.calling.overlap import volumes
from svdb.calling.reads.decode import LONG_GAP, Batch
from svdb.calling.reads.distribution import Distribution, estimate
from svdb.calling.reads.libraries import Libraries
from svdb.calling.split import realign


def alignments(seed, count, span):
    """Concordant pairs, and those of a deletion and an insertion, from two libraries. Some share a read."""
    rng = np.random.default_rng(seed)
    deviation = rng.choice([15.0, 15.0, 30.0], count)
    excess = np.rint(rng.normal(0, deviation) + rng.choice([0, 0, 0, 60, -45], count))
    x = np.sort(rng.integers(0, span, count))
    read = np.arange(count)
    read[rng.integers(0, count, 3)] = 0
    return x, x + (112 + excess).clip(min=0).astype(np.int64), excess, deviation, read


def cliques_of(*arrays, level=None, first=0, last=10**6):
    found = sweep.maximal_cliques(
        *arrays, np.outer([1, -1], arrays[2] / arrays[3]), first=first, last=last, level=level
    )
    return [tuple(sorted(part.tolist())) for part in np.split(found.members, found.bounds[1:-1]) if len(part)], found


@pytest.mark.parametrize(
    ("seed", "count", "span"), [*product(range(12), [1, 40, 120], [900]), (1, 150, 130), (2, 190, 90)]
)
def test_the_sweep_finds_the_cliques_of_networkx(seed, count, span):
    x, y, excess, deviation, read = arrays = alignments(seed, count, span)
    a, b = np.triu_indices(count, 1)
    spread, overlap = np.hypot(deviation[a], deviation[b]), np.minimum(y[a], y[b]) - np.maximum(x[a], x[b])
    same_length = 2 * stats.norm.sf(np.abs(excess[a] - excess[b]) / spread) >= 0.05
    room = stats.norm.sf(((excess[a] + excess[b]) / 2 - overlap) / (spread / 2)) >= 0.05
    edge = (overlap >= 0) & same_length & room & (read[a] != read[b])
    graph = nx.empty_graph(count)
    graph.add_edges_from(zip(a[edge].tolist(), b[edge].tolist(), strict=True))

    cliques, found = cliques_of(*arrays)
    assert sorted(cliques) == sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))
    assert found.total == len(cliques)
    assert found.depth.tolist() == [(y[: clique[-1] + 1] >= x[clique[-1]]).sum() for clique in cliques]
    assert span > 200 or found.depth.max() > 64  # the bit sets have several words


def test_the_sweep_leaves_out_only_cliques_that_cannot_be_significant():
    _, _, excess, deviation, _ = arrays = alignments(3, 400, 3000)
    cliques, found = cliques_of(*arrays)
    z = (excess / deviation)[found.members]
    log_p = np.minimum(*(log_p_values(sign * z, np.ones(len(z)), found.bounds) for sign in (1, -1)))
    significant = {it for it, p in zip(cliques, log_p + found.depth * np.log(2), strict=True) if p <= np.log(0.1)}
    promising, screened = cliques_of(*arrays, level=0.1)
    assert 10 < len(significant) <= len(promising) < len(cliques) == screened.total
    assert significant <= set(promising)
    assert sorted(cliques_of(*arrays, last=200)[0] + cliques_of(*arrays, first=200)[0]) == sorted(cliques)


def test_exponentially_many_cliques_are_cut_short():
    x = np.zeros(120, np.int64)  # 60 reads with two alignments each make 2^60 cliques
    _, found = cliques_of(x, x + 112, x.astype(float), x + 15.0, np.arange(120) // 2)
    assert sweep.MOST_CLIQUES < found.total <= 2 * sweep.MOST_CLIQUES


def exact_p(z, weight):
    total = 0
    for chosen in map(np.array, product([False, True], repeat=len(z))):
        tail = stats.norm.sf(z[chosen].sum() / np.sqrt(chosen.sum())) if chosen.any() else 1
        total += np.where(chosen, weight, 1 - weight).prod() * tail
    return total


def bound_of_the_paper(z, weight):
    large, small = weight[weight >= weight.max() / 2], weight[weight < weight.max() / 2]

    def chance(some, count):
        if not len(some) or count > len(some):
            return float(count == 0)
        return comb(len(some), count) * some.max() ** count * (1 - some.min()) ** (len(some) - count)

    tails = [1, *stats.norm.sf(np.cumsum(np.sort(z)) / np.sqrt(np.arange(1, len(z) + 1)))]
    chances = [sum(chance(large, j) * chance(small, k - j) for j in range(k + 1)) for k in range(len(z))]
    return sum(a * b for a, b in zip([prod(1 - weight), *chances[1:], prod(weight)], tails, strict=True))


def p_bound(z, weight):
    return np.exp(log_p_values(z, weight, np.array([0, len(z)]))[0])


@pytest.mark.parametrize("seed", range(30))
def test_the_p_value_bound_lies_between_the_exact_sum_and_the_papers_bound(seed):
    rng = np.random.default_rng(seed)
    z = rng.normal(rng.uniform(-1, 4), 1, rng.integers(1, 8))
    weight = np.where(rng.random(len(z)) < 0.4, 1, rng.uniform(0.002, 1, len(z)))
    assert exact_p(z, weight) * (1 - 1e-9) <= p_bound(z, weight) <= bound_of_the_paper(z, weight) * (1 + 1e-9)
    assert p_bound(z, np.ones(len(z))) == pytest.approx(exact_p(z, np.ones(len(z))), rel=1e-9, abs=0)


@pytest.mark.parametrize("z", [-50.0, 0.0, 14.9, 15.1, 400.0])
def test_p_values_do_not_underflow(z):
    found = log_p_values(np.full(4, z), np.ones(4), np.array([0, 4]))
    assert found[0] == pytest.approx(stats.norm.logsf(2 * z), rel=1e-9, abs=1e-12)


def library_of(lengths):
    counts = np.bincount(np.rint(lengths).astype(int), minlength=3_001)
    distribution = Distribution.of(counts[:-1])
    return Libraries({0: distribution}, counts[None]), distribution


SHAPES = {
    "symmetric": lambda rng, count: rng.normal(312, 50, count),
    "skewed": lambda rng, count: np.where(
        rng.random(count) < 0.25, rng.uniform(100, 390, count), rng.normal(410, 15, count)
    ),
    "two-humped": lambda rng, count: rng.normal(rng.choice([270, 450], count, p=[0.4, 0.6]), 22),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_scores_are_standard_normal_whatever_the_library(shape):
    rng = np.random.default_rng(0)
    libraries, distribution = library_of(SHAPES[shape](rng, 20_000))
    assert distribution.shape == shape
    fresh = np.rint(SHAPES[shape](rng, 400_000)).astype(int)
    over_a_point = fresh[rng.uniform(0, 400, len(fresh)) < fresh - 190]
    for lengths, span in ((fresh, None), (over_a_point, np.full(len(over_a_point), 190))):
        scores = libraries.score(np.zeros_like(lengths), lengths, span)
        assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.04)
        assert max((scores > 3).mean(), (scores < -3).mean()) < 1.5 * stats.norm.sf(3)


def test_q_values_equal_scipys():
    p = np.random.default_rng(0).random(200) ** 6
    expected = stats.false_discovery_control(p)
    assert np.exp(log_q_values(np.log(p), 200)) == pytest.approx(expected)
    low = p <= 0.1
    assert np.array_equal(log_q_values(np.log(p[low]), 200) <= np.log(0.1), expected[low] <= 0.1)


def some_clusters(rng, count):
    left, mean = rng.integers(0, 120, count), rng.normal(rng.choice([150, 230], count), 15)
    deviation = rng.choice([15.0, 15.0, 22.0, 40.0], count)
    return np.column_stack([left, left + np.rint(mean) + rng.integers(20, 160, count), mean, deviation, np.ones(count)])


@pytest.mark.parametrize("seed", range(15))
def test_the_volume_score_equals_numerical_integration(seed):
    clusters = some_clusters(np.random.default_rng(seed), 2)
    if seed == 0:
        clusters[1, 2] = clusters[0, 2]
    start, stop = np.meshgrid(*[np.arange(0.25, 600, 0.5)] * 2)
    heights = [
        stats.norm.pdf(stop - start, mean, deviation) * ((start >= left) & (stop <= right) & (stop > start))
        for left, right, mean, deviation, _ in clusters
    ]
    expected = np.minimum(*heights).sum() / max(height.sum() for height in heights)
    assert volumes.score(clusters, 0, 1) == pytest.approx(expected, rel=2e-3, abs=1e-9)
    assert volumes.score(clusters, 1, 0) == pytest.approx(volumes.score(clusters, 0, 1))
    assert volumes.score(clusters, 0, 0) == pytest.approx(1)
    clusters[1, :2] += 600
    assert volumes.score(clusters, 0, 1) == 0


@pytest.mark.parametrize("seed", range(8))
def test_agglomeration_equals_the_plain_procedure(seed):
    singles = some_clusters(np.random.default_rng(seed), 22)

    def summary(rows):
        left, right, mean, deviation, _ = singles[list(rows)].T
        return [left.max(), right.min(), mean.mean(), np.sqrt((deviation**2).mean() + mean.var()), len(rows)]

    groups = [(row,) for row in range(len(singles))]
    while len(groups) > 1:
        table = np.array([summary(rows) for rows in groups])
        score, a, b = max((volumes.score(table, a, b), a, b) for a, b in combinations(range(len(groups)), 2))
        if score <= 0.04:
            break
        groups[a] += groups.pop(b)

    clusters, parent = singles.copy(), np.arange(len(singles))
    volumes.agglomerate(clusters, np.array([0, len(singles)]), 0.04, parent)
    assert 1 < len(groups) < 15
    assert clusters[parent == np.arange(len(parent))] == pytest.approx(np.array([summary(rows) for rows in groups]))


def test_the_fragment_length_is_not_moved_by_outliers():
    rng = np.random.default_rng(0)
    lengths = np.append(rng.normal(312, 15, 20_000), rng.uniform(400, 9_000, 4_000))
    assert estimate(np.bincount(np.rint(lengths).astype(int))) == pytest.approx((312, 15), abs=0.4)


def test_decoding_agrees_with_pysam():
    rng, header = random.Random(0), pysam.AlignmentHeader.from_references(["a", "b"], [2**31 - 1] * 2)
    tags = ["XB:B:s,1,-2,3", "XF:f:0.5", "XC:A:c", "XH:H:1AE3", "XI:i:-70000", "XZ:Z:", "NM:i:7", "SA:Z:b,5,+,9M,0,0;"]
    reads = []
    for number in range(300):
        steps = [
            (rng.randint(1, 25), kind)
            for _ in range(rng.randint(0, 3))
            for kind in (rng.choice("IDN"), rng.choice("M=X"))
        ]
        clips = [[(rng.randint(1, 9), kind) for kind in "HS" if rng.random() < 0.4] for _ in range(2)]
        steps = [*clips[0], (rng.randint(1, 40), "M"), *steps, *clips[1][::-1]]
        size = sum(count for count, kind in steps if kind in "MIS=X")
        fields = [
            f"r{number // 2}",
            rng.randrange(4096) & ~4,
            rng.choice("ab"),
            rng.randrange(1, 2**30),
            rng.randrange(256),
        ]
        fields += ["".join(f"{count}{kind}" for count, kind in steps), rng.choice("ab*"), rng.randrange(1, 2**30), 0]
        fields += ["".join(rng.choices("ACGTNR", k=size)), "".join(rng.choices("#(+I", k=size))]
        fields += rng.sample([*tags, "XA:Z:a,-9,5M,1;"], rng.randint(0, 9))
        reads.append(pysam.AlignedSegment.fromstring("\t".join(map(str, fields)), header))
    with pysam.AlignmentFile("some.bam", "wbu", header=header) as out:
        size = sum(map(out.write, reads))

    batch = Batch(Path("some.bam"), size, 300)
    for read, row in zip(reads, batch.reads.iter_rows(named=True), strict=True):
        small = [(kind, count) for kind, count in read.cigartuples if kind in (1, 2, 3) and count < LONG_GAP]
        expected = {
            "contig": read.reference_id,
            "pos": read.reference_start,
            "end": read.reference_end,
            "flag": read.flag,
            "mapq": read.mapping_quality,
            "mate_contig": read.next_reference_id,
            "mate_pos": read.next_reference_start,
            "edits": 7 * read.has_tag("NM"),
            "small_gaps": sum(-count if kind == 1 else count for kind, count in small),
        }
        assert {name: row[name] for name in expected} == expected
        assert row["left_clip"] - row["left_hard"] == read.query_alignment_start
        assert row["right_clip"] - row["right_hard"] == read.query_length - read.query_alignment_end
    assert batch.reads["read"].n_unique() == 150
    for tag in ("XA", "SA"):
        assert batch.tag(batch.reads, tag.lower()).to_list() == [
            it.get_tag(tag) if it.has_tag(tag) else "" for it in reads
        ]
    good = [zip(it.query_sequence, it.query_qualities, strict=True) for it in reads]
    expected = "".join(base if base in "ACGT" and quality > 7 else "N" for read in good for base, quality in read)
    assert batch.letters(batch.reads).tobytes().decode() == expected


@pytest.fixture(scope="module")
def megabase():
    text = np.frombuffer(b"ACGT", np.uint8)[np.random.default_rng(0).integers(0, 4, 1_002_000)]
    return text.tobytes().decode(), realign.Index(text)


def split_of(index, read, diagonal):
    row = [0, len(read), *[diagonal] * 5, 1, 1]
    found = index.split(np.frombuffer(read.encode(), np.uint8), np.array([row]), 1_000_000)
    return (found.stop - found.start).tolist(), found.filler.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_a_read_is_split_despite_mismatches_and_a_small_indel(megabase, seed):
    (text, index), rng = megabase, random.Random(seed)
    length, cut = rng.choice([20, 300, 50_000, 1_000_000]), rng.randint(36, 64)
    start = 1_000
    head, tail = list(text[start - cut : start]), list(text[start + length :][: 100 - cut])
    for piece, place in ((head, rng.randrange(cut - 14)), (tail, rng.randrange(14, 100 - cut))):
        piece[place] = rng.choice(sorted({*"ACGT"} - {piece[place]}))
    piece = rng.choice([head, tail])
    piece[17:19] = rng.choice([[], [*piece[17:19], "A", "C"]])
    read = "".join(head + tail)
    diagonal = rng.choice([start - cut, start + length + 100 - cut - len(read)])
    assert split_of(index, read, diagonal) == ([length], [0])


def test_new_bases_at_a_junction_are_told_from_its_ends(megabase):
    text, index = megabase
    new = "".join(min({*"ACGT"} - {a, b}) for a, b in zip(text[1000:1012], text[1488:1500], strict=True))
    assert split_of(index, text[956:1000] + new + text[1500:1544], 956) == ([500], [12])


def test_a_clip_that_matches_nothing_is_not_split(megabase):
    (text, index), rng = megabase, random.Random(1)
    for size in range(10, 60):
        assert split_of(index, text[1000 : 1100 - size] + "".join(rng.choices("ACGT", k=size)), 1000) == ([], [])
