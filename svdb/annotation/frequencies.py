"""How often some stored call sets have each record of a query: by source, and over all of them."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.execution.spool import Schema, conform, read_variants
from svdb.matching.scopes import BLIND, Scopes
from svdb.store import engine
from svdb.store.roster import Roster
from svdb.store.schema import CALLSET_TABLES, TABLES
from svdb.store.workspace import Workspace

MATCHED = {
    **dict.fromkeys(("target", "variant_id", "allele_id", "line", "start", "stop"), pl.Int64),
    **dict.fromkeys(("callset", "study", "copy_state"), pl.String),
}
"""What evidence/frequencies.sql needs of the stored records that match each target."""

occurrences, total, frequency, unit = pl.col("occurrences"), pl.col("total"), pl.col("frequency"), pl.col("unit")


_GIVEN = engine.CountedTables(*(f"given_{name}" for name in engine.CountedTables._fields))


class Counted(NamedTuple):
    """What was found of some targets."""

    matched: pl.DataFrame  # `target` and `callset` of their stored records, and whether those are `covered`
    unseen: pl.DataFrame  # for each target, the `blind` scopes, and the karyotypes that are `lacking` its contig
    apart: pl.DataFrame  # the rows of evidence/frequencies.sql
    pooled: pl.DataFrame  # and those for all people together


class Frequencies:
    """Some call sets as a whole. A population is everyone (None), one of the panel, or one of a source."""

    def __init__(
        self,
        space: Workspace,
        scopes: Scopes,
        names: Sequence[str],
        left_out: Collection[str],
        panel: pl.DataFrame | None,
        spellings: Sequence[str],
    ) -> None:
        """The call sets `names` count, without the samples that are `left_out`.

        A source's populations are spelled as in `spellings`, if they are there in any letter case.
        """
        self._catalog = catalog = space.catalog
        self._names, self._is_counted = names, ~pl.col("sample").is_in(list(left_out))
        self._connection, self._scopes = space.connection, scopes
        self._parts = {table: catalog.table(table, names) for table in ("carriers", "noncarriers", "counts")}
        self._panel = pl.DataFrame(schema=TABLES["panel"]) if panel is None else panel
        self._roster = roster = Roster(catalog)
        self._tables = {
            _GIVEN.callsets: scopes.callsets(space).filter(pl.col("callset").is_in(list(names))),
            _GIVEN.samples: catalog.samples(names).filter(self._is_counted),
            _GIVEN.persons: roster.persons(),
            _GIVEN.ploidies: roster.ploidies(),
            _GIVEN.panel: self._panel,
        }
        self._samples = self._with_people(self._tables[_GIVEN.samples])
        self.people = self._samples["person"].n_unique()
        stated = {name: catalog.callsets[name].overview["totals"] for name in names}
        self._spelled = _spellings({name for totals in stated.values() for name in totals if name}, spellings)
        self.populations = sorted({*self._panel["population"], *self._spelled.values()})
        self.largest: dict[str | None, dict[str, int]] = {name: {} for name in (None, *self.populations)}
        """For each population, the largest total of each call set that states counts."""
        for callset, totals in stated.items():
            for name, size in totals.items():
                self.largest[self._spelled.get(name)][callset] = size
        self.sizes = self._sizes(blind=(), lacking=())
        """For each population, its distinct people."""

    def _with_people(self, samples: pl.DataFrame) -> pl.DataFrame:
        """Each sample with its scope, its person, and that person's karyotype and population."""
        person = pl.col("sample").replace(self._roster.person_of).alias("person")
        populations = self._panel.group_by(person).agg(pl.col("population").min())
        samples = samples.with_columns(person, self._scopes.scope_column())
        samples = samples.with_columns(karyotype=self._roster.karyotype_numbers(samples["person"].to_list()))
        return samples.join(populations, on="person", how="left")

    def _sizes(self, blind: Collection[int], lacking: Collection[int]) -> dict[str | None, int]:
        """The same, without the people whose call sets all have a `blind` scope, or who have one of some karyotypes."""
        seeing = self._samples.filter(~pl.col("scope").is_in(list(blind)), ~pl.col("karyotype").is_in(list(lacking)))
        return dict.fromkeys(self.largest, 0) | {
            None: seeing.filter(~pl.col("counted"))["person"].n_unique(),
            **dict(seeing.unique("person")["population"].drop_nulls().value_counts().iter_rows()),
        }

    def count(self, targets: pl.DataFrame, matched: pl.DataFrame) -> Counted:
        """`targets` are records, each with its `target`. `matched` has their stored records.

        Its column `of_any_state` tells whether the target states no copy number, and so means any but the normal.
        """
        targets = targets.unique("target")
        blind = self._scopes.blind(targets, matched)
        records, tables = self._inputs(targets, matched, blind)
        apart = self._run("evidence/frequencies", records, tables, pooled=False)
        is_mixed = pl.col("target").is_in(self._mixed_targets(apart).implode())
        pooled = apart.filter(~is_mixed)
        if pooled.height < apart.height:
            pooled = pl.concat(
                [pooled, self._run("evidence/frequencies", records.filter(is_mixed), tables, pooled=True)]
            )
        sources = matched.select("target", "callset").unique().with_columns(self._scopes.scope_column())
        sources = sources.join(blind.with_columns(covered=False), on=["target", "scope"], how="left")
        return Counted(sources.fill_null(True), self._unseen(targets, blind), apart, pooled)

    def by_source(self, targets: pl.DataFrame, matched: pl.DataFrame) -> pl.DataFrame:
        """Of what `count` gives, only the rows for each source as a whole."""
        records, tables = self._inputs(targets, matched, self._scopes.blind(targets, matched))
        return self._run("evidence/frequencies", records, tables | {_GIVEN.panel: self._panel.clear()}, pooled=False)

    def _inputs(
        self, targets: pl.DataFrame, matched: pl.DataFrame, blind: pl.DataFrame
    ) -> tuple[pl.DataFrame, dict[str, pl.DataFrame]]:
        """The records that count, and the other tables that the query needs."""
        ids = matched["variant_id"].unique()
        tables = {name: read_variants(parts, ids, CALLSET_TABLES[name]) for name, parts in self._parts.items()}
        tables["counts"] = tables["counts"].with_columns(pl.col("population").replace(self._spelled))
        carriers = tables.pop("carriers").with_columns(state=pl.lit("carrier"))
        tables["calls"] = pl.concat([carriers, tables.pop("noncarriers")], how="diagonal").filter(self._is_counted)
        normal = tables["counts"].filter("is_reference")["variant_id"].implode()
        is_counted = ~(pl.col("of_any_state") & pl.col("variant_id").is_in(normal))
        records = conform(matched.filter(is_counted), MATCHED)
        tables |= {**self._tables, _GIVEN.blind: blind, _GIVEN.places: targets.select("target", "chrom", "start")}
        return records, tables

    def _run(
        self, name: str, records: pl.DataFrame, tables: Mapping[str, pl.DataFrame], *, pooled: bool
    ) -> pl.DataFrame:
        query = engine.counting(name, _GIVEN, pooled=pooled)
        with engine.errors("the frequencies cannot be counted"):
            return engine.run(self._connection, query, None, **tables, **{_GIVEN.matched: records})

    @cached_property
    def sources(self) -> dict[str, list[str]]:
        """The call sets of each source."""
        nothing = pl.DataFrame(schema={**MATCHED, "chrom": pl.String, "of_any_state": pl.Boolean})
        rows = self._run("evidence/sources", *self._inputs(nothing, nothing, pl.DataFrame(schema=BLIND)), pooled=False)
        sources: dict[str, list[str]] = {}
        for name, source in rows.sort("callset").iter_rows():
            overview = self._catalog.callsets[name].overview
            for study in [source] if source else {*overview["counted"], *overview["named"]} or [name]:
                sources.setdefault(study, []).append(name)
        return sources

    def in_source(self, targets: pl.DataFrame, counted: Counted, source: str) -> pl.DataFrame:
        """For each target, in order: one source's row. Without a match its counts are 0, wherever it has looked."""
        names = self.sources[source]
        is_whole = sum(names[0] in others for others in self.sources.values()) == 1
        people = self._samples.filter(pl.col("callset").is_in(names), ~pl.col("counted"))
        people = people if is_whole else people.filter(study=source)
        stated = [name for name in names if name in self.largest[None]]
        rows = []
        for blind, lacking in counted.unseen.select("blind", "lacking").unique().iter_rows():  # there are few
            seeing = people.filter(~pl.col("scope").is_in(blind), ~pl.col("karyotype").is_in(lacking))
            totals = [self.largest[None][name] for name in stated if self._scopes.of_callset[name] not in blind]
            size = seeing["person"].n_unique() or (max(totals, default=0) if is_whole else 0)
            has_alleles = bool(seeing.height and seeing["has_genotypes"].all())
            rows.append((blind, lacking, size or None, bool(size or totals), has_alleles))
        lists: Schema = dict.fromkeys(("blind", "lacking"), pl.List(pl.Int64))
        reach = pl.DataFrame(rows, {**lists, "size": pl.Int64, "looked": pl.Boolean, "typed": pl.Boolean}, orient="row")
        own = counted.apart.filter(pl.col("population").is_null(), source=source)
        found = targets.select("target").join(counted.unseen, on="target", how="left", maintain_order="left")
        found = found.join(reach, on=list(lists), how="left", maintain_order="left")
        found = found.join(own, on="target", how="left", maintain_order="left")
        has_none = pl.col("source").is_null() & pl.col("looked")
        return found.with_columns(
            pl.when(has_none).then(0).otherwise(pl.col("occurrences", "frequency")).name.keep(),
            pl.when(has_none, "typed")
            .then(0)
            .otherwise(pl.col("allele_frequency", "homozygotes", "hemizygotes"))
            .name.keep(),
            total=pl.when(has_none).then("size").otherwise(total),
        )

    def _mixed_targets(self, apart: pl.DataFrame) -> pl.Series:
        """Those whose carriers must be counted once more over all sources, as no one source has them all."""
        if self._samples["counted"].any():
            return apart["target"]
        is_mixed = (pl.col("source").n_unique() > 1) | unit.ne_missing("samples").any()
        return apart.group_by("target").agg(is_mixed=is_mixed).filter("is_mixed")["target"]

    def _unseen(self, targets: pl.DataFrame, blind: pl.DataFrame) -> pl.DataFrame:
        row, karyotype = np.nonzero(self._roster.ploidies_at(targets) == 0)
        lacking = pl.DataFrame({"target": targets["target"].gather(row), "lacking": karyotype})
        unseen = targets.select("target")
        for rows in (blind.rename({"scope": "blind"}), lacking):
            unseen = unseen.join(rows.group_by("target").agg(pl.all().sort()), on="target", how="left")
        return unseen.with_columns(pl.col("blind", "lacking").fill_null([]))

    def overall(self, targets: pl.DataFrame, counted: Counted, population: str | None) -> pl.DataFrame:
        """For each target, in order: `occurrences`, `total` and `frequency` over all sources, where they are known."""
        matched, unseen, apart, pooled = counted
        here = pl.col("population").eq_missing(pl.lit(population, pl.String))
        largest = self.largest[population]
        samples = pooled.filter(here).select("target", carriers=occurrences, unknown="unknown")
        stated = (
            apart.filter(here, unit.ne_missing("samples"))
            .group_by("target")
            .agg(
                counted=occurrences.filter(total.is_not_null()).sum(),
                named=occurrences.filter(total.is_null()).sum(),
                among=total.sum(),
                bare=frequency.filter(total.is_null()).max(),
            )
        )
        # A call set with a matching record counts with that. Any other has looked, and counts with its largest total.
        spoken_for = pl.col("callset").replace_strict(largest, default=0, return_dtype=pl.Int64)
        covered = pl.col("covered")
        replaced = matched.group_by("target").agg(replaced=spoken_for.filter(covered).sum(), uncovered=(~covered).sum())
        rows = self._with_reach(targets.select("target"), unseen, population)
        for part in (samples, stated, replaced, self._silent_sources(apart, here)):
            rows = rows.join(part, on="target", how="left", maintain_order="left")
        rows = rows.with_columns(pl.exclude("bare", "anyone_looked", "all_are_blind").fill_null(0))

        seen = pl.col("carriers") + pl.col("counted")
        among = pl.col("looked_at") - pl.col("unknown") + pl.col("among") - pl.col("replaced")
        share = pl.max_horizontal(pl.when(among > 0).then(seen / among), "bare")
        nobody_has_it = (pl.col("unknown") + pl.col("silent") + pl.col("uncovered") == 0) & pl.col("anyone_looked")
        share = pl.when(share > 0).then(share).when(nobody_has_it).then(0.0)
        count = seen + pl.col("named")
        return rows.select(
            occurrences=pl.when((count > 0) | (share == 0)).then(count),
            total=pl.when(~pl.col("all_are_blind")).then(among),
            frequency=share,
        )

    def _with_reach(self, targets: pl.DataFrame, unseen: pl.DataFrame, population: str | None) -> pl.DataFrame:
        """Add how many the call sets that could see each target have `looked_at`: people, and the sources' totals."""
        scope_of, reasons = self._scopes.of_callset, ["blind", "lacking"]
        targets = targets.join(unseen, on="target", how="left", maintain_order="left")
        rows = []
        for blind, lacking in unseen.select(reasons).unique().iter_rows():  # there are few
            people = (self._sizes(blind, lacking) if blind or lacking else self.sizes)[population]
            totals = [size for name, size in self.largest[population].items() if scope_of[name] not in blind]
            all_are_blind = {scope_of[name] for name in self._names} <= set(blind)
            rows.append((blind, lacking, people + sum(totals), bool(people or totals), all_are_blind))
        schema: Schema = {
            **dict.fromkeys(reasons, pl.List(pl.Int64)),
            "looked_at": pl.Int64,
            "anyone_looked": pl.Boolean,
            "all_are_blind": pl.Boolean,
        }
        reach = pl.DataFrame(rows, schema=schema, orient="row")
        return targets.join(reach, on=reasons, how="left", maintain_order="left").drop(reasons)

    @staticmethod
    def _silent_sources(apart: pl.DataFrame, here: pl.Expr) -> pl.DataFrame:
        """For each target, the sources that have it and cannot say how often in a population."""
        everyone = apart.filter(pl.col("population").is_null(), unit.ne_missing("samples"), frequency.ne_missing(0))
        told = apart.filter(here, frequency.is_not_null())
        return everyone.join(told, on=["target", "source"], how="anti").group_by("target").agg(silent=pl.len())

    @staticmethod
    def commonest(targets: pl.DataFrame, apart: pl.DataFrame, overall: pl.Series) -> pl.DataFrame:
        """For each target, in order: the row of the source with the largest frequency. `overall` says if 0 holds."""
        best = apart.filter(pl.col("population").is_null(), pl.col("max_frequency") > 0)
        best = best.sort("max_frequency", "max_total", "source", descending=[True, True, False], nulls_last=True)
        rows = targets.join(best.unique("target", keep="first"), on="target", how="left", maintain_order="left")
        none = pl.when(pl.lit(overall) == 0).then(0)
        # Where one of a source's studies gives the largest frequency, the source's other figures are not that study's.
        of_one_study = pl.col("max_frequency") > frequency
        return rows.with_columns(
            pl.col("max_frequency").fill_null(none),
            allele_frequency=pl.when(of_one_study, unit == "alleles")
            .then("max_frequency")
            .otherwise("allele_frequency")
            .fill_null(none),
            homozygotes=pl.when(~of_one_study).then("homozygotes").fill_null(none),
        )


def _spellings(names: set[str], preferred: Sequence[str]) -> Mapping[str, str]:
    """gnomAD 2 has AFR, and gnomAD 4 afr."""
    chosen: dict[str, str] = {}
    for name in (*sorted(preferred), *sorted(names)):
        chosen.setdefault(name.casefold(), name)
    return {name: name if name in preferred else chosen[name.casefold()] for name in names}
