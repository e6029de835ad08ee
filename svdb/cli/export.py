"""`svdb export`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import instance_of
from svdb.messages import counted
from svdb.options import ExportOptions


def export(
    *,
    names: Annotated[list[str] | None, Argument(metavar="NAME", help="Stored call sets. [default: all]")] = None,
    db: o.Db,
    output: Annotated[Path, Option("-o", "--output", metavar="OUT", help=o.RECORDS_HELP)] = o.STDOUT,
    form: o.RecordFormat = None,
    clusters: Annotated[
        bool, Option("--clusters", help="Write the stored clusters, one record each, with their accessions.")
    ] = False,
    options: Annotated[ExportOptions, instance_of(ExportOptions)],
    select: o.Select,
    setup: o.WithReference,
    as_json: o.Json = False,
) -> None:
    """Write stored records, or the stored clusters, to a file.

    \b
    Examples:
      svdb export --db my.svdb -o all.vcf.gz
      svdb export --db my.svdb --clusters --format track -o clusters.bed
      svdb export --db my.svdb --clusters --sites-only --min-carriers 5 -o public.vcf.gz
      svdb export --db my.svdb --clusters --spell-out --normalize left -o catalogue.vcf.gz
      svdb export dgv --db my.svdb --type DEL -o deletions.parquet
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        records = database.export(output, names or (), format=form, select=select, clusters=clusters, **asdict(options))
    summary = f"{counted(records, 'record')}. {printing.wrote([output])}"
    figures = {"records": records, **({"left_out": records.left_out} if options.spell_out else {})}
    print(json.dumps(figures) if as_json else summary, file=stream)
