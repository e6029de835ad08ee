"""The index of a compressed VCF."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from svdb.errors import SvdbError
from svdb.formats.writers.targets import Target

_TABIX_LIMIT = 2**29
_lock = threading.Lock()
_earlier_levels: list[int] = []


def write_index(target: Target, last_position: int) -> None:
    """Write a tabix index, or a CSI one where positions need it. An older index of the other kind is removed."""
    import pysam

    csi = last_position >= _TABIX_LIMIT
    wanted, other = (Path(f"{target.path}.{kind}") for kind in (("csi", "tbi") if csi else ("tbi", "csi")))
    target.remove(other)
    try:
        with quiet_htslib():  # it remarks on POS 0, which is valid
            pysam.tabix_index(
                str(target.stage(target.path)), preset="vcf", force=True, index=str(target.stage(wanted)), csi=csi
            )
    except OSError as error:
        target.remove(wanted)
        raise SvdbError(f"{target.path}: cannot be indexed ({error}). Check the disk's space.") from None


@contextmanager
def quiet_htslib() -> Iterator[None]:
    """Keep htslib from printing. The setting is global, so the last thread to finish restores it."""
    import pysam

    with _lock:
        _earlier_levels.append(pysam.set_verbosity(0))
    try:
        yield
    finally:
        with _lock:
            pysam.set_verbosity(_earlier_levels.pop())
