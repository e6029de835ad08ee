"""The changes between two runs, as a file."""

import json
from dataclasses import asdict

import polars as pl

from svdb.curation.changes import as_result
from svdb.formats.values import encode_list
from svdb.formats.writers.targets import Target, as_text, delimited, open_sink
from svdb.store.catalog import Catalog
from svdb.wording import release_notes


def write_changes(target: Target, form: str, changes: pl.DataFrame, since: int, catalog: Catalog) -> None:
    """The notes of a release."""
    with open_sink(target) as out:
        if form == "tsv":
            lists = encode_list(pl.col("gained", "lost", "split_into"), "%,").replace("", None)
            out.write(delimited(as_text(changes.with_columns(lists)), header=True))
            return
        result = as_result(changes, since, catalog)
        markdown = ".txt" not in target.path.suffixes
        lines = [json.dumps(asdict(result))] if form == "json" else release_notes(result, markdown=markdown)
        out.write("".join(f"{line}\n" for line in lines).encode())


def public_changes(changes: pl.DataFrame) -> pl.DataFrame:
    """What became of accessions. It leaves out which clusters gained members: those are a new person's variants."""
    nobody = pl.lit([], pl.List(pl.String))
    fates = changes.filter((pl.col("event") != "changed") | (pl.col("split_into").list.len() > 0))
    return fates.select(
        *("accession", "event", "chrom", "start", "stop", "svtype"),
        representative="accession",
        replaced=pl.lit(None, pl.String),
        gained=nobody,
        lost=nobody,
        merged_into="merged_into",
        split_into="split_into",
    )
