"""How often the stored call sets have the records of a query."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.partitions import Partition
from svdb.execution.spool import read_variants
from svdb.formats.extras import Extra, record_names
from svdb.formats.records import with_columns_of, without_mates
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.info import info_number
from svdb.ingest.inputs import Inputs
from svdb.matching.selection import Selector
from svdb.options import Selection

QUERY_CALLSET = "\0query"  # which no stored call set can have


class Group(NamedTuple):
    """Everyone, or one population."""

    population: str | None
    samples: int

    @property
    def suffix(self) -> str:
        return "" if self.population is None else valid_key(f"_{self.population}")

    def site_counts(self, info: pl.Series) -> pl.DataFrame:
        """AC and AN, or the population's as gnomAD and 1000 Genomes name them."""
        name = self.population
        forms = ["{}"] if name is None else [f"{name}_{{}}", f"{{}}_{name}", f"{{}}_{name.lower()}"]
        counts = (info_number(info, *(form.replace("{}", key) for form in forms)).alias(key) for key in ("AC", "AN"))
        return pl.DataFrame(list(counts))


class Annotator:
    def __init__(self, inputs: Inputs, k: int, groups: Sequence[Group], panel: pl.DataFrame | None) -> None:
        self._inputs, self._groups, self._panel = inputs, groups, panel
        self._finder = replace(inputs.finder, k={**inputs.finder.k, QUERY_CALLSET: k})
        catalog = inputs.space.catalog
        self.parts = catalog.parts["variants", QUERY_CALLSET]
        self._asked = Selector(
            inputs.space, [], Selection(types=inputs.selection.types, max_length=inputs.selection.max_length)
        )
        self._genotyped = [name for name in inputs.names if catalog.callsets[name].samples]
        self._carriers = catalog.table("carriers", inputs.names)
        # Where a sites-only source has no matching record, it counts with its largest AN.
        self._sites = [name for name in inputs.names if not catalog.callsets[name].samples]
        self._usual: dict[tuple[str, str], int] = {}
        for name in self._sites:
            for rows in (part.read(["info", "samples"]) for part in catalog.table("variants", [name])):
                for group in groups:
                    most = self._counts(rows, group)["AN"].max()
                    if isinstance(most, int):
                        self._usual[name, group.suffix] = max(most, self._usual.get((name, group.suffix), 0))

        self.extras: dict[str, Extra] = {}
        for group in groups:
            whose = "" if group.population is None else f" in {group.population}"
            sites = [f"{name} ({an:,})" for (name, suffix), an in self._usual.items() if suffix == group.suffix]
            also = (
                ", plus AC of the similar records of "
                f"{', '.join(name for name, suffix in self._usual if suffix == group.suffix)}"
            )
            among = f"the {group.samples:,} samples of the database{whose}"
            if sites:
                among += (
                    ", plus AN of each sites-only source, or where it has no similar record "
                    f"its largest AN: {', '.join(sites)}"
                )
            self.extras[f"occ{group.suffix}"] = Extra(
                pl.Int64, "A", f"Distinct carriers{whose} of similar stored variants{also if sites else ''}"
            )
            self.extras[f"frq{group.suffix}"] = Extra(pl.Float64, "A", f"OCC{group.suffix} divided by {among}")
        self.extras["frq_n"] = Extra(pl.Int64, "A", "The denominator of FRQ")
        self.extras["match_ids"] = Extra(pl.String, ".", "IDs of the similar stored variants")
        self.empty = pl.DataFrame(
            schema={"line": pl.Int64, "alt_number": pl.Int64}
            | {name: extra.type for name, extra in self.extras.items()}
        )

    @staticmethod
    def _counts(rows: pl.DataFrame, group: Group) -> pl.DataFrame:
        """AC and AN of records that have both, and name no carriers; else null."""
        rows = with_columns_of(rows, "info", "samples")
        usable = (
            (pl.col("AC") >= 0) & (pl.col("AN") >= pl.col("AC")) & pl.lit(rows["samples"].list.len().fill_null(0) == 0)
        )
        return group.site_counts(rows["info"]).select(pl.when(usable).then(pl.all()).name.keep())

    def values(self, partition: Partition) -> pl.DataFrame:
        """The values for the query's records on some contigs."""
        columns = (*self._finder.columns, "variant_id", "id", "line", "alt_number", "is_mate")
        asked = self._asked.apply(partition.read(self.parts, (*columns, *self._asked.columns)))
        if not asked.height:
            return self.empty
        stored = self._inputs.selector.read(partition, (*columns, *(("info", "samples") if self._usual else ())))
        records = pl.concat([asked, without_mates(stored)], how="diagonal")
        nodes, own, other = self._finder.across(
            records, self._finder.record_k(records), np.arange(records.height) < asked.height
        )
        records = records.with_columns(node=pl.Series(nodes.of_record), name=record_names(records))
        found = pl.DataFrame({"asked": own, "node": other}).join(records[asked.height :], on="node")

        carriers = read_variants(
            self._carriers, found["variant_id"].unique(), {"variant_id": pl.Int64, "sample": pl.String}
        )
        carried = found.select("asked", "variant_id").join(carriers, on="variant_id").select("asked", "sample").unique()
        if self._panel is not None:
            carried = carried.join(self._panel, on="sample", how="left")
        names = (
            found.sort("name").group_by("asked").agg("name").select("asked", match_ids=pl.col("name").list.join(","))
        )
        values = records[: asked.height].select("line", "alt_number", asked="node").join(names, on="asked", how="left")
        for group in self._groups:
            usual = {name: an for (name, suffix), an in self._usual.items() if suffix == group.suffix}
            some = carried if group.population is None else carried.filter(population=group.population)
            sites = found.filter(pl.col("callset").is_in(list(usual)))
            sites = sites.select("asked", "callset").hstack(self._counts(sites, group)).drop_nulls()
            sites = sites.group_by("asked", "callset").agg(
                pl.min_horizontal(pl.col("AC").sum(), pl.col("AN").max()), pl.col("AN").max()
            )
            beyond = pl.col("AN") - pl.col("callset").replace_strict(usual, default=0, return_dtype=pl.Int64)
            sums = values.select("asked").join(
                some.group_by("asked").len(), on="asked", how="left", maintain_order="left"
            )
            sums = sums.join(
                sites.group_by("asked").agg(pl.col("AC").sum(), beyond.sum()),
                on="asked",
                how="left",
                maintain_order="left",
            ).fill_null(0)
            count, among = sums["len"] + sums["AC"], sums["AN"] + (group.samples + sum(usual.values()))
            values = values.with_columns(
                count.alias(f"occ{group.suffix}"),
                (count / among.clip(lower_bound=1)).round_sig_figs(6).alias(f"frq{group.suffix}"),
            )
            values = values.with_columns(frq_n=among) if group.population is None else values

        # A variant that is stored, but by no source that counts anything, is not thereby rare.
        counts = pl.col("callset").is_in(self._genotyped) | pl.col("variant_id").is_in(carriers["variant_id"].implode())
        counted = found.filter(counts | self._counts(found, self._groups[0])["AN"].is_not_null())["asked"]
        known = pl.col("match_ids").is_null() | pl.col("asked").is_in(counted.implode())
        frequencies = (pl.when(known).then(f"frq{group.suffix}") for group in self._groups)
        return values.with_columns(frequencies).select(self.empty.columns)
