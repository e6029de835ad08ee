"""Chain files: opening one, and which assemblies it joins."""

import gzip
import re
import zlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from svdb.errors import InputError
from svdb.execution.streams import checksum_of, stamp_of
from svdb.reference.contigs import plain_name

if TYPE_CHECKING:
    from liftover import ChainFile

_HEADER = re.compile(rb"^chain\s+\S+\s+(\S+)\s+([0-9]{1,18})\s+\S+\s+\S+\s+\S+\s+(\S+)\s+([0-9]{1,18})\s", re.MULTILINE)
_REMEDY = "Give a whole chain file, such as UCSC's hg19ToHg38.over.chain.gz."
_WHOLE_GENOME = 10  # contigs. Fewer with other lengths may be a part that was cut from the right assembly.


def chain_checksum(path: Path) -> str:
    """A job asks this for each of its files."""
    return _checksum(path, stamp_of(path) or object())


@lru_cache(maxsize=4)
def _checksum(path: Path, stamp: object) -> str:
    return checksum_of(path)


@lru_cache(maxsize=2)
def open_chain(path: Path, checksum: str) -> "ChainFile":
    from liftover import ChainFile

    if chain_checksum(path) != checksum:
        raise InputError(path, "is not the chain that the call set was lifted with", "Put that chain back.")
    try:
        chain = ChainFile(path)
    except (ValueError, RuntimeError, OSError, IndexError, OverflowError) as error:
        raise InputError(path, f"is no chain file, or is damaged ({error})", _REMEDY) from None
    if not len(chain):
        raise InputError(path, "holds no chain", _REMEDY)
    return chain


@lru_cache(maxsize=2)
def contig_sizes(path: Path, checksum: str) -> tuple[dict[str, int], dict[str, int]]:
    """Those of the old assembly and of the new, by plain name. The checksum only tells versions of the file apart."""
    try:
        data = path.read_bytes()
        headers = _HEADER.findall(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(path, f"is no chain file, or is damaged ({error})", _REMEDY) from None
    old, new = (
        {plain_name(name.decode(errors="replace")): int(size) for name, size in {it[at : at + 2] for it in headers}}
        for at in (0, 2)
    )
    return old, new


def misfitting_contig(
    lengths: Mapping[str, int | None], own: Mapping[str, int], other: Mapping[str, int]
) -> str | None:
    """A contig that shows `lengths` not to be of the assembly `own`: they are the `other` one's, or most differ."""
    shared = {name: length for name, length in lengths.items() if length and plain_name(name) in own}
    wrong = [name for name, length in shared.items() if length != own[plain_name(name)]]
    swapped = [name for name in wrong if shared[name] == other.get(plain_name(name))]
    if 2 * len(wrong) <= len(shared) or not (swapped or len(shared) >= _WHOLE_GENOME):
        return None
    name = (swapped or wrong)[0]
    return f"contig {name} has {shared[name]:,} bases there, and {own[plain_name(name)]:,} in the chain"
