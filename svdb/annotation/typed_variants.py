"""A variant that a person has typed, and the stored records that match it, nearly do, or contain it."""

import re
from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform
from svdb.matching.identity import matches
from svdb.matching.pairs import PairFinder
from svdb.matching.selection import PLACE_COLUMNS
from svdb.options import DEFAULT_K, Matching
from svdb.records.overlaps import near_rows
from svdb.records.schema import without_mates
from svdb.records.spans import as_spans
from svdb.reference.contigs import Contigs
from svdb.reference.regions import Region, parse_region
from svdb.store.schema import REMEMBERED
from svdb.store.workspace import Workspace
from svdb.update.logged import LoggedClustering

RELATED = {"variant_id": pl.Int64, "relation": pl.String}
_TYPED = re.compile(r"(?i)(.+:.+):(DEL|DUP|INV|CNV|INS|[ACGTN]+)")
_REACH = 100_000  # bases on either side in which a match is looked for


def typed_variant(text: str, contigs: Contigs) -> pl.DataFrame | None:
    """One row of REMEMBERED, for a region with a type after it; or for an insertion's place with INS or its bases.

    >>> typed_variant("20:1,001-2,000:del", Contigs(["chr20"])).row(0)[:4]
    ('chr20', 1000, 2000, 'DEL')
    >>> typed_variant("20:1000:ACGT", Contigs(["chr20"])).row(0)[:5]
    ('chr20', 1000, 1000, 'INS', 'ACGT')
    """
    if (found := _TYPED.fullmatch(text.strip())) is None or (region := parse_region(found[1], contigs)) is None:
        return None
    word = found[2].upper()
    row: dict[str, object] = region._asdict() | {"svtype": word, "k": DEFAULT_K}
    if word not in ("DEL", "DUP", "INV", "CNV"):
        row |= {"svtype": "INS", "start": region.start + 1, "stop": region.start + 1}
        row["detail"] = None if word == "INS" else word
    return conform(pl.DataFrame([row]), REMEMBERED)


def related_records(space: Workspace, variant: pl.DataFrame) -> pl.DataFrame:
    """The rows of RELATED, the closest relations first. It matches as the stored clusters were matched."""
    catalog, run = space.catalog, space.catalog.last_clustering()
    sizes = {name: callset.k for name, callset in sorted(catalog.callsets.items())}
    matching = Matching() if run is None else LoggedClustering.of(run).matching
    finder = PairFinder(space.connection, space.reference, list(catalog.contigs), matching, sizes)
    chrom, start, stop, svtype = variant.select("chrom", "start", "stop", "svtype").row(0)
    columns = ["variant_id", "is_mate", *finder.columns, *PLACE_COLUMNS]
    records = _records_around(catalog.table("variants"), Region(chrom, start - _REACH, stop + _REACH), columns)
    if not records.height:
        return pl.DataFrame(schema=RELATED)
    records = without_mates(records)
    spans = as_spans(records)
    is_around = (pl.col("start") <= start) & (pl.col("stop") >= stop) & (pl.col("stop") > pl.col("start"))
    types = [svtype, "CNV"] if svtype in ("DEL", "DUP") else [svtype]
    rows = {
        "matches": matches(finder, variant, records)["record"].to_numpy(),
        "nearly matches": near_rows(variant, spans, finder.contigs)[1],
        "contains": np.flatnonzero(spans.select(is_around & pl.col("svtype").is_in(types)).to_series()),
    }
    found = (records[np.sort(own)].select("variant_id", relation=pl.lit(name)) for name, own in rows.items())
    return pl.concat(found).unique("variant_id", keep="first", maintain_order=True)


def _records_around(parts: Sequence[Part], region: Region, columns: Sequence[str]) -> pl.DataFrame:
    """Those that may reach into a region. The tests are on stored columns, so that most of a file is skipped."""
    filled = {name for part in parts for name in part.columns}
    ends = [pl.col(name) >= region.start for name in ("stop", "mate_start", "inversion_stop") if name in filled]
    if not ends:
        return pl.DataFrame()
    return Partition([region.chrom]).read(parts, columns, (pl.col("start") <= region.stop) & reduce(or_, ends))
