"""What a source could see. A frequency of zero must mean that somebody looked.

A call set that was stored with `--type DEL` says nothing about duplications, and neither does one of which only the
deletions are selected. Its *scope* is what both selections leave. For a variant outside that, it is *blind*: its people
are in no denominator. Call sets that were selected alike share one scope.
"""

import json
import logging
import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from svdb.formats.sheets.region_lists import RegionList
from svdb.matching.selection import RegionTest
from svdb.model.arrays import Bools, Ints
from svdb.options import DEFAULT_MIN_LENGTH, TYPES, Selection
from svdb.records.schema import out_of_bounds
from svdb.records.spans import as_spans
from svdb.store.catalog import CallSet
from svdb.store.regions import given_regions, stored_regions
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

BLIND = {"target": pl.Int64, "scope": pl.Int64}
"""A row for each variant and each scope that could not have seen it."""

_TEXT = re.compile(r"'(?:[^']|'')*'")
_EXCLUDED_IDS = re.compile(r"\bid\s*(?:(?:!=|<>)\s*''|not\s+in\s*\([\s,']*\))")
_WORDS_OF_QUALITY = {"qual", "filter", "and", "or", "in", "between", "is", "null"}


def only_rejects_calls(condition: str) -> bool:
    """Whether a --where, like --pass-only, drops calls that are not believed, and no kind of variant.

    >>> only_rejects_calls("qual >= 20 and id not in ('a', 'b')")
    True
    >>> only_rejects_calls("length > 100"), only_rejects_calls("id like 'MantaDEL%'")
    (False, False)
    """
    rest = _EXCLUDED_IDS.sub("", _TEXT.sub("''", condition.lower()))
    return set(re.findall(r"[^\W\d]\w*", rest)) <= _WORDS_OF_QUALITY


def stored_tests(callset: CallSet) -> dict[str, Any]:
    """What was kept of a call set's file, as the fields of a Selection."""
    return {"min_length": callset.min_length, "max_length": callset.max_length, **json.loads(callset.selection or "{}")}


def was_stored_within(callset: CallSet, bounds: Selection) -> bool:
    """Whether a call set has all its file's records of some lengths, and no others."""
    least = DEFAULT_MIN_LENGTH if bounds.min_length is None else bounds.min_length
    return stored_tests(callset) == {"min_length": least, "max_length": bounds.max_length}


def selection_in_effect(selection: Selection, callsets: Sequence[CallSet], stored: Collection[str]) -> Selection:
    """An analysis's selection, as if its files had been read just now.

    A file may have been stored earlier with shorter variants than this analysis would read. Those are left out.
    `stored` are the call sets that were given by name. It warns if one of them lacks lengths that are asked for.
    """
    if selection.min_length is None:
        has_shorter = not stored and any(it.min_length < DEFAULT_MIN_LENGTH for it in callsets)
        return replace(selection, min_length=DEFAULT_MIN_LENGTH) if has_shorter else selection
    for it in callsets:
        if it.name in stored and selection.min_length < it.min_length:
            log.warning(
                "%s was stored without its variants under %d bases. Ingest it again to have them.",
                it.name,
                it.min_length,
            )
    return selection


def stored_selection(space: Workspace, callset: CallSet) -> Selection:
    """The selection that a call set was stored with, and its regions as they were then."""
    tests = stored_tests(callset)
    if tests["min_length"] == DEFAULT_MIN_LENGTH:
        tests["min_length"] = None  # a Selection refuses the bounds 20 to 10, which --max-length 10 alone gives
    selection = Selection(**tests)
    if selection.regions is None:
        return selection
    return replace(selection, regions=stored_regions(space, str(selection.regions), callset.how.get("regions")))


def _how_stored(callset: CallSet) -> Hashable:
    """Equal for call sets that have one `stored_selection`, and far cheaper than that."""
    regions_checksum = callset.how.get("regions") if callset.selection else None
    return callset.min_length, callset.max_length, callset.selection, regions_checksum


