"""`svdb enrich`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.results import Enrichment, EnrichResult


def enrich(
    *,
    context: Context,
    inputs: o.Inputs,
    panel: Annotated[
        Path | None, Option("--panel", metavar="TSV", help=f"{o.PANEL_HELP} [default: the sample sheet's]")
    ] = None,
    study: Annotated[str | None, Option("--study", metavar="A", help="The study whose variants are tested.")] = None,
    other: Annotated[str | None, Option("--matching", metavar="B", help="The study that they may match.")] = None,
    population: Annotated[
        str | None, Option("--population", metavar="P", help="The population to test. [default: each]")
    ] = None,
    panel_column: o.PanelColumn = None,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="Each cluster's carriers by population: .tsv, .csv, .json or .parquet.",
        ),
    ] = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Test whether shared variants, or single clusters, are enriched in a population.

    \b
    Examples:
      svdb enrich dgv.txt -r ref.fa --study 1000_Genomes_Consortium_Phase_1 --matching Levy_et_al_2007 --panel panel.tsv
      svdb enrich cohort.vcf.gz -r ref.fa --panel panel.tsv -o by_population.tsv
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        result = database.enrich(
            inputs.names(),
            panel=panel,
            study=study,
            matching_study=other,
            population=population,
            panel_column=panel_column,
            output=output,
            report=report,
            k=k,
            select=select,
            matching=matching if o.names_matching(context) else None,
            reading=reading,
        )
    print(
        wording.as_json(result) if as_json else _summary(result, [output, report], db if setup.keep else None),
        file=stream,
    )


def _row(test: Enrichment) -> tuple[object, ...]:
    matching, others = test.table  # each as those that are carried, and those that are not
    low, high = test.interval
    counts = sum(matching), matching[0], sum(others), others[0]
    return test.population, *counts, test.odds_ratio, f"{low:.3g} to {high:.3g}", test.p_value, test.q_value


def _summary(result: EnrichResult, outputs: Sequence[Path | None], database: Path | None) -> str:
    """The test of each population, and the count of enriched clusters."""
    lines = []
    if result.results:
        header = ("population", "matching", "carried", "others", "carried", "odds ratio", "95% interval", "p", "q")
        rows = map(_row, result.results)
        lines += [
            f"Variants of {result.study}, by whether they match one of {result.matching}:",
            *printing.table(header, rows),
            "",
        ]
    lines.append(
        f"The panel has {counted(result.samples, 'sample')} of the inputs, and lacks {len(result.missing_samples):,}."
    )
    lines.append(f"{result.enriched_clusters:,} of {counted(result.clusters, 'cluster')} are enriched in a population.")
    if database is not None:
        lines.append(f"The table cluster_populations in {database} has each cluster's carriers by population.")
    return printing.ending(lines, result.reference, outputs)
