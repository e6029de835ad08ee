"""The stretches by which a variant bears on genes, as GATK takes them: from POS to END, and each breakend by itself."""

import numpy as np
import polars as pl

from svdb.execution.spool import Schema, conform
from svdb.formats.vcf import breakends
from svdb.formats.vcf.info import info_number, info_text
from svdb.genes.transcripts import Transcripts
from svdb.model.arrays import expand
from svdb.model.genome import loci
from svdb.records.schema import lookup, with_columns_of
from svdb.reference.contigs import Contigs

COLUMNS = (
    *("chrom", "start", "stop", "svtype", "subtype", "info"),
    *("mate_chrom", "mate_start", "orientation", "leftmost_start", "rightmost_start"),
)
"""What it takes of a record."""
SEGMENTS: Schema = {
    "variant": pl.Int64,  # the record's row
    "kind": pl.String,  # DEL, DUP, INV, CNV, INS, BND, CTX or OTHER
    **dict.fromkeys(("contig", "first", "last"), pl.Int64),
    **dict.fromkeys(("first_moves", "last_moves"), pl.Int64),  # 1 or -1: how each end goes as the variant slides right
    **dict.fromkeys(("least_shift", "most_shift"), pl.Int64),
}

start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")


def segments_of(records: pl.DataFrame, contigs: Contigs) -> pl.DataFrame:
    """The rows of SEGMENTS. A part on a contig that the database lacks is left out."""
    rows = with_columns_of(records, *COLUMNS).with_columns(
        variant=pl.int_range(pl.len()),
        least_shift=(pl.col("leftmost_start") - start).fill_null(0),
        most_shift=(pl.col("rightmost_start") - start).fill_null(0),
        first_moves=1,
        last_moves=1,
    )
    complex_type = pl.lit(info_text(rows["info"], "CPX_TYPE"))
    is_translocation = (pl.col("subtype") == "CTX") | complex_type.str.starts_with("CTX")
    rows = rows.with_columns(
        is_translocation=is_translocation.fill_null(False),
        intervals=info_text(rows["info"], "CPX_INTERVALS"),
        has_insertion=complex_type.str.contains("^(dDUP|INS)").fill_null(False),
    )
    is_complex = (svtype == "OTHER") & (pl.col("is_translocation") | pl.col("intervals").is_not_null())
    parts = [
        _simple(rows.filter(svtype != "BND", ~is_complex)),
        *_breakends(rows.filter(svtype == "BND")),
        *_complex(rows.filter(is_complex)),
    ]
    found = pl.concat([conform(part, {**SEGMENTS, "chrom": pl.String}) for part in parts])
    contig = lookup(found["chrom"], contigs.find).cast(pl.Enum(contigs.names)).to_physical().cast(pl.Int64)
    found = found.with_columns(pl.col("first", "last").clip(lower_bound=1), contig=contig)
    return found.drop_nulls(["contig", "first", "last"]).drop("chrom")


def _simple(rows: pl.DataFrame) -> pl.DataFrame:
    """An insertion has the base on either side. Where bases are replaced, the lost ones decide."""
    kind = pl.when(svtype != "MIX").then(svtype).when(stop > start).then(pl.lit("DEL")).otherwise(pl.lit("INS"))
    return rows.with_columns(
        kind=kind,
        first=start,
        last=pl.when(kind == "INS").then(start + 1).otherwise(stop),
        last_moves=pl.when(svtype == "INV").then(-1).otherwise(1),
    )


def _breakends(rows: pl.DataFrame) -> list[pl.DataFrame]:
    rows = rows.with_columns(kind=pl.when("is_translocation").then(pl.lit("CTX")).otherwise(pl.lit("BND")))
    near = breakends.position(start, breakends.near_sign)
    far = breakends.position(pl.col("mate_start"), breakends.far_sign)
    moves = pl.when(pl.col("orientation").is_in(["++", "--"])).then(-1).otherwise(1)
    return [
        rows.with_columns(first=near, last=near),
        rows.with_columns(chrom="mate_chrom", first=far, last=far, first_moves=moves, last_moves=moves),
    ]


def _complex(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """GATK-SV's own records: <CTX> has its other end in CHR2 and END2, and <CPX> its parts in CPX_INTERVALS."""
    rows = rows.with_columns(other=info_text(rows["info"], "CHR2"), other_end=info_number(rows["info"], "END2"))
    translocations = rows.filter("is_translocation").with_columns(kind=pl.lit("CTX"))
    parts = (
        rows.filter(~pl.col("is_translocation")).with_columns(part=pl.col("intervals").str.split(",")).explode("part")
    )
    fields = pl.col("part").str.extract_groups(
        "^(?<kind>[A-Z]+)_(?<chrom>.+):(?<first>[0-9]{1,10})-(?<last>[0-9]{1,10})$"
    )
    return [
        translocations.with_columns(first=start, last=start + 1),
        translocations.with_columns(chrom="other", first="other_end", last=pl.col("other_end") + 1),
        parts.with_columns(fields.struct.unnest()),
        rows.filter("has_insertion").with_columns(kind=pl.lit("INS"), first=start, last=start + 1),
    ]


def shifted(segments: pl.DataFrame, transcripts: Transcripts) -> pl.DataFrame:
    """Variants at each `shift` within their repeat at which an end is beside a feature's edge, or on it."""
    sliding = segments.filter(pl.col("least_shift") < pl.col("most_shift"))
    edges = transcripts.edges if sliding.height else np.zeros(0, np.int64)
    contig, least, most = (sliding[name].to_numpy() for name in ("contig", "least_shift", "most_shift"))
    shifts = []
    for end in ("first", "last"):
        at, moves = loci(contig, sliding[end].to_numpy()), sliding[f"{end}_moves"].to_numpy()
        ends = at + moves * least, at + moves * most
        low, high = np.minimum(*ends), np.maximum(*ends)
        begin = np.searchsorted(edges, low)
        row, edge = expand(begin, np.searchsorted(edges, high, side="right") - begin)
        for step in (-1, 0, 1):
            shift = ((edges[edge] + step - at[row]) * moves[row]).clip(least[row], most[row])
            shifts.append(pl.DataFrame({"variant": sliding["variant"].gather(row), "shift": shift}))
    moved = pl.concat(shifts).unique().filter(pl.col("shift") != 0).join(segments, on="variant")
    return moved.with_columns(pl.col(end) + pl.col(f"{end}_moves") * pl.col("shift") for end in ("first", "last"))
