"""Writing the result of a query: as an aligned table, TSV, CSV, JSON or Parquet."""

import json
from collections.abc import Iterable, Sequence

import polars as pl

from svdb.formats.writers.targets import Sink, as_lines, as_text, delimited

QUERY_FORMATS = {".txt": "table", ".tsv": "tsv", ".csv": "csv", ".json": "json", ".parquet": "parquet"}


def write_delimited(out: Sink, names: Sequence[str], batches: Iterable[pl.DataFrame], separator: str) -> None:
    """Columns of text, under a header line. Text that a spreadsheet would run gets a ' before it."""

    header = pl.DataFrame({str(index): [name] for index, name in enumerate(names)})
    out.write(delimited(as_text(header), separator))
    for rows in batches:
        out.write(delimited(as_text(rows), separator))


def write_table(out: Sink, names: Sequence[str], numeric: Sequence[bool], batches: Iterable[pl.DataFrame]) -> None:
    """Columns of text, aligned for reading."""
    frames = [rows.rename(dict(zip(rows.columns, map(str, range(len(names))), strict=True))) for rows in batches]
    rows = pl.concat([pl.DataFrame({str(index): [name] for index, name in enumerate(names)}), *frames])
    rows = rows.select(pl.all().fill_null("NULL").str.replace_all(r"[\x00-\x1f\x7f]", " "))
    widths = rows.select(pl.all().str.len_chars().max()).row(0)
    cells = [
        pl.nth(index).str.pad_start(width) if number else pl.nth(index).str.pad_end(width)
        for index, (width, number) in enumerate(zip(widths, numeric, strict=True))
    ]
    lines = rows.select(pl.concat_str(cells, separator="  ").str.strip_chars_end()).to_series()
    out.write(as_lines(lines[:1]) + "  ".join("-" * width for width in widths).encode() + b"\n" + as_lines(lines[1:]))


def write_json(out: Sink, names: Sequence[str], batches: Iterable[pl.DataFrame]) -> None:
    """Columns of JSON values, as an array with an object for each row."""
    members = [f"{json.dumps(name)}:" + pl.nth(index).fill_null("null") for index, name in enumerate(names)]
    before = b"[\n"
    for rows in batches:
        if rows.height:
            objects = rows.select("{" + pl.concat_str(members, separator=",") + "}").to_series()
            out.write(before + objects.str.join(",\n").item().encode())
            before = b",\n"
    out.write(b"[]\n" if before == b"[\n" else b"\n]\n")
