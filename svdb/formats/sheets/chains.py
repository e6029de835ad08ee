"""Chain files: opening one, and which assemblies it joins."""

import tempfile
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from svdb.errors import InputError
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.execution.streams import stamp_of
from svdb.formats.sheets.side_files import open_side_file
from svdb.limits import MAX_CHAIN_BYTES
from svdb.messages import quoted, shortened
from svdb.reference.contigs import plain_name

if TYPE_CHECKING:
    from liftover import ChainFile

_HEADER = r"^chain\s+\S+\s+(\S+)\s+([0-9]{1,18})\s+\S+\s+\S+\s+\S+\s+(\S+)\s+([0-9]{1,18})\s"
_PLAIN_HEADER = r"^chain\s[0-9]+(\s\S+){11}$"
_BLOCK = r"^[0-9]+(\s+[0-9]+\s+[0-9]+)?\s*$"
_REMEDY = "Give a whole chain file, such as UCSC's hg19ToHg38.over.chain.gz."
_WHOLE_GENOME = 10  # contigs. Fewer with other lengths may be a part that was cut from the right assembly.


class Survey(NamedTuple):
    """A chain file's checksum, and the lengths of the contigs in its two assemblies, by plain name."""

    checksum: str
    old: dict[str, int]
    new: dict[str, int]
    has_plain_headers: bool
    """Each has a whole score and an ID, which the library needs and UCSC does not."""


def survey(path: Path) -> Survey:
    """Read a chain file once through. Any other file fails at its first lines."""
    return _survey(path, stamp_of(path) or object())


@lru_cache(maxsize=4)
def _survey(path: Path, stamp: object) -> Survey:
    old: dict[str, int] = {}
    new: dict[str, int] = {}
    has_plain_headers = True
    with open_side_file(path, "a chain file", MAX_CHAIN_BYTES) as (text, stream):
        for chunk in text.chunks():
            lines = chunk.lines().filter(~pl.col("raw").str.starts_with("#"))
            lines = lines.with_columns(is_header=pl.col("raw").str.contains(_HEADER))
            follows_header = pl.col("is_header").cum_max() | bool(old)
            faulty = lines.filter(~pl.col("is_header") & ~(follows_header & pl.col("raw").str.contains(_BLOCK)))
            if faulty.height:
                problem = f"is no chain file, or is damaged: it has {quoted(faulty['raw'][0])}"
                raise InputError(path, problem, _REMEDY, faulty["line"][0])
            has_plain_headers &= lines.filter("is_header")["raw"].str.contains(_PLAIN_HEADER).all()
            headers = lines.filter("is_header")["raw"].str.extract_groups(_HEADER).struct.unnest().unique()
            for old_name, old_size, new_name, new_size in headers.sort(pl.all()).iter_rows():
                old[plain_name(old_name)] = int(old_size)
                new[plain_name(new_name)] = int(new_size)
            if not old:
                break
    if not old:
        raise InputError(path, "holds no chain", _REMEDY)
    return Survey(stream.checksum, old, new, has_plain_headers)


def chain_checksum(path: Path) -> str:
    """What a call set keeps of its chain."""
    return survey(path).checksum


@lru_cache(maxsize=2)
def open_chain(path: Path, checksum: str) -> "ChainFile":
    """The chain that had a checksum when it was first given."""
    from liftover import ChainFile

    if not path.exists() or chain_checksum(path) != checksum:
        problem = "is gone, or is not the chain that the call set was lifted with"
        raise InputError(path, problem, "Put that chain back, or give one with --liftover.")
    try:
        if survey(path).has_plain_headers:
            return ChainFile(path)
        with tempfile.NamedTemporaryFile("w", prefix=TEMPORARY_PREFIX, suffix=".chain") as copy:
            copy.writelines(_with_plain_headers(path))
            copy.flush()
            return ChainFile(copy.name)
    except (ValueError, RuntimeError, OSError, IndexError, OverflowError) as error:
        raise InputError(path, f"is no chain file, or is damaged ({shortened(str(error), 120)})", _REMEDY) from None


def _with_plain_headers(path: Path) -> Iterator[str]:
    """Neither a chain's score nor its ID bears on where a base lands."""
    with open_side_file(path, "a chain file", MAX_CHAIN_BYTES) as (text, _):
        for chunk in text.chunks():
            for number, line in enumerate(chunk.data.decode().splitlines(), chunk.first):
                words = line.split()
                yield " ".join(["chain", "0", *words[2:12], f"{number}\n"]) if words[:1] == ["chain"] else f"{line}\n"


@lru_cache(maxsize=2)
def contig_sizes(path: Path, checksum: str) -> tuple[dict[str, int], dict[str, int]]:
    """Those of the old assembly and of the new. The checksum only tells versions of the file apart."""
    found = survey(path)
    return found.old, found.new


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
