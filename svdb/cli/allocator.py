"""Tuning the allocators of the CLI's own process. A library leaves those of its host alone."""

import ctypes
import os
import sys

_GLIBC = {-1: 256 * 2**20, -2: 64 * 2**20, -3: 32 * 2**20}  # M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD


def reuse_freed_pages() -> None:
    """Each chunk of work frees what the next one needs, and taking pages from the system again is slow."""
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000")  # Polars reads this when it is imported
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in _GLIBC.items():
            mallopt(setting, value)
