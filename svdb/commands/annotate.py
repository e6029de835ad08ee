"""annotate: how often the database has seen each record of a query VCF."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl

from svdb.errors import InputError, UsageError
from svdb.evidence.frequencies import QUERY_CALLSET, Annotator, Group
from svdb.evidence.samples import known_samples
from svdb.execution.streams import STDIN, open_input
from svdb.formats.lists import read_panel
from svdb.formats.vcf.annotation import write_annotated
from svdb.formats.writing import Context, format_of
from svdb.ingest.callsets import store_files
from svdb.ingest.inputs import Inputs
from svdb.ingest.naming import require_stored
from svdb.options import DEFAULT_K, Selection, Settings, given_k
from svdb.results import AnnotateResult
from svdb.store.workspace import Workspace

QUERY = "query"  # how -k names it


def annotate(
    space: Workspace, query: Path, output: Path, settings: Settings, panel_path: Path | None, column: str | None
) -> AnnotateResult:
    """Write the query with the counts added. The query is ingested only into this workspace, which is not committed."""
    format_of(output, None, {".vcf": "vcf"}, "vcf")
    space.staging.protect(filter(None, [query, panel_path]), "an input")
    target = space.staging.target(output)
    catalog = space.catalog
    names = sorted(set(settings.inputs) or catalog.callsets)
    require_stored(catalog, names)
    if not names:
        raise UsageError("The database has no call sets to annotate from. Ingest some first.")
    samples, panel = known_samples(
        space, names, None if panel_path is None else read_panel(panel_path, column), panel_path
    )
    groups = [Group(None, len(samples))]
    if panel is not None:
        groups += [Group(*row) for row in panel.group_by("population").len().sort("population").iter_rows()]
    if len({group.suffix for group in groups}) < len(groups):
        raise InputError(panel_path, "two populations differ only in punctuation", "Rename one: they become INFO keys.")

    if not query.is_file():  # it is read twice, which a pipe cannot be
        with (
            sys.stdin.buffer if query == STDIN else open_input(query) as source,
            (query := space.scratch_file()).open("wb") as copy,
        ):
            shutil.copyfileobj(source, copy)
    sizes = given_k(settings.k, {*names, QUERY})
    bounds = Selection(min_length=settings.selection.min_length)
    store_files(
        space,
        {QUERY_CALLSET: query},
        {QUERY_CALLSET: sizes.get(QUERY, DEFAULT_K)},
        bounds,
        settings.reading,
        exactly=False,
        twins=False,
    )
    asked = catalog.callsets.pop(QUERY_CALLSET)
    if asked.format not in ("vcf", "bcf"):
        raise InputError(query, "is no VCF", "Make it one with svdb ingest and svdb export.")
    inputs = Inputs(
        space,
        replace(settings, inputs=names, k={name: sizes[name] for name in names if name in sizes}),
        stored_only=True,
    )
    annotator = Annotator(inputs, asked.k, groups, panel)
    values = pl.concat(
        [annotator.empty, *inputs.over_contigs("Matching", annotator.values, annotator.parts)], how="vertical_relaxed"
    )

    context = Context({}, catalog.contigs, annotator.extras, space.runtime, space.scratch_file)
    write_annotated(query, settings.reading.encoding, values, target, context)
    matched = values.height - values["match_ids"].null_count()
    return AnnotateResult(
        matched=matched,
        unmatched=values.height - matched,
        unannotated=asked.records - values.height + asked.skipped + asked.rejected,
        samples=len(samples),
        reference=catalog.reference,
    )
