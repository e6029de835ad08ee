"""Which records the names in a curator's decisions mean, from one run to the next.

Callers number their calls, so after a sample is sequenced again, `P.smoove:7` may be another deletion. An accession may
be moved by the very decision that names it. So a name is *anchored* when it is first found: the database remembers the
alleles that it meant. Later runs look for those alleles and, if they are gone, for the nearest record that matches.

The alleles that lay beside it at that time are remembered too. They were other variants, and a decision never passes
to one of them.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import polars as pl

from svdb.curation.ledger import latest
from svdb.curation.names import Allele, DecisionName, LineKey, Row, in_full
from svdb.curation.registry import accession_number
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.decisions import Line
from svdb.matching.identity import BESIDE, matches, records_near, remembered
from svdb.matching.lookup import PLACE_NAME, records_named
from svdb.matching.pairs import PairFinder
from svdb.store.schema import ALLELE, ANCHORS
from svdb.store.workspace import Workspace

_FARTHEST = 100_000  # bases between an anchor and a record that a decision may pass to
_MOST_NEIGHBOURS = 50


class Anchoring:
    """The `names` of some decisions, each with the records that it means among those of the finder's call sets."""

    def __init__(self, space: Workspace, finder: PairFinder, lines: Sequence[Line]) -> None:
        self._space = space
        self._finder = finder
        self._columns = [*finder.columns, "id", "line"]
        space.verify(space.catalog.table("anchors"))
        self._stored = conform(read_parts(space.catalog.table("anchors")), ANCHORS)

        texts = sorted({in_full(text) for line in lines for text in line.names})
        records = records_named(space.catalog.table("variants", finder.k), texts, [*self._columns, "variant_id"])
        by_text: dict[str, list[Row]] = defaultdict(list)
        for text, row in zip(records["name"], self._rows(records), strict=True):
            by_text[text].append(row)
        self.names = [
            DecisionName(number, side, line, in_full(text), by_text[in_full(text)])
            for number, line in enumerate(lines)
            for side, text in enumerate(line.names)
        ]
        self._recall()
        self._anchor_records([name for name in self.names if name.is_new and name.found])
        self._anchor_accessions([name for name in self.names if name.is_new and name.is_accession])

    def remember(self, *, is_whole_file: bool) -> None:
        """Store the anchors. Unless this was a trial, the lines that are missing have left the file.

        Their IDs stay anchored, so that a line which is commented out for one run comes back to its own variant.
        """
        own = pl.DataFrame([row for name in self.names for row in name.anchors], schema=ANCHORS)
        others = self._stored.join(own, on=["decision", "reason"], how="anti", nulls_equal=True)
        if is_whole_file:
            others = others.filter(pl.col("callset").is_not_null()).with_columns(is_dormant=True)
        self._space.replace_table("anchors", pl.concat([others, own]).unique(maintain_order=True))

    def _rows(self, records: pl.DataFrame) -> list[Row]:
        """Each record with its allele, its `place` as a name, and its own start as `record_start`."""
        if not records.height:
            return []
        own = records.select("variant_id", "callset", "id", "line", place=PLACE_NAME, record_start="start")
        return own.hstack(remembered(records, self._finder)).to_dicts()

    def _recall(self) -> None:
        """Give each name its stored anchors.

        A line that was edited keeps those of its IDs. Only one line does: a further one is anchored afresh.
        """
        stored: dict[str, dict[LineKey, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in self._stored.iter_rows(named=True):
            stored[row["name"]][LineKey(row["decision"], row["reason"])].append(row)
        in_file = {name.key for name in self.names}
        inherited: set[tuple[str, LineKey]] = set()

        def take(name: DecisionName, key: LineKey) -> None:
            for row in stored[name.text][key]:
                name.anchor(row, is_neighbour=bool(row["is_neighbour"]))
            name.is_new = False
            inherited.add((name.text, key))

        for name in self.names:
            if name.key in stored[name.text]:
                take(name, name.key)
        for is_edit_of in (_has_another_reason, _has_the_same_id):
            for name in (name for name in self.names if name.is_new):
                for key, rows in stored[name.text].items():
                    has_just_left = key not in in_file and not rows[0]["is_dormant"]
                    if has_just_left and (name.text, key) not in inherited and is_edit_of(name, rows[0]):
                        take(name, key)
                        break

    def _anchor_records(self, names: Sequence[DecisionName]) -> None:
        for name in names:
            for row in {(row["callset"], Allele.of(row)): row for row in name.found}.values():
                name.anchor(row)
        near = self._near([row for name in names for row in name.targets], BESIDE)
        for name in names:
            _add_neighbours(name, near)

    def _anchor_accessions(self, names: Sequence[DecisionName]) -> None:
        if not names:
            return
        catalog = self._space.catalog
        self._space.verify(parts := catalog.table("ledger") or catalog.table("alleles"))  # as in format 1
        numbers = [accession_number(name.text) for name in names]
        ledger = latest(read_parts(parts, where=pl.col("accession").is_in(numbers)))
        cited = ledger.filter(pl.col("cited").fill_null(True)).sort(*ALLELE).partition_by("accession", as_dict=True)
        for name, number in zip(names, numbers, strict=True):
            for row in cited[number,].to_dicts() if (number,) in cited else [{}]:
                name.anchor(row)
        # Only what has been clustered was another variant. A record that comes with this run may be the same one.
        targets = [row for name in names for row in name.targets]
        chroms = sorted({row["chrom"] for row in targets})
        held = latest(read_parts(parts, where=pl.col("chrom").is_in(chroms))).filter(pl.col("held").fill_null(True))
        near = _RowsByPlace(
            pl.concat([held.clear(), *(_beside(held, row) for row in targets)]).unique(list(ALLELE)).to_dicts()
        )
        for name in names:
            _add_neighbours(name, near)

    def find(self) -> None:
        """Fill each name's `records`: those of its alleles or, where those are gone, those that match them."""
        unsure = []
        for name in self.names:
            if not name.is_accession and {Allele.of(it) for it in name.found} == {Allele.of(it) for it in name.targets}:
                name.records = name.found
            else:
                unsure.append(name)
        near = self._near([row for name in unsure for row in name.targets], BESIDE)
        for name in unsure:
            for target in name.targets:
                same = _records_of(name, target, Allele.of(target), near)
                if same:
                    name.records += same
                else:
                    name.lost.append(target)
        # An accession that still has some of its alleles needs no others.
        self._follow([name for name in unsure if name.lost and not (name.is_accession and name.records)])
        for name in unsure:
            name.records = list({row["variant_id"]: row for row in name.records}.values())

    def _follow(self, names: Sequence[DecisionName]) -> None:
        """For each lost anchor, the nearest allele that matches it and is no other variant."""
        lost = [(name, target) for name in names for target in name.lost]
        if not lost:
            return
        targets = pl.DataFrame([target for _, target in lost], schema=ANCHORS)
        records = self._read_near(targets, _FARTHEST)
        found = matches(self._finder, targets, records).sort("allele", "distance", "record")
        rows = self._rows(records[found["record"]])
        matching: dict[int, list[Row]] = defaultdict(list)
        for number, row in zip(found["allele"], rows, strict=True):
            matching[number].append(row)
        claimed_by_id = {row["variant_id"] for name in self.names for row in name.records if row in name.found}

        for number, (name, target) in enumerate(lost):
            candidates = [
                row
                for row in matching[number]
                if _is_in_reach(name, target, row)
                and not _is_another_variant(Allele.of(row), Allele.of(target), name.neighbours)
                and (name.is_accession or row in name.found or row["variant_id"] not in claimed_by_id)
            ]
            best = next((row for row in candidates if row in name.found), next(iter(candidates), None))
            if best is not None:
                name.records += _records_of(name, target, Allele.of(best), _RowsByPlace(candidates))

    def _near(self, targets: Sequence[Row], margin: int) -> "_RowsByPlace":
        return _RowsByPlace(self._rows(self._read_near(pl.DataFrame(targets, schema=ANCHORS), margin)))

    def _read_near(self, targets: pl.DataFrame, margin: int) -> pl.DataFrame:
        """The records near some anchors: in all call sets if one is an accession's, and else in their own."""
        callsets = set(self._finder.k)
        if not targets["callset"].has_nulls():
            callsets &= {*targets["callset"], *(row["callset"] for name in self.names for row in name.found)}
        return records_near(self._space.catalog.table("variants", callsets), targets, margin, self._columns)


def _has_another_reason(name: DecisionName, anchor: Row) -> bool:
    return bool(anchor["decision"] == name.decision)


def _has_the_same_id(_: DecisionName, anchor: Row) -> bool:
    """An accession in another decision is read anew, as the old decision may have moved it."""
    return anchor["callset"] is not None


class _RowsByPlace:
    """Some rows, to be looked up by their allele or by their neighbourhood."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.by_allele: dict[Allele, list[Row]] = defaultdict(list)
        self._by_cell: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for row in rows:
            self.by_allele[Allele.of(row)].append(row)
            self._by_cell[row["chrom"], row["start"] // BESIDE].append(row)

    def around(self, target: Row) -> list[Row]:
        """Those that start near it."""
        cell = target["start"] // BESIDE
        return [row for step in (-1, 0, 1) for row in self._by_cell.get((target["chrom"], cell + step), [])]


def _beside(rows: pl.DataFrame, target: Row) -> pl.DataFrame:
    return rows.filter(pl.col("chrom") == target["chrom"], (pl.col("start") - target["start"]).abs() <= BESIDE)


def _add_neighbours(name: DecisionName, near: _RowsByPlace) -> None:
    """The nearest other alleles: for a record those of its call set, and for an accession any."""
    own = {Allele.of(target) for target in name.targets}
    gaps: dict[Allele, int] = {}
    for target in name.targets:
        for row in near.around(target):
            allele = Allele.of(row)
            if allele not in own and row.get("callset") == target["callset"]:
                gap = allele.gap(Allele.of(target))
                gaps[allele] = min(gap, gaps.get(allele, gap))
    callset = name.anchors[0]["callset"]
    for allele in sorted(gaps, key=lambda it: (gaps[it], str(it)))[:_MOST_NEIGHBOURS]:
        name.anchor(allele._asdict() | {"callset": callset}, is_neighbour=True)


def _is_in_reach(name: DecisionName, target: Row, row: Row) -> bool:
    """A decision about a record stays in that record's call set, or with its ID."""
    return name.is_accession or row["callset"] == target["callset"] or row in name.found


def _records_of(name: DecisionName, target: Row, allele: Allele, near: _RowsByPlace) -> list[Row]:
    """The records of an allele that a name can mean. Those that still have its ID come before any others."""
    with_its_id = [row for row in name.found if Allele.of(row) == allele and not name.is_accession]
    return with_its_id or [row for row in near.by_allele.get(allele, []) if _is_in_reach(name, target, row)]


def _is_another_variant(candidate: Allele, target: Allele, neighbours: Iterable[Allele]) -> bool:
    """Whether a candidate for a lost target is one of the target's old neighbours, or is nearer to one of its type.

    >>> def deletion(start):
    ...     return Allele("1", start, start + 500, "DEL", None)
    >>> [_is_another_variant(deletion(start), deletion(100), [deletion(140)]) for start in (110, 130, 140)]
    [False, True, True]
    """
    gap = candidate.gap(target)
    return any(it == candidate or (it.svtype == candidate.svtype and it.gap(candidate) < gap) for it in neighbours)
