"""Running tasks on Dask workers."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from svdb.errors import SvdbError, UsageError

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 120  # a batch system may be slow to start them
_SILENT_SECONDS = 20  # without an answer, or without a worker: Dask restarts one in a few seconds


class Workers:
    """Other machines. Dask would wait for ever for those that are lost, so a wait here keeps asking after them."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self.threads = self._threads()

    def submit(self, task: Callable[[T], R], item: T) -> Future[R]:
        """Start a task."""
        try:
            future: Future[R] = self._executor.submit(task, item)
        except Exception:
            self._threads()
            raise
        return future

    def result(self, future: Future[R]) -> R:
        """Wait for a task."""
        from distributed import KilledWorker

        last_seen = time.monotonic()
        while not future.done() and not wait([future], timeout=1).done:
            if self._threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _SILENT_SECONDS:
                raise self._failure("the last worker is lost", "Start some with dask worker, and run again.")
        try:
            return future.result()
        except KilledWorker as error:
            raise self._failure("workers died again and again on one task", "Give them more memory.") from error
        except CancelledError as error:
            self._threads()
            raise self._failure("the scheduler cancelled the work", "Run again.") from error

    def _threads(self) -> int:
        """The threads of all workers, as the scheduler says now."""
        try:
            return sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=_SILENT_SECONDS).values())
        except Exception as error:  # a closed client fails in many ways
            raise self._failure("the Dask scheduler is lost", "Start it again, and run again.") from error

    def _failure(self, problem: str, remedy: str) -> SvdbError:
        return SvdbError(f"{self._address}: {problem}. Nothing was changed. {remedy}")


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """The workers of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError("--scheduler needs Dask. Install svdb with its extra: pip install '.[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SvdbError(f"{address}: no Dask scheduler answers ({error}). Check the address.") from None
    chatter = logging.getLogger("distributed.client")
    chatter.addFilter(_nothing)  # it logs tracebacks of a loss that is reported here
    try:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise SvdbError(f"{address}: the scheduler has no workers. Start some with dask worker.") from None
        except OSError:
            raise SvdbError(f"{address}: the Dask scheduler is lost. Start it again, and run again.") from None
        yield Workers(client, address)
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=2)
        chatter.removeFilter(_nothing)


def _nothing(record: logging.LogRecord) -> bool:
    return False
