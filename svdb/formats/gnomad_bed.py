"""gnomAD-SV's BED, and others that svtk makes from a VCF. Their start is that of the VCF's padding base."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from svdb.formats.column_roles import ROLES, find_columns
from svdb.formats.dialects import Dialect, Format, read_table
from svdb.formats.records import Hints, Reader, Tally
from svdb.formats.table import Table, simple_name
from svdb.formats.text import Text
from svdb.formats.values import missing_as_null, whole_numbers
from svdb.formats.vcf.declare import valid_key
from svdb.reference.contigs import plain_name_of

start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


def _is_header(cells: Sequence[str]) -> bool:
    names = set(map(simple_name, cells))
    return [simple_name(cell) for cell in cells[:5]] == ["chrom", "start", "end", "name", "svtype"] and {
        "svlen",
        "chr2",
    } <= names


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    columns = find_columns(table, ROLES | {"length": ("svlen",), "copy_number": (), "log2": (), "end2": ("end2",)})
    counts = [name.removesuffix("AC") for name in table.names if name.endswith("AC") and f"{name[:-1]}N" in table.names]
    columns |= {f"{prefix}{key}": table.names.index(f"{prefix}{key}") for prefix in counts for key in ("AC", "AN")}
    return read_table(
        text, table, Dialect("gnomad_bed", columns, prepare=_prepared, finish=partial(_finished, counts)), hints
    )


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    length = pl.when(~pl.col("length").is_in(["-1"])).then("length")
    return rows.with_columns(
        mate_start=missing_as_null(pl.col("mate_start")).fill_null(pl.col("end2")), length=length, svlen=length
    )


def _finished(populations: Sequence[str], rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    is_point = svtype.is_in(["INS", "BND"])
    padded = is_point | (stop - start == pl.lit(whole_numbers(rows["svlen"])).abs() + 1)
    first = start + padded.fill_null(False).cast(pl.Int64)
    rows = rows.with_columns(
        start=first,
        stop=pl.when(is_point).then(first).otherwise(stop),
        length=pl.when(is_point | (svtype == "OTHER")).then("length").otherwise(stop - first),
    )
    if not populations or not (rows["svtype"] == "CNV").any():
        return rows
    items = [item for prefix in populations for item in _nonreference(prefix)]
    return rows.with_columns(
        info=pl.when(svtype == "CNV").then(pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None))
    )


def _nonreference(prefix: str) -> list[pl.Expr]:
    """Version 2 lists an MCNV's people by copy number, from 0. On X and Y, two of those are normal."""
    people = pl.col(f"{prefix}AC").str.split(",").list.eval(pl.element().cast(pl.Int32, strict=False).cast(pl.Int64))
    contig = plain_name_of(pl.col("chrom"))
    normal = pl.when(contig == "x").then(people.list.slice(1, 2)).when(contig == "y").then(people.list.head(2))
    count = people.list.sum() - normal.otherwise(people.list.slice(2, 1)).list.sum()
    values = {"CN_NONREF_COUNT": count.cast(pl.String), "CN_NUMBER": pl.col(f"{prefix}AN")}
    return [pl.when(people.list.len() > 2).then(f"{valid_key(prefix + key)}=" + value) for key, value in values.items()]


FORMAT = Format(_open, _is_header)
