"""One name for each contig, however the files spell it."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import polars as pl

from svdb.limits import MAX_POSITION

# What VCF allows in a contig's name. Without a reference, no other name is accepted.
_VALID_NAME = re.compile(r"[0-9A-Za-z!$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")
_HUMAN_REFSEQ = {f"NC_{number:06}": name for number, name in enumerate([*map(str, range(1, 23)), "X", "Y"], 1)}


def plain_name(name: str) -> str:
    """What `chr20`, `Chr20` and `20`, or `chrM` and `MT`, have in common."""
    plain = name.lower().removeprefix("chr")
    return "mt" if plain == "m" else plain


def plain_name_of(names: pl.Expr) -> pl.Expr:
    """`plain_name`, for a column."""
    return names.str.to_lowercase().str.strip_prefix("chr").replace("m", "mt")


def natural_key(name: str) -> list[str | int]:
    """Sorts chr2 before chr10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]{1,18})", plain_name(name)))]


class Contigs:
    """The contigs of a database. With a reference the list is fixed; without one it grows as files are read."""

    def __init__(
        self, names: Sequence[str] = (), lengths: Sequence[int] | None = None, aliases: Iterable[Sequence[str]] = ()
    ) -> None:
        self._fixed = lengths is not None
        self.lengths: dict[str, int | None] = dict(zip_longest(names, lengths or ()))
        self._plain = {plain_name(name): name for name in reversed(names)}
        self._synonyms: dict[str, Sequence[str]] = {}
        self.add_aliases(aliases)
        self.aliases_used: dict[str, str] = {}  # the names that only an alias has placed

    def add_aliases(self, aliases: Iterable[Sequence[str]]) -> None:
        """Each item lists the names of one contig."""
        self._synonyms |= {plain_name(name): group for group in aliases for name in group}

    @property
    def names(self) -> list[str]:
        """In the reference's order, or else in natural order."""
        return list(self.lengths) if self._fixed else sorted(self.lengths, key=natural_key)

    def length(self, name: str) -> int:
        """A contig's length or, without a reference, the most that it could be."""
        length = self.lengths[name]
        return MAX_POSITION if length is None else length

    def find(self, name: str) -> str | None:
        """The database's name for a contig, if it has the contig."""
        if name in self.lengths:
            return name
        spellings = (
            name,
            *self._synonyms.get(plain_name(name), ()),
            _HUMAN_REFSEQ.get(re.sub(r"\.[0-9]+$", "", name), name),
        )
        return next(filter(None, (self._plain.get(plain_name(spelling)) for spelling in spellings)), None)

    def synonyms(self) -> dict[str, list[str]]:
        """For each contig that has any, the aliases that were given."""
        found: dict[str, list[str]] = {}
        for name in sorted({name for group in self._synonyms.values() for name in group}):
            if (own := self.find(name)) is not None and plain_name(own) != plain_name(name):
                found.setdefault(own, []).append(name)
        return found

    def plain_spellings(self) -> dict[str, str]:
        """What `find` knows, in lower case and without `chr`."""
        names = [*_HUMAN_REFSEQ, "m", *(name for group in self._synonyms.values() for name in group), *self._plain]
        found = {name.lower().removeprefix("chr"): self.find(name) for name in names}
        return {spelling: name for spelling, name in found.items() if name is not None}

    def note_aliases(self, names: Iterable[str]) -> None:
        """Add to `aliases_used` those of a file's names that only an alias places."""
        for name in sorted(names):
            if (own := self.find(name)) is not None and plain_name(own) != plain_name(name):
                self.aliases_used[name] = own

    def admit(self, names: Iterable[str]) -> dict[str, str | None]:
        """Map a file's names to the database's. Without a reference, a new contig keeps its first spelling."""
        found: dict[str, str | None] = {}
        for name in sorted(names):
            found[name] = self.find(name)
            if found[name] is None and not self._fixed and _VALID_NAME.fullmatch(name):
                self.lengths[name] = None
                found[name] = self._plain[plain_name(name)] = name
        return found
