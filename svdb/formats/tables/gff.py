"""GFF3 and its dialect GVF, as DGV's Gold Standard and dbVar use them. They count from 1, and include both ends."""

from collections.abc import Sequence

import polars as pl

from svdb.formats.table import Table, has_width, is_number
from svdb.formats.tables.dialects import Dialect, Format, insert_after_first_base, read_table
from svdb.formats.tables.sections import Sections
from svdb.formats.text import Text
from svdb.formats.values import decode, whole_numbers
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.info import info_text
from svdb.records.schema import Hints, Reader, Tally

_COLUMNS = {"chrom": 0, "word": 2, "start": 3, "stop": 4, "qual": 5, "attributes": 8}
_COUNTS = {"AC": "allele_count", "AN": "allele_number", "AF": "allele_frequency"}


def _is_record(cells: Sequence[str]) -> bool:
    return has_width(cells, 9) and all(map(is_number, cells[3:5])) and cells[6] in "+-.?" and "ID=" in cells[8]


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    dialect = Dialect(
        "gff", _COLUMNS, one_based=True, keeps_cells=False, prepare=_prepared, finish=insert_after_first_base
    )
    return read_table(text, table, dialect, hints, Sections('"?#+ ?', ("Study_accession", "Display_name"), _study))


def _study(line: str) -> str | None:
    """The display name comes second, and is the one that DGV knows the study by."""
    return line.partition(":")[2].strip(' \t",;').replace(" ", "_") or None


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    def value(*keys: str) -> pl.Expr:
        return pl.lit(info_text(rows["attributes"], *keys))

    rows = tally.reject(rows, {"has fewer than GFF's 9 columns": pl.col("attributes").is_null()})
    # The Gold Standard has three lines for a variant: the inner bounds, and a single base at each outer one.
    rows = tally.skip(rows, (value("inner_start") != value("inner_end")) & (pl.col("start") == pl.col("stop")))
    sequence = value("Variant_seq")
    return rows.with_columns(
        id=decode(value("Name", "ID")),
        word=value("variant_sub_type").fill_null(pl.col("word")),
        study=value("study_accession").fill_null(pl.col("marked")),
        marked=pl.lit(None, pl.String),
        samples=decode(value("sample_name", "samples")),
        length=value("insertion_length"),
        seq=pl.when(pl.col("word").str.contains("insertion")).then(sequence),
        info=_info(rows),
    )


def _info(rows: pl.DataFrame) -> pl.Expr:
    """The attributes, after the intervals and the counts under VCF's keys."""
    attributes = rows["attributes"]

    def interval(at: str, key: str, offsets: str, bounds: tuple[str, str]) -> pl.Expr:
        given = info_text(attributes, key).str.split_exact(",", 1).struct.unnest()
        ends = [
            whole_numbers(part.fill_null(info_text(attributes, name))) - whole_numbers(rows[at])
            for part, name in zip(given, bounds, strict=True)
        ]
        is_stated = info_text(attributes, key, *bounds).is_not_null()
        text = pl.format("{},{}", *(pl.lit(end).cast(pl.String).fill_null(".") for end in ends))
        return pl.lit(info_text(attributes, offsets)).fill_null(pl.when(is_stated).then(text))

    first = interval("start", "Start_range", "cipos", ("outer_start", "inner_start"))
    last = interval("stop", "End_range", "ciend", ("inner_end", "outer_end"))
    items = [
        pl.when(first.ne_missing("0,0") & first.is_not_null() | last.ne_missing("0,0") & last.is_not_null()).then(
            pl.lit("IMPRECISE")
        ),
        "CIPOS=" + first,
        "CIEND=" + last,
        *(f"{key}=" + pl.lit(info_text(attributes, name)) for key, name in _COUNTS.items()),
        pl.lit(without_keys(attributes, ["cipos", "ciend", *_COUNTS.values()])).str.replace_all(
            " ", "%20", literal=True
        ),
    ]
    return pl.concat_str(items, separator=";", ignore_nulls=True)


FORMAT = Format(_open, is_record=_is_record)
