"""How a call set was read. That is part of the call set, so that it can be read again in the same way."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from svdb.errors import InputError
from svdb.formats.sheets.chains import chain_checksum
from svdb.formats.sheets.renames import read_renames
from svdb.ingest.liftover import Lifter
from svdb.matching.scopes import stored_selection
from svdb.options import DEFAULT_MIN_LENGTH, Reading, Selection
from svdb.records.schema import Hints, Tally
from svdb.store.catalog import CallSet
from svdb.store.erased import Erased
from svdb.store.workspace import Workspace, stored_path

NARROWING = ("types", "pass_only", "regions", "where", "contained")
"""The tests of a Selection besides its bounds. They apply once the file is read."""

_FLAGS = {"types": "--type", "count_keys": "--count-key", "columns": "--column"}


@dataclass(frozen=True)
class Interpretation:
    """The settings that decide what a file's columns, places, samples and counts mean."""

    samples_by_file: bool = False
    renamed: Mapping[str, str] = field(default_factory=dict)
    count_keys: Mapping[str, str] = field(default_factory=dict)
    assume_type: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    one_based: bool = False
    chain: str | None = field(default=None, compare=False)  # where it lay
    chain_checksum: str | None = None
    no_call_as_ref: bool = False

    @property
    def hints(self) -> Hints:
        """Those for a table's reader."""
        return Hints(self.assume_type, self.columns, self.one_based, self.count_keys)

    @property
    def lifter(self) -> Lifter | None:
        """If the records are to be lifted."""
        if self.chain is None or self.chain_checksum is None:
            return None
        return Lifter(Path(self.chain), self.chain_checksum)

    @classmethod
    def given(cls, space: Workspace, reading: Reading, callset: str) -> Self:
        """As the user asks for one call set."""
        meaning = cls(
            samples_by_file=reading.samples_by_file,
            count_keys=dict(reading.count_keys),
            assume_type=reading.assume_type,
            columns=dict(reading.columns),
            one_based=reading.one_based,
            no_call_as_ref=reading.no_call_as_ref,
        )
        if reading.rename_samples is not None:
            renames, erased = space.read_once(read_renames, Path(reading.rename_samples)), space.catalog.erased
            if erased.is_in(callset):  # the table has the name from before the erasure
                written = (line.callset for line in renames.lines if line.callset)
                callset = next((name for name in written if erased.hidden_name(name) == callset), callset)
            meaning = replace(meaning, renamed=renames.of(callset))
        if reading.liftover is not None:
            chain = Path(reading.liftover)
            meaning = replace(meaning, chain=stored_path(chain), chain_checksum=space.read_once(chain_checksum, chain))
        return meaning

    @classmethod
    def of(cls, callset: CallSet) -> Self:
        """As a call set was read."""
        return cls(**callset.how.get("interpretation", {}))

    def as_stored(self, erased: Erased) -> Self:
        """With stand-ins for the erased names."""
        if not erased:
            return self
        renamed = {erased.replaced(old): erased.replaced(new) for old, new in self.renamed.items()}
        return replace(self, renamed=renamed, chain=self.chain and erased.hidden(self.chain))

    def over(self, old: "Interpretation") -> Self:
        """These settings, and the old ones where none is given."""
        return replace(self, **{it.name: getattr(self, it.name) or getattr(old, it.name) for it in fields(self)})


