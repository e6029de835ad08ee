"""The report as one self-contained page."""

import base64
from importlib.resources import files
from pathlib import Path

import jinja2
import polars as pl

from svdb.execution.spool import conform
from svdb.formats.writers.targets import Target, open_sink
from svdb.formats.writers.track import TYPE_COLOURS
from svdb.options import Selection
from svdb.report.blocks import Plot
from svdb.report.cluster_table import cluster_table
from svdb.report.overview import overview
from svdb.report.public import SHOWN, public_panels, public_table
from svdb.report.queries import Queries
from svdb.report.sections import checks, sections
from svdb.report.style import inline_svg, plot_style, saved
from svdb.store import engine
from svdb.store.workspace import Workspace, now
from svdb.update.cluster_exports import ClusterExports
from svdb.version import __version__

_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}


def _shown(value: object) -> str:
    """A figure in a table.

    >>> [_shown(value) for value in (0.000012, 0.25, 1234.56, 1200, None)]
    ['1.2e-05', '0.250', '1,234.6', '1,200', 'n/a']
    """
    if isinstance(value, float):
        if 0 < value < 0.001:
            return f"{value:.2g}"
        return f"{value:,.3f}" if value < 10 else f"{value:,.1f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "n/a" if value is None else str(value)


def _resource(name: str) -> str:
    return files("svdb.report").joinpath(name).read_text(encoding="utf-8")


def write_report(space: Workspace, target: Target, title: str | None, plots: Path | None = None) -> list[str]:
    """Write the page, and return the titles of the sections that follow its overview and its table.

    `title` is the database's name, and None for a temporary one. `plots` is a folder for each plot as SVG and PNG.
    """
    if plots is not None:
        space.staging.folder(plots)
    space.verify(part for parts in space.catalog.parts.values() for part in parts)
    images: dict[str, dict[str, str]] = {}
    with space.runtime.progress("Drawing", None), plot_style(), engine.errors("the database cannot be read"):
        query = Queries(space.tables())
        panels = list(overview(space.catalog, query, has_history=title is not None))
        table = cluster_table(space.catalog, query)
        checked = list(checks(space.catalog, query))
        drawings = {it.name: inline_svg(it.figure) for part in checked for it in part.blocks if isinstance(it, Plot)}
        found = list(sections(space.catalog, query))
        for plot in (block for section in found for block in section.blocks if isinstance(block, Plot)):
            for form, media in _MEDIA.items():
                data = saved(plot.figure, form)
                images.setdefault(plot.name, {})[form] = f"data:{media};base64,{base64.b64encode(data).decode()}"
                if plots is not None:
                    space.staging.stage(plots / f"{plot.name}.{form}").write_bytes(data)

    _render(
        space,
        target,
        title=title,
        panels=panels,
        table=table,
        checks=checked,
        drawings=drawings,
        sections=found,
        images=images,
    )
    return [section.title for section in found]


def write_public_report(space: Workspace, target: Target, min_carriers: int | None) -> list[str]:
    """A page that has only what a public release does. Returns the titles of its parts."""
    exports = ClusterExports(space, Selection())
    sites = pl.concat([pl.DataFrame(schema=SHOWN), *(conform(rows, SHOWN) for rows in exports.sites(min_carriers))])
    panels = list(public_panels(sites, exports.site_counts(min_carriers), min_carriers))
    _render(space, target, public=True, panels=panels, table=public_table(sites, list(space.catalog.contigs)))
    return [panel.title for panel in panels]


def _render(space: Workspace, target: Target, **content: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_resource), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = _shown
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    reference = space.catalog.reference
    page = environment.get_template("page.html").render(
        **content,
        script=_resource("table.js"),
        colours=TYPE_COLOURS,
        reference=reference and Path(reference).name,
        provenance=target.provenance,
        version=__version__,
        time=now(),
    )
    with open_sink(target) as out:
        out.write(page.encode())
