"""The data of the table of clusters, which table.js shows, searches and sorts."""

from typing import Any, NamedTuple

import polars as pl

from svdb.messages import counted
from svdb.report.queries import Queries
from svdb.report.sources import source_words
from svdb.report.style import short
from svdb.store.catalog import Catalog

MOST_ROWS = 5_000
NAMES_IN_ALL = 25_000  # of each kind: IDs, studies and carriers
_MOST_NAMES, _LONGEST_NAME = 250, 80  # in one row, and in characters
_LISTS = ("ids", "studies", "samples")
_COLUMNS = (
    *("cluster_id", "accession", "chrom", "start", "stop", "mate_chrom", "mate_start", "svtype", "length"),
    *("size", "support", "allele_frequency", "ac", "an", "carrier_frequency", "carriers", "people", "source"),
    *_LISTS,
    *(f"all_{name}" for name in _LISTS),
)


class ClusterTable(NamedTuple):
    """Which clusters the table has, in words, and what the page holds of them as JSON."""

    text: str
    data: dict[str, Any]


def cluster_table(catalog: Catalog, query: Queries) -> ClusterTable | None:
    """None if no clusters are stored."""
    total = sum(part.rows for part in catalog.table("clusters"))
    if not total:
        return None
    half, sources = MOST_ROWS // 2, source_words(catalog).many
    rows = query("report/table", half=half, names=_MOST_NAMES).with_columns(
        pl.col("allele_frequency", "carrier_frequency").round_sig_figs(6),
        pl.col(f"all_{name}" for name in _LISTS).fill_null(0),
    )
    rows = rows.with_columns(pl.col(name).list.head(_names_per_row(rows[name])) for name in _LISTS)
    columns = rows.select(_COLUMNS).to_dict(as_series=False)
    for name in _LISTS:
        columns[name] = [[short(it, _LONGEST_NAME) for it in names or ()] for names in columns[name]]
    text = f"The table has all {counted(total, 'cluster')}." if total > 1 else "There is one cluster."
    if total > rows.height:
        text = (
            f"The table has {rows.height:,} of the {total:,} clusters: the {half:,} that most {sources} report, "
            f"and the {half:,} longest of the rest. The search cannot find the other {total - rows.height:,}; "
            "svdb show and svdb sql have them all."
        )
    used = set(columns["chrom"])
    contigs = [name for name in catalog.contigs if name in used]
    data = {"columns": columns, "contigs": contigs, "left_out": total - rows.height, "sources": sources}
    return ClusterTable(text + " A row's frequencies are those of the largest source that has any for it.", data)


def _names_per_row(lists: pl.Series) -> int:
    """The most that each row may keep, so that all the rows stay within NAMES_IN_ALL."""
    sizes = lists.list.len()
    fitting = (most for most in range(_MOST_NAMES, 0, -1) if sizes.clip(upper_bound=most).sum() <= NAMES_IN_ALL)
    return next(fitting, 1)
