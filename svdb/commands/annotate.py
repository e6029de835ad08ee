"""annotate: what the database knows of each record of a query."""

import json
import logging
import shutil
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import polars as pl

from svdb.annotation.annotator import Annotator
from svdb.annotation.batches import near_batches
from svdb.annotation.family import QueryPeople
from svdb.annotation.frequencies import Frequencies
from svdb.annotation.genes import GeneValues
from svdb.annotation.inheritance import Inheritance
from svdb.annotation.job_settings import JobSettings, excluded_records, matching_in_effect, warn_of_other_records
from svdb.annotation.matches import Sources
from svdb.annotation.output import ANNOTATED_FORMATS, Annotated, written_names
from svdb.errors import UsageError
from svdb.evidence.samples import (
    known_samples,
    panel_of,
    sheet_as_panel,
    warn_of_missing_reference_calls,
    warn_of_placeholders,
)
from svdb.execution.streams import STDIN, open_input
from svdb.formats.sheets.lists import read_panel
from svdb.formats.writers.targets import format_of
from svdb.genes.stored import read_genes, stored_genes
from svdb.ingest.callsets import store_files
from svdb.ingest.inputs import Inputs
from svdb.ingest.naming import k_by_callset, stored_callsets
from svdb.ingest.people import PeopleFiles
from svdb.matching.scopes import Scopes
from svdb.messages import counted, listed
from svdb.options import (
    DEFAULT_K,
    DEFAULT_MIN_LENGTH,
    AnnotateOptions,
    Matching,
    Reading,
    Selection,
    Settings,
    given_k,
)
from svdb.results import AnnotateResult
from svdb.store.catalog import CallSet
from svdb.store.live_rows import Members
from svdb.store.workspace import Workspace, now
from svdb.version import __version__

log = logging.getLogger("svdb")

QUERY = "query"  # how -k names it
_OWN_NAME = "\0query"  # which no stored call set can have


def annotate(
    space: Workspace,
    query: Path,
    output: tuple[Path, str | None],
    settings: Settings,
    matching: Matching | None,
    options: AnnotateOptions,
) -> AnnotateResult:
    """Write the query with the values added. The query is ingested only into this workspace, which is not committed."""
    catalog, job = space.catalog, JobSettings.of(space.catalog)
    form = format_of(*output, ANNOTATED_FORMATS, "vcf")
    settings = replace(settings, matching=matching_in_effect(catalog, matching))
    if job is None:
        warn_of_other_records(space, settings.selection)
    else:
        settings, options = replace(settings, selection=job.selection(space, settings.selection)), job.options(options)
    space.staging.protect(filter(None, [query, options.panel, options.gene_list]), "an input")
    target, names = space.staging.target(output[0]), _source_names(space, settings.inputs)
    space.spare_the_reference()
    if (sheets := PeopleFiles.given(space, settings.reading)).sheets or settings.reading.ploidy:
        sheets.store(names)

    sizes = given_k(k_by_callset(catalog, settings.k, {*names, QUERY}), {*names, QUERY})
    copy, asked = _read_query(space, query, sizes.pop(QUERY, DEFAULT_K), settings)
    people = QueryPeople(catalog, asked)
    sources = _sources(space, replace(settings, inputs=names, k=sizes, reading=Reading()), asked, people, options, job)
    frequencies = _frequencies(sources, options)
    has_inheritance = options.inheritance or "de_novo" in options.only
    annotator = Annotator(
        sources,
        frequencies,
        options,
        _gene_values(space, options),
        Inheritance(sources, people, asked) if has_inheritance else None,
        with_denominators=form != "vcf",
    )
    names_written = written_names(annotator.keys, options)

    values = _values(sources, annotator)
    annotated = Annotated(space, asked, values, annotator.keys, names_written, options.is_short_list)
    dropped = annotated.write(target, form, copy, settings.reading.encoding, _about(space, query, settings, options))
    matched = values.height - values["MATCH_IDS"].null_count()
    return AnnotateResult(
        matched=matched,
        unmatched=values.height - matched,
        unannotated=asked.records - values.height + asked.skipped + asked.rejected,
        samples=frequencies.people,
        reference=catalog.reference,
        unknown=values["FRQ"].null_count(),
        dropped=dropped,
        kept=values.filter(~pl.col("is_common"), ~pl.col("is_unwanted")).height,
        left_out=tuple(sorted(sources.left_out)),
    )


def _source_names(space: Workspace, given: Sequence[str]) -> list[str]:
    catalog = space.catalog
    names = stored_callsets(catalog, given or catalog.callsets)
    if not names:
        raise UsageError("The database has no call sets to annotate from. Ingest some first.")
    warn_of_placeholders(catalog.callsets[name] for name in names)
    warn_of_missing_reference_calls(space, names)
    callsets = (catalog.callsets[name] for name in names)
    if silent := [it.name for it in callsets if it.evidence == "none" and it.records]:
        log.warning(
            "No counts, genotypes or named carriers are in %s, so a match there has no frequency.", listed(silent)
        )
    return names


