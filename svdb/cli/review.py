"""`svdb review`."""

import json
from collections import Counter

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing

_MOST = 20


def review(*, db: o.Db, every: o.All = False, as_json: o.Json = False) -> None:
    """List what most needs a person's look: chained clusters, near misses, and members that disagree.

    \b
    Example:
      svdb review --db my.svdb
    """
    with o.Setup().open(db) as database:
        items = database.review().to_dicts()
    if as_json or not items:
        print(json.dumps({"items": items}) if as_json else "Nothing needs a look.")
        return
    rows = (
        (
            it["kind"],
            it["accession"],
            it["other"],
            it["svtype"],
            wording.region_text(it["chrom"], it["start"], it["stop"]),
            it["detail"],
        )
        for it in items[: None if every else _MOST]
    )
    lines = printing.table(("kind", "accession", "other", "type", "place", "why"), rows, 6)
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in sorted(Counter(it["kind"] for it in items).items()))
    summary = [f"{kinds}."]
    if len(items) > _MOST and not every:
        summary.append(f"These are the {_MOST} most widely reported; --all prints all.")
    summary.append(f"A decision takes one off the list. {wording.FROM_ONE}")
    print(*map(str.rstrip, lines), "", " ".join(summary), sep="\n")
