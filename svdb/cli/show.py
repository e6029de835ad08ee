"""`svdb show`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.cli.groups import one_of
from svdb.messages import counted, listed
from svdb.options import Selection
from svdb.results import Cluster, ShowResult
from svdb.wording import decision_text, region_text

_MOST_CLUSTERS, _MOST_ROWS = 10, 12


def show(
    *,
    what: Annotated[
        list[str],
        Argument(
            metavar="WHAT",
            help="A gene, an accession, an ID, a region, or a variant such as 20:1,001-2,000:DEL (from 1).",
        ),
    ],
    db: o.Db,
    plot: Annotated[
        Path | None, Option("--plot", metavar="FILE", help="Draw the clusters on their repeats: .svg, .png or .pdf.")
    ] = None,
    types: Annotated[list[str], one_of(Selection, "types")],
    cohort: Annotated[
        str | None, Option("--cohort", metavar="NAME", help="Only what this cohort or call set has.")
    ] = None,
    aliases: o.Aliases = None,
    every: o.All = False,
    as_json: o.Json = False,
) -> None:
    """Show what is known at a place: clusters with their members, carriers, frequencies and history.

    \b
    Examples:
      svdb show chr20:1,000,000-1,600,000 --db my.svdb
      svdb show SIRPB1 --type DEL --cohort in-house --db my.svdb
      svdb show 20:1,561,088-1,594,143:DEL --db my.svdb
      svdb show SVDB000000012 esv1001 --db my.svdb --plot clusters.svg
    """
    stream = o.summary_stream(as_json, plot)
    with o.Setup(aliases=aliases).open(db) as database:
        result = database.show(what, plot=plot, types=types, cohort=cohort)
    if as_json:
        lines = [wording.as_json(result)]
    else:
        lines = [*_summary(result, None if every else _MOST_ROWS), printing.wrote([plot])]
    print("\n".join(map(str.rstrip, lines)).rstrip(), file=stream)


def _summary(result: ShowResult, most: int | None) -> Iterator[str]:
    for note in result.notes:
        yield from (note, "")
    if result.relations:
        yield from (*_relations(result), "")
    if most is not None and len(result.clusters) > _MOST_CLUSTERS:
        rows = (
            (
                it.accession,
                it.svtype,
                region_text(it.chrom, it.start, it.stop),
                it.length,
                it.size,
                it.support,
                len(it.carriers),
            )
            for it in result.clusters
        )
        yield from printing.table(("accession", "type", "place", "length", "records", "studies", "carriers"), rows, 3)
        yield from ("", f"{counted(len(result.clusters), 'cluster')}. Name one, or give --all, to see more.", "")
    else:
        for cluster in result.clusters:
            yield from (*_cluster(cluster, most), "")
    if result.unclustered:
        yield f"In no stored cluster: {counted(len(result.unclustered), 'record')}"
        yield from _indented(_records(result.unclustered, most))
        decisions = dict.fromkeys(it for record in result.unclustered for it in record["decisions"])
        yield from (f"  Decided: {decision_text(it)}" for it in decisions)
    if not (result.clusters or result.unclustered or result.notes):
        yield "No stored record lies there."
    if result.clusters or result.unclustered:
        yield wording.FROM_ONE


def _relations(result: ShowResult) -> list[str]:
    places = {it.accession: (it.accession, vars(it)) for it in result.clusters}
    places |= {it["variant_id"]: (f"{it['callset']}:{it['id'] or '.'}", it) for it in result.unclustered}
    rows = []
    for relation in result.relations:
        name, it = places[relation["accession"] or relation["variant_id"]]
        rows.append(
            (
                name,
                it["svtype"],
                region_text(it["chrom"], it["start"], it["stop"]),
                relation["relation"],
                relation["variant"],
            )
        )
    return printing.table(("stored", "type", "place", "relation", "variant"), rows, 5)


def _cluster(it: Cluster, most: int | None) -> Iterator[str]:
    facts = [counted(it.length, "base")] if it.length else []
    facts += [counted(it.size, "record"), f"support {it.support:,}"]
    if it.chained:
        facts.append("chained")
    yield f"{it.accession}  {it.svtype} {region_text(it.chrom, it.start, it.stop)}  {', '.join(facts)}"
    yield from _indented(_records(it.members, most))
    yield f"  Studies: {listed(it.studies, most or len(it.studies))}"
    if it.carriers:
        yield f"  Carriers ({len(it.carriers):,}): {listed(it.carriers, most or len(it.carriers))}"
    yield from _indented(_frequencies(it.frequencies, most))
    yield from (f"  Decided: {decision_text(decision)}" for decision in it.decisions)
    if most is not None and len(it.history) > most:
        yield f"  {counted(len(it.history) - most, 'earlier event')}, which --all prints"
    for event in it.history[-(most or 0) :]:
        names = event["accessions"] + event["records"]
        what = f" {listed(names, 4 if most else len(names))}" if names and event["event"] != "created" else ""
        yield f"  Run {event['run_id']} ({event['time'][:10]}): {event['event']}{what}"


def _records(records: Sequence[Mapping[str, Any]], most: int | None) -> list[str]:
    def place(it: Mapping[str, Any]) -> str:
        mate = f" to {region_text(it['mate_chrom'], it['mate_start'], it['mate_start'])}" if it["mate_chrom"] else ""
        return region_text(it["chrom"], it["start"], it["stop"]) + mate

    rows = (
        (
            "*" if it.get("is_representative") else "",
            it["callset"],
            it["id"] or f"{it['chrom']}:{it['start']}-{it['stop']}",
            it["svtype"],
            place(it),
            it["filter"],
            it["length"],
        )
        for it in records[:most]
    )
    return printing.table(("", "call set", "ID", "type", "place", "filter", "length"), rows, 6) + _more(records, most)


def _frequencies(rows: Sequence[Mapping[str, Any]], most: int | None) -> list[str]:
    """Each source overall. Its populations follow as far as there is room."""
    known = sorted((it for it in rows if it["frequency"] is not None), key=lambda it: it["population"] is not None)
    lines = []
    for it in known[:most]:
        source = it["source"] + (f", {it['population']}" if it["population"] else "")
        counts = (
            f" ({it['occurrences']:,} of {it['total']:,} {it['unit']})"
            if it["total"] and it["occurrences"] is not None
            else f" of {it['unit']}"
        )
        unknown = f"; {it['unknown']:,} unknown" if it["unknown"] else ""
        lines.append(f"Frequency in {source}: {it['frequency']:.3g}{counts}{unknown}")
    if unknown_in := [it["source"] for it in rows if it["frequency"] is None and it["population"] is None]:
        return [*lines, *_more(known, most), f"Frequency not known in {listed(unknown_in, most or len(unknown_in))}"]
    return lines + _more(known, most)


def _more(rows: Sequence[object], most: int | None) -> list[str]:
    return [f"and {len(rows) - most:,} more, which --all prints"] if most and len(rows) > most else []


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"  {line}" for line in lines]
