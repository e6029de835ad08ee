"""What a curator's decisions are about, and what became of them. clustering/overrule.py applies them.

An ID names its records. An accession names the alleles for which it stood when the decision was first read: the
decision itself may move it to others, and in a database that is built anew it names another variant.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import polars as pl

from svdb.clustering.overrule import Rulings, Verdicts
from svdb.clustering.registry import accession_name, accession_number
from svdb.errors import InputError
from svdb.execution.spool import conform, read_parts
from svdb.formats.decisions import Line
from svdb.matching.alleles import COLUMNS, detail
from svdb.matching.geometry import as_spans
from svdb.matching.lookup import records_named
from svdb.messages import listed
from svdb.results import Decision
from svdb.store.catalog import Catalog
from svdb.store.schema import ALLELE, ANCHORS, LEDGER
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_NAMED = {"number": pl.Int64, "side": pl.Int64, "decision": pl.String, "name": pl.String}
_MOST_WARNINGS = 20


class Decisions:
    """The decisions of one clustering of the call sets `names`."""

    def __init__(self, space: Workspace, names: Sequence[str], path: Path, lines: Sequence[Line]) -> None:
        self._space, self._path, self._lines = space, path, lines
        self._found: list[pl.DataFrame] = []
        self._remarks: dict[int, str] = {}
        rows = [
            (number, side, "\t".join([line.action, *sorted(map(_spelled, line.names))]), _spelled(name))
            for number, line in enumerate(lines)
            for side, name in enumerate(line.names)
        ]
        named = pl.DataFrame(rows, schema=_NAMED, orient="row")
        records = self._records(names, named)
        is_accession = pl.Series([accession_number(name) is not None for name in named["name"]], dtype=pl.Boolean)
        accessions = named.filter(is_accession).join(records, on="name", how="anti")
        self._anchors = self._alleles(accessions.select("decision", "name").unique())
        alleles = accessions.join(self._anchors, on=["decision", "name"])
        self._unissued = set(alleles.filter(pl.col("chrom").is_null())["name"])
        self.rulings = Rulings(lines, pl.concat([records, alleles.drop_nulls("chrom")], how="diagonal"))
        self._check()

    def add(self, verdicts: Verdicts) -> None:
        """Take note of one partition, whose clusters have their final numbers."""
        if clash := verdicts.contradiction:
            first, *others = (self._lines[number] for number in sorted(clash, reverse=True))
            earlier = " with ".join(f"line {it.line} ({it})" for it in reversed(others))
            raise InputError(self._path, f"{first} contradicts {earlier}", "Change or remove one of them.", first.line)
        self._found.append(verdicts.found)
        self._remarks |= verdicts.remarks

    @property
    def excluded(self) -> int:
        """How many records were left out."""
        numbers = [number for number, line in enumerate(self._lines) if line.action == "exclude"]
        return sum(it.filter(pl.col("number").is_in(numbers))["variant_id"].n_unique() for it in self._found)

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
        return rows

    def remember(self, *, and_forget_others: bool) -> None:
        """Store what the accessions stand for."""
        catalog, spool = self._space.catalog, self._space.spool("anchors")
        others = conform(read_parts([] if and_forget_others else catalog.table("anchors")), ANCHORS)
        spool.add(pl.concat([others.join(self._anchors, on="decision", how="anti"), self._anchors]))
        catalog.parts["anchors", None] = spool.parts

    def _row(self, number: int, line: Line, found: Sequence[dict[str, Any]]) -> dict[str, Any]:
        sides = {row["side"] for row in found if row["cluster_id"] is not None or line.action in ("exclude", "note")}
        absent = next((name for side, name in enumerate(line.names) if side not in sides), None)
        remark = self._remarks.get(number)
        if remark is None and absent is not None:
            remark = f"{absent} is not among the records that are clustered"
            if _spelled(absent) in self._unissued:
                remark = f"{absent} was no accession of this database when the line was first read"
        return line._asdict() | {
            "applies": remark is None,
            "remark": remark,
            "cluster_ids": sorted({row["cluster_id"] for row in found} - {None}),
            "variant_ids": sorted({row["variant_id"] for row in found} - {None}),
        }

    def _records(self, callsets: Sequence[str], named: pl.DataFrame) -> pl.DataFrame:
        """The records that the IDs stand for. One ID may have several, if they are one allele or one line's."""
        columns = [*COLUMNS, "variant_id", "line"]
        records = records_named(self._space.catalog, callsets, named["name"].unique().to_list(), columns)
        if not records.height:
            return pl.DataFrame(schema={**_NAMED, "variant_id": pl.Int64, "chrom": pl.String, "start": pl.Int64})
        alleles = as_spans(records).with_columns(detail(records)).select(allele=pl.struct(*ALLELE).hash())
        found = records.with_columns(alleles).join(named, on="name")
        differ = [key.n_unique().over("name") > 1 for key in (pl.col("allele"), pl.struct("callset", "line"))]
        if (vague := found.filter(differ).sort("number", "side")).height:
            number, name = vague.select("number", "name").row(0)
            places = vague.filter(name=name).select(pl.format("{}:{}:{}-{}", "callset", "chrom", "start", "stop"))
            problem = f"{name} names different records ({listed(places.to_series().unique().sort(), 4)})"
            raise InputError(
                self._path,
                problem,
                "Write it as callset:ID or callset:chrom:start-stop, or give an accession.",
                self._lines[number].line,
            )
        return found.select(*_NAMED, "variant_id", "chrom", "start")

    def _alleles(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """The anchors of some accessions: as they were stored or, for a new decision, from the ledger."""
        catalog = self._space.catalog
        self._space.verify(catalog.table("anchors"))
        known = conform(read_parts(catalog.table("anchors")), ANCHORS).join(wanted, on=wanted.columns, how="semi")
        new = wanted.join(known, on=wanted.columns, how="anti")
        if not new.height:
            return known
        new = new.with_columns(accession=pl.Series([accession_number(name) for name in new["name"]]))
        is_named = pl.col("accession").is_in(new["accession"].implode())
        self._space.verify(parts := catalog.table("ledger") or catalog.table("alleles"))  # as in format 1
        cited = conform(read_parts(parts, where=is_named), LEDGER).filter(pl.col("cited").fill_null(True))
        return pl.concat([known, conform(new.join(cited, on="accession", how="left"), ANCHORS).sort(pl.all())])

    def _check(self) -> None:
        """The faults that need no clustering to be seen."""
        records = set(self.rulings.anchors.drop_nulls("variant_id")["number"])
        for number, line in enumerate(self._lines):
            if line.action == "represent" and number not in records and None not in map(accession_number, line.names):
                raise InputError(self._path, "represent names no record", "Give the ID of one.", line.line)
        for (number,), anchors in sorted(self.rulings.anchors.partition_by("number", as_dict=True).items()):
            line = self._lines[number]
            if line.action == "join" and anchors["chrom"].n_unique() > 1:
                problem = f"{line.first} and {line.second} are on different contigs"
                raise InputError(self._path, problem, "A cluster lies on one contig. Check the names.", line.line)
            if line.action == "separate" and anchors["chrom"].n_unique() > 1:
                self._remarks[number] = "the two are on different contigs"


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
    rows = (row for row in catalog.decisions if accession in (_spelled(row["first"]), _spelled(row["second"] or "")))
    return tuple(map(_decision, rows))


def _decision(row: dict[str, Any]) -> Decision:
    return Decision(**{it.name: row[it.name] for it in fields(Decision)})


def _spelled(name: str) -> str:
    number = accession_number(name)
    return name if number is None else accession_name(number)
