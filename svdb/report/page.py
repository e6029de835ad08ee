"""The report as one self-contained page."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import polars as pl

from svdb.execution.spool import conform
from svdb.formats.writers.targets import Target, open_sink
from svdb.options import Selection
from svdb.report.blocks import Plot, Section
from svdb.report.cluster_table import cluster_table
from svdb.report.overview import overview
from svdb.report.panels import Panel
from svdb.report.public import SHOWN, public_panels, public_table
from svdb.report.queries import Queries
from svdb.report.sections import checks, sections
from svdb.report.style import inline_svg, plot_style, saved
from svdb.store import engine
from svdb.store.workspace import Workspace, now
from svdb.update.cluster_exports import ClusterExports
from svdb.version import __version__
from svdb.wording import TYPE_COLOURS, figure_text

_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}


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
            for form in _MEDIA:
                data = saved(plot.figure, form)
                images.setdefault(plot.name, {})[form] = _data_url(data, form)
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


def overview_html(panels: Sequence[Panel], sections: Sequence[Section] = ()) -> str:
    """Some parts of the overview, to stand in another page that has parts.css. They have no script and no style."""
    plots = (block for section in sections for block in section.blocks if isinstance(block, Plot))
    images = {plot.name: {"svg": _data_url(saved(plot.figure, "svg"), "svg")} for plot in plots}
    return _template("overview.html").render(panels=panels, checks=sections, images=images, drawings={})


def _data_url(data: bytes, form: str) -> str:
    return f"data:{_MEDIA[form]};base64,{base64.b64encode(data).decode()}"


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_resource), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["shown"] = figure_text
    environment.globals["colours"] = TYPE_COLOURS
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)


def _render(space: Workspace, target: Target, **content: object) -> None:
    reference = space.catalog.reference
    page = _template("page.html").render(
        **content,
        script=_resource("table.js"),
        reference=reference and Path(reference).name,
        provenance=target.provenance,
        version=__version__,
        time=now(),
    )
    with open_sink(target) as out:
        out.write(page.encode())
