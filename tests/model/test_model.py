"""The kernels against the brute force."""

import random
from itertools import combinations

import networkx
import numpy as np
import pytest
from brute import Brute, random_spans, repetitive

from svdb.model.components import components
from svdb.model.genome import Genome, loci
from svdb.model.shifts import reach, shift_range
from svdb.model.similarity import NOT_SIMILAR, Pairs, Spans

ORIGIN = int(loci(np.int64(0), np.int64(0)))


def deletions(genome, spans, ks):
    start, stop = np.array(spans).T
    left, right = shift_range(genome, start + ORIGIN, stop - start)
    return Spans(start + ORIGIN, stop - start, np.array(ks), left, right)


@pytest.mark.parametrize(
    ("second", "k1", "k2", "expected"),
    [((5, 8), 0, 0, (0, 4)), ((6, 8), 0, 0, None), ((6, 8), 1, 0, None), ((6, 8), 0, 1, (1, 4))],
)
def test_the_papers_example(second, k1, k2, expected):
    genome = Genome.of("ACTGCTGCA")
    pair = Pairs(genome, deletions(genome, [(1, 4)], [k1]), deletions(genome, [second], [k2]))
    shift = pair.min_shift()[0]
    assert pair.similar()[0] == (expected is not None)
    assert (None if shift == NOT_SIMILAR else (pair.distance[0] - 2 * shift, shift)) == expected


@pytest.mark.parametrize("seed", range(60))
def test_pairs_equal_brute_force(seed):
    rng = random.Random(seed)
    sequence = repetitive(rng, rng.choice([9, 40, 120, 300]))
    genome, brute = Genome.of(sequence), Brute(sequence)
    sizes = rng.choice([[0], [1, 2], [0, 3, 8], [5], [2, 14], [0, 34]])
    alleles = {span: rng.choice(sizes) for span in random_spans(rng, len(sequence), 10 if 34 in sizes else 24)}
    spans = sorted(alleles)
    variants = deletions(genome, spans, [alleles[span] for span in spans])
    for (start, stop), left, right in zip(spans, variants.left, variants.right, strict=True):
        assert (start - left, start + right) == brute.shifts(start, stop)

    first, second = np.array(list(combinations(range(len(spans)), 2))).T
    pairs = Pairs(genome, variants[first], variants[second])
    shift = pairs.min_shift()
    similar = np.flatnonzero(pairs.similar())
    assert similar.tolist() == np.flatnonzero(shift != NOT_SIMILAR).tolist()
    found = {(spans[first[i]], spans[second[i]]): (pairs.distance[i] - 2 * shift[i], shift[i]) for i in similar}
    assert found == brute.pairs(alleles)

    for i in similar[:12]:
        a, b = spans[first[i]], spans[second[i]]
        witness = Pairs(genome, variants[first[i : i + 1]], variants[second[i : i + 1]]).witness()
        x, y, length = witness.first_start - ORIGIN, witness.second_start - ORIGIN, witness.length
        costs = abs(x - a[0]) + abs(x + length - a[1]), abs(y - b[0]) + abs(y + length - b[1])
        assert length >= 1 and costs[0] <= alleles[a] and costs[1] <= alleles[b]
        assert brute.remaining(x, x + length) == brute.remaining(y, y + length)
        assert (sum(costs), y - x) == found[a, b]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("width", [1, 7, 8, 13, 50, 60, 80, 1000])
def test_windows_skip_line_ends_and_read_n_off_the_contig(width, line_end):
    rng = random.Random(width)
    contigs = [repetitive(rng, size) for size in (500, 5, 300)]
    raw, offsets = "", []
    for contig in contigs:
        raw += ">name" + line_end
        offsets.append(len(raw))
        raw += line_end.join(contig[i : i + width] for i in range(0, len(contig), width)) + line_end
    genome = Genome(
        np.frombuffer(raw.rstrip().encode(), np.uint8),
        lengths=np.array([len(contig) for contig in contigs]),
        offsets=np.array(offsets),
        line_bases=np.full(3, width),
        line_bytes=np.full(3, width + len(line_end)),
    )
    places = [(c, p) for c, contig in enumerate(contigs) for p in range(-70, len(contig) + 9)]
    for size in (8, 20, 58, 130):
        rows = genome.windows(loci(*np.array(places).T), size)[:, :size]
        padded = ["N" * 70 + contig.upper() + "N" * 200 for contig in contigs]
        assert [row.tobytes().decode() for row in rows] == [padded[c][p + 70 :][:size] for c, p in places]


@pytest.mark.parametrize("seed", range(10))
def test_components_equal_networkx(seed):
    rng = np.random.default_rng(seed)
    path = rng.permutation(300)[:100]
    edges = np.concatenate([rng.integers(0, 300, (20 * seed, 2)), np.stack([path[:-1], path[1:]], axis=1)])
    graph = networkx.Graph(edges.tolist())
    graph.add_nodes_from(range(300))
    expected = {node: min(group) for group in networkx.connected_components(graph) for node in group}
    assert components(300, *edges.T).tolist() == [expected[node] for node in range(300)]


def test_a_short_deletion_reaches_no_further_back_than_its_repeat():
    """With k above the length, a lag of 0 is within k, and every sequence repeats itself at that lag."""
    genome = Genome.of("".join(random.Random(0).choices("ACGT", k=3000)))
    at, length, k = loci(np.array([0]), np.array([2000])), np.array([20]), np.array([25])
    assert reach(genome, -at, -length, k)[0] < 40
