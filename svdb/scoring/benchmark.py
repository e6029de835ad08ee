"""A truth set, and the call sets to compare with it."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from svdb.errors import InputError, UsageError
from svdb.evidence.samples import known_samples
from svdb.execution.partitions import Partition, mended
from svdb.execution.spool import read_variants
from svdb.ingest.inputs import Inputs
from svdb.ingest.naming import spelled_out
from svdb.limits import MAX_POSITION
from svdb.matching.selection import Selector
from svdb.messages import counted, listed
from svdb.model.arrays import Bools
from svdb.options import DEFAULT_MIN_LENGTH, ScoringOptions, Selection, Settings
from svdb.records.schema import in_data_order, with_columns_of, without_mates
from svdb.scoring import metrics
from svdb.scoring.genotypes import Columns, phases
from svdb.scoring.haplotypes import LOCUS_GAP, HaplotypeMatcher
from svdb.scoring.outcomes import Scored, score
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


R = TypeVar("R")
Sets = dict[str, pl.DataFrame]
"""The records of each call set in one piece of the genome."""


@dataclass(frozen=True)
class _Piece(Generic[R]):
    partition: Partition
    reach: int
    result: R
    uncarried: dict[str, Counter[str]]


def _widened(selection: Selection) -> Selection:
    """With the records that could match one of the selected: at any place, and from half to twice the length.

    >>> wide = _widened(Selection(min_length=50, max_length=1000, regions="chr1"))
    >>> wide.min_length, wide.max_length, wide.regions
    (25, 2000, None)
    """
    least, most = selection.min_length, selection.max_length
    least = least and min(least, max(least // 2, DEFAULT_MIN_LENGTH))
    return replace(
        selection, min_length=least, max_length=most and min(2 * most, MAX_POSITION), regions=None, contained=False
    )


class Benchmark:
    """A truth set and the call sets to compare with it."""

    def __init__(self, space: Workspace, settings: Settings, options: ScoringOptions) -> None:
        if len(settings.inputs) < 2:
            raise UsageError("Give a truth set, and at least one call set.")
        if len(truths := spelled_out(space.catalog, settings.inputs[:1])) > 1:
            raise UsageError(f"The truth set must be one call set, and {settings.inputs[0]} is {len(truths):,}.")
        wanted = settings.selection
        settings = replace(settings, selection=_widened(wanted)) if options.match_outside else settings
        self._options = options
        self.inputs = Inputs(space, settings, options.truth_k)
        if options.haplotypes and space.reference is None:
            raise UsageError("--haplotypes needs the reference. Give it with -r.")
        self.truth = self.inputs.given[0]
        self.callsets = list(dict.fromkeys(self.inputs.given[1:]))
        self._person = _columns_of(space.catalog, self.inputs.names, options.sample)
        self.uncarried = {name: Counter[str]() for name in self.inputs.names}
        self._inside = Selector(space, [], replace(wanted, where=None)) if options.match_outside else None
        self._mixes = Selector(space, [self.truth], replace(self.inputs.selection, types=["MIX"]))

    def over_genome(
        self, title: str, task: Callable[[Partition, Sets], tuple[R, Iterable[Scored]]], k: int = 0
    ) -> Iterator[R]:
        """Run a task on each piece of the genome. It also returns what it has scored. `k` bounds its own ks."""

        def run(partition: Partition) -> _Piece[R]:
            sets, uncarried = self._records(partition)
            result, scored = task(partition, sets)
            return _Piece(partition, max((it.reach for it in scored), default=0), result, uncarried)

        inputs, pieces = self.inputs, self.inputs.pieces()
        results = inputs.space.runtime.counting(title, len(pieces), inputs.space.runtime.map(run, pieces))
        locus_gap = LOCUS_GAP if self._options.haplotypes else 0
        margin = max(k, inputs.first_k, inputs.finder.largest_k, locus_gap)
        for piece in mended(results, run, margin):
            for name, counts in piece.uncarried.items():
                self.uncarried[name] += counts
            yield piece.result

    def _records(self, partition: Partition) -> tuple[Sets, dict[str, Counter[str]]]:
        """The whole selected records of each set, and how many of them nobody carries."""
        selector, catalog = self.inputs.selector, self.inputs.space.catalog
        found, uncarried = {}, {name: Counter[str]() for name in self.inputs.names}
        for name in self.inputs.names:
            records = without_mates(selector.read(partition, parts=catalog.table("variants", [name])))
            records = self._carried(name, records, uncarried[name]) if records.height else records
            found[name] = in_data_order(records, partition.contigs)
        return found, uncarried

    def _carried(self, name: str, records: pl.DataFrame, uncarried: Counter[str]) -> pl.DataFrame:
        """Those that the chosen person carries. If there is none, all; and those that nobody carries are counted."""
        catalog = self.inputs.space.catalog
        if name not in self._person and not catalog.callsets[name].samples:
            return records
        carriers = read_variants(
            catalog.table("carriers", [name]), records["variant_id"], {"variant_id": pl.Int64, "sample": pl.String}
        )
        if name in self._person:
            return records.join(carriers.filter(sample=self._person[name]), on="variant_id", how="semi")
        counted_records = with_columns_of(self._counted(records), "all_reference")
        nobody = counted_records.join(carriers, on="variant_id", how="anti")["all_reference"]
        uncarried.update(reference=nobody.count(), unknown=nobody.null_count())
        return records

    def _counted(self, records: pl.DataFrame) -> pl.DataFrame:
        return records if self._inside is None else self._inside.apply(records)

    def _columns(self, name: str) -> Columns:
        return Columns(self.inputs.space.catalog.callsets[name].samples, self._person.get(name))

    def warn_of_uncarried(self) -> None:
        """Call it when all the records have been read."""
        for name, counts in self.uncarried.items():
            if counts.total():
                log.warning(
                    "%s has %s that nobody carries (%s called reference, %s without a call). They are scored like the "
                    "rest: give --sample NAME to score only what one person carries.",
                    name,
                    counted(counts.total(), "record"),
                    f"{counts['reference']:,}",
                    f"{counts['unknown']:,}",
                )

    def score(self, sets: Sets, name: str, k: int) -> Scored | None:
        """Match the records of the truth and of one call set, if there are any."""
        truth, calls, finder = sets[self.truth], sets[name], self.inputs.finder
        if not truth.height + calls.height:
            return None
        records = pl.concat([side for side in (truth, calls) if side.height], how="diagonal")
        is_call = np.arange(records.height) >= truth.height
        inside = np.isin(records["variant_id"], self._counted(records)["variant_id"])
        sizes = finder.criterion.record_k(np.where(is_call, k, self.inputs.first_k), records)
        if not self._options.haplotypes or finder.reference is None:
            return score(finder, records, sizes, is_call, inside)
        known = phases(truth, self._columns(self.truth)) + phases(calls, self._columns(name))
        by_haplotype = HaplotypeMatcher(finder.reference, records, is_call, known)
        return replace(score(finder, records, sizes, is_call, inside, by_haplotype), skipped_loci=by_haplotype.skipped)

    def score_all(
        self, partition: Partition, sets: Sets
    ) -> tuple[dict[str, tuple[Scored, pl.DataFrame]], Iterable[Scored]]:
        """For each call set that has any: its scored records in one piece, and their sums by type and length."""
        finder = self.inputs.finder
        truth = sets[self.truth]
        scored = {name: it for name in self.callsets if (it := self.score(sets, name, finder.k[name]))}
        found_by = np.sum([~it.false[: truth.height] for it in scored.values()], axis=0)
        mixes, results = self._mixes.read(Partition(partition.contigs), ()), {}
        for name, it in scored.items():
            exclusive: Bools = it.matched & ~it.is_call
            exclusive[: truth.height] &= found_by == 1
            sides = [self._columns(side) for side in (self.truth, name)]
            results[name] = it, metrics.counts(it, finder, exclusive, mixes, sides)
        return results, scored.values()


def _columns_of(catalog: Catalog, names: Sequence[str], sample: str | None) -> dict[str, str]:
    """What each call set calls the person. One with a single sample has no choice, and one with none is taken whole."""
    if sample is None:
        return {}
    known = {name: known_samples(catalog, [name]).to_list() for name in names}
    if not any(sample in samples for samples in known.values()):
        everyone = {it for samples in known.values() for it in samples}
        raise InputError(sample, "no input has this sample", f"They have {listed(everyone)}.")
    for name, samples in known.items():
        if sample not in samples and len(samples) > 1:
            raise InputError(
                name, f"has no sample {sample}", f"It has {listed(samples)}. --rename-samples can rename one."
            )
        if sample not in samples and samples:
            log.warning("%s has no sample %s, so its only one, %s, stands for that.", name, sample, samples[0])
    return {name: sample if sample in samples else samples[0] for name, samples in known.items() if samples}
