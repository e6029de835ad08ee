"""Variants as plain replacements of bases, which is how genotypers and GA4GH's identifiers take them."""

import polars as pl
from rapidfuzz.distance import Postfix, Prefix

from svdb.formats.values import reverse_complement
from svdb.formats.vcf.conventions import MATE_ID_KEYS, MATE_POSITION_KEYS
from svdb.formats.vcf.declare import without_keys
from svdb.matching.normalize import bases_of, has_known_sequence
from svdb.records.schema import VARIANTS, are_second_mates, with_columns_of
from svdb.records.spans import as_spans, with_shifts
from svdb.reference.fasta import Reference

_OF_A_JUNCTION = ("mate_chrom", "mate_start", "orientation", "is_mate", "pos_chrom", "inversion_start")
_OLD_KEYS = (*MATE_ID_KEYS, *MATE_POSITION_KEYS, "CHR2", "SVINSSEQ", "INSSEQ", "SEQ", "SVINSLEN", "HOMSEQ")

start, stop, svtype, seq = pl.col("start"), pl.col("stop"), pl.col("svtype"), pl.col("seq")


def as_events(records: pl.DataFrame) -> pl.DataFrame:
    """The records, with each junction that spells a deletion, a tandem duplication or an inversion written as that."""
    records = with_columns_of(records, *VARIANTS)
    was_junction = records["svtype"] == "BND"
    spans = as_spans(records)
    is_converted = pl.lit(was_junction) & (svtype != "BND")
    return spans.with_columns(
        *(pl.when(~is_converted).then(name).alias(name) for name in _OF_A_JUNCTION),
        alt=pl.when(is_converted).then(pl.format("<{}>", svtype)).otherwise("alt"),
    )


def why_not_spelled(records: pl.DataFrame, longest: int) -> pl.Series:
    """For each record that `as_events` has given, a reason; or null if it can be written as bases."""
    is_many_copies = (svtype == "DUP") & pl.col("copy_state").is_not_null() & (pl.col("copy_state") != "CN2")
    size = pl.max_horizontal(stop - start, seq.str.len_bytes())
    reason = (
        pl.when(~svtype.is_in(["DEL", "DUP", "INS", "INV", "MIX"]))
        .then(pl.lit("of another type"))
        .when(is_many_copies | ~has_known_sequence(records).fill_null(False))
        .then(pl.lit("of unknown sequence"))
        .when(size > longest)
        .then(pl.lit("too long"))
    )
    return records.select(reason=reason).to_series()


def as_replacements(records: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """Records in which `seq` replaces the bases from `start` to `stop`, and shares no end with them.

    A tandem duplication becomes the insertion of its bases before itself. An inversion's `seq` is its other strand.
    """
    if not records.height:
        return records
    is_plain_deletion = (svtype == "DEL") & seq.is_null()
    records = records.with_columns(old=bases_of(records, reference, start, stop, ~is_plain_deletion))
    old, is_copy = pl.col("old"), (svtype == "DUP") & seq.is_null()
    records = records.with_columns(
        seq=pl.when(is_copy)
        .then(old)
        .when(svtype == "INV", seq.is_null())
        .then(reverse_complement(old))
        .otherwise(seq),
        old=pl.when(is_copy).then(pl.lit("")).otherwise(old),
        stop=pl.when(is_copy).then(start).otherwise(stop),
        svtype=pl.when(is_copy).then(pl.lit("INS")).otherwise(svtype),
    )
    records = _trimmed(records)
    records = records.with_columns(
        svtype=pl.when(seq.is_null()).then(pl.lit("DEL")).when(start == stop).then(pl.lit("INS")).otherwise(svtype),
        alt=pl.lit("N"),  # anything but symbolic, so that `normalized` spells it
        subtype=pl.lit(None, pl.String),
        info=without_keys(records["info"], _OLD_KEYS),
    )
    inserted = pl.when(svtype == "INS", start == stop).then(seq.str.len_bytes().cast(pl.Int64))
    length = inserted.when(svtype.is_in(["DEL", "INV"])).then(stop - start).otherwise("length")
    return with_shifts(records.drop("old").with_columns(length=length), reference.genome, reference.names)


def _trimmed(records: pl.DataFrame) -> pl.DataFrame:
    """Without the bases that `old` and `seq` share at either end. A palindrome's inversion is left with none."""
    old = pl.col("old")
    shares = (old != "") & ((old.str.head(1) == seq.str.head(1)) | (old.str.tail(1) == seq.str.tail(1)))
    rows = records.select(shares.fill_null(False).arg_true()).to_series()
    if not len(rows):
        return records
    trimmed = [_without_shared_ends(*row) for row in records[rows].select("start", "old", "seq").iter_rows()]
    columns = zip(("start", "stop", "seq"), zip(*trimmed, strict=True), strict=True)
    return records.with_columns(
        records[name].clone().scatter(rows, pl.Series(values, dtype=VARIANTS[name])) for name, values in columns
    )


def _without_shared_ends(first: int, old: str, new: str) -> tuple[int, int, str | None]:
    """The start, the stop and the new bases. The left end is trimmed first, as in VRS.

    >>> _without_shared_ends(100, "ACGGT", "ATTT")
    (101, 104, 'TT')
    """
    before = Prefix.similarity(old, new)
    after = Postfix.similarity(old[before:], new[before:])
    return first + before, first + len(old) - after, new[before : len(new) - after] or None


def is_a_change() -> pl.Expr:
    """Among replacements."""
    return (stop > start) | seq.is_not_null()


def first_mates(records: pl.DataFrame) -> pl.DataFrame:
    """One record for each junction. One that represents a cluster by itself stays, whichever mate it is."""
    if "cluster_id" in records.columns:
        return records.unique("cluster_id", keep="first", maintain_order=True)
    return records.filter(~are_second_mates(records))
