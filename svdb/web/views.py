"""One page in three forms: HTML, and the same address with .json or .tsv."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import polars as pl
from flask import Blueprint, current_app, g, render_template, request, url_for
from werkzeug import Response

from svdb import Snapshot
from svdb.web.site import Site
from svdb.web.states import States

_MEDIA = {"json": "application/json", "tsv": "text/tab-separated-values"}


@dataclass(frozen=True)
class View:
    """Each form is a function, and only the one that was asked for is worked out."""

    template: str
    content: Callable[[], dict[str, Any]]
    json: Callable[[], str]
    rows: Callable[[], pl.DataFrame | str]
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


Page = Callable[..., View | Response]


def site() -> Site:
    return cast(Site, current_app.extensions["site"])


def states() -> States:
    return cast(States, current_app.extensions["states"])


def page(blueprint: Blueprint, rule: str) -> Callable[[Page], Page]:
    """Serve a function at an address. It gets the snapshot first, and then the parts of the address."""

    def register(function: Page) -> Page:
        def respond(form: str | None = None, **parts: Any) -> Response:
            g.form = form
            return states().answer(lambda snapshot: _rendered(snapshot, function(snapshot, **parts), form))

        stem = "/index" if rule == "/" else rule
        blueprint.add_url_rule(rule, function.__name__, respond)
        blueprint.add_url_rule(f"{stem}.<any(json, tsv):form>", function.__name__, respond)
        return function

    return register


def here(**changes: object) -> str:
    """The address of this page, with some parameters changed. None takes one out."""
    given = {name: value for name, value in request.args.items() if value and name.isalnum() and name != "endpoint"}
    given.pop("form", None)
    parameters: dict[str, Any] = given | (request.view_args or {}) | changes
    return url_for(request.endpoint or "variants.home", **parameters)


def rows_as_json(key: str, rows: pl.DataFrame) -> str:
    return json.dumps({key: rows.to_dicts()})


def _rendered(snapshot: Snapshot, view: View | Response, form: str | None) -> Response:
    if isinstance(view, Response):
        return view
    if form is None:
        html = render_template(view.template, run=snapshot.run, **view.content())
        return Response(html, view.status, mimetype="text/html")
    data = view.json() if form == "json" else view.rows()
    body = snapshot.tsv(data) if isinstance(data, pl.DataFrame) else data
    return Response(body, view.status, view.headers, mimetype=_MEDIA[form])
