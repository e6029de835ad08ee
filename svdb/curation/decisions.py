"""What became of a curator's decisions. anchors.py finds their records, and overrule.py applies them."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import polars as pl

from svdb.clustering.overrule import NAMED, Rulings, Verdicts
from svdb.curation.anchors import Anchoring
from svdb.curation.names import DecisionName, in_full
from svdb.errors import InputError
from svdb.formats.sheets.decisions import Line
from svdb.formats.sheets.side_files import IdleLine, SideLine, warn_of_idle_lines
from svdb.matching.pairs import PairFinder
from svdb.messages import listed
from svdb.results import Decision
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_MOST_WARNINGS = 20


class Decisions:
    """The decisions of one clustering of the finder's call sets."""

    def __init__(self, space: Workspace, finder: PairFinder, path: Path, lines: Sequence[Line]) -> None:
        self._path, self._lines = path, lines
        self._found: list[pl.DataFrame] = []
        self._remarks: dict[int, str] = {}
        self._needless: dict[int, str] = {}
        self._anchoring = Anchoring(space, finder, lines)
        self._names: dict[int, list[DecisionName]] = defaultdict(list)
        for name in self._anchoring.names:
            self._refuse_ambiguous(name)
            self._names[name.number].append(name)
        self._anchoring.find()
        rows = [
            (name.number, name.side, record["variant_id"], record["chrom"], record["record_start"], name.is_accession)
            for name in self._anchoring.names
            for record in name.records
        ]
        self.rulings = Rulings(lines, pl.DataFrame(rows, schema=NAMED, orient="row"))
        self._check()

    def add(self, verdicts: Verdicts) -> None:
        """Take note of one partition, whose clusters have their final numbers."""
        if clash := verdicts.contradiction:
            first, *others = (self._lines[number] for number in sorted(clash, reverse=True))
            earlier = " with ".join(f"line {it.line} ({it})" for it in reversed(others))
            raise InputError(self._path, f"{first} contradicts {earlier}", "Change or remove one of them.", first.line)
        self._found.append(verdicts.found)
        self._remarks |= verdicts.remarks
        self._needless |= verdicts.needless

    @property
    def excluded(self) -> int:
        """How many records were left out."""
        numbers = [number for number, line in enumerate(self._lines) if line.action == "exclude"]
        return sum(it.filter(pl.col("number").is_in(numbers))["variant_id"].n_unique() for it in self._found)

    def remark_on(self, number: int) -> str | None:
        """Why one of the decisions does not apply, if it does not."""
        found = [row for frame in self._found for row in frame.filter(number=number).iter_rows(named=True)]
        remark: str | None = self._row(number, self._lines[number], found)["remark"]
        return remark

    def finish(self) -> list[dict[str, Any]]:
        """Warn of those that no longer apply, and return the rows of the table decisions."""
        found: dict[int, list[dict[str, Any]]] = defaultdict(list)
        for row in (row for frame in self._found for row in frame.iter_rows(named=True)):
            found[row["number"]].append(row)
        rows = [self._row(number, line, found[number]) for number, line in enumerate(self._lines)]
        stale = [(line, row["remark"]) for line, row in zip(self._lines, rows, strict=True) if not row["applies"]]
        for line, remark in stale[:_MOST_WARNINGS]:
            log.warning("%s, line %d: %s no longer applies: %s.", self._path, line.line, line, remark)
        if more := stale[_MOST_WARNINGS:]:
            log.warning("%s: nor do those on the lines %s.", self._path, ", ".join(str(it.line) for it, _ in more))
        self._warn_of_moved_names()
        self._warn_of_needless()
        return rows

    def remember(self, *, is_whole_file: bool) -> None:
        """Store what the names stand for."""
        self._anchoring.remember(is_whole_file=is_whole_file)

    def _warn_of_moved_names(self) -> None:
        """In every run, until the line is changed: it no longer says what it does."""
        moved = [number for number, names in self._names.items() if any(map(_has_moved, names))]
        for number in moved[:_MOST_WARNINGS]:
            line, names = self._lines[number], self._names[number]
            by_place = [_place_of(name) if _has_moved(name) else name.line.names[name.side] for name in names]
            log.warning(
                "%s, line %d: %s. The decision stays with the variant that it first named. This line names it by its "
                "place:\n%s",
                self._path,
                line.line,
                "; ".join(_what_it_names_now(name) for name in names if _has_moved(name)),
                line._replace(first=by_place[0], second=by_place[1] if by_place[1:] else line.second).as_row(),
            )
        if more := [str(self._lines[number].line) for number in moved[_MOST_WARNINGS:]]:
            log.warning("%s: names have also changed on the lines %s.", self._path, ", ".join(more))

    def _warn_of_needless(self) -> None:
        """Only when a line is new, as it is right to keep one for the day when the criterion decides otherwise."""
        idle = [
            IdleLine(SideLine(self._lines[number].line, self._lines[number].as_row()), f"{why}. It stays in force")
            for number, why in self._needless.items()
            if number not in self._remarks and all(name.is_new for name in self._names[number])
        ]
        warn_of_idle_lines(self._path, idle)

    def _row(self, number: int, line: Line, found: Sequence[dict[str, Any]]) -> dict[str, Any]:
        sides = {
            row["side"]
            for row in found
            if row["cluster_id"] is not None or line.action in ("exclude", "note", "verdict")
        }
        absent = next((name for name in self._names[number] if name.side not in sides), None)
        remark = self._remarks.get(number)
        if remark is None and absent is not None:
            remark = _why_absent(absent)
        return line._asdict() | {
            "applies": remark is None,
            "remark": remark,
            "cluster_ids": sorted({row["cluster_id"] for row in found} - {None}),
            "variant_ids": sorted({row["variant_id"] for row in found} - {None}),
        }

    def _refuse_ambiguous(self, name: DecisionName) -> None:
        if name.is_new and name.is_ambiguous:
            problem = f"{name.text} names different records ({listed({it['place'] for it in name.found}, 4)})"
            remedy = "Write it as callset:ID or callset:chrom:start-stop, or give an accession."
            raise InputError(self._path, problem, remedy, name.line.line)

    def _check(self) -> None:
        """The faults that need no clustering to be seen."""
        for number, line in enumerate(self._lines):
            if line.action == "represent" and all(name.is_accession for name in self._names[number]):
                raise InputError(self._path, "represent names no record", "Give the ID of one.", line.line)
        for (number,), anchors in sorted(self.rulings.anchors.partition_by("number", as_dict=True).items()):
            line = self._lines[number]
            if line.action == "join" and anchors["chrom"].n_unique() > 1:
                problem = f"{line.first} and {line.second} are on different contigs"
                raise InputError(self._path, problem, "A cluster lies on one contig. Check the names.", line.line)
            if line.action == "separate" and anchors["chrom"].n_unique() > 1:
                self._remarks[number] = "the two are on different contigs"


