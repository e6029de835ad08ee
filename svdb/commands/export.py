"""export: stored records, as they are or normalized; or the stored clusters."""

from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import get_args

import polars as pl

from svdb.curation.releases import warn_of_reissue
from svdb.errors import UsageError
from svdb.execution.partitions import partitions
from svdb.formats.writers.targets import Target
from svdb.matching.normalize import SPDI, normalized, with_spdi
from svdb.matching.selection import Selector
from svdb.options import Normalization, Selection
from svdb.records.schema import in_data_order
from svdb.store.output import write_records
from svdb.store.workspace import Workspace
from svdb.update.outputs import Outputs
from svdb.update.run import cluster_records
from svdb.update.stored_clusters import StoredClusters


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
    reference = None
    if normalize or spdi:
        reference = space.reference
        if reference is None:
            raise UsageError("--normalize and --spdi need a database that was built with a reference.")
    selector = Selector(space, names, selection)
    samples = max((len(space.catalog.callsets[name].samples) for name in names), default=0)
    # Normalizing moves records, so a contig must be sorted whole.
    most_rows = None if normalize else space.runtime.partition_rows(samples)
    written = 0

    def batches() -> Generator[pl.DataFrame, None, None]:
        nonlocal written
        with space.runtime.progress("Exporting", sum(part.rows for part in selector.parts)) as advance:
            for partition in partitions(selector.parts, selector.order, most_rows):
                records = selector.read(partition)
                written += records.height
                if reference is not None and records.height:
                    records = with_spdi(records, reference)
                    records = normalized(records, reference, normalize) if normalize else records
                yield in_data_order(records, partition.contigs)
                advance(records.height)

    write_records(space, names, space.runtime.owned(batches()), target, form, SPDI if reference else {})
    return written


def export_clusters(space: Workspace, selection: Selection, output: Path, form: str) -> int:
    """Write the stored clusters as the run that made them would, and return the number of records."""
    stored = StoredClusters.of(space)
    outputs = Outputs()
    outputs.add(space, output, form=form)
    writer = cluster_records(
        space, stored.scopes, stored.options, outputs, accessions=True, decisions=bool(space.catalog.decisions)
    )
    heights: list[int] = []

    def batches() -> Iterator[pl.DataFrame]:
        for records in stored.records(Selector(space, space.catalog.clustered, selection), writer):
            heights.append(records.height)
            yield records

    writer.write(space, batches(), outputs.records)
    warn_of_reissue(space, [output], space.catalog.next_accession)
    return sum(heights)
