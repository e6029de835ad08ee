"""How often some stored call sets have each record of a query: by source, and over all of them."""

from collections.abc import Mapping, Sequence

import polars as pl

from svdb.execution.spool import conform, read_variants
from svdb.store import engine
from svdb.store.schema import CALLSET_TABLES, TABLES
from svdb.store.workspace import Workspace

MATCHED = {
    **dict.fromkeys(("target", "variant_id", "allele_id", "line", "start", "stop"), pl.Int64),
    **dict.fromkeys(("callset", "study", "copy_state"), pl.String),
}
"""What frequencies.sql needs of the stored records that match each target."""

occurrences, total, frequency, unit = pl.col("occurrences"), pl.col("total"), pl.col("frequency"), pl.col("unit")


class Frequencies:
    """The call sets `names` as a whole. A population is everyone (None), one of the panel, or one of a source."""

    def __init__(
        self, space: Workspace, names: Sequence[str], panel: pl.DataFrame | None, spellings: Sequence[str]
    ) -> None:
        """A source's populations are spelled as in `spellings`, if they are there in any letter case."""
        catalog = space.catalog
        self._connection = space.connection
        self._parts = {table: catalog.table(table, names) for table in ("carriers", "noncarriers", "counts")}
        self._samples = catalog.samples(names)
        self._panel = pl.DataFrame(schema=TABLES["panel"]) if panel is None else panel
        stated = {name: catalog.callsets[name].overview["totals"] for name in names}
        self._spelled = _spellings({name for totals in stated.values() for name in totals if name}, spellings)
        self.populations = sorted({*self._panel["population"], *self._spelled.values()})
        self.largest: dict[str | None, dict[str, int]] = {name: {} for name in (None, *self.populations)}
        """For each population, the largest total of each call set that states counts."""
        for callset, totals in stated.items():
            for name, size in totals.items():
                self.largest[self._spelled.get(name)][callset] = size
        self.sizes: dict[str | None, int] = dict.fromkeys(self.largest, 0) | {
            None: self._samples.filter(~pl.col("counted"))["sample"].n_unique(),
            **dict(self._panel["population"].value_counts().iter_rows()),
        }
        """For each population, its distinct samples."""

    def by_source(self, matched: pl.DataFrame, of_any_state: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows of frequencies.sql, and those for all samples together.

        `of_any_state` tells for each match whether its target states no copy number, and so means any but the normal.
        """
        ids = matched["variant_id"].unique()
        tables = {name: read_variants(parts, ids, CALLSET_TABLES[name]) for name, parts in self._parts.items()}
        tables["counts"] = tables["counts"].with_columns(pl.col("population").replace(self._spelled))
        carriers = tables.pop("carriers").with_columns(state=pl.lit("carrier"))
        tables["calls"] = pl.concat([carriers, tables.pop("noncarriers")], how="diagonal")
        normal = tables["counts"].filter("is_reference")["variant_id"].implode()
        matched = conform(matched.filter(~(of_any_state & pl.col("variant_id").is_in(normal))), MATCHED)
        tables |= {"matched_records": matched, "given_samples": self._samples, "given_panel": self._panel}
        with engine.errors("the frequencies cannot be counted"):
            apart, pooled = (
                engine.run(
                    self._connection,
                    engine.frequencies("matched_records", "given_samples", "given_panel", pooled=it),
                    None,
                    **tables,
                )
                for it in (False, True)
            )
        return apart, pooled

    def overall(
        self,
        targets: pl.DataFrame,
        matched: pl.DataFrame,
        apart: pl.DataFrame,
        pooled: pl.DataFrame,
        population: str | None,
    ) -> pl.DataFrame:
        """For each target, in order: `occurrences`, `total` and `frequency` over all sources, where they are known."""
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
        replaced = matched.select("target", "callset").unique().group_by("target").agg(replaced=spoken_for.sum())
        rows = targets
        for part in (samples, stated, replaced, self._blind(apart, here)):
            rows = rows.join(part, on="target", how="left", maintain_order="left")
        rows = rows.with_columns(pl.exclude("bare", "covered").fill_null(0))

        seen = pl.col("carriers") + pl.col("counted")
        among = (
            self.sizes[population] - pl.col("unknown") + pl.col("among") + sum(largest.values()) - pl.col("replaced")
        )
        share = pl.max_horizontal(pl.when(among > 0).then(seen / among), "bare")
        anyone_looked = pl.col("covered") & bool(self.sizes[population] or largest)
        nobody = (pl.col("unknown") + pl.col("blind") == 0) & anyone_looked
        share = pl.when(share > 0).then(share).when(nobody).then(0.0)
        count = seen + pl.col("named")
        return rows.select(occurrences=pl.when((count > 0) | (share == 0)).then(count), total=among, frequency=share)

    @staticmethod
    def _blind(apart: pl.DataFrame, here: pl.Expr) -> pl.DataFrame:
        """For each target, the sources that have it and cannot say how often in a population."""
        everyone = apart.filter(pl.col("population").is_null(), unit.ne_missing("samples"), frequency.ne_missing(0))
        told = apart.filter(here, frequency.is_not_null())
        return everyone.join(told, on=["target", "source"], how="anti").group_by("target").agg(blind=pl.len())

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
