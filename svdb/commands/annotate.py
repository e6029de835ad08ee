"""annotate: how often the database has seen each record of a query VCF."""

import logging
import re
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from svdb.annotation.batches import Batch, near_batches
from svdb.annotation.frequencies import MATCHED, Frequencies
from svdb.annotation.keys import Annotations
from svdb.errors import InputError, UsageError
from svdb.evidence.samples import (
    known_samples,
    panel_of,
    sheet_as_panel,
    warn_of_missing_reference_calls,
    warn_of_placeholders,
)
from svdb.execution.spool import among, conform
from svdb.execution.streams import STDIN, open_input
from svdb.formats.sheets.lists import Panel, read_panel
from svdb.formats.vcf.annotation import write_annotated
from svdb.formats.writers.extras import record_names
from svdb.formats.writers.targets import Context, format_of
from svdb.ingest.callsets import store_files
from svdb.ingest.inputs import Inputs
from svdb.ingest.naming import k_by_callset, stored_callsets
from svdb.ingest.people import PeopleFiles
from svdb.matching.pairs import PairFinder
from svdb.matching.scopes import Scopes
from svdb.matching.selection import Selector
from svdb.messages import listed
from svdb.model.arrays import Bools
from svdb.options import DEFAULT_K, DEFAULT_MIN_LENGTH, Reading, Selection, Settings, given_k
from svdb.records.schema import with_columns_of, without_mates
from svdb.results import AnnotateResult
from svdb.store.catalog import CallSet
from svdb.store.live_rows import Members
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

QUERY = "query"  # how -k names it
_OWN_NAME = "\0query"  # which no stored call set can have


@dataclass(frozen=True)
class AnnotateOptions:
    """The arguments of annotate, besides the shared ones."""

    panel: Path | None
    panel_column: str | None
    max_frq: float | None
    prefix: str

    def __post_init__(self) -> None:
        if self.max_frq is not None and not 0 <= self.max_frq <= 1:
            raise UsageError(f"--max-frq is {self.max_frq}. Give a frequency from 0 to 1, such as 0.01.")
        if not re.fullmatch("([A-Za-z_][0-9A-Za-z_.]*)?", self.prefix):
            raise UsageError(f"--prefix {self.prefix} cannot start an INFO key. Give letters and _, such as gnomAD_.")


def annotate(
    space: Workspace, query: Path, output: Path, settings: Settings, options: AnnotateOptions
) -> AnnotateResult:
    """Write the query with the counts added. The query is ingested only into this workspace, which is not committed."""
    format_of(output, None, {".vcf": "vcf"}, "vcf")
    space.staging.protect(filter(None, [query, options.panel]), "an input")
    target, catalog = space.staging.target(output), space.catalog
    names = _sources(space, settings.inputs)
    space.spare_the_reference()
    samples = known_samples(catalog, names)
    if (people := PeopleFiles.given(space, settings.reading)).sheets or settings.reading.ploidy:
        people.store(names)
    panel = sheet_as_panel(catalog) if options.panel is None else read_panel(options.panel, options.panel_column)

    sizes = given_k(k_by_callset(catalog, settings.k, {*names, QUERY}), {*names, QUERY})
    query, asked = _read_query(space, query, sizes.get(QUERY, DEFAULT_K), settings)
    stored = replace(settings, inputs=names, k={name: sizes[name] for name in names if name in sizes})
    inputs = Inputs(space, replace(stored, reading=Reading()), stored_only=True)
    frequencies = _frequencies(inputs, samples, panel, is_given=options.panel is not None)
    annotations = Annotations(frequencies)
    finder = replace(inputs.finder, k={**inputs.finder.k, _OWN_NAME: asked.k})
    batches = near_batches(
        finder, catalog.parts["variants", _OWN_NAME], inputs.selector.parts, space.runtime, inputs.most_rows
    )
    task = partial(_annotate_batch, inputs, finder, annotations, Members(space))
    schema = {"line": pl.Int64, "alt_number": pl.Int64} | {key: extra.type for key, extra in annotations.keys.items()}
    found = space.runtime.counting("Matching", len(batches), space.runtime.map(task, batches))
    values = pl.concat([pl.DataFrame(schema=schema), *(conform(rows, schema) for rows in found)])

    keys = {options.prefix + key: extra for key, extra in annotations.keys.items()}
    context = Context({}, catalog.contigs, keys, space.runtime, space.scratch_file)
    prefixed = values.rename({key: options.prefix + key for key in annotations.keys})
    too_common = pl.lit(False) if options.max_frq is None else pl.col(f"{options.prefix}MAX_FRQ") > options.max_frq
    dropped = write_annotated(query, settings.reading.encoding, prefixed.with_columns(drop=too_common), target, context)
    matched = values.height - values["MATCH_IDS"].null_count()
    return AnnotateResult(
        matched=matched,
        unmatched=values.height - matched,
        unannotated=asked.records - values.height + asked.skipped + asked.rejected,
        samples=frequencies.people,
        reference=catalog.reference,
        unknown=values["FRQ"].null_count(),
        dropped=dropped,
    )


