"""Results, put for people to read."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict

from svdb.results import CallSetSummary, DedupResult, Explanation, Info, IngestResult, Placed

_NO_REFERENCE = "No reference: matching is by tolerance only, without shifts."


def as_json(result: IngestResult | Info | Explanation) -> str:
    """One JSON object."""
    return json.dumps(asdict(result))


def counted(count: int, noun: str) -> str:
    """`1 record`, `1,200 records`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _callsets(callsets: Sequence[CallSetSummary], most: int | None = 20) -> list[str]:
    rows = [("call set", "format", "k", "records", "skipped", "rejected")]
    rows += [
        (c.name, c.format, str(c.k), f"{c.records:,}", f"{c.skipped:,}", f"{c.rejected:,}") for c in callsets[:most]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if index < 2 else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return lines + ([f"and {len(callsets) - most:,} more"] if most and len(callsets) > most else [])


def _remarks(result: IngestResult, stored: bool) -> list[str]:
    lines = [] if result.reference else [_NO_REFERENCE]
    if result.rejected and stored:
        lines.append("The table `rejected` has each rejected record, with its line and reason.")
    return lines


def ingest(result: IngestResult) -> str:
    """What was stored."""
    new = [callset for callset in result.callsets if callset.name not in result.unchanged]
    lines = [*_callsets(result.callsets), ""]
    if new:
        lines.append(
            f"Stored {counted(sum(callset.records for callset in new), 'record')} in {counted(len(new), 'call set')}."
        )
    if result.unchanged:
        lines.append(f"Stored already, and unchanged: {', '.join(result.unchanged)}.")
    return "\n".join(lines + _remarks(result, stored=True))


def dedup(result: DedupResult, outputs: Sequence[object], database: object | None) -> str:
    """What was found, and where it went."""
    lines = [*_callsets(result.callsets), ""]
    if left_out := sum(callset.records for callset in result.callsets) - result.records:
        lines.append(f"The selection left out {counted(left_out, 'record')}.")
    lines.append(
        f"{counted(result.records, 'record')}, {counted(result.alleles, 'distinct allele')} and "
        f"{counted(result.pairs, 'matching pair')} make {counted(result.clusters, 'cluster')} "
        f"({result.chained:,} chained)."
    )
    lines += _remarks(result, stored=database is not None)
    if outputs:
        lines.append(f"Wrote {', '.join(map(str, outputs))}.")
    if database is not None:
        lines.append(f"The clusters are stored in {database}.")
    elif not outputs:
        lines.append("Give -o to write one record for each cluster, or --db to keep the result.")
    return "\n".join(lines)


def info(result: Info) -> str:
    """What a database holds."""
    clusters = "none yet: run svdb dedup"
    if result.clustered:
        clusters = f"{result.clusters:,}, from {counted(result.pairs, 'pair')}"
        if len(result.clustered) < len(result.callsets):
            clusters += (
                f", for {len(result.clustered)} of {len(result.callsets)} call sets: run svdb dedup to cover all"
            )
    types = ", ".join(f"{count:,} {svtype}" for svtype, count in result.types.items())
    lines = [
        f"database   {result.path} (format {result.format_version})",
        f"reference  {result.reference or 'none: tolerance only, without shifts'}",
        f"records    {result.records:,}{f' ({types})' if types else ''}",
        f"clusters   {clusters}",
    ]
    return "\n".join([*lines, "", *_callsets(result.callsets, None)] if result.callsets else lines)


def _placed(label: str, it: Placed) -> str:
    region = f"{it.chrom}:{it.start}-{it.stop}"
    facts = [f"{it.svtype} {region}", f"k = {it.k}"]
    if it.svtype == "DEL":
        facts.insert(1, counted(it.stop - it.start, "base"))
    if it.leftmost_start != it.rightmost_start:
        facts.append(f"can start anywhere from {it.leftmost_start} to {it.rightmost_start}")
    if it.cluster_id is not None:
        facts.append(f"cluster {it.cluster_id}")
    name = f"{it.name} in {it.callset}: " if it.callset else ""
    return f"{label:<4}{name}{', '.join(facts)}"


def explanation(result: Explanation) -> str:
    """The verdict, its reason, and the drawing."""
    verdict = (
        f"Similar: k_min = {result.k_min}, minimum shift = {result.min_shift}." if result.similar else "Not similar."
    )
    parts = [
        f"{_placed('A', result.first)}\n{_placed('B', result.second)}",
        result.drawing,
        f"{verdict} Their reciprocal overlap is {result.overlap:.0%}.\n{textwrap.fill(result.reason, 100)}",
    ]
    return "\n\n".join(filter(None, parts))
