"""Which files must be read, and what they replace."""

import json
import logging
import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from svdb.errors import InputError
from svdb.execution.streams import checksum_of
from svdb.formats.records import Tally
from svdb.ingest.pools import Guard, store_all
from svdb.ingest.reading import Interpretation, SourceFile, derive_evidence, store_file
from svdb.matching.selection import Selector
from svdb.messages import listed
from svdb.options import DEFAULT_K, DEFAULT_MIN_LENGTH, Reading, Selection
from svdb.results import CallSetSummary, IngestResult
from svdb.store.catalog import CallSet, Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


def summarize(catalog: Catalog, names: Iterable[str], unchanged: Iterable[str] = ()) -> IngestResult:
    """The counts of some call sets."""
    fields = CallSetSummary.__dataclass_fields__
    rows = [
        CallSetSummary(**{field: getattr(catalog.callsets[name], field) for field in fields}) for name in sorted(names)
    ]
    return IngestResult(
        records=sum(row.records for row in rows),
        skipped=sum(row.skipped for row in rows),
        rejected=sum(row.rejected for row in rows),
        callsets=tuple(rows),
        unchanged=tuple(unchanged),
        reference=catalog.reference,
    )


def store_files(
    space: Workspace,
    files: Mapping[str, Path],
    sizes: Mapping[str, int],
    selection: Selection,
    reading: Reading,
    *,
    exactly: bool,
    twins: bool = True,
    guard: Guard = nullcontext,
) -> list[str]:
    """Store the files that are not stored yet, and return the names of those that were.

    With `exactly`, a call set holds just what the selection asks for. Otherwise it holds at least that.
    With `twins`, a file whose content is stored under another name is warned of.
    """
    space.contigs  # noqa: B018 - opens and checks the reference before anything is dropped
    catalog, wanted, unchanged = space.catalog, _Extent.of(selection, exactly=exactly), []
    new: list[SourceFile] = []
    for name, path in files.items():
        old, meaning = catalog.callsets.get(name), Interpretation.given(reading, name)
        if old is not None and _serves(old, path, wanted, reading, meaning, exactly=exactly):
            unchanged.append(name)
            continue
        if old is not None:
            if name in catalog.clustered and exactly:
                log.warning("The stored clusters covered %s, and are cleared. Run svdb dedup again.", name)
            catalog.drop(name)
            if not reading.replace and meaning == Interpretation():  # only more of its records are wanted
                meaning = Interpretation.of(old)
        new.append(SourceFile(name, path, sizes.get(name, DEFAULT_K if old is None else old.k), meaning))
    bounds = Tally(wanted.min_length, wanted.max_length)
    for name, path, *_ in space.runtime.owned(store_all(space, new, bounds, reading, guard)):
        if twins:
            _warn_of_twin(catalog, name, path)
        if wanted.selection:
            _narrow(space, name, selection, wanted.selection)
    return unchanged


class _Extent(NamedTuple):
    """Which of a file's records a call set holds."""

    min_length: int
    max_length: int | None
    selection: str | None  # the other tests, as JSON

    @classmethod
    def of(cls, selection: Selection, *, exactly: bool) -> "_Extent":
        least = DEFAULT_MIN_LENGTH if selection.min_length is None else selection.min_length
        tests = {name: value for name, value in asdict(selection).items() if value and not name.endswith("_length")}
        return cls(least, selection.max_length, json.dumps(tests, default=str) if tests and exactly else None)

    def covers(self, other: "_Extent") -> bool:
        longer = (self.max_length or math.inf) >= (other.max_length or math.inf)
        return self.min_length <= other.min_length and longer and not self.selection


def _serves(
    old: CallSet, path: Path, wanted: _Extent, reading: Reading, meaning: Interpretation, *, exactly: bool
) -> bool:
    """Whether a stored call set can stand for a file. Fails if it cannot, and may not be replaced."""
    if reading.replace:
        return False
    same_file = path.is_file() and checksum_of(path) == old.checksum
    held = _Extent(old.min_length, old.max_length, old.selection)
    same_meaning = meaning in (Interpretation(), Interpretation.of(old))
    if same_file and same_meaning and (held == wanted if exactly else held.covers(wanted)):
        if reading.strict and old.rejected:
            problem = f"{old.rejected:,} of its records were rejected"
            raise InputError(path, problem, "See the table rejected, or leave out --strict.")
        return True
    if exactly or not same_file:
        how = "with another selection of its records" if same_meaning else "with other names, counts, columns or chain"
        how = how if same_file else "with other content"
        problem = f"the call set {old.name!r} is stored already, {how}"
        raise InputError(path, problem, "Give --replace, or ingest it under another --name.")
    return False


def _warn_of_twin(catalog: Catalog, name: str, path: Path) -> None:
    new = catalog.callsets[name]
    twin = next(other for other in catalog.callsets.values() if other.checksum == new.checksum)
    if twin is not new and new.records:
        log.warning("%s has the same content as the call set %s, so its records count twice.", path, twin.name)


def warn_of_idle_options(catalog: Catalog, files: Collection[str], reading: Reading) -> None:
    """Options about samples and counts that changed nothing in the call sets `files`."""
    if not files and (reading.samples_by_file or reading.rename_samples or reading.count_keys):
        log.warning("Options for samples and counts act when a file is read. Ingest the files again with --replace.")
    elif files and reading.rename_samples is not None:
        lines = {line for name in files for line in Interpretation.given(reading, name).renamed.items()}
        samples = set(catalog.samples(list(files))["sample"])
        if (idle := [old for old, new in sorted(lines) if new not in samples]) or not lines:
            log.warning(
                "%s: no sample was renamed by %s.", reading.rename_samples, listed(idle) if idle else "any line"
            )


def read_again(space: Workspace, name: str, path: Path, encoding: str | None) -> None:
    """Replace a call set's tables by reading its source as before. Fails if the counts come out otherwise."""
    old = space.catalog.callsets[name]
    how = json.loads(old.reading or "{}")
    space.contigs.add_aliases(how.get("aliases", {}).items())
    reading = Reading(ref_check=False, encoding=how.get("encoding") or encoding)
    file = SourceFile(name, path, old.k, Interpretation.of(old))
    store_file(space, file, Tally(old.min_length, old.max_length), reading)
    if old.selection:
        _narrow(space, name, Selection(**json.loads(old.selection)), old.selection)
    new = space.catalog.callsets[name]
    if (new.records, new.skipped, new.rejected) != (old.records, old.skipped, old.rejected):
        problem = (
            f"gives {new.records:,} records and {new.rejected:,} rejected, not {old.records:,} and {old.rejected:,}"
        )
        raise InputError(path, problem, "Give the --aliases and the --encoding that it was read with.")
    space.catalog.callsets[name] = replace(new, ingested_at=old.ingested_at)


def _narrow(space: Workspace, name: str, selection: Selection, narrowing: str) -> None:
    """Keep only the selected records of a call set, and count the others as skipped."""
    catalog = space.catalog
    derive_evidence(space, name, Selector(space, [name], selection).apply)
    old, kept = catalog.callsets[name], sum(part.rows for part in catalog.table("variants", [name]))
    catalog.callsets[name] = replace(old, records=kept, skipped=old.skipped + old.records - kept, selection=narrowing)
