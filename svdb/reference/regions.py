"""Regions as people type them: chr20:1,000,000-1,600,000, counted from 1 and with both ends included."""

import re
from decimal import Decimal
from typing import NamedTuple

from svdb.errors import InputError
from svdb.limits import MAX_POSITION
from svdb.messages import listed
from svdb.reference.contigs import Contigs

_NUMBER = r"([0-9]{1,18}(?:[,_][0-9]{3}){0,5}(?:\.[0-9]{1,9})?)([kKmM][bB]?)?"
_PLACE = re.compile(rf"(\S+):{_NUMBER}(?:(?:-|\N{{EN DASH}}|\.\.){_NUMBER})?")
_BETWEEN = re.compile(r"[\s;]+|,(?![0-9]{3}(?:$|[\s;,.\N{EN DASH}-]))")
_UNITS = {"": 1, "k": 10**3, "m": 10**6}
HOW = "Write a region as chr20:1,000,000-1,600,000, counted from 1, or give a contig's name."


class Region(NamedTuple):
    """A stretch of one of the database's contigs, 0-based and half-open."""

    chrom: str
    start: int
    stop: int


def typed_regions(text: str) -> list[str]:
    """The items of a list of regions."""
    return [item for item in _BETWEEN.split(text) if item]


def is_typed(text: str) -> bool:
    """Whether a text could be regions or contigs, and is unlike the path of a file."""
    return all(_PLACE.fullmatch(item) or "/" not in item for item in typed_regions(text))


def parse_region(text: str, contigs: Contigs) -> Region | None:
    """The region, or None if the text is neither written as one nor the name of a contig."""
    if (chrom := contigs.find(text)) is not None:
        return Region(chrom, 0, contigs.length(chrom))
    if (found := _PLACE.fullmatch(text)) is None:
        return None
    if (chrom := contigs.find(found[1])) is None:
        remedy = f"The database has {listed(contigs.names)}. For another name of one, give --aliases."
        raise InputError(text, f"{found[1]} is no known contig", remedy)
    if _lacks_a_unit(*found.groups()[1:]):
        raise InputError(text, "has a number whose unit is unclear", "Write it as 1,500,000-2,000,000 or as 1.5M-2M.")
    first = _position(found[2], found[3] or "")
    last = first if found[4] is None else _position(found[4], found[5] or "")
    if last < first:
        raise InputError(text, "ends before it starts", HOW)
    if first > (length := contigs.length(chrom)):
        raise InputError(text, f"starts past the end of {chrom}, which has {length:,} bases", "Check the assembly.")
    return Region(chrom, max(first - 1, 0), min(last, length))


def _lacks_a_unit(first: str, first_unit: str | None, last: str | None, last_unit: str | None) -> bool:
    """1.500 may be 1,500, and 30-40M may start at 30M."""
    if any("." in (digits or "") and not unit for digits, unit in ((first, first_unit), (last, last_unit))):
        return True
    return bool(last_unit) and not first_unit and 0 < _position(first, "k") < _position(last or "0", "k")


def _position(digits: str, unit: str) -> int:
    return min(int(Decimal(re.sub("[,_]", "", digits)) * _UNITS[unit[:1].lower()]), MAX_POSITION)
