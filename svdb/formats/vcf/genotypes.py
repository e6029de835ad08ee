"""The sample columns of records. They are scanned as bytes: a cohort has hundreds of millions of them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.formats.vcf import odd_genotypes
from svdb.model.arrays import Bools, Ints
from svdb.records.schema import Cells, ParsedRecords, Tally

_GENOTYPE = re.compile(r"(?:[0-9]{1,4}|\.)(?:[/|](?:[0-9]{1,4}|\.))*|")
_TAB, _COLON = ord("\t"), ord(":")
_REFERENCE = [int.from_bytes(text, "little") for text in (b"0/0", b"0|0")]


def with_cells(rows: pl.DataFrame, samples: Sequence[str], tally: Tally) -> ParsedRecords:
    """Check the sample columns, and find the cells that are not plainly reference."""
    if not samples:
        return ParsedRecords(
            tally.reject(
                rows,
                {"has sample columns, which the header and the first records lack": pl.col("genotypes").is_not_null()},
            )
        )
    wrong_count = f"does not have the {len(samples)} sample column{'s' * (len(samples) > 1)} of the header"
    if rows["genotypes"].has_nulls():
        bare = pl.col("genotypes").is_null()
        tally.note(rows, bare, "the sample columns are missing, so the genotypes are unknown")
        uncalled = pl.col("genotypes").fill_null("\t".join(["./."] * len(samples)))
        rows = rows.with_columns(uncalled, format=pl.when(bare).then(pl.lit("GT")).otherwise("format"))
    rows = _genotype_first(rows)
    if not rows.height:
        return ParsedRecords(rows)

    data, tabs, counts = _cells(rows["genotypes"])
    surplus = np.flatnonzero(counts > len(samples))
    if len(surplus) and (trimmed := _without_stray_columns(rows, surplus, len(samples), tally)) is not None:
        return with_cells(trimmed, samples, tally)

    cells = _read(rows, data, tabs, counts, _unusual(rows, data, tabs, counts))
    if (better := odd_genotypes.mended(rows, cells, tally)) is not None:
        return with_cells(better, samples, tally)
    valid = np.array([bool(_GENOTYPE.fullmatch(text)) for text in cells.genotypes], bool)
    invalid = np.zeros(len(counts), bool)
    invalid[cells.row[~valid[cells.code]]] = True
    rules = {wrong_count: pl.lit(pl.Series(counts != len(samples))), "GT is not a genotype": pl.lit(pl.Series(invalid))}
    return ParsedRecords(tally.reject(rows, rules), cells._replace(row=rows["key"].to_numpy()[cells.row]))


def unusual_cells(records: pl.DataFrame) -> Cells:
    """The cells of stored records that are not plainly reference."""
    data, tabs, counts = _cells(records["genotypes"])
    return _read(records, data, tabs, counts, _unusual(records, data, tabs, counts))


def all_cells(records: pl.DataFrame) -> Cells:
    """Every cell of stored records, row by row."""
    if not records.height:
        nothing = np.zeros(0, np.int64)
        return Cells(nothing, nothing, [""], nothing)
    data, tabs, counts = _cells(records["genotypes"])
    return _read(records, data, tabs, counts, np.arange(len(tabs)))


class FormatValues:
    """The values of some cells by FORMAT key, null where there is none."""

    def __init__(self, records: pl.DataFrame, row: Ints, column: Ints) -> None:
        rows, self._row = np.unique(row, return_inverse=True)
        self._formats = records["format"].gather(rows)
        cells = records["genotypes"].gather(rows).str.split("\t")
        widths = cells.list.len().to_numpy().astype(np.int64)
        self._values = cells.explode().gather((np.cumsum(widths) - widths)[self._row] + column).str.split(":")
        self._found: dict[str, pl.Series] = {}

    def __getitem__(self, key: str) -> pl.Series:
        if key not in self._found:
            keys = {text: text.split(":") for text in self._formats.unique()}
            places = {text: names.index(key) if key in names else 10**6 for text, names in keys.items()}
            place = self._formats.replace_strict(places, return_dtype=pl.Int64).gather(self._row)
            self._found[key] = self._values.list.get(place, null_on_oob=True).replace([".", ""], None)
        return self._found[key]


def formats_matching(records: pl.DataFrame, pattern: str) -> pl.Series:
    """Which records have a FORMAT that matches. A file has few distinct ones, and only those are searched."""
    distinct = records["format"].unique()
    matching = distinct.filter(distinct.str.contains(pattern))
    if matching.is_empty():
        return pl.repeat(False, records.height, eager=True)
    return records["format"].is_in(matching.implode()).fill_null(False)


def _has_genotype(records: pl.DataFrame) -> Bools:
    keys = records["format"]
    return (keys.str.starts_with("GT:") | (keys == "GT")).fill_null(False).to_numpy()


def _unusual(records: pl.DataFrame, data: bytes, tabs: Ints, counts: Ints) -> Ints:
    heads = np.ndarray(len(data) - 4, "<u4", data, offset=1, strides=(1,))[tabs]
    last, three = heads >> 24, heads & 0xFFFFFF
    plain = ((last == _TAB) | (last == _COLON)) & np.logical_or.reduce([three == code for code in _REFERENCE])
    typed = _has_genotype(records)
    return np.flatnonzero(~plain if typed.all() else ~plain | np.repeat(~typed, counts))


def _read(records: pl.DataFrame, data: bytes, tabs: Ints, counts: Ints, cells: Ints) -> Cells:
    first_cell = np.cumsum(counts) - counts
    row = np.repeat(np.arange(len(counts)), np.diff(np.searchsorted(cells, first_cell), append=len(cells)))
    # Where there is no GT, an empty one is read from the padding at the end.
    starts, typed = tabs[cells] + 1, _has_genotype(records)
    if not typed.all():
        starts[~typed[row]] = len(data) - 9
    return Cells(row, cells - first_cell[row], *_distinct_genotypes(data, starts))


def _cells(genotypes: pl.Series) -> tuple[bytes, Ints, Ints]:
    """All sample columns as one text, the place of the tab before each, and how many each record has."""
    genotypes = genotypes.fill_null("")
    data = b"".join((b"\t", genotypes.str.join("\t").cast(pl.Binary).item(), b"\t" * 9))
    tabs = np.flatnonzero(np.frombuffer(data, np.uint8)[:-9] == _TAB)
    sizes = genotypes.str.len_bytes().to_numpy().astype(np.int64) + 1
    return data, tabs, np.diff(np.searchsorted(tabs, np.cumsum(sizes) - sizes), append=len(tabs))


def _without_stray_columns(rows: pl.DataFrame, surplus: Ints, samples: int, tally: Tally) -> pl.DataFrame | None:
    """Drop bare numbers between FORMAT and the sample columns, or cells after them that are no genotypes."""
    some = rows[surplus].select(
        "line",
        row=pl.Series(surplus),
        cells=pl.col("genotypes").str.split("\t"),
        keyed=pl.col("format").str.contains(":"),
    )
    cells = pl.col("cells")
    extra = cells.list.len() - samples
    before = (
        cells.list.head(extra).list.join("\t").str.contains(r"^[0-9.\t]*$")
        & pl.col("keyed")
        & cells.list.last().str.contains(":")
    )
    after = ~cells.list.tail(extra).list.join("\t").str.contains(r"(^|\t)[0-9.]+[/|][0-9./|]+(:|\t|$)") & ~before
    after &= cells.list.head(samples).list.eval(pl.element().str.contains("^[^:]*[/|]|^[.]$|:")).list.all()
    tally.note(some, before, "numbers between FORMAT and the sample columns are left out")
    tally.note(some, after, "columns after those of the samples are left out")
    some = some.select(
        "row",
        kept=pl.when(before).then(cells.list.tail(samples)).when(after).then(cells.list.head(samples)).list.join("\t"),
    ).drop_nulls()
    return rows.with_columns(rows["genotypes"].clone().scatter(some["row"], some["kept"])) if some.height else None


def _distinct_genotypes(data: bytes, starts: Ints) -> tuple[list[str], Ints]:
    """The distinct texts up to the first colon or tab from each start, and which of them each start has."""
    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))[starts]
    letters = words.view(np.uint8)
    ends = ((letters == _TAB) | (letters == _COLON)).view("<u8")
    words &= (ends - np.uint64(1)) & ~ends
    distinct = np.sort(pl.Series(words).unique().to_numpy())
    code = np.searchsorted(distinct, words)
    texts = [word.to_bytes(8, "little").rstrip(b"\0") for word in distinct.tolist()]
    long: dict[bytes, int] = {}
    for index in np.flatnonzero(ends == 0).tolist():  # polyploid genotypes do not fit a word
        text = data[starts[index] : data.index(b"\t", starts[index])].split(b":")[0]
        code[index] = long.setdefault(text, len(texts) + len(long))
    return [text.decode(errors="replace") for text in (*texts, *long)], code


def _genotype_first(rows: pl.DataFrame) -> pl.DataFrame:
    """Move GT to the front of FORMAT, where the specification wants it."""
    some = rows.select("format", "genotypes").with_row_index().filter(formats_matching(rows, ":GT(:|$)"))
    if not some.height:
        return rows

    def moved(cell: str, index: int) -> str:
        values = cell.split(":")
        return ":".join([values.pop(index) if index < len(values) else ".", *values])

    formats, genotypes = [], []
    for _, keys, text in some.iter_rows():
        index = keys.split(":").index("GT")
        formats.append(moved(keys, index))
        genotypes.append("\t".join(moved(cell, index) for cell in text.split("\t")))
    return rows.with_columns(
        rows["format"].clone().scatter(some["index"], formats),
        rows["genotypes"].clone().scatter(some["index"], genotypes),
    )
