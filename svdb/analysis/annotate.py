"""annotate: how often the database has seen each record of a query VCF."""

import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.analysis.cluster_tables import record_names
from svdb.analysis.enrich import known_samples
from svdb.analysis.ingest import store_files
from svdb.analysis.inputs import require_stored
from svdb.analysis.selection import Selector
from svdb.analysis.study import Study
from svdb.errors import InputError, UsageError
from svdb.formats.extras import Extra
from svdb.formats.lists import read_panel
from svdb.formats.records import with_columns_of, without_mates
from svdb.formats.vcf.annotation import write_annotated
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.info import info_number
from svdb.formats.writing import Context, format_of
from svdb.options import DEFAULT_K, Selection, Settings, given_k
from svdb.partition import Partition
from svdb.results import AnnotateResult
from svdb.spool import read_variants
from svdb.store.workspace import Workspace
from svdb.stream import STDIN, open_input

QUERY = "query"  # how -k names it
_OWN_NAME = "\0query"  # which no stored call set can have


class _Group(NamedTuple):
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


def annotate(
    space: Workspace, query: Path, output: Path, settings: Settings, panel_path: Path | None, column: str | None
) -> AnnotateResult:
    """Write the query with the counts added. The query is ingested only into this workspace, which is not committed."""
    format_of(output, None, {".vcf": "vcf"}, "vcf")
    space.staging.protect(filter(None, [query, panel_path]), "an input")
    target = space.staging.target(output)
    catalog = space.catalog
    names = sorted(set(settings.inputs) or catalog.callsets)
    require_stored(catalog, names)
    if not names:
        raise UsageError("The database has no call sets to annotate from. Ingest some first.")
    samples, panel = known_samples(
        space, names, None if panel_path is None else read_panel(panel_path, column), panel_path
    )
    groups = [_Group(None, len(samples))]
    if panel is not None:
        groups += [_Group(*row) for row in panel.group_by("population").len().sort("population").iter_rows()]
    if len({group.suffix for group in groups}) < len(groups):
        raise InputError(panel_path, "two populations differ only in punctuation", "Rename one: they become INFO keys.")

    if not query.is_file():  # it is read twice, which a pipe cannot be
        with (
            sys.stdin.buffer if query == STDIN else open_input(query) as source,
            (query := space.scratch_file()).open("wb") as copy,
        ):
            shutil.copyfileobj(source, copy)
    sizes = given_k(settings.k, {*names, QUERY})
    bounds = Selection(min_length=settings.selection.min_length)
    store_files(
        space,
        {_OWN_NAME: query},
        {_OWN_NAME: sizes.get(QUERY, DEFAULT_K)},
        bounds,
        settings.reading,
        exactly=False,
        twins=False,
    )
    asked = catalog.callsets.pop(_OWN_NAME)
    if asked.format not in ("vcf", "bcf"):
        raise InputError(query, "is no VCF", "Make it one with svdb ingest and svdb export.")
    study = Study(
        space,
        replace(settings, inputs=names, k={name: sizes[name] for name in names if name in sizes}),
        stored_only=True,
    )
    annotator = _Annotator(study, asked.k, groups, panel)
    values = pl.concat(
        [annotator.empty, *study.over_contigs("Matching", annotator.values, annotator.parts)], how="vertical_relaxed"
    )

    context = Context({}, catalog.contigs, annotator.extras, space.runtime, space.scratch_file)
    write_annotated(query, settings.reading.encoding, values, target, context)
    matched = values.height - values["match_ids"].null_count()
    return AnnotateResult(
        matched=matched,
        unmatched=values.height - matched,
        unannotated=asked.records - values.height + asked.skipped + asked.rejected,
        samples=len(samples),
        reference=catalog.reference,
    )


class _Annotator:
    def __init__(self, study: Study, k: int, groups: Sequence[_Group], panel: pl.DataFrame | None) -> None:
        self._study, self._groups, self._panel = study, groups, panel
        self._finder = replace(study.finder, k={**study.finder.k, _OWN_NAME: k})
        catalog = study.space.catalog
        self.parts = catalog.parts["variants", _OWN_NAME]
        self._asked = Selector(
            study.space, [], Selection(types=study.selection.types, max_length=study.selection.max_length)
        )
        self._genotyped = [name for name in study.names if catalog.callsets[name].samples]
        self._carriers = catalog.table("carriers", study.names)
        # Where a sites-only source has no matching record, it counts with its largest AN.
        self._sites = [name for name in study.names if not catalog.callsets[name].samples]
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
    def _counts(rows: pl.DataFrame, group: _Group) -> pl.DataFrame:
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
        stored = self._study.selector.read(partition, (*columns, *(("info", "samples") if self._usual else ())))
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
