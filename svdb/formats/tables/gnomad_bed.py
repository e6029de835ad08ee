"""gnomAD-SV's BED, and others that svtk makes from a VCF. Their start is that of the VCF's padding base."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from svdb.formats.table import Table, simple_name
from svdb.formats.tables.column_roles import ROLES, find_columns
from svdb.formats.tables.dialects import Dialect, Format, read_table
from svdb.formats.text import Text
from svdb.formats.values import missing_as_null, whole_numbers
from svdb.formats.vcf.breakends import far_sign, near_sign, point, stated_mate
from svdb.formats.vcf.declare import valid_key
from svdb.records.ploidy import fewest_copies, most_copies
from svdb.records.schema import Hints, Reader, Tally

_FIRST = ["chrom", "start", "end", "name", "svtype"]
start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


def _is_header(cells: Sequence[str]) -> bool:
    """svtk's own five columns, and then those of the INFO keys."""
    names = list(map(simple_name, cells))
    marked = "algorithms" in names or names.count("svtype") > 1 or "chr2" in names
    return marked and {*_FIRST, "svlen"} <= set(names)


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    columns = find_columns(table, ROLES | {"length": ("svlen",), "copy_number": (), "log2": (), "end2": ("end2",)})
    names = [name.upper() for name in table.names]
    last = {name: index for index, name in enumerate(names)}  # of two columns of one name, the second is INFO's
    for own, of_info, name in (("word", "stated", "svtype"), ("stop", "stated_end", "end")):
        columns[of_info] = last.get(name.upper())
        if {name, name.upper()} <= set(table.names):  # then their case tells, in any order
            columns |= {own: table.names.index(name), of_info: table.names.index(name.upper())}
    counts = [name.removesuffix("AC") for name in names if name.endswith("AC") and f"{name[:-1]}N" in names]
    columns |= {f"{prefix}{key}": names.index(f"{prefix}{key}") for prefix in counts for key in ("AC", "AN")}
    dialect = Dialect(
        "gnomad_bed", columns, padded=_is_padded(table, columns), prepare=_prepared, finish=partial(_finished, counts)
    )
    return read_table(text, table, dialect, hints)


def _is_padded(table: Table, columns: Mapping[str, int | None]) -> bool:
    """Unless most of the first spans are just as long as their SVLEN says."""
    indexes = [columns[role] or 0 for role in ("start", "stop", "length")]
    rows = ([row[at].lstrip("-") for at in indexes] for row in table.first_rows if len(row) > max(indexes))
    numbers = (map(int, row) for row in rows if all(cell.isdecimal() and len(cell) < 12 for cell in row))
    surplus = [last - first - length for first, last, length in numbers if length > 1]
    return surplus.count(1) >= surplus.count(0)


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """The first type is the first ALT, which for an MCNV is `CN=0`. The second is SVTYPE."""
    length = pl.when(~pl.col("length").is_in(["-1"])).then("length")
    near, *ends, svlen = (
        pl.lit(whole_numbers(rows[name])) for name in ("start", "mate_start", "end2", "stated_end", "length")
    )
    contig, far = stated_mate(near + pl.col("padded"), missing_as_null(pl.col("mate_chrom")), pl.coalesce(ends), svlen)
    return rows.with_columns(
        word=pl.when(pl.col("word").str.starts_with("CN="))
        .then(pl.col("stated").str.replace("^CN=.*", "MCNV"))
        .otherwise("word"),
        mate_chrom=contig,
        mate_start=far.cast(pl.String),
        length=length,
        svlen=length,
    )


def _finished(populations: Sequence[str], rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    is_point, surplus = svtype.is_in(["INS", "BND"]), stop - start - pl.lit(whole_numbers(rows["svlen"])).abs()
    padded = pl.when(~is_point, surplus.is_in([0, 1])).then(surplus == 1).otherwise("padded")
    first = point(start + padded.cast(pl.Int64), near_sign)
    rows = rows.with_columns(
        start=first,
        stop=pl.when(is_point).then(first).otherwise(stop),
        length=pl.when(is_point | (svtype == "OTHER")).then("length").otherwise(stop - first),
        mate_start=point(pl.col("mate_start"), far_sign),
    )
    rows = tally.reject(rows, {"the interval is empty": (stop == start) & ~is_point & (svtype != "OTHER")})
    if not populations or not (rows["svtype"] == "CNV").any():
        return rows
    items = [item for prefix in populations for item in _nonreference(prefix)]
    return rows.with_columns(
        info=pl.when(svtype == "CNV").then(pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None))
    )


def _nonreference(prefix: str) -> list[pl.Expr]:
    """Version 2 lists an MCNV's people by copy number, from 0. On X and Y, two of those are normal."""
    people = pl.col(f"{prefix}AC").str.split(",").list.eval(pl.element().cast(pl.Int32, strict=False).cast(pl.Int64))
    normal = people.list.slice(fewest_copies(), most_copies() - fewest_copies() + 1)
    count = people.list.sum() - normal.list.sum()
    values = {"CN_NONREF_COUNT": count.cast(pl.String), "CN_NUMBER": pl.col(f"{prefix}AN")}
    return [pl.when(people.list.len() > 2).then(f"{valid_key(prefix + key)}=" + value) for key, value in values.items()]


FORMAT = Format(_open, _is_header)
