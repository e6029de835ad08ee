"""What a table of renames has done to the stored samples: the lines that did nothing, and the people who became one."""

import logging
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from svdb.evidence.samples import is_placeholder
from svdb.formats.sheets.renames import Rename, Renames, read_renames
from svdb.formats.sheets.side_files import IdleLine, warn_of_idle_lines
from svdb.ingest.recipe import Interpretation
from svdb.messages import listed, quoted, shortened
from svdb.options import Reading
from svdb.store.catalog import CallSet, Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_MOST_WARNINGS = 10


def warn_of_reading_options(
    space: Workspace, files: Collection[str], unchanged: Collection[str], reading: Reading
) -> None:
    """Options about samples and counts that changed nothing in the call sets `files`, or more than was meant."""
    if not files and (reading.cohort or reading.covers or reading.covers_types):
        log.warning("--cohort, --covers and --covers-type are for files. Give them to svdb ingest, with the files.")
    if not files and (
        reading.samples_by_file or reading.rename_samples or reading.count_keys or reading.no_call_as_ref
    ):
        log.warning("Options for samples and counts act when a file is read. Ingest the files again with --replace.")
    elif files and reading.rename_samples is not None:
        warn_of_renames(space, Path(reading.rename_samples), set(files) - set(unchanged))


def warn_of_renames(space: Workspace, path: Path, just_read: Collection[str]) -> None:
    """Hold a table against all stored call sets, as one table may serve files that are ingested one by one."""
    renames, catalog = space.read_once(read_renames, path), space.catalog
    if not renames.lines:
        log.warning("%s: no sample was renamed by any line.", path)
    lines = {(line.callset, line.old, line.new): line for line in renames.lines}
    applied: dict[Rename, list[str]] = defaultdict(list)  # the call sets in which each line has renamed a sample
    for name, callset in catalog.callsets.items():
        for new, olds in origins_of(callset).items():
            for old in olds:
                line = lines.get((name, old, new)) or lines.get((None, old, new))
                if line is not None and old != new:
                    applied[line].append(name)
    idle = [line for line in renames.lines if line not in applied and not line.may_be_header]
    warn_of_idle_lines(path, [IdleLine(line.line, _why_idle(catalog, renames, line)) for line in idle])
    fresh = [line for line in renames.lines if not set(applied.get(line, ())).isdisjoint(just_read)]
    if just_read and applied:
        _warn_of_united(catalog, path, list(applied), fresh, just_read)


def origins_of(callset: CallSet) -> dict[str, list[str]]:
    """For each name that a rename gives, what its bearers are called in the file. Format 3 is the first to note it."""
    if "origins" in callset.how:
        return dict(callset.how["origins"])
    names, origins = callset.everyone, defaultdict(list)
    for old, new in Interpretation.of(callset).renamed.items():
        if new in names:
            origins[new].append(old)
    return origins


def _why_idle(catalog: Catalog, renames: Renames, line: Rename) -> str:
    if line.old == line.new:
        return "both names are the same"
    if line.callset is not None and line.callset not in catalog.callsets:
        return (
            f"three columns are a call set, an old and a new name, and there is no call set {shortened(line.callset)}. "
            "If the third is a note, add the header: old, new, note"
        )
    if any(renames.is_overridden(line, name) for name in catalog.callsets):
        return "a line for one call set comes first"
    return f"no sample was renamed by {shortened(line.old)}"


def _warn_of_united(
    catalog: Catalog, path: Path, applied: list[Rename], fresh: list[Rename], just_read: Collection[str]
) -> None:
    """Samples of one name are one person. Warn where they had different names, if any of them is new."""
    wanted = {line.new for line in applied}
    people: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))  # new name, old name, call sets
    for name, callset in catalog.callsets.items():
        origins = origins_of(callset)
        for new in wanted & callset.everyone:
            for old in origins.get(new, [new]):
                people[new][f"{old} of {name}" if is_placeholder(old) else old].append(name)

    quotable = {line.new: line for line in (*applied, *fresh)}
    united = [
        new
        for new, olds in sorted(people.items())
        if len(olds) > 1 and any(name in just_read for names in olds.values() for name in names)
    ]
    for new in united[:_MOST_WARNINGS]:
        line = quotable[new].line
        message = "%s, line %d: %s makes one person, %s, of the samples %s. Check that they are."
        log.warning(message, path, line.number, quoted(line.text), new, listed(people[new], 5))
    if more := united[_MOST_WARNINGS:]:
        log.warning("%s: several samples also become each of %s.", path, listed(more))
