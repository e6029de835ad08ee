"""What a source could see. A frequency of zero must mean that somebody looked.

A call set that was stored with `--type DEL` says nothing about duplications, and neither does one of which only the
deletions are selected. Its *scope* is what both selections leave. For a variant outside that, it is *blind*: its people
are in no denominator. Call sets that were selected alike share one scope. A *coverage* narrows it further: what the
user says that a call set could see, as for an exome.
"""

import json
import logging
import re
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from functools import partial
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
    """Equal for call sets that have one `stored_selection` and one coverage, and far cheaper than those."""
    regions_checksum = callset.how.get("regions") if callset.selection else None
    return callset.min_length, callset.max_length, callset.selection, regions_checksum, callset.covers


class Coverage(NamedTuple):
    """What --covers and --covers-type say. Either may be unset."""

    regions: RegionList | None = None
    types: tuple[str, ...] = ()

    @classmethod
    def of(cls, space: Workspace, callset: CallSet) -> "Coverage":
        """That of a stored call set."""
        if callset.covers is None:
            return cls()
        stored = json.loads(callset.covers)
        regions = stored["checksum"] and stored_regions(space, stored["label"], stored["checksum"])
        return cls(regions, tuple(stored["types"]))

    def as_json(self) -> str | None:
        """For the catalog."""
        if self.regions is None:
            return json.dumps({"label": None, "checksum": None, "types": self.types}) if self.types else None
        return json.dumps({"label": self.regions.label, "checksum": self.regions.checksum, "types": self.types})

    def test(self, space: Workspace) -> Callable[[pl.DataFrame], Bools]:
        """Whether each of some spans is covered. If the regions were lost, none is known to be."""
        is_lost = self.regions is not None and self.regions.rows is None
        types = [] if is_lost else list(self.types or TYPES)
        region_test = None
        if self.regions is not None and not is_lost:
            region_test = RegionTest(self.regions, space.stored_contigs(), contained=False)
        return partial(_is_covered, types, region_test)


def _is_covered(types: list[str], region_test: RegionTest | None, spans: pl.DataFrame) -> Bools:
    is_of_a_type = spans["svtype"].is_in(types).to_numpy()
    return is_of_a_type if region_test is None else is_of_a_type & region_test.passes(spans)


def types_looked_for(reported: Collection[str]) -> frozenset[str]:
    """By the types of a source's records. A CNV may be either way, and a junction may spell any of three.

    >>> sorted(types_looked_for(["DEL", "DUP"])), sorted(types_looked_for(["CNV"])), sorted(types_looked_for(["DEL"]))
    (['CNV', 'DEL', 'DUP'], ['CNV', 'DEL', 'DUP'], ['DEL'])
    """
    types = set(reported)
    if "BND" in types:
        types |= {"DEL", "DUP", "INV"}
    if "CNV" in types or {"DEL", "DUP"} <= types:
        types |= {"DEL", "DUP", "CNV"}
    return frozenset(types)


class Scope(NamedTuple):
    """The tests that a variant must pass. FILTER is none: a call that fails it was looked at, and not believed."""

    min_length: int
    max_length: int | None
    types: frozenset[str]
    regions: frozenset[tuple[RegionList, bool]]  # each with whether the variant must be contained
    conditions: frozenset[str]  # those that only a stored record can be tested for, such as a --where
    coverage: Coverage
    contigs: frozenset[str] | None = None  # None for all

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
            coverage=Coverage.of(space, callset),
        )

    def judged_by_records(self, callset: CallSet) -> "Scope":
        """Unless it is said to have, a source of counts did not look at a type or contig of which it has no record."""
        overview, scope = callset.overview, self
        if "types" in overview and not self.coverage.types:
            scope = scope._replace(types=self.types & types_looked_for(overview["types"]))
        if "contigs" in overview and self.coverage.regions is None:
            scope = scope._replace(contigs=frozenset(overview["contigs"]))
        return scope


class Scopes:
    """The scopes of some call sets under a selection. `of_callset` has the number of each one's."""

    def __init__(
        self, space: Workspace, names: Sequence[str], selection: Selection, *, of_counts: bool = False
    ) -> None:
        """With `of_counts`, sources of counts are judged by their records. Only a query's totals depend on that."""
        numbers: dict[Scope, int] = {}
        by_storing: dict[Hashable, int] = {}  # thousands of call sets are stored in one way, which is looked up once
        self.of_callset: dict[str, int] = {}
        for name in names:
            callset = space.catalog.callsets[name]
            is_judged = of_counts and callset.evidence == "counts"
            key = name if is_judged else _how_stored(callset)
            if key not in by_storing:
                scope = Scope.of(space, callset, selection)
                scope = scope.judged_by_records(callset) if is_judged else scope
                by_storing[key] = numbers.setdefault(scope, len(numbers))
            self.of_callset[name] = by_storing[key]
        self._scopes = list(numbers)
        self._region_tests = {
            (regions, contained): RegionTest(regions, space.stored_contigs(), contained=contained)
            for regions, contained in {it for scope in self._scopes for it in scope.regions}
        }
        self._coverage_tests = {
            it.coverage: it.coverage.test(space) for it in self._scopes if it.coverage != Coverage()
        }

    @property
    def differ(self) -> bool:
        """Whether any call set may be blind for a stored variant."""
        return len(self._scopes) > 1 or bool(self._coverage_tests)

    def blind(self, targets: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        """The rows of BLIND. `targets` are records, each with its own `target`. So are `matched`, with their callset.

        A match proves that its scope could see the variant: a deletion of 49 bases may match one of 50. It also proves
        that the variant meets that scope's conditions, which nothing else can. A call outside its own coverage proves
        nothing: one stray call of an exome would otherwise put all exomes in the denominator.
        """
        if not targets.height:
            return pl.DataFrame(schema=BLIND)
        spans = as_spans(targets)
        matched = self._covered(matched.with_columns(self.scope_column())).select("target", "scope").unique()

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
        return self.blind(targets, records.with_columns(target=pl.Series(cluster)))

    def scope_column(self) -> pl.Expr:
        """The `scope` of each record, by its callset."""
        return pl.col("callset").replace_strict(self.of_callset, return_dtype=pl.Int64).alias("scope")

    def _covered(self, records: pl.DataFrame) -> pl.DataFrame:
        """Those that lie in the coverage of their own `scope`."""
        is_covered = np.ones(records.height, bool)
        for number, scope in enumerate(self._scopes):
            if scope.coverage in self._coverage_tests and len(rows := (records["scope"] == number).arg_true()):
                is_covered[rows] = self._coverage_tests[scope.coverage](as_spans(records[rows]))
        return records if is_covered.all() else records.filter(is_covered)

    def _admits(self, scope: Scope, spans: pl.DataFrame) -> Bools:
        test = ~out_of_bounds(scope.min_length, scope.max_length) & pl.col("svtype").is_in(list(scope.types))
        if scope.contigs is not None:
            test &= pl.col("chrom").is_in(list(scope.contigs))
        tests = [spans.select(test).to_series().to_numpy()]
        if scope.coverage in self._coverage_tests:
            tests.append(self._coverage_tests[scope.coverage](spans))
        tests += [self._region_tests[key].passes(spans) for key in scope.regions]
        return np.asarray(np.logical_and.reduce(tests))

    def callsets(self, space: Workspace) -> pl.DataFrame:
        """Each call set with its `cohort` and its `scope`."""
        rows = [(name, space.catalog.callsets[name].cohort, scope) for name, scope in self.of_callset.items()]
        return pl.DataFrame(rows, {"callset": pl.String, "cohort": pl.String, "scope": pl.Int64}, orient="row")
