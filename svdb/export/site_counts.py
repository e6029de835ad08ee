"""The counts of a public release: those of the database's own people, overall and by group."""

import logging

import numpy as np
import polars as pl

from svdb.export.groups import Group, groups_of, own_samples
from svdb.export.small_counts import hidden_counts, is_small
from svdb.formats.vcf.info import PEOPLE_KEY
from svdb.formats.writers.extras import Extra
from svdb.messages import listed
from svdb.store import engine
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_KEYS = {
    "AC": Extra(pl.Int64, "A", "ALT alleles"),
    "AN": Extra(pl.Int64, "1", "Alleles that were looked at"),
    "AF": Extra(pl.Float64, "A", "Allele frequency"),
    "N_CARRIERS": Extra(pl.Int64, "A", "People who carry the variant"),
    PEOPLE_KEY: Extra(pl.Int64, "1", "People who were looked at"),
    "N_HOMALT": Extra(pl.Int64, "A", "Homozygotes"),
    "N_HEMIALT": Extra(pl.Int64, "A", "Hemizygotes"),
}
_COLUMNS = {
    "AC": "ac",
    "AN": "an",
    "N_CARRIERS": "occurrences",
    PEOPLE_KEY: "total",
    "N_HOMALT": "homozygotes",
    "N_HEMIALT": "hemizygotes",
}
HIDDEN_KEY = "FEW_CARRIERS"

carriers = pl.col("N_CARRIERS")


class SiteCounts:
    """`table` has a row for each stored cluster, with `cluster_id` and a column for each of `keys`."""

    def __init__(self, space: Workspace, min_carriers: int | None) -> None:
        catalog, connection = space.catalog, space.tables()
        self._least = min_carriers or 1
        samples = own_samples(catalog)
        self.people = samples["person"].n_unique()
        self.groups = groups_of(catalog, engine.run(connection, "from panel"), self._least)
        self.keys: dict[str, Extra] = {}
        self.table = engine.run(connection, "select cluster_id from clusters order by cluster_id")
        if others := [name for name in catalog.clustered if catalog.callsets[name].overview["counted"]]:
            log.warning("A public release counts the database's own people, and not the counts in %s.", listed(others))
        if self.people:
            self._add_counts(_counted(connection, samples, self.groups))

    def _add_counts(self, rows: pl.DataFrame) -> None:
        def of(group: int | None) -> pl.DataFrame:
            own = rows.filter(pl.col("group").eq_missing(pl.lit(group, pl.Int64)))
            return self.table.join(own, on="cluster_id", how="left", maintain_order="left").select(*_COLUMNS)

        overall, by_group = of(None), [of(number) for number in range(len(self.groups))]
        is_rare = is_small(overall["N_CARRIERS"].fill_null(0).to_numpy(), self._least)
        hidden = np.zeros((overall.height, len(by_group)), bool)
        if by_group and self._least > 1:
            counts = np.stack([it["N_CARRIERS"].fill_null(0).to_numpy() for it in by_group], axis=1)
            hidden = hidden_counts(counts, self.groups, self._least)

        self._add(None, overall, pl.Series(is_rare))
        for number, group in enumerate(self.groups):
            if group.suffix is not None:
                self._add(group, by_group[number], pl.Series(is_rare | hidden[:, number]))
        if self._least > 1:
            description = f"Fewer than {self._least} people carry the variant, so its counts are hidden"
            self.keys[HIDDEN_KEY] = Extra(pl.Boolean, "0", description)
            self.table = self.table.with_columns(pl.Series(HIDDEN_KEY, is_rare))

    def _add(self, group: Group | None, counts: pl.DataFrame, is_hidden: pl.Series) -> None:
        counts = counts.with_columns(pl.when(~is_hidden).then(pl.col("AC", "N_CARRIERS", "N_HOMALT", "N_HEMIALT")))
        if self._least > 1:
            counts = _without_small_genotype_counts(counts, self._least, is_group=group is not None)
        counts = counts.with_columns(AF=pl.when(pl.col("AN") > 0).then(pl.col("AC") / pl.col("AN")).round_sig_figs(6))
        suffix = "" if group is None else f"_{group.suffix}"
        whose = "" if group is None else f", among {len(group.people):,} people of one {group.breakdown}"
        for key, extra in _KEYS.items():
            if key == "N_HEMIALT" and not (counts[key] > 0).any():
                continue
            self.keys[key + suffix] = extra._replace(description=extra.description + whose, key=key + suffix)
            self.table = self.table.with_columns(counts[key].alias(key + suffix))


def _without_small_genotype_counts(counts: pl.DataFrame, least: int, *, is_group: bool) -> pl.DataFrame:
    """AC less the carriers is the homozygotes, who may be few. Then AC stands alone, and in a group it always does."""
    homozygotes, hemizygotes = pl.col("N_HOMALT"), pl.col("N_HEMIALT")
    kinds = (homozygotes, hemizygotes, carriers - homozygotes - hemizygotes)
    may_stay = pl.all_horizontal(~kind.is_between(1, least - 1) for kind in kinds) & (not is_group)
    return counts.with_columns(
        pl.when(may_stay | pl.col("AC").is_null()).then(carriers),
        pl.when(may_stay).then(pl.col("N_HOMALT", "N_HEMIALT")),
    )


def _counted(connection: engine.Connection, samples: pl.DataFrame, groups: list[Group]) -> pl.DataFrame:
    """The table frequencies for all people as one source, with each group's number in the place of a population."""
    sample_of = dict(samples.select("person", "sample").iter_rows())
    rows = [(sample_of[person], str(number)) for number, group in enumerate(groups) for person in group.people]
    panel = pl.DataFrame(rows, schema={"sample": pl.String, "population": pl.String}, orient="row")
    query = engine.counting("evidence/frequencies", engine.OWN_PEOPLE._replace(panel="grouped"), breakdown="population")
    with engine.errors("the frequencies cannot be counted"):
        found = engine.run(connection, query, None, grouped=panel)
    return found.select(cluster_id="target", group=pl.col("population").cast(pl.Int64), **_COLUMNS)
