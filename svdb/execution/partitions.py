"""Cutting the genome into pieces of work."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import polars as pl

from svdb.execution.spool import Part, read_parts

_GROUP_ROWS = 100_000


class Partition(NamedTuple):
    """Some whole contigs, or the rows of one contig that start in [low, high)."""

    contigs: list[str]
    low: int | None = None
    high: int | None = None
    clear: int | None = None  # no row from `high` on slides further left than this

    def read(
        self, parts: Sequence[Part], columns: Collection[str] | None = None, where: pl.Expr | None = None
    ) -> pl.DataFrame:
        """Its rows of a table, from the parts that have any."""
        wanted = set(self.contigs)
        some = [part for part in parts if not wanted.isdisjoint(part.contigs)]
        tests = [] if where is None else [where]
        if not all(wanted.issuperset(part.contigs) for part in some):
            tests.append(pl.col("chrom").is_in(self.contigs))
        tests += [] if self.low is None else [pl.col("start") >= self.low]
        tests += [] if self.high is None else [pl.col("start") < self.high]
        return read_parts(some, columns, pl.all_horizontal(tests) if tests else None)


def partitions(
    parts: Sequence[Part], order: Sequence[str], most: int | None = None, fewest: int = 2_000
) -> Iterator[Partition]:
    """Partitions in the genome's order. Small contigs are grouped, and one with over `most` rows is cut."""
    rows: Counter[str] = Counter()
    for part in parts:
        rows.update(part.contigs)
    target = min(_GROUP_ROWS, max(rows.total() // 6, fewest), most or _GROUP_ROWS)
    group: list[str] = []
    size = 0
    for name in filter(rows.get, order):
        if group and size + rows[name] // 2 > target:
            yield Partition(group)
            group, size = [], 0
        if most is not None and rows[name] > most:
            yield from [Partition(group)] if group else []
            yield from _cut(parts, name, most)
            group, size = [], 0
        else:
            group.append(name)
            size += rows[name]
    if group:
        yield Partition(group)


class Reaching(Protocol):
    """The result of some work on a partition."""

    @property
    def partition(self) -> Partition:
        """What it covers."""

    @property
    def reach(self) -> int:
        """Nothing that starts beyond this position bears on it."""


R = TypeVar("R", bound=Reaching)


def mended(results: Iterable[R], task: Callable[[Partition], R], margin: int) -> Iterator[R]:
    """The results in order. Where one reaches within `margin` of the next piece, the pieces are done again as one."""
    pending: R | None = None
    tries = skip = 0
    for done in results:
        piece = done.partition
        if pending is not None:
            skip -= 1
            if piece.clear is not None and (skip > 0 or pending.reach + margin >= piece.clear):
                continue
            done = task(piece._replace(low=pending.partition.low))
        if piece.clear is not None and done.reach + margin >= piece.clear:
            pending, skip, tries = done, 2**tries, tries + 1  # doubling keeps the repeated work in proportion
        else:
            pending, tries = None, 0
            yield done


def _cut(parts: Sequence[Part], contig: str, most: int) -> Iterator[Partition]:
    """Pieces of about equal size, cut at wide gaps, where a cluster is least likely to lie across."""
    rows = Partition([contig]).read(parts, ["start", "leftmost_start"]).sort("start")
    start = rows["start"].to_numpy()
    leftmost = rows.select(pl.min_horizontal(pl.all()))
    clear = np.minimum.accumulate(leftmost.to_series().to_numpy()[::-1])[::-1]
    count = -(-len(start) // most)
    leeway = len(start) // count // 8
    cuts: dict[int, int] = {}
    for middle in (np.arange(1, count) * len(start) // count).tolist():
        near = np.arange(max(1, middle - leeway), min(len(start), middle + leeway + 1))
        position = int(start[near[np.argmax(clear[near] - start[near - 1])]])
        cuts[position] = int(clear[np.searchsorted(start, position)])
    for low, high in pairwise([None, *sorted(cuts), None]):
        yield Partition([contig], low, high, None if high is None else cuts[high])
