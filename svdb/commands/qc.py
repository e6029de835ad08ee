"""qc: the people of the stored clusters, against their calls."""

from svdb.errors import SvdbError
from svdb.quality.checks import check_cohort, has_people
from svdb.results import QcResult
from svdb.store import engine
from svdb.store.workspace import Workspace
from svdb.update.logged import require_clusters


def qc(space: Workspace) -> QcResult:
    """Fails if there is nobody to check."""
    require_clusters(space.catalog)
    if not has_people(space.catalog):
        raise SvdbError("No clustered call set has genotypes, so there is nobody to check. See the table redundancy.")
    space.verify(part for parts in space.catalog.parts.values() for part in parts)
    with engine.errors("the database cannot be read"):
        return check_cohort(space.catalog, space.tables())
