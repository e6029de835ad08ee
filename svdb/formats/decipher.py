"""Reading DECIPHER's table of population CNVs, which counts from 1 and includes both ends."""

from collections.abc import Mapping, Sequence
from functools import partial

import polars as pl

from svdb.formats import bed
from svdb.formats.records import Batch, Description, Reader, Tally
from svdb.formats.table import Table, coordinates, simple_name
from svdb.formats.text import Chunk, Text
from svdb.formats.values import blank_as_null

_ROLES = {
    "id": ("populationcnvid",),
    "study": ("study",),
    **{role: bed.ROLES[role] for role in ("chrom", "start", "stop", "word")},
}
_TYPES = {"-1": "DEL", "1": "DUP", "0": "CNV"}

start, stop = pl.col("start"), pl.col("stop")


def is_header(cells: Sequence[str]) -> bool:
    """Whether these are its column names."""
    return bed.is_header(cells) and {"deletionobservations", "duplicationobservations"} <= set(map(simple_name, cells))


def open_decipher(text: Text, table: Table) -> Reader:
    """Find the columns by name."""
    columns, names = {role: table.find(*names) for role, names in _ROLES.items()}, "\t".join(table.names)
    return Reader(Description("decipher", names), (partial(_parse, table, columns, names, it) for it in text.chunks()))


def _parse(table: Table, columns: Mapping[str, int | None], names: str, chunk: Chunk, tally: Tally) -> Batch:
    rows = coordinates(table.rows(chunk, columns), tally, "start", "stop")
    rules = {"the start is below 1, but DECIPHER counts from 1": start < 1, "the end is before the start": stop < start}
    rows = bed.typed(tally.reject(rows, rules).with_columns(pl.col("word").replace(_TYPES)), tally, pl.lit("CNV"))
    rows = rows.with_columns(
        blank_as_null(pl.col("id", "study")).name.keep(),
        start=start - 1,
        length=stop - start + 1,
        columns=pl.lit(names),
    )
    return Batch(tally.within_bounds(rows))
