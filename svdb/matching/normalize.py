"""Moving records to one end of their repeat, and naming exact alleles in SPDI."""

import numpy as np
import polars as pl

from svdb.formats.values import reverse_complement
from svdb.formats.vcf import breakends
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.info import info_number, info_text
from svdb.formats.writers.extras import Extra
from svdb.model.genome import loci
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import contig_numbers
from svdb.reference.fasta import Reference

SPDI = {"spdi": Extra(pl.String, "1", "The allele in SPDI, over the whole stretch within which it can slide")}
_MOST_DELETED = 1_000  # beyond this, SPDI gives the number of deleted bases in place of the bases
_MOST_INSERTED = 100_000

start, stop, svtype, seq = pl.col("start"), pl.col("stop"), pl.col("svtype"), pl.col("seq")
leftmost, rightmost, pos = pl.col("leftmost_start"), pl.col("rightmost_start"), pl.col("pos")
_SPELLED = ~pl.col("alt").str.starts_with("<") & (svtype != "BND")
_INSERTION = (svtype == "INS") & (start == stop) & seq.is_not_null()
# New bases at a breakpoint would have to change as it slides, so such records stay where they are.
IS_DISPERSED = pl.col("subtype").str.contains("(?i)^DUP.(DISP|INT|INV)").fill_null(False)  # the copy is not in tandem
_MOVABLE = _INSERTION | (svtype.is_in(["DEL", "DUP", "INV", "BND"]) & seq.is_null() & ~IS_DISPERSED)


def bases_of(
    records: pl.DataFrame, reference: Reference, first: pl.Expr, last: pl.Expr, where: pl.Expr, contig: str = "chrom"
) -> pl.Expr:
    """The reference's bases from `first` to `last`, or an empty text for rows that are not `where`."""
    bounds = records.select(first=first, size=pl.when(where).then(last - first).otherwise(0).clip(lower_bound=0))
    at = loci(contig_numbers(records[contig], reference.names), bounds["first"].to_numpy())
    order = np.argsort(at, kind="stable")
    size = bounds["size"].to_numpy()
    texts = pl.concat(reference.text(at[order[step]], size[order[step]]) for step in reference.genome.sweep(at[order]))
    return pl.lit(texts.gather(np.argsort(order)))


def _rotated(by: pl.Expr) -> pl.Expr:
    """An insertion's sequence after it has slid to the right."""
    turn = by % seq.str.len_bytes().cast(pl.Int64)
    return seq.str.slice(turn) + seq.str.head(turn)


def justified(records: pl.DataFrame, reference: Reference, where: pl.Expr) -> pl.DataFrame:
    """Add `first`, `last` and `new`: the whole stretch within which an allele slides, and what replaces it."""
    inverted = (svtype == "INV") & _MOVABLE
    records = records.with_columns(
        first=pl.when(inverted).then(rightmost).when(_MOVABLE).then(leftmost).otherwise(start),
        last=pl.when(inverted)
        .then(stop - rightmost + start)
        .when(_MOVABLE)
        .then(rightmost + stop - start)
        .otherwise(stop),
    )
    first, last = pl.col("first"), pl.col("last")
    room = bases_of(
        records, reference, first, pl.when(svtype == "DEL").then(rightmost).otherwise(last), where & _MOVABLE
    )
    new = (
        pl.when(~_MOVABLE)
        .then(seq)
        .when(svtype == "INS")
        .then(_rotated(leftmost - start) + room)
        .when(svtype == "DUP")
        .then(room.str.head(stop - start) + room)
        .when(inverted)
        .then(reverse_complement(room))
        .otherwise(room)
    )
    return records.with_columns(new=new)


def has_known_sequence(records: pl.DataFrame) -> pl.Expr:
    """True for the records that tell which bases they leave. They must have `seq`, `subtype` and `info`."""
    known = (
        pl.when(seq.is_null())
        .then(svtype.is_in(["DEL", "DUP", "INV"]))
        .otherwise(_SPELLED | svtype.is_in(["DEL", "MIX"]) | _INSERTION)
    )
    stated = pl.lit(info_number(records["info"], "SVLEN").abs())
    return known & ~IS_DISPERSED & (_SPELLED | (svtype != "INS") | (stated == pl.col("length")).fill_null(True))


def is_exact(records: pl.DataFrame) -> pl.Expr:
    """True for those of them that can have a name by their sequence: not imprecise, and not with too many new bases."""
    small = (svtype == "DEL") | (pl.col("length") <= _MOST_INSERTED)
    return has_known_sequence(records) & small & ~pl.col("info").str.contains("(^|;)IMPRECISE(;|$)").fill_null(False)


