"""What every request must pass, and what every answer tells the browser."""

import secrets
from urllib.parse import urlsplit

from flask import Flask, abort, g, redirect, request, url_for
from werkzeug import Response

from svdb.web.site import Site

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
_POLICY_OF_PICTURES = "default-src 'none'; style-src 'unsafe-inline'; sandbox"  # matplotlib's SVG has inline styles
_HEADERS = {
    "Cache-Control": "no-store",  # so that the browser keeps nothing of a person who is erased later
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = "This needs the token. Open the address that svdb serve printed, and try again. Nothing was changed."


def guard(app: Flask, site: Site) -> None:
    """`g.token` is set for a browser that may edit."""

    def is_token(given: str | None) -> bool:
        return site.edit and secrets.compare_digest((given or "").encode(), site.token.encode())

    @app.before_request
    def check() -> Response | None:
        if not site.answers_to(_host_name(request.headers.get("Host", ""))):
            abort(Response("This server does not answer to that name. See --allow-host.\n", 421, mimetype="text/plain"))

        cookie = f"svdb_token_{request.environ['SERVER_PORT']}"  # browsers do not keep cookies apart by port
        g.token = site.token if is_token(request.cookies.get(cookie)) else None
        if request.method not in ("GET", "HEAD"):
            if not site.edit:
                abort(403, "This server changes nothing. Start svdb serve with --edit to take decisions.")
            if not is_token(request.form.get("token")) or not _is_from_own_page(site):
                abort(403, _NO_TOKEN)
        elif is_token(request.args.get("token")):
            response = redirect(url_for("variants.home"))  # and the token leaves the address bar
            response.set_cookie(cookie, site.token, httponly=True, samesite="Lax")
            return response
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        is_picture = response.mimetype == "image/svg+xml"
        response.headers["Content-Security-Policy"] = _POLICY_OF_PICTURES if is_picture else _POLICY
        response.headers.update(_HEADERS)
        return response


def _host_name(host: str) -> str:
    """
    >>> [_host_name(it) for it in ("localhost:8765", "[::1]:80", "a@localhost", "[")]
    ['localhost', '::1', '', '']
    """
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_from_own_page(site: Site) -> bool:
    """Browsers name the page that sent a form. Other programs do not, and need only the token."""
    if (origin := request.headers.get("Origin")) is None:
        return True
    sender = origin.partition("://")[2]
    return sender == request.headers["Host"] or _host_name(sender) in {it.lower() for it in site.allowed_hosts}
