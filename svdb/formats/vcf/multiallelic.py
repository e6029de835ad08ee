"""One record for each ALT, with that allele's own INFO values and genotypes."""

import math
import re
from collections.abc import Mapping
from functools import cache, lru_cache

import polars as pl

from svdb.formats.vcf.header import Declarations
from svdb.formats.vcf.reserved import RESERVED

# Callers declare these as they like, and give so many values for each ALT
_PER_ALT = {
    **dict.fromkeys(("SVLEN", "SVTYPE", "END", "MATEID", "AC", "AF", "HOMLEN", "HOMSEQ", "CN", "RN"), "A"),
    **dict.fromkeys(("SVCLAIM", "EVENT", "EVENTTYPE", "PARID", "BKPTID"), "A"),
    **dict.fromkeys(("CIPOS", "CIEND", "CILEN", "CICN"), "2A"),
    **dict.fromkeys(("MEINFO", "METRANS"), "4A"),
}
_PER_REPEAT = {"RUS": 1, "RUL": 1, "RUC": 1, "RB": 1, "CIRUC": 2, "CIRB": 2}  # RN has the repeats of each ALT
_LOCAL = {
    **dict.fromkeys(("LAD", "LADF", "LADR"), "LR"),
    **dict.fromkeys(("LGL", "LGP", "LPL", "LPP"), "LG"),
    "LEC": "LA",
}
_MOST_PLOIDY = 64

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
        repeats = _of_repeats({key: text for key, _, text in items}, allele, alts)
        return ";".join(
            key + sign + repeats.get(key, _pick(text, _number(declarations, "INFO", key), allele, alts))
            for key, sign, text in items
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
        values = dict(enumerate(zip(keys.split(":"), cell.split(":"), strict=False)))
        local = [it for it in dict(values.values()).get("LAA", "").split(",") if it.isdecimal()]
        narrowed = cell.split(":")
        for index, (key, text) in values.items():
            number = _LOCAL.get(key) or _number(declarations, "FORMAT", key)
            if key == "GT":
                narrowed[index] = re.sub("[0-9]+", lambda found: _recoded(found[0], allele, alts), text)
            elif key == "LAA":
                narrowed[index] = "1" if str(allele) in local else "."
            elif number in ("LA", "LR", "LG") and str(allele) in local:
                narrowed[index] = _pick(text, number[1], local.index(str(allele)) + 1, len(local))
            elif number in ("LA", "LR", "LG"):  # only the reference is left
                narrowed[index] = "." if number == "LA" else text.split(",")[0]
            else:
                narrowed[index] = _pick(text, number, allele, alts)
        return ":".join(narrowed)

    some = rows.with_row_index().filter(_several, pl.col("genotypes").is_not_null())
    if not some.height:
        return rows
    narrowed = []
    for keys, text, allele, alts in some.select("format", "genotypes", "allele", "alts").iter_rows():
        cells = text.split("\t")
        recoded = {cell: narrow(keys, cell, allele, alts) for cell in set(cells)}
        narrowed.append("\t".join(map(recoded.__getitem__, cells)))
    return rows.with_columns(rows["genotypes"].clone().scatter(some["index"], narrowed))


def _recoded(number: str, allele: int, alts: int) -> str:
    """A number that names no ALT stays, for the check of the genotypes to find."""
    if len(number) > 9 or int(number) > alts:
        return number
    return "1" if int(number) == allele else "0"


def _number(declarations: Declarations, section: str, key: str) -> str:
    if section == "INFO" and key in _PER_ALT:
        return _PER_ALT[key]
    known = [table[section, key].number for table in (declarations, RESERVED) if (section, key) in table]
    return next((number for number in known if number != "."), ".")


def _of_repeats(info: Mapping[str, str], allele: int, alts: int) -> dict[str, str]:
    """The allele's share of the lists that describe tandem repeats. Without RN, each ALT has one repeat."""
    counts = [
        int(it) if re.fullmatch("[0-9]{1,6}", it) else 0 for it in info.get("RN", ",".join("1" * alts)).split(",")
    ]
    if len(counts) != alts or info.keys().isdisjoint(_PER_REPEAT):
        return {}
    first, last = sum(counts[: allele - 1]), sum(counts[:allele])
    shares = {key: (first * width, last * width, sum(counts) * width) for key, width in _PER_REPEAT.items()}
    units = info.get("RUC", "").split(",")
    if len(units) == sum(counts) and all(re.fullmatch("[0-9]{1,6}", it) for it in units):  # RUB has a value for each
        shares["RUB"] = sum(map(int, units[:first])), sum(map(int, units[:last])), sum(map(int, units))
    lists = {key: info[key].split(",") for key in shares.keys() & info.keys()}
    return {
        key: ",".join(values[slice(*shares[key][:2])]) or "."
        for key, values in lists.items()
        if len(values) == shares[key][2]
    }


def _pick(text: str, number: str, allele: int, alts: int) -> str:
    values = text.split(",")
    indices = _indices(number, len(values), allele, alts)
    return text if indices is None else ",".join(values[index] for index in indices)


@cache
def _indices(number: str, count: int, allele: int, alts: int) -> tuple[int, ...] | None:
    """Which of `count` values belong to an allele, or None if the list is not one by allele."""
    if (width := {"A": 1, "2A": 2, "4A": 4}.get(number)) and count == width * alts:
        return tuple(range(width * (allele - 1), width * allele))
    if number == "R" and count == alts + 1:
        return (0, allele)
    for ploidy in range(1, _MOST_PLOIDY) if number == "G" else ():
        if count == math.comb(alts + ploidy, ploidy):  # the places of the genotypes with none to all of their copies
            ranks = (range(ploidy - copies + 1, ploidy + 1) for copies in range(ploidy + 1))
            return tuple(sum(math.comb(allele + rank - 1, rank) for rank in some) for some in ranks)
    return None
