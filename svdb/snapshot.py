"""One state of a database, for many quick questions. This is the API of svdb serve.

Like database.py, it imports the modules behind it when they are used.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from svdb.errors import InputError, SvdbError, UsageError
from svdb.options import StrPath, as_list
from svdb.results import DiffResult, Explanation, Found, Info, QcResult, ShowResult, Variant

if TYPE_CHECKING:
    import polars as pl

    from svdb.browsing.held_release import HeldRelease
    from svdb.browsing.held_tables import HeldTables
    from svdb.store.workspace import Workspace

T = TypeVar("T")

_MOST_REMEMBERED = 12  # answers, such as a person's calls
_EDITING = threading.Lock()


class Snapshot:
    """`Database.snapshot` makes one. All its answers are of one state, and any number of threads may ask at once.

    The first search reads the tables into memory. A public snapshot has `find`, `sources`, `variant` and `overview`,
    and refuses the rest.
    """

    def __init__(
        self, folder: Path, opening: AbstractContextManager["Workspace"], *, public: bool, min_carriers: int | None
    ) -> None:
        self._folder, self._min_carriers = folder.absolute(), min_carriers
        self._stamp = self._stamp_now()  # first, so that a commit in between makes it look old, and never new
        self._stack = ExitStack()
        self._space = self._stack.enter_context(opening)
        self._held: HeldTables | HeldRelease | None = None
        self._answers: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self.is_public = public
        self.run = len(self._space.catalog.runs)
        """The last row of the table runs."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Free its memory."""
        self._held = None
        self._answers.clear()
        self._stack.close()

    @property
    def is_current(self) -> bool:
        """Whether nothing has been committed since it was made."""
        return self._stamp == self._stamp_now()

    def find(self, what: str = "", *, source: str | None = None) -> Found:
        """The variants of a gene, a region, an accession, an ID, or a variant as typed or as a VCF's line; or all.

        Each has its highest frequency in any source. With a `source`, they are those that it has, with its frequencies.
        """
        from svdb.browsing import search
        from svdb.browsing.held_release import HeldRelease

        held, what = self._holding(), what.strip()
        with self._reading():
            found = held.find(what) if isinstance(held, HeldRelease) else search.find(held, what)
        return found if source is None else replace(found, variants=held.of_source(found.variants, source))

    def sources(self) -> list[str]:
        """The cohorts and studies that `find` can be limited to."""
        return self._once("sources", self._holding().sources)

    def variant(self, name: str | int, *, explained: slice = slice(8)) -> Variant:
        """A cluster by today's accession, or a record by its variant_id. The alleles `explained` get a reason."""
        from svdb.browsing.held_release import HeldRelease
        from svdb.browsing.variant import variant

        held = self._holding()
        rows = held.listing.filter(variant_id=name) if isinstance(name, int) else held.listing.filter(accession=name)
        if rows.is_empty():
            raise InputError(name, "names no variant of this database now", "Search for it, or for its place.")
        row = rows.row(0, named=True)
        with self._reading():
            return held.variant(row) if isinstance(held, HeldRelease) else variant(held, row, explained)

    def person(self, name: str) -> Found:
        """What a person or a sample carries, the rarest first. Their family is not counted in the frequencies."""
        from svdb.browsing.person import person

        tables = self._tables()
        return self._computed(("person", name), lambda space: person(tables, space, name))

    def genes(self, chrom: str, start: int, stop: int) -> "pl.DataFrame":
        """The genes in one of `Found.regions`, with their exons."""
        from svdb.browsing.search import genes_in
        from svdb.reference.regions import Region

        return genes_in(self._tables(), Region(chrom, start, stop))

    def show(self, what: str = "", *, only: "pl.DataFrame | None" = None) -> ShowResult:
        """As `Database.show`. It may be `only` for some rows of `Found.variants`."""
        from svdb.browsing.search import shown

        return shown(self._tables(), what.strip(), only)

    def draw(self, accessions: str | Iterable[str]) -> bytes:
        """The alleles of some clusters on their repeat, as SVG."""
        from svdb.commands.show import Question, answer
        from svdb.report.shown_clusters import on_one_axis

        names = as_list(accessions)
        if not (clusters := answer(self._tables(), Question(accessions=names)).clusters):
            raise InputError(", ".join(names) or "Nothing", "names no stored cluster", "Give today's accession.")
        return on_one_axis(clusters)

    def explain(self, first: str, second: str) -> Explanation:
        """As `Database.explain`, with the settings that made the stored clusters."""
        from svdb.commands.explain import explain

        tables = self._tables()
        with self._fork() as space:
            return explain(space, first, second, tables.k, tables.matching)

    def info(self) -> Info:
        """As `Database.info`."""
        from svdb.commands.info import info

        return self._computed("info", lambda space: info(space, self._folder))

    def qc(self) -> QcResult:
        """As `Database.qc`."""
        from svdb.commands.qc import qc

        return self._computed("qc", qc)

    def review(self) -> "pl.DataFrame":
        """As `Database.review`."""
        from svdb.commands.review import review

        return self._computed("review", review)

    def diff(self, since: int | str | None = None, *, until: int | None = None) -> DiffResult:
        """As `Database.diff`."""
        from svdb.commands.diff import diff

        return self._computed(("diff", since, until), lambda space: diff(space, since, until))

    def overview(self, *, of_quality: bool = False) -> str:
        """The opening of the report, or its sections on a cohort's quality, as a piece of HTML."""
        from svdb.browsing import answers
        from svdb.browsing.held_release import HeldRelease

        if of_quality:
            return self._once("quality", lambda: answers.quality_of(self.qc()))
        if self.is_public:
            return self._once("overview", cast(HeldRelease, self._holding()).overview)
        return self._computed("overview", answers.overview_of)

    def sql(self, query: str, *, format: str = "json", seconds: float = 10, most_rows: int = 1000) -> tuple[str, bool]:
        """A query's result as json or tsv, and whether it had more rows. It can read no file but the tables'."""
        from svdb.browsing.answers import limited_query

        with self._fork() as space:
            return limited_query(space, query, format, seconds, most_rows)

    @staticmethod
    def tsv(rows: "pl.DataFrame") -> bytes:
        """Rows as svdb writes a table: a spreadsheet runs none of its cells."""
        from svdb.formats.writers.targets import as_text, delimited

        return delimited(as_text(rows), header=True)

    def decisions_file(self) -> Path | None:
        """The one that the database's job names, if there is such a job."""
        from svdb.browsing.pending import jobs_file

        return jobs_file(self._private().catalog, self._folder)

    def decisions(self, file: StrPath | None = None) -> "pl.DataFrame":
        """The stored decisions and those of a file, each with its `status`: applied, idle, pending or withdrawn."""
        from svdb.browsing.pending import with_status

        with self._reading():
            return with_status(self._private().catalog, None if file is None else Path(file))

    def decide(
        self, file: StrPath, action: str, first: str, second: str | None = None, *, reason: str, author: str = ""
    ) -> int:
        """Append a decision to a file, and return its line. Fails if it contradicts the others, or would not apply."""
        from svdb.browsing import pending
        from svdb.formats.sheets.decisions import Line

        if not reason.strip():
            raise UsageError("A decision needs a reason.")
        wanted = Line(0, action, first, second, reason, author, datetime.now(UTC).date().isoformat())
        with _EDITING, self._fork() as space:
            return pending.add(space, Path(file), wanted).line

    def undo(self, file: StrPath, line: int, decision: str) -> None:
        """Make a line of the file a comment, if it still is that `decision`, such as `join SVDB1 SVDB2`."""
        from svdb.browsing.pending import withdraw

        with _EDITING, self._reading():
            withdraw(self._private().catalog, Path(file), line, decision)

    def _stamp_now(self) -> tuple[int, int, int] | None:
        """A commit puts another catalog in place."""
        from svdb.store.catalog import CATALOG_FILE

        try:
            status = (self._folder / CATALOG_FILE).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _private(self) -> "Workspace":
        if self.is_public:
            raise UsageError("This is no part of a public release.")
        return self._space

    def _holding(self) -> "HeldTables | HeldRelease":
        from svdb.browsing.held_release import HeldRelease
        from svdb.browsing.held_tables import HeldTables

        with self._locks["holding"], self._reading():
            if self._held is None:
                space = self._space
                self._held = HeldRelease(space, self._min_carriers) if self.is_public else HeldTables(space)
            return self._held

    def _tables(self) -> "HeldTables":
        self._private()
        return cast("HeldTables", self._holding())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        from svdb.store.engine import errors

        try:
            with errors("the database cannot be read"):
                yield
        except OSError as error:
            raise SvdbError(f"Reading or writing failed: {error}. Check the permissions and the disk.") from error

    @contextmanager
    def _fork(self) -> Iterator["Workspace"]:
        with self._reading(), self._private().fork() as space:
            yield space

    def _computed(self, key: Hashable, command: Callable[["Workspace"], T]) -> T:
        def compute() -> T:
            with self._fork() as space:
                return command(space)

        return self._once(key, compute)

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """An answer that takes long is kept. Whoever asks for one of its kind meanwhile waits."""
        with self._locks[key[0] if isinstance(key, tuple) else key]:
            answer: T = self._answers.pop(key) if key in self._answers else compute()
            self._answers[key] = answer
            for old in [it for it in list(self._answers) if isinstance(it, tuple)][:-_MOST_REMEMBERED]:
                self._answers.pop(old, None)
            return answer
