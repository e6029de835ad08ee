"""Who the samples of some call sets are, and which populations they belong to."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import read_parts
from svdb.formats.sheets.lists import Panel
from svdb.messages import listed
from svdb.store.catalog import CallSet, Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_PLACEHOLDER = re.compile(
    r"(?i)(sample|normal|tumou?r|unknown|unnamed|default|null|none|na|n/a|sm|[.*-])([ _-]?(name|id|0?[0-9]))?"
)


def stored_names(
    callset: str, columns: Sequence[str], by_file: bool, renamed: Mapping[str, str], path: Path
) -> list[str]:
    """The names under which a file's sample columns are stored. A rename comes before the file's name."""
    names = [renamed.get(name, callset if by_file and len(columns) == 1 else name) for name in columns]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            path, f"two of its samples would be named {twice[0]}", "Correct the table of --rename-samples."
        )
    return names


def is_placeholder(name: str) -> bool:
    """Whether a sample has a caller's default name."""
    return _PLACEHOLDER.fullmatch(name) is not None


def warn_of_placeholders(callsets: Iterable[CallSet]) -> None:
    """Samples of one name are one person, which a caller's default name does not mean."""
    users = defaultdict(list)
    for callset in callsets:
        for name in filter(is_placeholder, callset.samples):
            users[name].append(callset.name)
    for name, shared in sorted(users.items()):
        if len(shared) > 1:
            log.warning(
                "%s each have a sample named %s, and count as one person. If they are not, read the files with "
                "--samples-by-file or --rename-samples.",
                listed(shared, 5),
                name,
            )


def warn_of_missing_reference_calls(space: Workspace, names: Iterable[str]) -> None:
    """`bcftools merge` writes ./. for a sample without a record. Then only the carriers are in a denominator."""
    inflated = [
        name for name in names if _is_never_reference(space.catalog, name) and space.is_first_time(("never 0/0", name))
    ]
    if inflated:
        log.warning(
            "No sample of %s is ever 0/0, so every frequency in it is inflated. If ./. there means that the "
            "sample does not have the variant, read the file again with --no-call-as-ref.",
            listed(inflated, 5),
        )


def _is_never_reference(catalog: Catalog, name: str) -> bool:
    """Every cell is a carrier's or unknown, and some are unknown. Plain 0/0 cells have no rows."""
    callset = catalog.callsets[name]
    if len(callset.samples) < 2 or not (others := catalog.table("noncarriers", [name])):
        return False
    rows = sum(part.rows for part in (*others, *catalog.table("carriers", [name])))
    if rows < callset.records * len(callset.samples) or not catalog.table("carriers", [name]):
        return False
    return not read_parts(others, ["state"], pl.col("state") == "reference").height


def sheet_as_panel(catalog: Catalog) -> Panel | None:
    """The populations of the sample sheet, if it has any."""
    populations = {row.sample: row.population for row in catalog.people.values() if row.population}
    return Panel(Path("The sample sheet"), populations, {}) if populations else None


def known_samples(catalog: Catalog, names: Sequence[str]) -> pl.Series:
    """The sample columns of some call sets, and the carriers that they name."""
    return catalog.samples(names)["sample"].unique().sort()


def panel_of(samples: pl.Series, panel: Panel) -> pl.DataFrame:
    """The part of a panel that has some samples. Warns of those that it lacks, and of its other lines."""
    source = panel.path
    present = panel.among(samples)
    if len(samples) and not present.height:
        problem = f"has none of the samples of the call sets ({listed(samples, 3)})"
        raise InputError(source, problem, "Check that the first column holds the same names.")
    if present.height:
        panel.warn_of_strangers(set(samples))
    if present.height < len(samples):
        missing = samples.filter(~samples.is_in(present["sample"].implode()))
        message = "%s lacks %d of %d samples, which count for no population: %s."
        log.warning(message, source, len(missing), len(samples), listed(missing, 5))
    populations = present["population"].unique().sort().to_list()
    folded = Counter(name.casefold() for name in populations)
    if alike := [name for name in populations if folded[name.casefold()] > 1]:
        log.warning("%s: %s differ only in letter case, and count as different populations.", source, listed(alike))
    return present
