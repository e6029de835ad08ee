"""Results in words, for the terminal and for files alike."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from svdb.messages import listed
from svdb.results import Change, Decision, DiffResult

VERDICTS = ("pathogenic", "likely_pathogenic", "uncertain", "likely_benign", "benign", "artefact")  # gravest first
TYPE_WORDS = {
    "DEL": "deletion",
    "DUP": "duplication",
    "INS": "insertion",
    "INV": "inversion",
    "CNV": "copy-number variant",
    "BND": "breakend",
    "MIX": "replacement",
    "OTHER": "other",
}
# Losses are red and gains blue, as in DGV. The shades are Okabe and Ito's, for readers with colour blindness.
TYPE_COLOURS = {
    "DEL": "213,94,0",
    "DUP": "0,114,178",
    "INS": "0,158,115",
    "INV": "204,121,167",
    "CNV": "230,159,0",
    "BND": "0,0,0",
    "MIX": "86,180,233",
    "OTHER": "153,153,153",
}

FROM_ONE = "Places count from 1, and include both ends."

_PLAIN_NAME = re.compile(r"(?!www\.)[A-Za-z0-9]+(?:[_.:+-][A-Za-z0-9]+)*", re.IGNORECASE)
_RUNS_OF_HEADLINE = re.compile(r"(?:Runs? (?:[0-9]+ to )?|No cluster has changed since run )([0-9]{1,9})")


def as_json(result: Any) -> str:
    """What --json prints."""
    return json.dumps(asdict(result))


def figure_text(value: object) -> str:
    """A figure in a table.

    >>> [figure_text(value) for value in (0.000012, 0.25, 1234.56, 1200, None)]
    ['1.2e-05', '0.250', '1,234.6', '1,200', 'n/a']
    """
    if isinstance(value, float):
        if 0 < value < 0.001:
            return f"{value:.2g}"
        return f"{value:,.3f}" if value < 10 else f"{value:,.1f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "n/a" if value is None else str(value)


def in_markdown(name: str) -> str:
    """A name from a user's file, so that Markdown shows it as it is. One that could be markup goes in a code span.

    >>> in_markdown("calls:DEL_00012"), in_markdown("a:*b*"), in_markdown("`x")
    ('calls:DEL_00012', '`a:*b*`', '`` `x ``')
    """
    if _PLAIN_NAME.fullmatch(name):
        return name
    name = re.sub(r"[\x00-\x1f\x7f]", " ", name)
    ticks = "`" * (1 + max(map(len, re.findall("`+", name)), default=0))
    padding = " " if name[:1] in "` " or name[-1:] in "` " else ""
    return f"{ticks}{padding}{name}{padding}{ticks}"


def region_text(chrom: str, start: int, stop: int) -> str:
    """A stored place as people write it, counted from 1. That of an insertion or a breakend is the base before it."""
    return f"{chrom}:{start + 1:,}-{stop:,}" if stop > start else f"{chrom}:{max(start, 1):,}"


def decision_text(decision: Decision) -> str:
    """One line."""
    text = " ".join(filter(None, [decision.action, decision.first, decision.second]))
    remark = "" if decision.applies else f"; does not apply: {decision.remark}"
    text += f" (line {decision.line}{remark})"
    signed = " ".join(filter(None, [decision.author, decision.date]))
    return (f"{text}: {decision.reason}" if decision.reason else text) + (f" ({signed})" if signed else "")


def headline(since: int, until: int, counts: Mapping[str, int]) -> str:
    """The first line of the notes on the runs after `since`.

    >>> headline(2, 5, {"created": 1200, "merged": 1})
    'Runs 3 to 5: 1,200 created, 1 merged.'
    """
    if not counts:
        return f"No cluster has changed since run {since}."
    runs = f"Run {until}" if until == since + 1 else f"Runs {since + 1} to {until}"
    return f"{runs}: {', '.join(f'{count:,} {name}' for name, count in counts.items())}."


def last_run_of(notes: str) -> int | None:
    """The last run that `headline` names. Published notes outlive a change of wording, so this must read every form.

    >>> [last_run_of(it) for it in (headline(4, 5, {"split": 1}), headline(2, 5, {"split": 1}), headline(5, 5, {}))]
    [5, 5, 5]
    """
    found = _RUNS_OF_HEADLINE.match(notes)
    return None if found is None else int(found[1])


def release_notes(result: DiffResult, most: int | None = None, *, markdown: bool = True) -> Iterator[str]:
    """The lines of the notes, with at most `most` accessions under a heading."""
    shown = in_markdown if markdown else str
    kinds = {name: getattr(result, name) for name in ("created", "changed", "merged", "split", "retired", "left_out")}
    kinds = {name.replace("_", " "): accessions for name, accessions in kinds.items() if accessions}
    yield headline(result.since, result.until, {name: len(accessions) for name, accessions in kinds.items()})
    by_accession = {it.accession: it for it in result.changes}
    for name, accessions in kinds.items():
        yield from ("", f"## {name.capitalize()}", "")
        for it in map(by_accession.__getitem__, accessions[:most]):
            what = f"into {listed(it.split_into)}" if name == "split" else change_text(it, shown)
            place = f"- {it.accession}, {it.svtype} {region_text(shown(it.chrom), it.start, it.stop)}"
            yield f"{place}: {what}" if what else place
        if most is not None and len(accessions) > most:
            yield f"- and {len(accessions) - most:,} more"
    if kinds:
        yield from ("", FROM_ONE)


def change_text(it: Change, shown: Callable[[str], str] = str) -> str:
    """What happened to an accession, besides the name of the event."""
    if it.event == "merged":
        return f"into {it.merged_into}"
    if it.event != "changed" and not (it.gained or it.lost):  # in public notes
        return "restored" if it.event == "restored" else ""
    if it.event != "changed":
        records = listed(it.gained or it.lost, 4, shown)
        return f"restored, with {records}" if it.event == "restored" else records
    moves = [f"{verb} {listed(names, 4, shown)}" for verb, names in (("gained", it.gained), ("lost", it.lost)) if names]
    if it.replaced is not None:
        moves.append(f"now represented by {shown(it.representative)}")
    return "; ".join(moves)
