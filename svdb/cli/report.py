"""`svdb report`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import one_of
from svdb.options import ExportOptions


def report(
    *,
    db: o.Db,
    output: Annotated[Path, Option("-o", "--output", metavar="HTML", help="The page to write.")],
    plots: Annotated[
        Path | None, Option("--plots", metavar="DIR", help="A folder for each plot as SVG and PNG.")
    ] = None,
    public: Annotated[bool, Option("--public", help="Show only what a public release has.")] = False,
    min_carriers: Annotated[int | None, one_of(ExportOptions, "min_carriers")],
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
        titles = database.report(output, plots=plots, public=public, min_carriers=min_carriers)
    summary = printing.wrote([output, plots])
    if titles:
        summary = f"Among its sections: {'; '.join(titles)}.\n{summary}"
    print(json.dumps({"sections": titles}) if as_json else summary, file=stream)
