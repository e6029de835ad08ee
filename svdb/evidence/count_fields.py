"""The numbers in records' INFO or columns, from which their counts are read."""

import re
from collections.abc import Collection

import polars as pl

from svdb.formats.other_fields import other_fields
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.info import info_text
from svdb.records.schema import is_filled, with_columns_of

_PERCENT_IN_NAME = "(?i)%|percent|(?<![a-z])pct"
_PERCENT_AFTER_VALUE = "(%20)?%(25)?$"


def key_of(name: str) -> str:
    """The key under which a column or an INFO key is looked up. A mark of percent at its end is no part of it.

    >>> key_of("Sample size"), key_of("Freq (%)"), key_of("Freq%")
    ('SAMPLE_SIZE', 'FREQ', 'FREQ')
    """
    return valid_key(name).upper().rstrip("_") or "_"


class CountFields:
    """Those fields of some records whose keys match a pattern. `named` are the keys as the user gave them."""

    def __init__(self, records: pl.DataFrame, pattern: str, named: Collection[str]) -> None:
        self._info = other_fields(records)
        found = self._info.str.extract_all(f"(?i)(?:^|;)(?:{pattern})_*=").explode().drop_nulls().unique().sort()
        self.keys = {key_of(key): key for key in found.str.strip_chars(";=").reverse()}
        self._alt = with_columns_of(records, "alt_number")["alt_number"].fill_null(1) - 1
        self.in_table = with_columns_of(records, "columns")["columns"].is_not_null()  # whose rows have no ALTs
        headers = records["columns"].drop_nulls().unique().to_list() if is_filled(records, "columns") else []
        names = [*named, *(name for header in headers for name in header.split("\t"))]
        self._in_percent = {key_of(name) for name in names if re.search(_PERCENT_IN_NAME, name)}

    def number(self, *keys: str | None) -> pl.Expr:
        """The first that a record has. Of a list that no declaration has narrowed, the value of the record's ALT."""
        return _as_number(self._text(keys, has_decimal_comma=False))

    def share(self, *keys: str | None, only_percent: bool = False) -> pl.Expr:
        """The same for a frequency, which is in percent if its value or its name says so."""
        text = self._text(keys, has_decimal_comma=True)
        if text.null_count() == len(text):
            return _as_number(text)
        is_named_so = any(key and key_of(key) in self._in_percent for key in keys)
        is_percent = pl.lit(text.str.contains(_PERCENT_AFTER_VALUE) | is_named_so)
        value = _as_number(text.str.replace(_PERCENT_AFTER_VALUE, ""))
        return pl.when(is_percent).then(value / 100).otherwise(None if only_percent else value)

    def _text(self, keys: Collection[str | None], *, has_decimal_comma: bool) -> pl.Series:
        present = [self.keys[key_of(key)] for key in keys if key and key_of(key) in self.keys]
        if not present:
            return self._info.clear(len(self._info))
        text = info_text(self._info, *present)
        if has_decimal_comma and self.in_table.any():
            text = text.str.replace("^([0-9]+),([0-9]+[^,]*)$", "${1}.${2}").zip_with(self.in_table, text)
        if (several := text.str.contains(",", literal=True)).any():
            text = text.str.split(",").list.get(self._alt * several.fill_null(False), null_on_oob=True)
            text = text.set(several.fill_null(False) & self.in_table, None)
        return text


def _as_number(text: pl.Series) -> pl.Expr:
    if text.null_count() == len(text):
        return pl.lit(None, pl.Float64)
    value = pl.lit(text.cast(pl.Float64, strict=False))
    return pl.when(value.is_between(0, 2**53)).then(value)
