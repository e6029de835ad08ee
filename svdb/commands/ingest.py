"""ingest: store files as call sets."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

from svdb.evidence.samples import warn_of_placeholders
from svdb.ingest.callsets import store_files, summarize
from svdb.ingest.people import PeopleFiles, store_people
from svdb.ingest.renaming import warn_of_reading_options
from svdb.options import K, Reading, Selection, given_k
from svdb.results import IngestResult
from svdb.store.workspace import Workspace


def ingest(space: Workspace, files: Mapping[str, Path], k: K, selection: Selection, reading: Reading) -> IngestResult:
    """Store the selected records of some files, by name."""
    sizes = given_k(k, files)
    people, before = PeopleFiles.given(space, reading), dict(space.catalog.callsets)
    unchanged = store_files(space, files, sizes, selection, reading, exactly=True)
    warn_of_reading_options(space, files, unchanged, reading)
    changed = store_people(space, people, files) or len(unchanged) < len(files) or before != space.catalog.callsets
    for name, size in sizes.items():
        changed |= space.catalog.callsets[name].k != size
        space.catalog.callsets[name] = replace(space.catalog.callsets[name], k=size)
    warn_of_placeholders(space.catalog.callsets.values() if changed else ())
    result = summarize(space.catalog, files, unchanged)
    if changed:
        parameters = {"callsets": list(files), "k": sizes, **asdict(selection), **asdict(reading)}
        space.log("ingest", parameters, {name: getattr(result, name) for name in ("records", "skipped", "rejected")})
    return result
