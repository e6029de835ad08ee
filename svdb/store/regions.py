"""The table of regions, which keeps those that a call set or the stored clusters were selected by,
and those that a call set covers.
"""

import json
import os

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.region_lists import (
    INTERVAL,
    RegionList,
    check_regions,
    is_file,
    parse_regions,
    read_bed_regions,
)
from svdb.options import StrPath
from svdb.store.schema import REGIONS
from svdb.store.workspace import Workspace

checksum = pl.col("checksum")


def given_regions(space: Workspace, given: StrPath) -> RegionList:
    """The value of --regions. A file is read once in a command, so that all its steps see the same."""
    if isinstance(given, RegionList):
        return given
    text = os.fspath(given)
    if not is_file(text):
        return parse_regions(text, space.stored_contigs())
    return space.read_once(read_bed_regions, text)


def checked_regions(space: Workspace, given: StrPath) -> RegionList:
    """The same, with a warning about lines that can select nothing. Call it once the files are read."""
    regions = given_regions(space, given)
    if space.is_first_time(("regions", regions.label)):
        check_regions(regions, space.stored_contigs(), has_reference=space.catalog.reference is not None)
    return regions


def stored_regions(space: Workspace, label: str, wanted: str | None) -> RegionList:
    """The regions with a checksum. Formats 1 and 2 kept only the label, which is enough for typed regions."""
    if wanted is None:
        try:
            return parse_regions(label, space.stored_contigs())
        except InputError:
            return RegionList(label, None)
    space.verify(parts := space.catalog.table("regions"))
    rows = conform(read_parts(parts, where=checksum == wanted), INTERVAL)
    regions = RegionList(label, rows)
    return regions if regions.checksum == wanted else RegionList(label, None)  # repair may have given them up


def keep_regions(space: Workspace, regions: RegionList) -> None:
    """Store some regions, and let go of those that nothing refers to any more."""
    catalog = space.catalog
    space.verify(parts := catalog.table("regions"))
    if regions.rows is None or read_parts(parts, ["checksum"], checksum == regions.checksum).height:
        return
    in_use = {callset.how.get("regions") for callset in catalog.callsets.values()}
    in_use |= {json.loads(covers)["checksum"] for covers in {it.covers for it in catalog.callsets.values()} if covers}
    if (run := catalog.last_clustering()) is not None:
        in_use.add(json.loads(run["parameters"]).get("regions_checksum"))
    spool = space.spool("regions")
    spool.add(conform(read_parts(parts, where=checksum.is_in(list(filter(None, in_use)))), REGIONS))
    spool.add(conform(regions.rows.with_columns(checksum=pl.lit(regions.checksum)), REGIONS))
    catalog.parts["regions", None] = spool.parts
