"""Writing stored records, and the results of queries, to files."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from svdb.execution.spool import read_variants
from svdb.formats.parquet import write_parquet
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.vcf.writer import write_vcf
from svdb.formats.writers import results
from svdb.formats.writers.extras import Extras
from svdb.formats.writers.tables import write_bed, write_dgv, write_tsv
from svdb.formats.writers.targets import Context, Target, open_sink
from svdb.formats.writers.track import write_track
from svdb.records.schema import VARIANTS, Description, with_columns_of
from svdb.store.catalog import Catalog
from svdb.store.workspace import Workspace

if TYPE_CHECKING:
    from svdb.store.query import Query

_WRITERS: dict[str, Callable[[Target, Iterable[pl.DataFrame], Context], None]] = {
    "vcf": write_vcf,
    "bed": write_bed,
    "tsv": write_tsv,
    "dgv": write_dgv,
    "parquet": write_parquet,
    "track": write_track,
}
_BATCH_BYTES = 64 * 2**20


def descriptions(catalog: Catalog, names: Iterable[str], person_of: Mapping[str, str]) -> dict[str, Description]:
    """Of some call sets, with some sample columns named after their people."""
    found = {name: catalog.callsets[name].description for name in names}
    if not person_of:
        return found
    return {
        name: replace(it, samples=tuple(person_of.get(sample, sample) for sample in it.samples))
        for name, it in found.items()
    }


def write_records(
    space: Workspace,
    names: Sequence[str],
    batches: Iterable[pl.DataFrame],
    target: Target,
    form: str,
    extras: Extras,
    person_of: Mapping[str, str] | None = None,
) -> None:
    """Write batches of records that come from the call sets `names`. Merged records have a column for each person."""
    sources = descriptions(space.catalog, sorted(names), person_of or {})
    extras = {name: extra for name, extra in extras.items() if form == "vcf" or not extra.vcf_only}
    context = Context(sources, space.catalog.contigs, extras, space.runtime, space.scratch_file)
    # A record grows by the columns of every sample that its own source lacks.
    samples = SampleColumns(sources).names
    padding = 4 * len(samples)
    carriers = space.catalog.table("carriers", names)
    names_carriers = form not in ("vcf", "track")

    def prepared() -> Iterator[pl.DataFrame]:
        for records in batches:
            if records.height and names_carriers and "carriers" not in records.columns:  # as merged records have
                found = read_variants(carriers, records["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
                lists = found.group_by("variant_id").agg(carriers="sample")
                records = records.join(lists, on="variant_id", how="left", maintain_order="left")
            if records.height:
                records = with_columns_of(records, *VARIANTS)  # reading leaves out those that are wholly null
                yield from records.iter_slices(
                    max(1, int(_BATCH_BYTES / (records.estimated_size() / records.height + padding)))
                )

    _WRITERS[form](target, prepared(), context)


def write_query(query: "Query", target: Target, form: str) -> None:
    """Write the result of a query."""
    if form == "parquet":
        import pyarrow.parquet as pq

        batches = query.batches()
        with (
            target.stage(target.path).open("wb") as file,
            pq.ParquetWriter(file, batches.schema, compression="zstd") as writer,
        ):
            for batch in batches:
                writer.write_batch(batch)
        return
    with open_sink(target) as out:
        if form == "json":
            results.write_json(out, query.names, query.as_json())
        elif form == "table":
            results.write_table(out, query.names, query.numeric, query.as_text())
        else:
            results.write_delimited(out, query.names, query.as_text(), "," if form == "csv" else "\t")
