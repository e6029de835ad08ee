"""The records of a public release. They are built from a list of what may go out, so nothing else can."""

from collections.abc import Iterable

import polars as pl

from svdb.execution.spool import Schema, conform
from svdb.formats.parquet import write_frames
from svdb.formats.vcf import breakends
from svdb.formats.vcf.writer import write_vcf
from svdb.formats.writers.extras import Extras
from svdb.formats.writers.targets import Context, Target, as_text, delimited, open_sink
from svdb.matching.normalize import IS_DISPERSED
from svdb.records.schema import VARIANTS, with_columns_of
from svdb.store.workspace import Workspace

_PLACE = ("chrom", "start", "stop", "svtype", "length", "leftmost_start", "rightmost_start")
_JUNCTION = ("mate_chrom", "mate_start", "orientation")
_OF_A_TABLE = ("id", *_PLACE, "seq", *_JUNCTION, "info")
_OF_VCF = ("pos_chrom", "pos", "ref", "alt")
_BASES = "^[ACGTN]+$"
_SYMBOLS = "^<((DEL|DUP|INS|INV|CNV|CPX|CTX)(:(ME|ALU|LINE1|L1|SVA|HERV|TANDEM|DISP))*|CN=?[0-9]{1,3})>$"

svtype, alt = pl.col("svtype"), pl.col("alt")


def as_sites(representatives: pl.DataFrame) -> pl.DataFrame:
    """Numbers, bases and svdb's own words. Every text of the source must fit a pattern, or is made anew."""
    records = with_columns_of(representatives, *VARIANTS)
    imprecise = pl.when(pl.col("info").str.contains("(^|;)IMPRECISE(;|$)")).then(pl.lit("IMPRECISE"))
    copies = pl.when(svtype == "CNV").then("CN=" + pl.col("copy_state").str.extract("^CN([0-9]{1,3})$"))
    sites = records.select(
        "cluster_id",
        "cluster_accession",
        *_PLACE,
        *_JUNCTION,
        "pos_chrom",
        "pos",
        id="cluster_accession",
        seq=pl.when(pl.col("seq").str.contains(_BASES)).then("seq"),
        ref=pl.when(pl.col("ref").str.contains(_BASES)).then("ref").otherwise(pl.lit("N")),
        alt=pl.when(alt.str.contains(f"{_BASES}|{_SYMBOLS}")).then(alt).otherwise(pl.format("<{}>", svtype)),
        subtype=pl.when(IS_DISPERSED).then(pl.lit("DUP:DISP")),
        info=pl.concat_str(imprecise, copies, separator=";", ignore_nulls=True).replace("", None),
        copy_state=pl.col("copy_state").str.extract("^(CN=?[0-9]{1,3})$"),
    )
    from_pos = breakends.turned(sites)
    junction = pl.when(svtype == "BND").then(breakends.spell(pl.col("ref")))
    return breakends.turned(from_pos.with_columns(alt=junction.otherwise(alt)))


def write_sites(space: Workspace, batches: Iterable[pl.DataFrame], target: Target, form: str, extras: Extras) -> None:
    """The writers know nothing of the call sets."""
    names = (*_OF_A_TABLE, *(() if form == "tsv" else _OF_VCF))
    schema: Schema = {**{name: VARIANTS[name] for name in names}, **{name: it.type for name, it in extras.items()}}
    frames = (conform(records, schema) for records in batches if records.height)
    if form == "vcf":
        context = Context({}, space.catalog.contigs, extras, space.runtime, space.scratch_file)
        write_vcf(target, (with_columns_of(frame, *VARIANTS) for frame in frames), context)
    elif form == "parquet":
        write_frames(target, frames, schema, {})
    else:
        with open_sink(target) as out:
            out.write(delimited(pl.DataFrame(schema=schema), header=True))
            for frame in frames:
                out.write(delimited(as_text(frame)))
