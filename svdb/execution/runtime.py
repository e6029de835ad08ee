"""How work runs: threads, memory and progress reports."""

import re
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from svdb.errors import UsageError
from svdb.execution.scheduler import Workers
from svdb.execution.threads import Threads

T = TypeVar("T")
R = TypeVar("R")

Advance = Callable[[int], None]
Progress = Callable[[str, int | None], AbstractContextManager[Advance]]
"""Called with a task's name and total (if known); the context gives a function that adds to the count."""

_RECORD_BYTES = 1_500  # that clustering one record takes at its peak
_LEAST_MEMORY = 100 * 10**6


@contextmanager
def silent(name: str, total: int | None) -> Iterator[Advance]:
    """The progress report that shows nothing."""
    yield lambda amount: None


def parse_size(size: str) -> int:
    """Bytes in a size such as `4GB` or `512MiB`."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([kmgt])(i?)b?", size.strip().lower())
    if not match:
        raise UsageError(f"--memory {size!r} is not a size. Write it as 4GB or 512MiB.")
    count = int(float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2]) + 1))
    if count < _LEAST_MEMORY:
        raise UsageError(f"--memory {size} is too little. Give at least 100MB.")
    return count


@dataclass(frozen=True)
class Runtime:
    """The resources of one command."""

    threads: int
    memory: int | None = None
    progress: Progress = silent
    workers: Workers | None = None
    owner: Threads | None = None  # without one, all work is done on the caller's thread

    @property
    def spill_bytes(self) -> int:
        """How much of one intermediate table stays in memory before it goes to disk."""
        return 512 * 2**20 if self.memory is None else self.memory // 8

    @property
    def mapped_bytes(self) -> int:
        """How much of the reference stays mapped. By default, two human chromosomes."""
        return 640 * 2**20 if self.memory is None else self.memory // 8

    def partition_rows(self, samples: int = 0) -> int:
        """The most records that one task should hold, given their number of sample columns."""
        budget = 2 * 2**30 if self.memory is None else self.memory // 2
        return max(1_000, budget // (self.threads + 2) // (_RECORD_BYTES + 10 * samples))

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Run `task` on each item in threads. Results come in order, and few are held at a time."""
        if self.owner is None or self.threads == 1 or self.owner.is_worker:
            return map(task, items)
        return _in_order(items, partial(self.owner.submit, task), Future.result, self.threads)

    def owned(self, generator: Generator[R, None, None]) -> Iterator[R]:
        """For a generator that holds a file or a progress report: it is closed when the command ends, at the latest."""
        if self.owner is not None:
            self.owner.adopt(generator)
        return generator

    def counting(self, title: str, total: int, results: Iterable[R]) -> Iterator[R]:
        """The results, with a progress report if there are any."""

        def counted() -> Generator[R, None, None]:
            with (self.progress if total else silent)(title, total) as advance:
                for result in results:
                    advance(1)
                    yield result

        return self.owned(counted())

    def spread(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """The same, but on Dask's workers if there are any. The task, its items and its results must pickle."""
        if self.workers is None:
            return self.map(task, items)
        return _in_order(items, partial(self.workers.submit, task), self.workers.result, self.workers.threads)


def _in_order(
    items: Iterable[T], submit: Callable[[T], Future[R]], result: Callable[[Future[R]], R], workers: int
) -> Iterator[R]:
    """It has nothing to clean up. If it is abandoned, the owner of its few pending tasks ends them."""
    pending: deque[Future[R]] = deque()
    for item in items:
        pending.append(submit(item))
        if len(pending) > workers:
            yield result(pending.popleft())
    while pending:
        yield result(pending.popleft())
