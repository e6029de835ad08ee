"""The commands that compare, test, annotate and report."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import summaries
from svdb.options import DEFAULT_TRUTH_K

_Truth = Annotated[str, Argument(metavar="TRUTH", help="The truth set: a file, or a stored call set.")]
_Calls = Annotated[list[str], Argument(metavar="CALLS", help="The call sets to judge.")]
_TruthK = Annotated[int, Option("--truth-k", metavar="K", help="The truth set's k.")]
_PANEL_HELP = "A table of samples and their populations."


def compare(
    *,
    truth: _Truth,
    calls: _Calls,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="A folder for the records by outcome, and the summaries."),
    ] = None,
    truth_k: _TruthK = DEFAULT_TRUTH_K,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Score call sets against a truth set, without counting duplicates twice.

    \b
    Examples:
      svdb compare truth.bed calls.vcf.gz -r ref.fa --type DEL -o bench
      svdb compare truth.vcf manta.vcf delly.vcf -r ref.fa --relative-k 0.3 --report bench.html
    """
    with setup.open(db) as database:
        result = database.compare(
            truth,
            calls,
            output=output,
            truth_k=truth_k,
            report=report,
            k=k,
            select=select,
            matching=matching,
            reading=reading,
        )
    print(summaries.as_json(result) if as_json else summaries.comparison(result, [output, report]))


def tune_k(
    *,
    truth: _Truth,
    calls: _Calls,
    up_to: Annotated[int, Option("--up-to", metavar="K", help="The largest k to try.")] = 200,
    truth_k: _TruthK = DEFAULT_TRUTH_K,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Choose a k for each call set, from its F1 against a truth set.

    \b
    Example:
      svdb tune-k truth.bed manta.vcf delly.vcf -r ref.fa --type DEL --report k.html
    """
    with setup.open(db) as database:
        result = database.tune_k(
            truth, calls, up_to=up_to, truth_k=truth_k, report=report, select=select, matching=matching, reading=reading
        )
    print(summaries.as_json(result) if as_json else summaries.tuning(result, [report]))


def enrich(
    *,
    inputs: o.Inputs = None,
    panel: Annotated[Path, Option("--panel", metavar="TSV", help=_PANEL_HELP)],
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
            inputs or (),
            panel=panel,
            study=study,
            matching_study=other,
            population=population,
            panel_column=panel_column,
            output=output,
            report=report,
            k=k,
            select=select,
            matching=matching,
            reading=reading,
        )
    print(
        summaries.as_json(result)
        if as_json
        else summaries.enrichment(result, [output, report], db if setup.keep else None),
        file=stream,
    )


def annotate(
    *,
    query: Annotated[Path, Argument(metavar="QUERY", help="A VCF or BCF; - for standard input.")],
    names: Annotated[
        list[str] | None, Argument(metavar="NAME", help="The stored call sets to look in. [default: all]")
    ] = None,
    db: o.Db,
    output: Annotated[
        Path, Option("-o", "--output", metavar="OUT", help=".vcf or .vcf.gz; - for standard output.")
    ] = o.STDOUT,
    panel: Annotated[Path | None, Option("--panel", metavar="TSV", help=f"{_PANEL_HELP} Adds values for each.")] = None,
    panel_column: o.PanelColumn = None,
    setup: o.WithReference,
    k: o.Sizes,
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Add to each record of a VCF how often the database has seen it.

    \b
    Examples:
      svdb annotate patient.vcf.gz --db my.svdb -o annotated.vcf.gz
      svdb annotate patient.vcf.gz cohort --db my.svdb --panel panel.tsv -k query=50 -o annotated.vcf
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        result = database.annotate(
            query,
            output,
            names or (),
            panel=panel,
            panel_column=panel_column,
            k=k,
            select=select,
            matching=matching,
            reading=reading,
        )
    print(summaries.as_json(result) if as_json else summaries.annotation(result, [output]), file=stream)


def report(
    *,
    db: o.Db,
    output: Annotated[Path, Option("-o", "--output", metavar="HTML", help="The page to write.")],
    plots: Annotated[
        Path | None, Option("--plots", metavar="DIR", help="A folder for each plot as SVG and PNG.")
    ] = None,
    setup: o.Resources,
    as_json: o.Json = False,
) -> None:
    """Write the database's results as one self-contained page.

    \b
    Example:
      svdb report --db my.svdb -o report.html --plots figures
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        titles = database.report(output, plots=plots)
    summary = f"Sections: {'; '.join(titles)}.\n{summaries.wrote([output, plots])}"
    print(json.dumps({"sections": titles}) if as_json else summary, file=stream)
