"""The transcripts of a genome, as arrays that many variants can be held against at once.

As in GATK, positions here count from 1, and an interval has both its ends.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.model.arrays import Bools, Ints, expand
from svdb.model.genome import loci
from svdb.records.overlaps import overlapping_rows
from svdb.records.spans import contig_numbers

PROMOTER_BASES = 1_000
_PART = ("gene", "gene_id", "contig", "first", "last")

first, last = pl.col("first"), pl.col("last")


class Features:
    """The coding exons, or the UTRs, of all transcripts. Those of one transcript do not overlap."""

    def __init__(self, rows: pl.DataFrame) -> None:
        """`rows` has the `transcript`'s number, and `first` and `last` on its contig."""
        transcript = rows["transcript"].to_numpy()
        self._firsts = np.sort(_keys(transcript, rows["first"].to_numpy()))
        self._lasts = np.sort(_keys(transcript, rows["last"].to_numpy()))

    def hits(self, transcript: Ints, begin: Ints, end: Ints) -> "Hits":
        """How each of some variants lies on one transcript's features."""
        begin, end = _keys(transcript, begin), _keys(transcript, end)
        begun = np.searchsorted(self._firsts, end, side="right")
        touched = begun - np.searchsorted(self._lasts, begin)
        whole = (np.searchsorted(self._lasts, end, side="right") - np.searchsorted(self._firsts, begin)).clip(min=0)
        is_within_one = np.searchsorted(self._firsts, begin, side="right") > np.searchsorted(self._lasts, end)
        return Hits(touched > 0, whole > 0, touched - whole + (is_within_one & (whole == 0)))


class Hits(NamedTuple):
    """For each variant."""

    touches: Bools
    contains: Bools  # a whole feature
    ends: Ints  # how many of its two ends lie in a feature that it does not contain


def _keys(transcript: Ints, position: Ints) -> Ints:
    """They sort by transcript, and then by position."""
    return loci(transcript.astype(np.int64), position)


class GeneParts:
    """Transcripts, or promoters, grouped by their gene. `rows` has `gene`, `gene_id`, `contig`, `first` and `last`."""

    def __init__(self, rows: pl.DataFrame) -> None:
        locus = ["contig", "gene", "gene_id"]
        self.rows = rows.filter(first <= last).sort(locus)
        genes = self.rows.group_by(locus, maintain_order=True).agg(first.min(), last.max(), parts=pl.len())
        self._parts, self._genes = _half_open(self.rows), _half_open(genes)
        self._counts = genes["parts"].to_numpy().astype(np.int64)
        self._first_rows = np.cumsum(self._counts) - self._counts

    def touched_by(self, segments: pl.DataFrame) -> tuple[Ints, Ints]:
        """The pairs of a segment's row and a part's row that overlap.

        A call of a chromosome's arm contains thousands of genes. All the parts of a gene that it contains get the
        same class, so only the first is listed.
        """
        begins, ends = _half_open(segments)
        segment, gene = overlapping_rows((begins, ends), self._genes)
        contains_it = (begins[segment] <= self._genes[0][gene]) & (ends[segment] >= self._genes[1][gene])
        pair, part = expand(self._first_rows[gene], np.where(contains_it, 1, self._counts[gene]))
        segment = segment[pair]
        overlap = (begins[segment] < self._parts[1][part]) & (ends[segment] > self._parts[0][part])
        return segment[overlap], part[overlap]


def _half_open(rows: pl.DataFrame) -> tuple[Ints, Ints]:
    contig = rows["contig"].to_numpy()
    return loci(contig, rows["first"].to_numpy()), loci(contig, rows["last"].to_numpy()) + 1


class Transcripts:
    """A `gene` here is a number: its place in `names`, which are sorted. So is a `contig`, in `contigs`."""

    def __init__(self, rows: pl.DataFrame, contigs: list[str]) -> None:
        """`rows` are those of TRANSCRIPTS that lie on the `contigs`."""
        self.contigs = contigs
        self.names = rows["gene"].unique().sort()
        self.covered = set(rows["chrom"].unique())
        rows = rows.with_columns(
            gene=pl.col("gene").rank("dense") - 1,
            contig=contig_numbers(rows["chrom"], contigs),
            first=pl.col("start") + 1,
            last="stop",
        )
        has_cds, gene = pl.col("cds_start").is_not_null(), ["gene", "contig"]
        self.noncoding = GeneParts(rows.filter(~has_cds.any().over(gene)).select(_PART))

        # Transcripts that decay, or that are broken in the reference, count only in a gene that has no others.
        is_proper = pl.col("biotype").is_in(["protein_coding", "mRNA"]).fill_null(True)
        coding = rows.filter(has_cds).filter(is_proper | ~is_proper.any().over(gene))
        is_reverse = pl.col("strand") == "-"
        coding = coding.with_columns(
            transcript=pl.int_range(pl.len()), tss=pl.when(is_reverse).then(last).otherwise(first)
        )
        self.coding = GeneParts(coding.select(*_PART, "transcript", "tss"))
        self.starts = coding.select("contig", "tss", "gene").sort(pl.all())
        promoters = coding.with_columns(
            first=pl.when(is_reverse).then(last + 1).otherwise((first - PROMOTER_BASES).clip(lower_bound=1)),
            last=pl.when(is_reverse).then(last + PROMOTER_BASES).otherwise(first - 1),
        )
        self.promoters = GeneParts(promoters.select(_PART))

        exons = coding.select("transcript", "contig", "cds_start", "cds_stop", "exon_starts", "exon_stops")
        exons = exons.explode("exon_starts", "exon_stops")
        exons = exons.with_columns(first=pl.col("exon_starts") + 1, last="exon_stops")
        begins, ends = pl.col("cds_start") + 1, pl.col("cds_stop")
        cds = exons.with_columns(first=pl.max_horizontal(first, begins), last=pl.min_horizontal(last, ends))
        before = exons.with_columns(last=pl.min_horizontal(last, begins - 1))
        after = exons.with_columns(first=pl.max_horizontal(first, ends + 1))
        self._features = [it.filter(first <= last) for it in (cds, before, after, self.promoters.rows)]
        self.cds, self.utrs = Features(self._features[0]), Features(pl.concat(self._features[1:3]))

    @cached_property
    def edges(self) -> Ints:
        """Only where an end of a variant passes one of these can its class change."""
        spans = pl.concat([it.select("contig", "first", "last") for it in self._features])
        contig = spans["contig"].to_numpy()
        return np.unique([loci(contig, spans[end].to_numpy()) for end in ("first", "last")])
