"""`svdb explain`."""

import textwrap
from typing import Annotated

from typer import Argument, Context

from svdb import wording
from svdb.cli import options as o
from svdb.messages import counted
from svdb.results import Explanation, Placed
from svdb.wording import decision_text

_FROM_ZERO = "    Places here count from 0, and leave out their end, as in BED."


def explain(
    context: Context,
    *,
    first: Annotated[
        str,
        Argument(
            metavar="A",
            help="An accession, an ID, callset:ID, chrom:start-stop[:TYPE] (0-based, half-open), "
            "or chrom:position:BASES.",
        ),
    ],
    second: Annotated[str, Argument(metavar="B", help="The same, for the other record.")],
    db: o.OptionalDb = None,
    setup: o.WithReference,
    k: o.Sizes,
    matching: o.Match,
    as_json: o.Json = False,
) -> None:
    """Show why two records match, or do not.

    \b
    Examples:
      svdb explain esv1001 calls:DEL00042 --db my.svdb
      svdb explain chr1:1000-1060 chr1:1090-1149 -r ref.fa -k A=0 -k B=10
    """
    with setup.open(db) as database:
        result = database.explain(first, second, k=k, matching=matching if o.names_matching(context) else None)
    print(wording.as_json(result) if as_json else _summary(result))


def _placed(label: str, it: Placed) -> str:
    region = f"{it.chrom}:{it.start}-{it.stop}" if it.stop > it.start else f"{it.chrom}:{it.start}"
    facts = [f"{it.svtype} {region}", f"k = {it.k}"]
    if it.length is not None:
        facts.insert(1, counted(it.length, "base"))
    if it.mate_chrom is not None:
        facts.insert(1, f"joined to {it.mate_chrom}:{it.mate_start}{f' ({it.orientation})' if it.orientation else ''}")
    if it.leftmost_start != it.rightmost_start:
        facts.append(f"can start anywhere from {it.leftmost_start} to {it.rightmost_start}")
    if it.cluster_id is not None:
        facts.append(f"cluster {it.cluster_id} ({it.accession})")
    name = f"{it.name} in {it.callset}: " if it.callset else ""
    return f"{label:<4}{name}{', '.join(facts)}"


def _summary(result: Explanation) -> str:
    """The verdict, its reason, and the drawing."""
    verdict = "Similar." if result.similar else "Not similar."
    if result.k_min is not None:
        verdict = f"Similar: k_min = {result.k_min}, minimum shift = {result.min_shift}."
    if all(it.stop > it.start for it in (result.first, result.second)):
        verdict += f" Their reciprocal overlap is {result.overlap:.0%}."
    parts = [
        f"{_placed('A', result.first)}\n{_placed('B', result.second)}\n{_FROM_ZERO}",
        result.drawing,
        f"{verdict}\n{textwrap.fill(result.reason, 100)}",
        "\n".join(f"Decided: {decision_text(it)}" for it in result.decisions),
    ]
    return "\n\n".join(filter(None, parts))
