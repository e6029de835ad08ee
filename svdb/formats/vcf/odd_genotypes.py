"""Mending the few genotypes that a VCF 4.3 of one ALT cannot hold. These go line by line, as they are rare."""

import re
from collections.abc import Callable, Collection

import numpy as np
import polars as pl

from svdb.model.arrays import Bools, Ints
from svdb.records.schema import Cells, Tally

Values = dict[str, str]
"""One sample's, by FORMAT key."""

_PHASE_SET_KEYS = ("PSL", "PSO", "PSQ")
_OTHER_ALLELE = re.compile("(?<![0-9])(?![01](?![0-9]))[0-9]+")


def mended(rows: pl.DataFrame, cells: Cells, tally: Tally) -> pl.DataFrame | None:
    """None if there is nothing to mend. The ALTs are split already, so any allele but 0 and 1 names none."""

    def having(test: Callable[[str], object]) -> Ints:
        is_odd: Bools = np.array([bool(test(text)) for text in cells.genotypes], bool)
        return np.unique(cells.row[is_odd[cells.code]])

    if len(marked := having(lambda text: text.startswith(("/", "|")))):
        return edited(rows, marked, _without_leading_mark, _PHASE_SET_KEYS)
    if len(faulty := having(lambda text: re.fullmatch("[0-9./|]+", text) and _OTHER_ALLELE.search(text))):
        problem = "a genotype names an ALT that the record lacks, so it is taken for unknown"
        tally.fault(rows[faulty], pl.col("line") > 0, problem)
        return edited(rows, faulty, _without_other_alleles)
    return None


def _without_other_alleles(values: Values) -> Values:
    """Of such a genotype, only the record's own allele is believed.

    >>> [_without_other_alleles({"GT": it})["GT"] for it in ("0/2", "1/2", "0/0")]
    ['./.', '1/.', '0/0']
    """
    genotype, faults = _OTHER_ALLELE.subn(".", values["GT"])
    return values | {"GT": genotype.replace("0", ".") if faults else genotype}


def _without_leading_mark(values: Values) -> Values:
    """VCF 4.4 can phase some of a genotype's alleles and not the others. Before it, such a genotype is unphased.

    >>> _without_leading_mark({"GT": "|0|1", "PSL": "a,a"}), _without_leading_mark({"GT": "/0|1", "PSL": ".,b"})
    ({'GT': '0|1', 'PSL': 'a,a'}, {'GT': '0/1', 'PSL': '.'})
    """
    genotype = values["GT"]
    if genotype.startswith(("/", "|")) and "/" in genotype and "|" in genotype:
        values = values | {key: "." for key in _PHASE_SET_KEYS if key in values}
        genotype = genotype.replace("|", "/")
    return values | {"GT": genotype.lstrip("/|")}


def edited(
    rows: pl.DataFrame, chosen: Ints, edit: Callable[[Values], Values], dropped_if_empty: Collection[str] = ()
) -> pl.DataFrame:
    """The records, with each sample's values of the `chosen` ones changed."""
    formats, genotypes = [], []
    for text, cells in rows.select("format", "genotypes")[chosen].iter_rows():
        keys = text.split(":")
        places = [key if key not in keys[:place] else str(place) for place, key in enumerate(keys)]
        samples = [edit(_values(places, cell)) for cell in cells.split("\t")]
        gone = [key for key in dropped_if_empty if key in keys and all(it.get(key, ".") == "." for it in samples)]
        formats.append(":".join(key for key in keys if key not in gone) or text)
        genotypes.append("\t".join(":".join(it[key] for key in it if key not in gone) or "." for it in samples))
    return rows.with_columns(
        rows["format"].clone().scatter(chosen, formats), rows["genotypes"].clone().scatter(chosen, genotypes)
    )


def _values(keys: list[str], cell: str) -> Values:
    """A value that has no key stands under its place."""
    return {keys[place] if place < len(keys) else str(place): value for place, value in enumerate(cell.split(":"))}
