"""From the pairs of alleles to the centre of each allele's cluster."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import polars as pl

from svdb.execution.spool import Part, read_variants
from svdb.matching.alleles import Alleles
from svdb.matching.pairs import Found
from svdb.model.arrays import Bools, Ints, group, runs
from svdb.model.components import components
from svdb.model.linkage import LINKAGES, Graph

Claims = dict[int, dict[Hashable, int]]
"""For some alleles: each sample of a call set that carries it, with the allele's class of equivalent variants."""


def component_centres(pairs: Found, by_merit: Ints) -> Ints:
    """For each allele, the best allele of its connected component."""
    rank = _ranks(by_merit)
    return by_merit[components(len(rank), rank[pairs.first], rank[pairs.second])[rank]]


def unsettled(centre: Ints, pairs: Found, linkage: str, claims: Claims) -> Bools:
    """The alleles whose component is not a cluster as it stands. Most components are."""
    count = len(centre)
    hard = np.zeros(count, bool)
    hard[centre[list(claims)]] = True
    if linkage != "component":
        partners = np.bincount(pairs.first, minlength=count) + np.bincount(pairs.second, minlength=count)
        lacks_partners = partners < np.bincount(centre, minlength=count)[centre] - 1
        hard[centre[lacks_partners & ((centre == np.arange(count)) | (linkage == "clique"))]] = True
    return hard[centre]


def taken_apart(
    centre: Ints, rows: Ints, edges: Found, by_merit: Ints, weight: Ints, linkage: str, claims: Claims
) -> Ints:
    """The centres, after the linkage has split the components of the alleles `rows`, whose pairs are `edges`."""
    rank = _ranks(by_merit)
    order = np.lexsort((rank[edges.first] + rank[edges.second], edges.distance, edges.nearness, centre[edges.first]))
    first, second = edges.first[order], edges.second[order]
    rows = rows[np.lexsort((rank[rows], centre[rows]))]
    linked, local = centre.copy(), np.empty(len(centre), np.int64)
    for nodes, between in zip(runs(centre[rows]), runs(centre[first]), strict=True):
        some = rows[nodes]
        local[some] = np.arange(len(some))
        graph = Graph(
            list(zip(local[first[between]].tolist(), local[second[between]].tolist(), strict=True)),
            [claims.get(allele, {}) for allele in some.tolist()],
            weight[some].tolist(),
            np.argsort(some).tolist(),
        )
        linked[some] = some[LINKAGES[linkage](graph)]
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


def _ranks(by_merit: Ints) -> Ints:
    rank = np.empty(len(by_merit), np.int64)
    rank[by_merit] = np.arange(len(by_merit))
    return rank
