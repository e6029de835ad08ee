"""The source's other fields as an INFO text, whether they came from a VCF or from the columns of a table."""

import polars as pl

from svdb.formats.table import simple_name
from svdb.formats.tables import bedpe, dgv
from svdb.formats.tables.column_roles import OWN_ROLES
from svdb.formats.values import encode, rearmed, unquote
from svdb.formats.vcf.declare import valid_key
from svdb.formats.writers.extras import OF_CLUSTERS
from svdb.records.schema import is_filled, with_columns_of

# Columns that a variant's own fields stand for, or that svdb wrote itself
_OWN = {
    *(name for names in OWN_ROLES.values() for name in names if name != "varianttype"),
    *dgv.ROLES["id"],
    *(name for role in ("chrom", "chrom2") for name in bedpe.ROLES[role]),
    *map(simple_name, (*OF_CLUSTERS, "leftmost_start", "rightmost_start")),
}


def other_fields(records: pl.DataFrame) -> pl.Series:
    """Each record's INFO, or null if it has none."""
    info = with_columns_of(records, "info")["info"]
    if not is_filled(records, "columns"):
        return info
    info = info.clone()
    rows = records.select("columns", "cells").with_row_index().drop_nulls()
    for (header,), some in rows.partition_by("columns", as_dict=True).items():
        names = header.split("\t")
        cells = some["cells"].str.split_exact("\t", len(names) - 1).struct.unnest()
        items = [_item(name, pl.nth(index)) for index, name in enumerate(names) if simple_name(name) not in _OWN]
        if items:
            own = pl.lit(info.gather(some["index"]))  # what the reader made of the row
            joined = cells.select(pl.concat_str(own, *items, separator=";", ignore_nulls=True).replace("", None))
            info.scatter(some["index"], joined.to_series())
    return info


def _item(name: str, cell: pl.Expr) -> pl.Expr:
    value = rearmed(unquote(cell.str.strip_chars()))
    value = pl.when(value != "", value != ".").then(value)
    return value if name == "info" else f"{valid_key(name)}=" + encode(value, "%;= ")
