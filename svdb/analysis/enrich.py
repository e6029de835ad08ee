"""Population enrichment: of the variants that two studies share (READDI, supplement C), and of each cluster."""

import json
import logging
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import polars as pl

from svdb.analysis.dedup import Outputs, Request, Run
from svdb.analysis.inputs import listed
from svdb.analysis.study import Study
from svdb.analysis.upkeep import write_query
from svdb.errors import InputError, UsageError
from svdb.formats.lists import read_panel
from svdb.formats.records import without_mates
from svdb.formats.results import QUERY_FORMATS
from svdb.formats.writing import format_of
from svdb.model import statistics
from svdb.options import Settings
from svdb.partition import Partition
from svdb.results import Enrichment, EnrichResult
from svdb.spool import conform, read_parts
from svdb.store import engine
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Question:
    """The arguments of enrich, besides the shared ones."""

    panel: Path
    panel_column: str | None
    study: str | None
    matching: str | None
    population: str | None
    output: Path | None


def known_samples(
    space: Workspace, names: list[str], panel: pl.DataFrame | None, source: Path | None
) -> tuple[pl.Series, pl.DataFrame | None]:
    """The samples of some call sets, and the part of the panel that has them. Warns of those that it lacks."""
    with engine.errors("the database cannot be read"):
        samples = engine.run(space.tables(), engine.statement("samples"), {"callsets": names}).to_series()
    if panel is None:
        return samples, None
    present = panel.filter(pl.col("sample").is_in(samples.implode()))
    if len(samples) and not present.height:
        problem = f"has none of the samples of the call sets ({listed(samples, 3)})"
        raise InputError(source, problem, "Check that the first column holds the same names.")
    if present.height < len(samples):
        missing = samples.filter(~samples.is_in(present["sample"].implode()))
        log.warning(
            "%s lacks %d of %d samples, which count for no population: %s.",
            source,
            len(missing),
            len(samples),
            listed(missing, 5),
        )
    return samples, present


def enrich(space: Workspace, settings: Settings, question: Question) -> EnrichResult:
    """Test the two studies if they are given, and count each cluster's carriers by population."""
    if (question.study is None) != (question.matching is None):
        raise UsageError("Give both --study and --matching, or neither.")
    space.staging.protect([question.panel], "an input")
    form = None if question.output is None else format_of(question.output, None, QUERY_FORMATS, "tsv")
    target = None if question.output is None else space.staging.target(question.output)
    whole_panel = read_panel(question.panel, question.panel_column)
    if question.population is not None and question.population not in whole_panel["population"]:
        raise InputError(
            question.panel,
            f"has no population {question.population}",
            f"It has {listed(whole_panel['population'].unique(), 30)}.",
        )
    study = Study(space, settings)
    samples, panel = known_samples(space, study.names, whole_panel, question.panel)
    if panel is None or not panel.height:
        raise InputError(
            listed(study.names), "no call set names its carriers", "Give VCFs with genotypes, or DGV tables."
        )

    tests = () if question.study is None else _test_studies(study, question, panel)
    if not _is_clustered(study):
        if space.catalog.clustered and space.keep:
            log.warning("The stored clusters were made from other inputs or with other settings, and are replaced.")
        Run(study, Request(), Outputs()).finish()
    table = store_populations(space, panel)
    if target is not None and form is not None:
        with engine.errors("the table cannot be written"):
            write_query(space.query(engine.statement("populations_export")), target, form)
    result = EnrichResult(
        study=question.study,
        matching=question.matching,
        reference=space.catalog.reference,
        results=tests,
        samples=panel.height,
        missing_samples=tuple(samples.filter(~samples.is_in(panel["sample"].implode()))),
        clusters=sum(part.rows for part in space.catalog.table("clusters")),
        enriched_clusters=table.filter("enriched")["cluster_id"].n_unique(),
    )
    study.log(
        "enrich",
        asdict(result),
        panel=question.panel,
        panel_column=question.panel_column,
        population=question.population,
    )
    return result


def store_populations(space: Workspace, panel: pl.DataFrame) -> pl.DataFrame:
    """Fill the tables panel and cluster_populations, and return the latter."""
    table = _by_cluster(space, panel)
    for name, rows in (("panel", panel), ("cluster_populations", table)):
        spool = space.spool(name)
        spool.add(rows)
        space.catalog.parts[name, None] = spool.parts
    return table


