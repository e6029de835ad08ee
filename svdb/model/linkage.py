"""How the pairs within one connected component become clusters.

Nodes are numbered by their priority as a representative, the best first. Each function returns, for
every node, the node that represents its cluster. Edges come nearest first.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from svdb.errors import SvdbError

Claims = Mapping[Hashable, int]
"""For each (call set, sample) that carries a node, the node's class of equivalent variants."""

_CLIQUE_BUDGET = 5_000_000  # cliques looked at in one component


@dataclass(frozen=True)
class Graph:
    """One component. Two nodes conflict if they give one claim different classes."""

    edges: Sequence[tuple[int, int]]
    claims: Sequence[Claims]
    weight: Sequence[int]  # records
    order: Sequence[int]  # the nodes from left to right

    def __len__(self) -> int:
        return len(self.weight)


def _conflict(first: Claims, second: Claims) -> bool:
    return any(first[claim] != second[claim] for claim in first.keys() & second.keys())


def _compatible(graph: Graph) -> Sequence[tuple[int, int]]:
    if not any(graph.claims):
        return graph.edges
    return [(a, b) for a, b in graph.edges if not _conflict(graph.claims[a], graph.claims[b])]


def component(graph: Graph) -> list[int]:
    """Join along the edges, unless that would put conflicting nodes together."""
    root = list(range(len(graph)))
    claims = [dict(claims) for claims in graph.claims]

    def find(node: int) -> int:
        while root[node] != node:
            root[node] = root[root[node]]
            node = root[node]
        return node

    for a, b in graph.edges:
        a, b = sorted((find(a), find(b)))
        if a != b and not _conflict(claims[a], claims[b]):
            root[b] = a
            claims[a].update(claims[b])
    return [find(node) for node in range(len(graph))]


def star(graph: Graph) -> list[int]:
    """A node that has no better centre beside it is a centre. Every other node joins its nearest centre."""
    centre = [-1] * len(graph)
    edges = _compatible(graph)
    while waiting := [node for node in range(len(graph)) if centre[node] < 0]:  # again for those a conflict kept out
        better: dict[int, list[int]] = {node: [] for node in waiting}
        for a, b in edges:
            better[max(a, b)].append(min(a, b))
        held: dict[int, dict[Hashable, int]] = {}
        for node in waiting:
            if held.keys().isdisjoint(better[node]):
                centre[node], held[node] = node, dict(graph.claims[node])
        for a, b in edges:
            middle, node = (a, b) if a in held else (b, a)
            if middle in held and centre[node] < 0 and not _conflict(held[middle], graph.claims[node]):
                centre[node] = middle
                held[middle].update(graph.claims[node])
        edges = [(a, b) for a, b in edges if centre[a] < 0 and centre[b] < 0]
    return centre


def members(nodes: int) -> Iterator[int]:
    """The nodes of a bit set, in order."""
    while nodes:
        lowest = nodes & -nodes
        yield lowest.bit_length() - 1
        nodes ^= lowest


def maximal_cliques(order: Sequence[int], edges: Sequence[tuple[int, int]]) -> list[int]:
    """All maximal cliques as bit sets, by CLEVER's sweep: a clique is final once nothing ahead touches it."""
    beside = dict.fromkeys(order, 0)
    for a, b in edges:
        beside[a] |= 1 << b
        beside[b] |= 1 << a
    final: list[int] = []
    active: list[int] = []
    seen = still_open = work = 0
    for node in order:
        near = beside[node] & seen
        grown: list[int] = []
        for part in sorted({clique & near for clique in active} | {0}, key=int.bit_count, reverse=True):
            if all(part & other != part for other in grown):
                grown.append(part)
            work += 1 + len(grown) // 8
            if work > _CLIQUE_BUDGET:
                raise SvdbError(f"{len(order):,} alleles at one locus have too many cliques. Use --linkage star.")
        active = [clique for clique in active if clique & ~near] + [part | 1 << node for part in grown]
        seen |= 1 << node
        still_open = sum(1 << other for other in members(still_open | 1 << node) if beside[other] & ~seen)
        final += [clique for clique in active if not clique & still_open]
        active = [clique for clique in active if clique & still_open]
        work += len(active)
    return final


def clique(graph: Graph) -> list[int]:
    """Again and again, take the maximal clique with the most records left, under its best node that is left.

    A node that lies in several of the cliques taken then joins the one whose representative is nearest.
    """
    edges = _compatible(graph)

    def rank(nodes: int) -> tuple[int, list[int]]:
        return -sum(graph.weight[node] for node in members(nodes)), list(members(nodes))

    queue = sorted((rank(nodes), nodes) for nodes in maximal_cliques(graph.order, edges))
    left = (1 << len(graph)) - 1
    taken: dict[int, int] = {}
    while left:
        old, nodes = heappop(queue)
        if (new := rank(nodes & left)) == old:
            taken[new[1][0]] = nodes
            left &= ~nodes
        elif new[1]:
            heappush(queue, (new, nodes))

    centre = [node if node in taken else -1 for node in range(len(graph))]
    for a, b in edges:
        middle, node = (a, b) if a in taken else (b, a)
        if centre[node] < 0 and taken.get(middle, 0) >> node & 1:
            centre[node] = middle
    return centre


LINKAGES: dict[str, Callable[[Graph], list[int]]] = {"component": component, "star": star, "clique": clique}
