"""The run that made the stored clusters, read back from the table runs."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from svdb.declarations import values_for
from svdb.errors import SvdbError
from svdb.options import ClusterOptions, Matching, MergeOptions, Selection
from svdb.store.catalog import Catalog
from svdb.store.regions import stored_regions
from svdb.store.workspace import Workspace


@dataclass(frozen=True)
class LoggedClustering:
    """A row of the table runs, with its settings as the run itself had them."""

    parameters: dict[str, Any]
    counts: dict[str, Any]

    @classmethod
    def of(cls, run: dict[str, Any]) -> "LoggedClustering":
        """From the row."""
        return cls(json.loads(run["parameters"]), json.loads(run["counts"]))

    def renamed(self, names: Mapping[str, str]) -> "LoggedClustering":
        """With other names for some call sets."""
        k = {names.get(name, name): size for name, size in self.k.items()}
        prefer = [names.get(name, name) for name in self.parameters.get("prefer", ())]
        return replace(self, parameters=self.parameters | {"k": k, "prefer": prefer})

    @property
    def k(self) -> dict[str, int]:
        """For each of its call sets."""
        return dict(self.parameters["k"])

    @property
    def matching(self) -> Matching:
        """Its criterion."""
        return Matching(**values_for(Matching, self.parameters))

    @property
    def options(self) -> ClusterOptions:
        """How it clustered and wrote."""
        return ClusterOptions(**values_for(ClusterOptions, self.parameters), merge=self._merge_options())

    def selection(self, space: Workspace) -> Selection:
        """Its selection, with the regions as they were then, whatever their file holds now."""
        selection = Selection(**values_for(Selection, self.parameters))
        if selection.regions is None:
            return selection
        regions = stored_regions(space, str(selection.regions), self.parameters.get("regions_checksum"))
        return replace(selection, regions=regions)

    def _merge_options(self) -> MergeOptions | None:
        least = self.parameters.get("min_support")
        if least is None:
            return None
        # Formats 1 and 2 logged 1 for a merge without --min-support. Such a merge wrote all its clusters.
        wrote_all = least == 1 and self.counts.get("written") == self.counts.get("clusters")
        given = values_for(MergeOptions, self.parameters)
        given["min_support"] = None if wrote_all or not least else least
        return MergeOptions(**given)


def require_clusters(catalog: Catalog) -> LoggedClustering:
    """The run that made the stored clusters. Fails if there are none."""
    run = catalog.last_clustering()
    if run is None and not catalog.callsets and catalog.runs and catalog.runs[-1]["command"] == "curate":
        run = catalog.runs[-1]  # a job whose sources have all gone still writes its exports
    if run is None:
        raise SvdbError("The database has no stored clusters. Run svdb dedup with --db, or the job, first.")
    return LoggedClustering.of(run)