def _is_clustered(study: Study) -> bool:
    """Whether the stored clusters are of these records, by this criterion."""
    run = study.space.catalog.last_clustering()
    wanted = json.loads(json.dumps(study.parameters(), default=str))
    return run is not None and wanted.items() <= json.loads(run["parameters"]).items()


def _test_studies(study: Study, question: Question, panel: pl.DataFrame) -> tuple[Enrichment, ...]:
    studies = set(conform(read_parts(study.selector.parts, ["study"]), {"study": pl.String})["study"].unique())
    for name in (question.study, question.matching):
        if name not in studies:
            raise InputError(name, "no such study, or it has no records", f"The inputs have {listed(studies, 30)}.")
    if question.study == question.matching:
        raise UsageError("--study and --matching must be two different studies.")

    def task(partition: Partition) -> pl.DataFrame:
        records = study.selector.read(partition, (*study.finder.columns, "study", "is_mate"))
        records = records.filter(pl.col("study").is_in([question.study, question.matching]))
        records = without_mates(records)
        own = (records["study"] == question.study).to_numpy()
        matching = np.zeros(records.height, bool)
        if records.height:
            nodes, first, _ = study.finder.across(records, study.finder.record_k(records), own)
            matching = np.isin(nodes.of_record, first)
        return records.select("variant_id", matching=pl.Series(matching)).filter(own)

    tested = pl.concat(study.over_contigs("Matching", task))
    if not tested.height:
        raise InputError(question.study, "none of its records is selected", "Widen the selection.")
    names = panel["population"].unique().to_list() if question.population is None else [question.population]
    with engine.errors("the tables cannot be counted"):
        query = engine.statement("enrichment_tables")
        counted = engine.run(
            study.space.tables(),
            query,
            tested=tested,
            given_panel=panel,
            populations=pl.DataFrame({"population": names}),
        )
    if question.population is None:  # a population in which the study has no carrier is no test
        counted = counted.filter(pl.col("a") + pl.col("c") > 0)
    if not counted.height:
        raise InputError(
            question.study, "the panel has none of this study's carriers", "Choose a study that names its samples."
        )
    tables = counted.drop("population").to_numpy()
    p_values = statistics.fisher(tables)
    columns = (
        counted["population"],
        tables.tolist(),
        *statistics.odds_ratios(tables),
        p_values,
        statistics.q_values(p_values),
    )
    tests = (
        Enrichment(
            population=name,
            table=((a, b), (c, d)),
            odds_ratio=float(ratio),
            interval=(float(low), float(high)),
            p_value=float(p),
            q_value=float(q),
        )
        for name, (a, b, c, d), ratio, low, high, p, q in zip(*columns, strict=True)
    )
    return tuple(sorted(tests, key=lambda test: (test.p_value, test.population)))


def _by_cluster(space: Workspace, panel: pl.DataFrame) -> pl.DataFrame:
    """For each cluster and population: are its carriers more common there than in the rest of the panel?"""
    with engine.errors("the carriers cannot be counted"):
        rows = engine.run(space.tables(), engine.statement("cluster_carriers"), given_panel=panel)
    sizes = panel.group_by("population").agg(samples=pl.len().cast(pl.Int64))
    rows = rows.join(sizes, on="population", maintain_order="left")
    carriers, samples = pl.col("carriers"), pl.col("samples")
    elsewhere, others = pl.col("all_carriers") - carriers, panel.height - samples
    tables = rows.select(a=carriers, b=samples - carriers, c=elsewhere, d=others - elsewhere).to_numpy()
    p_values = statistics.fisher(tables) if rows.height else np.zeros(0)
    q_values = statistics.q_values(p_values, rows["cluster_id"].n_unique() * sizes.height)
    return rows.with_columns(
        frequency=carriers / samples,
        frequency_elsewhere=pl.when(others > 0).then(elsewhere / others),
        p_value=pl.Series(p_values),
        q_value=pl.Series(q_values),
        enriched=pl.Series(q_values <= FALSE_DISCOVERY_RATE),
    )
