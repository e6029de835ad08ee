"""What a record says about its own precision. A criterion makes the record's k of that."""

from fractions import Fraction

import numpy as np
import polars as pl

from svdb.formats.vcf.info import info_text
from svdb.model.arrays import Bools, Ints
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import as_spans


def share_of_length(records: pl.DataFrame, share: float) -> Ints:
    """A share of each record's length, rounded down. It is exact, whereas in floats 0.29 * 100 is below 29.

    >>> share_of_length(pl.DataFrame({"length": [100, 10, None]}), 0.29).tolist()
    [29, 2, 0]
    """
    exact = Fraction(share).limit_denominator(10**6)
    lengths: Ints = as_spans(records)["length"].fill_null(0).to_numpy()
    return lengths * exact.numerator // exact.denominator


def breakpoint_uncertainty(records: pl.DataFrame, *, if_imprecise: int = 0) -> Ints:
    """How far CIPOS and CIEND let a record's breakpoints move, added up.

    A missing CIEND is taken to be CIPOS, as VCF 4.4 says, unless the record has only one breakpoint.
    A record that is IMPRECISE and has neither interval gets `if_imprecise`.

    >>> info = ["CIPOS=-10,30;CIEND=-5,5", "CIPOS=-10,30", "CIPOS=-10,30", "IMPRECISE", "END=900"]
    >>> records = pl.DataFrame({"svtype": ["DEL", "DEL", "INS", "DEL", "DEL"], "info": info})
    >>> breakpoint_uncertainty(records, if_imprecise=200).tolist()
    [35, 60, 30, 200, 0]
    """
    if not is_filled(records, "info") or not records["info"].str.contains_any(["IMPRECISE", "CIPOS=", "CIEND="]).any():
        return np.zeros(records.height, np.int64)
    return _intervals(records).fill_null(pl.Series(are_imprecise(records) * if_imprecise)).to_numpy()


def are_imprecise(records: pl.DataFrame) -> Bools:
    """Whether each record's breakpoints are estimates. The intervals of a precise call tell only its homology.

    Many databases have no flag IMPRECISE. There, CIPOS and CIEND that both reach to either side say the same.

    >>> info = ["IMPRECISE", "CIPOS=-9,9;CIEND=-5,7", "PRECISE;CIPOS=-9,9;CIEND=-9,9", "CIPOS=0,9;CIEND=0,9", None]
    >>> are_imprecise(pl.DataFrame({"info": info})).tolist()
    [True, True, False, False, False]
    """
    imprecise = np.zeros(records.height, bool)
    if is_filled(records, "info"):
        rows = records["info"].str.contains_any(["IMPRECISE", "CIEND=-"]).arg_true().to_numpy()
        info = records["info"].gather(rows).str
        to_either_side = info.contains("(^|;)CIPOS=-[1-9][0-9]*,[1-9]") & info.contains("(^|;)CIEND=-[1-9][0-9]*,[1-9]")
        is_precise = info.contains("(^|;)(PRECISE(;|$)|HOMLEN=)")
        imprecise[rows] = (info.contains("(^|;)IMPRECISE(;|$)") | (to_either_side & ~is_precise)).to_numpy()
    return imprecise


def length_uncertainty(records: pl.DataFrame, *, if_imprecise: int = 0) -> Ints:
    """How far each record's length may be off: by CILEN, else by STDEV_LEN, else by an IMPRECISE call's intervals.

    >>> info = ["CIPOS=-30,30;CILEN=-2,4", "IMPRECISE;STDEV_LEN=7.5", "IMPRECISE;CIPOS=-9,9", "CIPOS=0,12", "IMPRECISE"]
    >>> length_uncertainty(pl.DataFrame({"svtype": "DEL", "info": info}), if_imprecise=200).tolist()
    [4, 7, 18, 0, 200]
    """
    uncertainty = np.zeros(records.height, np.int64)
    if not is_filled(records, "info"):
        return uncertainty
    rows = records["info"].str.contains_any(["IMPRECISE", "CIEND=-", "CILEN=", "STDEV_LEN="]).arg_true().to_numpy()
    if len(rows):
        some = with_columns_of(records, "mate_chrom").select("svtype", "mate_chrom", "info")[rows]
        of_intervals = breakpoint_uncertainty(some, if_imprecise=if_imprecise) * are_imprecise(some)
        stated = _of_cilen(some).fill_null(_farthest(some["info"], "STDEV_LEN"))
        uncertainty[rows] = stated.fill_null(pl.Series(of_intervals)).to_numpy()
    return uncertainty


def _of_cilen(records: pl.DataFrame) -> pl.Series:
    """VCF has CILEN around SVLEN, as `-2,4`. CLEVER gives the lengths themselves, as `98,104`."""
    ends = info_text(records["info"], "CILEN").str.split_exact(",", 1).struct.unnest()
    low, high = (pl.lit(end.cast(pl.Float64, strict=False).fill_nan(None)) for end in ends)
    half_range = ((high - low).abs() / 2).clip(0, 2**31).cast(pl.Int64)
    around_zero = pl.lit(_farthest(records["info"], "CILEN"))
    return pl.select(pl.when(low * high > 0).then(half_range).otherwise(around_zero)).to_series()


def _intervals(records: pl.DataFrame) -> pl.Series:
    """Null for a record that has neither interval."""
    at_start = pl.lit(_farthest(records["info"], "CIPOS"))
    at_end = pl.lit(_farthest(records["info"], "CIEND"))
    has_one_breakpoint = (pl.col("svtype") == "INS") | ((pl.col("svtype") == "BND") & pl.col("mate_chrom").is_null())
    implied_at_end = pl.when(has_one_breakpoint).then(0).otherwise(at_start)
    total = at_start.fill_null(0) + at_end.fill_null(implied_at_end)
    has_interval = at_start.is_not_null() | at_end.is_not_null()
    return with_columns_of(records, "mate_chrom").select(pl.when(has_interval).then(total)).to_series()


def _farthest(info: pl.Series, key: str) -> pl.Series:
    """How far an interval such as CIPOS=-10,30 lets its breakpoint move."""
    ends = info_text(info, key).str.split_exact(",", 1).struct.unnest()
    far = ends.select(pl.max_horizontal(pl.all().cast(pl.Float64, strict=False).abs().fill_nan(0)))
    return far.to_series().clip(0, 2**31).cast(pl.Int64)
