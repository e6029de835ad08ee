"""Whether a table of no known format counts from 0 or 1. It is read from 0, and svdb says where that is a guess."""

from collections.abc import Iterator, Mapping

from svdb.formats.table import Table, simple_name
from svdb.formats.tables.column_roles import is_cnvkit

_ADVICE = "Give --one-based if it counts from 1, or --column start=NAME if it counts from 0"
_SIGNS = {
    "DGV": "pubmedid mergedvariants supportingvariants mergedorsample observedgains observedlosses",
    "DGV's Gold Standard": "innerstart outerstart studies",
    "DECIPHER": "populationcnvid deletionobservations duplicationobservations deletionfrequency duplicationfrequency",
    "gnomAD's BED": "algorithms evidence cpxtype cpxintervals",
    "SEG": "locstart locend nummark numprobes",
    "PURPLE": "bafcount observedbaf segmentstartsupport segmentendsupport",
    "BEDPE": "chrom2 start2 end2 strand1 strand2",
}
"""Names that only one format has. With two of them, a header is nearly that format's."""


def doubts_of_origin(table: Table, columns: Mapping[str, int | None], *, only_signs: bool) -> Iterator[str]:
    """For a table that is read from 0. With `only_signs`, a mere lack of signs is not worth a word."""
    names = [simple_name(name) for name in table.names]
    if not names:
        if any(table.unknown_names) and not any(name[:1].isdigit() for name in table.unknown_names):
            yield f"the header is not understood, so the columns are taken in BED's order, and from 0. {_ADVICE}"
        return
    surplus = _surplus_of_lengths(table, columns)
    if nearly := [form for form, signs in _SIGNS.items() if len(set(signs.split()) & set(names)) >= 2]:
        yield f"the header is nearly that of {nearly[0]}, but the table is read as a plain one, from 0. {_ADVICE}"
    elif surplus == {1}:
        yield f"the lengths suggest that the table counts from 1, but it is read from 0. {_ADVICE}"
    elif surplus != {0} and not only_signs and not _says_that_it_is_bed(table, names, columns):
        yield f"nothing tells how the table counts, and it is read from 0, as BED is. {_ADVICE}"


def _says_that_it_is_bed(table: Table, names: list[str], columns: Mapping[str, int | None]) -> bool:
    chrom, start = (None if (at := columns[role]) is None else names[at] for role in ("chrom", "start"))
    has_beds_names = start == "chromstart" or (chrom, start) == ("chrom", "start")
    return has_beds_names or ".bed" in table.label.lower() or is_cnvkit(table.names)


def _surplus_of_lengths(table: Table, columns: Mapping[str, int | None]) -> set[int]:
    """By how much the first rows' stated lengths exceed end - start, where that is 0 or 1."""
    places = [columns["start"], columns["stop"], columns["length"] or table.find("size", "width", "len")]
    indexes = [index for index in places if index is not None]
    if len(indexes) < 3:
        return set()
    rows = ([row[index].lstrip("-") for index in indexes] for row in table.first_rows if len(row) > max(indexes))
    numbers = (map(int, row) for row in rows if all(cell.isdecimal() and len(cell) < 12 for cell in row))
    return {length - (stop - start) for start, stop, length in numbers} & {0, 1}
