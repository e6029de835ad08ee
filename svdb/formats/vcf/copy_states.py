"""What tells apart the alleles of one site that differ only in copy number or in repeat count."""

import polars as pl

from svdb.formats.vcf.header import parse_declarations
from svdb.formats.vcf.info import info_text
from svdb.formats.vcf.tandem_repeats import COUNTED
from svdb.records.schema import is_filled, with_columns_of

svtype = pl.col("svtype")


def copy_states(records: pl.DataFrame, header: str) -> pl.Series | None:
    """`CN3` for an allele of three copies, `CN=3` for three in all, and `RB90` or `RUC30` for a repeat. Else null."""
    if not (is_filled(records, "subtype") or is_filled(records, "info")):
        return None
    records = with_columns_of(records, "subtype", "info", "alt_number")
    is_repeat = pl.col("subtype").str.contains(f"{COUNTED}|^CNV:TR$")
    has_states = svtype.is_in(["DUP", "CNV"]) | is_repeat
    if not records.select(has_states.any()).item():
        return None
    state = pl.col("subtype").str.to_uppercase().str.extract("^(CN=?[0-9]+)$")
    state = state.fill_null("RUC" + pl.col("subtype").str.extract(COUNTED))
    if records["info"].str.contains("(^|;)(CN|RB|RUC)=").any():
        # Many callers give a <DUP> its sample's total as CN. Only VCF 4.4's CN is the allele's own.
        declared = parse_declarations(header).get(("INFO", "CN"))
        own = (svtype == "CNV") | is_repeat | (declared is not None and declared.number == "A")
        state = pl.coalesce(state, *(pl.when(own).then(key + _number(records, key)) for key in ("CN", "RB", "RUC")))
    return records.select(copy_state=pl.when(has_states).then(state)).to_series()


def _number(records: pl.DataFrame, key: str) -> pl.Expr:
    values = pl.lit(info_text(records["info"], key)).str.split(",")
    if key != "CN":  # a repeat's lists have been narrowed to its allele, which may have several parts
        return values.list.join("+").str.replace_all(r"\.0+(\+|$)", "${1}")
    own = pl.when(values.list.len() > 1).then(pl.col("alt_number").fill_null(1) - 1).otherwise(0)
    return values.list.get(own, null_on_oob=True).cast(pl.Float64, strict=False).cast(pl.String).str.strip_suffix(".0")
