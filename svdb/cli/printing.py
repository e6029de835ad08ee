"""What the summaries of several commands share."""

import shlex
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from svdb.messages import counted
from svdb.results import CallSetSummary, DedupResult, IngestResult

_NO_REFERENCE = "No reference: matching is by tolerance only, without shifts."


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < value < 0.001 else f"{value:,.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else str(value)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> list[str]:
    """Aligned lines. The first `labels` columns are text, and the others figures.

    >>> print(*table(("type", "records"), [("DEL", 1200), ("INS", None)]), sep="\\n")
    type  records
    DEL     1,200
    INS         -
    """
    cells = [header, *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(f"{cell:{'<' if i < labels else '>'}{widths[i]}}" for i, cell in enumerate(row)) for row in cells]


def wrote(outputs: Iterable[Path | None]) -> str:
    """Where the results went, if anywhere."""
    names = ["standard output" if str(path) == "-" else str(path) for path in outputs if path]
    return f"Wrote {', '.join(names)}." if names else ""


def ending(lines: list[str], reference: str | None, outputs: Iterable[Path | None]) -> str:
    """A summary, closed with a note if there was no reference, and with where the results went."""
    remark = [] if reference else [_NO_REFERENCE]
    return "\n".join([*lines, *remark, wrote(outputs)]).rstrip()


def callset_table(callsets: Sequence[CallSetSummary], most: int | None = 20) -> list[str]:
    rows = ((it.name, it.format, it.k, it.records, it.skipped, it.rejected) for it in callsets[:most])
    lines = table(("call set", "format", "k", "records", "skipped", "rejected"), rows, 2)
    if most and len(callsets) > most:
        lines.append(f"and {len(callsets) - most:,} more")
    return lines + _reasons_for_skipping(callsets)


def _reasons_for_skipping(callsets: Sequence[CallSetSummary]) -> list[str]:
    by_reason: dict[str, Counter[str | None]] = {}
    for row in (row for callset in callsets for row in callset.skipped_by):
        by_reason.setdefault(row["reason"], Counter())[row["svtype"]] += row["records"]
    lines = []
    for reason, counts in sorted(by_reason.items(), key=lambda item: -item[1].total()):
        types = ", ".join(f"{count:,} {svtype}" for svtype, count in counts.most_common() if svtype)
        lines.append(f"Skipped {counts.total():,}: {reason}{f' ({types})' if types else ''}.")
    return lines


def remarks(result: IngestResult, stored: bool) -> list[str]:
    lines = [] if result.reference else [_NO_REFERENCE]
    if result.rejected and stored:
        lines.append("The table `rejected` has each rejected record, with its line and reason.")
    return lines


def files_and_people(result: IngestResult) -> str:
    """Such as `63 files of 63 people`. Many files name nobody."""
    files = counted(len(result.callsets), "file")
    return f"{files} of {counted(result.people, 'person')}" if result.people else files


def command(*words: object) -> str:
    """A command for the user to type next."""
    return shlex.join(["svdb", *map(str, words)])


def next_steps(database: Path) -> str:
    """What to do with stored clusters."""
    serve, review = command("serve", "--db", database), command("review", "--db", database)
    return f"Next: look at the variants with {serve}, or list the doubtful ones with {review}"


def cluster_figures(result: DedupResult) -> list[str]:
    """How many variants there are, and then how they came about."""
    records, alleles = counted(result.records, "record"), counted(result.alleles, "distinct allele")
    if result.sparse:
        found = f"{records} of {alleles}"
    else:
        found = f"{records}, {alleles} and {counted(result.pairs, 'matching pair')}"
    lines = [
        f"{counted(result.clusters, 'variant')} in {files_and_people(result)}.",
        f"{found} make {counted(result.clusters, 'cluster')}, one for each variant ({result.chained:,} chained).",
    ]
    if result.excluded:
        lines.append(f"Decisions exclude {counted(result.excluded, 'record')}.")
    if result.sparse and result.accessions is not None:
        lines.append(f"The pairs are only the {counted(result.pairs, 'link')} that the clusters need.")
    if (changes := result.accessions) and changes["created"] < sum(changes.values()):
        lines.append(f"Accessions: {', '.join(f'{count:,} {event}' for event, count in changes.items())}.")
    return lines
