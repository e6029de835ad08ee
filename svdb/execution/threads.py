"""The owner of one command's threads, and of the work that the command leaves unfinished.

Python finalizes an abandoned generator wherever the garbage collector happens to run. That may be inside another
thread's start-up, under a lock of `threading`, and a generator that joins threads there never returns. So no generator
owns a thread, and one that holds anything else is closed by the owner and not by the collector.
"""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Threads:
    """A context manager. At its end no task is running, no thread is left, and every adopted generator is closed."""

    def __init__(self, count: int) -> None:
        self._local = threading.local()
        self._pool = ThreadPoolExecutor(count, "svdb", initializer=self._mark_as_worker)
        self._generators = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        # The tasks end first, as they may still use what a generator holds.
        with self._generators:
            self._pool.shutdown(cancel_futures=True)

    @property
    def is_worker(self) -> bool:
        """Whether the caller is one of these threads. A task that waited for other tasks could wait for ever."""
        return hasattr(self._local, "is_worker")

    def submit(self, task: Callable[[T], R], item: T) -> Future[R]:
        """Start a task."""
        return self._pool.submit(task, item)

    def adopt(self, generator: Generator[R, None, None]) -> None:
        """Keep a generator from the garbage collector, and close it at the end, the latest first."""
        self._generators.callback(generator.close)

    def _mark_as_worker(self) -> None:
        self._local.is_worker = True
