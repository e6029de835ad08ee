"""BAM and CRAM files: opened, checked, and read in batches.

htslib does the index, the decompression and CRAM's decoding. It hands each batch over as uncompressed BAM,
which `decode` takes apart without a Python object for any field.
"""

import logging
import os
import re
import shlex
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pysam

from svdb.errors import InputError, UsageError
from svdb.ingest.naming import clean_name
from svdb.messages import listed
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference
from svdb.reference.index import index_describes
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

BATCH_READS = 50_000
OTHER_REFERENCE = "Give the FASTA file that the reads were mapped to."
_AGAIN = "Copy or download the file again, and index it again with samtools index."
_SNIFFED_READS = 1_000
_UNPAIRED_READS = 200_000  # at a file's start, after which it is taken to have no pairs
_COPYING_SECONDS = 60  # by which a file may be newer than its index


class Span(NamedTuple):
    """A stretch of one of the reference's contigs."""

    contig: int
    start: int
    stop: int


class Origin(NamedTuple):
    """Where a read comes from."""

    path: Path
    sample: str
    library: str


@dataclass(frozen=True)
class Source:
    """One file, as its header describes it."""

    path: Path
    is_cram: bool
    names: tuple[str, ...]  # of its contigs
    contigs: Ints  # the reference's number for each, or -1
    groups: dict[str, Origin]  # by read group; reads without a known one count as ""
    counts: dict[str, int] | None  # of the records on each contig, if the index has them
    alternates: frozenset[str]  # its ALT contigs
    is_single_end: bool


def open_sources(paths: Sequence[Path], contigs: Contigs) -> list[Source]:
    """Check the files. A sample whose name stands in two files is named after each file."""
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            raise UsageError(f"{path} is given twice. Give each file once.")
    sources = [_source(path, contigs) for path in paths]
    if unpaired := [it.path for it in sources if it.is_single_end]:
        raise single_end(unpaired)
    files = Counter(name for it in sources for name in {origin.sample for origin in it.groups.values()})
    stems = Counter(path.stem for path in paths)
    for source in sources:
        path = source.path
        own = clean_name(path.stem if stems[path.stem] == 1 else str(path.with_suffix("")))
        alone = len({origin.sample for origin in source.groups.values()}) == 1
        for group, origin in source.groups.items():
            if files[origin.sample] > 1:
                clash = not alone or files[own] > (own == origin.sample)
                source.groups[group] = origin._replace(sample=f"{own}.{origin.sample}" if clash else own)
    if shared := [name for name, count in files.items() if count > 1]:
        log.warning("Several files have the sample %s. Each gets a column, named after its file.", listed(shared))
    return sources


def single_end(paths: Sequence[Path]) -> InputError:
    """The refusal of some files without pairs."""
    others = f", and so {'has' if len(paths) == 2 else 'have'} {', '.join(map(str, paths[1:]))}" * (len(paths) > 1)
    remedy = "The methods need paired-end reads, mapped as pairs. Leave out each such file."
    return InputError(paths[0], f"has single-end reads only{others}", remedy)


def batches(
    space: Workspace, source: Source, spans: Sequence[Span], fasta: Path | None
) -> Generator[tuple[Path, int], None, None]:
    """The records of some stretches, as scratch files of uncompressed BAM, each with its number of bytes."""
    names = {int(contig): name for contig, name in zip(source.contigs, source.names, strict=True)}
    order = {contig: number for number, contig in enumerate(names)}
    wanted = sorted((span for span in spans if span.contig in names), key=lambda span: order[span.contig])
    if source.counts is not None:
        wanted = [span for span in wanted if source.counts.get(names[span.contig])]
    with _opened(source.path, reference_filename=fasta and os.fspath(fasta)) as file:
        records = chain.from_iterable(file.fetch(names[contig], start, stop) for contig, start, stop in wanted)
        while True:
            with pysam.AlignmentFile(os.fspath(path := space.scratch_file()), "wbu", template=file) as out:
                size = sum(map(out.write, islice(records, BATCH_READS)))
            if not size:
                break
            yield path, size
        if source.counts is not None and (after := next(file, None)) is not None and after.reference_name:
            # The index of an earlier, shorter file leads to sound records, but not to all of them.
            whole = Span(int(source.contigs[after.reference_id]), 0, file.lengths[after.reference_id])
            if not source.counts.get(after.reference_name) or wanted[-1:] == [whole]:
                raise InputError(source.path, "its index is out of date", _indexing(source.path))


