"""The reads that may cross a breakpoint: clipped ones, gapped ones, and unmapped ones with a mapped mate."""

from collections.abc import Mapping

import polars as pl

from svdb.calling.reads.decode import MATE_REVERSE, MATE_UNMAPPED, REVERSE, SECOND, UNMAPPED, Batch
from svdb.calling.reads.pairs import locus_of
from svdb.execution.spool import Schema
from svdb.model.strings import texts_of

SPLIT_READS: Schema = {
    **dict.fromkeys(("at", "tail", "hint", "first_gap", "last_gap", "read"), pl.Int64),
    **dict.fromkeys(("sample", "left_clip", "right_clip"), pl.Int32),
    "second": pl.Boolean,
    "side": pl.Int8,
    "bases": pl.String,
}
"""`bases` read along the forward strand. A *diagonal* is the locus of their first base, were there no gaps:
`at` is that of the alignment's left end, `tail` of its right end, and `hint` of a supplementary alignment.
An unmapped read has its mate's locus for all three, and lies to its right (`side` is 1) or its left (-1)."""

SHORTEST_CLIP = 5
_SIZES = 30, 1_000

flag, origin, pos = pl.col("flag"), pl.col("origin"), pl.col("pos")


def gapped() -> pl.Expr:
    """Whether a read's alignment has a long gap."""
    return pl.col("first_gap") <= pl.col("last_gap")


def split_reads(batch: Batch, reads: pl.DataFrame, min_mapq: int, origins: Mapping[str, int]) -> pl.DataFrame:
    """The SPLIT_READS among some paired reads of a batch, sorted."""
    lost, mapq = (flag & UNMAPPED) > 0, pl.col("mapq")
    left, right = pl.col("left_clip") - pl.col("left_hard"), pl.col("right_clip") - pl.col("right_hard")
    crossing = (left >= SHORTEST_CLIP) | (right >= SHORTEST_CLIP) | gapped()
    poor_anchors = reads.filter(~lost, (flag & MATE_UNMAPPED) > 0, mapq < min_mapq)["read"]
    reads = reads.filter(
        pl.col("size").is_between(*_SIZES),
        pl.when(lost)
        .then(((flag & MATE_UNMAPPED) == 0) & ~pl.col("read").is_in(poor_anchors.implode()))
        .otherwise(crossing & (mapq >= min_mapq)),
    )
    other = pl.col("sa").str.extract_groups(r"^(?<name>[^,]+),(?<pos>\d{1,10}),(?<sign>[+-]),(?:(?<clip>\d{1,6})[SH])?")
    reads = reads.with_columns(
        sa=batch.tag(reads, "sa"), bases=texts_of(batch.letters(reads), reads["size"].to_numpy())
    )
    reads = reads.with_columns(other)

    field, bases = pl.col("sa").struct.field, pl.col("bases")
    backward, mate_backward = (flag & REVERSE) > 0, (flag & MATE_REVERSE) > 0
    head = pl.when(lost).then(origin + pos).otherwise(origin + pos - left)
    beside = (locus_of(field("name"), origins) == origin) & ((field("sign") == "-") == backward)
    hint = origin + field("pos").cast(pl.Int64) - 1 - field("clip").cast(pl.Int64).fill_null(0) + pl.col("left_hard")
    turned = bases.str.reverse().str.replace_many(list("ACGT"), list("TGCA"))
    return reads.select(
        "read",
        pl.col("sample").cast(pl.Int32),
        at=head,
        tail=pl.when(lost).then(head).otherwise(origin + pl.col("end") + right - pl.col("size")),
        hint=pl.when(beside).then(hint).otherwise(head),
        first_gap=origin + pl.col("first_gap"),
        last_gap=origin + pl.col("last_gap"),
        left_clip=left.cast(pl.Int32),
        right_clip=right.cast(pl.Int32),
        second=(flag & SECOND) > 0,
        side=pl.when(~lost).then(0).when(mate_backward).then(-1).otherwise(1).cast(pl.Int8),
        bases=pl.when(lost & (backward == mate_backward)).then(turned).otherwise(bases),
    ).sort("at", "read", "second")
