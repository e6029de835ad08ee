"""From the pairs of alleles to the centre of each allele's cluster."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from svdb.clustering.sparse import Probes
from svdb.execution.spool import Part, read_variants
from svdb.matching.alleles import Alleles
from svdb.matching.search import Found, Search
from svdb.model.arrays import Bools, Ints, group, runs
from svdb.model.components import components
from svdb.model.linkage import LINKAGES, Graph

Claims = dict[int, dict[Hashable, int]]
"""For some alleles: each sample of a call set that carries it, with the allele's class of equivalent variants."""


@dataclass(frozen=True)
class Linker:
    """A linkage, with what it must know of the alleles besides their pairs."""

    linkage: str
    by_merit: Ints
    weight: Ints  # each allele's records
    claims: Callable[[Ints], Claims]  # given each allele's component

    def of_all(self, pairs: Found, search: Search | None) -> Ints:
        """Each allele's centre, from all pairs. Without a `search`, they are measured already."""
        return self._link(pairs, np.ones(len(self.by_merit), bool), search)[0]

    def of_few(self, search: Search, alleles: Alleles) -> tuple[Ints, Found]:
        """The same for star and component linkage, from as few pairs as settle it; and those pairs."""
        probes = Probes(search, alleles, self.by_merit)
        probes.cover()
        if self.linkage == "component":
            probes.connect()
            component = self._components(probes.pairs)
            if claims := self.claims(component):  # where those come apart depends on every pair
                contested = np.isin(component, component[list(claims)])
                probes.pairs = probes.pairs.including(search.pairs(measure=False, among=contested))
        return probes.settle(partial(self._link, search=search)), probes.pairs

    def _components(self, pairs: Found) -> Ints:
        """For each allele, the best allele of its connected component."""
        rank = _ranks(self.by_merit)
        return self.by_merit[components(len(rank), rank[pairs.first], rank[pairs.second])[rank]]

    def _link(self, pairs: Found, probed: Bools, search: Search | None) -> tuple[Ints, Found]:
        centre = self._components(pairs)
        count, claims = len(centre), self.claims(centre)
        partners = np.bincount(pairs.first, minlength=count) + np.bincount(pairs.second, minlength=count)
        hard = self._unsettled(centre, partners, claims)
        if not hard.any():
            return centre, pairs
        if search is not None:
            # One that is no centre, and has one partner and no claim, joins that partner however near it is.
            has_choice = probed | (partners > 1)
            has_choice[list(claims)] = True
            pairs = search.measured(pairs, hard[pairs.first] & has_choice[pairs.first] & has_choice[pairs.second])
        edges = pairs.only(np.flatnonzero(hard[pairs.first]))
        return self._taken_apart(centre, np.flatnonzero(hard), edges, claims), pairs

    def _unsettled(self, centre: Ints, partners: Ints, claims: Claims) -> Bools:
        """The alleles whose component is not a cluster as it stands. Most components are."""
        count = len(centre)
        hard = np.zeros(count, bool)
        hard[centre[list(claims)]] = True
        if self.linkage != "component":
            lacks_partners = partners < np.bincount(centre, minlength=count)[centre] - 1
            hard[centre[lacks_partners & ((centre == np.arange(count)) | (self.linkage == "clique"))]] = True
        return hard[centre]

    def _taken_apart(self, centre: Ints, rows: Ints, edges: Found, claims: Claims) -> Ints:
        """The centres, after the linkage has split the components of the alleles `rows`, whose pairs are `edges`."""
        rank = _ranks(self.by_merit)
        order = np.lexsort(
            (rank[edges.first] + rank[edges.second], edges.distance, edges.nearness, centre[edges.first])
        )
        first, second = edges.first[order], edges.second[order]
        rows = rows[np.lexsort((rank[rows], centre[rows]))]
        linked, local = centre.copy(), np.empty(len(centre), np.int64)
        for nodes, between in zip(runs(centre[rows]), runs(centre[first]), strict=True):
            some = rows[nodes]
            local[some] = np.arange(len(some))
            graph = Graph(
                list(zip(local[first[between]].tolist(), local[second[between]].tolist(), strict=True)),
                [claims.get(allele, {}) for allele in some.tolist()],
                self.weight[some].tolist(),
                np.argsort(some).tolist(),
            )
            linked[some] = some[LINKAGES[self.linkage](graph)]
        return linked


def contested(
    records: pl.DataFrame,
    callset: Ints,
    alleles: Alleles,
    centre: Ints,
    equivalence: Ints,
    carriers: Mapping[str, Sequence[Part]],
) -> Claims:
    """Where one sample of one call set has variants in a component that are not equivalent."""
    allele = alleles.of_record
    claim, _ = group(centre[allele], callset)
    _, examples = group(claim, equivalence[allele])
    several = np.flatnonzero(np.bincount(claim[examples])[claim] > 1)
    rivals = records.select("variant_id", "callset")[several].with_columns(
        allele=allele[several], claim=claim[several], variant=equivalence[allele[several]]
    )
    parts = [part for name in rivals["callset"].unique() for part in carriers[name]]
    found = read_variants(parts, rivals["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
    carried = rivals.join(found, on="variant_id").filter(pl.col("variant").n_unique().over("claim", "sample") > 1)
    claims: Claims = {}
    for number, whose, sample, variant in carried.select("allele", "claim", "sample", "variant").iter_rows():
        claims.setdefault(number, {})[whose, sample] = variant
    return claims


def rival_families(alleles: Alleles, centre: Ints) -> Claims:
    """Where mobile elements of two families are in one component, through an insertion that names no family."""
    named = np.flatnonzero(alleles.family)
    if not len(named):
        return {}
    _, examples = group(centre[named], alleles.family[named])
    rivals = named[np.bincount(centre[named[examples]])[centre[named]] > 1]
    return {allele: {"family": int(alleles.family[allele])} for allele in rivals.tolist()}


def _ranks(by_merit: Ints) -> Ints:
    rank = np.empty(len(by_merit), np.int64)
    rank[by_merit] = np.arange(len(by_merit))
    return rank
