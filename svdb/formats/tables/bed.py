"""BED, and any table with columns for an interval: svdb's own TSV, CNVkit's segments, ExAC's CNVs."""

import re
from collections.abc import Sequence

from svdb.errors import InputError
from svdb.formats.table import Table, is_number, simple_name
from svdb.formats.tables.column_roles import OWN_ROLES, ROLES, find_columns, type_column
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.tables.sections import Sections
from svdb.formats.text import Text
from svdb.formats.type_words import type_of
from svdb.records.schema import Hints, Reader

_PLACE = ("chrom", "start", "stop")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of an interval table."""
    names = {simple_name(cell) for cell in cells}
    return all(names.intersection(ROLES[role]) for role in _PLACE) and not any(map(is_number, cells[1:3]))


def is_record(cells: Sequence[str]) -> bool:
    """Whether this is a BED row."""
    return len(cells) >= 3 and len(cells[0].split()) == 1 and is_number(cells[1]) and is_number(cells[2])


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    columns = find_columns(table, ROLES)
    if not table.names:
        if not hints.columns.keys() >= {"chrom", "start"}:
            _check_order(table)
        columns |= {role: index for index, role in enumerate(_PLACE)}
    if columns["word"] is None:
        columns["word"] = type_column(table, 3 if columns["chrom"] == 0 else 0)
    if not table.names:
        columns["id"] = 3 if columns["word"] != 3 else None
    # One or two bases mark where an insertion goes, and are not its length.
    least = 3 if columns["length"] is None and "length" not in hints.columns else None
    dialect = Dialect("bed", columns, one_based=hints.one_based, least_inserted=least)
    tracks = Sections('"?', ("track",), _type_of_track) if columns["word"] is None and not hints.assume_type else None
    return read_table(text, table, dialect, hints, tracks)


def _check_order(table: Table) -> None:
    """Columns go by BED's order only if no name above them says otherwise."""
    for name, role in zip(table.unknown_names, _PLACE, strict=False):
        meanings = [other for other, names in OWN_ROLES.items() if simple_name(name) in names]
        if (meanings and role not in meanings) or simple_name(name) in ("size", "len", "width"):
            problem = (
                f"the header lacks a known name for the contig, start or end, and {name!r} "
                f"stands where BED has its {role}"
            )
            remedy = "Name the columns chrom, start and end, 0-based and half-open; or give --column ROLE=NAME."
            raise InputError(table.label, problem, remedy, table.last_header_line)


def _type_of_track(line: str) -> str | None:
    """As in `name=dupControls description="Duplications"`, if all its words for a type agree."""
    titles = " ".join(re.findall(r'(?:name|description)=("[^"]*"|\S+)', line))
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", titles)
    found = {type_of(word) or type_of(word.removesuffix("s")) or type_of(word.removesuffix("es")) for word in words}
    named = found & {"DEL", "DUP", "INS", "INV"}
    return named.pop() if len(named) == 1 else None


FORMAT = Format(_open, is_header, is_record, fits=lambda table: True)
