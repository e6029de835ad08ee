"""export: stored records, as they are or written anew; or the stored clusters."""

from collections.abc import Generator, Sequence

import polars as pl

from svdb.curation.releases import warn_of_reissue
from svdb.errors import UsageError
from svdb.execution.partitions import partitions
from svdb.export.respelling import Respelling
from svdb.formats.writers.targets import Target
from svdb.matching.selection import Selector
from svdb.options import ExportOptions, Selection
from svdb.records.schema import in_data_order
from svdb.results import Exported
from svdb.store.output import write_records
from svdb.store.workspace import Workspace
from svdb.update.cluster_exports import ClusterExports


def export(
    space: Workspace, names: Sequence[str], selection: Selection, target: Target, form: str, options: ExportOptions
) -> Exported:
    """Write the selected records of some call sets, sorted by position."""
    if options.sites_only or options.qc:
        raise UsageError("--sites-only and --qc are about the stored clusters. Give --clusters too.")
    respelling = Respelling(space, options, form)
    selector = Selector(space, names, selection)
    samples = max((len(space.catalog.callsets[name].samples) for name in names), default=0)
    # These move records, so a contig must be sorted whole.
    most_rows = None if options.normalize or options.spell_out else space.runtime.partition_rows(samples)
    written = 0

    def batches() -> Generator[pl.DataFrame, None, None]:
        nonlocal written
        with space.runtime.progress("Exporting", sum(part.rows for part in selector.parts)) as advance:
            for partition in partitions(selector.parts, selector.order, most_rows):
                records = respelling(selector.read(partition))
                written += records.height
                yield in_data_order(records, partition.contigs)
                advance(records.height)

    write_records(space, names, space.runtime.owned(batches()), target, form, respelling.extras)
    respelling.warn(target.path)
    return Exported(written, dict(respelling.left_out))


def export_clusters(
    space: Workspace, selection: Selection, target: Target, form: str, options: ExportOptions
) -> Exported:
    """Write the stored clusters as the run that made them would, or as a public release."""
    written = ClusterExports(space, selection).write(target, form, options)
    warn_of_reissue(space, [target.path], space.catalog.next_accession)
    return written
