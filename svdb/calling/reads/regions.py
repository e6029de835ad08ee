"""The part of the genome that is called."""

import numpy as np

from svdb.calling.reads.alignments import Span
from svdb.errors import InputError
from svdb.formats.sheets.region_lists import RegionList
from svdb.limits import MAX_POSITION
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci, places
from svdb.records.spans import contig_numbers
from svdb.reference.contigs import Contigs

_MARGIN = 2_000  # bases that are read on either side of a region


class Regions:
    """The intervals that were asked for, or without any, all contigs."""

    def __init__(self, asked: RegionList | None, contigs: Contigs) -> None:
        self.whole = asked is None
        lengths = np.array([contigs.length(name) for name in contigs.names])
        contig, start, stop = np.arange(len(lengths)), np.zeros_like(lengths), lengths
        if asked is not None:
            known = asked.on(contigs)
            if not known.height:
                raise InputError(asked, "holds no regions", "Give a BED file: contig, start and end on each line.")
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
