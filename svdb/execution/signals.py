"""How a signal ends the `svdb` program: at once, wherever its threads are, but never in the middle of a commit.

Nothing is unwound, because a long query or a worker thread would hold that up. The clean-ups that are registered
here run, and the process exits. A program that uses svdb as a library keeps its own handlers.
"""

import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

TEMPORARY_PREFIX = f"svdb-{secrets.token_hex(4)}-"
"""Starts the name of all that this process puts in TMPDIR."""

_CLEAN_UP_SECONDS = 3  # what is left after that is litter, which the next writer removes

_turn = threading.Lock()  # held by a step that must not be cut, or for good by the thread that ends the process
_local = threading.local()
_clean_ups: list[Callable[[], object]] = []
_received: list[int] = []


def stop_on_signals() -> None:
    """From now on, SIGINT, SIGTERM and SIGHUP end the process with 128 plus their number."""
    listening, telling = os.pipe()
    os.set_blocking(telling, False)
    signal.set_wakeup_fd(telling)
    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGINT, signal.SIGTERM, *([] if under_nohup else [signal.SIGHUP])):
        signal.signal(number, lambda number, frame: _stop(number))
    # Python runs a handler only when the main thread is back from native code. This thread hears of it at once.
    threading.Thread(target=lambda: _stop(os.read(listening, 1)[0]), daemon=True).start()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A few quick steps that belong together. A signal takes effect after them."""
    _local.busy = True
    try:
        with _turn:
            yield
    finally:
        _local.busy = False
        if _received:
            _stop(_received[0])


@contextmanager
def cleaning_up(clean_up: Callable[[], object]) -> Iterator[None]:
    """Call a function when the block ends, or when a signal ends the process. It may be called twice."""
    _clean_ups.append(clean_up)
    try:
        yield
    finally:
        try:
            clean_up()
        finally:
            _clean_ups.remove(clean_up)


def _stop(number: int) -> None:
    _received.append(number)
    if getattr(_local, "busy", False):
        return
    _local.busy = True
    _turn.acquire()
    code = 128 + _received[0]
    try:
        threading.Timer(_CLEAN_UP_SECONDS, os._exit, [code]).start()
        for clean_up in reversed(_clean_ups.copy()):
            with suppress(Exception):
                clean_up()
        for path in Path(tempfile.gettempdir()).glob(f"{TEMPORARY_PREFIX}*"):
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)
    finally:
        os._exit(code)
