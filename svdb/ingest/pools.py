"""Small files are parsed and placed many at a time, since each pass costs the same for few records as for thousands."""

from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.evidence.samples import stored_names
from svdb.evidence.tables import Evidence, Witness
from svdb.execution.streams import CHUNK_BYTES
from svdb.formats.inputs import Input, open_records
from svdb.ingest.placement import AssemblyClues
from svdb.ingest.reading import Piece, SourceFile, placed, store_file, store_pieces
from svdb.options import Reading
from svdb.records.schema import POOL_BITS, Batch, PooledTally, Tally, own_line, pooled_file
from svdb.store.workspace import Workspace

_SMALL_CHUNKS = 2, 4  # of a file's text: at least, and with memory enough
_POOL_BYTES = 12 * 2**20
_POOL_FILES = 512


class _Opened(NamedTuple):
    """A small file, read to its end."""

    file: SourceFile
    source: Input
    samples: list[str]
    lines: pl.DataFrame
    dialect: Hashable
    parse: Callable[[pl.DataFrame, Tally], Batch]


class _Parsed(NamedTuple):
    pool: list[_Opened]
    batch: Batch
    tally: PooledTally


Guard = Callable[[str], AbstractContextManager[object]]
"""Stands around the storing of each call set, and may take its failure, so that the others go on."""


def store_all(
    space: Workspace, files: list[SourceFile], reading: Reading, guard: Guard = nullcontext
) -> Generator[SourceFile, None, None]:
    """Store the files in order, and yield each once it is in the catalog."""
    if len(files) < 3 or space.runtime.workers is not None:
        for file in files:
            with guard(file.name):
                store_file(space, file, reading)
                yield file
        return

    def read(pool: list[_Opened] | SourceFile) -> SourceFile | _Parsed | list[tuple[_Opened, Piece]]:
        if not isinstance(pool, list):
            return pool
        parsed = _parsed(pool, pool[0].file.recipe.bounds)
        # Without a reference, the contigs are named as they turn up, which must happen in the files' order.
        return parsed if space.reference is None else _pieces(space, parsed)

    chunks = int(np.clip(space.runtime.spill_bytes // (32 * CHUNK_BYTES), *_SMALL_CHUNKS))
    with space.runtime.progress("Reading the files", len(files)) as advance:
        for done in space.runtime.map(read, _pools(_opened(file, chunks) or file for file in files)):
            if isinstance(done, SourceFile):
                yield from store_all(space, [done], reading, guard)
                advance(1)
                continue
            for opened, piece in _pieces(space, done) if isinstance(done, _Parsed) else done:
                with guard(opened.file.name):
                    store_pieces(space, opened.file, opened.source, opened.samples, [piece], reading)
                    yield opened.file
                advance(1)
            space.bound_memory()


def _opened(file: SourceFile, most_chunks: int) -> _Opened | None:
    """None for a file that is to be read by itself. A faulty one then fails in its turn."""
    if not file.path.is_file() or file.path.stat().st_size > most_chunks * CHUNK_BYTES:
        return None
    recipe, meaning = file.recipe, file.recipe.meaning
    try:
        with open_records(file.path, file.name, recipe.encoding, hints=meaning.hints) as source:
            pooling = source.reader.pooling
            lines = [] if pooling is None else list(islice(pooling.lines, most_chunks + 1))
        if pooling is None or not 0 < len(lines) <= most_chunks:
            return None
        columns = source.reader.description.samples
        samples = stored_names(file.name, columns, meaning.samples_by_file, meaning.renamed, file.path)
    except InputError:
        return None
    dialect = pooling.dialect, recipe.bounds, meaning.count_keys, meaning.chain, None if columns else meaning.renamed
    return _Opened(file, source, samples, pl.concat(lines), repr(dialect), pooling.parse)


def _pools(files: Iterable[_Opened | SourceFile]) -> Iterator[list[_Opened] | SourceFile]:
    """Runs of files that can be parsed as one."""
    pool: list[_Opened] = []
    size = 0.0
    for file in files:
        fits = isinstance(file, _Opened) and size < _POOL_BYTES and len(pool) < _POOL_FILES
        if pool and not (fits and isinstance(file, _Opened) and file.dialect == pool[0].dialect):
            yield pool
            pool, size = [], 0
        if isinstance(file, _Opened):
            pool.append(file)
            size += file.lines.estimated_size()
        else:
            yield file
    if pool:
        yield pool


def _parsed(pool: list[_Opened], bounds: Tally) -> _Parsed:
    offsets = np.repeat(np.arange(len(pool)) << POOL_BITS, [opened.lines.height for opened in pool])
    lines = pl.concat([opened.lines for opened in pool], rechunk=True).with_columns(pl.col("line") + pl.Series(offsets))
    tally = PooledTally(bounds.min_length, bounds.max_length)
    return _Parsed(pool, pool[0].parse(lines, tally), tally)


def _pieces(space: Workspace, parsed: _Parsed) -> list[tuple[_Opened, Piece]]:
    """What each file would have given by itself."""
    pool, batch, tally = parsed
    if space.reference is None and batch.records.height and pool[0].file.recipe.meaning.chain is None:
        named = pl.concat(
            batch.records.select(pooled_file(), name=column).unique().drop_nulls()
            for column in ("chrom", "mate_chrom")
            if column in batch.records.columns
        )
        for _, names in named.group_by("file").agg("name").sort("file").iter_rows():
            space.contigs.admit(names)
    samples, meaning = [sample for opened in pool for sample in opened.samples], pool[0].file.recipe.meaning
    witness = Witness(pool[0].source.reader.description, samples, meaning.count_keys, meaning.renamed, len(pool))
    evidence, clues = placed(batch, tally, witness, space.contigs, space.reference, meaning.lifter)
    tallies = tally.by_file()
    return [
        (pool[number], Piece(share, tallies[number], clues.get(number, AssemblyClues())))
        for number, share in enumerate(_shares(evidence, len(pool)))
    ]


def _shares(evidence: Evidence, files: int) -> Iterator[Evidence]:
    records = evidence.records
    if not records.height:
        yield from [evidence] * files
        return
    bounds = np.searchsorted(records.select(pooled_file()).to_series().to_numpy(), np.arange(files + 1))
    records, tables = records.with_columns(own_line()), {}
    for name, table in evidence.tables.items():
        owner = np.searchsorted(bounds, table["row"].to_numpy(), side="right") - 1
        order = np.argsort(owner, kind="stable")
        rows = table.with_columns(pl.col("row") - pl.Series(bounds[owner]))[order]
        tables[name] = rows, np.searchsorted(owner[order], np.arange(files + 1)).tolist()
    for file, (first, last) in enumerate(pairwise(bounds.tolist())):
        own = {name: rows[cuts[file] : cuts[file + 1]] for name, (rows, cuts) in tables.items()}
        yield Evidence(records[first:last], {name: rows for name, rows in own.items() if rows.height})
