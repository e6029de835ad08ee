"""Reading BED, and any table with columns for a 0-based interval, such as svdb's own TSV."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from svdb.errors import InputError
from svdb.formats.records import Batch, Description, Reader, Tally, lookup, type_of
from svdb.formats.table import Table, coordinates, is_number, simple_name
from svdb.formats.text import Chunk, Text
from svdb.formats.values import blank_as_null, missing_as_null, split_list, whole_numbers
from svdb.formats.vcf.alleles import BASES, plain_bases

ROLES = {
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

_FAMILIES = ("alu", "line1", "sva", "herv", "other", "unknown")  # as likely to annotate a deletion as to name a type

svtype, start, stop = pl.col("svtype"), pl.col("start"), pl.col("stop")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are the column names of an interval table."""
    names = {simple_name(cell) for cell in cells}
    return all(names.intersection(ROLES[role]) for role in ("chrom", "start", "stop")) and not any(
        map(is_number, cells[1:3])
    )


def is_record(cells: Sequence[str]) -> bool:
    """Whether this is a BED row."""
    return len(cells) >= 3 and len(cells[0].split()) == 1 and is_number(cells[1]) and is_number(cells[2])


def type_column(table: Table, first: int) -> int | None:
    """The first column from `first` on that mostly holds names of types."""
    for index in range(first, table.width):
        cells = [cell for cell in table.column(index) if cell not in ("", ".")]
        if 2 * sum(type_of(cell) is not None and cell.lower() not in _FAMILIES for cell in cells) >= max(1, len(cells)):
            return index
    return None


def column_names(table: Table, columns: Mapping[str, int | None]) -> str:
    """Names for all columns, with tabs between: the header's, else the column's role or number."""
    roles = {index: "svtype" if role == "word" else role for role, index in columns.items()}
    names = [*table.names, *[""] * (table.width - len(table.names))]
    return "\t".join(name or roles.get(index, f"column{index + 1}") for index, name in enumerate(names))


def open_bed(text: Text, table: Table) -> Reader:
    """Work out which column holds what."""
    columns = {role: table.find(*names) for role, names in ROLES.items()}
    if not table.names:
        _check_order(table)
        columns |= {"chrom": 0, "start": 1, "stop": 2}
    if columns["word"] is None:
        columns["word"] = type_column(table, 3 if columns["chrom"] == 0 else 0)
    if not table.names:
        columns["id"] = 3 if columns["word"] != 3 else None
    names = column_names(table, columns)
    return Reader(Description("bed", names), (partial(_parse, table, columns, names, chunk) for chunk in text.chunks()))


def _check_order(table: Table) -> None:
    """Columns go by BED's order only if no name above them says otherwise."""
    for name, role in zip(table.unknown_names, ("chrom", "start", "stop"), strict=False):
        meanings = [other for other, names in ROLES.items() if simple_name(name) in names]
        if (meanings and role not in meanings) or simple_name(name) in ("size", "len", "width"):
            problem = (
                f"the header lacks a known name for the contig, start or end, and {name!r} "
                f"stands where BED has its {role}"
            )
            remedy = "Name the columns chrom, start and end, 0-based and half-open."
            raise InputError(table.label, problem, remedy, table.last_header_line)


def typed(rows: pl.DataFrame, tally: Tally, default: pl.Expr) -> pl.DataFrame:
    """Give each row the type that its `word` names. A word that names none is not taken for a deletion."""
    word = pl.col("word")
    rows = rows.with_columns(missing_as_null(word).alias("word"))
    rows = rows.with_columns(svtype=lookup(rows["word"], type_of))
    tally.note(rows, word.is_not_null() & svtype.is_null(), "the type is not known, and is stored as OTHER")
    rows = rows.with_columns(svtype=svtype.fill_null(pl.when(word.is_null()).then(default).otherwise(pl.lit("OTHER"))))
    return rows.with_columns(subtype=pl.when(word.str.to_uppercase() != svtype).then(word)).drop("word")


def _parse(table: Table, columns: Mapping[str, int | None], names: str, chunk: Chunk, tally: Tally) -> Batch:
    rows = coordinates(table.rows(chunk, columns), tally, "start", "stop")
    if table.names and columns["word"] is not None:
        rows = tally.reject(rows, {"has too few columns": pl.col("word").is_null()})
    rows = typed(rows, tally, pl.lit("DEL"))
    rows = tally.reject(
        rows,
        {
            "the end is before the start": stop < start,
            "the interval is empty": (stop == start) & ~svtype.is_in(["INS", "BND", "OTHER"]),
        },
    )
    seq = pl.when(pl.col("seq").str.contains(BASES) & (pl.col("seq") != "NA")).then(plain_bases(pl.col("seq")))
    stated = pl.lit(whole_numbers(rows["length"]).abs())
    span = pl.when(stop > start).then(stop - start)
    # One or two bases mark where an insertion goes, and are not its length.
    as_length = pl.when(span > 2).then(span) if columns["length"] is None else None
    inserted = pl.coalesce(seq.str.len_bytes().cast(pl.Int64), pl.when(stated > 0).then(stated), as_length)
    junction = svtype == "BND"
    mate_start = pl.lit(whole_numbers(rows["mate_start"]))
    paired = junction & (mate_start >= 0) & missing_as_null(pl.col("mate_chrom")).is_not_null()
    signs = (
        pl.when(paired)
        .then(pl.col("orientation").str.extract("^([+-]{2})$"))
        .otherwise(pl.col("orientation").str.extract("^([+-])$"))
    )
    rows = rows.with_columns(
        id=pl.when(~pl.col("id").is_in(["", "."])).then("id"),
        seq=seq,
        length=pl.when(svtype == "INS")
        .then(inserted)
        .when(svtype == "MIX")
        .then(pl.max_horizontal(span, seq.str.len_bytes()))
        .when(svtype == "OTHER", stated > 0)
        .then(stated)
        .when(~junction)
        .then(span),
        stop=pl.when(junction).then(start).otherwise(stop),
        mate_chrom=pl.when(paired).then("mate_chrom"),
        mate_start=pl.when(paired).then(mate_start),
        orientation=pl.when(junction).then(signs),
        is_mate=pl.when(junction).then(pl.col("is_mate").str.to_lowercase() == "true"),
        samples=split_list(blank_as_null(pl.col("samples")), encoded=True),
        columns=pl.lit(names),
    )
    return Batch(tally.within_bounds(rows))
