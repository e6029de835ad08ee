"""`svdb resolve`."""

from typing import Annotated

from typer import Argument

from svdb import wording
from svdb.cli import options as o
from svdb.results import Resolution


def resolve(
    accession: Annotated[str, Argument(metavar="ACCESSION", help="Such as SVDB000000012.")],
    db: o.Db,
    as_json: o.Json = False,
) -> None:
    """Show what became of a cluster's accession.

    \b
    Example:
      svdb resolve SVDB000000012 --db my.svdb
    """
    with o.Setup().open(db) as database:
        result = database.resolve(accession)
    print(wording.as_json(result) if as_json else _summary(result))


def _summary(result: Resolution) -> str:
    """The history of an accession, and where it leads."""
    words = {"merged": "was merged into {}", "split": "had a part split off, to {}", "retired": "was retired"}
    words["restored"] = "was restored, as its cluster formed again"
    lines = [f"run {it.run_id}: {it.accession} {words[it.event].format(it.successor)}" for it in result.history]
    if result.current is None and result.status == "merged":
        remedy = "Cluster all the records to see where they are."
        return "\n".join([*lines, f"The stored clusters leave out the alleles of {result.accession}. {remedy}"])
    if result.current is None:
        parts = ", but for the parts that were split off" if any(it.event == "split" for it in result.history) else ""
        return "\n".join([*lines, f"{result.accession} is retired: its cluster is gone{parts}."])
    state = "is current" if result.status == "current" else f"is now {result.current}"
    place = "which the stored clusters do not cover" if result.cluster_id is None else f"cluster {result.cluster_id}"
    return "\n".join([*lines, f"{result.accession} {state}, {place}."])
