"""The Flask application: its pages, its guards, its style and its errors."""

import json
import logging
from importlib.resources import files

from flask import Flask, render_template, request
from werkzeug import Response
from werkzeug.exceptions import HTTPException

from svdb import InputError, SvdbError, UsageError, wording
from svdb.messages import counted
from svdb.web import words
from svdb.web.guards import guard
from svdb.web.pages import curation, private, variants
from svdb.web.site import Site
from svdb.web.states import States
from svdb.web.views import here

log = logging.getLogger("svdb")

_TITLES = {
    400: "That was not understood",
    403: "That is not allowed",
    404: "Nothing is here",
    409: "The decision was not taken",
    410: "This accession names no variant now",
    500: "The database cannot show that",
}


def application(site: Site, states: States) -> Flask:
    """A public one has no other pages than those of variants.py."""
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 2**20
    app.extensions |= {"site": site, "states": states}
    guard(app, site)
    for pages in (variants,) if site.public else (variants, private, curation):
        app.register_blueprint(pages.blueprint)
    app.add_url_rule("/style.css", "style", lambda: Response(_style(), mimetype="text/css"))
    app.register_error_handler(Exception, lambda error: _error_page(site, error))

    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals |= {
        "public": site.public,
        "title": "Structural variants" if site.public else site.database.resolve().name,
        "takes_decisions": site.edit,
        "decisions_file": site.decisions and site.decisions.name,
        "here": here,
        "counted": counted,
        "type_words": wording.TYPE_WORDS,
        "verdicts": wording.VERDICTS,
    }
    app.jinja_env.filters |= {
        "shown": wording.figure_text,
        "decided": wording.decision_text,
        "percent": words.frequency_text,
        "counts": words.counts_text,
        "place": words.place_text,
        "address": words.address_of,
        "surroundings": words.surroundings,
    }
    return app


def _style() -> str:
    """The report's parts, the pages' own, and a class for each type's colour."""
    sheets = [files("svdb.report") / "parts.css", files("svdb.web") / "static" / "pages.css"]
    colours = [f".{svtype} {{ --type: rgb({colour}); }}" for svtype, colour in wording.TYPE_COLOURS.items()]
    return "\n".join([*(sheet.read_text(encoding="utf-8") for sheet in sheets), *colours])


def _error_page(site: Site, error: Exception) -> Response:
    """In the form that was asked for."""
    if isinstance(error, HTTPException) and error.response is not None:
        return error.get_response()
    status, message = _described(site, error)
    is_of_the_database = type(error) is SvdbError or (status == 400 and not request.args and request.method == "GET")
    heading = _TITLES[500] if is_of_the_database else _TITLES.get(status, _TITLES[400])
    if request.path.endswith(".json"):
        return Response(json.dumps({"error": message}), status, mimetype="application/json")
    if request.path.endswith((".tsv", ".svg")):
        return Response(f"{message}\n", status, mimetype="text/plain")
    html = render_template("error.html", heading=heading, message=message, status=status)
    return Response(html, status, mimetype="text/html")


def _described(site: Site, error: Exception) -> tuple[int, str]:
    """The status and the message. A public page repeats only what was typed, as other errors may name files."""
    if isinstance(error, HTTPException):
        return error.code or 500, error.description or ""
    was_typed = isinstance(error, UsageError) or (isinstance(error, InputError) and error.path in _typed())
    if was_typed or (isinstance(error, SvdbError) and not site.public):
        return 400, str(error)
    log.warning("%s failed: %s: %s", request.endpoint, type(error).__name__, error, exc_info=error)
    return 500, "The terminal of svdb serve has the reason."


def _typed() -> list[str]:
    return [text.strip() for text in request.args.values()]