class Scope(NamedTuple):
    """The tests that a variant must pass. FILTER is none: a call that fails it was looked at, and not believed."""

    min_length: int
    max_length: int | None
    types: frozenset[str]
    regions: frozenset[tuple[RegionList, bool]]  # each with whether the variant must be contained
    conditions: frozenset[str]  # those that only a stored record can be tested for, such as a --where

    @classmethod
    def of(cls, space: Workspace, callset: CallSet, selected: Selection) -> "Scope":
        """What is left of a call set by the way that it was stored, and then by a selection."""
        selections = [stored_selection(space, callset), selected]
        types = frozenset(TYPES)
        regions, conditions = set(), set()
        for selection in selections:
            types = types.intersection(selection.types or TYPES)
            if selection.where is not None and not only_rejects_calls(selection.where):
                conditions.add(selection.where)
            if selection.regions is None:
                continue
            found = given_regions(space, selection.regions)
            if found.rows is None:
                conditions.add(found.checksum)
            else:
                regions.add((found, selection.contained))
        return cls(
            min_length=max(callset.min_length, selected.min_length or 0),
            max_length=min((it.max_length for it in selections if it.max_length is not None), default=None),
            types=types,
            regions=frozenset(regions),
            conditions=frozenset(conditions),
        )


class Scopes:
    """The scopes of some call sets under a selection. `of_callset` has the number of each one's."""

    def __init__(self, space: Workspace, names: Sequence[str], selection: Selection) -> None:
        numbers: dict[Scope, int] = {}
        by_storing: dict[Hashable, int] = {}  # thousands of call sets are stored in one way, which is looked up once
        self.of_callset: dict[str, int] = {}
        for name in names:
            callset = space.catalog.callsets[name]
            key = _how_stored(callset)
            if key not in by_storing:
                scope = Scope.of(space, callset, selection)
                by_storing[key] = numbers.setdefault(scope, len(numbers))
            self.of_callset[name] = by_storing[key]
        self._scopes = list(numbers)
        self._region_tests = {
            (regions, contained): RegionTest(regions, space.stored_contigs(), contained=contained)
            for regions, contained in {it for scope in self._scopes for it in scope.regions}
        }

    @property
    def differ(self) -> bool:
        """Whether any call set may be blind for a variant that another has."""
        return len(self._scopes) > 1

    def blind(self, targets: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        """The rows of BLIND. `targets` are records, each with its own `target`. `matched` has target and callset.

        A match proves that its scope could see the variant: a deletion of 49 bases may match one of 50. It also proves
        that the variant meets that scope's conditions, which nothing else can.
        """
        if not targets.height:
            return pl.DataFrame(schema=BLIND)
        spans = as_spans(targets)
        matched = matched.select(
            "target", scope=pl.col("callset").replace_strict(self.of_callset, return_dtype=pl.Int64)
        )

        def has_match(scopes: list[int]) -> Bools:
            proven = matched.filter(pl.col("scope").is_in(scopes))["target"]
            return spans["target"].is_in(proven.implode()).to_numpy()

        found = [pl.DataFrame(schema=BLIND)]
        for number, scope in enumerate(self._scopes):
            sees = self._admits(scope, spans)
            for condition in scope.conditions:
                with_condition = [other for other, it in enumerate(self._scopes) if condition in it.conditions]
                sees = sees & has_match(with_condition)
            is_blind = ~(sees | has_match([number]))
            found.append(spans.filter(is_blind).select(pl.col("target").cast(pl.Int64), scope=pl.lit(number, pl.Int64)))
        return pl.concat(found)

    def blind_to_clusters(self, records: pl.DataFrame, cluster: Ints, representative: Ints) -> pl.DataFrame:
        """The same for clusters, from each record's `cluster` and each cluster's row of the records."""
        if not self.differ:
            return pl.DataFrame(schema=BLIND)
        targets = records[representative].with_columns(target=pl.int_range(pl.len()))
        return self.blind(targets, records.select("callset", target=pl.Series(cluster)).unique())

    def _admits(self, scope: Scope, spans: pl.DataFrame) -> Bools:
        test = ~out_of_bounds(scope.min_length, scope.max_length) & pl.col("svtype").is_in(list(scope.types))
        tests = [spans.select(test).to_series().to_numpy()]
        tests += [self._region_tests[key].passes(spans) for key in scope.regions]
        return np.asarray(np.logical_and.reduce(tests))

    def samples(self, space: Workspace) -> pl.DataFrame:
        """The rows of the table samples for these call sets, each with its `scope`."""
        return space.catalog.samples(self.of_callset, self.of_callset)
