"""The clusters of the full search, from few of its pairs.

An allele is *probed* when all its pairs are known. Star linkage looks only at the pairs of its centres, so once every
centre that it picks is probed, more pairs could change nothing. Component linkage also needs the pairs that join what
is still apart. A good guess of the centres saves rounds, and the result does not depend on it.
"""

import logging
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from svdb.matching.alleles import Alleles
from svdb.matching.search import Found, Search
from svdb.model.arrays import Bools, Ints, group
from svdb.model.components import components

log = logging.getLogger("svdb")

MANY_PAIRS = 10_000_000
_DENSE = 8  # neighbours of the mean allele, below which one full search is quicker than several rounds


def neighbourhoods(alleles: Alleles, width_bits: int) -> Ints:
    """A number that alleles share if they are of one kind, and about as long, and start in one stretch."""
    size = np.frexp(np.maximum(alleles.size, np.abs(alleles.spans.length)))[1].astype(np.int64)
    return group(alleles.spans.start >> width_bits, alleles.type * 64 + size)[0]


def likely_pairs(alleles: Alleles) -> int:
    """Roughly how many pairs the full search would test."""
    counts = np.bincount(neighbourhoods(alleles, 9))
    return int((counts * (counts - 1) // 2).sum())


class Forecast:
    """Warns once if the full search of all the records would test very many pairs, to judge by some of them."""

    def __init__(self, records: int) -> None:
        self._records, self._unwarned = records, [True]

    def consider(self, alleles: Alleles) -> None:
        """Threads may call this at the same time."""
        if self._unwarned and self._records**2 > 2 * MANY_PAIRS:
            pairs = likely_pairs(alleles) * self._records // len(alleles.of_record)
            with suppress(IndexError):
                if pairs > MANY_PAIRS and self._unwarned.pop():
                    log.warning(
                        "All pairs take about %s million tests. --sparse gives the same clusters far sooner.",
                        f"{pairs // 10**6:,}",
                    )


def is_dense(alleles: Alleles) -> bool:
    """Whether it pays to do without all pairs."""
    return 2 * likely_pairs(alleles) > _DENSE * len(alleles)


class Probes:
    """The pairs found so far, and the alleles whose pairs are all among them."""

    def __init__(self, search: Search, alleles: Alleles, by_merit: Ints) -> None:
        self._search, self._by_merit = search, by_merit
        self._place = neighbourhoods(alleles, 12)
        self._probed = np.zeros(len(alleles), bool)
        self._rank = np.argsort(by_merit)
        self._at_once = 1
        self.pairs = Found.joined([])

    def cover(self) -> None:
        """Probe until each allele is probed, or matches a better one that is."""
        while True:
            first, second = self.pairs.first, self.pairs.second
            better = np.where(self._rank[first] < self._rank[second], first, second)
            waiting = ~self._probed
            waiting[(first + second - better)[self._probed[better]]] = False
            if not waiting.any():
                return
            self._probe(waiting)

    def settle(self, link: Callable[[Found, Bools], tuple[Ints, Found]]) -> Ints:
        """The centres that `link` picks once they are all probed. It returns the pairs too, some now measured."""
        while True:
            centre, self.pairs = link(self.pairs, self._probed)
            waiting = (centre == np.arange(len(centre))) & ~self._probed
            if not waiting.any():
                return centre
            self._probe(waiting)

    def connect(self) -> None:
        """Add the pairs that make the components those of the full search."""
        label = components(len(self._probed), self.pairs.first, self.pairs.second)
        self.pairs = Found.joined([self.pairs, self._search.joining(label)])

    def _probe(self, waiting: Bools) -> None:
        """The best few that wait at each place. Twice as many each time keeps the rounds few."""
        rows = self._by_merit[waiting[self._by_merit]]
        rows = rows[np.argsort(self._place[rows], kind="stable")]
        place = self._place[rows]
        chosen = np.zeros_like(waiting)
        chosen[rows[np.arange(len(rows)) - np.searchsorted(place, place) < self._at_once]] = True
        self._probed |= chosen
        self.pairs = self.pairs.including(self._search.between(chosen, ~self._probed, and_within=True))
        self._at_once *= 2


def links(pairs: Found, centre: Ints) -> Found:
    """A tree for each cluster: the pairs with its centre, and as few others as join the rest."""
    inside = centre[pairs.first] == centre[pairs.second]
    chosen = inside & ((centre[pairs.first] == pairs.first) | (centre[pairs.first] == pairs.second))
    rest = np.flatnonzero(inside & ~chosen)
    while True:
        label = components(len(centre), pairs.first[chosen], pairs.second[chosen])
        rest = rest[label[pairs.first[rest]] != label[pairs.second[rest]]]
        if not len(rest):
            return pairs.only(np.flatnonzero(chosen))
        # Borůvka's step: every piece takes the first pair that leaves it, which can close no cycle.
        first_out = np.full(len(centre), len(chosen))
        for ends in (pairs.first, pairs.second):
            np.minimum.at(first_out, label[ends[rest]], rest)
        chosen[first_out[first_out < len(chosen)]] = True
