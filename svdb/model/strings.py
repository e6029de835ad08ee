"""Columns of text as arrays of bytes, and back."""

import numpy as np
import polars as pl

from svdb.model.arrays import Bytes, Ints


def as_bytes(text: pl.Series) -> tuple[Bytes, Ints, Ints]:
    """A column of texts as one array, with each text's start and size.

    >>> data, start, size = as_bytes(pl.Series(["AC", "GTT"]))
    >>> data.tobytes(), start.tolist(), size.tolist()
    (b'ACGTT', [0, 2], [2, 3])
    """
    size = text.str.len_bytes().to_numpy().astype(np.int64)
    return np.frombuffer(text.str.join("").cast(pl.Binary).item(), np.uint8), np.cumsum(size) - size, size


def texts_of(data: Bytes, sizes: Ints) -> pl.Series:
    """Cut an array into texts of the given sizes.

    >>> texts_of(np.frombuffer(b"ACGTT", np.uint8), np.array([2, 0, 3])).to_list()
    ['AC', '', 'GTT']
    """
    if not len(sizes):
        return pl.Series(dtype=pl.String)
    whole = pl.lit(pl.Series([data.tobytes()], dtype=pl.Binary)).first()
    pieces = whole.bin.slice(pl.lit(pl.Series(np.cumsum(sizes) - sizes)), pl.lit(pl.Series(sizes)))
    return pl.select(pieces.cast(pl.String)).to_series()


def rows_as_text(rows: Bytes) -> pl.Series:
    """Each row of bytes as a text, without its zeros."""
    filled = rows != 0
    return texts_of(rows[filled], filled.sum(axis=1))
