"""Columns of text as arrays of bytes, and back."""

import numpy as np
import polars as pl

from svdb.model.arrays import Bytes, Ints


def as_bytes(text: pl.Series) -> tuple[Bytes, Ints, Ints]:
    """A column of texts as one array, with each text's start and size."""
    size = text.str.len_bytes().to_numpy().astype(np.int64)
    return np.frombuffer(text.str.join("").cast(pl.Binary).item(), np.uint8), np.cumsum(size) - size, size


def texts_of(data: Bytes, sizes: Ints) -> pl.Series:
    """Cut an array into texts of the given sizes."""
    import pyarrow as pa

    offsets = np.concatenate([[0], np.cumsum(sizes)])
    return pl.Series(pa.LargeStringArray.from_buffers(len(sizes), pa.py_buffer(offsets), pa.py_buffer(data)))


def rows_as_text(rows: Bytes) -> pl.Series:
    """Each row of bytes as a text, without its zeros."""
    filled = rows != 0
    return texts_of(rows[filled], filled.sum(axis=1))
