"""Declarations that fit the records being written, so that htslib reads them without a warning.

A key gets the type that its sources declare, widened until it holds every value. A key whose type the
specification fixes cannot be widened, so a value that does not fit moves to the key with `_RAW` added.
"""

import re
from collections.abc import Iterable

import polars as pl

from svdb.formats.vcf.header import Declaration, Declarations
from svdb.formats.vcf.reserved import RESERVED
from svdb.records.schema import lookup

Seen = dict[tuple[str, str], str]
"""For each section and key, the narrowest type that holds the values seen."""

_WIDENING = ["", "Flag", "Integer", "Float", "String"]
_INTEGER = r"(?:[-+]?(?:1?[0-9]{1,9}|20[0-9]{8})|\.)"
_FLOAT = r"(?:[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:nan|inf))|\.)"
_VALUES = {"Integer": f"{_INTEGER}(?:,{_INTEGER})*", "Float": f"{_FLOAT}(?:,{_FLOAT})*"}
_ANY = r"[^:\t]*"


def valid_key(key: str) -> str:
    """The nearest key that VCF allows."""
    key = re.sub("[^0-9A-Za-z_.]", "_", key)
    return key if re.match("[A-Za-z_]", key) else f"_{key}"


def widest(first: str, second: str) -> str:
    """The type that holds the values of both."""
    first, second = (kind if kind in _WIDENING else "String" for kind in (first, second))
    if "Flag" in (first, second) and {first, second} - {"", "Flag"}:
        return "String"
    return max(first, second, key=_WIDENING.index)


def merged(sources: Iterable[Declarations]) -> Declarations:
    """One declaration for each key, true of all the sources."""
    found: Declarations = {}
    for declarations in sources:
        for key, new in declarations.items():
            old = found.setdefault(key, new)
            number = old.number if old.number == new.number else "."
            found[key] = Declaration(number, widest(old.type, new.type), old.description or new.description)
    return found


def declaration(section: str, key: str, seen: str, known: Declarations) -> Declaration:
    """How to declare a key that was seen in the records."""
    given = known.get((section, key)) or known.get((section, key.removesuffix("_RAW"))) or Declaration()
    description = given.description or f"{key}, as in the source"
    number = given.number if re.fullmatch("[1-9][0-9]{0,5}|[ARG]", given.number) else "."
    if fixed := RESERVED.get((section, key)):
        free = fixed.number not in ("0", "G", number) and (section, key) in known and key != "GT"
        return Declaration("." if free else fixed.number, fixed.type, description)
    kind = widest(given.type, seen) or "String"
    if kind == "Flag" and section == "INFO":
        return Declaration("0", kind, description)
    return Declaration(number, "String" if kind == "Flag" else kind, description)


def without_keys(info: pl.Series, keys: Iterable[str]) -> pl.Series:
    """INFO without some keys, or null where nothing is left."""
    item = f"(?:{'|'.join(map(re.escape, keys))})(?:=[^;]*)?"
    more = ~info.str.contains(f"^{item}(?:;{item})*$")
    rest = (";" + info.filter(more).str.replace_all(";", ";;", literal=True) + ";").str.replace_all(f";{item};", "")
    rest = rest.str.replace_all(";;", ";", literal=True).str.strip_chars(";").replace("", None)
    return info.clear(len(info)).scatter(more.arg_true(), rest)


def survey_filters(filters: pl.Series, seen: Seen) -> pl.Series:
    """Note the names in FILTER, and return it with any character replaced that a header cannot hold."""

    def valid(text: str) -> str | None:
        names = [re.sub(r'[\s,<>="]', "_", name) for name in text.split(";") if name not in ("", ".")]
        seen.update({("FILTER", name): "" for name in names if name != "PASS"})
        return ";".join(names) or None

    return lookup(filters, valid)


def survey_samples(keys: pl.Series, cells: pl.Series, known: Declarations, seen: Seen) -> tuple[pl.Series, pl.Series]:
    """Note the keys and types in the sample columns, and return FORMAT and the columns as they must be written."""
    if cells.str.contains(r"(^|[:\t])([:\t]|$)").any():
        for _ in range(2):  # neighbouring empty values share a separator, so one pass misses every other
            cells = cells.str.replace_all(r"(^|[:\t])([:\t]|$)", "${1}.${2}")
    fitted = _survey_format(keys, cells, known, seen)
    moved = (fitted.str.contains("_RAW", literal=True) & (fitted != keys) & cells.str.contains("\t")).arg_true()
    if not len(moved):
        return fitted, cells
    formats, texts = zip(*map(_with_good_values_back, fitted.gather(moved), cells.gather(moved)), strict=True)
    return fitted.scatter(moved, formats), cells.clone().scatter(moved, texts)


