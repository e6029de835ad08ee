"""The cohort of a call set, and what it could see. Neither changes its records, so its file is not read again."""

import json
import logging
import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import polars as pl

from svdb.errors import UsageError
from svdb.execution.spool import read_parts
from svdb.formats.sheets.region_lists import RegionList, is_file
from svdb.matching.scopes import Coverage
from svdb.matching.selection import PLACE_COLUMNS
from svdb.messages import counted, listed
from svdb.options import Reading
from svdb.records.spans import as_spans
from svdb.store.catalog import CallSet
from svdb.store.regions import checked_regions, given_regions, keep_regions
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


class Group(NamedTuple):
    """What is said of a call set, beyond its file."""

    cohort: str | None = None
    coverage: Coverage = Coverage()


class Grouping:
    """What the options say of some call sets. Unless they are read afresh, a setting that is not given stays."""

    def __init__(self, space: Workspace, reading: Reading) -> None:
        self._space, self._reading = space, reading
        self._stored: dict[str | None, Coverage] = {}
        if reading.covers is not None and is_file(os.fspath(reading.covers)):
            given_regions(space, reading.covers)  # a faulty file fails before the work

    def kept(self, old: CallSet | None) -> Group:
        """What stays of a call set that is about to be replaced."""
        if old is None or self._reading.afresh:
            return Group()
        if old.covers not in self._stored:
            self._stored[old.covers] = Coverage.of(self._space, old)
        return Group(old.cohort, self._stored[old.covers])

    def differs(self, stored: CallSet) -> bool:
        """Whether `apply` would change a call set."""
        cohort, coverage = self._wanted(self.kept(stored))
        return cohort != stored.cohort or not _is_same(coverage.as_json(), stored.covers)

    def _wanted(self, kept: Group) -> Group:
        reading = self._reading
        regions = kept.coverage.regions if reading.covers is None else self._given_regions
        cohort = reading.cohort and self._space.catalog.erased.hidden_name(reading.cohort)
        return Group(cohort or kept.cohort, Coverage(regions, tuple(reading.covers_types) or kept.coverage.types))

    @cached_property
    def _given_regions(self) -> RegionList:
        return given_regions(self._space, self._reading.covers or "")

    def apply(self, kept: Mapping[str, Group]) -> None:
        """Give some stored call sets what the options say, over what is `kept` for each."""
        space, catalog = self._space, self._space.catalog
        by_coverage: dict[Coverage, list[str]] = {}
        for name in kept:
            stored, (cohort, coverage) = catalog.callsets[name], self._wanted(kept[name])
            if not _is_same(coverage.as_json(), stored.covers):
                stored = replace(stored, covers=(covers := coverage.as_json()) and catalog.erased.hidden(covers))
                by_coverage.setdefault(coverage, []).append(name)
            catalog.callsets[name] = stored if stored.cohort == cohort else replace(stored, cohort=cohort)
        _refuse_namesakes(catalog.callsets)

        for coverage, names in by_coverage.items():
            if isinstance(coverage.regions, RegionList):
                keep_regions(space, checked_regions(space, coverage.regions))
            _warn_of_uncovered(space, coverage, names)
            if not set(names).isdisjoint(catalog.clustered):
                catalog.clear_results()  # they say which call sets could see each cluster


def _is_same(covers: str | None, other: str | None) -> bool:
    """Regions are the same if their content is, whatever their file is called."""
    first, second = (json.loads(it or "{}") | {"label": None} for it in (covers, other))
    return bool(first == second)


def _refuse_namesakes(callsets: Mapping[str, CallSet]) -> None:
    """A source is named after its cohort or else after its call set, so the two would count as one."""
    for cohort in {it.cohort for it in callsets.values()} & callsets.keys():
        if cohort is not None and callsets[cohort].cohort != cohort:
            raise UsageError(f"{cohort} is the name of a cohort, and of a call set outside it. Give one another name.")


def _warn_of_uncovered(space: Workspace, coverage: Coverage, names: Collection[str]) -> None:
    if coverage == Coverage() or not (parts := space.catalog.table("variants", names)):
        return
    records = read_parts(parts, ["callset", *PLACE_COLUMNS])
    outside = records.filter(pl.Series(~coverage.test(space)(as_spans(records))))
    if outside.height:
        log.warning(
            "%s: %s outside --covers or --covers-type. Those are stored and clustered, and count in no frequency.",
            listed(outside["callset"].unique(), 5),
            counted(outside.height, "record") + (" lies" if outside.height == 1 else " lie"),
        )
