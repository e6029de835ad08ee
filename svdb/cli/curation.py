"""The commands that put records in, cluster them, and take them out."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import summaries
from svdb.options import Normalization


def ingest(
    *,
    files: Annotated[list[Path], Argument(metavar="FILE", help="Call sets in any format; - for standard input.")],
    db: o.Db,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The call set's name. [default: the file's]")
    ] = None,
    setup: o.WritingWithReference,
    k: o.Sizes,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Store call sets, with their shifts.

    \b
    Examples:
      svdb ingest dgv.txt calls.vcf.gz -r ref.fa --db my.svdb
      svdb ingest truth.bed --db my.svdb --name truth -k 10 --replace
    """
    with setup.open(db) as database:
        result = database.ingest(files, name=name, k=k, select=select, reading=reading)
    print(summaries.as_json(result) if as_json else summaries.ingest(result))


def _destinations(
    output: Path | None, form: str | None, as_json: bool, db: Path | None, *others: Path | None
) -> Path | None:
    """The records go to standard output if nothing else is asked for, and that is no terminal."""
    unasked = not (output or db or as_json or any(others))
    return o.STDOUT if unasked and (form or not sys.stdout.isatty()) else output


def dedup(
    *,
    inputs: o.Inputs = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"One record for each cluster: {o.RECORDS_HELP}")
    ] = None,
    form: o.RecordFormat = None,
    members: o.Members = None,
    pairs: o.Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: o.Prefer = None,
    linkage: o.LinkageName = "component",
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Cluster duplicates, and write each variant once.

    \b
    Examples:
      svdb dedup dgv.txt calls.vcf.gz truth.bed -r ref.fa --db my.svdb -o unique.vcf.gz
      svdb dedup a.vcf b.vcf -r ref.fa -k 25 -k b=10 --members members.tsv --pairs pairs.tsv
      svdb dedup --db my.svdb --type DEL --where "length >= 50" -o deletions.bed
    """
    kept = db if setup.keep else None
    outputs = _destinations(output, form, as_json, kept, members, pairs, report), members, pairs, report
    stream = o.summary_stream(as_json, *outputs)
    with setup.open(db) as database:
        result = database.dedup(
            inputs or (),
            output=outputs[0],
            format=form,
            members=members,
            pairs=pairs,
            report=report,
            k=k,
            prefer=prefer or (),
            linkage=linkage,
            select=select,
            matching=matching,
            reading=reading,
            keep=kept is not None,
        )
    print(summaries.as_json(result) if as_json else summaries.dedup(result, outputs, kept), file=stream)


def merge(
    *,
    inputs: o.Inputs = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"The merged records: {o.RECORDS_HELP}")
    ] = None,
    min_support: Annotated[
        int, Option("--min-support", metavar="N", help="Write only what this many studies report.")
    ] = 1,
    form: o.RecordFormat = None,
    members: o.Members = None,
    pairs: o.Pairs = None,
    report: o.Report = None,
    db: o.OptionalDb = None,
    setup: o.Analysing,
    k: o.Sizes,
    prefer: o.Prefer = None,
    linkage: o.LinkageName = "star",
    matching: o.Match,
    select: o.Select,
    reading: o.Read,
    as_json: o.Json = False,
) -> None:
    """Merge callers or samples into one VCF, with all their genotypes.

    \b
    Examples:
      svdb merge manta.vcf delly.vcf lumpy.vcf -r ref.fa --min-support 2 -o consensus.vcf.gz
      svdb merge samples/*.vcf.gz -r ref.fa -o cohort.vcf.gz
    """
    kept = db if setup.keep else None
    outputs = _destinations(output, form, as_json, kept, members, pairs, report), members, pairs, report
    stream = o.summary_stream(as_json, *outputs)
    with setup.open(db) as database:
        result = database.merge(
            inputs or (),
            output=outputs[0],
            min_support=min_support,
            format=form,
            members=members,
            pairs=pairs,
            report=report,
            k=k,
            prefer=prefer or (),
            linkage=linkage,
            select=select,
            matching=matching,
            reading=reading,
            keep=kept is not None,
        )
    print(summaries.as_json(result) if as_json else summaries.dedup(result, outputs, kept), file=stream)


def remove(
    names: Annotated[list[str], Argument(metavar="NAME", help="Stored call sets.")],
    db: o.Db,
    wait: o.Wait = False,
    as_json: o.Json = False,
) -> None:
    """Remove call sets from a database.

    \b
    Example:
      svdb remove calls --db my.svdb
    """
    with o.Setup(wait=wait).open(db) as database:
        records = database.remove(names)
    summary = f"Removed {', '.join(names)}: {summaries.counted(records, 'record')}."
    print(json.dumps({"removed": names, "records": records}) if as_json else summary)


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
    select: o.Select,
    setup: o.WithReference,
    as_json: o.Json = False,
) -> None:
    """Write stored records to a file.

    \b
    Examples:
      svdb export --db my.svdb -o all.vcf.gz
      svdb export calls --db my.svdb --normalize left -o left.vcf.gz
      svdb export dgv --db my.svdb --type DEL -o deletions.parquet
    """
    stream = o.summary_stream(as_json, output)
    with setup.open(db) as database:
        records = database.export(output, names or (), format=form, normalize=normalize, spdi=spdi, select=select)
    summary = f"{summaries.counted(records, 'record')}. {summaries.wrote([output])}"
    print(json.dumps({"records": records}) if as_json else summary, file=stream)