def fasta_for_cram(space: Workspace, reference: Reference, source: Source) -> Path:
    """The reference as htslib needs it: plain, indexed, and with the file's own names for the contigs."""
    shared = [(int(contig), name) for contig, name in zip(source.contigs, source.names, strict=True) if contig >= 0]
    beside = Path(f"{reference.path}.fai")
    if (
        reference.is_plain
        and all(reference.names[contig] == name for contig, name in shared)
        and index_describes(beside, reference.path)
    ):
        return reference.path.absolute()
    path, step = space.scratch_file(), 2**22
    space.new_files.append(Path(f"{path}.fai"))  # which htslib writes
    with path.open("wb") as file:
        for contig, name in shared:
            file.write(f">{name}\n".encode())
            length = int(reference.lengths[contig])
            for start in range(0, length, step):
                at = int(loci(np.array(contig), np.array(start)))
                file.write(reference.stretch(at, min(step, length - start)).tobytes())
            file.write(b"\n")
    return path


@contextmanager
def _opened(path: Path, **options: Any) -> Iterator[pysam.AlignmentFile]:
    """Open a file. What goes wrong in reading it becomes an InputError."""
    if not path.is_file():
        problem = "is no regular file" if path.exists() or str(path) == "-" else "no such file"
        raise InputError(path, problem, "Give a sorted and indexed BAM or CRAM file.")
    with path.open("rb"):  # says why, if it cannot be read
        pass
    try:
        # An absolute path cannot be taken for a URL.
        file = pysam.AlignmentFile(os.fspath(path.absolute()), check_sq=False, **options)
    except ValueError:
        raise InputError(path, "is no BAM or CRAM file", "Map the reads, then sort and index them.") from None
    except OSError as error:
        raise InputError(path, f"is cut short, corrupt, or no BAM or CRAM file ({error})", _AGAIN) from None
    try:
        yield file
    except OSError as error:
        if error.filename or re.search("sam_write|clos", str(error)):
            raise  # the scratch file's fault
        if file.is_cram:
            problem = "cannot be decoded: it is damaged, or was written against another reference"
            raise InputError(path, problem, f"{OTHER_REFERENCE} If this is the one, copy the file again.") from None
        raise InputError(path, "is damaged, or its index is out of date", _AGAIN) from None
    finally:
        with suppress(OSError):  # it reports a failed read once more
            file.close()


def _source(path: Path, contigs: Contigs) -> Source:
    # Without sequences (bit 0x200), a CRAM file is read without a reference.
    with _opened(path, format_options=[b"required_fields=0x1f"]) as file:
        sort = f"Run: samtools sort --write-index -o sorted.bam {shlex.quote(str(path))}"
        if not (file.is_bam or file.is_cram):
            raise InputError(path, "is no BAM or CRAM file", f"If it is SAM, convert it. {sort}")
        if not file.nreferences:
            raise InputError(path, "holds reads that are not mapped", "Map them, then sort and index them.")
        if file.is_cram and file.version >= (3, 0) and not _ends_as_cram(path):
            raise InputError(path, "is cut short", _AGAIN)
        header = str(file.header)
        first = list(islice(file, _SNIFFED_READS))
        places = [(read.reference_id % 2**32, read.reference_start) for read in first]
        is_single_end = bool(first) and not any(it.is_paired for it in chain(first, islice(file, _UNPAIRED_READS)))
        if places != sorted(places) or re.search(r"^@HD.*\tSO:queryname", header, re.MULTILINE):
            raise InputError(path, "is not sorted by coordinate", sort)
        if not file.has_index():
            raise InputError(path, "has no index", _indexing(path))
        indexes = [Path(f"{stem}.{kind}") for stem in (path, path.with_suffix("")) for kind in ("csi", "bai", "crai")]
        newest = max((index.stat().st_mtime for index in indexes if index.exists()), default=None)
        if newest is not None and newest < path.stat().st_mtime - _COPYING_SECONDS:
            log.warning("%s is newer than its index, which may be out of date. %s", path, _indexing(path))
        counts = None if file.is_cram else _counts(file, first)
        numbers = _contig_numbers(path, dict(zip(file.references, file.lengths, strict=True)), counts, contigs)
        groups, names = _groups(path, header), tuple(file.references)
        return Source(path, file.is_cram, names, numbers, groups, counts, _alternates(header), is_single_end)


