"""Running tasks on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from svdb.errors import SvdbError, UsageError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


@contextmanager
def dask_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at `address`, and the number of its threads."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("--scheduler needs Dask. Install svdb with its extra: pip install '.[dask]'.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SvdbError(f"{address}: no Dask scheduler answers ({error}). Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise SvdbError(f"{address}: the scheduler has no workers. Start some with dask worker.") from None
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except KilledWorker as error:
            raise SvdbError(f"{address}: workers died again and again on one task. Give them more memory.") from error
