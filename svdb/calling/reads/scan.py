"""The one pass over the reads, which leaves all that the methods need."""

import logging
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.calling.reads import alignments
from svdb.calling.reads.alignments import Origin, Source
from svdb.calling.reads.decode import MATE_UNMAPPED, PAIRED, UNMAPPED, UNUSED, Batch, hashes
from svdb.calling.reads.histograms import away_from_variants, count_lengths, no_lengths
from svdb.calling.reads.libraries import Census, Libraries, given_fragments
from svdb.calling.reads.pairs import (
    ENDS,
    PAIRS,
    Pairs,
    ends_of,
    joined,
    misplaced,
    weighed,
    with_absent_mates,
    without_hits_on,
)
from svdb.calling.reads.regions import Regions
from svdb.calling.reads.split_reads import SPLIT_READS, split_reads
from svdb.calling.reads.tiles import Tile, TiledTable, capped
from svdb.errors import InputError
from svdb.execution.runtime import Runtime
from svdb.limits import MAX_FRAGMENT
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.options import Calling, fragments_by_name
from svdb.reference.fasta import Reference
from svdb.results import Library
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_MOST_ROUNDS = 5
_SETTLED = 0.9  # the share of the pairs that the last round leaves
TILE_PAIRS = 80_000
_CHECKED_READS, _CHECKED_BASES, _MOST_MISMATCHES = 40, 30, 0.3
_MATELESS = 0.05  # the share of reads that is warned of

flag, read = pl.col("flag"), pl.col("read")


@dataclass(frozen=True)
class Evidence:
    """What the reads say."""

    reference: Reference
    options: Calling
    runtime: Runtime
    samples: list[str]
    libraries: Libraries
    summary: tuple[Library, ...]
    reads: int
    pairs: TiledTable
    split_reads: TiledTable
    regions: Regions

    def pairs_in(self, tile: Tile, margin: int = 0) -> Pairs:
        """The alignments that start in a stretch, or within a margin of it."""
        pairs = Pairs.of(self.pairs.read(tile, margin), self.libraries)
        return pairs[np.flatnonzero(~misplaced(self.reference.genome, self.libraries, pairs))]


class _Sorted(NamedTuple):
    """What becomes of a batch."""

    reads: int
    paired: int
    strangers: int  # the reads of no sample
    mateless: int  # the reads that do not say where their mapped mate lies
    counts: Ints  # for each library: the reads that are mapped and whose mates are; the inward pairs, before the cap
    pairs: pl.DataFrame
    waiting: pl.DataFrame  # the ends with a mate in another batch, or with XA
    split_reads: pl.DataFrame | None


