"""What a criterion owns: its tolerance, its rules with their ranking, and its explanation."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import polars as pl

from svdb.matching.alleles import Alleles
from svdb.matching.criteria.reasons import ExaminedPair, Reason
from svdb.matching.rules import RuleGroup, identical_only
from svdb.matching.tolerance import breakpoint_uncertainty, share_of_length
from svdb.model.arrays import Ints
from svdb.model.genome import Genome
from svdb.options import Matching


class DistanceLimits(NamedTuple):
    """How far two variants may differ, in bases."""

    centre: int
    length: int


@dataclass(frozen=True)
class Criterion(ABC):
    """A criterion with its settings. No other code asks which one it is."""

    matching: Matching

    has_measures: ClassVar[bool] = False
    """Whether k alone is its tolerance, so that a pair has a k_min and a least shift, and k can be tuned."""
    has_own_k: ClassVar[bool] = False
    """Whether each record's k comes from the record itself, and that of its call set does not count."""
    compares_sequences: ClassVar[bool] = False
    """Whether the bases of insertions count."""
    tells_gain_from_loss: ClassVar[bool] = False
    """Whether a CNV's direction is part of its allele."""

    # Tolerance

    @property
    def reads_info(self) -> bool:
        """Whether `record_k` needs the column info."""
        return self.matching.use_ci

    def record_k(self, callset_k: Ints, records: pl.DataFrame) -> Ints:
        """The k of each record: its call set's, raised by --relative-k and --use-ci, but not past --max-k."""
        matching, k = self.matching, callset_k
        if matching.relative_k:
            k = np.maximum(k, np.minimum(share_of_length(records, matching.relative_k), matching.max_k))
        if matching.use_ci:
            k = np.maximum(k, np.minimum(breakpoint_uncertainty(records), matching.max_k))
        return k

    def length_k(self, records: pl.DataFrame) -> Ints:
        """How far each record's length may be off, where that is not part of its k."""
        return np.zeros(records.height, np.int64)

    def vagueness(self, k: Ints, records: pl.DataFrame) -> Ints:
        """Of records with these k, the one with the least of this represents a cluster, however rare its allele."""
        return k

    def least_k(self, callset_k: Collection[int]) -> int:
        """No record's k is smaller."""
        return min(callset_k, default=0)

    def largest_k(self, callset_k: Collection[int]) -> int:
        """No record's k is larger."""
        is_raised = self.matching.relative_k or self.matching.use_ci
        return max([*callset_k, self.matching.max_k if is_raised else 0])

    @property
    def reach_is_unbounded(self) -> bool:
        """Whether an allele's partners may lie anywhere on its contig, which then cannot be cut into partitions."""
        return False

    @property
    def distance_limits(self) -> DistanceLimits:
        """Those of the options. `compare` uses them under every criterion, to match calls to MIX records."""
        return DistanceLimits(self.matching.max_distance, self.matching.max_length_diff)

    @abstractmethod
    def centre_tolerance(self, k: pl.Expr, length: pl.Expr) -> pl.Expr:
        """About how far a partner's centre may be from a record's. It tells how many pairs chance would give."""

    # Rules

    def rule_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        """Share out the alleles among the rules. Those that no rule covers match only when they are identical."""
        is_covered = np.zeros(len(alleles), bool)
        for group in self._own_groups(alleles, genome):
            is_covered[group.rows] = True
            yield group
        yield identical_only(alleles, np.flatnonzero(~is_covered))

    @abstractmethod
    def _own_groups(self, alleles: Alleles, genome: Genome | None) -> Iterator[RuleGroup]:
        """The alleles that each of its rules judges."""

    # Explanation

    def why_matching(self, pair: ExaminedPair, k_min: int, min_shift: int) -> Reason:
        """How two different alleles match."""
        return Reason(f"They meet the criterion {self.matching.criterion}.")

    def why_not_matching(self, pair: ExaminedPair) -> str:
        """What keeps two alleles apart, if their contigs, types and copy numbers do not."""
        return f"They do not meet the criterion {self.matching.criterion}."

    def why_types_do_not_match(self, pair: ExaminedPair) -> str | None:
        """For two types that it may match in other cases: why it does not here."""
        return None
