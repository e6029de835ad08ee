"""One record for each ALT, with that allele's own INFO values and genotypes."""

import re
from functools import cache, lru_cache

import polars as pl

from svdb.formats.vcf.header import Declarations
from svdb.formats.vcf.reserved import RESERVED

# Callers declare these as they like, and give one value for each ALT
_PER_ALLELE = {"SVLEN", "SVTYPE", "END", "MATEID", "AC", "AF", "HOMLEN", "HOMSEQ", "CN"}
_PAIR_PER_ALLELE = {"CIPOS", "CIEND", "CILEN", "CICN"}

_several = pl.col("alts") > 1


def split_alts(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each ALT, with its number as `allele` (from 1) and their count as `alts`."""
    if not rows["alt"].str.contains(",", literal=True).any():
        return rows.with_columns(allele=pl.lit(1, pl.Int64), alts=pl.lit(1, pl.Int64))
    rows = rows.with_columns(pl.col("alt").fill_null("").str.split(","))
    rows = rows.with_columns(alts=pl.col("alt").list.len().cast(pl.Int64))
    return rows.with_columns(allele=pl.int_ranges(1, pl.col("alts") + 1)).explode("alt", "allele")


def narrow_info(rows: pl.DataFrame, declarations: Declarations) -> pl.DataFrame:
    """Keep, of each INFO list, the values that belong to the row's allele."""

    def narrow(info: str, allele: int, alts: int) -> str:
        items = [item.partition("=") for item in info.split(";")]
        return ";".join(
            key + sign + _pick(text, _number(declarations, "INFO", key), allele, alts) for key, sign, text in items
        )

    some = rows.with_row_index().filter(_several).select("index", "info", "allele", "alts")
    if not some.height:
        return rows
    narrowed = [narrow(*row[1:]) for row in some.iter_rows()]
    return rows.with_columns(rows["info"].clone().scatter(some["index"], narrowed))


def narrow_genotypes(rows: pl.DataFrame, declarations: Declarations) -> pl.DataFrame:
    """Recode genotypes so that the row's allele is 1 and every other is 0, and narrow the per-allele lists."""

    @lru_cache(maxsize=100_000)
    def narrow(keys: str, cell: str, allele: int, alts: int) -> str:
        values = cell.split(":")
        for index, key in enumerate(keys.split(":")[: len(values)]):
            if key == "GT":
                values[index] = re.sub("[0-9]+", lambda found: "01"[found[0] == str(allele)], values[index])
            else:
                values[index] = _pick(values[index], _number(declarations, "FORMAT", key), allele, alts)
        return ":".join(values)

    some = rows.with_row_index().filter(_several, pl.col("genotypes").is_not_null())
    if not some.height:
        return rows
    narrowed = []
    for keys, text, allele, alts in some.select("format", "genotypes", "allele", "alts").iter_rows():
        cells = text.split("\t")
        recoded = {cell: narrow(keys, cell, allele, alts) for cell in set(cells)}
        narrowed.append("\t".join(map(recoded.__getitem__, cells)))
    return rows.with_columns(rows["genotypes"].clone().scatter(some["index"], narrowed))


def _number(declarations: Declarations, section: str, key: str) -> str:
    if section == "INFO" and key in _PER_ALLELE | _PAIR_PER_ALLELE:
        return "A" if key in _PER_ALLELE else "2A"
    known = [table[section, key].number for table in (declarations, RESERVED) if (section, key) in table]
    return next((number for number in known if number != "."), ".")


def _pick(text: str, number: str, allele: int, alts: int) -> str:
    values = text.split(",")
    indices = _indices(number, len(values), allele, alts)
    return text if indices is None else ",".join(values[index] for index in indices)


@cache
def _indices(number: str, count: int, allele: int, alts: int) -> tuple[int, ...] | None:
    """Which of `count` values belong to an allele, or None if the list is not one by allele."""
    if number == "A" and count == alts:
        return (allele - 1,)
    if number == "2A" and count == 2 * alts:
        return (2 * allele - 2, 2 * allele - 1)
    if number in ("R", "G") and count == alts + 1:
        return (0, allele)
    if number == "G" and count == (alts + 1) * (alts + 2) // 2:
        with_reference = allele * (allele + 1) // 2
        return (0, with_reference, with_reference + allele)
    return None
