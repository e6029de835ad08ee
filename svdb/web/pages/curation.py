"""The review queue, and the curator's decisions."""

import json
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import polars as pl
from flask import Blueprint, redirect, request, url_for
from werkzeug import Response
from werkzeug.exceptions import BadRequest, Conflict

from svdb import Snapshot, SvdbError
from svdb.web import lists
from svdb.web.views import View, page, rows_as_json, site, states

blueprint = Blueprint("curation", __name__)

_ITEMS_ON_A_PAGE = 10
_IS_WAITING = pl.col("status").is_in(["pending", "withdrawn"])


@page(blueprint, "/review")
def review(snapshot: Snapshot) -> View:
    """As the command, with a picture for each item."""
    items = snapshot.review()
    kinds = dict(items["kind"].value_counts().sort("kind").iter_rows())
    if kind := request.args.get("kind"):
        items = items.filter(kind=kind)

    def content() -> dict[str, Any]:
        shown = lists.paged(items, _ITEMS_ON_A_PAGE)
        names = {it[side] for it in shown.rows for side in ("accession", "other")}
        return {"list": shown, "kinds": kinds, "waiting": waiting_decisions(snapshot, names)}

    return View("review.html", content, json=lambda: rows_as_json("items", items), rows=lambda: items)


@page(blueprint, "/decisions")
def decisions(snapshot: Snapshot) -> View:
    """Those that wait for the job come first, and then the newest."""
    rows = snapshot.decisions(site().decisions).sort(_IS_WAITING, "line", descending=True)
    return View(
        "decisions.html",
        lambda: {"list": lists.paged(rows)},
        json=lambda: rows_as_json("decisions", rows),
        rows=lambda: rows,
    )


@blueprint.post("/decide")
def decide() -> Response:
    """The button that was clicked has the action and the names, as a JSON list."""
    try:
        action, first, second = json.loads(request.form.get("decision", ""))
        is_text = isinstance(action, str) and isinstance(first, str) and isinstance(second, str | None)
    except (ValueError, TypeError):
        is_text = False
    if not is_text:
        raise BadRequest('A decision looks like ["join", "SVDB1", "SVDB2"], or ["exclude", "SVDB1", null].')
    reason, author = request.form.get("reason", ""), request.form.get("author", "")
    return _edited(lambda snapshot, file: snapshot.decide(file, action, first, second, reason=reason, author=author))


@blueprint.post("/undo")
def undo() -> Response:
    """The line stays in the file, as a comment."""
    line, decision = request.form.get("line", 0, type=int), request.form.get("decision", "")
    return _edited(lambda snapshot, file: snapshot.undo(file, line, decision))


def waiting_decisions(snapshot: Snapshot, names: Collection[str | None]) -> list[dict[str, Any]]:
    """The lines that the job has not followed yet, about any of some accessions or records."""
    if (file := site().decisions) is None:
        return []
    try:
        rows = snapshot.decisions(file)
    except SvdbError as error:  # a line that was mistyped by hand must not hide the variant
        return [{"status": "unreadable", "remark": str(error)}]
    known = [name for name in names if name]
    return rows.filter(_IS_WAITING, pl.col("first").is_in(known) | pl.col("second").is_in(known)).to_dicts()


def _edited(change: Callable[[Snapshot, Path], object]) -> Response:
    """Change the file, and go back to the page that had the button."""
    file = site().decisions
    assert file is not None
    try:
        states().answer(lambda snapshot: change(snapshot, file))
    except SvdbError as error:
        raise Conflict(str(error)) from None
    back = request.form.get("back", "")
    is_own_page = re.fullmatch(r"/[a-z]+[\w/?&=%.:,+#-]*", back, re.ASCII)
    return redirect(back if is_own_page else url_for("curation.decisions"), 303)
