"""What a database remembers of its job."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from svdb.store.catalog import Catalog


@dataclass(frozen=True)
class LastRun:
    """A job's last run: its settings, and what it read and wrote."""

    settings: list[object] | None = None
    run: int | None = None
    sources: dict[str, Any] = field(default_factory=dict)
    outputs: dict[str, list[int]] = field(default_factory=dict)
    next_accession: int | None = None
    notes_since: int | None = None  # the run with which the notes of the release compare it
    owner: dict[str, str] | None = None  # the job file
    had_sheet: bool = False
    had_ploidy: bool = False
    had_genes: bool = False
    annotate: dict[str, Any] | None = None  # its [annotate] table
    min_carriers: int | None = None  # the largest of its public exports'
    database: str | None = None  # these two are for the provenance of its exports
    reference: tuple[str | None, str] | None = None

    @classmethod
    def of(cls, catalog: Catalog) -> "LastRun":
        """As it is stored."""
        return cls(**json.loads(catalog.job or "{}"))

    def store(self, catalog: Catalog) -> None:
        """In the place of the one before."""
        catalog.job = json.dumps(vars(self))

    def after_erasure(self, catalog: Catalog, renamed: Mapping[str, str]) -> "LastRun":
        """Without the erased names. It has no settings, so the next run publishes again."""
        hidden = catalog.erased.hidden
        sources = {renamed.get(name, name): it | {"place": hidden(it["place"])} for name, it in self.sources.items()}
        return replace(
            self,
            settings=None,
            annotate=self.annotate and json.loads(catalog.erased.hidden_log(json.dumps(self.annotate))),
            sources={name: it for name, it in sources.items() if name in catalog.callsets},
            owner=self.owner and {key: hidden(path) for key, path in self.owner.items()},
        )
