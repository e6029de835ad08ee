"""Tables that people open in a spreadsheet, in which text must stay text."""

from collections.abc import Mapping

import polars as pl

from svdb.errors import SvdbError
from svdb.formats.writers.targets import Target, as_text, delimited, open_sink

TABLE_FORMATS = {".tsv": "tsv", ".csv": "csv", ".xlsx": "xlsx"}
_MOST_ROWS, _LONGEST_CELL = 1_048_575, 32_767  # in Excel
_WIDEST_COLUMN = 40  # characters
_MONTHS = "JAN|FEB|MAR(CH)?|APR(IL)?|MAY|JUNE?|JULY?|AUG|SEPT?|OCT|NOV|DEC"
_NO_TEXT_TO_EXCEL = rf"(?i)^(({_MONTHS})-?[0-9]{{1,2}}|[0-9]+/[0-9]+|[0-9]+E[0-9]+)$"
"""The gene MARCH1, the genotype 1/1 and the clone 2310009E13 would become two dates and a number."""


def write_table(
    target: Target, form: str, table: pl.DataFrame, about: Mapping[str, str], notes: Mapping[str, str]
) -> None:
    """`about` tells what produced the table, and `notes` what its columns mean."""
    if form == "xlsx":
        _write_workbook(target, table, {**about, **notes})
        return
    produced_by = "; ".join(f"{key}: {value}" for key, value in about.items())
    rows = as_text(table.with_columns(produced_by=pl.lit(produced_by)))
    if form == "csv":  # which Excel opens without asking for the columns' types
        texts = pl.col(pl.String)
        rows = rows.with_columns(texts.str.replace(_NO_TEXT_TO_EXCEL, "'${0}"))
    with open_sink(target) as out:
        out.write(delimited(rows, "," if form == "csv" else "\t", header=True))


def _write_workbook(target: Target, table: pl.DataFrame, about: Mapping[str, str]) -> None:
    from xlsxwriter import Workbook

    if table.height > _MOST_ROWS:
        raise SvdbError(f"{target.path}: a sheet cannot hold {table.height:,} rows. Write a .tsv, or set a limit.")
    texts, cut = pl.col(pl.String), " ... (cut; a .tsv has all)"
    is_long = texts.str.len_chars() > _LONGEST_CELL
    table = table.with_columns(pl.when(is_long).then(texts.str.head(_LONGEST_CELL - len(cut)) + cut).otherwise(texts))
    plain = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with target.stage(target.path).open("wb") as file, Workbook(file, plain) as workbook:
        bold, calls = workbook.add_format({"bold": True}), workbook.add_worksheet("Calls")
        for number, column in enumerate(table):
            longest = max(column.cast(pl.String).str.len_chars().fill_null(0), default=0)
            calls.set_column(number, number, 3 + min(max(longest, len(column.name)), _WIDEST_COLUMN))
        calls.write_row(0, 0, table.columns, bold)
        for number, row in enumerate(table.iter_rows(), 1):
            for column_number, value in enumerate(row):
                if isinstance(value, str):
                    calls.write_string(number, column_number, value)
                elif value is not None:
                    calls.write(number, column_number, value)
        calls.freeze_panes(1, 1)
        calls.autofilter(0, 0, table.height, table.width - 1)

        sheet = workbook.add_worksheet("About")
        sheet.set_column(0, 0, _WIDEST_COLUMN)
        sheet.set_column(1, 1, 3 * _WIDEST_COLUMN)
        for number, (key, value) in enumerate(about.items()):
            sheet.write_string(number, 0, key, bold)
            sheet.write_string(number, 1, value)
