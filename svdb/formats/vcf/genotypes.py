"""Who carries each record. Sample columns are scanned as bytes: a cohort has hundreds of millions of them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.formats.records import Batch, Tally, with_columns_of
from svdb.model.arrays import Bools, Ints

_GENOTYPE = re.compile(r"(?:[0-9]{1,4}|\.)(?:[/|](?:[0-9]{1,4}|\.))*|")
_TAB, _COLON = ord("\t"), ord(":")
_REFERENCE = [int.from_bytes(text, "little") for text in (b"0/0", b"0|0", b"./.")]


def with_carriers(rows: pl.DataFrame, samples: Sequence[str], tally: Tally) -> Batch:
    """Check the sample columns, and list the samples whose GT has the allele."""
    if not samples:
        return Batch(
            tally.reject(
                rows,
                {"has sample columns, which the header and the first records lack": pl.col("genotypes").is_not_null()},
            )
        )
    wrong_count = f"does not have the {len(samples)} sample column{'s' * (len(samples) > 1)} of the header"
    rows = _genotype_first(tally.reject(rows, {wrong_count: pl.col("genotypes").is_null()}))
    if not rows.height:
        return Batch(rows)

    text = rows["genotypes"]
    data, tabs = _cells(text)
    sizes = text.str.len_bytes().to_numpy().astype(np.int64) + 1
    first_cell = np.searchsorted(tabs, np.cumsum(sizes) - sizes)
    counts = np.diff(first_cell, append=len(tabs))

    surplus = np.flatnonzero(counts > len(samples))
    if len(surplus) and (trimmed := _without_stray_columns(rows, surplus, len(samples), tally)) is not None:
        return with_carriers(trimmed, samples, tally)

    heads = np.ndarray(len(data) - 4, "<u4", data, offset=1, strides=(1,))[tabs]
    last, three = heads >> 24, heads & 0xFFFFFF
    plain = ((last == _TAB) | (last == _COLON)) & np.logical_or.reduce([three == code for code in _REFERENCE])
    cells = np.flatnonzero(~plain)
    row = np.repeat(np.arange(len(counts)), np.diff(np.searchsorted(cells, first_cell), append=len(cells)))
    typed = rows["format"].str.contains("^GT(:|$)").to_numpy() & (counts == len(samples))
    cells, row = cells[typed[row]], row[typed[row]]

    genotypes, code = _distinct_genotypes(data, tabs[cells] + 1)
    if any(genotype.startswith(("/", "|")) for genotype in genotypes):  # VCF 4.4's mark for the first allele's phase
        unmarked = pl.col("genotypes").str.replace_all(r"(^|\t)[/|]+", "${1}")
        return with_carriers(rows.with_columns(unmarked), samples, tally)
    valid = np.array([bool(_GENOTYPE.fullmatch(genotype)) for genotype in genotypes], bool)
    carries = _carrying(genotypes)[code]
    invalid = np.zeros(len(counts), bool)
    invalid[row[~valid[code]]] = True
    carriers = pl.DataFrame(
        {
            "key": rows["key"].gather(row[carries]),
            "sample": pl.Series(samples, dtype=pl.String).gather((cells - first_cell[row])[carries]),
            "genotype": pl.Series(genotypes, dtype=pl.String).gather(code[carries]),
        }
    )
    rules = {wrong_count: pl.lit(pl.Series(counts != len(samples))), "GT is not a genotype": pl.lit(pl.Series(invalid))}
    return Batch(tally.reject(rows, rules), carriers)


def all_genotypes(genotypes: pl.Series) -> tuple[list[str], Ints]:
    """The distinct GT values among some records' sample columns, and which of them each cell has, row by row."""
    data, tabs = _cells(genotypes)
    return _distinct_genotypes(data, tabs + 1)


def merged_carriers(records: pl.DataFrame, samples: Sequence[str]) -> pl.Series:
    """The names of the carriers of records that have GT for all the samples, and may name others."""
    named = with_columns_of(records, "samples")["samples"].fill_null([])
    if not samples:
        return named
    texts, code = all_genotypes(records["genotypes"])
    row, column = np.nonzero(_carrying(texts)[code].reshape(records.height, -1))
    typed = pl.DataFrame({"row": row, "name": pl.Series(samples).gather(column)}).group_by("row").agg("name")
    lists = records.select(row=pl.int_range(pl.len())).join(typed, on="row", how="left", maintain_order="left")
    return lists["name"].fill_null([]).list.concat(named)


def _carrying(genotypes: Sequence[str]) -> Bools:
    return np.array(["1" in re.split("[/|]", genotype) for genotype in genotypes], bool)


def _cells(genotypes: pl.Series) -> tuple[bytes, Ints]:
    """All sample columns as one text, and the place of the tab before each."""
    data = b"".join((b"\t", genotypes.str.join("\t").cast(pl.Binary).item(), b"\t" * 9))
    return data, np.flatnonzero(np.frombuffer(data, np.uint8)[:-9] == _TAB)


def _without_stray_columns(rows: pl.DataFrame, surplus: Ints, samples: int, tally: Tally) -> pl.DataFrame | None:
    """Drop bare numbers that stand between FORMAT and the sample columns, if there are any."""
    some = rows[surplus].select(
        "line", cells=pl.col("genotypes").str.split("\t"), keyed=pl.col("format").str.contains(":")
    )
    cells = pl.col("cells")
    stray = cells.list.head(cells.list.len() - samples).list.join("\t").str.contains(r"^[0-9.\t]*$") & pl.col("keyed")
    some = some.with_columns(row=pl.Series(surplus)).filter(stray, cells.list.last().str.contains(":"))
    if not some.height:
        return None
    tally.note(some, pl.col("line").is_not_null(), "numbers between FORMAT and the sample columns are left out")
    kept = some.select(cells.list.tail(samples).list.join("\t")).to_series()
    return rows.with_columns(rows["genotypes"].clone().scatter(some["row"], kept))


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
    some = rows.select("format", "genotypes").with_row_index().filter(pl.col("format").str.contains(":GT(:|$)"))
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
