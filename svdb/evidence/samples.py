"""The samples of some call sets."""

import logging
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.messages import listed
from svdb.store import engine
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def known_samples(
    space: Workspace, names: list[str], panel: pl.DataFrame | None, source: Path | None
) -> tuple[pl.Series, pl.DataFrame | None]:
    """The samples of some call sets, and the part of the panel that has them. Warns of those that it lacks."""
    with engine.errors("the database cannot be read"):
        samples = engine.run(space.tables(), engine.statement("samples"), {"callsets": names}).to_series()
    if panel is None:
        return samples, None
    present = panel.filter(pl.col("sample").is_in(samples.implode()))
    if len(samples) and not present.height:
        problem = f"has none of the samples of the call sets ({listed(samples, 3)})"
        raise InputError(source, problem, "Check that the first column holds the same names.")
    if present.height < len(samples):
        missing = samples.filter(~samples.is_in(present["sample"].implode()))
        log.warning(
            "%s lacks %d of %d samples, which count for no population: %s.",
            source,
            len(missing),
            len(samples),
            listed(missing, 5),
        )
    return samples, present
