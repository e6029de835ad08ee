"""Alleles of tandem repeats, <STRn> and <CNV:TR>, as the bases that they add or remove."""

import polars as pl

from svdb.formats.vcf.info import info_number, info_text
from svdb.limits import MAX_POSITION
from svdb.records.schema import Tally

COUNTED = "^STR([0-9]{1,9})$"  # ExpansionHunter's allele of so many units
_MOST_SPELLED = 100_000  # bases

word, pos, change = pl.col("word"), pl.col("pos"), pl.col("change")


def split_off(rows: pl.DataFrame, tally: Tally) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The other symbolic rows; and the repeats whose change in length is known, as insertions and deletions."""
    is_repeat = rows["word"].str.contains(f"{COUNTED}|^CNV:TR$")
    if not is_repeat.any():
        return rows, rows.clear()
    repeats = rows.filter(is_repeat)
    repeats = repeats.with_columns(
        change=_change(repeats["info"]), unit=info_text(repeats["info"], "RU", "RUS").str.to_uppercase()
    )
    known = (change.abs() <= MAX_POSITION) & ((change != 0) | (word != "CNV:TR"))
    rest = pl.concat([rows.filter(~is_repeat), repeats.filter(~known.fill_null(False)).drop("change", "unit")])
    repeats = tally.skip(repeats.filter(known), change == 0, "the reference's own number of repeats")
    unit, svtype = pl.col("unit"), pl.when(change > 0).then(pl.lit("INS")).otherwise(pl.lit("DEL"))
    spelled = unit.str.contains("^[ACGT]+$") & change.is_between(1, _MOST_SPELLED)
    copies = pl.when(spelled).then(change // unit.str.len_bytes() + 1).otherwise(0)
    return rest, repeats.with_columns(
        svtype=svtype,
        subtype=word,
        alt=pl.format("<{}>", svtype),
        start=pos,
        stop=pos - change.clip(upper_bound=0),
        length=change.abs(),
        seq=pl.when(spelled).then(unit.repeat_by(copies).list.join("").str.head(change)),
    ).drop("change", "unit")


def _change(info: pl.Series) -> pl.Expr:
    def numbers(key: str) -> pl.Expr:
        values = pl.lit(info_text(info, key)).str.split(",").list.eval(pl.element().cast(pl.Float64, strict=False))
        return pl.when(values.list.drop_nulls().list.len() == values.list.len()).then(values)

    units = word.str.extract(COUNTED).cast(pl.Float64) - pl.lit(info_number(info, "REF"))
    by_units = units * pl.lit(info_text(info, "RU")).str.len_bytes()
    sizes = pl.lit(info_text(info, "RUS")).str.split(",").list.eval(pl.element().str.len_bytes().cast(pl.Float64))
    sizes, counts = numbers("RUL").fill_null(sizes), numbers("RUC")
    alike = pl.when(sizes.list.len() == counts.list.len())
    pieces = pl.coalesce(numbers("RB"), numbers("RUB"), alike.then(sizes) * alike.then(counts))
    # A repeat that the reference lacks has SVLEN=1, and that base stays.
    by_bases = pieces.list.sum() - pl.col("SVLEN").fill_null(pl.col("END") - pos).replace(1, 0)
    return pl.when(word == "CNV:TR").then(by_bases).otherwise(by_units).round().cast(pl.Int64, strict=False)
