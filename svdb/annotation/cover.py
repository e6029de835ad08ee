"""--cover: how much of a query lies within one common variant, which need not match it."""

import numpy as np
import polars as pl

from svdb.annotation.frequencies import Frequencies
from svdb.annotation.matches import Matches, Sources
from svdb.execution.partitions import Partition
from svdb.execution.spool import among, conform
from svdb.formats.writers.extras import Extra, record_names
from svdb.matching.selection import PLACE_COLUMNS
from svdb.records.overlaps import intervals_of, overlapping_rows
from svdb.records.schema import with_columns_of, without_mates
from svdb.records.spans import as_spans
from svdb.store.schema import RESULT_TABLES

_TYPES = ("DEL", "DUP", "INV", "CNV")
_SPAN = ("chrom", "start", "stop", "svtype")

start, stop = pl.col("start"), pl.col("stop")


class Cover:
    """A stored variant is a cluster, at its representative's place; or an allele that is in no cluster."""

    def __init__(self, sources: Sources, frequencies: Frequencies, least: float) -> None:
        self._sources, self._frequencies, self._least = sources, frequencies, least
        catalog = sources.space.catalog
        self._unclustered = catalog.table("variants", set(sources.counting) - set(catalog.clustered))
        common = f"one stored variant of its type whose frequency in some source is at least {least:g}"
        self.keys = {
            "COVER": Extra(pl.Float64, "A", f"The largest share of the variant that lies in {common}"),
            "COVER_ID": Extra(pl.String, "A", "That variant's accession, or its ID"),
        }

    def values(self, found: Matches) -> pl.DataFrame:
        """A row for each asked record. One without a span has no values."""
        asked, contigs = as_spans(found.asked), self._sources.finder.contigs
        variants, members = self._variants(Partition(found.partition.contigs))
        own, other = overlapping_rows(intervals_of(asked, contigs), intervals_of(variants, contigs))
        pairs = variants[other].with_columns(asked.select(pl.col(_SPAN).name.prefix("own_"))[own], row=own)
        shared = pl.min_horizontal(stop, "own_stop") - pl.max_horizontal(start, "own_start")
        pairs = pairs.filter(pl.col("svtype") == pl.col("own_svtype"))
        pairs = pairs.with_columns(COVER=shared / (pl.col("own_stop") - pl.col("own_start")))
        common = self._common(found.partition, variants.join(pairs, on="target", how="semi"), members)
        best = pairs.filter(pl.col("target").is_in(common.implode())).sort(-pl.col("COVER"), stop - start, "COVER_ID")
        rows = asked.select("svtype", row=np.arange(asked.height))
        rows = rows.join(best.unique("row", keep="first"), on="row", how="left", maintain_order="left")
        return rows.select(pl.when(pl.col("svtype").is_in(_TYPES)).then(pl.col("COVER").fill_null(0)), "COVER_ID")

    def _variants(self, partition: Partition) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Those with a span, each with a number as its `target`; and the records of the ones that are no clusters."""
        catalog = self._sources.space.catalog
        clusters = conform(partition.read(catalog.table("clusters")), RESULT_TABLES["clusters"])
        variants = [clusters.select(*_SPAN, target="cluster_id", COVER_ID="accession")]
        if (junctions := clusters.filter(svtype="BND")).height:
            parts, ids = catalog.table("variants", catalog.clustered), junctions["representative_id"]
            spans = as_spans(partition.read(parts, ["variant_id", *PLACE_COLUMNS], among(ids)))
            named = junctions.select(variant_id="representative_id", target="cluster_id", COVER_ID="accession")
            variants.append(spans.join(named, on="variant_id").select(variants[0].columns))

        members = pl.DataFrame(schema=dict.fromkeys(("target", "variant_id", "allele_id"), pl.Int64))
        if (loose := partition.read(self._unclustered, ["variant_id", "id", *PLACE_COLUMNS])).height:
            loose = as_spans(without_mates(loose))
            loose = loose.with_columns(COVER_ID=record_names(loose), target=-pl.col("variant_id").min().over(_SPAN))
            variants.append(loose.sort("COVER_ID").unique("target", keep="first").select(variants[0].columns))
            members = loose.select("target", "variant_id", allele_id="target")
        return pl.concat(variants).filter(pl.col("svtype").is_in(_TYPES)), members

    def _common(self, partition: Partition, variants: pl.DataFrame, loose: pl.DataFrame) -> pl.Series:
        """Those of some variants that have the frequency."""
        of_clusters = self._sources.members.of_clusters(variants["target"])
        members = of_clusters.select("variant_id", "allele_id", target="cluster_id").select(loose.columns)
        members = pl.concat([members, loose.join(variants, on="target", how="semi")])
        records = self._sources.read(partition, among(members["variant_id"])) if members.height else members
        if not records.height:
            return variants["target"].clear()
        matched = self._sources.counted(with_columns_of(records, "copy_state").join(members, on="variant_id"))
        targets = variants.with_columns(length=stop - start)
        apart = self._frequencies.by_source(targets, matched.with_columns(of_any_state=True))
        return apart.filter(pl.col("population").is_null(), pl.col("max_frequency") >= self._least)["target"]