def _with_good_values_back(text: str, cells: str) -> tuple[str, str]:
    """A key has moved for one sample's value. The other samples get theirs back under the key itself.

    >>> _with_good_values_back("GT:GQ_RAW", "0/1:12.5\\t0/1:40")
    ('GT:GQ_RAW:GQ', '0/1:12.5:.\\t0/1:.:40')
    """
    keys = text.split(":")
    samples = [(cell.split(":") + ["."] * len(keys))[: len(keys)] for cell in cells.split("\t")]
    for index, key in enumerate(text.split(":")):
        own = key.removesuffix("_RAW")
        if own in keys or (fixed := RESERVED.get(("FORMAT", own))) is None or fixed.type not in _VALUES:
            continue
        fit = [values[index] != "." and bool(re.fullmatch(_VALUES[fixed.type], values[index])) for values in samples]
        if any(fit):
            keys.append(own)
            for values, fits in zip(samples, fit, strict=True):
                values.append(values[index] if fits else ".")
                values[index] = "." if fits else values[index]
    return (text, cells) if ":".join(keys) == text else (":".join(keys), "\t".join(map(":".join, samples)))


def survey_info(info: pl.Series, seen: Seen) -> pl.Series:
    """Note the keys and types in INFO, and return it with any keys renamed that must be."""
    if info.null_count() == len(info):
        return info
    items = info.alias("item").str.split(";").to_frame().with_row_index().explode("item").filter(pl.col("item") != "")
    items = items.with_columns(pl.col("item").str.splitn("=", 2).struct.rename_fields(["key", "value"])).unnest("item")
    value = pl.col("value")
    items = items.with_columns(
        kind=pl.when(value.is_null())
        .then(pl.lit("Flag"))
        .when(value.is_in(["", "."]))
        .then(pl.lit(""))
        .when(value.str.contains(f"^{_VALUES['Integer']}$"))
        .then(pl.lit("Integer"))
        .when(value.str.contains(f"^{_VALUES['Float']}$"))
        .then(pl.lit("Float"))
        .otherwise(pl.lit("String"))
    )
    names = []
    for key, kind in items.select("key", "kind").unique().iter_rows():
        name = valid_key(key)
        if (fixed := RESERVED.get(("INFO", name))) and widest(fixed.type, kind) != fixed.type:
            name += "_RAW"
        seen["INFO", name] = widest(seen.get(("INFO", name), ""), kind)
        names.append((key, kind, name))
    if all(key == name for key, _, name in names) and not info.str.contains("^;|;;|;$|=;|=$").any():
        return info
    renames = pl.DataFrame(names, schema=dict.fromkeys(("key", "kind", "name"), pl.String), orient="row")
    items = items.join(renames, on=["key", "kind"], maintain_order="left")
    item = pl.concat_str("name", value.replace("", "."), separator="=", ignore_nulls=True)
    rebuilt = items.select("index", item=item).group_by("index").agg(pl.col("item").str.join(";"))
    return info.clear(len(info)).scatter(rebuilt["index"], rebuilt["item"])


def _survey_format(keys: pl.Series, genotypes: pl.Series, known: Declarations, seen: Seen) -> pl.Series:
    keys = keys.clone()
    for text in keys.unique().drop_nulls().to_list():
        rows = (keys == text).arg_true()
        names = list(dict.fromkeys(map(valid_key, text.split(":"))))
        if len(names) <= text.count(":"):
            names = [
                f"{valid_key(key)}_{i + 1}" if key in text.split(":")[:i] else valid_key(key)
                for i, key in enumerate(text.split(":"))
            ]
        kinds = [(RESERVED.get(("FORMAT", name)) or known.get(("FORMAT", name), Declaration())).type for name in names]
        seen.update({("FORMAT", name): seen.get(("FORMAT", name), "") for name in names})
        fits = genotypes.gather(rows).str.contains(_cells([_VALUES.get(kind, _ANY) for kind in kinds]))
        if ":".join(names) != text:
            keys.scatter(rows, ":".join(names))
        if not fits.all():
            misfits = rows.filter(~fits)
            keys.scatter(misfits, _fitted(names, kinds, genotypes.gather(misfits), seen))
    return keys


def _cells(values: list[str], surplus: str = "") -> str:
    """Matches sample columns whose values are of these patterns. Trailing values may be left out."""
    cell = surplus
    for value in reversed(values[1:]):
        cell = f"(?::{value}{cell})?"
    return rf"^{values[0]}{cell}(?:\t{values[0]}{cell})*$"


def _fitted(names: list[str], kinds: list[str], genotypes: pl.Series, seen: Seen) -> pl.Series:
    """FORMAT for each record whose sample columns do not fit the declarations."""
    columns = []
    for index, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        column = pl.lit(name)
        if kind in _VALUES:
            fits = {
                of: genotypes.str.contains(_cells([*[_ANY] * index, pattern], r"(?::[^\t]*)?"))
                for of, pattern in _VALUES.items()
            }
            if not fits[kind].all():
                wider = f"{name}_RAW" if ("FORMAT", name) in RESERVED else name
                needed = "Float" if fits["Float"].all() else "String"
                seen["FORMAT", wider] = widest(seen.get(("FORMAT", wider), ""), needed)
                column = pl.when(fits[kind]).then(column).otherwise(pl.lit(wider))
        columns.append(column)
    counts = genotypes.str.split("\t").list.eval(pl.element().str.count_matches(":", literal=True)).list.max() + 1
    for number in range(len(names) + 1, max(counts) + 1):  # values that FORMAT has no key for
        seen["FORMAT", f"FIELD{number}"] = "String"
        columns.append(pl.when(counts >= number).then(pl.lit(f"FIELD{number}")))
    return genotypes.to_frame().with_columns(keys=pl.concat_str(columns, separator=":", ignore_nulls=True))["keys"]
