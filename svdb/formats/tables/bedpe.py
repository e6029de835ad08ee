"""Reading BEDPE: two intervals, each around one breakpoint."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice

import polars as pl

from svdb.formats.table import Table, coordinates, is_number, simple_name
from svdb.formats.tables.column_roles import OWN_ROLES, column_names, find_columns, type_column, with_hints
from svdb.formats.tables.dialects import Format, typed
from svdb.formats.text import Text
from svdb.formats.values import blank_as_null, missing_as_null, real_numbers, split_list, whole_numbers
from svdb.formats.vcf.breakends import point
from svdb.formats.vcf.genotypes import with_cells
from svdb.formats.vcf.header import Header, distinct_samples, parse_declarations
from svdb.formats.vcf.info import info_number, info_text
from svdb.records.schema import Description, Hints, ParsedRecords, Reader, Tally
from svdb.reference.contigs import plain_name_of

# In the order of a file without a header
ROLES = {
    "chrom": ("chrom1", "chroma", "chr1", "chromosome1"),
    "start1": ("start1", "starta"),
    "end1": ("end1", "enda", "stop1"),
    "chrom2": ("chrom2", "chromb", "chr2", "chromosome2"),
    "start2": ("start2", "startb"),
    "end2": ("end2", "endb", "stop2"),
    "id": OWN_ROLES["id"],
    "score": ("score", "qual"),
    "strand1": ("strand1", "stranda"),
    "strand2": ("strand2", "strandb"),
}
_FURTHER = {
    "length": OWN_ROLES["length"],
    "word": (*OWN_ROLES["word"], "svclass"),
    "filter": ("filter", "filters"),
    "qual": ("qual",),
    "info": ("infoa", "info"),
    "mate_info": ("infob",),
    "format": ("format",),
    "samples": ("sample", "samples", "sampleid", "samplename"),
}
_LUMPY = r"\t\"?MAX:[^\t;]+:([0-9]+);[^\t;]+:([0-9]+)"  # its likeliest positions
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


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    columns = {role: table.find(*names) if table.names else index for index, (role, names) in enumerate(ROLES.items())}
    columns |= find_columns(table, _FURTHER)
    for index in (10, 6):  # a column of its own is better evidence than the name
        if columns["word"] is None:
            columns["word"] = type_column(table, index, may_guess=True)
    columns = with_hints(table, columns, hints)
    names = column_names(table, columns)
    about = Description("bedpe", "\t".join(names))
    if columns["info"] is not None and (keys := columns["format"]) is not None:  # a VCF in all but its shape
        meta = "\n".join(line for _, line in islice(text.preview(), table.last_header_line))
        about = Description(
            "bedpe",
            Header(declarations=parse_declarations(meta)).declaration_lines(),
            distinct_samples(text.label, table.names[keys + 1 :]),
        )
    return Reader(
        about,
        text.raw_chunks(partial(table.rows, columns=columns)),
        partial(_parse, table, columns, about, hints.assume_type),
        roles={role: names[index] for role, index in columns.items() if index is not None and index < len(names)},
    )


def _parse(
    table: Table,
    columns: Mapping[str, int | None],
    about: Description,
    assumed: str | None,
    rows: pl.DataFrame,
    tally: Tally,
) -> ParsedRecords:
    ends = ("start1", "end1", "start2", "end2")
    sides = {"chrom": "chrom2", "start1": "start2", "end1": "end2", "strand1": "strand2"}
    unknown = pl.when(pl.col("chrom") == ".")  # a single breakend may be given as the second end
    turned = (
        unknown.then(other).otherwise(one).alias(one) for pair in sides.items() for one, other in (pair, pair[::-1])
    )
    rows = coordinates(rows.with_columns(turned), tally, *ends)
    start1, end1, start2, end2 = map(pl.col, ends)
    rows = tally.reject(rows, {"the end is before the start": (end1 < start1) | (end2 < start2)})
    rows = _with_breakpoints(_with_types(rows, assumed, tally))
    span, junction, local = svtype.is_in(_SPANS), svtype == "BND", pl.col("local")
    rules = {
        "the two ends are on different contigs, but the type is no breakend": span & ~local,
        "the interval is empty": span & (first == second),
    }
    rows = tally.reject(rows, rules)
    spanning = local & ~svtype.is_in(["INS", "BND"])
    stated = pl.lit(whole_numbers(rows["length"]).fill_null(info_number(rows["info"], "SVLEN")).abs())
    rows = rows.with_columns(
        id=pl.when(~pl.col("id").is_in(["", "."])).then("id"),
        start=pl.when(spanning).then(pl.min_horizontal(first, second)).otherwise(first),
        stop=pl.when(spanning).then(pl.max_horizontal(first, second)).otherwise(first),
        length=pl.when(spanning).then((second - first).abs()).when(svtype == "INS", stated > 0).then(stated),
        mate_chrom=pl.when(junction, second.is_not_null()).then("chrom2"),
        mate_start=pl.when(junction).then(second),
        orientation=pl.when(junction).then("signs"),
        qual=real_numbers(pl.col("qual")),
        filter=missing_as_null(pl.col("filter")),
        samples=split_list(blank_as_null(pl.col("samples")), encoded=False),
    )
    rows = tally.within_bounds(rows)
    if not about.samples:
        return ParsedRecords(
            rows.with_columns(info=_intervals(), columns=pl.lit("\t".join(column_names(table, columns)))).drop("format")
        )
    first_sample = len(table.names) - len(about.samples)
    cells = pl.col("cells").str.splitn("\t", first_sample + 1).struct[first_sample]
    if rows["cells"].str.contains('"', literal=True).any():
        cells = cells.str.replace_all('"', "", literal=True)
    rows = rows.with_columns(genotypes=cells, info=missing_as_null(pl.col("info")))
    return with_cells(rows.drop("cells"), about.samples, tally)


def _with_types(rows: pl.DataFrame, assumed: str | None, tally: Tally) -> pl.DataFrame:
    paired = missing_as_null(pl.col("chrom2")).is_not_null() & (pl.col("start2") >= 0)
    rows = rows.with_columns(
        paired=paired,
        local=paired & (plain_name_of(pl.col("chrom")) == plain_name_of(pl.col("chrom2"))),
        signs=(pl.col("strand1") + pl.when(paired).then("strand2").otherwise(pl.lit(""))).str.extract("^([+-]{1,2})$"),
        word=missing_as_null(pl.col("word"))
        .fill_null(pl.lit(info_text(rows["info"], "SVTYPE", "TYPE")))
        .str.replace("^(?i:h2h|t2t)INV$", "BND"),  # PCAWG's are single junctions
    )
    signs, local = pl.col("signs"), pl.col("local")
    in_order = (
        pl.when(pl.col("start1") + pl.col("end1") <= pl.col("start2") + pl.col("end2"))
        .then(signs)
        .otherwise(signs.str.reverse())
    )
    implied = in_order.replace_strict({"+-": "DEL", "-+": "DUP", "++": "BND", "--": "BND"}, default="DEL")
    if assumed is None:
        unsaid = "neither a column nor the strands give the type, so it is taken to be DEL. Give --assume-type TYPE"
        tally.note(rows, local & signs.is_null() & pl.col("word").is_null(), unsaid)
    return typed(
        rows, tally, pl.when(local).then(implied if assumed is None else pl.lit(assumed)).otherwise(pl.lit("BND"))
    )


def _with_breakpoints(rows: pl.DataFrame) -> pl.DataFrame:
    """`first` and `second`: as stated, or else the middles. A base on the strand + breaks after itself.

    No deletion or duplication joins + to +, so there the strands only fill their columns.
    """
    start1, end1, start2, end2 = map(pl.col, ("start1", "end1", "start2", "end2"))
    placeholders = (svtype.is_in(["DEL", "DUP", "CNV"]) & (pl.col("signs") == "++")).fill_null(False)
    one, other = (
        ((pl.col(name) == "+") & ~placeholders).fill_null(False).cast(pl.Int64) for name in ("strand1", "strand2")
    )
    near, far = (whole_numbers(rows["cells"].str.extract(_LUMPY, group)) for group in (1, 2))
    position, end, mate = (
        pl.lit(info_number(rows[name], key)) for name, key in (("info", "POS"), ("info", "END"), ("mate_info", "POS"))
    )
    junction, whole = svtype == "BND", svtype.is_in(_SPANS) & ~pl.col("paired")
    stated = (
        pl.when(junction).then(point(position, pl.col("strand1"))).otherwise(position),
        pl.when(junction).then(point(mate, pl.col("strand2"))).otherwise(end),
    )
    return rows.with_columns(
        first=pl.when(whole).then(start1).otherwise(pl.coalesce(stated[0], near, (start1 + end1 + one) // 2)),
        second=pl.when(whole).then(end1).when("paired").then(pl.coalesce(stated[1], far, (start2 + end2 + other) // 2)),
        local=pl.col("local") | whole,  # with no second end, the first interval is the variant
    )


def _intervals() -> pl.Expr:
    """CIPOS and CIEND for intervals of more than a base, and which junction of an inversion a row is."""
    around = [
        pl.when("paired", pl.col(f"end{side}") - pl.col(f"start{side}") > 1).then(
            pl.format(
                "{},{}",
                (pl.col(f"start{side}") - at).clip(upper_bound=0),
                (pl.col(f"end{side}") - at).clip(lower_bound=0),
            )
        )
        for side, at in ((1, first), (2, second))
    ]
    turned = pl.when((first > second) & (svtype != "BND"))
    wide = around[0].is_not_null() | around[1].is_not_null()
    items = [
        pl.when(wide).then("CIPOS=" + turned.then(around[1]).otherwise(around[0]).fill_null("0,0")),
        pl.when(wide).then("CIEND=" + turned.then(around[0]).otherwise(around[1]).fill_null("0,0")),
        pl.when(svtype == "INV", pl.col("signs").is_in(["++", "--"])).then("STRANDS=" + pl.col("signs")),
    ]
    stated = pl.col("info").is_not_null() | pl.col("cells").str.contains("CIPOS=", literal=True)
    return pl.when(~stated).then(pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None))


FORMAT = Format(_open, is_header, fits=fits)
