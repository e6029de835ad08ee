"""The k of each record."""

from fractions import Fraction

import numpy as np
import polars as pl

from svdb.formats.records import is_filled
from svdb.formats.vcf.info import info_text
from svdb.matching.geometry import as_spans
from svdb.model.arrays import Ints
from svdb.options import Matching


def raised(k: Ints, records: pl.DataFrame, matching: Matching) -> Ints:
    """Each call set's k, raised by the record's length or its confidence intervals, but not past max_k."""
    if matching.relative_k:
        share = Fraction(matching.relative_k).limit_denominator(10**6)  # in floats, 0.29 * 100 is below 29
        by_length = as_spans(records)["length"].fill_null(0).to_numpy() * share.numerator // share.denominator
        k = np.maximum(k, np.minimum(by_length, matching.max_k))
    if matching.use_ci and is_filled(records, "info"):
        allowed = _farthest(records["info"], "CIPOS") + _farthest(records["info"], "CIEND")
        k = np.maximum(k, np.minimum(allowed, matching.max_k))
    return k


def _farthest(info: pl.Series, key: str) -> Ints:
    """How far an interval such as CIPOS=-10,30 lets its breakpoint move."""
    ends = info_text(info, key).str.split_exact(",", 1).struct.unnest()
    far = ends.select(pl.max_horizontal(pl.all().cast(pl.Float64, strict=False).abs().fill_nan(0)))
    return far.to_series().fill_null(0).clip(0, 2**31).to_numpy().astype(np.int64)
