"""Records as one Parquet file, which keeps all that svdb knows of them."""

import json
from collections.abc import Iterable

import polars as pl

from svdb.formats.records import VARIANTS
from svdb.formats.vcf import declare
from svdb.formats.vcf.header import Header, parse_declarations
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.writing import CLUSTER_COLUMNS, Context, Target
from svdb.spool import Schema, conform

_METADATA_KEY = b"svdb"
_CLUSTER_TYPES = (pl.Int64, pl.Int64, pl.Int64, pl.Boolean, pl.String)


def write_parquet(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """The variants' columns and `carriers`. The file's metadata has the sample names and VCF declarations."""
    import pyarrow.parquet as pq

    # A row's number in a database or a file would make the output depend on the order of the input.
    schema: Schema = {
        **{name: kind for name, kind in VARIANTS.items() if name not in ("variant_id", "line")},
        "carriers": pl.List(pl.String),
        **(dict(zip(CLUSTER_COLUMNS, _CLUSTER_TYPES, strict=True)) if context.clustered else {}),
    }
    samples = SampleColumns(context.sources)
    declarations = declare.merged(parse_declarations(source.header) for source in context.sources.values())
    about = {
        "version": 1,
        "samples": samples.names,
        "header": Header(declarations=declarations).declaration_lines(),
    }
    layout = pl.DataFrame(schema=schema).to_arrow().schema.with_metadata({_METADATA_KEY: json.dumps(about)})
    with (
        target.stage(target.path).open("wb") as file,
        pq.ParquetWriter(file, layout, compression="zstd") as writer,
    ):
        for records in batches:
            writer.write_table(conform(samples.align(records), schema).to_arrow())