@dataclass(frozen=True)
class Recipe:
    """All that decides which records a file gives, and what they mean."""

    meaning: Interpretation = field(default_factory=Interpretation)
    selection: Selection = field(default_factory=Selection)
    encoding: str | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # the contigs that only an alias has placed
    bounds_junctions: bool = True  # before format 3, a deletion that was written as breakends passed any bounds

    @classmethod
    def of(cls, space: Workspace, callset: CallSet) -> Self:
        """As a call set was read."""
        how = callset.how
        return cls(
            Interpretation.of(callset),
            stored_selection(space, callset),
            how.get("encoding"),
            how.get("aliases", {}),
            how.get("bounds_junctions", False),
        )

    @property
    def min_length(self) -> int:
        """Shorter variants are skipped."""
        return DEFAULT_MIN_LENGTH if self.selection.min_length is None else self.selection.min_length

    @property
    def bounds(self) -> Tally:
        """An empty tally with the lengths to keep."""
        return Tally(self.min_length, self.selection.max_length)

    @property
    def narrowing(self) -> dict[str, Any]:
        """Those of the tests in NARROWING that are set."""
        return {name: value for name in NARROWING if (value := getattr(self.selection, name))}

    def narrowing_json(self) -> str | None:
        """The column `selection` of the table callsets."""
        return json.dumps(self.narrowing, default=str) if self.narrowing else None

    def as_json(self, **more: object) -> str:
        """What the catalog keeps besides the bounds and that column."""
        how = {
            "encoding": self.encoding,
            "aliases": self.aliases,
            "interpretation": asdict(self.meaning),
            "bounds_junctions": self.bounds_junctions,
        }
        return json.dumps(how | more)

    def within_bounds_alone(self) -> Self:
        """For an analysis of a new file, which stores all records of the lengths that it asks for."""
        return replace(
            self, selection=Selection(min_length=self.selection.min_length, max_length=self.selection.max_length)
        )

    def replacing(self, old: "Recipe", path: Path) -> Self:
        """For `ingest --replace`: each setting that is not given stays as it was.

        A call set that was read with `--min-length 5 --type DEL`, and is replaced with `--type DUP`, gets the
        duplications from 5 bases on.
        """
        tests = dict(vars(old.selection))
        for name, value in vars(self.selection).items():
            if value is not None and value is not False and value != ():  # a bound of 0 is given too
                tests[name] = value
        if tests["max_length"] is not None and tests["max_length"] < (tests["min_length"] or 0):
            problem = f"would be read for lengths from {tests['min_length']:,} to {tests['max_length']:,}"
            raise InputError(path, problem, "Give both bounds, or --afresh to forget how it was read before.")
        return self._over(old, Selection(**tests))

    def widening(self, old: "Recipe") -> Self:
        """For an analysis of a stored file: all that the call set had, and all that the analysis asks for.

        A call set with lengths from 50 to 1,000, and an analysis of those from 20 to 100, give 20 to 1,000.
        """
        most = (self.selection.max_length, old.selection.max_length)
        shared = {name: value for name, value in old.narrowing.items() if self.narrowing.get(name) == value}
        if "regions" not in shared:
            shared.pop("contained", None)
        least = min(self.min_length, old.min_length)
        selection = Selection(
            min_length=None if least == DEFAULT_MIN_LENGTH else least,
            max_length=None if None in most else max(length or 0 for length in most),
            **shared,
        )
        return replace(self._over(old, selection), bounds_junctions=old.bounds_junctions)

    def _over(self, old: "Recipe", selection: Selection) -> Self:
        meaning, encoding = self.meaning.over(old.meaning), self.encoding or old.encoding
        return replace(self, meaning=meaning, selection=selection, encoding=encoding, aliases=old.aliases)

    def reads_like(self, other: "Recipe") -> bool:
        """Whether both give the same call set of one file."""
        mine = (self.meaning, self.min_length, self.selection.max_length, self.narrowing)
        return mine == (other.meaning, other.min_length, other.selection.max_length, other.narrowing)

    def options(self) -> list[str]:
        """Its settings that are no defaults, as they would be typed."""
        meaning = self.meaning
        settings = {
            "min_length": None if self.min_length == DEFAULT_MIN_LENGTH else str(self.min_length),
            "max_length": self.selection.max_length,
            **self.narrowing,
            "encoding": self.encoding,
            "samples_by_file": meaning.samples_by_file,
            "rename_samples": bool(meaning.renamed),
            "count_keys": [f"{role}={key}" for role, key in meaning.count_keys.items()],
            "assume_type": meaning.assume_type,
            "columns": [f"{role}={name}" for role, name in meaning.columns.items()],
            "one_based": meaning.one_based,
            "liftover": meaning.chain,
            "no_call_as_ref": meaning.no_call_as_ref,
        }
        typed = []
        for name, value in settings.items():
            flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
            if value is True:
                typed.append(flag)
            elif value:
                typed += [f"{flag} {item}" for item in (value if isinstance(value, list | tuple) else [value])]
        return typed
