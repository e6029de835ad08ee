"""An annotated query as a table for people: a row for each call, with places that count from 1."""

from collections.abc import Sequence

import polars as pl

from svdb.formats.values import decode
from svdb.formats.writers.extras import Extras
from svdb.records.schema import with_columns_of

RECORD_COLUMNS = (
    *("variant_id", "line", "alt_number", "id", "chrom", "start", "stop", "svtype", "length"),
    *("mate_chrom", "mate_start", "orientation", "pos", "pos_chrom", "qual", "filter", "format", "genotypes"),
)
_MOST_SAMPLES = 20  # that get a column each

start, svtype = pl.col("start"), pl.col("svtype")


def as_table(records: pl.DataFrame, values: pl.DataFrame, keys: Extras, samples: Sequence[str]) -> pl.DataFrame:
    """`values` has the `keys` by variant_id. A record without any is in the table too."""
    records = with_columns_of(records, *RECORD_COLUMNS).sort("line", "alt_number")
    rows = records.join(values.select("variant_id", *keys), on="variant_id", how="left", maintain_order="left")
    has_span, is_junction = (pl.col("stop") > start) & (svtype != "INS"), svtype == "BND"
    # Both mates are stored at their junction's lesser side.
    is_far = is_junction & pl.col("pos_chrom").is_not_null()
    near = start + pl.col("orientation").str.starts_with("-").fill_null(False)
    far = pl.col("mate_start") + pl.col("orientation").str.contains("^.-").fill_null(False)
    first = pl.when(is_junction).then("pos").when(has_span).then(start + 1).otherwise(start)
    place = {
        "id": pl.col("id"),
        "chrom": pl.when(is_far).then("pos_chrom").otherwise("chrom"),
        "start": first,
        "end": pl.when(has_span).then("stop").otherwise(first),
        "type": svtype,
        "length": pl.when(~is_junction).then("length"),
        "mate": pl.when(is_far)
        .then(pl.format("{}:{}", "chrom", near))
        .otherwise(pl.format("{}:{}", "mate_chrom", far)),
        "qual": pl.col("qual"),
        "filter": pl.col("filter"),
    }
    texts = (decode(pl.col(key)) if extra.type == pl.String else pl.col(key) for key, extra in keys.items())
    return rows.select(*(it.alias(name) for name, it in (place | _genotypes(samples)).items()), *texts)


def _genotypes(samples: Sequence[str]) -> dict[str, pl.Expr]:
    cells, has_genotype = pl.col("genotypes").str.split("\t"), pl.when(pl.col("format").str.contains("^GT(:|$)"))
    return {
        f"GT_{sample}": has_genotype.then(cells.list.get(number, null_on_oob=True).str.extract("^([^:]*)"))
        for number, sample in enumerate(samples if len(samples) <= _MOST_SAMPLES else ())
    }
