"""A truth set, and the call sets to compare with it."""

from dataclasses import replace

import numpy as np
import polars as pl

from svdb.errors import UsageError
from svdb.execution.partitions import Partition
from svdb.formats.records import in_data_order, without_mates
from svdb.ingest.inputs import Inputs
from svdb.matching.selection import Selector
from svdb.matching.tolerance import raised
from svdb.model.arrays import Bools
from svdb.options import Settings
from svdb.scoring import metrics
from svdb.scoring.outcomes import Scored, score
from svdb.store.workspace import Workspace


class Benchmark:
    """A truth set and the call sets to compare with it."""

    def __init__(self, space: Workspace, settings: Settings, truth_k: int) -> None:
        if len(settings.inputs) < 2:
            raise UsageError("Give a truth set, and at least one call set.")
        self.inputs = Inputs(space, settings, truth_k)
        self.truth, self.callsets = self.inputs.given[0], list(dict.fromkeys(self.inputs.given[1:]))
        self._mixes = Selector(space, [self.truth], replace(self.inputs.selection, types=["MIX"]))

    def records(self, partition: Partition) -> dict[str, pl.DataFrame]:
        """The whole selected records of each set."""
        selector, catalog = self.inputs.selector, self.inputs.space.catalog
        return {
            name: in_data_order(
                without_mates(selector.read(partition, parts=catalog.table("variants", [name]))), partition.contigs
            )
            for name in self.inputs.names
        }

    def score(self, truth: pl.DataFrame, calls: pl.DataFrame, k: int) -> Scored | None:
        """Match the records of two sets, if there are any."""
        if not truth.height + calls.height:
            return None
        records = pl.concat([side for side in (truth, calls) if side.height], how="diagonal")
        is_call = np.arange(records.height) >= truth.height
        finder = self.inputs.finder
        return score(
            finder, records, raised(np.where(is_call, k, self.inputs.first_k), records, finder.matching), is_call
        )

    def score_all(self, partition: Partition) -> dict[str, tuple[Scored, pl.DataFrame]]:
        """For each call set that has any: its scored records on some contigs, and their sums by type and length."""
        sets, finder, callsets = self.records(partition), self.inputs.finder, self.inputs.space.catalog.callsets
        truth = sets[self.truth]
        scored = {name: it for name in self.callsets if (it := self.score(truth, sets[name], finder.k[name]))}
        found_by = np.sum([~it.false[: truth.height] for it in scored.values()], axis=0)
        mixes, results = self._mixes.read(partition, ()), {}
        for name, it in scored.items():
            exclusive: Bools = it.matched & ~it.is_call
            exclusive[: truth.height] &= found_by == 1
            samples = [callsets[side].samples for side in (self.truth, name)]
            results[name] = it, metrics.counts(it, finder, exclusive, mixes, samples)
        return results
