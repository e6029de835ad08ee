"""The files that a clustering writes: one record for each cluster, and the lists of members and of pairs."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from svdb.formats.writers.targets import RECORD_FORMATS, Target, as_text, delimited, format_of, open_sink
from svdb.store.workspace import Workspace

LISTS = {
    "members": ["callset", "id", "chrom", "start", "stop", "svtype", "cluster_id", "is_representative"],
    "pairs": ["chrom", "start1", "stop1", "start2", "stop2", "svtype", "k_min", "min_shift"],
}


@dataclass
class Outputs:
    """The files to write: records with their format, and lists with their name in LISTS."""

    records: list[tuple[Target, str]] = field(default_factory=list)
    lists: list[tuple[Target, str]] = field(default_factory=list)

    def add(self, space: Workspace, path: Path | None, content: str = "records", form: str | None = None) -> None:
        """Claim a file, if there is one."""
        if path is None:
            return
        if content == "records":
            form = format_of(path, form, RECORD_FORMATS, "vcf")
            self.records.append((space.staging.target(path), form))
        else:
            self.lists.append((space.staging.target(path), content))


class ListWriter:
    """Writes the lists, one partition at a time. Their files stay open until `stack` closes."""

    def __init__(self, stack: ExitStack, outputs: Outputs, *, accessions: bool) -> None:
        self._columns = dict(LISTS)
        if accessions:
            self._columns["members"] = [*LISTS["members"], "accession"]
        self._files = [(stack.enter_context(open_sink(target)), name) for target, name in outputs.lists]
        for file, name in self._files:
            file.write(("\t".join(self._columns[name]) + "\n").encode())

    def write(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Add the rows of a partition. One without records has no tables."""
        if not tables:
            return
        for file, name in self._files:
            file.write(delimited(as_text(tables[name].select(self._columns[name]))))
