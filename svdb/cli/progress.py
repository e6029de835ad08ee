"""Progress bars on standard error, which leave no trace."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from rich import progress
from rich.console import Console

from svdb.execution.runtime import Advance
from svdb.execution.signals import cleaning_up


class Bars:
    """A bar for each task under way."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )

    @contextmanager
    def __call__(self, name: str, total: int | None) -> Iterator[Advance]:
        with self._lock:  # threads report too
            task = self._bars.add_task(name, total=total)
            self._bars.start()
        with cleaning_up(partial(self._remove, task)):  # a signal must not leave the cursor hidden
            yield lambda amount: self._bars.advance(task, amount)

    def _remove(self, task: progress.TaskID) -> None:
        with self._lock:
            self._bars.remove_task(task)
            if not self._bars.tasks:
                self._bars.stop()
