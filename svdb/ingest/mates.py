"""The two mates of a breakend pair are one junction: both records get its coordinates."""

import polars as pl

from svdb.formats.vcf import breakends
from svdb.formats.vcf.conventions import MATE_ID_KEYS
from svdb.formats.vcf.info import info_text
from svdb.records.schema import with_columns_of

_JUNCTION = ["chrom", "start", "mate_chrom", "mate_start", "orientation"]


def join_mates(rows: pl.DataFrame, order: list[str]) -> pl.DataFrame:
    """Put the lesser side of each junction first, and mark the second record of each pair as `is_mate`."""
    rank = {name: index for index, name in enumerate(order)}
    near, far = (
        pl.col(name).replace_strict(rank, default=None, return_dtype=pl.Int64) for name in ("chrom", "mate_chrom")
    )
    start, mate_start = pl.col("start"), pl.col("mate_start")
    nearer = (mate_start < start) | ((mate_start == start) & (pl.col("orientation") == "-+"))
    rows = with_columns_of(rows, "id", "info", "is_mate").with_columns(
        pos_chrom=pl.when((far < near) | ((far == near) & nearer)).then("chrom")
    )
    rows = breakends.turned(rows)

    # Callers shift each mate through a homology by itself, so MATEID counts for more than the coordinates.
    second = pl.col("pos_chrom").is_not_null()
    firsts = rows.filter(~second).unique("id", keep="none").select(*_JUNCTION, mate_id="id")
    rows = rows.with_columns(mate_id=info_text(rows["info"], *MATE_ID_KEYS))
    rows = rows.join(firsts, on=["mate_id", "chrom", "mate_chrom", "orientation"], how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.when(second).then(f"{name}_right").fill_null(pl.col(name)).alias(name) for name in ("start", "mate_start")
    )
    has_first = second.cum_sum().over(_JUNCTION) <= (~second).sum().over(_JUNCTION)
    return rows.with_columns(stop=start, is_mate=(second & has_first) | pl.col("is_mate").fill_null(False))
