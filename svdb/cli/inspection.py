"""The commands that only look."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import summaries


def sql(
    *,
    query: Annotated[str, Argument(metavar="QUERY", help="One read-only query, in DuckDB's SQL.")],
    db: o.Db,
    form: Annotated[
        Literal["table", "tsv", "csv", "json", "parquet"] | None,
        Option("--format", help="[default: by the extension of -o, else table]"),
    ] = None,
    output: Annotated[Path, Option("-o", "--output", metavar="OUT", help="Where to write the result.")] = o.STDOUT,
    setup: o.Resources,
) -> None:
    """Query a database with SQL.

    The tables are callsets, variants, carriers, rejected, pairs, members, clusters, panel, cluster_populations,
    accession_history and runs.

    \b
    Examples:
      svdb sql --db my.svdb "select support, count(*) from clusters group by all"
      svdb sql --db my.svdb "describe variants"
      svdb sql --db my.svdb "from pairs where min_shift > 100" -o shifted.csv
    """
    with setup.open(db) as database:
        database.sql_to_file(query, output, format=form)


def explain(
    *,
    first: Annotated[
        str,
        Argument(
            metavar="A",
            help="An ID, callset:ID, chrom:start-stop[:TYPE] (0-based, half-open), or chrom:position:BASES.",
        ),
    ],
    second: Annotated[str, Argument(metavar="B", help="The same, for the other record.")],
    db: o.OptionalDb = None,
    setup: o.WithReference,
    k: o.Sizes,
    matching: o.Match,
    as_json: o.Json = False,
) -> None:
    """Show why two records are similar, or are not.

    \b
    Examples:
      svdb explain esv1001 calls:DEL00042 --db my.svdb
      svdb explain chr1:1000-1060 chr1:1090-1149 -r ref.fa -k A=0 -k B=10
    """
    with setup.open(db) as database:
        result = database.explain(first, second, k=k, matching=matching)
    print(summaries.as_json(result) if as_json else summaries.explanation(result))


def info(db: o.Db, as_json: o.Json = False) -> None:
    """Show what a database holds.

    \b
    Example:
      svdb info --db my.svdb
    """
    with o.Setup().open(db) as database:
        result = database.info()
    print(summaries.as_json(result) if as_json else summaries.info(result))
