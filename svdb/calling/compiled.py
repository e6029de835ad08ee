"""Loops that do not vectorize are compiled.

numba renews its cache of a function only when that function's own file changes. So a compiled function
calls none from another file, and takes no constant from one.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """Compile at first use, for all later runs if there is a folder to keep the result in. Threads run it at once."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
