"""Which column of a table holds what: by its usual names, by its content, or as the user says."""

import re
from collections.abc import Mapping

from svdb.errors import InputError
from svdb.formats.table import Table, simple_name
from svdb.formats.type_words import FAMILIES, NORMAL, type_of
from svdb.messages import listed
from svdb.records.schema import Hints

OWN_ROLES = {
    "chrom": ("chrom", "chr", "chromosome", "contig", "seqnames", "seqname", "seqid", "chrname"),
    "start": ("start", "chromstart", "begin", "startpos", "startposition", "from"),
    "stop": ("stop", "end", "chromend", "endpos", "endposition", "stoppos", "to"),
    "id": ("id", "name", "svid"),
    "word": ("svtype", "type", "varianttype", "vartype"),
    "length": ("length", "svlen"),
    "seq": ("seq",),
    "samples": ("samples", "sample"),
    "mate_chrom": ("matechrom",),
    "mate_start": ("matestart",),
    "orientation": ("orientation",),
    "is_mate": ("ismate",),
}
"""The columns that a record's own fields stand for, and that are not written again beside them."""
_FURTHER = {
    "samples": ("sampleid", "samplename", "sampleids", "individual", "individualid", "iid", "patient", "patientid"),
    "mate_chrom": ("chr2", "chrom2", "chromosome2", "contig2"),
    "mate_start": ("pos2", "position2", "end2"),
    "orientation": ("strands",),
    "filter": ("filter", "filters"),
    "qual": ("qual", "quality"),
    "copy_number": ("cn", "copynumber", "copynum", "copies", "totalcn", "tcn", "totalcopynumber", "segmentcn"),
    "log2": ("log2", "log2ratio", "log2r", "segmean", "segmentmean"),
}
ROLES = {role: (*OWN_ROLES.get(role, ()), *_FURTHER.get(role, ())) for role in OWN_ROLES | _FURTHER}
_INNER = {"end": "stop", "type": "word", "sample": "samples", "chrom2": "mate_chrom", "pos2": "mate_start"}
"""The roles that users know by other names."""


def find_columns(table: Table, roles: Mapping[str, tuple[str, ...]]) -> dict[str, int | None]:
    """The column of each role, by its names."""
    return {role: table.find(*names) for role, names in roles.items()}


def with_hints(table: Table, columns: Mapping[str, int | None], hints: Hints) -> dict[str, int | None]:
    """The same, with those that the user has named. Such a column has no other role."""
    given = {_INNER.get(role, role): _index(table, name) for role, name in hints.columns.items()}
    return {role: None if index in given.values() else index for role, index in columns.items()} | given


def _index(table: Table, name: str) -> int:
    names = [simple_name(it) for it in table.names]
    if name in table.names or (simple_name(name) and simple_name(name) in names):
        return table.names.index(name) if name in table.names else names.index(simple_name(name))
    if name.isdecimal() and 0 < int(name) <= table.width:
        return int(name) - 1
    remedy = (
        f"It has {listed(table.names, 30)}." if table.names else "It has no header: give the column's number, from 1."
    )
    raise InputError(table.label, f"has no column {name}, which --column names", remedy, table.last_header_line or None)


def as_users_say(roles: Mapping[str, str]) -> dict[str, str]:
    """Under the names that --column takes."""
    outer = {inner: role for role, inner in _INNER.items()}
    return {outer.get(role, role): name for role, name in roles.items()}


def type_column(table: Table, first: int) -> int | None:
    """The first column from `first` on that mostly holds names of types. INS is a gene too, and AMP may be a sample."""
    others = {table.find("gene", "genes"), table.find(*ROLES["samples"])}
    for index in (it for it in range(first, table.width) if it not in others):
        cells = [cell for cell in table.column(index) if cell not in ("", ".") and not re.match(NORMAL, cell)]
        if 2 * sum(type_of(cell) is not None and cell.lower() not in FAMILIES for cell in cells) >= max(1, len(cells)):
            return index
    return None


def column_names(table: Table, columns: Mapping[str, int | None]) -> list[str]:
    """Names for all columns: the header's, else the column's role or number."""
    roles = {index: "svtype" if role == "word" else role for role, index in columns.items()}
    names = [*table.names, *[""] * (table.width - len(table.names))]
    return [name or roles.get(index, f"column{index + 1}") for index, name in enumerate(names)]