def with_spdi(records: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """Add `spdi` for the records whose resulting sequence is known, unless they are marked IMPRECISE."""
    records = with_columns_of(records, "seq", "subtype", "info")
    exact = is_exact(records)
    records = justified(records, reference, exact)
    first, last = pl.col("first"), pl.col("last")
    short = last - first <= _MOST_DELETED
    deleted = (
        pl.when(short)
        .then(bases_of(records, reference, first, last, exact & short))
        .otherwise((last - first).cast(pl.String))
    )
    return records.with_columns(spdi=pl.when(exact).then(pl.format("{}:{}:{}:{}", "chrom", first, deleted, "new")))


def normalized(records: pl.DataFrame, reference: Reference, how: str | None, *, minimal: bool = False) -> pl.DataFrame:
    """Slide each record `left` or `right`. `justified` is left, with spelled-out alleles widened over the whole
    repeat. None only makes REF and ALT anew. If `minimal`, those have a padding base only where one would be empty.
    """
    records = with_columns_of(records, "seq", "subtype", "info", "mate_chrom", "mate_start", "orientation", "pos_chrom")
    move = pl.col("move")
    records = records.with_columns(
        move=pl.when(_MOVABLE, how is not None).then((rightmost if how == "right" else leftmost) - start).otherwise(0)
    )
    backwards = (svtype == "INV") | pl.col("orientation").is_in(["++", "--"]).fill_null(False)
    records = records.with_columns(far_move=pl.when(backwards).then(-move).otherwise(move))
    far_move = pl.col("far_move")
    records = records.with_columns(
        start=start + move,
        stop=stop + pl.when(svtype == "BND").then(move).otherwise(far_move),
        mate_start=pl.col("mate_start") + far_move,
        length=pl.when(svtype == "INV").then(pl.col("length") - 2 * move).otherwise("length"),
        seq=pl.when(_INSERTION).then(_rotated(move)).otherwise(seq),
        info=_moved_info(records),
    )

    # REF and ALT anew. At a contig's start, the padding base follows the event.
    whole = _SPELLED & _MOVABLE & (svtype != "INV") & pl.lit(how == "justified")
    records = justified(records, reference, whole).with_columns(
        first=pl.when(whole).then("first").otherwise(start),
        last=pl.when(whole).then("last").otherwise(stop),
        new=pl.when(whole).then("new").otherwise(seq).fill_null(""),
    )
    first, last, new = pl.col("first"), pl.col("last"), pl.col("new")
    records = breakends.turned(records)
    padded = (first == last) | (new == "") | whole | (~svtype.is_in(["MIX", "INV"]) & (not minimal))
    before, after = (padded & (first > 0)).cast(pl.Int64), (padded & (first == 0)).cast(pl.Int64)
    own_side = breakends.position(start, pl.when(svtype == "BND").then(breakends.near_sign))
    records = records.with_columns(pos=pl.when(_SPELLED).then(first + 1 - before).otherwise(own_side))
    records = records.with_columns(
        ref=bases_of(records, reference, pos - 1, pl.when(_SPELLED).then(last + after).otherwise(pos), pl.lit(True))
    )
    ref = pl.col("ref")
    alt = (
        pl.when(_SPELLED)
        .then(ref.str.head(before) + new + ref.str.tail(after))
        .when(svtype == "BND")
        .then(breakends.spell(ref))
    )
    return breakends.turned(records.with_columns(alt=alt.otherwise("alt")))


def _moved_info(records: pl.DataFrame) -> pl.Expr:
    """INFO for records that move: intervals stay where they were on the reference, and rotated sequences go."""
    if not is_filled(records, "info"):
        return pl.col("info")
    far_side = pl.col("pos_chrom").is_not_null()
    moves = {
        "CIPOS": pl.when(far_side).then("far_move").otherwise("move"),
        "CIEND": pl.when(far_side).then("move").otherwise("far_move"),
    }
    items = [pl.lit(without_keys(records["info"], [*moves, "HOMSEQ", "END2", "POS2", "SVINSSEQ", "INSSEQ", "SEQ"]))]
    for key, move in moves.items():
        ends = pl.lit(info_text(records["info"], key)).str.split_exact(",", 1)
        low, high = (ends.struct[index].cast(pl.Int64, strict=False) - move for index in (0, 1))
        items.append(pl.format(f"{key}={{}},{{}}", low.clip(upper_bound=0), high.clip(lower_bound=0)))
    moved = pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None)
    return pl.when(pl.col("move") != 0).then(moved).otherwise("info")
