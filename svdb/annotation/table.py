"""An annotated query as a table for people: a row for each call, with places that count from 1."""

from collections.abc import Mapping, Sequence

import polars as pl

from svdb.formats.values import decode
from svdb.genes.classes import CLASSES
from svdb.records.schema import with_columns_of

RECORD_COLUMNS = (
    *("variant_id", "line", "alt_number", "id", "chrom", "start", "stop", "svtype", "length"),
    *("mate_chrom", "mate_start", "orientation", "pos", "pos_chrom", "qual", "filter", "format", "genotypes"),
)
_MOST_SAMPLES = 20  # that get a column each
_FIRST_KEYS = ("MAX_FRQ", "VERDICT", "INHERITANCE", "INHERITANCE_NEAR_MISS")  # which a reader looks at first

start, svtype = pl.col("start"), pl.col("svtype")


def as_table(
    records: pl.DataFrame, values: pl.DataFrame, names: Mapping[str, str], samples: Sequence[str]
) -> pl.DataFrame:
    """`values` has each key under its name in `names`, by variant_id. A record without any is in the table too."""
    records = with_columns_of(records, *RECORD_COLUMNS).sort("line", "alt_number")
    rows = records.join(
        values.select("variant_id", *names.values()), on="variant_id", how="left", maintain_order="left"
    )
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
    columns = place | _genotypes(samples) | _genes(names)
    for own in sorted(names, key=lambda own: own not in _FIRST_KEYS):
        name = names[own]
        columns[name] = decode(pl.col(name)) if values.schema[name] == pl.String else pl.col(name)
    return rows.select(it.alias(name) for name, it in columns.items())


def _genes(names: Mapping[str, str]) -> dict[str, pl.Expr]:
    """All the classes in one cell, the gravest first: `LOF: JAG1; INTRONIC: SLX4IP`."""
    if "PREDICTED_LOF" not in names:
        return {}
    lists = (pl.lit(f"{it}: ") + decode(pl.col(names[f"PREDICTED_{it}"])) for it in CLASSES)
    return {"genes": pl.concat_str(lists, separator="; ", ignore_nulls=True).replace("", None)}


def _genotypes(samples: Sequence[str]) -> dict[str, pl.Expr]:
    cells, has_genotype = pl.col("genotypes").str.split("\t"), pl.when(pl.col("format").str.contains("^GT(:|$)"))
    return {
        f"GT_{sample}": has_genotype.then(cells.list.get(number, null_on_oob=True).str.extract("^([^:]*)"))
        for number, sample in enumerate(samples if len(samples) <= _MOST_SAMPLES else ())
    }
