"""BED, and any table with columns for an interval: svdb's own TSV, CNVkit's segments, ExAC's CNVs."""

import re
from collections.abc import Mapping, Sequence

from svdb.errors import InputError
from svdb.formats.table import Table, is_number, simple_name
from svdb.formats.tables.column_roles import OWN_ROLES, ROLES, find_columns, has_place, type_column, with_hints
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.tables.origins import doubts_of_origin
from svdb.formats.tables.sections import Sections
from svdb.formats.text import Text
from svdb.formats.type_words import type_of
from svdb.options import DEFAULT_MIN_LENGTH
from svdb.records.schema import Hints, Reader

_PLACE = ("chrom", "start", "stop")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of an interval table."""
    return has_place(cells)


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
        has_dosage = any(columns[role] is not None or role in hints.columns for role in ("copy_number", "log2"))
        columns["word"] = type_column(table, 0 if table.names else 3, may_guess=not has_dosage)
    if not table.names:
        columns["id"] = 3 if columns["word"] != 3 else None
    is_told = hints.one_based or "start" in hints.columns
    dialect = Dialect(
        "bed",
        columns,
        one_based=hints.one_based,
        least_inserted=_least_inserted(table, with_hints(table, columns, hints)),
        remarks=() if is_told else tuple(doubts_of_origin(table, columns, only_signs=bool(hints.assume_type))),
    )
    tracks = Sections('"?', ("track",), _type_of_track) if columns["word"] is None and not hints.assume_type else None
    return read_table(text, table, dialect, hints, tracks)


def _least_inserted(table: Table, columns: Mapping[str, int | None]) -> int | None:
    """From which span on an insertion's span is its length, if no column has that. A shorter one marks its site.

    Where many of the first insertions span 3 to 19 bases, as in gnomAD, all the spans are sites.
    """
    places = [index for role in ("word", "start", "stop") if (index := columns.get(role)) is not None]
    if columns["length"] is not None:
        return None
    if len(places) < 3:
        return DEFAULT_MIN_LENGTH
    rows = ([row[index] for index in places] for row in table.first_rows if len(row) > max(places))
    ends = [
        (start, stop)
        for word, start, stop in rows
        if re.fullmatch("[0-9]{2,24}", start + stop) and start and stop and type_of(word) == "INS"
    ]
    spans = [span for start, stop in ends if (span := int(stop) - int(start)) > 2]
    are_sites = 3 * sum(span < DEFAULT_MIN_LENGTH for span in spans) > len(spans)
    return None if are_sites else DEFAULT_MIN_LENGTH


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
