"""Listening for browsers."""

import logging
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from flask import Flask
from waitress.server import create_server

from svdb import Database, SvdbError, UsageError
from svdb.web.app import application
from svdb.web.site import Site
from svdb.web.states import States

_THREADS = 8


@dataclass(frozen=True)
class Server:
    """One that listens already."""

    site: Site
    address: str
    """For a browser. With --edit it has the token."""
    waitress: Any

    def run(self) -> None:
        """Answer until a signal comes."""
        self.waitress.run()


@contextmanager
def pages_of(database: Database, site: Site) -> Iterator[Flask]:
    """The application, which follows the database's commits while this lasts."""
    with closing(States(lambda: database.snapshot(public=site.public, min_carriers=site.min_carriers))) as states:
        if not site.public and site.decisions is None:
            site = replace(site, decisions=_jobs_decisions(states, is_needed=site.edit))
        yield application(site, states)


@contextmanager
def listening(database: Database, site: Site) -> Iterator[Server]:
    """It keeps no log of requests, as their addresses may name people."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request has to wait
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(site))
        app = stack.enter_context(pages_of(database, site))
        waitress = create_server(app, sockets=[listener], threads=_THREADS, ident="svdb")
        stack.callback(waitress.close)

        host = socket.gethostname() if site.host in ("0.0.0.0", "::") else site.host
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        yield Server(app.extensions["site"], f"{address}?token={site.token}" if site.edit else address, waitress)


def _listener(site: Site) -> socket.socket:
    family = socket.AF_INET6 if ":" in site.host else socket.AF_INET
    try:
        return socket.create_server((site.host, site.port), family=family)
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise SvdbError(
            f"Cannot listen on {site.host}, port {site.port}: {reason}. "
            "Check --host, or give another --port; 0 takes any free one."
        ) from None


def _jobs_decisions(states: States, *, is_needed: bool) -> Path | None:
    try:
        file = states.answer(lambda snapshot: snapshot.decisions_file())
    except SvdbError:  # a job file with a mistake need not keep anyone from looking
        if is_needed:
            raise
        return None
    if file is None and is_needed:
        raise UsageError(
            "--edit needs a file for the decisions, and the database has no job that names one. "
            'Give --decisions FILE, or add decisions = "decisions.tsv" to the job.'
        )
    return file
