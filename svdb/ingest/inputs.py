"""What every analysis starts with: its inputs as call sets, their selected records, and the engine."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import polars as pl

from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import read_parts
from svdb.ingest.callsets import store_files
from svdb.ingest.naming import k_by_callset, name_files, spelled_out, split_inputs
from svdb.ingest.people import PeopleFiles, store_people
from svdb.ingest.renaming import warn_of_reading_options
from svdb.matching.criteria import criterion_of
from svdb.matching.pairs import PairFinder
from svdb.matching.scopes import Scopes, selection_in_effect
from svdb.matching.selection import Selector
from svdb.options import CRITERION_OF, K, Matching, Settings, given_k
from svdb.store.catalog import CallSet
from svdb.store.workspace import Workspace, stored_path

log = logging.getLogger("svdb")

R = TypeVar("R")

UNUSED_MATCHING = "unused matching options"
"""The name of a warning, which a job gives in its own words, and a repair not at all."""


def _warn_of_unused(space: Workspace, matching: Matching, *, has_k: bool) -> None:
    if not space.is_first_time(UNUSED_MATCHING):
        return
    for name, criterion in CRITERION_OF.items():
        if matching.criterion != criterion and getattr(matching, name) != getattr(Matching(), name):
            log.warning("--%s counts only with --criterion %s.", name.replace("_", "-"), criterion)
    if criterion_of(matching).has_own_k and has_k:
        log.warning(
            "-k does not count with --criterion %s, which takes each record's own precision.", matching.criterion
        )


def _suggest_adaptive(callsets: Sequence[CallSet], matching: Matching) -> None:
    if matching == Matching() and (count := sum(it.overview.get("imprecise", 0) for it in callsets)):
        log.info("For imprecise calls (here %s), --criterion adaptive finds more true matches.", f"{count:,}")


def _warn_of_bare_insertions(selector: Selector, callsets: Sequence[CallSet]) -> None:
    if not any(it.overview.get("bare_insertions") for it in callsets):
        return
    is_insertion, bare = pl.col("svtype") == "INS", 0
    for has_sequences in (False, True):
        parts = [part for part in selector.parts if ("seq" in part.columns) == has_sequences]
        insertions = read_parts(
            parts, selector.columns, is_insertion & pl.col("seq").is_null() if has_sequences else is_insertion
        )
        bare += selector.apply(insertions).height if insertions.height else 0
    if bare:
        log.warning("Insertions without a sequence (%s) are matched by position and length alone.", f"{bare:,}")


def _with_new_cohort(settings: Settings, files: Collection[str]) -> K:
    """-k may name the cohort that --cohort is about to make of some files."""
    k, cohort = settings.k, settings.reading.cohort
    if not isinstance(k, Mapping) or cohort is None or cohort not in k or not files:
        return k
    return dict.fromkeys(files, k[cohort]) | {name: size for name, size in k.items() if name != cohort}


class Inputs:
    """Some call sets, ready for analysis. Files among the inputs are ingested first."""

    def __init__(
        self, space: Workspace, settings: Settings, first_k: int | None = None, *, stored_only: bool = False
    ) -> None:
        """`first_k` is for the first input, unless `settings.k` names that."""
        self.space = space
        catalog, selection = space.catalog, settings.selection
        inputs = list(settings.inputs) if stored_only else spelled_out(catalog, settings.inputs)
        paths, stored = ([], inputs) if stored_only else split_inputs(catalog, inputs)
        files = name_files(catalog, paths, replace=settings.reading.replace)
        by_path = {stored_path(path): name for name, path in files.items()}
        is_stored = set(stored)
        self.given = [name if name in is_stored else by_path[stored_path(Path(name))] for name in inputs] or stored
        self.names = sorted(set(self.given))
        people = None if stored_only else PeopleFiles.given(space, settings.reading)
        k = _with_new_cohort(settings, files)
        sizes = given_k(k_by_callset(catalog, k, set(self.names)), self.names)
        self.unchanged = store_files(space, files, sizes, selection, settings.reading, exactly=False)
        if people is not None:
            warn_of_reading_options(space, files, self.unchanged, settings.reading)
            store_people(space, people, self.names if people.sheets else files)
        named = first_k is not None and isinstance(settings.k, Mapping) and self.given[0] in settings.k
        self.first_k = sizes[self.given[0]] if named else given_k(first_k or 0, [""])[""]
        self.has_files = bool(files)
        self.ingested = len(self.unchanged) < len(files)
        self.selection = selection_in_effect(selection, [catalog.callsets[name] for name in self.names], is_stored)
        _warn_of_unused(space, settings.matching, has_k=bool(sizes))
        self.selector = Selector(space, self.names, self.selection)
        callsets = [catalog.callsets[name] for name in self.names]
        if criterion_of(settings.matching).compares_sequences:
            _warn_of_bare_insertions(self.selector, callsets)
        _suggest_adaptive(callsets, settings.matching)
        self.finder = PairFinder(
            connection=space.connection,
            reference=space.reference,
            contigs=self.selector.order,
            matching=settings.matching,
            k={name: sizes.get(name, catalog.callsets[name].k) for name in self.names},
        )

    @cached_property
    def scopes(self) -> Scopes:
        """What each call set could see."""
        return Scopes(self.space, self.names, self.selection)

    @property
    def most_rows(self) -> int:
        """How many records one task may hold."""
        width = max((len(self.space.catalog.callsets[name].samples) for name in self.names), default=0)
        return self.space.runtime.partition_rows(width)

    def pieces(self) -> list[Partition]:
        """The genome in partitions."""
        most = None if self.finder.criterion.reach_is_unbounded else self.most_rows
        return list(partitions(self.selector.parts, self.selector.order, most))

    def over_contigs(self, title: str, task: Callable[[Partition], R]) -> Iterator[R]:
        """Run a task on each group of contigs, several at a time. The results come in the genome's order."""
        runtime, groups = self.space.runtime, list(partitions(self.selector.parts, self.selector.order))
        return runtime.counting(title, len(groups), runtime.map(task, groups))

    def parameters(self) -> dict[str, object]:
        """What the analysis depends on."""
        checksums = [self.space.catalog.callsets[name].checksum for name in self.names]
        inputs: dict[str, object] = {"callsets": self.names, "checksums": checksums, "k": self.finder.k}
        if self.selector.regions is not None:
            inputs["regions_checksum"] = self.selector.regions.checksum
        return inputs | asdict(self.finder.matching) | asdict(self.selection)

    def log(self, command: str, counts: Mapping[str, object], **more: object) -> None:
        """Add the analysis to the runs table."""
        self.space.log(command, self.parameters() | more, counts)
