"""A thread that the kernel keeps from writing.

DuckDB can forbid files or allow them, but cannot allow only their reading. Linux's Landlock can, for one thread
and for all that it starts.
"""

import ctypes
import os
import struct
import sys
from pathlib import Path

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446  # system calls, the same on x86 and ARM
_ASK_VERSION, _PATH_BENEATH, _NO_NEW_PRIVILEGES = 1, 1, 38
_WRITE_FILE, _REMOVE_OR_MAKE, _MOVE, _TRUNCATE = 1 << 1, 0b1_1111_1111 << 4, 1 << 13, 1 << 14


def confine_thread(writable: Path) -> bool:
    """Let the calling thread, for the rest of its life, change files only in one folder. False if it cannot be done."""
    if sys.platform != "linux":
        return False
    libc = ctypes.CDLL(None)

    def call(*arguments: int | bytes | None) -> int:
        return int(libc.syscall(*(ctypes.c_long(it) if isinstance(it, int) else it for it in arguments)))

    version = call(_CREATE_RULESET, None, 0, _ASK_VERSION)
    changes = _WRITE_FILE | _REMOVE_OR_MAKE | (_MOVE if version >= 2 else 0) | (_TRUNCATE if version >= 3 else 0)
    if version < 1 or (rules := call(_CREATE_RULESET, struct.pack("=Q", changes), 8, 0)) < 0:
        return False
    folder = os.open(writable, os.O_PATH)
    try:
        return (
            call(_ADD_RULE, rules, _PATH_BENEATH, struct.pack("=Qi", changes, folder), 0) == 0
            and libc.prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
            and call(_RESTRICT_SELF, rules, 0) == 0
        )
    finally:
        os.close(folder)
        os.close(rules)
