"""The type of a segment that has only a copy number, or a log2 ratio."""

import polars as pl

from svdb.formats.values import real_numbers
from svdb.records.ploidy import depends_on_sex, most_copies
from svdb.records.schema import Tally

NORMAL_SEGMENT = "a normal segment"
LOSS_UP_TO, GAIN_ABOVE = -0.25, 0.2  # the log2 ratios at which CNVkit calls one copy less, and one more


def by_copy_number(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """Fill `word` where it is missing. Normal segments are skipped, and so are not counted as variants."""
    copies, ratio = real_numbers(pl.col("copy_number")).round(), real_numbers(pl.col("log2"))
    untyped = pl.col("word").is_null()
    rows = tally.reject(
        rows, {"has no type, and its copy number is no number": untyped & copies.is_null() & ratio.is_null()}
    )
    is_on_y = most_copies() == 1
    sex_decides = depends_on_sex() & (copies <= 2).fill_null(True)
    by_ratio = pl.when(ratio <= LOSS_UP_TO).then(-1).when(ratio > GAIN_ABOVE).then(1).when(ratio.is_not_null()).then(0)
    change = (
        pl.when(sex_decides, copies == 1, is_on_y | (ratio.abs() <= GAIN_ABOVE))
        .then(0)  # one X with the ratio of its reference is a male's, and so is one Y
        .when(is_on_y, copies == 2, ratio > GAIN_ABOVE)
        .then(1)
        .otherwise((copies - 2).fill_null(by_ratio))
    )
    limits = f"a log2 ratio up to {LOSS_UP_TO} is taken for DEL, and one above {GAIN_ABOVE} for DUP"
    tally.note(rows, untyped & copies.is_null(), f"there is no copy number, so {limits}")
    rows = tally.skip(rows, untyped & (change == 0), NORMAL_SEGMENT)
    tally.note(rows, untyped & sex_decides & (change < 0), "a loss on X or Y may be no more than the sample's sex")
    return rows.with_columns(pl.col("word").fill_null(pl.when(change < 0).then(pl.lit("DEL")).otherwise(pl.lit("DUP"))))
