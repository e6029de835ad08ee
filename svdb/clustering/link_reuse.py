"""Whether a clustering may start from the links that the last one stored, and how much those tell."""

import json
from dataclasses import asdict, dataclass
from enum import Enum
from typing import Self

from svdb.matching.criteria import criterion_of
from svdb.options import Matching
from svdb.store.catalog import Catalog
from svdb.version import __version__


class LinkKind(Enum):
    """Which pairs a clustering stores. The value is how the catalog notes that."""

    ALL_PAIRS = ()
    USED_LINKS = ("sparse",)  # only those that a sparse search happened to use
    SPANNING_LINKS = ("sparse", "components")  # likewise, but they connect each component

    @classmethod
    def of(cls, *, sparse: bool | None, are_components: bool) -> "LinkKind":
        """For a clustering. Its clusters `are_components` unless a linkage, a merge or a decision divides them."""
        if sparse is False:
            return cls.ALL_PAIRS
        return cls.SPANNING_LINKS if are_components else cls.USED_LINKS


@dataclass(frozen=True)
class LinkReuse:
    """What is stored, and what this clustering will store."""

    stored: LinkKind | None  # None if the stored links were found by another rule or release
    wanted: LinkKind
    basis: str  # for the catalog, when this clustering's links are stored
    is_possible: bool

    @classmethod
    def of(cls, catalog: Catalog, matching: Matching, wanted: LinkKind) -> Self:
        """Compare a clustering's rule with the one that the stored links were found by."""
        rule = [__version__, catalog.reference is None, asdict(matching)]
        bases = {kind: json.dumps([*rule, *kind.value]) for kind in LinkKind}
        stored = next((kind for kind, basis in bases.items() if basis == catalog.links_basis), None)
        return cls(
            stored,
            wanted,
            bases[wanted],
            is_possible=stored is not None and not criterion_of(matching).reach_is_unbounded,
        )

    @property
    def has_all_pairs(self) -> bool:
        """Whether all pairs are stored and wanted, so that no two known alleles need be compared again."""
        return self.stored is LinkKind.ALL_PAIRS and self.wanted is LinkKind.ALL_PAIRS
