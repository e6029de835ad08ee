"""Results in words, for the terminal and for files alike."""

from collections.abc import Iterator

from svdb.messages import listed
from svdb.results import Change, Decision, DiffResult


def region_text(chrom: str, start: int, stop: int) -> str:
    """A stored place as people write it, counted from 1. That of an insertion or a breakend is the base before it."""
    return f"{chrom}:{start + 1:,}-{stop:,}" if stop > start else f"{chrom}:{max(start, 1):,}"


def decision_text(decision: Decision) -> str:
    """One line."""
    text = " ".join(filter(None, [decision.action, decision.first, decision.second]))
    text += f" (line {decision.line}{f'; does not apply: {decision.remark}' * (not decision.applies)})"
    return f"{text}: {decision.reason}" if decision.reason else text


def release_notes(result: DiffResult, most: int | None = None) -> Iterator[str]:
    """The lines of the notes, which are Markdown too, with at most `most` accessions under a heading."""
    kinds = {name: getattr(result, name) for name in ("created", "changed", "merged", "split", "retired", "left_out")}
    kinds = {name.replace("_", " "): accessions for name, accessions in kinds.items() if accessions}
    if not kinds:
        yield f"No cluster has changed since run {result.since}."
        return
    runs = f"Run {result.until}" if result.until == result.since + 1 else f"Runs {result.since + 1} to {result.until}"
    yield f"{runs}: {', '.join(f'{len(accessions):,} {name}' for name, accessions in kinds.items())}."
    by_accession = {it.accession: it for it in result.changes}
    for name, accessions in kinds.items():
        yield from ("", f"## {name.capitalize()}", "")
        for it in map(by_accession.__getitem__, accessions[:most]):
            what = f"into {listed(it.split_into)}" if name == "split" else _what(it)
            yield f"- {it.accession}, {it.svtype} {region_text(it.chrom, it.start, it.stop)}: {what}"
        if most is not None and len(accessions) > most:
            yield f"- and {len(accessions) - most:,} more"


def _what(it: Change) -> str:
    if it.event == "merged":
        return f"into {it.merged_into}"
    if it.event != "changed":
        records = it.gained or it.lost
        return f"{'restored, with ' * (it.event == 'restored')}{listed(records, 4)}"
    moves = [f"{verb} {listed(names, 4)}" for verb, names in (("gained", it.gained), ("lost", it.lost)) if names]
    return "; ".join(moves + [f"now represented by {it.representative}"] * (it.replaced is not None))
