"""Folding identical records into alleles, which must come before any pairing: cohorts repeat them by the thousand."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.analysis.placement import contig_numbers
from svdb.formats.records import with_columns_of
from svdb.limits import MAX_POSITION
from svdb.model.arrays import Ints, group
from svdb.model.genome import loci
from svdb.model.similarity import Spans
from svdb.options import TYPES
from svdb.reference.contigs import plain_name_of

_DETAILS = ("length", "seq", "subtype", "mate_chrom", "mate_start", "orientation")
COLUMNS = ("chrom", "start", "stop", "svtype", "leftmost_start", "rightmost_start", *_DETAILS)
"""What `fold` needs of a record."""


@dataclass(frozen=True)
class Alleles:
    """The distinct variants among some records, numbered in the order of contig, start and stop."""

    of_record: Ints
    table: pl.DataFrame  # chrom, start, stop, svtype and detail
    spans: Spans
    contig: Ints
    type: Ints  # the place in TYPES
    size: Ints  # the variant's length, or 0 if that is not known
    identity: Ints  # shared by those that are apart only for their side or their k

    def __len__(self) -> int:
        return self.table.height

    def of_type(self, *names: str) -> Ints:
        """The alleles of some types."""
        return np.flatnonzero(np.isin(self.type, [TYPES.index(name) for name in names]))

    def only(self, rows: Ints) -> "Alleles":
        """Some of the alleles, without their records."""
        columns = (self.spans, self.contig, self.type, self.size, self.identity)
        return Alleles(rows[:0], self.table[rows], *(column[rows] for column in columns))  # type: ignore[arg-type]

    def equivalence(self) -> Ints:
        """A number that alleles share if they leave the same sequence."""
        deletion = self.type == TYPES.index("DEL")
        alone = np.where(deletion, self.spans.length, MAX_POSITION + 1 + self.identity)
        return group(self.spans.start - self.spans.left, alone)[0]


def detail(records: pl.DataFrame) -> pl.Series:
    """What tells variants of one type and place apart: a sequence or its length, a mate, or an unknown type's name."""
    svtype = pl.col("svtype")
    if not records["svtype"].is_in(["INS", "MIX", "BND", "OTHER"]).any():
        return pl.repeat(None, records.height, dtype=pl.String, eager=True).alias("detail")
    records = with_columns_of(records, *_DETAILS)
    mate = plain_name_of(pl.col("mate_chrom"))
    return records.select(
        detail=pl.when(svtype.is_in(["INS", "MIX"]))
        .then(pl.coalesce("seq", pl.col("length").cast(pl.String)))
        .when(svtype == "BND")
        .then(pl.concat_str(mate, "mate_start", "orientation", separator=":", ignore_nulls=True))
        .when(svtype == "OTHER")
        .then(pl.col("subtype").str.to_lowercase())
    ).to_series()


def fold(records: pl.DataFrame, k: Ints, order: list[str], apart: Ints | None = None) -> Alleles:
    """The alleles of records on the contigs `order`. An allele's k is the largest of its records'."""
    contig = contig_numbers(records["chrom"], order)
    kind = contig_numbers(records["svtype"], list(TYPES))
    start = records["start"].to_numpy()
    at, span = loci(contig, start), records["stop"].to_numpy() - start
    details = detail(records)
    keys = [at, span * len(TYPES) + kind]
    if details.null_count() < len(details):
        keys.append(details.rank("dense").fill_null(0).to_numpy().astype(np.int64))
    of_record, example = identity, _ = group(*keys)
    if apart is not None:
        of_record, example = group(identity, apart)

    largest = np.zeros(len(example), np.int64)
    np.maximum.at(largest, of_record, k)
    table = records.select("chrom", "start", "stop", "svtype", details)[example]
    shifts = with_columns_of(records, "leftmost_start", "rightmost_start").select(
        left=(pl.col("start") - pl.col("leftmost_start")).fill_null(0),
        right=(pl.col("rightmost_start") - pl.col("start")).fill_null(0),
    )
    spans = Spans(
        at[example], span[example], largest, shifts["left"].to_numpy()[example], shifts["right"].to_numpy()[example]
    )
    size = records["length"].fill_null(0).to_numpy()
    return Alleles(of_record, table, spans, contig[example], kind[example], size[example], identity[example])
