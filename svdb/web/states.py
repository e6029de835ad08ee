"""The database's current snapshot. A job may commit at any time, and each page is made from one state."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from svdb import Snapshot

T = TypeVar("T")

_WATCH_EVERY = 1.0  # seconds
_MOST_TRIES = 5


class States:
    """An outdated snapshot is closed as soon as no page reads it, so that an erased person leaves memory too."""

    def __init__(self, opening: Callable[[], Snapshot]) -> None:
        self._opening = opening
        self._lock = threading.Lock()
        self._current: Snapshot | None = opening()
        self._readers: Counter[Snapshot] = Counter()
        self._is_closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="svdb-watcher", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        self._is_closing.set()
        self._watcher.join()
        with self._lock:
            self._retire()

    def answer(self, question: Callable[[Snapshot], T]) -> T:
        """A commit deletes the files that it replaces. A question that fails meanwhile is asked of the new state."""
        for _ in range(_MOST_TRIES - 1):
            with self.reading() as snapshot:
                try:
                    return question(snapshot)
                except Exception:
                    if snapshot.is_current:
                        raise
        with self.reading() as snapshot:
            return question(snapshot)

    @contextmanager
    def reading(self) -> Iterator[Snapshot]:
        """The newest state, which stays open meanwhile."""
        with self._lock:
            if self._current is None or not self._current.is_current:
                self._retire()
                self._current = self._opening()
            snapshot = self._current
            self._readers[snapshot] += 1
        try:
            yield snapshot
        finally:
            with self._lock:
                self._readers[snapshot] -= 1
                self._close_if_unused(snapshot)

    def _retire(self) -> None:
        outdated, self._current = self._current, None
        if outdated is not None:
            self._close_if_unused(outdated)

    def _close_if_unused(self, snapshot: Snapshot) -> None:
        if snapshot is not self._current and not self._readers[snapshot]:
            del self._readers[snapshot]
            snapshot.close()

    def _watch(self) -> None:
        """Read each new state into memory before a page asks for it. A failure is left for that page to report."""
        loaded: Snapshot | None = None
        while not self._is_closing.is_set():
            if loaded is None or not loaded.is_current:
                with suppress(Exception), self.reading() as loaded:
                    loaded.sources()
            self._is_closing.wait(_WATCH_EVERY)
