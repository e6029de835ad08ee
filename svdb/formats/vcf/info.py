"""Values out of the INFO column."""

import polars as pl

from svdb.formats.values import whole_numbers

# Keys that svdb writes for what VCF has no field for
CARRIERS_KEY = "CARRIERS"
ABSENT_KEY = "N_ABSENT"
LIFTED_KEY = "LIFTED_FROM"
SITE_END_KEY = "INS_SITE_END"
PEOPLE_KEY = "N_PEOPLE"  # which marks a public release
COHORT_SUFFIX = "cohort_"  # as in AC_cohort_lab


def info_text(info: pl.Series, *keys: str) -> pl.Series:
    """The value of the first of `keys` that a record has. Keys match whole: END is not CIEND."""
    found = info.clear(len(info))
    for key in keys:
        value = _value_of(info, key)
        found = value if found.null_count() == len(found) else found.fill_null(value)
    return found.alias(keys[0])


def _value_of(info: pl.Series, key: str) -> pl.Series:
    """Finding and slicing is several times as fast as a regular expression with a capture.

    >>> _value_of(pl.Series(["END=9;A", "CIEND=0,1;END=7", "END=.", "CIEND=0,1"]), "END").to_list()
    ['9', '7', None, None]
    """
    is_first = info.str.starts_with(f"{key}=").fill_null(False)
    if is_first.all():
        rest = info.str.slice(len(key) + 1)
    else:
        at = info.str.find(f";{key}=", literal=True) + (len(key) + 2)
        if is_first.any():
            at = at.set(is_first, len(key) + 1)
        if at.null_count() == len(at):
            return info.clear(len(info))
        rest = info.str.slice(at)
    value = rest.str.splitn(";", 2).struct[0]
    is_missing = (value == ".") | (value == "")
    return value.set(is_missing.fill_null(False), None) if is_missing.any() else value


def info_number(info: pl.Series, *keys: str) -> pl.Series:
    """The same as a whole number, whatever the header declares. Of a list, the first."""
    text = info_text(info, *keys)
    plain = text.cast(pl.Int64, strict=False)
    if plain.null_count() == text.null_count():
        return whole_numbers(plain)
    if text.str.contains(",", literal=True).any():
        text = text.str.splitn(",", 2).struct[0]
    return whole_numbers(text.alias(keys[0]))
