"""The index of a compressed VCF."""

from pathlib import Path

from svdb.errors import SvdbError
from svdb.formats.writing import Target

_TABIX_LIMIT = 2**29


def write_index(target: Target, last_position: int) -> None:
    """Write a tabix index, or a CSI one where positions need it. An older index of the other kind is removed."""
    import pysam

    csi = last_position >= _TABIX_LIMIT
    wanted, other = (Path(f"{target.path}.{kind}") for kind in (("csi", "tbi") if csi else ("tbi", "csi")))
    target.remove(other)
    verbosity = pysam.set_verbosity(0)  # htslib remarks on POS 0, which is valid
    try:
        pysam.tabix_index(
            str(target.stage(target.path)), preset="vcf", force=True, index=str(target.stage(wanted)), csi=csi
        )
    except OSError as error:
        target.remove(wanted)
        raise SvdbError(f"{target.path}: cannot be indexed ({error}). Check the disk's space.") from None
    finally:
        pysam.set_verbosity(verbosity)
