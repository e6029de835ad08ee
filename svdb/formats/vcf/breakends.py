"""Breakend records as junctions.

A side of a junction is a point between two bases, and a sign: `+` if the sequence left of the point
takes part, `-` if the sequence right of it does. A deletion [s, e) is the junction of (s, +) and (e, -).
"""

import polars as pl

from svdb.formats.vcf.conventions import MATE_POSITION_KEYS
from svdb.formats.vcf.info import info_number, info_text

_T = r"(?:[A-Za-z]+|\.)"
_P = r"[^\[\]\s]+:[0-9]{1,18}"
_MATE = rf"(?:\[{_P}\[|\]{_P}\])"
PATTERN = rf"^(?:{_T}{_MATE}|{_MATE}{_T}|[A-Za-z]+\.|\.[A-Za-z]+)$"
_CONNECTIONS = {"3to5": "+-", "5to3": "-+", "3to3": "++", "5to5": "--"}

alt, pos = pl.col("alt"), pl.col("pos")
near_sign, far_sign = pl.col("orientation").str.slice(0, 1), pl.col("orientation").str.slice(1, 1)


def point(position: pl.Expr, sign: pl.Expr) -> pl.Expr:
    """The point beside a 1-based position: before it for `-`, and otherwise after it."""
    return (position - (sign == "-").fill_null(False).cast(pl.Int64)).clip(lower_bound=0)


def position(point: pl.Expr, sign: pl.Expr) -> pl.Expr:
    """Undo `point`."""
    return point + (sign == "-").fill_null(False).cast(pl.Int64)


def junctions(rows: pl.DataFrame, mate_position: pl.Expr) -> pl.DataFrame:
    """Complete rows that have `pos`, `mate_chrom` and `orientation`."""
    start = point(pos, near_sign)
    return rows.with_columns(
        svtype=pl.lit("BND"),
        start=start,
        stop=start,
        length=pl.lit(None, pl.Int64),
        mate_start=point(mate_position, far_sign),
    )


def bracketed(rows: pl.DataFrame) -> pl.DataFrame:
    """Records such as `G[chr2:100[`, and single breakends."""
    bases_first = alt.str.contains(r"^(?:[A-Za-z]|\.[\[\]])")
    bases = alt.str.replace(r"[\[\]].*[\[\]]", "").str.strip_chars(".").str.to_uppercase()
    inserted = pl.when(bases_first).then(bases.str.slice(1)).otherwise(bases.str.head(-1))
    far = (
        pl.when(alt.str.contains("[", literal=True))
        .then(pl.lit("-"))
        .when(alt.str.contains("]", literal=True))
        .then(pl.lit("+"))
    )
    rows = rows.with_columns(
        mate_chrom=alt.str.extract(r"[\[\]](.+):[0-9]+[\[\]]"),
        orientation=pl.when(bases_first).then(pl.lit("+")).otherwise(pl.lit("-")) + far.fill_null(""),
        seq=pl.when(inserted != "").then(inserted.str.replace_all("[^ACGTN]", "N")),
    )
    return junctions(rows, alt.str.extract(r":([0-9]+)[\[\]]").cast(pl.Int64))


def symbolic(rows: pl.DataFrame) -> pl.DataFrame:
    """`<TRA>` and `<BND>` records, which give the mate in CHR2 and END, and maybe the signs in CT or STRANDS."""
    info = rows["info"]
    signs = pl.coalesce(
        pl.lit(info_text(info, "CT")).replace_strict(_CONNECTIONS, default=None, return_dtype=pl.String),
        pl.lit(info_text(info, "STRANDS", "STRAND")).str.extract("^([+-]{2})"),
    )
    mate, far_position = stated_mate(
        pos, pl.lit(info_text(info, "CHR2")), pl.lit(info_number(info, *MATE_POSITION_KEYS, "END")), pl.col("SVLEN")
    )
    rows = rows.with_columns(mate_chrom=mate, orientation=pl.when(mate.is_not_null()).then(signs), far=far_position)
    return junctions(rows, pl.col("far")).drop("far")


def stated_mate(near: pl.Expr, contig: pl.Expr, far: pl.Expr, length: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The contig and the 1-based position of a mate, by CHR2, the far position and SVLEN; or both null."""
    contig = contig.fill_null(pl.when(far > near + 1).then("chrom"))
    # GATK-SV may give a junction within one contig END = POS, and the distance as SVLEN.
    by_length = (contig == pl.col("chrom")) & far.is_between(near, near + 1) & (length > 1)
    far = pl.when(by_length).then(near + length).otherwise(far)
    paired = pl.when(contig.is_not_null() & far.is_not_null())
    return paired.then(contig), paired.then(far)


def spell(ref: pl.Expr) -> pl.Expr:
    """The ALT of a junction, seen from its first side."""
    seq = pl.col("seq").fill_null("")
    bracket = pl.when(far_sign == "-").then(pl.lit("[")).otherwise(pl.lit("]"))
    far = pl.concat_str(bracket, "mate_chrom", pl.lit(":"), position(pl.col("mate_start"), far_sign), bracket)
    far = far.fill_null(".")
    return (
        pl.when(near_sign == "+")
        .then(ref + seq + far)
        .when(near_sign == "-")
        .then(far + seq + ref)
        .otherwise(pl.lit("<BND>"))
    )


def turned(rows: pl.DataFrame) -> pl.DataFrame:
    """Swap the two sides of the junctions that have a `pos_chrom`."""
    swaps = {
        "chrom": pl.col("mate_chrom"),
        "mate_chrom": pl.col("chrom"),
        "start": pl.col("mate_start"),
        "stop": pl.col("mate_start"),
        "mate_start": pl.col("start"),
        "orientation": pl.col("orientation").str.reverse(),
    }
    turn = pl.when(pl.col("pos_chrom").is_not_null())
    return rows.with_columns(turn.then(other).otherwise(name).alias(name) for name, other in swaps.items())
