"""Values out of the INFO column."""

import polars as pl

from svdb.formats.values import whole_numbers

# Keys that svdb writes for what VCF has no field for
CARRIERS_KEY = "CARRIERS"
ABSENT_KEY = "N_ABSENT"
LIFTED_KEY = "LIFTED_FROM"
SITE_END_KEY = "INS_SITE_END"


def info_text(info: pl.Series, *keys: str) -> pl.Series:
    """The value of the first of `keys` that a record has. Keys match whole: END is not CIEND."""
    found = info.clear(len(info))
    for key in keys:
        # Finding and slicing is several times as fast as a regular expression with a capture.
        at = info.str.find(f";{key}=", literal=True) + (len(key) + 2)
        if (first := info.str.starts_with(f"{key}=")).any():
            at = at.set(first.fill_null(False), len(key) + 1)
        if at.null_count() < len(at):
            value = info.to_frame(key).select(pl.col(key).str.slice(at).str.splitn(";", 2).struct[0].alias(key))
            value = value.select(pl.when(pl.col(key) != ".", pl.col(key) != "").then(key))
            found = value.to_series() if found.null_count() == len(found) else found.fill_null(value.to_series())
    return found.alias(keys[0])


def info_number(info: pl.Series, *keys: str) -> pl.Series:
    """The same as a whole number, whatever the header declares. Of a list, the first."""
    text = info_text(info, *keys)
    if text.str.contains(",", literal=True).any():
        text = text.str.splitn(",", 2).struct[0]
    return whole_numbers(text.alias(keys[0]))
