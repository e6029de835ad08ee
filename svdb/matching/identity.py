"""An allele as the database remembers it, also after its records are gone; and the records that match one."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among, conform
from svdb.matching.alleles import DIRECTIONS, FAMILY_IN_DETAIL, MATE_IN_DETAIL, directed_detail
from svdb.matching.pairs import PairFinder
from svdb.model import intervals
from svdb.model.arrays import Ints
from svdb.records.schema import VARIANTS, with_columns_of
from svdb.records.spans import as_spans, with_shifts
from svdb.reference.contigs import plain_name
from svdb.store.schema import ALLELE, REMEMBERED

MATCHES = dict.fromkeys(("allele", "record", "distance"), pl.Int64)
"""A row of some remembered alleles, a row of some records, and how far apart the criterion takes them to be."""

BESIDE = 1_000
"""A record starts within so many bases of its allele. The two differ for the breakends of an inversion."""

svtype, detail = pl.col("svtype"), pl.col("detail")


def identities(records: pl.DataFrame) -> pl.DataFrame:
    """The columns of ALLELE for each record. They are the same under every criterion."""
    return conform(as_spans(records).with_columns(directed_detail(records)), ALLELE)


def remembered(records: pl.DataFrame, finder: PairFinder) -> pl.DataFrame:
    """The columns of REMEMBERED for each record."""
    copy_change = with_columns_of(records, "copy_change")["copy_change"]
    tolerances = {"k": finder.record_k(records), "length_k": finder.length_k(records)}
    return conform(identities(records).with_columns(copy_change, **tolerances), REMEMBERED)


def records_near(parts: Sequence[Part], places: pl.DataFrame, margin: int, columns: Sequence[str]) -> pl.DataFrame:
    """Some columns of the stored records that start within `margin` of any of some places: `chrom` and `start`."""
    schema = {name: VARIANTS[name] for name in ("variant_id", *columns)}
    found = [pl.DataFrame(schema=schema)]
    for (chrom,), own in places.group_by("chrom", maintain_order=True):
        contig = Partition([str(chrom)])
        if not (starts := contig.read(parts, ["variant_id", "start"])).height:
            continue
        wanted, start = own["start"].to_numpy(), starts["start"].to_numpy()
        is_near = intervals.overlapping(start, start + 1, intervals.union(wanted - margin, wanted + margin + 1))
        if is_near.any():
            found.append(conform(contig.read(parts, schema, among(starts["variant_id"].filter(is_near))), schema))
    return pl.concat(found)


def matches(finder: PairFinder, alleles: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """The rows of MATCHES for some remembered alleles and some stored records, by the finder's criterion."""
    if not alleles.height or not records.height:
        return pl.DataFrame(schema=MATCHES)
    both = pl.concat([_as_records(alleles, finder), records], how="diagonal_relaxed")
    k = np.concatenate([_k_of(alleles, finder), finder.record_k(records)])
    is_record = np.arange(both.height) >= alleles.height
    folded = finder.fold(both, k, side=is_record.astype(np.int64), lenient=False)
    is_stored = np.zeros(len(folded), bool)
    is_stored[folded.of_record] = is_record

    found = finder.search(folded).between(~is_stored, is_stored)
    stored_is_first = is_stored[found.first]
    pairs = pl.DataFrame(
        {
            "remembered": np.where(stored_is_first, found.second, found.first),
            "stored": np.where(stored_is_first, found.first, found.second),
            "distance": found.distance,
        }
    )
    of_alleles = pl.DataFrame({"remembered": folded.of_record[~is_record], "allele": np.arange(alleles.height)})
    of_records = pl.DataFrame({"stored": folded.of_record[is_record], "record": np.arange(records.height)})
    return conform(pairs.join(of_alleles, on="remembered").join(of_records, on="stored"), MATCHES).sort(*MATCHES)


def reach_of(finder: PairFinder, alleles: pl.DataFrame) -> int:
    """No record that matches one of some remembered alleles starts beyond this, but for its own k."""
    if not alleles.height:
        return 0
    nodes = finder.fold(_as_records(alleles, finder), _k_of(alleles, finder))
    return int((nodes.table["start"].to_numpy() + finder.search(nodes).ahead).max())


def _k_of(alleles: pl.DataFrame, finder: PairFinder) -> Ints:
    """Format 2 did not remember it."""
    return alleles["k"].fill_null(finder.least_k).to_numpy()


def _as_records(alleles: pl.DataFrame, finder: PairFinder) -> pl.DataFrame:
    """A record for each allele, with what its `detail` says. A deletion that was two breakends becomes a plain one."""
    inserts = svtype.is_in(["INS", "MIX"])
    stated_length = pl.when(inserts).then(detail.str.extract("^([0-9]+)").cast(pl.Int64))
    seq = pl.when(inserts & (detail >= "A")).then(detail)
    new_bases = pl.coalesce(stated_length, seq.str.len_bytes().cast(pl.Int64))
    span = pl.col("stop") - pl.col("start")
    length = pl.when(svtype == "INS").then(new_bases).when(svtype != "BND").then(pl.max_horizontal(span, new_bases))

    junction = pl.when(svtype == "BND").then(detail)
    contig_of = {plain_name(name): name for name in finder.contigs}
    is_copy_state = svtype.is_in(["DEL", "DUP", "CNV"]) & ~detail.is_in(list(DIRECTIONS.values()))
    family = "INS:ME:" + detail.str.extract(FAMILY_IN_DETAIL)
    records = alleles.select(
        *("chrom", "start", "stop", "svtype", "copy_change", "length_k"),
        length=length,
        seq=seq,
        mate_chrom=junction.str.extract(MATE_IN_DETAIL, 1).replace(contig_of),
        mate_start=junction.str.extract(MATE_IN_DETAIL, 2).cast(pl.Int64),
        orientation=junction.str.extract("(?:^|:)([+-]{1,2})$"),
        copy_state=pl.when(is_copy_state & ~detail.str.contains(MATE_IN_DETAIL)).then(detail),
        subtype=pl.when(svtype == "OTHER").then(detail).when(svtype == "INS").then(family),
    )
    return records if finder.genome is None else with_shifts(records, finder.genome, finder.contigs)
