"""A curator's decisions, applied to the clusters of one partition. They depend on no order, and on no sparseness."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Schema
from svdb.formats.sheets.decisions import Line
from svdb.matching.alleles import Alleles
from svdb.matching.search import Found
from svdb.model.arrays import Bools, Ints, least_in_groups
from svdb.model.components import components
from svdb.model.linkage import Graph, component
from svdb.records.schema import are_second_mates

NAMED: Schema = {
    **dict.fromkeys(("number", "side", "variant_id"), pl.Int64),  # the decision, which of its names, and a record
    "chrom": pl.String,
    "start": pl.Int64,
    "by_accession": pl.Boolean,  # the name means the record's whole allele
}
_FOUND = dict.fromkeys(("number", "side", "variant_id", "cluster_id"), pl.Int64)
_Pairs = dict[int, tuple[frozenset[int], frozenset[int]]]  # for some decisions, the alleles of both sides


@dataclass(frozen=True)
class Rulings:
    """Decisions, with the records that their names mean."""

    lines: Sequence[Line]
    anchors: pl.DataFrame  # with the columns of NAMED

    def near(self, partition: Partition) -> "Rulings":
        """Those with an anchor in a partition, with all their anchors on its contigs."""
        inside = pl.col("start").is_between(partition.low or 0, partition.high or 2**62, closed="left")
        anchors = self.anchors.filter(pl.col("chrom").is_in(partition.contigs)).filter(inside.any().over("number"))
        return Rulings(self.lines, anchors)

    def across_contigs(self) -> set[int]:
        """The separations whose two sides could never be one cluster."""
        spread = self.anchors.filter(pl.col("chrom").n_unique().over("number") > 1)["number"]
        return {number for number in spread if self.lines[number].action == "separate"}

    def has(self, action: str) -> bool:
        """Whether any decision with an anchor is of a kind."""
        return any(self.lines[number].action == action for number in self.anchors["number"].unique())


@dataclass
class Verdicts:
    """What came of the decisions in a partition. It may yet be done again with its neighbour, so nothing is raised."""

    reach: int = 0
    found: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=_FOUND))
    remarks: dict[int, str] = field(default_factory=dict)  # why a decision does not apply
    needless: dict[int, str] = field(default_factory=dict)  # why one that applies changes nothing
    contradiction: set[int] = field(default_factory=set)
    shown: list[tuple[int, str, str | None]] = field(default_factory=list)  # cluster, action and reason, for exports

    def note(self, number: int, side: int, variants: Sequence[int | None], clusters: Sequence[int | None]) -> None:
        """One side of a decision is there."""
        rows = [(number, side, *both) for both in product(variants, clusters)]
        self.found.vstack(pl.DataFrame(rows, schema=_FOUND, orient="row"), in_place=True)


class Side(NamedTuple):
    """What one name stands for: rows of the records if it is an ID, and alleles in any case."""

    rows: list[int]
    alleles: frozenset[int]


class Overruling:
    """The decisions about some records."""

    def __init__(self, rulings: Rulings, verdicts: Verdicts, records: pl.DataFrame, alleles: Alleles) -> None:
        self._lines, self._verdicts, self._records, self._alleles = rulings.lines, verdicts, records, alleles
        self._across_contigs = rulings.across_contigs()
        self._sides: dict[int, dict[int, Side]] = defaultdict(dict)
        numbered = records.select("variant_id", row=pl.int_range(pl.len()))
        present = rulings.anchors.join(numbered, on="variant_id")
        present = present.with_columns(allele=alleles.of_record[present["row"].to_numpy()])
        sides = present.group_by("number", "side").agg(pl.col("row").filter(~pl.col("by_accession")).sort(), "allele")
        for number, side, rows, some in sides.sort("number", "side").iter_rows():
            self._sides[number][side] = Side(rows, frozenset(some))

    def _each(self, *actions: str) -> Iterator[tuple[int, dict[int, Side]]]:
        return ((number, sides) for number, sides in self._sides.items() if self._lines[number].action in actions)

    def excluded(self, with_newcomers: Callable[[frozenset[int]], frozenset[int]]) -> Bools:
        """The records to leave out. An accession takes along the new alleles that `with_newcomers` adds to its own."""
        out = np.zeros(self._records.height, bool)
        for number, sides in self._each("exclude"):
            named = sides[0]
            rows = self._with_mates(named.rows) if named.rows else self._rows_of(with_newcomers(named.alleles))
            out[rows] = True
            self._verdicts.note(number, 0, self._records["variant_id"].gather(rows).to_list(), [None])
            stated = set(rows.tolist() if named.rows else self._rows_of(named.alleles).tolist())
            for other, theirs in self._each("join", "represent"):
                for it in theirs.values():
                    same = it.alleles == named.alleles and not named.rows
                    if stated.issuperset(it.rows) if it.rows else same:
                        self._verdicts.contradiction = {number, other}
        for number, sides in self._each("note", "verdict"):
            for side, named in sides.items():
                if out[rows := np.array(named.rows) if named.rows else self._rows_of(named.alleles)].all():
                    self._verdicts.note(number, side, self._records["variant_id"].gather(rows).to_list(), [None])
        return out

    def _rows_of(self, alleles: frozenset[int]) -> Ints:
        return np.flatnonzero(np.isin(self._alleles.of_record, list(alleles), kind="table"))

    def _with_mates(self, rows: list[int]) -> Ints:
        """The breakends of one call set that are one allele stand or fall together."""
        named = self._records[rows].filter(svtype="BND")
        if not named.height:
            return np.array(rows)
        same = self._rows_of(frozenset(self._alleles.of_record[rows].tolist()))
        is_mate = pl.col("callset").is_in(named["callset"].implode()) & (pl.col("svtype") == "BND")
        return np.union1d(rows, same[self._records[same].select(is_mate).to_series().to_numpy()])

    def affected(self, centre: Ints) -> Bools:
        """The alleles of the clusters that may change."""
        some = [it for _, sides in self._each("join", "separate", "represent") for it in sides.values()]
        return np.isin(centre, centre[[allele for side in some for allele in side.alleles]], kind="table")

    def linked(self, centre: Ints, pairs: Found, rank: Ints) -> Ints:
        """The centres after joining and separating. `pairs` has all among the affected alleles, measured."""
        joins, separations = self._pairs_of("join"), self._pairs_of("separate")
        ties = {number: (min(a, key=rank.item), min(b, key=rank.item)) for number, (a, b) in joins.items()}
        if not (joins or separations) or self._contradict(ties, separations):
            return centre
        links = [(centre[min(a)], centre[other]) for a, b in joins.values() for other in a | b]
        whole = components(len(centre), *np.array(links, np.int64).reshape(-1, 2).T)[centre]
        self._note_needless(joins, separations, centre, whole)
        broken = [it for a, b in separations.values() for it in set(whole[list(a)]) & set(whole[list(b)])]
        for label in set(broken):
            nodes = np.flatnonzero(whole == label)
            nodes = nodes[np.argsort(rank[nodes])]
            whole[nodes] = len(centre) + self._divided(nodes, centre, pairs, ties, separations)
        # An old centre comes first, so that a cluster that no decision touches stays as it is.
        _, label = np.unique(whole, return_inverse=True)
        best = least_in_groups(label, len(centre), (centre != np.arange(len(centre))).astype(np.int64), rank)
        return best[np.argsort(label[best])][label]

    def _note_needless(self, joins: _Pairs, separations: _Pairs, centre: Ints, joined: Ints) -> None:
        """`centre` is the criterion's cluster of each allele, and `joined` its cluster after the joins."""
        for number, (first, second) in joins.items():
            if len(set(centre[list(first | second)])) == 1:
                self._verdicts.needless[number] = "the two are in one cluster anyway"
        for number, (first, second) in separations.items():
            if set(joined[list(first)]).isdisjoint(joined[list(second)]):
                self._verdicts.needless[number] = "the two are in different clusters anyway"

    def _pairs_of(self, action: str) -> _Pairs:
        """The alleles of both sides. What they share is the smaller side's: `x` and its cluster are x and the rest."""
        found = {}
        for number, sides in self._each(action):
            if len(sides) == 2:
                small, large = sorted((it.alleles for it in sides.values()), key=len)
                if large - small:
                    found[number] = small, large - small
                elif action == "separate":
                    self._verdicts.remarks[number] = "both are the same allele, which is always in one cluster"
                else:
                    self._verdicts.needless[number] = "both are the same allele"
        return found

    def _contradict(self, ties: dict[int, tuple[int, int]], separations: _Pairs) -> bool:
        """Whether some joins lead from one side of a separation to the other."""
        beside = defaultdict(list)
        for number, ends in ties.items():
            for one, other in permutations(ends):
                beside[one].append((other, number))
        for number, (start, goal) in separations.items():
            reached = [(allele, frozenset([number])) for allele in sorted(start)]
            seen = set(start)
            for allele, lines in reached:  # which grows, breadth first
                if allele in goal:
                    self._verdicts.contradiction = set(lines)
                    return True
                reached += [(other, lines | {join}) for other, join in beside[allele] if other not in seen]
                seen.update(other for other, _ in beside[allele])
        return False

    def _divided(
        self,
        nodes: Ints,
        centre: Ints,
        pairs: Found,
        ties: dict[int, tuple[int, int]],
        separations: _Pairs,
    ) -> Ints:
        """A cluster in pieces: the joins hold, and then each allele goes with the nearest that it may."""
        place = {allele: index for index, allele in enumerate(nodes.tolist())}
        claims: list[dict[Hashable, int]] = [{} for _ in place]
        for number, sides in separations.items():
            for side, alleles in enumerate(sides):
                for allele in alleles & place.keys():
                    claims[place[allele]][number] = side
        own = pairs.only(np.flatnonzero(np.isin(pairs.first, nodes) & (centre[pairs.first] == centre[pairs.second])))
        own = own.only(np.lexsort((own.second, own.first, own.distance, own.nearness)))
        edges = [*ties.values(), *zip(own.first.tolist(), own.second.tolist(), strict=True)]
        local = [(place[a], place[b]) for a, b in edges if a in place]
        return nodes[component(Graph(local, claims, [1] * len(nodes), range(len(nodes))))]

    def represented(self, centre: Ints) -> tuple[Ints, Ints]:
        """The centres once the chosen records represent their clusters, and the rows that may then do so."""
        chosen: dict[int, tuple[int, list[int]]] = {}
        of_record = self._alleles.of_record
        for number, sides in self._each("represent"):
            record = next((it for it in sides.values() if it.rows), None)
            if record is None or len(sides) < len(self._lines[number].names):
                continue
            allele = min(record.alleles)
            rows = self._first_mates([row for row in record.rows if of_record[row] == allele])
            if not all(centre[allele] in centre[list(it.alleles)] for it in sides.values()):
                self._verdicts.remarks[number] = "the two are in different clusters"
            elif (other := chosen.setdefault(centre[allele], (number, rows)))[1] != rows:
                self._verdicts.contradiction = {other[0], number}
        moved = np.arange(len(centre))
        moved[list(chosen)] = [of_record[rows[0]] for _, rows in chosen.values()]
        return moved[centre], np.array([row for _, rows in chosen.values() for row in rows], np.int64)

    def _first_mates(self, rows: list[int]) -> list[int]:
        """A junction is written from its first breakend, whichever is named."""
        if not are_second_mates(self._records[rows]).all():
            return rows
        mates = self._with_mates(rows)
        return mates[~are_second_mates(self._records[mates]).to_numpy()].tolist() or rows

    def report(self, of_allele: Ints) -> None:
        """Note the clusters that each decision is about."""
        for number, sides in self._each("join", "separate", "represent", "note", "verdict"):
            line, clusters = self._lines[number], set[int]()
            for side, named in sides.items():
                clusters.update(own := of_allele[list(named.alleles)].tolist())
                variants = self._records["variant_id"].gather(named.rows).to_list()
                self._verdicts.note(number, side, variants or [None], sorted(set(own)))
            applies = len(sides) == len(line.names) and number not in self._verdicts.remarks
            if line.action == "note" or (applies and number not in self._across_contigs):
                self._verdicts.shown += [(cluster, line.label, line.reason) for cluster in clusters]
