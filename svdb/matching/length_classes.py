"""The classes of length by which results are broken down: SV-AUTOPILOT's five, and what lies outside them."""

import polars as pl

_FROM = {
    "under 20": 0,
    "20-49": 20,
    "50-99": 50,
    "100-249": 100,
    "250-999": 250,
    "1000-50000": 1000,
    "over 50000": 50_001,
}
CLASSES = (*_FROM, "unknown")


def length_class(length: pl.Expr) -> pl.Expr:
    """The place of each length's class in CLASSES.

    >>> numbers = pl.DataFrame({"length": [49, 50, 50_000, None]}).select(length_class(pl.col("length")))
    >>> [CLASSES[number] for number in numbers.to_series()]
    ['20-49', '50-99', '1000-50000', 'unknown']
    """
    passed = pl.sum_horizontal(length >= least for least in _FROM.values()).cast(pl.Int64) - 1
    return pl.when(length.is_null()).then(len(_FROM)).otherwise(passed).alias("length_class")
