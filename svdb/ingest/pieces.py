"""From files to their records, parsed and placed on the reference. One file and thousands go the same way.

Each file is cut into chunks. A pass of the parser costs as much for a few lines as for thousands, so the chunks of
neighbouring files in one dialect are stacked, and parsed as one. The result is then cut into a piece for each chunk.
"""

from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.evidence.samples import stored_names
from svdb.evidence.tables import Evidence, EvidenceReader
from svdb.execution.runtime import Progress, silent
from svdb.execution.streams import CHUNK_BYTES
from svdb.formats.inputs import Input, open_records
from svdb.ingest.placement import AssemblyClues, named_contigs, place
from svdb.ingest.recipe import Recipe
from svdb.records.schema import (
    Cells,
    Description,
    ParsedRecords,
    RawChunk,
    StackTally,
    Tally,
    chunk_number,
    own_line,
    stacked,
)
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference
from svdb.store.workspace import Workspace

MANY_FILES = 3  # from so many on, progress is counted in files
_STACK_BYTES = 12 * 2**20
_STACK_CHUNKS = 512


class SourceFile(NamedTuple):
    """A file that is to be a call set."""

    name: str
    path: Path
    k: int
    recipe: Recipe


class Piece(NamedTuple):
    """A chunk of a file, parsed and placed."""

    evidence: Evidence
    tally: Tally
    clues: AssemblyClues


class OpenFile(NamedTuple):
    """A file that is being read. Its stream has a checksum once all its pieces are taken."""

    source: Input
    samples: list[str]  # the names under which its sample columns are stored
    pieces: Iterator[Piece]


class _Chunk(NamedTuple):
    """Some lines of a file, with all that it takes to read them on another machine."""

    file_number: int
    raw: RawChunk
    parse: Callable[[pl.DataFrame, Tally], ParsedRecords]
    description: Description
    samples: list[str]
    recipe: Recipe
    dialect: Hashable  # chunks of several files are stacked only if this is equal


class _Parsed(NamedTuple):
    """A stack of chunks whose records are not yet on the reference."""

    chunks: list[_Chunk]
    batch: ParsedRecords
    tally: StackTally
    clues: list[AssemblyClues]


class _Outcome(NamedTuple):
    """What came of one chunk."""

    file_number: int
    piece: Piece | InputError


@dataclass
class _FileState:
    """How far the reading of a file has come. It runs ahead of the caller, so a failure must wait for its turn."""

    source: Input | None = None
    samples: list[str] | None = None
    error: InputError | None = None
    is_abandoned: bool = False


