"""The part of the genome that is called."""

import logging
from pathlib import Path

import numpy as np

from svdb.calling.reads.alignments import Span
from svdb.errors import InputError
from svdb.formats.lists import read_regions
from svdb.formats.records import lookup
from svdb.limits import MAX_POSITION
from svdb.matching.geometry import contig_numbers
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci, places
from svdb.reference.contigs import Contigs

log = logging.getLogger("svdb")

_MARGIN = 2_000  # bases that are read on either side of a region


class Regions:
    """The intervals that were asked for, or without any, all contigs."""

    def __init__(self, path: Path | None, contigs: Contigs) -> None:
        self.whole = path is None
        lengths = np.array([contigs.length(name) for name in contigs.names])
        contig, start, stop = np.arange(len(lengths)), np.zeros_like(lengths), lengths
        if path is not None:
            rows = read_regions(path, contigs)
            known = rows.with_columns(lookup(rows["chrom"], contigs.find)).drop_nulls()
            if not known.height:
                raise InputError(path, "none of its contigs is in the reference", "Check the names, or give --aliases.")
            if known.height < rows.height:
                log.warning("%s: %s regions are on contigs that the reference lacks.", path, rows.height - known.height)
            contig = contig_numbers(known["chrom"], contigs.names)
            start, stop = (known[name].clip(0, MAX_POSITION).to_numpy() for name in ("start", "stop"))
        self._asked = intervals.union(loci(contig, start), loci(contig, stop))
        low, high = ((ends + margin).clip(0, lengths[contig]) for ends, margin in ((start, -_MARGIN), (stop, _MARGIN)))
        # Stretches that are nearly one become one, or a read across the gap would be read twice.
        first, last = intervals.union(loci(contig, low), loci(contig, high) + _MARGIN)
        self._read = first, last - _MARGIN

    @property
    def spans(self) -> list[Span]:
        """The stretches to read."""
        (contig, start), (_, stop) = map(places, self._read)
        rows = zip(contig.tolist(), start.tolist(), stop.tolist(), strict=True)
        return [Span(*row) for row in rows if row[1] < row[2]]

    def was_read(self, at: Ints) -> Bools:
        """Whether each locus lies in one of the spans."""
        return _touches(self._read, at + 1, at)

    def touches(self, low: Ints, high: Ints) -> Bools:
        """Whether each [low, high] meets a region or its edge."""
        return _touches(self._asked, low, high)


def _touches(union: tuple[Ints, Ints], low: Ints, high: Ints) -> Bools:
    found: Bools = np.append(union[0], 2**62)[np.searchsorted(union[1], low)] <= high
    return found
