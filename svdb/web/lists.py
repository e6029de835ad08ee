"""Filtering, sorting and paging a list, as the address asks."""

import math
from dataclasses import dataclass
from typing import Any

import polars as pl
from flask import request

from svdb import UsageError
from svdb.messages import shortened

FILTERS = ("type", "source", "shortest", "longest", "rarest", "commonest", "verdict")
_SORTED_BY = ("name", "svtype", "length", "frequency", "records", "support", "verdict")


@dataclass(frozen=True)
class Paged:
    """One page of a list. `first` and `last` count from 1."""

    rows: list[dict[str, Any]]
    first: int
    last: int
    total: int
    number: int
    pages: int


def paged(rows: pl.DataFrame, size: int = 50) -> Paged:
    """A page beyond the end gives the last one."""
    pages = max(1, math.ceil(rows.height / size))
    page = min(max(int(number("page") or 1), 1), pages)
    before = (page - 1) * size
    shown = rows.slice(before, size)
    return Paged(shown.to_dicts(), before + 1, before + shown.height, rows.height, page, pages)


def number(name: str) -> float | None:
    """A parameter such as 1,000 or 0.01 or 1%."""
    if not (text := request.args.get(name, "").strip()):
        return None
    try:
        value = float(text.removesuffix("%").replace(",", "")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = math.nan
    has_decimal_comma = any(len(group.removesuffix("%")) != 3 for group in text.split(",")[1:]) or text[:2] == "0,"
    if not 0 <= value < 1e15 or has_decimal_comma:
        raise UsageError(f"{shortened(text)!r} is not a number. Write it like 1,000 or 0.01 or 1%.")
    return value


def has_filters() -> bool:
    return any(request.args.get(name) for name in FILTERS)


def filtered(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `Found.variants`. An upper limit keeps those whose frequency is unknown, as they may be rare."""
    length, frequency, verdict = pl.col("length"), pl.col("frequency"), pl.col("verdict")
    tests = [pl.lit(True)]
    if svtype := request.args.get("type"):
        tests.append(pl.col("svtype") == svtype.upper())
    if (shortest := number("shortest")) is not None:
        tests.append(length >= shortest)
    if (longest := number("longest")) is not None:
        tests.append(length <= longest)
    if (rarest := _frequency("rarest")) is not None:
        tests.append(frequency >= rarest)
    if (commonest := _frequency("commonest")) is not None:
        tests.append(frequency.is_null() | (frequency <= commonest))
    if wanted := request.args.get("verdict"):
        tests.append({"any": verdict.is_not_null(), "none": verdict.is_null()}.get(wanted, verdict == wanted))
    return rows.filter(tests)


def ordered(rows: pl.DataFrame) -> pl.DataFrame:
    """`sort=length` puts the shortest first, and `sort=-length` the longest."""
    if not (key := request.args.get("sort")):
        return rows
    if (column := key.removeprefix("-")) not in _SORTED_BY:
        raise UsageError(f"A list cannot be sorted by {shortened(column)!r}. Choose from {', '.join(_SORTED_BY)}.")
    return rows.sort(column, descending=key != column, nulls_last=True, maintain_order=True)


def _frequency(name: str) -> float | None:
    value = number(name)
    if value is not None and value > 1:
        raise UsageError(f"A frequency cannot be {value:g}. Write it like 0.01 or 1%.")
    return value
