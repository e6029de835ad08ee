"""The answers that take a pass over the whole database: the overview, a cohort's checks, and a guest's SQL."""

import io

from svdb.errors import SvdbError, UsageError
from svdb.formats.writers import results
from svdb.report.overview import overview
from svdb.report.page import overview_html
from svdb.report.quality import quality_sections
from svdb.report.queries import Queries
from svdb.report.style import plot_style
from svdb.results import QcResult
from svdb.store import engine
from svdb.store.workspace import Workspace

_MOST_BYTES = 128 * 2**20  # of a query's result


def overview_of(space: Workspace) -> str:
    """The opening of the report, as HTML."""
    with engine.errors("the database cannot be read"):
        return overview_html(list(overview(space.catalog, Queries(space.tables()), has_history=True)))


def quality_of(result: QcResult) -> str:
    """The report's sections on a cohort, as HTML."""
    with plot_style():
        return overview_html([], list(quality_sections(result)))


def limited_query(space: Workspace, text: str, form: str, seconds: float, most_rows: int) -> tuple[str, bool]:
    """The result as `svdb sql` writes it, and whether rows were left out."""
    if form not in ("json", "tsv"):
        raise UsageError(f"{form!r} is no format for this. Choose from json, tsv.")
    with engine.errors("The query failed"), space.guests_query(text, seconds) as query:
        query.limit(most_rows + 1)
        kept, rows, size = [], 0, 0
        for batch in query.as_json() if form == "json" else query.as_text():
            kept.append(batch.head(max(0, most_rows - rows)))
            rows += batch.height
            size += int(batch.estimated_size())
            if size > _MOST_BYTES:
                raise SvdbError(f"The result is larger than {_MOST_BYTES >> 20} MiB. svdb sql has no such limit.")
    out = io.BytesIO()
    if form == "json":
        results.write_json(out, query.names, kept)
    else:
        results.write_delimited(out, query.names, kept, "\t")
    return out.getvalue().decode(), rows > most_rows
