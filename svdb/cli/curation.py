"""The commands that put records in, cluster them, and take them out."""

import json
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from svdb.cli import options as o
from svdb.cli import summaries
from svdb.errors import UsageError
from svdb.options import Matching, Reading, Selection

_STDOUT = Path("-")
_OUTPUT_HELP = ".vcf, .vcf.gz, .bed, .tsv, .parquet, or .txt for a DGV table; - for standard output."


def _takes_stdout(as_json: bool, *outputs: Path | None) -> bool:
    """Whether data goes to standard output, so that the summary must not."""
    taken = any(str(path) in ("-", "/dev/stdout") for path in outputs)
    if taken and as_json:
        raise UsageError("--json needs standard output to itself. Write the results to files.")
    return taken


def ingest(
    files: Annotated[list[Path], Argument(metavar="FILE", help="Call sets in any format; - for standard input.")],
    db: o.Db,
    reference: o.Reference = None,
    no_reference: o.NoReference = False,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The call set's name. [default: the file's]")
    ] = None,
    replace: o.Replace = False,
    k: o.Sizes = None,
    min_length: o.MinLength = None,
    max_length: o.MaxLength = None,
    types: o.Types = None,
    pass_only: o.PassOnly = False,
    regions: o.Regions = None,
    where: o.Where = None,
    strict: o.Strict = False,
    no_ref_check: o.NoRefCheck = False,
    aliases: o.Aliases = None,
    encoding: o.Encoding = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    as_json: o.Json = False,
) -> None:
    """Store call sets, with their shifts.

    \b
    Examples:
      svdb ingest dgv.txt calls.vcf.gz -r ref.fa --db my.svdb
      svdb ingest truth.bed --db my.svdb --name truth -k 10 --replace
    """
    select = Selection(
        min_length=min_length,
        max_length=max_length,
        types=types or (),
        pass_only=pass_only,
        regions=regions,
        where=where,
    )
    reading = Reading(replace=replace, strict=strict, ref_check=not no_ref_check, encoding=encoding)
    with o.open_database(db, reference, no_reference, aliases, threads, memory) as database:
        result = database.ingest(files, name=name, k=o.parse_sizes(k), select=select, reading=reading)
    print(summaries.as_json(result) if as_json else summaries.ingest(result))


def dedup(
    inputs: Annotated[
        list[str] | None, Argument(metavar="INPUT", help="Files, or stored call sets. [default: all that are stored]")
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help=f"One record for each cluster: {_OUTPUT_HELP}")
    ] = None,
    form: o.RecordFormat = None,
    members: Annotated[Path | None, Option("--members", metavar="TSV", help="Each record with its cluster.")] = None,
    pairs: Annotated[
        Path | None, Option("--pairs", metavar="TSV", help="Each pair of alleles, with k_min and min_shift.")
    ] = None,
    db: o.OptionalDb = None,
    reference: o.Reference = None,
    no_reference: o.NoReference = False,
    k: o.Sizes = None,
    prefer: Annotated[
        list[str] | None,
        Option("--prefer", metavar="NAME", help="A call set whose records represent a cluster first. Repeatable."),
    ] = None,
    criterion: Annotated[
        Literal["similarity", "overlap", "distance"], Option("--criterion", help="What makes two records duplicates.")
    ] = "similarity",
    min_overlap: Annotated[
        float, Option("--min-overlap", metavar="F", help="For overlap: the reciprocal fraction.")
    ] = 0.5,
    max_distance: Annotated[int, Option("--max-distance", metavar="N", help="For distance: between the centres.")] = 50,
    max_length_diff: Annotated[
        int, Option("--max-length-diff", metavar="N", help="For distance: between the lengths.")
    ] = 20,
    min_length: o.MinLength = None,
    max_length: o.MaxLength = None,
    types: o.Types = None,
    pass_only: o.PassOnly = False,
    regions: o.Regions = None,
    where: o.Where = None,
    replace: o.Replace = False,
    strict: o.Strict = False,
    no_ref_check: o.NoRefCheck = False,
    aliases: o.Aliases = None,
    encoding: o.Encoding = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    as_json: o.Json = False,
) -> None:
    """Cluster duplicates, and write each variant once.

    \b
    Examples:
      svdb dedup dgv.txt calls.vcf.gz truth.bed -r ref.fa --db my.svdb -o unique.vcf.gz
      svdb dedup a.vcf b.vcf -r ref.fa -k 25 -k b=10 --members members.tsv --pairs pairs.tsv
      svdb dedup --db my.svdb --type DEL --where "length >= 50" -o deletions.bed
    """
    if not (output or members or pairs or db or as_json) and (form or not sys.stdout.isatty()):
        output = _STDOUT
    report = sys.stderr if _takes_stdout(as_json, output, members, pairs) else sys.stdout
    select = Selection(
        min_length=min_length,
        max_length=max_length,
        types=types or (),
        pass_only=pass_only,
        regions=regions,
        where=where,
    )
    matching = Matching(
        criterion=criterion, min_overlap=min_overlap, max_distance=max_distance, max_length_diff=max_length_diff
    )
    reading = Reading(replace=replace, strict=strict, ref_check=not no_ref_check, encoding=encoding)
    with o.open_database(db, reference, no_reference, aliases, threads, memory) as database:
        result = database.dedup(
            inputs or (),
            output=output,
            format=form,
            members=members,
            pairs=pairs,
            k=o.parse_sizes(k),
            prefer=prefer or (),
            select=select,
            matching=matching,
            reading=reading,
            keep=db is not None,
        )
    written = ["standard output" if path == _STDOUT else path for path in (output, members, pairs) if path]
    print(summaries.as_json(result) if as_json else summaries.dedup(result, written, db), file=report)


def remove(
    names: Annotated[list[str], Argument(metavar="NAME", help="Stored call sets.")], db: o.Db, as_json: o.Json = False
) -> None:
    """Remove call sets from a database.

    \b
    Example:
      svdb remove calls --db my.svdb
    """
    with o.open_database(db) as database:
        records = database.remove(names)
    summary = f"Removed {', '.join(names)}: {summaries.counted(records, 'record')}."
    print(json.dumps({"removed": names, "records": records}) if as_json else summary)


def export(
    db: o.Db,
    names: Annotated[list[str] | None, Argument(metavar="NAME", help="Stored call sets. [default: all]")] = None,
    output: Annotated[Path, Option("-o", "--output", metavar="OUT", help=_OUTPUT_HELP)] = _STDOUT,
    form: o.RecordFormat = None,
    min_length: o.MinLength = None,
    max_length: o.MaxLength = None,
    types: o.Types = None,
    pass_only: o.PassOnly = False,
    regions: o.Regions = None,
    where: o.Where = None,
    aliases: o.Aliases = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    as_json: o.Json = False,
) -> None:
    """Write stored records to a file.

    \b
    Examples:
      svdb export --db my.svdb -o all.vcf.gz
      svdb export dgv --db my.svdb --type DEL -o deletions.parquet
    """
    report = sys.stderr if _takes_stdout(as_json, output) else sys.stdout
    select = Selection(
        min_length=min_length,
        max_length=max_length,
        types=types or (),
        pass_only=pass_only,
        regions=regions,
        where=where,
    )
    with o.open_database(db, aliases=aliases, threads=threads, memory=memory) as database:
        records = database.export(output, names or (), format=form, select=select)
    summary = f"Wrote {summaries.counted(records, 'record')} to {'standard output' if output == _STDOUT else output}."
    print(json.dumps({"records": records}) if as_json else summary, file=report)
