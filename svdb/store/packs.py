"""Many small call sets share their Parquet files, because each file costs every query about a millisecond.

A pack's records are in the order of their positions. So a partition reads little else, and the calls of one
variant lie together, where their sequences compress to a quarter. The views of a catalog read whole files, so a pack
that has lost a call set is written again before any view is made.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from svdb.execution.spool import (
    FILE_BYTES,
    Part,
    Schema,
    Share,
    by_file,
    conform,
    fill_their_file,
    filled_columns,
    read_parts,
    write_parquet,
)

ByCallSet = Mapping[str, Sequence[Part]]
"""The parts of one table."""

MANY = 16  # small call sets, or small files
_SMALL_BYTES = 8 * 2**20  # in memory
_PACKING = 8  # by which a table is taken to be smaller on disk than in memory
_GROUP_BYTES = 4 * 2**20


def small_in_memory(table: ByCallSet) -> list[str]:
    """The call sets that are yet to be written, and small, if they are many."""
    held = [name for name, parts in table.items() if parts and not by_file(parts)]
    small = [name for name in held if sum(part.bytes_held for part in table[name]) <= _SMALL_BYTES]
    return small if len(small) >= MANY else []


def to_write_again(table: ByCallSet, *, gather: bool) -> list[str]:
    """The call sets whose pack has lost one; and with `gather` those in small files, if the files are many."""
    owner = {parts[0]: name for name, parts in table.items() if len(parts) == 1}
    files = by_file(owner)
    paths = [path for path, parts in files.items() if not fill_their_file(parts)]
    if gather and len(files) >= MANY:
        small = [path for path in files if path.stat().st_size * _PACKING <= _SMALL_BYTES]
        paths += small if len(small) >= MANY else []
    return [owner[part] for path in dict.fromkeys(paths) for part in files[path]]


def in_packs(table: ByCallSet, names: Sequence[str]) -> Iterator[ByCallSet]:
    """Some of the call sets, as many at a time as make one file. Those of one old pack stay together."""
    pack: dict[str, Sequence[Part]] = {}
    size, last = 0, None
    for name in names:
        path = next(iter(by_file(table[name])), None)
        if size >= FILE_BYTES and (path is None or path != last):
            yield pack
            pack, size = {}, 0
        pack[name] = table[name]
        size += sum(part.bytes_held for part in table[name])
        size += 0 if path in (None, last) else path.stat().st_size * _PACKING
        last = path
    if pack:
        yield pack


def write_pack(pack: ByCallSet, schema: Schema, new_file: Callable[[], Path]) -> dict[str, list[Part]]:
    """One file for some call sets, and the part of each."""
    column = "variant_id" if "variant_id" in schema else "callset"
    frames = _rows_by_callset(pack, column)
    rows = conform(pl.concat(frames.values(), how="diagonal", rechunk=False), schema)
    if "chrom" in schema:
        rows = rows.sort("chrom", "start", maintain_order=True)
    write_parquet(rows, path := new_file(), _GROUP_BYTES)
    written = {}
    for name, frame in frames.items():
        contigs: Counter[str] = Counter()
        for part in pack[name]:
            contigs.update(part.contigs)
        low, high = (name, name) if column == "callset" else _extremes(frame[column])
        share = Share(column, low, high, len(pack)) if len(pack) > 1 else None
        written[name] = [Part(path, frame.height, dict(contigs), filled_columns(frame), share)]
    return written


def _extremes(ids: pl.Series) -> tuple[int, int]:
    return int(np.min(ids.to_numpy())), int(np.max(ids.to_numpy()))


def _rows_by_callset(pack: ByCallSet, column: str) -> dict[str, pl.DataFrame]:
    """Each old file is read once."""
    stored = {path: read_parts(parts) for path, parts in by_file(it for parts in pack.values() for it in parts).items()}

    def rows(part: Part) -> pl.DataFrame:
        if not isinstance(part.data, Path):
            return part.data
        if part.share is None:
            return stored[part.data]
        return stored[part.data].filter(pl.col(column).is_between(pl.lit(part.share.low), pl.lit(part.share.high)))

    return {name: pl.concat(map(rows, parts), how="diagonal", rechunk=False) for name, parts in pack.items()}
