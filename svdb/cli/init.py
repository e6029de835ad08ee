"""`svdb init`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import one_of
from svdb.database import init as write_job
from svdb.options import Reading


def init(
    *,
    files: Annotated[o.Files, o.files("FILE", "The call sets and databases to curate, or folders of them.")],
    output: Annotated[Path, Option("-o", "--output", metavar="JOB", help="The job file.")] = Path("job.toml"),
    db: Annotated[
        Path | None, Option("--db", metavar="PATH", help="The job's database. [default: variants.svdb, beside the job]")
    ] = None,
    sample_sheet: Annotated[Path | None, one_of(Reading, "sample_sheet")],
    genes: Annotated[Path | None, Option(metavar="FILE", help="The genes: GTF, GFF3 or genePred.")] = None,
    setup: o.WithReference,
) -> None:
    """Write a commented job for some files, with the settings that suit real calls.

    \b
    Example:
      svdb init dgv.txt calls/*.vcf.gz -r ref.fa
    """
    write_job(
        files.names(),
        output,
        db=db,
        reference=setup.reference,
        no_reference=setup.no_reference,
        aliases=setup.aliases,
        sample_sheet=sample_sheet,
        genes=genes,
    )
    if output != o.STDOUT:
        print(f"Wrote {output}. Read it, and then run: {printing.command('curate', output)}")