def _has_moved(name: DecisionName) -> bool:
    """Whether an ID has come to name another variant, or its variant has got another name."""
    return not name.is_accession and (bool(name.namesakes) or any(row not in name.found for row in name.records))


def _what_it_names_now(name: DecisionName) -> str:
    if not name.namesakes:
        return f"{name.text} names no record any more"
    return f"{name.text} now names another variant ({listed({row['place'] for row in name.namesakes}, 2)})"


def _place_of(name: DecisionName) -> str:
    """Where its variant lies now or, if that is gone, where it lay."""
    return str((name.records or name.targets)[0]["place"])


def _why_absent(name: DecisionName) -> str:
    written = name.line.names[name.side]
    if name.is_accession and not name.targets:
        return f"{written} was no accession of this database when the line was first read"
    if name.namesakes and not name.records:
        return f"the variant that {written} first named is gone"
    return f"{written} is not among the records that are clustered"


def without_the_erased(catalog: Catalog, lines: Sequence[Line], path: Path | None = None) -> list[Line]:
    """The decisions that are not about an erased person's records, with stand-ins for their names."""
    erased, kept, idle = catalog.erased, [], []
    if not erased:
        return list(lines)
    for line in lines:
        callsets = (erased.hidden_name(name.partition(":")[0]) for name in line.names if ":" in name)
        if any(erased.is_in(name) and name not in catalog.callsets for name in callsets):
            idle.append(IdleLine(SideLine(line.line, line.as_row()), "it is about a person who was erased"))
        else:
            second, reason, author = (text and erased.hidden(text) for text in (line.second, line.reason, line.author))
            kept.append(line._replace(first=erased.hidden(line.first), second=second, reason=reason, author=author))
    if path is not None:
        warn_of_idle_lines(path, idle)
    return kept


def decisions_about(
    catalog: Catalog, clusters: Collection[int | None], variants: Collection[int]
) -> tuple[Decision, ...]:
    """Those of the stored decisions that concern some clusters or records."""
    return tuple(
        _decision(row)
        for row in catalog.decisions
        if any(it in row["cluster_ids"] for it in clusters) or any(it in row["variant_ids"] for it in variants)
    )


def decisions_naming(catalog: Catalog, accession: str) -> tuple[Decision, ...]:
    """Those of the stored decisions that name an accession."""
    rows = (row for row in catalog.decisions if accession in (in_full(row["first"]), in_full(row["second"] or "")))
    return tuple(map(_decision, rows))


def _decision(row: dict[str, Any]) -> Decision:
    return Decision(**{it.name: row[it.name] for it in fields(Decision)})
