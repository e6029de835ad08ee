"""A table that stays in memory while it is small, and moves to Parquet files as it grows."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from svdb.errors import SvdbError

Schema = Mapping[str, pl.DataType | type[pl.DataType]]

_REPETITIVE = (
    "chrom",
    "svtype",
    "callset",
    "study",
    "subtype",
    "filter",
    "format",
    "columns",
    "sample",
    "genotype",
    "reason",
    "event",
    "state",
    "unit",
    "population",
)
_HASHES = ("fingerprint", "variant_hash")
FILE_BYTES = 128 * 2**20  # of data in memory, for each Parquet file
_EAGER_BYTES = 6 * 2**20  # for an eager spool's first files; later ones grow, to keep their number small


def conform(frame: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """Exactly the schema's columns, null where the frame lacks them."""
    present = set(frame.columns)
    if not present:
        return pl.DataFrame(schema=schema)
    missing = [pl.lit(None, kind).alias(name) for name, kind in schema.items() if name not in present]
    return frame.with_columns(missing).select(pl.col(name).cast(kind) for name, kind in schema.items())


class Share(NamedTuple):
    """The rows of a file that are one part's: those whose `column` is from `low` to `high`. It holds `parts` parts."""

    column: str
    low: int | str
    high: int | str
    parts: int


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows of a table. Reading it leaves out the columns that are wholly null."""

    data: pl.DataFrame | Path
    rows: int
    contigs: Mapping[str, int]  # rows on each, if the table has a chrom column
    filled: Sequence[str] = ()  # on disk, the columns that are not wholly null
    share: Share | None = None  # if other parts lie in its file too

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Part":
        """Rows that are in memory."""
        contigs = dict(frame["chrom"].value_counts().iter_rows()) if "chrom" in frame.columns else {}
        return cls(frame, frame.height, contigs)

    @property
    def columns(self) -> Sequence[str]:
        """Those that reading it gives."""
        return self.filled if isinstance(self.data, Path) else self.data.columns

    @cached_property
    def bytes_held(self) -> int:
        """How much memory it takes."""
        return 0 if isinstance(self.data, Path) else int(self.data.estimated_size())

    def read(self, columns: Collection[str] | None = None, where: pl.Expr | None = None) -> pl.DataFrame:
        """The rows that satisfy `where`, with those of `columns` that are there."""
        return read_parts([self], columns, where)


class Spool:
    """Collects frames. `new_file` names the next Parquet file, and is called only if one is needed.

    An `eager` one is bound for the disk anyway. It writes early, while other threads make the rows to come.
    """

    def __init__(self, schema: Schema, new_file: Callable[[], Path], budget: int, *, eager: bool = False) -> None:
        self._schema, self._new_file, self._budget, self._eager = schema, new_file, budget, eager
        self._held = self._written = 0
        self.parts: list[Part] = []

    def add(self, frame: pl.DataFrame) -> None:
        """Append rows."""
        if not frame.height:
            return
        self.parts.append(Part.of(frame.select(name for name in self._schema if name in frame.columns)))
        self._held += self.parts[-1].bytes_held
        if self._held > self._budget or (self._eager and self._held > max(_EAGER_BYTES, self._written // 4)):
            self.flush()

    def flush(self) -> list[Part]:
        """Move what is in memory to disk."""
        self.parts = to_disk(self.parts, self._schema, self._new_file)
        self._written += self._held
        self._held, self._budget = 0, min(self._budget, FILE_BYTES)
        return self.parts


def to_disk(parts: Sequence[Part], schema: Schema, new_file: Callable[[], Path]) -> list[Part]:
    """Write the parts that are in memory as Parquet files."""
    written = [part for part in parts if isinstance(part.data, Path)]
    held = [(part.data, part.contigs) for part in parts if isinstance(part.data, pl.DataFrame)]
    frames: list[pl.DataFrame] = []
    contigs: Counter[str] = Counter()
    for number, (frame, counts) in enumerate(held, 1):
        frames.append(frame)
        contigs.update(counts)
        if number == len(held) or sum(frame.estimated_size() for frame in frames) >= FILE_BYTES:
            whole = pl.concat([conform(frame, schema) for frame in frames], rechunk=False)
            write_parquet(whole, path := new_file())
            written.append(Part(path, whole.height, dict(contigs), filled_columns(whole)))
            frames, contigs = [], Counter()
    return written


def filled_columns(rows: pl.DataFrame) -> list[str]:
    """Those that are not wholly null. Every reader gives a length, known or not, and the analyses count on that."""
    counts = rows.null_count().row(0, named=True)
    return [name for name, nulls in counts.items() if nulls < rows.height or name == "length"]


def write_parquet(rows: pl.DataFrame, path: Path, group_bytes: int = 16 * 2**20) -> None:
    """Positions and IDs rise in small steps, so their differences are what is stored."""
    import pyarrow.parquet as pq

    numbers = [name for name, kind in rows.schema.items() if kind == pl.Int64 and name not in _HASHES]
    with path.open("wb") as file:
        pq.write_table(
            rows.to_arrow(),
            file,
            row_group_size=max(100, min(int(rows.height * group_bytes / max(1, rows.estimated_size())), 25_000)),
            compression="zstd",
            compression_level=-1,  # nearly twice as quick as level 1 on genotypes, for a quarter more bytes
            use_dictionary=[name for name in rows.columns if name in _REPETITIVE],
            column_encoding=dict.fromkeys(numbers, "DELTA_BINARY_PACKED"),
            write_statistics=[name for name in rows.columns if name in (*numbers, "chrom", "svtype", "callset")],
            store_schema=False,
        )


def among(ids: pl.Series | NDArray[np.int64]) -> pl.Expr:
    """The test for the rows of some variants."""
    return pl.col("variant_id").is_in(pl.Series(ids).implode())


def read_variants(parts: Sequence[Part], ids: pl.Series, schema: Schema) -> pl.DataFrame:
    """The rows that belong to some variants."""
    return conform(read_parts(parts, schema, among(ids)), schema)


def read_parts(
    parts: Sequence[Part], columns: Collection[str] | None = None, where: pl.Expr | None = None
) -> pl.DataFrame:
    """The rows of several parts. One query over them all is far quicker than one for each."""
    try:
        return _read(parts, columns, where)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        for part in parts:
            if isinstance(part.data, Path):
                _require_readable(part.data)
        raise


def _require_readable(path: Path) -> None:
    try:
        pl.read_parquet(path, glob=False, hive_partitioning=False)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise SvdbError(f"{path} is damaged or gone. Run svdb repair, or restore a backup.") from error


def _read(parts: Sequence[Part], columns: Collection[str] | None, where: pl.Expr | None) -> pl.DataFrame:
    frames = [part.data for part in parts if isinstance(part.data, pl.DataFrame)]
    sources = [pl.concat(frames, how="diagonal", rechunk=False).lazy()] if frames else []
    filled = dict.fromkeys(name for part in parts for name in part.filled)
    sources += [rows.select(*filled) for rows in _scans(parts)]
    found = []
    for rows in sources:
        rows = rows if where is None else rows.filter(where)
        found.append(
            rows.select(name for name in rows.collect_schema() if columns is None or name in columns).collect()
        )
    return pl.concat(found, how="diagonal").rechunk() if found else pl.DataFrame()


def by_file(parts: Iterable[Part]) -> dict[Path, list[Part]]:
    """The parts that are on disk."""
    files: dict[Path, list[Part]] = {}
    for part in parts:
        if isinstance(part.data, Path):
            files.setdefault(part.data, []).append(part)
    return files


def fill_their_file(parts: Sequence[Part]) -> bool:
    """Whether some parts of one file are all that it holds."""
    return parts[0].share is None or parts[0].share.parts == len(parts)


def _scans(parts: Sequence[Part]) -> Iterator[pl.LazyFrame]:
    files, scan = by_file(parts), partial(pl.scan_parquet, glob=False, hive_partitioning=False)
    if whole := [path for path, some in files.items() if fill_their_file(some)]:
        yield scan(whole)
    for path, some in files.items():
        if not fill_their_file(some):
            shares = (part.share for part in some if part.share)
            tests = (pl.col(it.column).is_between(pl.lit(it.low), pl.lit(it.high)) for it in shares)
            yield scan(path).filter(pl.any_horizontal(tests))
