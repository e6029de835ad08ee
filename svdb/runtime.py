"""How work runs: threads, memory and progress reports."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from svdb.errors import UsageError

T = TypeVar("T")
R = TypeVar("R")

Advance = Callable[[int], None]
Progress = Callable[[str, int | None], AbstractContextManager[Advance]]
"""Called with a task's name and total (if known); the context gives a function that adds to the count."""

_LEAST_MEMORY = 100 * 10**6


@contextmanager
def silent(name: str, total: int | None) -> Iterator[Advance]:
    """The progress report that shows nothing."""
    yield lambda amount: None


def machine_threads() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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

    @property
    def spill_bytes(self) -> int:
        """How much of one intermediate table stays in memory before it goes to disk."""
        return 512 * 2**20 if self.memory is None else self.memory // 8

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """Run `task` on each item in threads. Results come in order, and few are held at a time."""
        if self.threads == 1:
            yield from map(task, items)
            return
        pending: deque[Future[R]] = deque()
        pool = ThreadPoolExecutor(self.threads)
        try:
            for item in items:
                pending.append(pool.submit(task, item))
                if len(pending) > self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
