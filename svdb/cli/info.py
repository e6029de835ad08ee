"""`svdb info`."""

from svdb import wording
from svdb.cli import options as o
from svdb.cli import printing
from svdb.messages import counted
from svdb.results import Info


def info(db: o.Db, as_json: o.Json = False) -> None:
    """Show what a database holds.

    \b
    Example:
      svdb info --db my.svdb
    """
    with o.Setup().open(db) as database:
        result = database.info()
    print(wording.as_json(result) if as_json else _summary(result))


def _summary(result: Info) -> str:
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
        f"files      {len(result.callsets):,}",
        f"people     {result.people:,}",
        f"records    {result.records:,}{f' ({types})' if types else ''}",
        f"clusters   {clusters}",
    ]
    return "\n".join([*lines, "", *printing.callset_table(result.callsets, None)] if result.callsets else lines)
