"""The transcripts of a genome, as arrays that many variants can be held against at once.

As in GATK, positions here count from 1, and an interval has both its ends.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci
from svdb.records.spans import contig_numbers

PROMOTER_BASES = 1_000

first, last = pl.col("first"), pl.col("last")


class Features:
    """The coding exons, or the UTRs, of all transcripts. Those of one transcript do not overlap."""

    def __init__(self, rows: pl.DataFrame) -> None:
        """`rows` has the `transcript`'s number, and `first` and `last` on its contig."""
        rows = rows.filter(first <= last).sort("transcript", "first")
        self._firsts, self._lasts = (
            _keys(rows["transcript"].to_numpy(), rows[end].to_numpy()) for end in ("first", "last")
        )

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


class Transcripts:
    """`coding` and `noncoding` have a row for each transcript: `gene`, `contig` (its number), `first` and `last`."""

    def __init__(self, rows: pl.DataFrame, contigs: list[str]) -> None:
        """`rows` are those of TRANSCRIPTS that lie on the `contigs`."""
        self.contigs = contigs
        self.names = rows.select("gene", "gene_id").unique()
        self.covered = set(rows["chrom"].unique())
        rows = rows.with_columns(contig=contig_numbers(rows["chrom"], contigs), first=pl.col("start") + 1, last="stop")
        has_cds, gene = pl.col("cds_start").is_not_null(), ["gene", "contig"]
        self.noncoding = rows.filter(~has_cds.any().over(gene)).select(*gene, "first", "last")

        # Transcripts that decay, or that are broken in the reference, count only in a gene that has no others.
        is_proper = pl.col("biotype").is_in(["protein_coding", "mRNA"]).fill_null(True)
        coding = rows.filter(has_cds).filter(is_proper | ~is_proper.any().over(gene))
        is_reverse = pl.col("strand") == "-"
        self.coding = coding.with_columns(
            transcript=pl.int_range(pl.len()),
            tss=pl.when(is_reverse).then(last).otherwise(first),
            promoter_first=pl.when(is_reverse).then(last + 1).otherwise((first - PROMOTER_BASES).clip(lower_bound=1)),
            promoter_last=pl.when(is_reverse).then(last + PROMOTER_BASES).otherwise(first - 1),
        )
        exons = self.coding.select("transcript", "contig", "cds_start", "cds_stop", "exon_starts", "exon_stops")
        exons = exons.explode("exon_starts", "exon_stops").with_columns(
            first=pl.col("exon_starts") + 1, last="exon_stops"
        )
        begins, ends = pl.col("cds_start") + 1, pl.col("cds_stop")
        cds = exons.with_columns(first=pl.max_horizontal(first, begins), last=pl.min_horizontal(last, ends))
        before = exons.with_columns(last=pl.min_horizontal(last, begins - 1))
        utrs = pl.concat([before, exons.with_columns(first=pl.max_horizontal(first, ends + 1))])
        self.cds, self.utrs = Features(cds), Features(utrs)

        promoters = self.coding.select("contig", first="promoter_first", last="promoter_last")
        spans = pl.concat([it.select("contig", "first", "last") for it in (cds, utrs, promoters)]).filter(first <= last)
        contig = spans["contig"].to_numpy()
        self.edges: Ints = np.unique([loci(contig, spans[end].to_numpy()) for end in ("first", "last")])
        """Only where an end of a variant passes one of these can its class change."""
