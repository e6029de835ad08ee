"""One command's view of a database: all of its changes take effect, or none."""

import json
import secrets
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import polars as pl

from svdb.errors import InputError, SvdbError, UsageError
from svdb.execution.runtime import Runtime
from svdb.execution.spool import Part, Schema, Spool, to_disk
from svdb.execution.streams import STDIN, stamp_of
from svdb.execution.threads import Threads
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference
from svdb.store import engine, packs
from svdb.store.catalog import DATA_FOLDER, Catalog
from svdb.store.catalog_file import install, may_need_extras
from svdb.store.damage import require_whole
from svdb.store.schema import CALLSET_TABLES, TABLES
from svdb.store.staging import Staging
from svdb.version import __version__

if TYPE_CHECKING:
    from svdb.store.query import Query

Name = TypeVar("Name", str, Path)
Content = TypeVar("Content")

_GUESTS_MEMORY = 2 * 2**30  # bytes for one query of svdb serve


@dataclass(frozen=True)
class ReferenceChoice:
    """What the user said of the reference: a file, that there is none, or nothing."""

    path: Path | None = None
    none: bool = False
    aliases: Sequence[Sequence[str]] = ()


def now() -> datetime:
    """The time in UTC, as the catalog keeps it."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


class Home(Protocol):
    """What a workspace needs of its database."""

    path: Path | None
    choice: ReferenceChoice
    runtime: Runtime
    scratch: Path
    keep: bool

    def open_reference(self, path: Path) -> Reference:
        """A reference, opened once for all commands."""


class Workspace:
    """The catalog that a command reads and changes, with the reference, the SQL engine and the outputs."""

    def __init__(self, store: Home, stack: ExitStack, *, durable: bool) -> None:
        self._store, self._stack = store, stack
        self._data = store.path.absolute() / DATA_FOLDER if durable and store.path else store.scratch
        self.name = "a temporary database" if store.path is None else storable(store.path.absolute().name)
        self.runtime = store.runtime
        self.catalog = Catalog()
        self.staging = Staging()
        self.new_files: list[Path] = []
        self.restored: list[str] = []  # files that were put back from their twins
        self.is_committing = False
        self.leaves_no_trace = False  # the files that its commit supersedes are deleted at once
        self.keep = store.keep
        self.durable = durable  # its changes will be committed to a folder
        self._verified: set[Path] = set()
        self._side_files: dict[Hashable, Any] = {}
        self._done: set[Hashable] = set()

    def read_once(self, reader: Callable[[Name], Content], name: Name) -> Content:
        """A side file's content. All steps of a command see the same, also if the file is a pipe or is being edited."""
        if (reader, name) not in self._side_files:
            self._side_files[reader, name] = reader(name)
        content: Content = self._side_files[reader, name]
        return content

    def is_first_time(self, what: Hashable) -> bool:
        """For a warning that several steps of a command would give."""
        is_first = what not in self._done
        self._done.add(what)
        return is_first

    @cached_property
    def connection(self) -> engine.Connection:
        """A connection with no tables, for queries over frames."""
        return self._stack.enter_context(engine.connect(self.runtime, self._store.scratch))

    def tables(self) -> engine.Connection:
        """A connection with the tables of the catalog as it is now, for svdb's own SQL."""
        return self._with_tables(self._stack.enter_context(engine.connect(self.runtime, self._store.scratch)))

    @contextmanager
    def fork(self) -> Iterator["Workspace"]:
        """A reader of the same state with connections of its own, for one of many questions that run at once."""
        with ExitStack() as stack:
            other = Workspace(self._store, stack, durable=False)
            other.catalog = self.catalog.copy()
            other._verified = self._verified
            with Threads(self.runtime.threads) as threads:
                other.runtime = replace(self.runtime, owner=threads)
                yield other

    def query(self, text: str, parameters: engine.Parameters = None) -> "Query":
        """A query that holds a user's SQL, on a connection that cannot write."""
        from svdb.store.query import Query, ReadOnlyConnection

        (spill := self._store.scratch / "spill").mkdir(exist_ok=True)
        reader = self._stack.enter_context(ReadOnlyConnection(self.runtime, spill))
        self._with_tables(reader.connection, for_users=may_need_extras(text))
        return Query(reader, text, parameters)

    @contextmanager
    def guests_query(self, text: str, seconds: float) -> Iterator["Query"]:
        """The same for someone at a browser. It can read only the tables, with limits on its time and memory."""
        from svdb.store.query import Query, ReadOnlyConnection

        runtime = replace(self.runtime, memory=min(self.runtime.memory or _GUESTS_MEMORY, _GUESTS_MEMORY))
        with (
            TemporaryDirectory(dir=self._store.scratch) as spill,
            ReadOnlyConnection(runtime, Path(spill), self.catalog.files()) as reader,
        ):
            self._with_tables(reader.connection, for_users=may_need_extras(text))
            with reader.at_most(seconds):
                yield Query(reader, text)

    def _with_tables(self, connection: engine.Connection, *, for_users: bool = False) -> engine.Connection:
        if self.durable:
            self.verify(part for parts in self.catalog.parts.values() for part in parts)
        self.settle_files()
        with self.naming_damage(), engine.errors("the database cannot be opened"):
            install(connection, self.catalog, for_users=for_users)
        return connection

    @contextmanager
    def naming_damage(self) -> Iterator[None]:
        """If a step fails and a part is damaged, that is the error to give."""
        try:
            yield
        except SvdbError:
            self.verify(part for parts in self.catalog.parts.values() for part in parts)
            raise

    def verify(self, parts: Iterable[Part]) -> None:
        """Fail unless some parts are as they were written. Call it before anything is made from them."""
        paths = {part.data for part in parts if isinstance(part.data, Path)} - self._verified
        if self._store.path is not None:
            require_whole(self._store.path, self.catalog, paths, self.runtime)
        self._verified |= paths

    def spool(self, table: str) -> Spool:
        """Collects new rows for one of the database's tables."""
        budget = self.runtime.spill_bytes // (1 if table == "variants" else 4)
        eager = self._data != self._store.scratch and table not in CALLSET_TABLES  # those may be read again at once
        return Spool(TABLES[table], partial(self._new_file, self._data, table), budget, eager=eager)

    def replace_table(self, table: str, rows: pl.DataFrame) -> None:
        """Give new content to a table that belongs to no call set."""
        spool = self.spool(table)
        spool.add(rows)
        self.catalog.parts[table, None] = spool.parts

    def scratch_spool(self, schema: Schema, share: int = 1) -> Spool:
        """Collects rows that last only as long as the command. `share` spools have one's memory between them."""
        return Spool(schema, self.scratch_file, self.runtime.spill_bytes // share)

    def scratch_file(self) -> Path:
        """A name for a file that lasts only as long as the command."""
        return self._new_file(self._store.scratch, "scratch")

    def flush(self) -> None:
        """Write all the catalog's parts to disk."""
        self._pack(packs.small_in_memory)

        def written(key: tuple[str, str | None]) -> list[Part]:
            return to_disk(self.catalog.parts[key], TABLES[key[0]], partial(self._new_file, self._data, key[0]))

        held = [
            key for key, parts in self.catalog.parts.items() if not all(isinstance(part.data, Path) for part in parts)
        ]
        stored = self.runtime.counting("Storing", len(held), self.runtime.map(written, held))
        self.catalog.parts.update(list(zip(held, stored, strict=True)))

    def settle_files(self) -> None:
        """Flush, and leave no file with rows that the catalog lacks. A writer also gathers small files."""
        self.flush()
        self._pack(partial(packs.to_write_again, gather=self.durable))

    def _pack(self, choose: Callable[[packs.ByCallSet], list[str]]) -> None:
        for table, schema in CALLSET_TABLES.items():
            own = {name: parts for (kind, name), parts in self.catalog.parts.items() if kind == table and name}
            if names := choose(own):
                self.verify(part for name in names for part in own[name])
                write = partial(packs.write_pack, schema=schema, new_file=partial(self._new_file, self._data, table))
                chosen = list(packs.in_packs(own, names))
                for written in self.runtime.counting(f"Storing {table}", len(chosen), self.runtime.map(write, chosen)):
                    self.catalog.parts.update({(table, name): parts for name, parts in written.items()})

    def bound_memory(self) -> None:
        """Write the catalog's parts to disk if together they have outgrown memory."""
        held = sum(part.bytes_held for parts in self.catalog.parts.values() for part in parts)
        if held > self.runtime.spill_bytes or self.runtime.workers is not None:  # other machines read from disk
            self.flush()

    def log(self, command: str, parameters: Mapping[str, object], counts: Mapping[str, object]) -> None:
        """Add a row to the runs table."""
        row = {"run_id": len(self.catalog.runs) + 1, "time": now(), "command": command, "version": __version__}
        texts = {"parameters": json.dumps(parameters, default=str), "counts": json.dumps(counts)}
        self.catalog.runs.append(row | {key: self.catalog.erased.hidden_log(text) for key, text in texts.items()})

    @cached_property
    def reference(self) -> Reference | None:
        """The reference that was given or is remembered, checked against the stored data."""
        choice, catalog = self._store.choice, self.catalog
        if choice.none and catalog.callsets and catalog.reference:
            raise UsageError("This database has a reference, and its shifts depend on it. Leave out --no-reference.")
        if choice.path and catalog.callsets and not catalog.reference:
            raise UsageError("This database was built with --no-reference. To use a reference, ingest into a new one.")
        if choice.none or (catalog.callsets and not catalog.reference):
            catalog.reference = None
            return None
        path = choice.path or (Path(catalog.reference) if catalog.reference else None)
        if path is None:
            raise UsageError("Give the reference genome with -r ref.fa, or --no-reference to work without shifts.")
        if choice.path is None and not path.exists():
            raise InputError(path, "the database's reference is no longer there", "Give its new place with -r.")
        stamp = stamp_of(path)
        reference = self._store.open_reference(path)
        self._adopt(reference, stamp)
        return reference

    @cached_property
    def contigs(self) -> Contigs:
        """The contigs that records may lie on."""
        aliases = self._store.choice.aliases
        if self.reference is None:
            return Contigs(list(self.catalog.contigs) if self.catalog.callsets else [], None, aliases)
        return Contigs(self.reference.names, self.reference.lengths.tolist(), aliases)

    def spare_the_reference(self) -> None:
        """Keep little of it in memory for the rest of the command."""
        if self.reference is not None:
            self._stack.enter_context(self.reference.sparingly())

    def stored_contigs(self) -> Contigs:
        """The contigs of the stored records, for work that needs no sequence."""
        return self.catalog.known_contigs(self._store.choice.aliases)

    def remember_contigs(self, callset: str) -> None:
        """Note the contigs after an ingest, with a checksum of each that has records."""
        self.catalog.contigs = {name: self.contigs.lengths[name] for name in self.contigs.names}
        if self._store.choice.aliases:
            self.catalog.aliases = self.stored_contigs().synonyms()
        if self.reference is not None and self._store.path is not None:
            used = {name for part in self.catalog.table("variants", [callset]) for name in part.contigs}
            self.catalog.contig_checksums |= self._checksums(
                self.reference, used - self.catalog.contig_checksums.keys()
            )

    def reference_was_touched(self) -> bool:
        """Whether the reference has moved, or must be read to tell that it is the same."""
        path, catalog = self._store.choice.path, self.catalog
        if path is None:
            return False
        return (
            stored_path(path) != catalog.reference
            or not catalog.reference_stamp
            or stamp_of(path) != catalog.reference_stamp
        )

    def _checksums(self, reference: Reference, names: Collection[str]) -> dict[str, str]:
        numbers = [number for number, name in enumerate(reference.names) if name in names]
        if not numbers:
            return {}
        found = self.runtime.counting(
            f"Checking {reference.path.name}", len(numbers), self.runtime.map(reference.checksum, numbers)
        )
        return dict(zip((reference.names[number] for number in numbers), found, strict=True))

    def _adopt(self, reference: Reference, stamp: str | None) -> None:
        """Take a reference for the database's. If its file is not as it was, every base in use is compared."""
        catalog = self.catalog
        if not catalog.callsets:
            catalog.contig_checksums, catalog.links_basis = {}, None
        if stamp is None or stamp != catalog.reference_stamp:
            found = self._checksums(reference, catalog.contig_checksums)
            for name, checksum in catalog.contig_checksums.items():
                if found.get(name) != checksum:
                    problem = (
                        f"is not the reference of this database: contig {name} "
                        f"{'differs' if name in found else 'is missing'}"
                    )
                    raise InputError(reference.path, problem, "Give the FASTA file that the database was built with.")
        catalog.reference, catalog.reference_stamp = stored_path(reference.path), stamp
        catalog.contigs = dict(zip(reference.names, reference.lengths.tolist(), strict=True))

    def _new_file(self, where: Path, table: str) -> Path:
        """No name is ever used twice, so a file never changes under a reader."""
        self.new_files.append(path := where / f"{table}-{secrets.token_hex(8)}.parquet")
        return path


def storable(path: Path | str) -> str:
    """A path as text that the catalog can hold, even if its bytes are not UTF-8."""
    return str(path).encode(errors="replace").decode()


def stored_path(path: Path) -> str:
    """How the catalog remembers a file."""
    if path == STDIN:
        return "-"
    return storable(path.parent.resolve() / path.name if path.is_file() else path.absolute())
