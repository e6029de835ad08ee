"""--copy: a field of the best match in one source."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from svdb.annotation.matches import Matches, Sources
from svdb.errors import UsageError
from svdb.execution.spool import among, read_parts
from svdb.formats.other_fields import other_fields
from svdb.formats.values import encode
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.info import info_text
from svdb.formats.writers.extras import Extra
from svdb.ingest.naming import callsets_named
from svdb.messages import listed
from svdb.records.schema import with_columns_of
from svdb.records.spans import as_spans

_FIXED = {"ID": "id", "QUAL": "qual", "FILTER": "filter"}
_COLUMNS = ("variant_id", "info", "columns", "cells", *_FIXED.values())


class _Field(NamedTuple):
    callsets: list[str]
    name: str


class CopiedFields:
    """The best match is the one whose ends and length are nearest to the query's."""

    def __init__(self, sources: Sources, asked: Sequence[str]) -> None:
        self._catalog = sources.space.catalog
        self._fields: dict[str, _Field] = {}
        self.keys: dict[str, Extra] = {}
        for item in asked:
            source, _, name = item.rpartition(":")
            callsets = [it for it in callsets_named(self._catalog, source) if it in sources.callsets]
            if not callsets:
                raise UsageError(f"--copy {item} names no call set that is looked in: {listed(sources.callsets)}.")
            key = valid_key(f"{source}_{name}")
            self._fields[key] = field = _Field(callsets, name if name in _FIXED else valid_key(name))
            self._require(field, item)
            self.keys[key] = Extra(pl.String, ".", f"{name} of the best match in {source}")

    def _require(self, field: _Field, item: str) -> None:
        """A misspelt field would look like one that no match has."""
        keys: set[str] = set(_FIXED)
        for part in self._catalog.table("variants", field.callsets):
            if field.name not in keys:
                items = other_fields(with_columns_of(part.read(_COLUMNS), "info")).str.extract_all("(?:^|;)[^;=]+")
                keys.update(items.explode().drop_nulls().unique().str.strip_prefix(";"))
        if field.name not in keys:
            raise UsageError(f"--copy {item}: no record there has that field. They have {listed(keys, 30)}.")

    def values(self, found: Matches) -> pl.DataFrame:
        """A row for each asked record."""
        own = as_spans(found.asked).select("target", "start", "stop", "length").unique("target")
        matched = as_spans(found.counted).join(own, on="target", suffix="_asked")
        gaps = ((pl.col(name) - pl.col(f"{name}_asked")).abs() for name in ("start", "stop", "length"))
        ranked = matched.sort(pl.sum_horizontal(gaps), "callset", "line")
        values = found.asked.select("target")
        for key, field in self._fields.items():
            best = ranked.filter(pl.col("callset").is_in(field.callsets)).unique("target", keep="first")
            records = read_parts(self._catalog.table("variants", field.callsets), _COLUMNS, among(best["variant_id"]))
            records = with_columns_of(records, *_COLUMNS)
            copied = records.select("variant_id", _value(records, field.name).alias(key))
            best = best.select("target", "variant_id").join(copied, on="variant_id").drop("variant_id")
            values = values.join(best, on="target", how="left", maintain_order="left")
        return values.drop("target")


def _value(records: pl.DataFrame, name: str) -> pl.Expr:
    if name in _FIXED:
        return encode(pl.col(_FIXED[name]).cast(pl.String))
    info = other_fields(records)
    is_flag = pl.lit(info).str.contains(f"(^|;){name}(;|$)")
    return pl.when(is_flag).then(pl.lit("true")).otherwise(info_text(info, name))
