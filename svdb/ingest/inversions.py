"""The two junctions of an inversion are one event, whether they are breakends or an <INV> each."""

import polars as pl

from svdb.formats.vcf.info import info_text
from svdb.records.schema import INVERSION_COLUMNS, is_filled, with_columns_of

JUNCTION_COLUMNS = ("variant_id", "chrom", "start", "stop", "svtype", "mate_chrom", "mate_start", "orientation", "info")
_MOST_APART = 1_000  # bases, at either end: real inversions often lose some of their flanks
_SIDES = {"++": r"INV3|CT=3to3|STRANDS?=\+\+(:[0-9]+)?", "--": r"INV5|CT=5to5|STRANDS?=--(:[0-9]+)?"}
_JUNCTION = ["chrom", "svtype", "start", "far"]

start, far, svtype = pl.col("start"), pl.col("far"), pl.col("svtype")


def may_be_junctions(records: pl.DataFrame) -> pl.Series:
    """Breakends, and the <INV> records that say which junction they are."""
    found = records["svtype"] == "BND"
    if is_filled(records, "info") and (records["svtype"] == "INV").any():
        found |= records.select((svtype == "INV") & _marked_side().is_not_null()).to_series()
    return found


def _marked_side() -> pl.Expr:
    marked = [pl.col("info").str.contains(f"(^|;)({pattern})(;|$)") for pattern in _SIDES.values()]
    return pl.when(marked[0], ~marked[1]).then(pl.lit("++")).when(marked[1], ~marked[0]).then(pl.lit("--"))


def inversions(records: pl.DataFrame) -> pl.DataFrame:
    """`variant_id` and the INVERSION_COLUMNS, for those of a call set's junctions that make inversions in pairs."""
    rows = with_columns_of(records, *JUNCTION_COLUMNS)
    is_breakend = svtype == "BND"
    rows = rows.select(
        "variant_id",
        "chrom",
        "svtype",
        "start",
        far=pl.when(is_breakend)
        .then(pl.when(pl.col("mate_chrom") == pl.col("chrom")).then("mate_start"))
        .otherwise("stop"),
        side=pl.when(is_breakend).then("orientation").otherwise(_marked_side()),
        event=info_text(rows["info"], "EVENT"),
    ).filter(pl.col("side").is_in(list(_SIDES)), far > start)
    pairs = _mutually_nearest(*(rows.filter(side=side).select(*_JUNCTION, "event").unique() for side in _SIDES))
    # The later junction stands for both, so that the event never starts before one of its records.
    minus_leads = pl.col("start_minus") > start
    pairs = pairs.with_columns(
        inversion_start=pl.max_horizontal(start, "start_minus"),
        inversion_stop=pl.when(minus_leads).then("far_minus").otherwise(far),
    )
    plus = pairs.with_columns(side=pl.lit("++"), is_second_junction=minus_leads)
    minus = pairs.with_columns(side=pl.lit("--"), is_second_junction=~minus_leads, start="start_minus", far="far_minus")
    return rows.join(pl.concat([plus, minus]), on=[*_JUNCTION, "side"]).select("variant_id", *INVERSION_COLUMNS)


def _mutually_nearest(plus: pl.DataFrame, minus: pl.DataFrame) -> pl.DataFrame:
    """Pairs of junctions that span nearly the same, or that overlap and name one EVENT."""
    cell, on = (start // _MOST_APART).alias("cell"), ["chrom", "svtype"]
    around = pl.concat(minus.with_columns(cell + step) for step in (-1, 0, 1))
    near = plus.with_columns(cell).join(around, on=[*on, "cell"], suffix="_minus")
    named = plus.join(minus, on=[*on, "event"], suffix="_minus")
    other_start, other_far = pl.col("start_minus"), pl.col("far_minus")
    apart = pl.max_horizontal((start - other_start).abs(), (far - other_far).abs())
    shared = pl.min_horizontal(far, other_far) - pl.max_horizontal(start, other_start)
    columns = [*_JUNCTION, "start_minus", "far_minus"]
    pairs = pl.concat(
        [
            named.filter(shared > 0).select(*columns, is_named=True),
            near.filter(apart <= _MOST_APART, 2 * apart <= shared).select(*columns, is_named=False),
        ]
    ).sort(~pl.col("is_named"), apart, *columns)
    return pairs.filter(
        pl.struct(_JUNCTION).is_first_distinct(), pl.struct(*on, other_start, other_far).is_first_distinct()
    )


def with_inversions(records: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """The records, with what `inversions` has found."""
    return records.join(found, on="variant_id", how="left", maintain_order="left") if found.height else records