class _Sorter:
    """Takes the batches of one file apart."""

    def __init__(
        self, source: Source, reference: Reference, options: Calling, origins: Sequence[Origin], samples: Sequence[str]
    ) -> None:
        self._source, self._reference, self._options, self._count = source, reference, options, len(origins)
        # The last is for a mate without a contig.
        self._starts = np.append(np.where(source.contigs < 0, -1, loci(source.contigs, np.zeros((), np.int64))), -1)
        self.origins = {name: at for name, at in zip(source.names, self._starts.tolist(), strict=False) if at >= 0}
        own = source.groups.values()
        self._groups = pl.DataFrame(
            {
                "group": hashes(list(source.groups)),
                "library": [origins.index(origin) for origin in own],
                "sample": [samples.index(origin.sample) for origin in own],
                # A read's name is unique only within its group.
                "salt": hashes([f"{origin.sample} {group}" for group, origin in source.groups.items()]),
            }
        ).sort("group")

    def __call__(self, piece: tuple[Path, int]) -> _Sorted:
        batch = Batch(*piece, alignments.BATCH_READS)
        options, placed = self._options, self._placed(batch.reads)
        reads = placed.filter((flag & UNUSED) == 0)
        self._check_bases(batch, reads)
        reads = reads.filter((flag & PAIRED) > 0)
        mapped = reads.filter((flag & (UNMAPPED | MATE_UNMAPPED)) == 0, pl.col("mate") >= 0, pl.col("mate_pos") >= 0)
        ends = without_hits_on(ends_of(mapped.with_columns(xa=batch.tag(mapped, "xa"))), self._source.alternates)
        ambiguous = read.is_in(read.filter(pl.col("xa") != "").implode())
        ends = ends.with_columns(plain=read.is_duplicated() & ~ambiguous, weight="trust")
        pairs = joined(ends.filter("plain"), options.max_length + MAX_FRAGMENT)
        crossing = (
            split_reads(batch, reads, options.min_mapq, self.origins) if options.method in ("split", "all") else None
        )
        return _Sorted(
            batch.reads.height,
            batch.reads.select(((flag & PAIRED) > 0).sum()).item(),
            batch.reads.height - placed.height,
            reads.select(
                (((flag & (UNMAPPED | MATE_UNMAPPED)) == 0) & (pl.min_horizontal("mate_contig", "mate_pos") < 0)).sum()
            ).item(),
            np.stack([np.bincount(rows["library"].to_numpy(), minlength=self._count) for rows in (ends, pairs)]),
            capped(pairs, options.max_depth),
            capped(ends.filter(~pl.col("plain")).sort("at", "read", "second"), 2 * options.max_depth),
            None if crossing is None else capped(crossing, 2 * options.max_depth),
        )

    def _placed(self, reads: pl.DataFrame) -> pl.DataFrame:
        """The reads that have a sample, with that, their library and their loci."""
        contig, pos = reads["contig"].to_numpy(), reads["pos"].to_numpy()
        if ((np.diff(pos) < 0) & (np.diff(contig) == 0)).any():
            remedy = "Sort it with samtools sort, and index it again."
            raise InputError(self._source.path, "is not sorted by coordinate, or its index is out of date", remedy)
        known, group = self._groups["group"].to_numpy(), reads["group"].to_numpy()
        row = np.searchsorted(known, group) % len(known)
        row[known[row] != group] = 0  # the group "", if there is one
        groups, mate = self._groups[row], self._starts[reads["mate_contig"].to_numpy()]
        return reads.with_columns(
            groups["library"],
            groups["sample"],
            read=reads["read"] ^ groups["salt"],
            origin=self._starts[contig],
            mate=np.where(mate < 0, -1, mate + reads["mate_pos"].to_numpy()),
        ).filter(pl.Series((known[row] == group) | (known[0] == 0)))

    def _check_bases(self, batch: Batch, reads: pl.DataFrame) -> None:
        """Contigs of the right names and lengths may still hold another sequence."""
        size = pl.col("size")
        whole = reads.filter((flag & UNMAPPED) == 0, pl.col("end") - pl.col("pos") == size, size >= _CHECKED_BASES)
        some = whole.gather_every(max(1, whole.height // _CHECKED_READS))
        if some.height < _CHECKED_READS // 2:
            return
        sizes, at = some["size"].to_numpy(), (some["origin"] + some["pos"]).to_numpy()
        genome = self._reference.genome
        list(genome.sweep(at))
        own, theirs = batch.letters(some), genome.stretches(at, sizes)
        if (own == ord("=")).any():
            remedy = "Give the file as it was before samtools calmd -e."
            raise InputError(self._source.path, "has = in place of the bases that equal the reference", remedy)
        known = (own != ord("N")) & (theirs != ord("N"))
        if (share := (known & (own != theirs)).sum() / max(1, known.sum())) > _MOST_MISMATCHES:
            name = self._source.names[some["contig"][0]]
            problem = f"its reads on {name} differ from {self._reference.path} in {share:.0%} of their bases"
            raise InputError(self._source.path, problem, alignments.OTHER_REFERENCE)


def scan(
    space: Workspace, reference: Reference, sources: Sequence[Source], regions: Regions, options: Calling
) -> Evidence:
    """Read the files."""
    origins = list(dict.fromkeys(origin for source in sources for origin in source.groups.values()))
    samples = list(dict.fromkeys(origin.sample for origin in origins))
    given = given_fragments(fragments_by_name(options.fragment), origins)
    pairs = TiledTable(space, PAIRS, options.max_depth)
    waiting, crossing = (TiledTable(space, schema, 2 * options.max_depth) for schema in (ENDS, SPLIT_READS))
    histograms = no_lengths(len(origins))
    counts, reads = np.zeros((2, len(origins)), np.int64), 0
    names: dict[str, int] = {}
    for source in sources:
        sorter = _Sorter(source, reference, options, origins, samples)
        names |= sorter.origins
        for batch in space.runtime.owned(_sorted_batches(space, reference, source, regions, sorter)):
            reads += batch.reads
            counts += batch.counts
            count_lengths(histograms, batch.pairs)
            for table, rows in ((pairs, batch.pairs), (waiting, batch.waiting), (crossing, batch.split_reads)):
                if rows is not None:
                    table.add(rows)
    runtime, longest, tiles = space.runtime, options.max_length + MAX_FRAGMENT, waiting.tiles(TILE_PAIRS)
    for rows in runtime.map(lambda tile: joined(waiting.read(tile).with_columns(weight=1.0), longest), tiles):
        count_lengths(histograms, rows)
        counts[1] += np.bincount(rows["library"].to_numpy(), minlength=len(origins))
    census = Census(origins, given, counts[0] // 2, counts[1])
    usable = census.usable(histograms)
    rough = Libraries(census.distributions(usable), usable)

    def resolved(tile: Tile) -> pl.DataFrame:
        rows = waiting.read(tile)
        return weighed(rows if regions.whole else with_absent_mates(rows, regions.was_read), rough, longest, names)

    for rows in runtime.map(resolved, tiles):
        pairs.add(rows)
    libraries, summary = _refined(runtime, census, pairs, rough, usable)
    return Evidence(reference, options, runtime, samples, libraries, summary, reads, pairs, crossing, regions)


def _refined(
    runtime: Runtime, census: Census, pairs: TiledTable, libraries: Libraries, counted: Ints
) -> tuple[Libraries, tuple[Library, ...]]:
    """The libraries from their pairs away from variants. If too few are left of one, those `counted` before stay.

    Where variants are dense, the longest hide the others in the tail, so they are peeled off in rounds. That goes by
    the pairs alone: beside a normal distribution that is given, a skewed library's tail would pass for variants.
    """
    measured, is_given = replace(census, given=[None] * len(census.given)), any(census.given)
    if is_given:
        libraries = Libraries(measured.distributions(counted), counted)
    for _ in range(_MOST_ROUNDS):
        histograms = no_lengths(len(counted))
        for rows in runtime.map(partial(away_from_variants, pairs, libraries), pairs.tiles(TILE_PAIRS)):
            count_lengths(histograms, rows)
        left, before = census.usable(histograms), counted.sum()
        counted = np.where(left.any(axis=1, keepdims=True) & counted.any(axis=1, keepdims=True), left, counted)
        known = measured.distributions(counted)
        libraries = Libraries(known, counted)
        if counted.sum() >= _SETTLED * before:
            break
    if is_given:
        known = census.distributions(counted)
        libraries = Libraries(known, counted)
    return libraries, census.summary(known, counted)


def _sorted_batches(
    space: Workspace, reference: Reference, source: Source, regions: Regions, sorter: _Sorter
) -> Generator[_Sorted, None, None]:
    fasta = alignments.fasta_for_cram(space, reference, source) if source.is_cram else None
    total = sum(source.counts.values()) if source.counts and regions.whole else None
    totals = np.zeros(4, np.int64)
    with space.runtime.progress(f"Reading {source.path.name}", total) as advance:
        batches = space.runtime.owned(alignments.batches(space, source, regions.spans, fasta))
        for batch in space.runtime.map(sorter, batches):
            totals += batch[:4]
            advance(batch.reads)
            yield batch
    reads, paired, strangers, mateless = totals.tolist()
    if reads and not paired:
        raise alignments.single_end([source.path])
    if mateless > _MATELESS * reads:
        text = (
            "%s: %s of its %s reads do not say where their mates lie, and count for no pair. "
            "Deletions will be missed, and heterozygous calls may come out homozygous. Run samtools fixmate."
        )
        log.warning(text, source.path, f"{mateless:,}", f"{reads:,}")
    if strangers:
        problem = f"has several samples, and {strangers:,} of its {reads:,} reads are in none of its read groups"
        if strangers == reads:
            raise InputError(source.path, problem, "Give each read its group, with samtools addreplacerg.")
        log.warning("%s %s. They are left out.", source.path, problem)
    if not reads:
        log.warning("%s has no mapped reads%s.", source.path, "" if regions.whole else " in the regions")
