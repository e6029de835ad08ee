"""ingest --preview: how the first records of a file would be read."""

from itertools import islice
from pathlib import Path

import polars as pl

from svdb.execution.spool import conform
from svdb.formats.tables.column_roles import as_users_say
from svdb.ingest.pieces import Piece, SourceFile, open_file
from svdb.ingest.recipe import Interpretation, Recipe
from svdb.options import DEFAULT_K, Reading, Selection
from svdb.records.schema import VARIANTS
from svdb.results import Preview
from svdb.store.workspace import Workspace

_ROWS = 10
_SHOWN = (
    "line",
    "id",
    "chrom",
    "start",
    "stop",
    "svtype",
    "length",
    "mate_chrom",
    "mate_start",
    "orientation",
    "study",
    "filter",
)


def preview(space: Workspace, name: str, path: Path, selection: Selection, reading: Reading) -> Preview:
    """Read the start of one file, as far as the first stretch that has a record or a rejection."""
    recipe = Recipe(Interpretation.given(space, reading, name), selection, reading.encoding)
    with open_file(space, SourceFile(name, path, DEFAULT_K, recipe)) as (source, samples, pieces):
        filled = (it for it in pieces if it.evidence.records.height or it.tally.rejected)
        first = list(islice(filled, 1))
        if first and first[0].evidence.records.height < _ROWS:  # a last line without a line end is a stretch by itself
            first += islice(pieces, 1)
    rejected = [row for piece in first for rows in piece.tally.rejected for row in rows[:_ROWS].to_dicts()]
    records = [row for piece in first if piece.evidence.records.height for row in _records(piece).to_dicts()]
    return Preview(
        name=name,
        path=str(path),
        format=source.reader.description.format,
        columns=as_users_say(source.reader.roles),
        samples=tuple(samples),
        records=tuple(records[:_ROWS]),
        rejected=tuple(sorted(rejected, key=lambda row: row["line"])[:_ROWS]),
        warnings=tuple(sorted({note for piece in first for note in piece.tally.notes})),
        convention=source.reader.convention,
    )


def _records(piece: Piece) -> pl.DataFrame:
    records, tables = piece.evidence
    shown = conform(records[:_ROWS], {name: VARIANTS[name] for name in _SHOWN}).with_columns(row=pl.int_range(pl.len()))
    carriers = conform(tables.get("carriers", pl.DataFrame()), {"row": pl.Int64, "sample": pl.String})
    counts = conform(
        tables.get("counts", pl.DataFrame()), {"row": pl.Int64, "population": pl.String, "frequency": pl.Float64}
    )
    for more in (
        carriers.group_by("row").agg(carriers=pl.len()),
        counts.filter(pl.col("population").is_null()).drop("population"),
    ):
        shown = shown.join(more, on="row", how="left", maintain_order="left")
    return shown.drop("row")
