"""Writing stored records to a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import get_args

import polars as pl

from svdb.analysis.normalize import SPDI, normalized, with_spdi
from svdb.analysis.selection import Selector
from svdb.errors import UsageError
from svdb.formats.extras import Extras
from svdb.formats.parquet import write_parquet
from svdb.formats.records import in_data_order
from svdb.formats.table_writers import write_bed, write_dgv, write_tsv
from svdb.formats.vcf.genotypes import merged_carriers
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.vcf.writer import write_vcf
from svdb.formats.writing import Context, Target
from svdb.options import Normalization, Selection
from svdb.partition import partitions
from svdb.spool import read_variants
from svdb.store.workspace import Workspace

_WRITERS: dict[str, Callable[[Target, Iterable[pl.DataFrame], Context], None]] = {
    "vcf": write_vcf,
    "bed": write_bed,
    "tsv": write_tsv,
    "dgv": write_dgv,
    "parquet": write_parquet,
}
_BATCH_BYTES = 64 * 2**20


def export(
    space: Workspace,
    names: Sequence[str],
    selection: Selection,
    target: Target,
    form: str,
    normalize: str | None,
    spdi: bool,
) -> int:
    """Write the selected records of some call sets, sorted by position, and return their number."""
    if normalize is not None and normalize not in get_args(Normalization):
        raise UsageError(f"--normalize {normalize} is not known. Choose from {', '.join(get_args(Normalization))}.")
    if normalize and form == "dgv":
        raise UsageError("DGV rows are written as they came. To normalize, choose another format.")
    if (reference := space.reference if normalize or spdi else None) is None and (normalize or spdi):
        raise UsageError("--normalize and --spdi need a database that was built with a reference.")
    selector = Selector(space, names, selection)
    written, width = 0, max((len(space.catalog.callsets[name].samples) for name in names), default=0)

    def batches() -> Iterator[pl.DataFrame]:
        nonlocal written
        with space.runtime.progress(
            f"Writing {target.path.name}", sum(part.rows for part in selector.parts)
        ) as advance:
            for partition in partitions(
                selector.parts, selector.order, None if normalize else space.runtime.partition_rows(width)
            ):
                records = selector.read(partition)
                written += records.height
                if reference is not None and records.height:
                    records = with_spdi(records, reference)
                    records = normalized(records, reference, normalize) if normalize else records
                yield in_data_order(records, partition.contigs)
                advance(records.height)

    write_records(space, names, batches(), target, form, SPDI if reference else {})
    return written


def write_records(
    space: Workspace, names: Sequence[str], batches: Iterable[pl.DataFrame], target: Target, form: str, extras: Extras
) -> None:
    """Write batches of records that come from the call sets `names`."""
    sources = {name: space.catalog.callsets[name].description for name in sorted(names)}
    context = Context(sources, space.catalog.contigs, extras, space.runtime, space.scratch_file)
    # A record grows by the columns of every sample that its own source lacks.
    samples = SampleColumns(sources).names
    padding = 4 * len(samples)
    carriers = space.catalog.table("carriers", names)

    def prepared() -> Iterator[pl.DataFrame]:
        for records in batches:
            if records.height and form != "vcf" and "supp_vec" in extras:
                records = records.with_columns(carriers=merged_carriers(records, samples))
            elif records.height and form != "vcf":
                found = read_variants(carriers, records["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
                lists = found.group_by("variant_id").agg(carriers="sample")
                records = records.join(lists, on="variant_id", how="left", maintain_order="left")
            if records.height:
                yield from records.iter_slices(
                    max(1, int(_BATCH_BYTES / (records.estimated_size() / records.height + padding)))
                )

    _WRITERS[form](target, prepared(), context)