def _counts(file: pysam.AlignmentFile, first: Sequence[pysam.AlignedSegment]) -> dict[str, int] | None:
    """The index's counts, which are optional. An index without them still leads to the file's first read."""
    counts = {row.contig: row.total for row in file.get_index_statistics()}
    if first and (name := first[0].reference_name) and not counts.get(name):
        return None if next(file.fetch(name), None) is not None else counts
    return counts


def _alternates(header: str) -> frozenset[str]:
    """bwa mem marks ALT contigs with AH. Other tools drop the mark, and then the names of GRCh38's must tell."""
    lines = re.findall(r"^@SQ\t.*", header, re.MULTILINE)
    contigs = ({cell[:2]: cell[3:] for cell in line.split("\t")[1:]} for line in lines)
    return frozenset(it["SN"] for it in contigs if "AH" in it or re.search("_(alt|fix|hap[0-9]+)$|^HLA-", it["SN"]))


def _indexing(path: Path) -> str:
    return f"Run: samtools index {shlex.quote(str(path))}"


def _ends_as_cram(path: Path) -> bool:
    """Whether the last container is the one that marks the end."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 38))
        return b"\xe0EOF" in file.read()


def _contig_numbers(path: Path, lengths: dict[str, int], counts: dict[str, int] | None, contigs: Contigs) -> Ints:
    number = {name: index for index, name in enumerate(contigs.names)}
    found = {name: contigs.find(name) for name in lengths}
    # A contig that the reference has under this very name is not also the partner of a name that is merely alike.
    found = {name: known for name, known in found.items() if known and (known == name or known not in lengths)}
    for name, known in found.items():
        if known and contigs.length(known) != lengths[name]:
            problem = f"its contig {name} has {lengths[name]:,} bases, and the reference's {contigs.length(known):,}"
            raise InputError(path, problem, OTHER_REFERENCE)
    if not found:
        problem = f"none of its contigs ({listed(lengths, 3)}) is in the reference ({listed(number, 3)})"
        raise InputError(path, problem, f"{OTHER_REFERENCE} If only the names differ, give --aliases.")
    if missing := [name for name in lengths if name not in found and (counts is None or counts.get(name))]:
        log.warning("%s: the reference lacks %s, so reads there are left out.", path, listed(missing, 5))
    return np.array([number.get(found.get(name) or "", -1) for name in lengths], np.int64)


def _groups(path: Path, header: str) -> dict[str, Origin]:
    groups = {}
    for line in re.findall(r"^@RG\t.*", header, re.MULTILINE):
        tags = {cell[:2]: cell[3:] for cell in line.split("\t")[1:]}
        name = tags.get("ID", "")
        groups[name] = Origin(path, clean_name(tags.get("SM") or path.stem), tags.get("LB") or name)
    samples = {origin.sample for origin in groups.values()}
    if len(samples) <= 1:  # among several samples, a read without a group belongs to nobody
        groups.setdefault("", Origin(path, min(samples, default=clean_name(path.stem)), ""))
    return groups
