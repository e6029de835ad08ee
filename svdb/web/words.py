"""Figures and places as the pages show them."""

from collections.abc import Mapping
from typing import Any

from flask import url_for

from svdb.wording import region_text

Row = Mapping[str, Any]


def frequency_text(value: float) -> str:
    """
    >>> [frequency_text(it) for it in (0, 0.000012, 0.0079365, 0.5, 0.9996, 1)]
    ['0%', '0.0012%', '0.794%', '50%', '>99.9%', '100%']
    """
    if 0.999 < value < 1:
        return ">99.9%"
    return f"{100 * value:.3g}%" if value >= 1e-6 or value == 0 else "<0.0001%"


def counts_text(row: Row) -> str:
    """A frequency's numerator and denominator, as far as they are known.

    >>> counts_text({"occurrences": 3, "total": 1200, "unit": "alleles"})
    '3 of 1,200 alleles'
    """
    occurrences, total, unit = row["occurrences"], row["total"], row["unit"] or "people or alleles"
    if not total:
        return "" if not occurrences else f"{occurrences:,} {unit}, of an unknown number"
    return f"of {total:,} {unit}" if occurrences is None else f"{occurrences:,} of {total:,} {unit}"


def place_text(row: Row) -> str:
    """With the other side of a breakend."""
    place = region_text(row["chrom"], row["start"], row["stop"])
    if row.get("mate_chrom") is None or row["mate_start"] is None:
        return place
    return f"{place} to {region_text(row['mate_chrom'], row['mate_start'], row['mate_start'])}"


def address_of(row: Row) -> str:
    """The page of a row of `Found.variants`."""
    if row["accession"]:
        return url_for("variants.variant", accession=row["accession"])
    return url_for("private.record", number=row["variant_id"])


def surroundings(row: Row) -> str:
    """The address of the locus that shows a variant with some room."""
    margin = max(row["stop"] - row["start"], 1000)
    return url_for("variants.search", q=region_text(row["chrom"], max(0, row["start"] - margin), row["stop"] + margin))
