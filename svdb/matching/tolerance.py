"""The k of each record."""

from fractions import Fraction

import numpy as np
import polars as pl

from svdb.formats.vcf.info import info_text
from svdb.model.adaptive import LEAST_K, UNSTATED_DOUBT
from svdb.model.arrays import Ints
from svdb.options import Matching
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import as_spans


def raised(k: Ints, records: pl.DataFrame, matching: Matching) -> Ints:
    """Each call set's k, raised by the record's length or its confidence intervals, but not past max_k."""
    if matching.criterion == "adaptive":
        return _own(records, matching.max_k)
    if matching.relative_k:
        share = Fraction(matching.relative_k).limit_denominator(10**6)  # in floats, 0.29 * 100 is below 29
        by_length = as_spans(records)["length"].fill_null(0).to_numpy() * share.numerator // share.denominator
        k = np.maximum(k, np.minimum(by_length, matching.max_k))
    if matching.use_ci and is_filled(records, "info"):
        k = np.maximum(k, np.minimum(_intervals(records).fill_null(0).to_numpy(), matching.max_k))
    return k


def _own(records: pl.DataFrame, most: int) -> Ints:
    """From the record alone. An inversion has no rule of its own that would allow for its length."""
    spans = as_spans(records)
    doubt = np.where(spans["svtype"] == "INV", spans["length"].fill_null(0).to_numpy() // 10, 0)
    if is_filled(records, "info") and records["info"].str.contains_any(["IMPRECISE", "CIPOS=", "CIEND="]).any():
        imprecise = records["info"].str.contains("(^|;)IMPRECISE(;|$)").fill_null(False).cast(pl.Int64)
        doubt += _intervals(records).fill_null(imprecise * UNSTATED_DOUBT).to_numpy()
    return LEAST_K + np.minimum(doubt, most)


def _intervals(records: pl.DataFrame) -> pl.Series:
    """How far CIPOS and CIEND let the breakpoints move together. A missing CIEND is CIPOS, as VCF 4.4 says."""
    first, last = (pl.lit(_farthest(records["info"], key)) for key in ("CIPOS", "CIEND"))
    has_one_point = (pl.col("svtype") == "INS") | ((pl.col("svtype") == "BND") & pl.col("mate_chrom").is_null())
    both = first.fill_null(0) + last.fill_null(pl.when(has_one_point).then(0).otherwise(first))
    return (
        with_columns_of(records, "mate_chrom")
        .select(pl.when(first.is_not_null() | last.is_not_null()).then(both))
        .to_series()
    )


def _farthest(info: pl.Series, key: str) -> pl.Series:
    """How far an interval such as CIPOS=-10,30 lets its breakpoint move."""
    ends = info_text(info, key).str.split_exact(",", 1).struct.unnest()
    far = ends.select(pl.max_horizontal(pl.all().cast(pl.Float64, strict=False).abs().fill_nan(0)))
    return far.to_series().clip(0, 2**31).cast(pl.Int64)
