"""enrich: test for variants that are more common in one population."""

import json
import logging
from dataclasses import asdict

import numpy as np
import polars as pl

from svdb.errors import InputError, UsageError
from svdb.evidence.enrichment import Question, Tested, shared_variant_tests, store_panel, store_populations
from svdb.evidence.samples import known_samples, panel_of, sheet_as_panel
from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.lists import Panel, read_panel
from svdb.formats.writers.results import QUERY_FORMATS
from svdb.formats.writers.targets import format_of
from svdb.ingest.inputs import Inputs
from svdb.matching.selection import Selector
from svdb.messages import listed
from svdb.options import ClusterOptions, Settings, linkage_for
from svdb.records.schema import without_mates
from svdb.results import Enrichment, EnrichResult
from svdb.store import engine
from svdb.store.output import write_query
from svdb.store.workspace import Workspace
from svdb.update.outputs import Outputs
from svdb.update.run import Run
from svdb.update.stored_clusters import selected_clusters

log = logging.getLogger("svdb")

_NO_PANEL = "Give --panel, or a --sample-sheet that has the column population."


def enrich(space: Workspace, settings: Settings, question: Question) -> EnrichResult:
    """Test the two studies if they are given, and count each cluster's carriers by population."""
    if (question.study is None) != (question.matching is None):
        raise UsageError("Give both --study and --matching, or neither.")
    space.staging.protect(filter(None, [question.panel]), "an input")
    form = None if question.output is None else format_of(question.output, None, QUERY_FORMATS, "tsv")
    target = None if question.output is None else space.staging.target(question.output)
    given_panel = (
        None if question.panel is None else _checked(read_panel(question.panel, question.panel_column), question)
    )
    if given_panel is None and settings.reading.sample_sheet is None and not space.catalog.people:
        raise UsageError(_NO_PANEL)
    inputs = Inputs(space, settings)
    whole_panel = given_panel or _checked(sheet_as_panel(space.catalog), question)
    samples = known_samples(space.catalog, inputs.names)
    if not (panel := panel_of(samples, whole_panel)).height:
        raise InputError(
            listed(inputs.names), "no call set names its carriers", "Give VCFs with genotypes, or DGV tables."
        )

    tests: tuple[Enrichment, ...] = ()
    if question.study is not None:
        tests = shared_variant_tests(space, inputs.scopes, _tested(inputs, question), question, panel)
    clusters = _clusters(inputs, settings, question)
    store_panel(space, given_panel)
    table = store_populations(space, clusters)
    if target is not None and form is not None:
        with engine.errors("the table cannot be written"):
            write_query(space.query(engine.statement("evidence/populations_export")), target, form)
    result = EnrichResult(
        study=question.study,
        matching=question.matching,
        reference=space.catalog.reference,
        results=tests,
        samples=panel.height,
        missing_samples=tuple(samples.filter(~samples.is_in(panel["sample"].implode()))),
        clusters=len(clusters),
        enriched_clusters=table.filter("enriched")["cluster_id"].n_unique(),
    )
    inputs.log(
        "enrich",
        asdict(result),
        panel=question.panel,
        panel_column=question.panel_column,
        population=question.population,
    )
    return result


def _checked(panel: Panel | None, question: Question) -> Panel:
    if panel is None:
        raise UsageError(_NO_PANEL)
    if question.panel is None and question.panel_column is not None:
        raise UsageError("--panel-column needs --panel. Give the sample sheet as that too.")
    if question.population is not None and question.population not in panel.populations.values():
        populations = listed(set(panel.populations.values()), 30)
        raise InputError(panel.path, f"has no population {question.population}", f"It has {populations}.")
    return panel


def _clusters(inputs: Inputs, settings: Settings, question: Question) -> pl.Series:
    """The IDs of the stored clusters that the question is about. They are made first, if it asks for others."""
    space, catalog = inputs.space, inputs.space.catalog
    has_own_inputs = bool(settings.inputs) and inputs.names != catalog.clustered
    selector = inputs.selector
    if catalog.clustered and not has_own_inputs and not question.names_matching:
        if others := sorted(set(inputs.names) - set(catalog.clustered)):
            log.warning(
                "The stored clusters do not cover %s. Run svdb dedup, or the job, to count those.", listed(others)
            )
            selector = Selector(space, catalog.clustered, inputs.selection)
    elif not _is_clustered(inputs):
        if catalog.clustered and space.keep:
            log.warning("The stored clusters were made from other inputs or with other settings, and are replaced.")
        Run(inputs, ClusterOptions(linkage=linkage_for(settings.matching, None)), Outputs()).finish()
    space.verify(catalog.table("clusters"))
    pieces = partitions(selector.parts, selector.order)
    found = [selected_clusters(catalog, selector, piece)["cluster_id"] for piece in pieces]
    return pl.concat([pl.Series("cluster_id", [], pl.Int64), *found])


def _tested(inputs: Inputs, question: Question) -> Tested:
    """The records of the one study, by whether they match one of the other."""
    studies = set(conform(read_parts(inputs.selector.parts, ["study"]), {"study": pl.String})["study"].unique())
    for name in (question.study, question.matching):
        if name not in studies:
            raise InputError(name, "no such study, or it has no records", f"The inputs have {listed(studies, 30)}.")
    if question.study == question.matching:
        raise UsageError("--study and --matching must be two different studies.")

    def task(partition: Partition) -> Tested:
        records = inputs.selector.read(partition, (*inputs.finder.columns, "study", "is_mate"))
        records = without_mates(records.filter(pl.col("study").is_in([question.study, question.matching])))
        own, matching = (records["study"] == question.study).to_numpy(), np.zeros(records.height, bool)
        if records.height:
            alleles, first, _ = inputs.finder.across(records, inputs.finder.record_k(records), own)
            matching = np.isin(alleles.of_record, first)
        tested = records.with_columns(target="variant_id", matching=pl.Series(matching)).filter(own)
        return Tested(tested.select("variant_id", "matching"), inputs.scopes.blind(tested, tested))

    found = list(inputs.over_contigs("Matching", task))
    return Tested(pl.concat(it.records for it in found), pl.concat(it.blind for it in found))


def _is_clustered(inputs: Inputs) -> bool:
    """Whether the stored clusters are of these records, by this criterion."""
    run = inputs.space.catalog.last_clustering()
    wanted = json.loads(json.dumps(inputs.parameters(), default=str))
    return run is not None and wanted.items() <= ({"contained": False} | json.loads(run["parameters"])).items()