def _read_query(space: Workspace, query: Path, k: int, settings: Settings) -> tuple[Path, CallSet]:
    """A file from which the query can be read a second time, and its call set."""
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
    reading = Reading(
        strict=given.strict,
        ref_check=given.ref_check,
        encoding=given.encoding,
        assume_type=given.assume_type,
        columns=given.columns,
        one_based=given.one_based,
    )
    least = settings.selection.min_length  # a record below it may yet match a stored one above it
    bounds = Selection(min_length=None if least is None else min(least, DEFAULT_MIN_LENGTH))
    store_files(space, {_OWN_NAME: query}, {_OWN_NAME: k}, bounds, reading, exactly=False, twins=False, is_query=True)
    return query, space.catalog.callsets.pop(_OWN_NAME)


def _sources(
    space: Workspace,
    settings: Settings,
    asked: CallSet,
    people: QueryPeople,
    options: AnnotateOptions,
    job: JobSettings | None,
) -> Sources:
    inputs = Inputs(space, settings, stored_only=True)
    left_out, counting = people.left_out(options.leave_out, inputs.names)
    if job is not None and not job.has_its_clusters:
        log.warning("The stored clusters are not the job's, so its exclusions may not apply. Run the job again.")
    has_jobs_answer = job is not None and job.has_its_clusters and settings.matching == job.run.matching
    return Sources(
        space=space,
        callsets=inputs.names,
        counting=counting,
        left_out=left_out,
        selection=inputs.selection,
        selector=inputs.selector,
        scopes=Scopes(space, inputs.names, inputs.selection, of_counts=True),
        finder=replace(inputs.finder, k={**inputs.finder.k, _OWN_NAME: asked.k}),
        members=Members(space),
        excluded=[] if job is None else excluded_records(space.catalog),
        knows_its_records=has_jobs_answer,
    )


def _frequencies(sources: Sources, options: AnnotateOptions) -> Frequencies:
    """A panel that is given must fit the samples. That of the sample sheet may be about other call sets."""
    space = sources.space
    count = partial(Frequencies, space, sources.scopes, sources.counting, sources.left_out)
    samples = known_samples(space.catalog, sources.callsets)
    if options.panel is not None:
        panel = read_panel(options.panel, options.panel_column)
        return count(panel_of(samples, panel), list(set(panel.populations.values())))
    if (of_sheet := sheet_as_panel(space.catalog)) is not None:
        return count(of_sheet.among(samples), list(set(of_sheet.populations.values())))
    return count(None, [])


def _gene_values(space: Workspace, options: AnnotateOptions) -> GeneValues | None:
    transcripts = stored_genes(space) if options.genes is None else read_genes(space, options.genes)
    if transcripts.height:
        return GeneValues(space, transcripts, options.gene_list)
    if options.gene_list is not None or {"genic", "coding"} & set(options.only):
        raise UsageError("--gene-list, and --only genic or coding, need genes. Give --genes, or genes in the job.")
    return None


def _values(sources: Sources, annotator: Annotator) -> pl.DataFrame:
    space, query = sources.space, sources.space.catalog.table("variants", [_OWN_NAME])
    width = max(len(space.catalog.callsets[name].samples) for name in sources.callsets)
    most_rows = space.runtime.partition_rows(width)
    batches = near_batches(sources.finder, query, sources.selector.parts, space.runtime, most_rows)
    found = space.runtime.map(partial(annotator.annotate, query), batches)
    values = pl.concat(
        [pl.DataFrame(schema=annotator.schema), *space.runtime.counting("Matching", len(batches), found)]
    )
    if lacking := values.filter(~pl.col("has_known_genes")).height:
        log.warning("The file of genes has none on the contigs of %s, which so get no class.", counted(lacking, "call"))
    return values


def _about(space: Workspace, query: Path, settings: Settings, options: AnnotateOptions) -> dict[str, str]:
    """What produced a table. Of the settings, it names those that are no defaults."""
    chosen = {
        name: value
        for group in (settings.matching, settings.selection, options)
        for name, value in asdict(group).items()
        if name == "criterion" or value != getattr(type(group)(), name)
    }
    return {
        "svdb": __version__,
        "query": query.name,
        "database": f"{space.name}, after run {len(space.catalog.runs)}",
        "date": f"{now():%Y-%m-%d %H:%M} UTC",
        "settings": json.dumps(chosen | ({"sources": settings.inputs} if settings.inputs else {}), default=str),
    }
