"""Applying a Selection to stored records."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part
from svdb.formats.lists import read_regions
from svdb.formats.records import INVERSION_COLUMNS, lookup, out_of_bounds, passes_filters, with_columns_of
from svdb.limits import MAX_POSITION
from svdb.matching.geometry import as_spans, contig_numbers
from svdb.model import intervals
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci
from svdb.options import Selection
from svdb.store import engine
from svdb.store.schema import EVIDENCE_TABLES
from svdb.store.workspace import Workspace


class Selector:
    """The selected records of some call sets."""

    def __init__(self, space: Workspace, callsets: Sequence[str], selection: Selection) -> None:
        space.verify(part for table in ("variants", *EVIDENCE_TABLES) for part in space.catalog.table(table, callsets))
        self.order = list(space.catalog.contigs)
        self._selection = selection
        self.columns = ["variant_id", "chrom", "start", "stop", "svtype", "length", *["filter"] * selection.pass_only]
        self.columns += ["seq", "mate_chrom", "mate_start", "orientation", *INVERSION_COLUMNS]
        self._tests: list[pl.Expr] = []
        if selection.min_length is not None or selection.max_length is not None:
            self._tests.append(~out_of_bounds(selection.min_length, selection.max_length))
        if selection.types:
            self._tests.append(pl.col("svtype").is_in(selection.types) | pl.col("given").is_in(selection.types))
        if selection.pass_only:
            self._tests.append(passes_filters())
        if selection.where is not None:
            self._tests.append(pl.col("variant_id").is_in(_where(space, callsets, selection.where).implode()))
        self._regions = None if selection.regions is None else self._read_regions(space, Path(selection.regions))
        self.parts: list[Part] = space.catalog.table("variants", callsets)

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
        if self._selection.pass_only:
            records = with_columns_of(records, "filter")
        if self._tests:
            # A junction that spells a deletion or a duplication is selected as that, and as BND.
            seen = as_spans(records).with_columns(given=records["svtype"])
            records = records.filter(seen.select(pl.all_horizontal(self._tests)).to_series())
        if self._regions is not None and records.height:
            test = self._contained if self._selection.contained else self._overlapping
            records = records.filter(test(records, self._regions))
        return records

    def _overlapping(self, records: pl.DataFrame, regions: tuple[Ints, Ints]) -> Bools:
        start, stop = self._spans(records)
        point = stop == start  # an insertion or a breakend counts on a region's edge too
        return intervals.overlapping(start - point, stop + point, regions)

    def _contained(self, records: pl.DataFrame, regions: tuple[Ints, Ints]) -> Bools:
        """A junction that spells no span must have both its sides in regions."""
        spans = with_columns_of(as_spans(records), "mate_chrom", "mate_start")
        inside = intervals.within(*self._spans(spans), regions)
        if len(rows := np.flatnonzero(((spans["svtype"] == "BND") & spans["mate_chrom"].is_not_null()).to_numpy())):
            mates = spans[rows].select(chrom="mate_chrom", start="mate_start", stop="mate_start")
            known = mates["chrom"].is_in(self.order).to_numpy()
            inside[rows[~known]] = False
            inside[rows[known]] &= intervals.within(*self._spans(mates.filter(known)), regions)
        return inside

    def _spans(self, rows: pl.DataFrame) -> tuple[Ints, Ints]:
        contig = contig_numbers(rows["chrom"], self.order)
        start, stop = (loci(contig, rows[name].clip(0, MAX_POSITION).to_numpy()) for name in ("start", "stop"))
        return start, stop

    def _read_regions(self, space: Workspace, path: Path) -> tuple[Ints, Ints]:
        """The union of the regions."""
        regions = read_regions(path, space.stored_contigs())
        known = regions.with_columns(lookup(regions["chrom"], space.stored_contigs().find)).drop_nulls()
        if regions.height and not known.height and space.catalog.reference:
            raise InputError(path, "none of its contigs is in the reference", "Check the names, or give --aliases.")
        return intervals.union(*self._spans(known))


def _where(space: Workspace, callsets: Sequence[str], condition: str) -> pl.Series:
    query = engine.statement("select_where").format(condition=condition)
    with engine.errors("--where failed"):
        return space.query(query, {"callsets": list(callsets)}).frame().to_series()
