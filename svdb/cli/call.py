"""`svdb call`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import instance_of
from svdb.errors import UsageError
from svdb.messages import counted
from svdb.options import Calling
from svdb.results import CallResult, Library


def _fragments(items: Sequence[str]) -> dict[str, tuple[float, float]]:
    sizes = {}
    for item in items:
        name, _, numbers = item.rpartition("=")
        try:
            mean, deviation = map(float, numbers.split(","))
        except ValueError:
            remedy = "Write --fragment 312,15, or --fragment NAME=312,15 for one library, sample or file."
            raise UsageError(f"--fragment {item} is not understood. {remedy}") from None
        sizes[name or "*"] = mean, deviation
    return sizes


def call(
    *,
    files: Annotated[
        o.Files, o.files("BAM", "Sorted and indexed BAM or CRAM files of paired reads, or folders of them.")
    ],
    reference: Annotated[
        Path | None, Option("-r", "--reference", metavar="FASTA", help="The genome that the reads were mapped to.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="OUT", help=".vcf or .vcf.gz. [default: standard output, without --db]"),
    ] = None,
    calling: Annotated[Calling, instance_of(Calling, first=("method", "regions"), table=_fragments)],
    plots: Annotated[
        Path | None, Option("--plots", metavar="DIR", help="For overlap: a folder for the plots of the regions.")
    ] = None,
    db: o.OptionalDb = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="The call set's name. [default: after OUT, or the first BAM]")
    ] = None,
    k: Annotated[int | None, Option("-k", metavar="K", help="The call set's k. [default: by the method]")] = None,
    replace: Annotated[bool, Option("--replace", help="Replace the stored call set of that name.")] = False,
    aliases: o.Aliases = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
    wait: o.Wait = False,
    as_json: o.Json = False,
) -> None:
    """Call deletions and insertions from paired reads.

    \b
    Examples:
      svdb call sample.bam -r ref.fa -o calls.vcf.gz
      svdb call tumour.bam normal.bam -r ref.fa --method overlap -o calls.vcf --plots regions
    """
    if reference is None and db is None:
        raise UsageError("Give the genome that the reads were mapped to, with -r ref.fa.")
    if output is None and db is None and not as_json:
        output = o.STDOUT
    stream = o.summary_stream(as_json, output)
    with o.Setup(threads, memory, reference, aliases=aliases, wait=wait).open(db) as database:
        result = database.call(
            files.names(),
            output=output,
            calling=calling,
            plots=plots,
            name=name,
            k=k,
            replace=replace,
            keep=db is not None,
        )
    outputs = [output, plots if result.plots else None]
    print(wording.as_json(result) if as_json else _summary(result, outputs, db), file=stream)


def _shape(it: Library) -> str:
    low, high = it.interval or (0, 0)
    commonest = " and ".join(map(str, it.modes))
    return f"{it.name or it.sample} is {it.shape}: commonest at {commonest}, with 95% from {low} to {high}."


def _libraries(libraries: Sequence[Library], most: int) -> list[str]:
    """A table of the first few, with remarks."""
    rows = []
    for it in libraries[:most]:
        mark = "*" if it.given else ""
        rows.append(
            (Path(it.path).name, it.sample, it.name or None, it.pairs, f"{it.mean:.1f} ± {it.deviation:.1f}{mark}")
        )
    lines = printing.table(("file", "sample", "library", "pairs", "fragment"), rows, 3)
    if len(libraries) > most:
        lines.append(f"and {len(libraries) - most:,} more")
    if any(it.given for it in libraries):
        lines.append("* as given")
    return lines + [_shape(it) for it in libraries[:most] if it.shape != "symmetric"]


def _summary(result: CallResult, outputs: Iterable[Path | None], db: Path | None, most: int = 20) -> str:
    """The libraries, and what was found."""
    lines = [*_libraries(result.libraries, most), ""] if result.libraries else []
    found = f"{counted(result.deletions, 'deletion')} and {counted(result.insertions, 'insertion')}"
    lines.append(f"Method {result.method}: {found} from {counted(result.reads, 'read')}; {result.precise:,} exact.")
    if result.filtered:
        lines.append(f"Not PASS: {', '.join(f'{count:,} {name}' for name, count in result.filtered.items())}.")
    if db is not None:
        lines.append(f"Stored in {db} as {result.callset}, with k = {result.k}.")
    else:
        lines.append(f"To compare or merge them, use -k {result.k}.")
    return "\n".join([*lines, printing.wrote(outputs)]).rstrip()
