"""Records as one Parquet file, which keeps all that svdb knows of them."""

import json
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import Schema, conform
from svdb.formats.vcf import breakends, declare
from svdb.formats.vcf.genotypes import with_cells
from svdb.formats.vcf.header import Header, parse_declarations
from svdb.formats.vcf.info import ABSENT_KEY, PEOPLE_KEY
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.writers.targets import Context, Target
from svdb.options import TYPES
from svdb.records.schema import (
    DERIVED_COLUMNS,
    VARIANTS,
    Description,
    ParsedRecords,
    RawChunk,
    Reader,
    Tally,
    is_filled,
    record_key,
    with_columns_of,
)

MAGIC = b"PAR1"
_METADATA_KEY = b"svdb"
_PROVENANCE_KEY = b"svdb_provenance"
_VERSION = 1
_BATCH_BYTES = 16 * 2**20


def write_parquet(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """The variants' columns and `carriers`. The file's metadata has the sample names and VCF declarations."""
    # A row's number in a database or a file would make the output depend on the order of the input.
    left_out = ("variant_id", "line", "alt_number", *DERIVED_COLUMNS)
    schema: Schema = {
        **{name: kind for name, kind in VARIANTS.items() if name not in left_out},
        "carriers": pl.List(pl.String),
        **{name: extra.type for name, extra in context.extras.items()},
    }
    samples = SampleColumns(context.sources)
    declarations = declare.merged(parse_declarations(source.header) for source in context.sources.values())
    about = {
        "version": _VERSION,
        "samples": samples.names,
        "header": Header(declarations=declarations).declaration_lines(),
    }
    write_frames(target, map(samples.align, batches), schema, {_METADATA_KEY: json.dumps(about)})


def write_frames(target: Target, frames: Iterable[pl.DataFrame], schema: Schema, metadata: dict[bytes, str]) -> None:
    """Some columns of some frames, as they are."""
    import pyarrow.parquet as pq

    if target.provenance:
        metadata = metadata | {_PROVENANCE_KEY: json.dumps(target.provenance)}
    layout = pl.DataFrame(schema=schema).to_arrow().schema.with_metadata(metadata)
    with (
        target.stage(target.path).open("wb") as file,
        pq.ParquetWriter(file, layout, compression="zstd", write_page_checksum=True) as writer,
    ):
        for frame in frames:
            writer.write_table(conform(frame, schema).to_arrow())


@contextmanager
def open_parquet(label: str, path: Path) -> Iterator[Reader]:
    """Read what `write_parquet` wrote, also after another tool has filtered it. A row's line is its number."""
    import pyarrow.parquet as pq

    with _as_input_errors(label), pq.ParquetFile(path) as file:
        names = set(file.schema_arrow.names)
        about = json.loads((file.metadata.metadata or {}).get(_METADATA_KEY, "{}"))
        samples, header = tuple(map(str, about.get("samples", ()))), str(about.get("header", ""))
        if about.get("version", _VERSION) > _VERSION:
            raise InputError(label, "was written by a newer svdb", "Upgrade svdb.")
    if missing := [name for name in ("chrom", "start", "stop", "svtype") if name not in names]:
        raise InputError(label, f"the Parquet file has no column {missing[0]}", "Give a file from svdb export.")

    def chunks() -> Generator[RawChunk, None, None]:
        with _as_input_errors(label), pq.ParquetFile(path, page_checksum_verification=True) as file:
            line = 1
            for batch in file.iter_batches(max(1, _BATCH_BYTES // (200 + 10 * len(samples)))):
                rows = pl.DataFrame(batch)
                if not samples:  # without the metadata, the genotypes have no names
                    rows = rows.drop("format", "genotypes", strict=False)
                    rows = rows.with_columns(samples="carriers") if "carriers" in names else rows
                elif {"n_absent", "supp_vec", "info"} <= names:
                    rows = _with_absent_in_info(rows)
                if PEOPLE_KEY in names:
                    rows = _with_counts_in_info(rows)
                yield RawChunk(batch.nbytes, partial(_with_lines, conform(rows, VARIANTS), line))
                line += rows.height

    with closing(chunks()) as each_chunk:
        yield Reader(Description("parquet", header, samples), each_chunk, partial(_parse, samples))


def _with_counts_in_info(rows: pl.DataFrame) -> pl.DataFrame:
    """The columns of a public release, where a VCF has them."""
    keys = [name for name in rows.columns if re.match("(A[CNF]|N_[A-Z]+)(_|$)", name)]
    items = [f"{key}=" + pl.col(key).cast(pl.String) for key in keys]
    info = pl.concat_str("info", *items, separator=";", ignore_nulls=True)
    return with_columns_of(rows, "info").with_columns(info=info)


def _with_absent_in_info(rows: pl.DataFrame) -> pl.DataFrame:
    """Merge's columns that tell an absent sample from a no-call, where a VCF has them."""
    others = (";" + pl.col("info")).str.replace_all(f";({ABSENT_KEY}|SUPP_VEC)=[^;]*", "")
    info = pl.format(f"{ABSENT_KEY}={{}};SUPP_VEC={{}}", "n_absent", "supp_vec") + others.fill_null("")
    return rows.with_columns(info=pl.when(pl.col("n_absent") > 0).then(info).otherwise("info"))


@contextmanager
def _as_input_errors(label: str) -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError, TypeError, AttributeError) as error:
        problem = f"the Parquet file is cut short, corrupt or of other types ({str(error).splitlines()[0]})"
        raise InputError(label, problem, "Export it again.") from None


def _with_lines(rows: pl.DataFrame, first: int) -> pl.DataFrame:
    return rows.with_columns(line=pl.int_range(first, first + rows.height))


def _parse(samples: Sequence[str], rows: pl.DataFrame, tally: Tally) -> ParsedRecords:
    start, stop, svtype = pl.col("start"), pl.col("stop"), pl.col("svtype")
    rows = rows.with_columns(
        record_key(), raw=pl.concat_str("chrom", start, stop, svtype, "id", separator="\t", ignore_nulls=True)
    )
    spanning = ~svtype.is_in(["INS", "BND", "OTHER"])
    rules = {
        "has no position": start.is_null() | stop.is_null(),
        "the type is not one of svdb's": ~svtype.is_in(TYPES).fill_null(False),
        "the end is not after the start": (stop < start) | (spanning & (stop == start)),
    }
    rows = tally.reject(rows, rules)
    # Coordinates that were edited win over the VCF alleles, which are then made anew.
    symbolic = pl.col("alt").str.starts_with("<")
    spelled_there = (pl.col("pos") - 1 <= start) & (stop <= pl.col("pos") - 1 + pl.col("ref").str.len_bytes())
    intact = (svtype == "BND") | pl.when(symbolic).then(pl.col("pos") == start).otherwise(spelled_there)
    rows = rows.with_columns(
        pl.when(intact).then(pl.col("pos", "ref", "alt")).name.keep(),
        length=pl.when(spanning & (svtype != "MIX")).then(stop - start).otherwise("length"),
    )
    rows = breakends.turned(rows).drop("pos_chrom", "is_mate", "leftmost_start", "rightmost_start", *DERIVED_COLUMNS)
    rows = tally.within_bounds(rows)
    return with_cells(rows, samples, tally) if is_filled(rows, "genotypes") else ParsedRecords(rows)
