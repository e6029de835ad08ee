"""Whether a CNV is a loss or a gain, where its copy number says so."""

import numpy as np
import polars as pl

from svdb.evidence.calls import NEARLY_WHOLE, Calls
from svdb.formats.vcf.genotypes import FormatValues
from svdb.formats.vcf.header import parse_declarations
from svdb.records.ploidy import fewest_copies, most_copies
from svdb.records.schema import with_columns_of


def copy_changes(records: pl.DataFrame, carriers: Calls | None, header: str) -> pl.Series:
    """The copies that each CNV's allele adds, as its INFO states. Or else -1 or 1, if all its carriers' CN agree."""
    records = with_columns_of(records, "copy_state", "subtype")
    state, declared = pl.col("copy_state"), parse_declarations(header).get(("INFO", "CN"))
    copies = state.str.extract("^CN=?([0-9]{1,9})$").cast(pl.Int64)
    in_info = pl.col("subtype").str.to_uppercase().ne_missing(state)
    is_total = state.str.starts_with("CN=") | (in_info & (declared is None or declared.number != "A"))
    stated = pl.when(is_total).then(_change(copies, pl.lit(None, pl.Int64))).otherwise(copies - 1)
    found = records.select(stated).to_series()
    if carriers is not None:
        found = found.fill_null(_by_carriers(records, carriers))
    return records.select(copy_change=pl.when(pl.col("svtype") == "CNV").then(found)).to_series()


def _change(copies: pl.Expr, expected: pl.Expr) -> pl.Expr:
    """Null on X and Y where it would depend on the sex."""
    least = expected.fill_null(fewest_copies())
    most = expected.fill_null(most_copies())
    return pl.when(copies < least).then(copies - least).when((copies > most) | (least == most)).then(copies - most)


def _by_carriers(records: pl.DataFrame, carriers: Calls) -> pl.Series:
    found = pl.repeat(None, records.height, dtype=pl.Int64, eager=True)
    dosed = (records["svtype"] == "CNV") & records["format"].str.contains("(^|:)CN(:|$)")
    if not len(cells := np.flatnonzero(dosed.to_numpy()[carriers.row])):
        return found
    rows, values = carriers.row[cells], FormatValues(records, carriers.row[cells], carriers.column[cells])
    stated = (pl.lit(values[key]).cast(pl.Float64, strict=False).fill_nan(None) for key in ("CN", "ECN"))
    numbers = (pl.when((it - it.round()).abs() <= NEARLY_WHOLE).then(it.round()).otherwise(it) for it in stated)
    signs = records.select("chrom")[rows].select(row=rows, sign=_change(*numbers).sign().cast(pl.Int64))
    agreed = signs.group_by("row").agg(pl.when(pl.col("sign").n_unique() == 1).then(pl.col("sign").first()))
    return found.scatter(agreed["row"], agreed["sign"])
