"""A name in a curator's decision, and what is known of it. anchors.py fills that in."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from svdb.curation.registry import accession_name, accession_number
from svdb.formats.sheets.decisions import Line
from svdb.store.schema import ALLELE, ANCHORS

Row = dict[str, Any]
"""A row of the table anchors, or a record. Both have the columns of ALLELE, a `callset` and a `place`."""


class LineKey(NamedTuple):
    """What a line's anchors are stored under."""

    decision: str
    reason: str | None


class Allele(NamedTuple):
    """The columns of ALLELE."""

    chrom: str
    start: int
    stop: int
    svtype: str
    detail: str | None

    @classmethod
    def of(cls, row: Row) -> "Allele":
        """Of an anchor, or of a record with its identity."""
        return cls(*(row[name] for name in ALLELE))

    def gap(self, other: "Allele") -> int:
        """How far both ends are from the other's, together."""
        return abs(self.start - other.start) + abs(self.stop - other.stop)


@dataclass
class DecisionName:
    """One name of one decision: a record's ID, or an accession."""

    number: int
    """That of the decision, from 0."""
    side: int
    """0 for the first name of the line, and 1 for the second."""
    line: Line
    text: str
    """As it is written, or an accession in full."""
    found: list[Row]
    """The records that have this ID now."""
    anchors: list[Row] = field(default_factory=list)
    """Its rows of the table anchors."""
    is_new: bool = True
    """It had no anchor before this run."""
    records: list[Row] = field(default_factory=list)
    """The records that it means."""
    lost: list[Row] = field(default_factory=list)
    """The anchors whose alleles have no record."""

    @property
    def decision(self) -> str:
        """What a line is known by, wherever it stands in the file."""
        return decision_key(self.line)

    @property
    def key(self) -> LineKey:
        """What its anchors are stored under."""
        return LineKey(self.decision, self.line.reason)

    @property
    def is_accession(self) -> bool:
        """A record's ID may look like an accession, and is then that record."""
        if self.anchors:
            return self.anchors[0]["callset"] is None
        return not self.found and accession_number(self.text) is not None

    @property
    def targets(self) -> list[Row]:
        """The alleles that it meant at first. An accession that had not been issued has none."""
        return [row for row in self.anchors if row["chrom"] is not None and not row["is_neighbour"]]

    @property
    def neighbours(self) -> list[Allele]:
        """The other alleles that lay beside those at that time."""
        return [Allele.of(row) for row in self.anchors if row["is_neighbour"]]

    @property
    def namesakes(self) -> list[Row]:
        """The records that have its ID, and are not what it means."""
        meant = {row["variant_id"] for row in self.records}
        return [row for row in self.found if row["variant_id"] not in meant]

    @property
    def is_ambiguous(self) -> bool:
        """One ID may have several records, if they are one allele or one line's."""
        alleles = {Allele.of(row) for row in self.found}
        return len(alleles) > 1 and len({(row["callset"], row["line"]) for row in self.found}) > 1

    def anchor(self, row: Row, *, is_neighbour: bool = False) -> None:
        """Remember an allele, or a record's."""
        own = {"decision": self.decision, "name": self.text, "reason": self.line.reason, "is_neighbour": is_neighbour}
        self.anchors.append({name: row.get(name) for name in ANCHORS} | own | {"is_dormant": False})


def decision_key(line: Line) -> str:
    """Its action and names, and a verdict's class, with tabs between."""
    verdict = [line.second] if line.action == "verdict" and line.second else []
    return "\t".join([line.action, *sorted(map(in_full, line.names)), *verdict])


def in_full(name: str) -> str:
    """A name, with an accession in full.

    >>> in_full("svdb12"), in_full("calls:DEL7")
    ('SVDB000000012', 'calls:DEL7')
    """
    number = accession_number(name)
    return name if number is None else accession_name(number)
