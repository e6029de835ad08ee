"""Population enrichment: of the variants that two studies share (READDI, supplement C), and of each cluster."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.formats.sheets.lists import Panel
from svdb.matching.scopes import Scopes
from svdb.model import statistics
from svdb.results import Enrichment
from svdb.store import engine
from svdb.store.workspace import Workspace

FALSE_DISCOVERY_RATE = 0.05


@dataclass(frozen=True)
class Question:
    """The arguments of enrich, besides the shared ones."""

    panel: Path | None  # None for the populations of the sample sheet
    panel_column: str | None
    study: str | None
    matching: str | None
    population: str | None
    output: Path | None
    names_matching: bool  # whether any matching option, or a k, was given


def store_panel(space: Workspace, panel: Panel | None) -> None:
    """Keep a whole panel, in place of the last one. Without one, the sample sheet's populations count."""
    if panel is not None:
        erased = space.catalog.erased
        panel = panel._replace(populations={name: it for name, it in panel.populations.items() if not erased.has(name)})
    space.replace_table("panel", pl.DataFrame() if panel is None else panel.as_frame())


def store_populations(space: Workspace, clusters: pl.Series | None = None) -> pl.DataFrame:
    """Fill the table cluster_populations from the stored panel, for all clusters or for some, and return it."""
    table = _by_cluster(space, clusters)
    space.replace_table("cluster_populations", table)
    return table


class Tested(NamedTuple):
    """The records of the study that is tested."""

    records: pl.DataFrame  # `variant_id`, and whether it is `matching`
    blind: pl.DataFrame  # the scopes that could not see a record, which is their `target`


def shared_variant_tests(
    space: Workspace, scopes: Scopes, study: Tested, question: Question, panel: pl.DataFrame
) -> tuple[Enrichment, ...]:
    """One test for each population."""
    tested = study.records
    if not tested.height:
        raise InputError(question.study, "none of its records is selected", "Widen the selection.")
    populations = panel["population"].unique().to_list() if question.population is None else [question.population]
    with engine.errors("the tables cannot be counted"):
        records = "(select variant_id as target, 0 as allele_id, * from variants semi join tested using (variant_id))"
        given = engine.CountedTables(
            matched=records, places=records, callsets="given_callsets", blind="given_blind", panel="given_panel"
        )
        frequencies = engine.frequencies(given, pooled=False)
        query = engine.statement("evidence/enrichment_tables").format(frequencies=frequencies)
        counted = engine.run(
            space.tables(),
            query,
            tested=tested,
            given_panel=panel,
            given_callsets=scopes.callsets(space),
            given_blind=study.blind,
            populations=pl.DataFrame({"population": populations}),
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


def _by_cluster(space: Workspace, clusters: pl.Series | None) -> pl.DataFrame:
    """For each cluster and population: are its carriers more common there than in the rest of the panel?"""
    with engine.errors("the carriers cannot be counted"):
        query = engine.statement("evidence/cluster_carriers").format(
            frequencies=engine.frequencies(engine.CountedTables(), pooled=True)
        )
        connection = space.tables()
        rows = engine.run(connection, query)
        populations = engine.run(connection, "select distinct population from panel").height
    if clusters is not None:
        rows = rows.filter(pl.col("cluster_id").is_in(clusters.implode()))
    carriers, samples = pl.col("carriers"), pl.col("samples")
    elsewhere, others = pl.col("all_carriers") - carriers, pl.col("all_samples") - samples
    tables = rows.select(a=carriers, b=samples - carriers, c=elsewhere, d=others - elsewhere).to_numpy()
    p_values = statistics.fisher(tables) if rows.height else np.zeros(0)
    q_values = statistics.q_values(p_values, rows["cluster_id"].n_unique() * populations)
    return rows.with_columns(
        frequency=carriers / samples,
        frequency_elsewhere=pl.when(others > 0).then(elsewhere / others),
        p_value=pl.Series(p_values),
        q_value=pl.Series(q_values),
        enriched=pl.Series(q_values <= FALSE_DISCOVERY_RATE),
    )
