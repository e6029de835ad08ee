"""The pages that name people and files. A public server does not have them."""

import json
from dataclasses import asdict
from typing import Any

import polars as pl
from flask import Blueprint, g, request
from werkzeug import Response
from werkzeug.exceptions import NotFound

from svdb import InputError, Snapshot, SvdbError, UsageError
from svdb.web import lists
from svdb.web.pages.variants import as_download, list_content, variant_view
from svdb.web.recipes import RECIPES
from svdb.web.views import View, page, rows_as_json, states
from svdb.wording import as_json, change_text

blueprint = Blueprint("private", __name__)

SECONDS = 10  # for a query
MOST_ROWS, MOST_DOWNLOADED = 1_000, 100_000

_PEOPLE = """
    select sample, person, family, sex, population, count(distinct callset) as call_sets
    from samples left join people using (sample) group by all order by sample
"""
_RUNS = "select run_id, strftime(time, '%Y-%m-%d %H:%M') as time, command, version from runs order by run_id desc"


@page(blueprint, "/record/<int:number>")
def record(snapshot: Snapshot, number: int) -> View:
    """A record that is in no cluster. It has no accession, so its address may not last."""
    try:
        return variant_view(snapshot, min(number, 2**63 - 1))
    except InputError:
        raise NotFound("This record has joined a cluster, or is gone. Search for its ID or its place.") from None


@blueprint.get("/picture.svg")
def picture() -> Response:
    """The members of one cluster or two, on their repeat."""
    accessions = request.args.getlist("of")[:2]
    return Response(states().answer(lambda snapshot: snapshot.draw(accessions)), mimetype="image/svg+xml")


@page(blueprint, "/explain")
def explain(snapshot: Snapshot) -> View:
    """As the command."""
    if not ((first := request.args.get("first")) and (second := request.args.get("second"))):
        raise UsageError("Name two records or accessions, as in /explain?first=SVDB1&second=SVDB2.")
    it = snapshot.explain(first, second)
    return View(
        "explain.html",
        lambda: {"it": it},
        json=lambda: as_json(it),
        rows=lambda: pl.DataFrame([asdict(side) | {"similar": it.similar} for side in (it.first, it.second)]),
    )


@page(blueprint, "/person")
def person(snapshot: Snapshot) -> View:
    """Their calls, the rarest first."""
    try:
        found = snapshot.person(request.args.get("name", ""))
    except InputError as error:
        raise NotFound(str(error)) from None
    rows = lists.ordered(lists.filtered(found.variants))
    return View(
        "person.html",
        lambda: list_content(snapshot, found, rows) | {"sources": ()},
        json=lambda: rows_as_json("variants", as_download(snapshot, rows)),
        rows=lambda: as_download(snapshot, rows),
    )


@page(blueprint, "/people")
def people(snapshot: Snapshot) -> View:
    """Every sample."""
    return _table(snapshot, "people.html", _PEOPLE)


@page(blueprint, "/runs")
def runs(snapshot: Snapshot) -> View:
    """The log, the newest first."""
    return _table(snapshot, "runs.html", _RUNS)


@page(blueprint, "/changes")
def changes(snapshot: Snapshot) -> View:
    """As `diff`: of one `run`, or `since` one, or else of the last that changed any cluster."""
    run = lists.number("run")
    result = snapshot.diff(request.args.get("since") or None, until=None if run is None else int(run))
    names = ["accession", "event", "chrom", "start", "stop", "svtype"]
    rows = pl.DataFrame(
        [[*(getattr(it, name) for name in names), change_text(it), ", ".join(it.split_into)] for it in result.changes],
        [*names, "detail", "split_into"],
        orient="row",
    )
    events = dict(rows["event"].value_counts(sort=True).iter_rows())
    if event := request.args.get("event"):
        rows = rows.filter(pl.col("event").cast(pl.String) == event)
    return View(
        "changes.html",
        lambda: {"result": result, "events": events, "list": lists.paged(rows)},
        json=lambda: as_json(result),
        rows=lambda: rows,
    )


@page(blueprint, "/qc")
def qc(snapshot: Snapshot) -> View:
    """As the command, with the report's drawings."""

    def content() -> dict[str, Any]:
        try:
            return {"html": snapshot.overview(of_quality=True)}
        except SvdbError as error:  # such as that it has no people
            return {"refusal": str(error)}

    return View(
        "qc.html",
        content,
        json=lambda: as_json(snapshot.qc()),
        rows=lambda: pl.DataFrame(map(asdict, snapshot.qc().people), infer_schema_length=None).drop("components"),
    )


@page(blueprint, "/sql")
def sql(snapshot: Snapshot) -> View:
    """A page says when its rows are cut. A download cannot, so it is whole or refused."""
    query = request.args.get("q", "").strip()

    def download() -> str:
        text, is_cut = snapshot.sql(query, format=g.form, seconds=SECONDS, most_rows=MOST_DOWNLOADED)
        if is_cut:
            raise UsageError(f"The result has over {MOST_DOWNLOADED:,} rows. Add a limit, or use the command svdb sql.")
        return text

    content: dict[str, Any] = {"recipes": RECIPES, "seconds": SECONDS, "most_rows": MOST_ROWS}
    if query and g.form is None:
        try:
            text, content["is_cut"] = snapshot.sql(query, seconds=SECONDS, most_rows=MOST_ROWS)
            content["rows"] = json.loads(text, parse_float=str)  # so that a decimal keeps its digits
        except SvdbError as error:
            if not snapshot.is_current:
                raise
            content["failure"] = str(error)
    return View("sql.html", lambda: content, download, download, status=400 if "failure" in content else 200)


def _table(snapshot: Snapshot, template: str, query: str) -> View:
    """All the rows of one of svdb's own queries."""

    def text(form: str) -> str:
        return snapshot.sql(query, format=form, seconds=600, most_rows=10**9)[0]

    def content() -> dict[str, Any]:
        return {"list": lists.paged(pl.DataFrame(json.loads(text("json")), infer_schema_length=None), 100)}

    return View(template, content, json=lambda: text("json"), rows=lambda: text("tsv"))
