"""What becomes of a source's own counts in a merged record, which has new ones."""

import polars as pl

from svdb.evidence.counts import COUNT_KEY, MOVED, read_counts
from svdb.formats.other_fields import other_fields
from svdb.formats.vcf.info import info_number, info_text
from svdb.records.schema import is_filled, with_columns_of

_ITEM = f";{COUNT_KEY}=[^;]*"


def with_source_counts(records: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """A record with no called genotype keeps its source's counts. Beside new ones, they move to keys of their own.

    Those are the counts of the commonest member without samples, or else the representative's but for AC, AN and AF.
    """
    sites = members.filter(pl.col("genotypes").is_null())
    if not _may_have_counts(records) and not _may_have_counts(sites):
        return records
    info, of_site = other_fields(records), _commonest_site(sites, records.height)
    is_site = members["genotypes"].is_null().filter(members["cluster"].is_first_distinct())
    own = pl.select(_counts(info)).to_series()
    own = own.zip_with(is_site, own.str.replace_all(";A[CNF]=[^;]*", ""))
    counts = pl.select(_counts(of_site)).to_series().fill_null(own)
    moved = counts.str.replace_all(";", f";{MOVED}", literal=True).str.replace_all(f"({MOVED})+", MOVED)
    stay = ((records["an"] == 0) & (counts != "") & (is_site | of_site.is_not_null())).fill_null(False)

    anew = pl.concat_str(_without_counts(info), pl.lit(counts.zip_with(stay, moved)), ignore_nulls=True)
    text = pl.select(anew.str.strip_prefix(";")).to_series().replace("", None)
    changed = text.ne_missing(info)
    records = with_columns_of(records, "info", "columns", "cells").with_columns(
        pl.when(~changed).then(pl.col("columns", "cells")).name.keep(),  # or INFO would be made from them again
        info=pl.when(changed).then(text).otherwise("info"),
    )
    if not stay.any():
        return records
    return records.with_columns(
        n_absent=pl.when(~stay).then("n_absent"),
        ac=pl.when(stay).then(info_number(text, "AC")).otherwise("ac"),
        an=pl.when(stay).then(info_number(text, "AN")).otherwise("an"),
        af=pl.when(stay).then(info_text(text, "AF").cast(pl.Float64, strict=False)).otherwise("af"),
    )


def with_commonest_counts(records: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """For a merge without samples. The representative's counts alone could call a common variant rare."""
    if not _may_have_counts(members):
        return records
    info, other = other_fields(records), _commonest_site(members, records.height)
    changed = pl.select((_counts(other) != _counts(info).fill_null("")).fill_null(False)).to_series()
    anew = pl.concat_str(_without_counts(info), _counts(other), ignore_nulls=True).str.strip_prefix(";")
    return with_columns_of(records, "info", "columns", "cells").with_columns(
        pl.when(~changed).then(pl.col("columns", "cells")).name.keep(),
        info=pl.when(changed).then(anew).otherwise("info"),
    )


def _may_have_counts(records: pl.DataFrame) -> bool:
    if is_filled(records, "columns"):
        return True
    return is_filled(records, "info") and bool(records["info"].str.contains(f"(?:^|;){COUNT_KEY}=").any())


def _commonest_site(members: pl.DataFrame, clusters: int) -> pl.Series:
    """For each cluster, the INFO of the member without samples whose frequency is the largest. The best wins a tie."""
    sites = members.filter(pl.col("genotypes").is_null())
    sites = sites.with_columns(fields=other_fields(sites)).filter(pl.col("fields").str.contains(f"(?:^|;){COUNT_KEY}="))
    overall = read_counts(sites, {}).filter(pl.col("population").is_null()).select("row", "frequency")
    rows = sites.select("cluster", "fields", row=pl.int_range(pl.len())).join(overall, on="row", how="left")
    best = rows.sort("frequency", "row", descending=[True, False], nulls_last=True).unique("cluster", keep="first")
    return pl.select(cluster=pl.int_range(clusters)).join(best, on="cluster", how="left", maintain_order="left")[
        "fields"
    ]


def without_counts(info: pl.Series) -> pl.Series:
    """INFO without the keys that count."""
    return pl.select(_without_counts(info).str.strip_prefix(";").replace("", None)).to_series()


def _without_counts(info: pl.Series) -> pl.Expr:
    return (";" + pl.lit(info)).str.replace_all(_ITEM, "")


def _counts(info: pl.Series) -> pl.Expr:
    """The items that count, each with a semicolon before it."""
    return (";" + pl.lit(info)).str.extract_all(_ITEM).list.join("")
