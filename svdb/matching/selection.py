"""Applying a Selection to stored records. Every way to write an event is selected alike."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part
from svdb.formats.sheets.region_lists import RegionList
from svdb.limits import MAX_POSITION
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci
from svdb.options import Selection
from svdb.records.schema import INVERSION_COLUMNS, out_of_bounds, passes_filters, with_columns_of
from svdb.records.spans import as_spans, contig_numbers
from svdb.reference.contigs import Contigs
from svdb.store import engine
from svdb.store.regions import checked_regions
from svdb.store.schema import EVIDENCE_TABLES
from svdb.store.workspace import Workspace

PLACE_COLUMNS = (
    *("chrom", "start", "stop", "svtype", "length"),
    *("seq", "mate_chrom", "mate_start", "orientation", *INVERSION_COLUMNS),
)
"""What it takes to tell a record's type, length and span."""


class RegionTest:
    """Whether variants overlap some regions or, if `contained`, lie wholly in them."""

    def __init__(self, regions: RegionList, contigs: Contigs, *, contained: bool) -> None:
        self._order, self._contained = contigs.names, contained
        self._union = intervals.union(*self._loci(regions.on(contigs)))

    def passes(self, spans: pl.DataFrame) -> Bools:
        """For records that `as_spans` has given.

        A junction that spells no span lies at both its sides. One of them must overlap, or both must be contained.
        """
        near = self._test(spans)
        spans = with_columns_of(spans, "mate_chrom", "mate_start")
        has_far_side = ((spans["svtype"] == "BND") & spans["mate_chrom"].is_not_null()).to_numpy()
        if not has_far_side.any():
            return near
        is_placed = has_far_side & spans["mate_chrom"].is_in(self._order).fill_null(False).to_numpy()
        far = np.zeros(spans.height, bool)
        mate_start = pl.col("mate_start").fill_null(-1)
        far[is_placed] = self._test(
            spans.filter(is_placed).select(chrom="mate_chrom", start=mate_start, stop=mate_start)
        )
        return near & (far | ~has_far_side) if self._contained else near | far

    def _test(self, rows: pl.DataFrame) -> Bools:
        start, stop = self._loci(rows)
        if self._contained:
            return intervals.within(start, stop, self._union)
        is_point = stop == start  # an insertion or a breakend counts on a region's edge too
        return intervals.overlapping(start - is_point, stop + is_point, self._union)

    def _loci(self, rows: pl.DataFrame) -> tuple[Ints, Ints]:
        contig = contig_numbers(rows["chrom"], self._order)
        start, stop = (loci(contig, rows[name].clip(0, MAX_POSITION).to_numpy()) for name in ("start", "stop"))
        return start, stop


class Selector:
    """The selected records of some call sets."""

    def __init__(self, space: Workspace, callsets: Sequence[str], selection: Selection) -> None:
        space.verify(part for table in ("variants", *EVIDENCE_TABLES) for part in space.catalog.table(table, callsets))
        self.order = list(space.catalog.contigs)
        self.parts: list[Part] = space.catalog.table("variants", callsets)
        self.columns = ["variant_id", *PLACE_COLUMNS]
        self._pass_only = selection.pass_only
        self._tests: list[pl.Expr] = []
        if selection.min_length is not None or selection.max_length is not None:
            self._tests.append(~out_of_bounds(selection.min_length, selection.max_length))
        if selection.types:
            # A junction that spells a deletion or a duplication is selected as that, and as BND.
            self._tests.append(pl.col("svtype").is_in(selection.types) | pl.col("given").is_in(selection.types))
        if selection.pass_only:
            self.columns.append("filter")
            self._tests.append(passes_filters())
        if selection.where is not None:
            self._tests.append(pl.col("variant_id").is_in(_where(space, callsets, selection.where).implode()))
        self.regions: RegionList | None = None
        self._region_test: RegionTest | None = None
        if selection.regions is not None:
            self.regions = checked_regions(space, selection.regions)
            self._region_test = RegionTest(self.regions, space.stored_contigs(), contained=selection.contained)

    def read(
        self,
        partition: Partition,
        columns: Collection[str] | None = None,
        parts: Sequence[Part] | None = None,
        where: pl.Expr | None = None,
    ) -> pl.DataFrame:
        """The selected records of a partition, from all the parts or from some."""
        if columns is not None:
            columns = {*columns, *self.columns}
        records = partition.read(self.parts if parts is None else parts, columns, where)
        return self.apply(records) if records.width else records

    def apply(self, records: pl.DataFrame) -> pl.DataFrame:
        """Those of the records that are selected."""
        if self._pass_only:
            records = with_columns_of(records, "filter")
        if not records.height or not (self._tests or self._region_test):
            return records
        return records.filter(self.selects(records))

    def selects(self, records: pl.DataFrame) -> Bools:
        """Whether each record is selected."""
        spans = as_spans(records).with_columns(given=records["svtype"])
        selected = np.ones(records.height, bool)
        if self._tests:
            selected &= spans.select(pl.all_horizontal(self._tests).fill_null(False)).to_series().to_numpy()
        if self._region_test is not None:
            selected &= self._region_test.passes(spans)
        return selected


def _where(space: Workspace, callsets: Sequence[str], condition: str) -> pl.Series:
    query = engine.statement("matching/select_where").format(condition=condition)
    with engine.errors("--where failed"):
        return space.query(query, {"callsets": list(callsets)}).frame().to_series()
