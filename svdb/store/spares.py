"""The folder spare/: a second copy of the catalog, and of each table that nothing else could give back."""

import re
from pathlib import Path
from typing import NamedTuple

from svdb.execution.streams import checksum_of
from svdb.store.catalog import Catalog
from svdb.store.schema import IRREPLACEABLE

SPARE_FOLDER = "spare"
_DIGITS = 16  # of a checksum in a name


class SpareCatalog(NamedTuple):
    """A copy of a catalog. Its name holds the number of its commit, and the start of its own checksum."""

    commit: int
    checksum: str
    path: Path

    @property
    def is_whole(self) -> bool:
        """Whether it is as it was written."""
        return checksum_of(self.path).startswith(self.checksum)


def spare_catalogs(folder: Path) -> list[SpareCatalog]:
    """The newest first. There is more than one only after a writer was killed."""
    paths = (folder / SPARE_FOLDER).glob("catalog-*.duckdb")
    names = ((re.fullmatch(r"catalog-([0-9]+)-([0-9a-f]+)", path.stem), path) for path in paths)
    return sorted((SpareCatalog(int(name[1]), name[2], path) for name, path in names if name), reverse=True)


def spare_name(catalog_file: Path, commit: int) -> Path:
    """Where the copy of a catalog file goes."""
    return catalog_file.parent / SPARE_FOLDER / f"catalog-{commit}-{checksum_of(catalog_file)[:_DIGITS]}.duckdb"


def spare_parts(folder: Path, catalog: Catalog) -> dict[Path, Path]:
    """The files that need a spare, each with its place."""
    # A database of format 1 has its accessions in `alleles` alone, until it is clustered again.
    tables = (*IRREPLACEABLE, *([] if catalog.table("ledger") else ["alleles"]))
    paths = (part.data for table in tables for part in catalog.table(table))
    return {path: folder / SPARE_FOLDER / path.name for path in paths if isinstance(path, Path)}


def is_behind(folder: Path, catalog: Catalog) -> bool:
    """Whether an old catalog has been put among newer files. A commit that failed leaves the old spare too."""
    commits = [spare.commit for spare in spare_catalogs(folder)]
    if catalog.commit in commits or (not catalog.commit and commits == [1]):  # format 1 has no spare of its own
        return False
    return max(commits, default=0) > catalog.commit
