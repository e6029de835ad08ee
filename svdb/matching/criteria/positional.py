"""The criteria of other tools, which look at positions and lengths alone. Nothing shifts, and no base is read."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria.base import Criterion, DistanceLimits
from svdb.matching.rules import RuleGroup, sized_insertions
from svdb.model.criteria import Distance, Hit, Overlap, Rule
from svdb.model.genome import Genome


class _PositionalCriterion(Criterion):
    """One rule for the types that have a span, and for insertions of known length."""

    @abstractmethod
    def _rule(self, *, for_insertions: bool) -> Rule:
        """The test of a pair."""

    def _own_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        rows = alleles.of_type("DEL", "DUP", "INV", "CNV", "MIX")
        spans = replace(alleles.spans, length=(alleles.table["stop"] - alleles.table["start"]).to_numpy())
        yield RuleGroup(rows, spans[rows], alleles.kind[rows], self._rule(for_insertions=False))

        rows = sized_insertions(alleles)
        spans = replace(alleles.spans, length=alleles.size)
        yield RuleGroup(rows, spans[rows], alleles.kind[rows], self._rule(for_insertions=True))


class OverlapCriterion(_PositionalCriterion):
    """Reciprocal overlap of at least --min-overlap."""

    def _rule(self, *, for_insertions: bool) -> Rule:
        return Overlap(self.matching.min_overlap)

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return length * (1 - self.matching.min_overlap)


class CleverCriterion(_PositionalCriterion):
    """CLEVER's hit: any overlap, and lengths at most 100 bases apart."""

    def _rule(self, *, for_insertions: bool) -> Rule:
        return Hit(length=100)

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return length


class DistanceCriterion(_PositionalCriterion):
    """Centres within --max-distance, and lengths within --max-length-diff."""

    def _rule(self, *, for_insertions: bool) -> Rule:
        return Distance(*self.distance_limits, points=for_insertions)

    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        return pl.lit(self.distance_limits.centre)


class StrictCriterion(DistanceCriterion):
    """The same, with SV-AUTOPILOT's strict limits."""

    @property
    def distance_limits(self) -> DistanceLimits:
        return DistanceLimits(centre=50, length=20)


class RelaxedCriterion(DistanceCriterion):
    """The same, with its relaxed limits."""

    @property
    def distance_limits(self) -> DistanceLimits:
        return DistanceLimits(centre=100, length=100)
