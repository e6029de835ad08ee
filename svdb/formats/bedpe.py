"""Reading BEDPE: two intervals, each around one breakpoint."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from svdb.formats import bed
from svdb.formats.records import Batch, Description, Reader, Tally
from svdb.formats.table import Table, coordinates, is_number, simple_name
from svdb.formats.text import Chunk, Text
from svdb.formats.values import missing_as_null, whole_numbers
from svdb.reference.contigs import plain_name_of

# In the order of a file without a header
ROLES = {
    "chrom": ("chrom1", "chroma", "chr1", "chromosome1"),
    "start1": ("start1", "starta"),
    "end1": ("end1", "enda", "stop1"),
    "chrom2": ("chrom2", "chromb", "chr2", "chromosome2"),
    "start2": ("start2", "startb"),
    "end2": ("end2", "endb", "stop2"),
    "id": bed.ROLES["id"],
    "score": ("score", "qual"),
    "strand1": ("strand1", "stranda"),
    "strand2": ("strand2", "strandb"),
}
_SPANS = ["DEL", "DUP", "INV", "CNV", "MIX"]

svtype, first, second = pl.col("svtype"), pl.col("first"), pl.col("second")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of a BEDPE file."""
    names = {simple_name(cell) for cell in cells}
    return all(names.intersection(ROLES[role]) for role in list(ROLES)[:6])


def fits(table: Table) -> bool:
    """Whether a table is BEDPE, and not a BED with numbers in its fifth and sixth columns."""
    if table.names:
        return is_header(table.names)
    rows = [row for row in table.first_rows if len(row) >= 6 and is_number(row[4]) and is_number(row[5])]
    label, contigs = table.label.lower(), {row[0] for row in rows}
    if 2 * len(rows) <= len(table.first_rows) or ".bedpe" in label:
        return 2 * len(rows) > len(table.first_rows)

    def shows_it(row: Sequence[str]) -> bool:
        if row[3].lower().startswith("chr") or (len(row) >= 10 and {*row[8:10]} <= {"+", "-"}):
            return True
        interval = row[4].isdecimal() and row[5].isdecimal() and (len(row[4]), row[4]) <= (len(row[5]), row[5])
        return interval and row[3] in contigs and ".bed" not in label  # or is it a copy number, and two counts?

    return 2 * sum(map(shows_it, rows)) >= len(rows)


def open_bedpe(text: Text, table: Table) -> Reader:
    """Work out which column holds what."""
    columns = {role: table.find(*names) if table.names else index for index, (role, names) in enumerate(ROLES.items())}
    columns["length"] = table.find(*bed.ROLES["length"])
    columns["word"] = table.find(*bed.ROLES["word"], "svclass")
    for index in (10, 6):  # a column of its own is better evidence than the name
        if columns["word"] is None:
            columns["word"] = bed.type_column(table, index)
    names = bed.column_names(table, columns)
    tasks = (partial(_parse, table, columns, names, chunk) for chunk in text.chunks())
    return Reader(Description("bedpe", names), tasks)


def _parse(table: Table, columns: Mapping[str, int | None], names: str, chunk: Chunk, tally: Tally) -> Batch:
    ends = ("start1", "end1", "start2", "end2")
    sides = {"chrom": "chrom2", "start1": "start2", "end1": "end2", "strand1": "strand2"}
    unknown = pl.when(pl.col("chrom") == ".")  # a single breakend may be given as the second end
    turned = (
        unknown.then(other).otherwise(one).alias(one) for pair in sides.items() for one, other in (pair, pair[::-1])
    )
    rows = coordinates(table.rows(chunk, columns).with_columns(turned), tally, *ends)
    start1, end1, start2, end2 = map(pl.col, ends)
    rows = tally.reject(rows, {"the end is before the start": (end1 < start1) | (end2 < start2)})
    paired = missing_as_null(pl.col("chrom2")).is_not_null() & (start2 >= 0)
    rows = rows.with_columns(
        first=(start1 + end1) // 2,
        second=pl.when(paired).then((start2 + end2) // 2),
        local=paired & (plain_name_of(pl.col("chrom")) == plain_name_of(pl.col("chrom2"))),
        signs=(pl.col("strand1") + pl.when(paired).then("strand2").otherwise(pl.lit(""))).str.extract("^([+-]{1,2})$"),
    )
    signs, local = pl.col("signs"), pl.col("local")
    in_order = pl.when(first <= second).then(signs).otherwise(signs.str.reverse()).fill_null("+-")
    implied = pl.when(local).then(in_order.replace_strict({"+-": "DEL", "-+": "DUP"}, default="BND"))
    rows = bed.typed(rows, tally, implied.otherwise(pl.lit("BND")))
    span, junction = svtype.is_in(_SPANS), svtype == "BND"
    rules = {
        "the two ends are on different contigs, but the type is no breakend": span & ~local,
        "the interval is empty": span & (first == second),
    }
    rows = tally.reject(rows, rules)
    spanning = local & ~svtype.is_in(["INS", "BND"])
    stated = pl.lit(whole_numbers(rows["length"]).abs())
    rows = rows.with_columns(
        id=pl.when(~pl.col("id").is_in(["", "."])).then("id"),
        start=pl.when(spanning).then(pl.min_horizontal(first, second)).otherwise(first),
        stop=pl.when(spanning).then(pl.max_horizontal(first, second)).otherwise(first),
        length=pl.when(spanning).then((second - first).abs()).when(svtype == "INS", stated > 0).then(stated),
        mate_chrom=pl.when(junction, second.is_not_null()).then("chrom2"),
        mate_start=pl.when(junction).then(second),
        orientation=pl.when(junction).then(signs),
        columns=pl.lit(names),
    )
    return Batch(tally.within_bounds(rows))
