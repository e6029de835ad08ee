"""What a job's exports say of where they come from."""

import json
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from svdb.execution.streams import checksum_of
from svdb.ingest.job_state import LastRun
from svdb.job import Job
from svdb.store.workspace import Workspace, now, storable

_PUBLIC_SETTINGS = ("types", "min_length", "max_length", "pass_only", "contained", "linkage")
_PRIVATE_TESTS = ("regions", "where", "decisions", "prefer")  # a public file says only that there is one


@dataclass(frozen=True)
class Provenance:
    """One run of a job."""

    database: str
    """An identifier that is drawn once, and tells nothing but that two files are of one database."""
    run: int
    date: str
    reference: tuple[str | None, str] | None
    """The file's stamp, and its SHA-256. While the stamp stays, the file is not read again."""
    job: Job
    logged: Mapping[str, Any]

    @classmethod
    def of(cls, space: Workspace, job: Job, last: LastRun) -> "Provenance":
        """For the run that is about to be logged."""
        catalog, reference = space.catalog, None
        if space.reference is not None and catalog.reference is not None:
            stamp = catalog.reference_stamp
            is_known = stamp is not None and last.reference is not None and last.reference[0] == stamp
            reference = stamp, last.reference[1] if is_known and last.reference else checksum_of(space.reference.path)
        settings = asdict(job.matching) | asdict(job.selection) | job.clustering.as_logged()
        logged = json.loads(catalog.erased.hidden_log(json.dumps(settings, default=_name_of)))
        database = last.database or secrets.token_hex(8)
        return cls(database, len(catalog.runs) + 1, f"{now():%Y-%m-%dT%H:%M:%SZ}", reference, job, logged)

    def stated(self, *, is_public: bool) -> dict[str, str]:
        """A text for each key, on one line."""
        settings, names = dict(self.logged), {}
        if is_public:
            merging = asdict(self.job.clustering.merge) if self.job.clustering.merge else {}
            allowed = (*asdict(self.job.matching), *_PUBLIC_SETTINGS, *merging.keys() - {"keep_format"})
            tests = {key: bool(settings[key]) for key in _PRIVATE_TESTS}
            settings = {key: value for key, value in settings.items() if key in allowed} | tests
        else:
            names["database_name"] = json.dumps(storable(self.job.db.name))
        settings["k"] = sorted({source.k for source in self.job.sources})
        return {
            "database": self.database,
            **names,
            "run": str(self.run),
            "date": self.date,
            "reference_sha256": "none" if self.reference is None else self.reference[1],
            "settings": json.dumps(settings, separators=(",", ":")),
        }


def _name_of(value: object) -> str:
    """A release is copied to other places, where a side file's folder means nothing."""
    return storable(value.name if isinstance(value, Path) else str(value))
