"""The records that are written for clusters, whether those were found just now or are stored."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from svdb.clustering import tables as cluster_tables
from svdb.clustering.clusters import Clusters
from svdb.execution.spool import Part
from svdb.export.merged_records import Merger
from svdb.export.written_ids import WrittenIds, second_mates, with_mates
from svdb.formats.values import encode
from svdb.formats.writers.extras import ACCESSION, CLUSTER_COLUMNS, DECISIONS, RECORDS, Extras
from svdb.formats.writers.targets import Target
from svdb.messages import counted
from svdb.records.schema import VARIANTS
from svdb.reference.fasta import Reference
from svdb.store.output import write_records
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

Shown = Sequence[tuple[int, str, str | None]]
"""The decisions about some clusters: a cluster, an action and a reason."""


@dataclass(frozen=True)
class ClusterRecords:
    """Makes one record for each cluster: its representative or, with a `merger`, the merged record."""

    names: list[str]
    parts: list[Part]
    reference: Reference | None
    merger: Merger | None
    both_mates: bool
    has_accessions: bool
    has_decisions: bool

    @property
    def extras(self) -> Extras:
        """The columns that the records get."""
        extras = dict(CLUSTER_COLUMNS if self.merger is None else self.merger.extras)
        for more, is_wanted in (
            (ACCESSION, self.has_accessions),
            (RECORDS, len(self.names) > 1),
            (DECISIONS, self.has_decisions),
        ):
            extras |= more if is_wanted else {}
        return extras

    def of(self, found: Clusters, decisions: Shown) -> Iterable[pl.DataFrame]:
        """The records, but for their accessions."""
        chosen = cluster_tables.representatives(found, self.parts, with_callsets=len(self.names) > 1)
        if self.has_decisions:
            chosen = chosen.join(_as_lists(decisions), on="cluster_id", how="left", maintain_order="left")
        chosen = cluster_tables.with_whole_inversions(chosen, self.reference)
        records = [chosen] if self.merger is None else self.merger.merged(found, chosen)
        if not self.both_mates:
            return records
        return map(partial(with_mates, mates=second_mates(found, self.parts), merged=self.merger is not None), records)

    def write(
        self,
        space: Workspace,
        batches: Iterable[pl.DataFrame],
        targets: Sequence[tuple[Target, str]],
        more: Extras | None = None,
    ) -> None:
        """Write batches of such records to some files, each in its format. They may have `more` columns."""
        extras, batches = {**self.extras, **(more or {})}, _settled(batches)
        person_of = None if self.merger is None else self.merger.person_of
        if len(targets) == 1:
            write_records(space, self.names, batches, *targets[0], extras, person_of)
            return
        spool = space.scratch_spool(
            {**VARIANTS, "carriers": pl.List(pl.String), **{name: extra.type for name, extra in extras.items()}}
        )
        for records in batches:
            spool.add(records)
        for target, form in targets:
            write_records(space, self.names, (part.read() for part in spool.parts), target, form, extras, person_of)


def _as_lists(decisions: Shown) -> pl.DataFrame:
    schema = {"cluster_id": pl.Int64, "action": pl.String, "reason": pl.String}
    rows = pl.DataFrame(decisions, schema=schema, orient="row").unique().sort(pl.all())
    text = pl.concat_str("action", encode(pl.col("reason"), "%;=,\t"), separator=":", ignore_nulls=True)
    return rows.group_by("cluster_id").agg(cluster_decisions=text.str.join(","))


def _settled(batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The records with their final IDs. Warns at the end if their AF is too high."""
    incomplete = 0
    for some in map(WrittenIds().settle, batches):
        if "n_absent" in some.columns:
            incomplete += some.select(((pl.col("n_absent") > 0) & (pl.col("ac") > 0)).sum()).item()
        yield some
    if incomplete:
        log.warning(
            "AF is inflated in %s: samples whose call sets have no record there are ./. and do not count. "
            "If they do not have the variant, give --missing-as-ref, or missing_as_ref = true in a job's [merge].",
            counted(incomplete, "record"),
        )
