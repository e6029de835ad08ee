"""The report's section on duplicates within and between studies, after the READDI paper."""

import polars as pl

from svdb.report.blocks import Section, Table
from svdb.report.queries import Queries
from svdb.report.sources import SourceWords

_MOST_STUDIES, _MOST_PAIRS = 20, 30
_MISSED = ("spans", "missed_by_50", "missed_by_70")
_HEADINGS = ("of them with a span", "missed by 50% overlap", "missed by 70%")

other = pl.col("other")


def redundancy_section(query: Queries, words: SourceWords) -> Section:
    """Of the largest studies."""
    rows, studies = query.redundancy(_MOST_STUDIES)
    one, many = words
    within = rows.filter(other == pl.col("study")).select("study", within="duplicates")
    overall = rows.filter(other.is_null()).join(within, on="study").sort("records", "study", descending=[True, False])
    pairs = rows.filter(other != pl.col("study")).sort("duplicates", "study", "other", descending=[True, False, False])
    text = (
        "A record is a duplicate if its cluster has another record. A rule of reciprocal overlap misses it if no such "
        "record overlaps it enough. Overlap cannot judge an insertion or a breakend, so those are never missed."
    )
    if studies > _MOST_STUDIES or pairs.height > _MOST_PAIRS:
        text += f" These are the {overall.height} largest of {studies:,} {many}, and their pairs with most duplicates."
        text += " The table redundancy has them all."
    header = (one, "records", "duplicates", f"within the {one}", *_HEADINGS)
    tables = [Table(header, overall.select("study", "records", "duplicates", "within", *_MISSED).rows())]
    if pairs.height:
        shown = pairs.head(_MOST_PAIRS).select("study", "other", "records", "duplicates", *_MISSED)
        tables.append(Table((one, f"other {one}", "records", "duplicates in the other", *_HEADINGS), shown.rows(), 2))
    return Section("Redundancy", text, tables)
