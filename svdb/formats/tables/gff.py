"""GFF3 and its dialect GVF, as DGV's Gold Standard and dbVar use them. They count from 1, and include both ends."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from svdb.formats.table import Table, has_width, is_number
from svdb.formats.tables.dialects import Dialect, Format, insert_after_first_base, read_table
from svdb.formats.tables.sections import Sections
from svdb.formats.text import Text
from svdb.formats.values import decode, reverse_complement, whole_numbers
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.info import info_text
from svdb.records.schema import Hints, Reader, Tally

_COLUMNS = {"chrom": 0, "word": 2, "start": 3, "stop": 4, "qual": 5, "strand": 6, "attributes": 8}
_IS_CALL, _IS_REGION = "(^|;)variant_call_so_id=", "(^|;)variant_region_so_id="
_COUNTS = {"AC": "allele_count", "AN": "allele_number", "AF": "allele_frequency"}


def _is_record(cells: Sequence[str]) -> bool:
    return has_width(cells, 9) and all(map(is_number, cells[3:5])) and cells[6] in "+-.?" and "ID=" in cells[8]


def _open(text: Text, table: Table, hints: Hints) -> Reader:
    has_calls = any(_is_record(row) and re.search(_IS_CALL, row[8]) for row in table.first_rows)
    dialect = Dialect(
        "gff",
        _COLUMNS,
        one_based=True,
        keeps_cells=False,
        ends_at=b"##FASTA",
        prepare=_without_regions if has_calls else _with_regions,
        finish=insert_after_first_base,
    )
    reader = read_table(text, table, dialect, hints, Sections('"?#+ ?', ("Study_accession", "Display_name"), _study))
    return replace(reader, dialect=(reader.dialect, has_calls))


def _study(line: str) -> str | None:
    """The display name comes second, and is the one that DGV knows the study by."""
    return line.partition(":")[2].strip(' \t",;').replace(" ", "_") or None


def _without_regions(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """A region of dbVar or DGVa only groups the calls that name it as their parent."""
    is_region = pl.col("attributes").str.contains(_IS_REGION)
    return _prepared(tally.skip(rows, is_region, "a region, whose calls are read"), tally)


def _with_regions(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """For a file of regions alone, as far as its first rows show."""
    if rows["attributes"].str.contains(_IS_REGION).any():
        advice = "Leave the regions out with --where \"info not like '%variant_region_so_id%'\""
        tally.note(rows, pl.col("attributes").str.contains(_IS_CALL), f"a call is stored beside its region. {advice}")
    return _prepared(rows, tally)


def _prepared(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    def value(*keys: str) -> pl.Expr:
        return pl.lit(info_text(rows["attributes"], *keys))

    rows = tally.reject(rows, {"has fewer than GFF's 9 columns": pl.col("attributes").is_null()})
    # The Gold Standard has three lines for a variant: the inner bounds, and a single base at each outer one.
    is_outer_bound = (value("inner_start") != value("inner_end")) & (pl.col("start") == pl.col("stop"))
    rows = tally.skip(rows, is_outer_bound, "the line of an outer bound")
    # Variant_seq lists all of a person's alleles, on the feature's strand. `~837` is one of so many unknown bases.
    bases = value("Variant_seq").str.to_uppercase().str.extract("(?:^|,)([A-Z]+)(?:,|$)")
    sequence = pl.when(pl.col("strand") == "-").then(reverse_complement(bases)).otherwise(bases)
    return rows.with_columns(
        id=decode(value("Name", "ID")),
        word=value("variant_sub_type").fill_null(pl.col("word")),
        study=value("study_accession").fill_null(pl.col("marked")),
        marked=pl.lit(None, pl.String),
        samples=decode(value("sample_name", "samples")),
        length=value("insertion_length").fill_null(value("Variant_seq").str.extract("~([0-9]+)")),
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
