"""Matching, cliques and linkage on random graphs, against networkx."""

import random
from itertools import combinations

import networkx
import numpy as np
import pytest

from svdb.errors import SvdbError
from svdb.model import linkage
from svdb.model.matching import best_matching


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("seed", range(25))
def test_the_matching_is_maximum_and_cheapest(seed, dense, monkeypatch):
    if not dense:
        monkeypatch.setattr("svdb.model.matching._DENSE_CELLS", 0)
    rng = random.Random(seed)
    count = np.array([rng.choice([1, 1, 1, 2, 3, 9]) for _ in range(30)])
    left, right = np.array(rng.sample([(a, b) for a in range(15) for b in range(15, 30)], rng.randint(1, 45))).T
    cost, tie = np.array([[rng.randint(0, 6) for _ in left] for _ in range(2)])
    flow = best_matching(count, left, right, cost, tie)

    network = networkx.DiGraph()
    network.add_edges_from(
        (("source", node) if node < 15 else (node, "sink")) + ({"capacity": count[node]},) for node in range(30)
    )
    network.add_weighted_edges_from(zip(left.tolist(), right.tolist(), (1000 * cost + tie).tolist(), strict=True))
    best = networkx.max_flow_min_cost(network, "source", "sink")
    assert (np.bincount(np.append(left, right), np.append(flow, flow), 30) <= count).all()
    assert (flow.sum(), flow @ (1000 * cost + tie)) == (
        sum(best["source"].values()),
        networkx.cost_of_flow(network, best),
    )


def random_graph(rng, claims=False):
    size = rng.randint(1, 22)
    places = [(rng.uniform(0, 5), rng.uniform(0, 2)) for _ in range(size)]
    by_distance = sorted(
        (max(abs(p - q) for p, q in zip(places[a], places[b], strict=True)), a, b)
        for a, b in combinations(range(size), 2)
    )
    edges = [(a, b) for distance, a, b in by_distance if distance < 1.3 and rng.random() < 0.9]
    claimed = [dict.fromkeys(rng.sample("ABCDEF", rng.randint(0, 2) * claims), node // 2) for node in range(size)]
    graph = networkx.Graph(edges)
    graph.add_nodes_from(range(size))
    return linkage.Graph(
        edges, claimed, [rng.randint(1, 3) for _ in places], sorted(range(size), key=places.__getitem__)
    ), graph


@pytest.mark.parametrize("seed", range(40))
def test_cliques_equal_networkx(seed):
    rng = random.Random(seed)
    ours, theirs = random_graph(rng)
    for order in (ours.order, rng.sample(ours.order, len(ours))):
        found = [list(linkage.members(clique)) for clique in linkage.maximal_cliques(order, ours.edges)]
        assert sorted(found) == sorted(map(sorted, networkx.find_cliques(theirs)))


@pytest.mark.parametrize("name", linkage.LINKAGES)
@pytest.mark.parametrize("seed", range(20))
def test_linkages_keep_their_promises(name, seed):
    ours, theirs = random_graph(random.Random(seed), claims=seed % 2)
    centre = linkage.LINKAGES[name](ours)
    for middle in set(centre):
        nodes = [node for node, own in enumerate(centre) if own == middle]
        cluster = theirs.subgraph(nodes)
        assert centre[middle] == middle and networkx.is_connected(cluster)
        assert all(
            len({ours.claims[node][claim] for node in nodes if claim in ours.claims[node]}) < 2 for claim in "ABCDEF"
        )
        assert all(
            cluster.degree(node) == len(nodes) - 1
            for node in {"component": [], "star": [middle], "clique": nodes}[name]
        )
    if name == "star" and not seed % 2:
        for node, own in enumerate(centre):
            beside = [a + b - node for a, b in ours.edges if node in (a, b) and a + b - node in centre]
            assert beside[:1] == ([] if own == node else [own])  # the nearest centre, and no two centres touch


def test_too_many_cliques_end_in_advice(monkeypatch):
    monkeypatch.setattr(linkage, "_CLIQUE_BUDGET", 1000)
    edges = [(a, b) for a, b in combinations(range(40), 2) if a // 2 != b // 2]
    with pytest.raises(SvdbError, match="--linkage star"):
        linkage.maximal_cliques(range(40), edges)
