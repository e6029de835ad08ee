"""Writing stored records to a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import polars as pl

from svdb.analysis.selection import Selector
from svdb.formats.parquet import write_parquet
from svdb.formats.table_writers import write_bed, write_dgv, write_tsv
from svdb.formats.vcf.writer import write_vcf
from svdb.formats.writing import Context, Target
from svdb.options import Selection
from svdb.spool import partitions
from svdb.store.workspace import Workspace

_WRITERS: dict[str, Callable[[Target, Iterable[pl.DataFrame], Context], None]] = {
    "vcf": write_vcf,
    "bed": write_bed,
    "tsv": write_tsv,
    "dgv": write_dgv,
    "parquet": write_parquet,
}
_BATCH_BYTES = 64 * 2**20


def export(space: Workspace, names: Sequence[str], selection: Selection, target: Target, form: str) -> int:
    """Write the selected records of some call sets, sorted by position, and return their number."""
    selector = Selector(space, names, selection)
    written = 0

    def batches() -> Iterator[pl.DataFrame]:
        nonlocal written
        with space.runtime.progress(
            f"Writing {target.path.name}", sum(part.rows for part in selector.parts)
        ) as advance:
            for contigs in partitions(selector.parts, selector.order):
                records = selector.read(contigs)
                written += records.height
                yield records.sort(pl.col("chrom").cast(pl.Enum(contigs)), "start", "stop", "callset", "variant_id")
                advance(records.height)

    write_records(space, names, batches(), target, form, clustered=False)
    return written


def write_records(
    space: Workspace,
    names: Sequence[str],
    batches: Iterable[pl.DataFrame],
    target: Target,
    form: str,
    *,
    clustered: bool,
) -> None:
    """Write batches of records that come from the call sets `names`."""
    sources = {name: space.catalog.callsets[name].description for name in sorted(names)}
    context = Context(sources, space.catalog.contigs, clustered, space.runtime, space.scratch_file)
    # A record grows by the columns of every sample that its own source lacks.
    padding = 4 * len({sample for source in sources.values() for sample in source.samples})
    carriers = space.catalog.table("carriers", names)

    def prepared() -> Iterator[pl.DataFrame]:
        for records in batches:
            if records.height and form != "vcf":
                wanted = pl.col("variant_id").is_in(records["variant_id"].implode())
                rows = [part.read(["variant_id", "sample"], wanted) for part in carriers]
                found = pl.concat(rows) if rows else pl.DataFrame(schema={"variant_id": pl.Int64, "sample": pl.String})
                lists = found.group_by("variant_id").agg(carriers="sample")
                records = records.join(lists, on="variant_id", how="left", maintain_order="left")
            if records.height:
                yield from records.iter_slices(
                    max(1, int(_BATCH_BYTES / (records.estimated_size() / records.height + padding)))
                )

    _WRITERS[form](target, prepared(), context)
