"""Numbers, lists and escapes inside cells, read and written the same way for every format."""

import polars as pl

_SPECIAL = "%:;=,\t\r\n "
_CODES = [f"%{ord(character):02X}" for character in _SPECIAL]
_GROUP_MARKS = "[,.' _\u00a0\u202f\u2009\u2019]"
_FORMULA = r"(?:\s*[=+\-@]|[\t\r])"
_HARMLESS = r"^(?:[+-]{1,2}|[+-](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)$"
_MISSING = ["", ".", "NA", "N/A", "na", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "-"]

AMBIGUOUS_NUMBER = r"^[0-9]{1,3}\.[0-9]{3}$"
"""`12.000` is twelve in some countries, and twelve thousand in others."""

ROUNDED_NUMBER = r"^[0-9][.,][0-9]{1,2}E\+(0[3-9]|[1-9][0-9])$"
"""A spreadsheet's scientific format, which drops digits."""


def encode(text: pl.Expr, characters: str = _SPECIAL) -> pl.Expr:
    """Percent-encode text, as VCF 4.3 does, so that it cannot break a line, a field or a list."""
    return text.str.replace_many(list(characters), [_CODES[_SPECIAL.index(c)] for c in characters])


def decode(text: pl.Expr) -> pl.Expr:
    """Undo `encode`."""
    return text.str.replace_many(_CODES, list(_SPECIAL))


def encode_list(names: pl.Expr, characters: str = _SPECIAL) -> pl.Expr:
    """A list of texts as one text, with commas between."""
    return names.list.eval(encode(pl.element(), characters)).list.join(",")


def split_list(text: pl.Expr, *, encoded: bool) -> pl.Expr:
    """The distinct items of a comma-separated list."""
    item = decode(pl.element()) if encoded else pl.element().str.strip_chars()
    items = text.str.split(",").list.eval(item.filter(pl.element().str.strip_chars() != ""))
    return items.list.unique(maintain_order=True)


def missing_as_null(text: pl.Expr) -> pl.Expr:
    """Null for the usual ways to write that a value is missing."""
    return pl.when(~text.is_in(_MISSING)).then(text)


def blank_as_null(name: pl.Expr) -> pl.Expr:
    """The same for a name, which may well be NULL or None: only `.` and R's NA are missing."""
    return pl.when(~name.is_in(["", ".", "NA"])).then(name)


def whole_numbers(text: pl.Series) -> pl.Series:
    """Integers as programs, R and spreadsheets write them (`1e+05`, `100,000`, `100000.0`); else null."""
    plain = text.cast(pl.Int64, strict=False)
    if plain.null_count() > text.null_count():
        cell = pl.col(text.name).str.strip_chars().str.replace("\u2212", "-", literal=True)
        grouped = cell.str.extract(
            rf"^([-+]?[0-9]{{1,3}}(?:{_GROUP_MARKS}[0-9]{{2,3}})*{_GROUP_MARKS}[0-9]{{3}})(?:[.,]00?)?$"
        )
        real = cell.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        number = (
            pl.when(cell.str.contains(AMBIGUOUS_NUMBER))
            .then(None)
            .when(grouped.is_not_null())
            .then(grouped.str.replace_all(_GROUP_MARKS, "").cast(pl.Int64, strict=False))
            .when(real == real.round())
            .then(real.clip(-(2.0**60), 2.0**60).cast(pl.Int64, strict=False))
        )
        plain = plain.fill_null(text.to_frame().select(number).to_series())
    return plain.clip(-(2**60), 2**60)  # far beyond any limit, and safe to add


def unquote(cell: pl.Expr) -> pl.Expr:
    """A cell without the quotes that a spreadsheet puts around it."""
    quoted = cell.str.contains(r'^"(?:[^"]|"")*"$')
    inner = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    return pl.when(quoted).then(inner).otherwise(cell)


def unquote_text(cell: str) -> str:
    """`unquote`, for one cell."""
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def real_numbers(text: pl.Expr) -> pl.Expr:
    """Finite numbers, with a point or a decimal comma; else null."""
    number = (
        text.str.replace("\u2212", "-", literal=True).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    )
    return pl.when(number.is_finite()).then(number)


def defused(text: pl.Expr) -> pl.Expr:
    """With a ' before what a spreadsheet would run as a formula. Numbers and strands are none."""
    return pl.when(text.str.contains(f"^'*{_FORMULA}"), ~text.str.contains(_HARMLESS)).then("'" + text).otherwise(text)


def rearmed(text: pl.Expr) -> pl.Expr:
    """Undo `defused`."""
    return text.str.replace(f"^'('*{_FORMULA})", "${1}")


def reverse_complement(bases: pl.Expr) -> pl.Expr:
    """Of sequences in upper case."""
    return bases.str.reverse().str.replace_many(list("ACGT"), list("TGCA"))