class FileReader:
    """Reads some files in order, several chunks at a time. Call `next_file` once for each, and `close` at the end."""

    def __init__(self, space: Workspace, files: list[SourceFile]) -> None:
        self._space = space
        self._file_number = -1
        self._states = deque(_FileState() for _ in files)
        self._current = _FileState()
        self._chunks = self._read_chunks(files, self._states.copy())
        space.runtime.owned(self._chunks)
        self._outcomes = self._parse_and_place(self._chunks)
        self._ahead: _Outcome | None = None

    def next_file(self) -> OpenFile:
        """The next file, whether or not the last was read to its end. A fault in a file raises only in its turn."""
        self._current.is_abandoned = True
        self._current = state = self._states.popleft()
        self._file_number += 1
        while (outcome := self._peek()) is not None and outcome.file_number < self._file_number:
            self._ahead = None
        if state.source is None or state.samples is None:
            assert state.error is not None
            raise state.error
        return OpenFile(state.source, state.samples, self._pieces())

    def raise_known_fault(self) -> None:
        """Fail if the reading has met a fault in the current file, also beyond the pieces that were taken."""
        if self._current.error is not None:
            raise self._current.error

    def close(self) -> None:
        """Close the file that is open."""
        self._chunks.close()

    def _pieces(self) -> Iterator[Piece]:
        while (outcome := self._peek()) is not None and outcome.file_number == self._file_number:
            self._ahead = None
            if isinstance(outcome.piece, InputError):
                raise outcome.piece
            self._space.contigs.note_aliases(outcome.piece.clues.all_contigs)
            yield outcome.piece
        self.raise_known_fault()

    def _peek(self) -> _Outcome | None:
        if self._ahead is None:
            self._ahead = next(self._outcomes, None)
        return self._ahead

    def _read_chunks(self, files: list[SourceFile], states: deque[_FileState]) -> Generator[_Chunk, None, None]:
        for number, file in enumerate(files):
            state = states.popleft()
            has_own_bar = len(files) < MANY_FILES or not _is_small(file.path)
            try:
                yield from _chunks_of(number, file, state, self._space.runtime.progress if has_own_bar else silent)
            except InputError as error:
                state.error = error

    def _parse_and_place(self, chunks: Iterable[_Chunk]) -> Iterator[_Outcome]:
        runtime, contigs, reference = self._space.runtime, self._space.contigs, self._space.reference
        stacks = _stacks(chunks, min(_STACK_BYTES, runtime.spill_bytes // 4))
        placed = partial(_placed, contigs, reference)
        if reference is not None:
            return chain.from_iterable(runtime.spread(lambda stack: placed(_parsed(stack)), stacks))
        # Without a reference, a contig keeps the spelling that comes first, so the names are taken in the files' order.
        parsed = map(partial(_with_contigs_admitted, contigs), runtime.spread(_parsed, stacks))
        return chain.from_iterable(runtime.map(placed, parsed))


@contextmanager
def open_file(space: Workspace, file: SourceFile) -> Iterator[OpenFile]:
    """Read one file, or only its start."""
    with closing(FileReader(space, [file])) as reader:
        yield reader.next_file()
        reader.raise_known_fault()


def _is_small(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= 4 * CHUNK_BYTES


def _chunks_of(number: int, file: SourceFile, state: _FileState, progress: Progress) -> Iterator[_Chunk]:
    recipe, meaning = file.recipe, file.recipe.meaning
    with open_records(file.path, file.name, recipe.encoding, progress, meaning.hints) as source:
        reader, columns = source.reader, source.reader.description.samples
        samples = stored_names(file.name, columns, meaning.samples_by_file, meaning.renamed, file.path)
        state.source, state.samples = source, samples
        dialect: Hashable = number
        if reader.dialect is not None:
            renamed_carriers = None if columns else meaning.renamed
            settings = recipe.bounds, meaning.count_keys, meaning.chain, meaning.no_call_as_ref, renamed_carriers
            dialect = reader.dialect, repr(settings)
        for raw in reader.chunks:
            if state.is_abandoned:
                return
            yield _Chunk(number, raw, reader.parse, reader.description, samples, recipe, dialect)


def _stacks(chunks: Iterable[_Chunk], most_bytes: int) -> Iterator[list[_Chunk]]:
    """Runs of chunks that can be parsed as one. Two of one file are not stacked, as each is large enough by itself."""
    stack: list[_Chunk] = []
    size = 0
    for chunk in chunks:
        if stack:
            is_full = size >= most_bytes or len(stack) == _STACK_CHUNKS
            if is_full or chunk.dialect != stack[-1].dialect or chunk.file_number == stack[-1].file_number:
                yield stack
                stack, size = [], 0
        stack.append(chunk)
        size += chunk.raw.size
    if stack:
        yield stack


def _parsed(stack: list[_Chunk]) -> list[_Parsed | _Outcome]:
    """The stack as a whole. If it has a fault, each chunk is parsed by itself, so that only the faulty ones fail."""
    recipe = stack[0].recipe
    tally = StackTally(recipe.bounds.min_length, recipe.bounds.max_length)
    try:
        batch = stack[0].parse(stacked([chunk.raw.rows() for chunk in stack]), tally)
        if recipe.meaning.lifter is not None and batch.records.height:
            batch = batch._replace(records=recipe.meaning.lifter.lifted(batch.records, tally))
    except InputError as error:
        if len(stack) == 1:
            return [_Outcome(stack[0].file_number, error)]
        return [result for chunk in stack for result in _parsed([chunk])]
    return [_Parsed(stack, batch, tally, named_contigs(batch.records, len(stack)))]


def _with_contigs_admitted(contigs: Contigs, results: list[_Parsed | _Outcome]) -> list[_Parsed | _Outcome]:
    for result in results:
        if isinstance(result, _Parsed):
            for clues in result.clues:
                contigs.admit(clues.all_contigs)
    return results


def _placed(contigs: Contigs, reference: Reference | None, results: list[_Parsed | _Outcome]) -> list[_Outcome]:
    outcomes = []
    for result in results:
        outcomes += [result] if isinstance(result, _Outcome) else _pieces_of(result, contigs, reference)
    return outcomes


def _pieces_of(parsed: _Parsed, contigs: Contigs, reference: Reference | None) -> list[_Outcome]:
    """Place a stack's records and read their evidence. Each chunk gets what it would have given by itself."""
    chunks, (records, cells), tally, clues = parsed
    if records.height:
        records = place(records, contigs, reference, tally, clues)
    shares = [Evidence(records, {})] * len(chunks)
    if records.height:
        meaning, samples = chunks[0].recipe.meaning, [sample for chunk in chunks for sample in chunk.samples]
        evidence_reader = EvidenceReader(
            chunks[0].description, samples, meaning.count_keys, meaning.renamed, len(chunks), meaning.no_call_as_ref
        )
        evidence = evidence_reader.read(records, None if cells is None else _cells_by_row(cells, records), tally)
        shares = [evidence] if len(chunks) == 1 else list(_unstacked(evidence, len(chunks)))
    tallies = tally.by_chunk()
    return [
        _Outcome(chunk.file_number, Piece(shares[number], tallies[number], clues[number]))
        for number, chunk in enumerate(chunks)
    ]


def _cells_by_row(cells: Cells, records: pl.DataFrame) -> Cells:
    """A parser gives cells by their record's key. Some of those records may since have been rejected."""
    keys = records["key"].to_numpy()
    row = np.searchsorted(keys, cells.row).clip(max=len(keys) - 1)
    kept = keys[row] == cells.row
    return cells._replace(row=row[kept], column=cells.column[kept], code=cells.code[kept])


def _unstacked(evidence: Evidence, chunks: int) -> Iterator[Evidence]:
    """Each chunk's share, with its own numbers for lines and rows."""
    numbers = np.arange(chunks + 1)
    first_record = np.searchsorted(evidence.records.select(chunk_number()).to_series().to_numpy(), numbers)
    records = evidence.records.with_columns(own_line())
    tables: list[dict[str, pl.DataFrame]] = [{} for _ in range(chunks)]
    for name, table in evidence.tables.items():
        owner = np.searchsorted(first_record, table["row"].to_numpy(), side="right") - 1
        order = np.argsort(owner, kind="stable")
        rows = table.with_columns(pl.col("row") - pl.Series(first_record[owner]))[order]
        for chunk, (first, last) in enumerate(pairwise(np.searchsorted(owner[order], numbers).tolist())):
            if first < last:
                tables[chunk][name] = rows[first:last]
    for chunk, (first, last) in enumerate(pairwise(first_record.tolist())):
        yield Evidence(records[first:last], tables[chunk])
