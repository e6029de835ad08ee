"""The regions of --regions: a BED file, or regions as people type them."""

import hashlib
import os
from functools import cached_property
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.streams import STDIN
from svdb.formats.sheets.side_files import MOST_QUOTED_LINES, IdleLine, SideLine, open_side_file, warn_of_idle_lines
from svdb.formats.table import coordinates, sniff
from svdb.formats.tables import bed
from svdb.formats.tables.column_roles import OWN_ROLES
from svdb.limits import MAX_REGIONS_BYTES
from svdb.messages import shortened
from svdb.records.schema import Tally, lookup
from svdb.reference.contigs import Contigs, plain_name_of
from svdb.reference.regions import HOW, Region, parse_region, typed_regions

INTERVAL = {"chrom": pl.String, "start": pl.Int64, "stop": pl.Int64}


class RegionList:
    """Some regions, known by their content. It can stand in a Selection for the path that it was read from.

    `label` is that path, or what was typed. `rows` has the contigs as they were spelled there. It is None for a call
    set of format 1 or 2, which kept only the label.
    """

    def __init__(self, label: str, rows: pl.DataFrame | None) -> None:
        self.label = label
        self.rows = rows

    def __fspath__(self) -> str:
        return self.label

    def __str__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RegionList) and self.checksum == other.checksum

    def __hash__(self) -> int:
        return hash(self.checksum)

    @cached_property
    def checksum(self) -> str:
        """The same for the same intervals, in any order and with or without `chr`."""
        if self.rows is None:
            return f"unknown: {self.label}"
        plain = self.rows.select(plain_name_of(pl.col("chrom")), "start", "stop").unique().sort(pl.all())
        return hashlib.sha256(plain.write_csv().encode()).hexdigest()

    def on(self, contigs: Contigs) -> pl.DataFrame:
        """The intervals on known contigs, under the database's names for those."""
        if self.rows is None:
            problem = "these regions were not kept, as an earlier svdb stored only their file's name"
            raise InputError(self.label, problem, "Give them with --regions.")
        return self.rows.select(*INTERVAL).with_columns(lookup(self.rows["chrom"], contigs.find)).drop_nulls()


def is_file(given: str) -> bool:
    """Whether the value of --regions names a file."""
    return Path(given) == STDIN or os.path.exists(given)


def parse_regions(text: str, contigs: Contigs) -> RegionList:
    """Typed regions, such as `chr1:1,001-2,000 chr2`."""
    regions = [parse_region(item, contigs) for item in typed_regions(text)]
    if not regions or None in regions:
        raise InputError(text, "no such file, and no region", f"Check the path. {HOW}")
    return RegionList(text, pl.DataFrame(regions, schema=Region._fields, orient="row"))


def read_bed_regions(name: str) -> RegionList:
    """The intervals of a BED file, each with its line. A faulty line fails: it would change the selection."""
    path = Path(name)
    with open_side_file(path, "a BED file of regions", MAX_REGIONS_BYTES) as (text, _):
        table = sniff(text, bed.is_header, bed.is_record)
        if table is None:
            raise InputError(path, "holds no regions", "Give a BED file: contig, start and end on each line.")
        columns = {role: table.find(*OWN_ROLES[role]) if table.names else index for index, role in enumerate(INTERVAL)}
        rows = [_intervals(path, table.rows(chunk, columns)) for chunk in text.chunks()]
    return RegionList(name, pl.concat(rows))


def _intervals(path: Path, lines: pl.DataFrame) -> pl.DataFrame:
    tally = Tally()
    rows = coordinates(lines, tally, "start", "stop")
    rows = tally.reject(rows, {"the end is before the start": pl.col("stop") < pl.col("start")})
    if tally.rejected:
        line, reason, _ = pl.concat(tally.rejected).sort("line").row(0)
        raise InputError(path, reason, "Correct or remove the line.", line)
    return rows.select(*INTERVAL, "line", "raw")


def check_regions(regions: RegionList, contigs: Contigs, *, has_reference: bool) -> None:
    """Warn of a BED file's lines that can select nothing. With a reference, fail if that is all of them."""
    rows = regions.rows
    if rows is None or "line" not in rows.columns or not contigs.names:
        return
    rows = rows.with_columns(contig=lookup(rows["chrom"], contigs.find))
    if has_reference and rows.height and rows["contig"].null_count() == rows.height:
        raise InputError(regions, "none of its contigs is in the reference", "Check the names, or give --aliases.")
    lengths = {name: contigs.length(name) for name in rows["contig"].drop_nulls().unique()}
    length = pl.col("contig").cast(pl.String).replace_strict(lengths, default=None, return_dtype=pl.Int64)
    idle = rows.filter(pl.col("contig").is_null() | (pl.col("start") > length))

    def reason(chrom: str, contig: str | None) -> str:
        if contig is not None:
            return f"{contig} has only {lengths[contig]:,} bases"
        return f"the {'reference' if has_reference else 'database'} has no contig {shortened(chrom)}"

    first = idle.select("line", "raw", "chrom", "contig").head(MOST_QUOTED_LINES).iter_rows()
    lines = [IdleLine(SideLine(number, text), reason(chrom, contig)) for number, text, chrom, contig in first]
    warn_of_idle_lines(regions.label, lines, idle.height)
