"""Writing records as BED, TSV and DGV tables."""

from collections.abc import Iterable, Sequence
from functools import partial

import polars as pl

from svdb.formats.other_fields import other_fields
from svdb.formats.table import simple_name
from svdb.formats.tables import dgv
from svdb.formats.values import encode_list
from svdb.formats.vcf.info import LIFTED_KEY
from svdb.formats.writers.targets import Context, Target, as_lines, as_text, delimited, open_sink
from svdb.records.schema import VARIANTS, with_columns_of

_DETAILS = ("svtype", "length", "seq", "mate_chrom", "mate_start", "orientation", "is_mate")
_BED = ("chrom", "start", "stop", "id", *_DETAILS, "callset", "samples")
_TSV = (
    *("callset", "study", "id", "chrom", "start", "stop", *_DETAILS),
    *("leftmost_start", "rightmost_start", "qual", "filter", "info", "samples"),
)
_DGV_WORDS = {
    "DEL": "deletion",
    "DUP": "duplication",
    "INS": "insertion",
    "INV": "inversion",
    "CNV": "gain+loss",
    "BND": "breakend",
    "MIX": "delins",
    "OTHER": "complex",
}


def write_bed(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """BED with a name column, further columns, and a commented header."""
    _write_columns(target, batches, context, _BED, "#", ".")


def write_tsv(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """A table with a header line."""
    _write_columns(target, batches, context, _TSV, "", "")


def _write_columns(
    target: Target, batches: Iterable[pl.DataFrame], context: Context, names: Sequence[str], mark: str, null: str
) -> None:
    names = [*names, *context.extras]

    def render(records: pl.DataFrame) -> bytes:
        if "info" in names:
            records = records.with_columns(info=other_fields(records))
        records = with_columns_of(records, *(name for name in names if name in VARIANTS))
        # The comma keeps a lone sample with one of these names from reading back as none.
        samples = encode_list(pl.col("carriers"), "%,\t").replace({"NA": "NA,", ".": ".,"})
        rows = records.with_columns(samples=samples).select(names)
        return delimited(rows if mark else as_text(rows), null=null)  # BED is for programs

    with open_sink(target) as out:
        out.write(f"{mark}{chr(9).join(names)}\n".encode())
        for text in context.runtime.map(render, batches):
            out.write(text)


def write_dgv(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """A DGV table. Rows that came from one are written as they came, and others fill the columns that they can."""
    headers = [source.header.split("\t") for source in context.sources.values() if source.format == "dgv"]
    if len(headers) < len(context.sources) or any(header != headers[0] for header in headers):
        headers.append(list(dgv.COLUMNS))
    names = {simple_name(name): name for header in reversed(headers) for name in header} if headers else {}
    order = list(dict.fromkeys(simple_name(name) for header in headers[::-1] for name in header))
    columns = [names[name] for name in order if names[name] not in context.extras]
    columns = columns or list(dgv.COLUMNS)
    with open_sink(target) as out:
        out.write(("\t".join([*columns, *context.extras]) + "\n").encode())
        for text in context.runtime.map(partial(_dgv_lines, columns, list(context.extras)), batches):
            out.write(text)


def _dgv_lines(columns: Sequence[str], extras: Sequence[str], records: pl.DataFrame) -> bytes:
    svtype = pl.col("svtype")
    own = {
        "variantaccession": pl.col("id"),
        "chr": pl.col("chrom"),
        "start": pl.col("start") + 1,
        "end": pl.max_horizontal("stop", pl.col("start") + 1),
        "varianttype": pl.when(svtype.is_in(["DEL", "DUP", "INS", "CNV"]))
        .then(pl.lit("CNV"))
        .otherwise(pl.lit("OTHER")),
        "variantsubtype": svtype.replace_strict(_DGV_WORDS),
        "reference": pl.col("study"),
        "samples": pl.col("carriers").list.join(","),
    }
    records = with_columns_of(records, "id", "columns", "cells").with_row_index()
    lines = pl.repeat(None, records.height, dtype=pl.String, eager=True)
    for (header,), some in records.partition_by("columns", as_dict=True).items():
        cells = dict(own)
        if header and dgv.is_header(names := header.split("\t")):
            parts = some["cells"].str.split_exact("\t", len(names) - 1).struct.unnest()
            cells |= {simple_name(name): pl.lit(parts.to_series(index)) for index, name in enumerate(names)}
            lifted = pl.col("info").str.contains(f"{LIFTED_KEY}=", literal=True)
            cells |= {
                name: pl.when(lifted).then(own[name].cast(pl.String)).otherwise(cells[name].cast(pl.String))
                for name in ("chr", "start", "end")
            }
        row = [cells.get(simple_name(name), pl.lit("")) for name in columns]
        row += [pl.col(name) for name in extras]
        line = pl.concat_str([cell.cast(pl.String).fill_null("") for cell in row], separator="\t")
        lines.scatter(some["index"], some.select(line).to_series())
    return as_lines(lines)
