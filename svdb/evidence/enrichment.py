"""Population enrichment: of the variants that two studies share (READDI, supplement C), and of each cluster."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from svdb.errors import InputError, UsageError
from svdb.execution.partitions import Partition
from svdb.execution.spool import conform, read_parts
from svdb.formats.records import without_mates
from svdb.ingest.inputs import Inputs
from svdb.messages import listed
from svdb.model import statistics
from svdb.results import Enrichment
from svdb.store import engine
from svdb.store.workspace import Workspace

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


def store_populations(space: Workspace, panel: pl.DataFrame) -> pl.DataFrame:
    """Fill the tables panel and cluster_populations, and return the latter."""
    table = _by_cluster(space, panel)
    for name, rows in (("panel", panel), ("cluster_populations", table)):
        spool = space.spool(name)
        spool.add(rows)
        space.catalog.parts[name, None] = spool.parts
    return table


def shared_variant_tests(inputs: Inputs, question: Question, panel: pl.DataFrame) -> tuple[Enrichment, ...]:
    studies = set(conform(read_parts(inputs.selector.parts, ["study"]), {"study": pl.String})["study"].unique())
    for name in (question.study, question.matching):
        if name not in studies:
            raise InputError(name, "no such study, or it has no records", f"The inputs have {listed(studies, 30)}.")
    if question.study == question.matching:
        raise UsageError("--study and --matching must be two different studies.")

    def task(partition: Partition) -> pl.DataFrame:
        records = inputs.selector.read(partition, (*inputs.finder.columns, "study", "is_mate"))
        records = records.filter(pl.col("study").is_in([question.study, question.matching]))
        records = without_mates(records)
        own = (records["study"] == question.study).to_numpy()
        matching = np.zeros(records.height, bool)
        if records.height:
            nodes, first, _ = inputs.finder.across(records, inputs.finder.record_k(records), own)
            matching = np.isin(nodes.of_record, first)
        return records.select("variant_id", matching=pl.Series(matching)).filter(own)

    tested = pl.concat(inputs.over_contigs("Matching", task))
    if not tested.height:
        raise InputError(question.study, "none of its records is selected", "Widen the selection.")
    names = panel["population"].unique().to_list() if question.population is None else [question.population]
    with engine.errors("the tables cannot be counted"):
        query = engine.statement("enrichment_tables")
        counted = engine.run(
            inputs.space.tables(),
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
