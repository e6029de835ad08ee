"""Results, put for people to read."""

import json
import shlex
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from svdb.results import (
    AnnotateResult,
    CallResult,
    CallSetSummary,
    CompareResult,
    CurateResult,
    DedupResult,
    EnrichResult,
    Explanation,
    Info,
    IngestResult,
    MergeResult,
    Placed,
    RepairResult,
    Resolution,
    Scores,
    TuneResult,
)

_NO_REFERENCE = "No reference: matching is by tolerance only, without shifts."


def as_json(result: Any) -> str:
    """One JSON object."""
    return json.dumps(asdict(result))


def counted(count: int, noun: str) -> str:
    """`1 record`, `1,200 records`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < value < 0.001 else f"{value:,.3f}"
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> list[str]:
    """Aligned lines. The first `labels` columns are text, and the others figures."""
    cells = [header, *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(f"{cell:{'<' if i < labels else '>'}{widths[i]}}" for i, cell in enumerate(row)) for row in cells]


def wrote(outputs: Iterable[Path | None]) -> str:
    """Where the results went, if anywhere."""
    names = ["standard output" if str(path) == "-" else str(path) for path in outputs if path]
    return f"Wrote {', '.join(names)}." if names else ""


def _ending(lines: list[str], reference: str | None, outputs: Iterable[Path | None]) -> str:
    return "\n".join([*lines, *filter(None, ["" if reference else _NO_REFERENCE, wrote(outputs)])]).rstrip()


def _callsets(callsets: Sequence[CallSetSummary], most: int | None = 20) -> list[str]:
    rows = ((it.name, it.format, it.k, it.records, it.skipped, it.rejected) for it in callsets[:most])
    lines = _table(("call set", "format", "k", "records", "skipped", "rejected"), rows, 2)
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


def _figures(result: DedupResult) -> list[str]:
    lines = []
    lines.append(
        f"{counted(result.records, 'record')}, {counted(result.alleles, 'distinct allele')} and "
        f"{counted(result.pairs, 'matching pair')} make {counted(result.clusters, 'cluster')} "
        f"({result.chained:,} chained)."
    )
    if (changes := result.accessions) and changes["created"] < sum(changes.values()):
        lines.append(f"Accessions: {', '.join(f'{count:,} {event}' for event, count in changes.items())}.")
    return lines


def dedup(result: DedupResult, outputs: Sequence[Path | None], database: Path | None) -> str:
    """What was found, and where it went."""
    lines = [*_callsets(result.callsets), ""]
    if left_out := sum(callset.records for callset in result.callsets) - result.records:
        lines.append(f"The selection left out {counted(left_out, 'record')}.")
    lines += _figures(result)
    if isinstance(result, MergeResult):
        if result.written < result.clusters:
            lines.append(f"{result.written:,} of them have enough support.")
        header = ("type", "length", "records", "merged pairs", "expected by chance", "share")
        lines += ["", *_table(header, (astuple(row) for row in result.by_chance), 2), ""]
    lines += _remarks(result, stored=database is not None)
    if any(outputs):
        lines.append(wrote(outputs))
    if database is not None:
        lines.append(f"The clusters are stored in {database}.")
    elif not any(outputs):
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
    region = f"{it.chrom}:{it.start}" + f"-{it.stop}" * (it.stop > it.start)
    facts = [f"{it.svtype} {region}", f"k = {it.k}"]
    if it.length is not None:
        facts.insert(1, counted(it.length, "base"))
    if it.mate_chrom is not None:
        facts.insert(1, f"joined to {it.mate_chrom}:{it.mate_start}{f' ({it.orientation})' if it.orientation else ''}")
    if it.leftmost_start != it.rightmost_start:
        facts.append(f"can start anywhere from {it.leftmost_start} to {it.rightmost_start}")
    if it.cluster_id is not None:
        facts.append(f"cluster {it.cluster_id}")
    name = f"{it.name} in {it.callset}: " if it.callset else ""
    return f"{label:<4}{name}{', '.join(facts)}"


def explanation(result: Explanation) -> str:
    """The verdict, its reason, and the drawing."""
    verdict = "Similar." if result.similar else "Not similar."
    if result.k_min is not None:
        verdict = f"Similar: k_min = {result.k_min}, minimum shift = {result.min_shift}."
    if all(it.stop > it.start for it in (result.first, result.second)):
        verdict += f" Their reciprocal overlap is {result.overlap:.0%}."
    parts = [
        f"{_placed('A', result.first)}\n{_placed('B', result.second)}",
        result.drawing,
        f"{verdict}\n{textwrap.fill(result.reason, 100)}",
    ]
    return "\n\n".join(filter(None, parts))


def _scores(it: Scores) -> tuple[object, ...]:
    return it.tp, it.fp, it.fn, it.sp, it.sn, it.precision, it.recall, it.f1


def comparison(result: CompareResult, outputs: Sequence[Path | None]) -> str:
    """The scores of each call set by type and length, and then side by side."""
    scores = ("TP", "FP", "FN", "SP", "SN", "precision", "recall", "F1")
    lines = []
    for it in result.results:
        rows = ((row.svtype, row.length_class, *_scores(row), row.mix) for row in it.by_length)
        lines += [it.callset, *_table(("type", "length", *scores, "Mix"), rows, 2), ""]
    k = f" with k = {result.truth_k}" * (result.criterion == "similarity")
    lines.append(f"Against {result.truth}{k}, by {result.criterion}:")
    several = len(result.results) > 1
    totals = ((it.callset, *_scores(it), it.genotype_concordance, *[it.exclusive] * several) for it in result.results)
    lines += _table(("call set", *scores, "genotypes", *["exclusive"] * several), totals)
    lines.append("SP and SN are duplicates of matched records, and count as no error.")
    return _ending(lines, result.reference, outputs)


def tuning(result: TuneResult, outputs: Sequence[Path | None]) -> str:
    """The curves, and the options that they suggest."""
    curves = zip(*(it.curve for it in result.results), strict=True)
    rows = ((points[0].k, *(point.f1 for point in points)) for points in curves)
    lines = [f"F1 against {result.truth}, whose k is {result.truth_k}:"]
    lines += _table(("k", *(it.callset for it in result.results)), rows, 0)
    choices = " ".join(f"-k {shlex.quote(f'{it.callset}={it.k}')}" for it in result.results)
    return _ending([*lines, "", f"The least k that passes 95% of the last F1: {choices}"], result.reference, outputs)


def enrichment(result: EnrichResult, outputs: Sequence[Path | None], database: Path | None) -> str:
    """The test of each population, and the count of enriched clusters."""
    lines = []
    if result.results:
        header = ("population", "matching", "carried", "others", "carried", "odds ratio", "95% interval", "p", "q")
        rows = (
            (
                it.population,
                a + b,
                a,
                c + d,
                c,
                it.odds_ratio,
                "{:.3g} to {:.3g}".format(*it.interval),
                it.p_value,
                it.q_value,
            )
            for it in result.results
            for (a, b), (c, d) in [it.table]
        )
        lines += [
            f"Variants of {result.study}, by whether they match one of {result.matching}:",
            *_table(header, rows),
            "",
        ]
    lines.append(
        f"The panel has {counted(result.samples, 'sample')} of the inputs, and lacks {len(result.missing_samples):,}."
    )
    lines.append(f"{result.enriched_clusters:,} of {counted(result.clusters, 'cluster')} are enriched in a population.")
    if database is not None:
        lines.append(f"The table cluster_populations in {database} has each cluster's carriers by population.")
    return _ending(lines, result.reference, outputs)


def annotation(result: AnnotateResult, outputs: Sequence[Path | None]) -> str:
    """How many variants were found."""
    lines = [f"{result.matched:,} of {counted(result.matched + result.unmatched, 'variant')} match a stored one."]
    if result.unannotated:
        lines.append(f"{result.unannotated:,} more were skipped or rejected, and are written without values.")
    return _ending(lines, result.reference, outputs)


def curation(result: CurateResult) -> str:
    """What a job changed, or would."""
    kinds = {
        "added": result.added,
        "changed": result.changed,
        "removed": result.removed,
        "failed": [it.callset for it in result.failed],
    }
    lines = [f"{'would be ' * result.dry_run}{kind}: {', '.join(names)}" for kind, names in kinds.items() if names]
    if result.up_to_date:
        return "\n".join(
            [
                *lines,
                f"Nothing to do: {counted(result.clusters, 'cluster')} from "
                f"{counted(len(result.callsets), 'call set')}.",
            ]
        )
    if result.failed and result.accessions is None and not (result.added or result.changed or result.removed):
        return "\n".join([*lines, "Nothing else has changed."])
    if result.dry_run:
        return "\n".join([*lines, "The database would be clustered, and its exports written. This was a dry run."])
    return "\n".join([*lines, *_figures(result), *_remarks(result, stored=True)])


def repair(result: RepairResult, database: Path) -> str:
    """What was mended, and what was given up."""
    done = {"Put back from a second copy": result.restored, "Read again": result.reread, "Rebuilt": result.rebuilt}
    lines = [f"{verb}: {', '.join(names)}." for verb, names in done.items() if names]
    if result.ok:
        lines += [f"Given up: {loss}." for loss in result.lost]
        lines.append(f"{database} is whole again." if lines else f"{database} has no damage.")
    return "\n".join(lines)


def resolution(result: Resolution) -> str:
    """The history of an accession, and where it leads."""
    words = {"merged": "was merged into {}", "split": "had a part split off, to {}", "retired": "was retired"}
    words["restored"] = "was restored, as its cluster formed again"
    lines = [f"run {it.run_id}: {it.accession} {words[it.event].format(it.successor)}" for it in result.history]
    if result.current is None and result.status == "merged":
        remedy = "Cluster all the records to see where they are."
        return "\n".join([*lines, f"The stored clusters leave out the alleles of {result.accession}. {remedy}"])
    if result.current is None:
        parts = ", but for the parts that were split off" * any(it.event == "split" for it in result.history)
        return "\n".join([*lines, f"{result.accession} is retired: its cluster is gone{parts}."])
    state = "is current" if result.status == "current" else f"is now {result.current}"
    place = "which the stored clusters do not cover" if result.cluster_id is None else f"cluster {result.cluster_id}"
    return "\n".join([*lines, f"{result.accession} {state}, {place}."])


def calling(result: CallResult, outputs: Iterable[Path | None], db: Path | None, most: int = 20) -> str:
    """The libraries, and what was found."""
    rows = (
        (
            Path(it.path).name,
            it.sample,
            it.name or None,
            it.pairs,
            f"{it.mean:.1f} ± {it.deviation:.1f}{'*' * it.given}",
        )
        for it in result.libraries[:most]
    )
    lines = _table(("file", "sample", "library", "pairs", "fragment"), rows, 3) if result.libraries else []
    lines += [f"and {len(result.libraries) - most:,} more"] * (len(result.libraries) > most)
    lines += ["* as given"] * any(it.given for it in result.libraries)
    found = f"{counted(result.deletions, 'deletion')} and {counted(result.insertions, 'insertion')}"
    lines += [""] * bool(lines)
    lines.append(f"Method {result.method}: {found} from {counted(result.reads, 'read')}; {result.precise:,} exact.")
    if db is not None:
        lines.append(f"Stored in {db} as {result.callset}, with k = {result.k}.")
    else:
        lines.append(f"To compare or merge them, use -k {result.k}.")
    return "\n".join([*lines, wrote(outputs)]).rstrip()
