"""`svdb export`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.options import Normalization


def export(
    *,
    names: Annotated[list[str] | None, Argument(metavar="NAME", help="Stored call sets. [default: all]")] = None,
    db: o.Db,
    output: Annotated[Path, Option("-o", "--output", metavar="OUT", help=o.RECORDS_HELP)] = o.STDOUT,
    form: o.RecordFormat = None,
    normalize: Annotated[
        Normalization | None,
        Option("--normalize", help="Slide each record to one end of its repeat, or spell it over all of it."),
    ] = None,
    spdi: Annotated[bool, Option("--spdi", help="Add the SPDI of exact alleles, as --normalize does.")] = False,
    clusters: Annotated[
        bool, Option("--clusters", help="Write the stored clusters, one record each, with their accessions.")
    ] = False,
    select: o.Select,
    setup: o.WithReference,
    as_json: o.Json = False,
) -> None:
    """Write stored records, or the stored clusters, to a file.

    \b
    Examples:
      svdb export --db my.svdb -o all.vcf.gz
      svdb export --db my.svdb --clusters --format track -o clusters.bed
      svdb export calls --db my.svdb --normalize left -o left.vcf.gz
      svdb export dgv --db my.svdb --type DEL -o deletions.parquet
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        records = database.export(
            output, names or (), format=form, normalize=normalize, spdi=spdi, select=select, clusters=clusters
        )
    summary = f"{counted(records, 'record')}. {printing.wrote([output])}"
    print(json.dumps({"records": records}) if as_json else summary, file=stream)
