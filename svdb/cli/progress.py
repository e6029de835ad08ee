"""Progress bars on standard error, which leave no trace."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from svdb.runtime import Advance


class Bars:
    """A bar for each task under way."""

    def __init__(self) -> None:
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )

    @contextmanager
    def __call__(self, name: str, total: int | None) -> Iterator[Advance]:
        task = self._bars.add_task(name, total=total)
        self._bars.start()
        try:
            yield lambda amount: self._bars.advance(task, amount)
        finally:
            self._bars.remove_task(task)
            if not self._bars.tasks:
                self._bars.stop()
