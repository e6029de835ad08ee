"""The criteria by which two records match. base.py tells what a criterion owns."""

from collections.abc import Callable, Mapping

from svdb.matching.criteria.adaptive import AdaptiveCriterion
from svdb.matching.criteria.base import Criterion
from svdb.matching.criteria.positional import (
    CleverCriterion,
    DistanceCriterion,
    OverlapCriterion,
    RelaxedCriterion,
    StrictCriterion,
)
from svdb.matching.criteria.similarity import SimilarityCriterion
from svdb.options import CriterionName, Matching

__all__ = ["Criterion", "criterion_of"]

_CRITERIA: Mapping[CriterionName, Callable[[Matching], Criterion]] = {
    "similarity": SimilarityCriterion,
    "adaptive": AdaptiveCriterion,
    "overlap": OverlapCriterion,
    "distance": DistanceCriterion,
    "strict": StrictCriterion,
    "relaxed": RelaxedCriterion,
    "clever": CleverCriterion,
}


def criterion_of(matching: Matching) -> Criterion:
    """The criterion that the options name, with their settings."""
    return _CRITERIA[matching.criterion](matching)
