"""`svdb serve`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from svdb.cli import options as o

if TYPE_CHECKING:
    from svdb.web.server import Server


def serve(
    *,
    db: o.Db,
    port: Annotated[int, Option("--port", metavar="N", help="The port. 0 takes any free one.")] = 8765,
    edit: Annotated[bool, Option("--edit", help="Take decisions with a click, and append them to their file.")] = False,
    decisions: Annotated[
        Path | None, Option("--decisions", metavar="FILE", help="The file of decisions. [default: the job's]")
    ] = None,
    public: Annotated[bool, Option("--public", help="Show only what a public release has, and no SQL.")] = False,
    min_carriers: Annotated[
        int | None,
        Option("--min-carriers", metavar="N", help="With --public, hide counts below this. [default: the job's]"),
    ] = None,
    host: Annotated[
        str, Option("--host", metavar="ADDRESS", help="Where to listen. Any other needs --public or --behind-proxy.")
    ] = "127.0.0.1",
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="A proxy does the logins, and nobody else can reach the port.")
    ] = False,
    allow_host: Annotated[
        list[str] | None,
        Option("--allow-host", metavar="NAME", help="A name under which browsers reach the server. Repeatable."),
    ] = None,
    setup: o.Resources,
) -> None:
    """Look at a database in a browser, and decide on its variants.

    \b
    Examples:
      svdb serve --db my.svdb
      svdb serve --db my.svdb --edit
      svdb serve --db my.svdb --public --host 0.0.0.0 --allow-host sv.example.org
    """
    from svdb.database import Database
    from svdb.web.site import Site

    site = Site(
        database=db,
        host=host,
        port=port,
        edit=edit,
        decisions=decisions,
        public=public,
        min_carriers=min_carriers,
        behind_proxy=behind_proxy,
        allowed_hosts=tuple(allow_host or ()),
    )
    setup.start()  # before Polars is imported; and no progress bars, as many pages are made at once
    from svdb.web.server import listening

    with Database(db, threads=setup.threads, memory=setup.memory) as database, listening(database, site) as server:
        print(*_summary(server), sep="\n", flush=True)
        server.run()


def _summary(server: "Server") -> Iterator[str]:
    site = server.site
    yield f"Serving {site.database} at {server.address}"
    if site.edit:
        yield f"Decisions go to {site.decisions}. Whoever has that address can take them, so keep it to yourself."
    elif site.public:
        yield "It shows only what a public release has."
    else:
        yield "It changes nothing. Give --edit to take decisions."
    yield "Ctrl-C stops it."
