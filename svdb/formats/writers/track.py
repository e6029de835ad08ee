"""Writing records as a track for a genome browser: BED9 with a track line, coloured by type."""

import re
from collections.abc import Iterable, Mapping
from functools import partial

import polars as pl

from svdb.execution.partitions import partitions
from svdb.execution.spool import Spool
from svdb.formats.writers.targets import STDOUT, Context, Target, as_lines, is_device, open_sink
from svdb.wording import TYPE_COLOURS

_LONGEST_NAME = 255  # that the BED specification allows
_FEATURES = {"chrom": pl.String, "start": pl.Int64, "stop": pl.Int64, "text": pl.String}

chrom, start, stop, svtype = pl.col("chrom"), pl.col("start"), pl.col("stop"), pl.col("svtype")


def write_track(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """Write a feature for each record. A breakend may lie on its junction's far side, so all are sorted anew."""
    features = Spool(_FEATURES, context.scratch_file, context.runtime.spill_bytes)
    for some in context.runtime.map(partial(_features, context.contigs), batches):
        features.add(some)
    with open_sink(target) as out:
        out.write(_track_line(target).encode())
        for partition in partitions(features.parts, list(context.contigs), context.runtime.partition_rows(0)):
            rows = partition.read(features.parts)
            out.write(as_lines(rows.sort(chrom.cast(pl.Enum(partition.contigs)), "start", "stop", "text")["text"]))


def _track_line(target: Target) -> str:
    """UCSC replaces a track with another of the same name, so each is named after its file."""
    stem = "" if target.path == STDOUT or is_device(target.path) else target.path.name
    name = re.sub(r"[^A-Za-z0-9.-]+", "_", re.sub(r"(\.bed)?(\.b?gz)?$", "", stem)) or "svdb"
    return f'track name="{name}" description="Structural variants, coloured by type" itemRgb="On"\n'


def _features(contigs: Mapping[str, int | None], records: pl.DataFrame) -> pl.DataFrame:
    known = {name: length for name, length in contigs.items() if length}
    contig_end = chrom.replace_strict(known, default=None, return_dtype=pl.Int64) if known else pl.lit(None, pl.Int64)
    first = pl.min_horizontal(start, contig_end - 1)
    last = pl.when(svtype.is_in(["INS", "BND"])).then(first + 1).otherwise(pl.max_horizontal(stop, first + 1))
    placed = _on_own_sides(records).with_columns(start=first, stop=pl.min_horizontal(last, contig_end))

    names = [pl.col(name).replace("", None) for name in ("cluster_accession", "id") if name in records.columns]
    name = pl.coalesce(*names, svtype).str.replace_all(r"[\s\p{Cc}]", "_").str.head(_LONGEST_NAME)
    score, strand = pl.lit(0), pl.lit(".")
    columns = [chrom, start, stop, name, score, strand, start, stop, svtype.replace_strict(TYPE_COLOURS)]
    return placed.select("chrom", "start", "stop", text=pl.concat_str(columns, separator="\t"))


def _on_own_sides(records: pl.DataFrame) -> pl.DataFrame:
    """Both mates are stored at their junction's lesser side. Each is drawn at the side where its POS lies."""
    far = pl.when(svtype == "BND", pl.col("pos_chrom").is_not_null())
    return records.with_columns(
        chrom=far.then("pos_chrom").otherwise(chrom), start=far.then("mate_start").otherwise(start)
    )