def _sources(space: Workspace, given: Sequence[str]) -> list[str]:
    catalog = space.catalog
    names = stored_callsets(catalog, given or catalog.callsets)
    if not names:
        raise UsageError("The database has no call sets to annotate from. Ingest some first.")
    warn_of_placeholders(catalog.callsets[name] for name in names)
    warn_of_missing_reference_calls(space, names)
    if silent := [
        name for name in names if catalog.callsets[name].evidence == "none" and catalog.callsets[name].records
    ]:
        log.warning(
            "No counts, genotypes or named carriers are in %s, so a match there has no frequency.", listed(silent)
        )
    return names


def _frequencies(inputs: Inputs, samples: pl.Series, panel: Panel | None, *, is_given: bool) -> Frequencies:
    """A panel that `is_given` must fit the samples. That of the sample sheet may be about other call sets."""
    scopes = Scopes(inputs.space, inputs.names, inputs.selection, of_counts=True)
    if panel is None:
        return Frequencies(inputs.space, scopes, None, [])
    present = panel_of(samples, panel) if is_given else panel.among(samples)
    return Frequencies(inputs.space, scopes, present, list(set(panel.populations.values())))


def _read_query(space: Workspace, query: Path, k: int, settings: Settings) -> tuple[Path, CallSet]:
    """The query's call set, and a file from which it can be read a second time."""
    if not query.is_file():
        with (
            sys.stdin.buffer if query == STDIN else open_input(query) as source,
            (query := space.scratch_file()).open("wb") as copy,
        ):
            shutil.copyfileobj(source, copy)
    if (given := settings.reading).liftover is not None:
        raise UsageError("annotate does not lift its query. Lift the database's sources when they are ingested.")
    if given.cohort or given.covers or given.covers_types or given.no_call_as_ref:
        raise UsageError(
            "--cohort, --covers, --covers-type and --no-call-as-ref are about the database's sources. "
            "Give them to svdb ingest, with those files."
        )
    reading = Reading(strict=given.strict, ref_check=given.ref_check, encoding=given.encoding)
    least = settings.selection.min_length  # a record below it may yet match a stored one above it
    bounds = Selection(min_length=None if least is None else min(least, DEFAULT_MIN_LENGTH))
    store_files(space, {_OWN_NAME: query}, {_OWN_NAME: k}, bounds, reading, exactly=False, twins=False, is_query=True)
    asked = space.catalog.callsets.pop(_OWN_NAME)
    if asked.format not in ("vcf", "bcf"):
        raise InputError(query, "is no VCF", "Make it one with svdb ingest and svdb export.")
    return query, asked


def _annotate_batch(
    inputs: Inputs, finder: PairFinder, annotations: Annotations, members: Members, batch: Batch
) -> pl.DataFrame:
    catalog, partition = inputs.space.catalog, batch.partition
    columns = (*finder.columns, *MATCHED, "id", "alt_number", "is_mate")
    asked = partition.read(catalog.parts["variants", _OWN_NAME], columns, among(batch.asked))
    if not asked.height:
        return pl.DataFrame()
    near = among(batch.stored)
    records = pl.concat([asked, without_mates(inputs.selector.read(partition, columns, where=near))], how="diagonal")
    alleles, own, other = finder.across(records, finder.record_k(records), np.arange(records.height) < asked.height)
    records = with_columns_of(records, "copy_state").with_columns(node=alleles.of_record)
    asked, stored = records[: asked.height], records[asked.height :]

    pairs = pl.DataFrame({"target": own, "node": other, "allele_id": alleles.identity[other]})
    matched = pairs.join(stored, on="node").join(
        asked.select(target="node", of_any_state=pl.col("copy_state").is_null()).unique("target"), on="target"
    )
    accessions = members.accessions(matched["variant_id"].unique())
    matched = matched.with_columns(name=record_names(matched)).join(accessions, on="variant_id", how="left")
    asked = asked.filter(pl.Series(_is_wanted(inputs, asked)) | pl.col("node").is_in(matched["target"].implode()))
    if not asked.height:
        return pl.DataFrame()
    return asked.select("line", "alt_number").hstack(annotations.values(asked.rename({"node": "target"}), matched))


def _is_wanted(inputs: Inputs, asked: pl.DataFrame) -> Bools:
    """Whether each record of the query has a selected type and length. Any other is annotated only if it matches."""
    given = inputs.selection
    kinds = Selection(types=given.types, min_length=given.min_length, max_length=given.max_length)
    return Selector(inputs.space, [], kinds).selects(asked)
