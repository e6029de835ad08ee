"""`svdb sql`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from svdb.cli import options as o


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

    The tables are callsets, samples, variants, carriers, calls, counts, rejected, pairs, members, clusters,
    frequencies, panel, cluster_populations, accession_history and runs.

    \b
    Examples:
      svdb sql --db my.svdb "select support, count(*) from clusters group by all"
      svdb sql --db my.svdb "describe variants"
      svdb sql --db my.svdb "from pairs where min_shift > 100" -o shifted.csv
    """
    with setup.open(db) as database:
        database.sql_to_file(query, output, format=form)
