"""Each source's own counts for a query, and the limits on them."""

from collections.abc import Collection, Mapping
from functools import cached_property

import polars as pl

from svdb.annotation.frequencies import Counted, Frequencies
from svdb.errors import UsageError
from svdb.formats.vcf.declare import valid_key
from svdb.formats.writers.extras import Extra
from svdb.messages import listed
from svdb.options import OTHERS

_VALUES = {
    "OCC": ("occurrences", pl.Int64, "Carriers, or the count that is stated,"),
    "N": ("total", pl.Int64, "The denominator of FRQ"),
    "FRQ": ("frequency", pl.Float64, "Frequency"),
    "AF": ("allele_frequency", pl.Float64, "Allele frequency"),
    "HOM": ("homozygotes", pl.Int64, "Homozygotes"),
    "HEMI": ("hemizygotes", pl.Int64, "Hemizygotes"),
}


class PerSource:
    """For --per-source."""

    def __init__(self, frequencies: Frequencies) -> None:
        self._frequencies = frequencies

    @cached_property
    def prefixes(self) -> dict[str, str]:
        """For each source: valid in a key, and distinct from every other."""
        prefixes: dict[str, str] = {}
        for source in sorted(self._frequencies.sources):
            prefixes[source] = valid_key(source)
            while prefixes[source] in ("MAX", "FRQ", "OCC") or list(prefixes.values()).count(prefixes[source]) > 1:
                prefixes[source] += "_"
        return prefixes

    @property
    def keys(self) -> dict[str, Extra]:
        """Six for each source."""
        return {
            f"{prefix}_{key}": Extra(kind, "A", f"{words} in {source}")
            for source, prefix in self.prefixes.items()
            for key, (_, kind, words) in _VALUES.items()
        }

    def values(self, targets: pl.DataFrame, counted: Counted) -> pl.DataFrame:
        """A row for each of the `targets`, in order."""
        columns = []
        for source, prefix in self.prefixes.items():
            rows = self._frequencies.in_source(targets, counted, source)
            columns += [rows[column].alias(f"{prefix}_{key}") for key, (column, _, _) in _VALUES.items()]
        return pl.DataFrame(columns)


def limits_by_source(given: Mapping[str, float], frequencies: Frequencies, flag: str) -> dict[str, float]:
    """A source may also be named as its keys start."""
    if given.keys() <= {OTHERS}:
        return dict(given)
    sources: Collection[str] = frequencies.sources
    by_key = {valid_key(source): source for source in sources}
    limits = {name if name in sources else by_key.get(name, name): limit for name, limit in given.items()}
    if unknown := limits.keys() - {*sources, OTHERS}:
        raise UsageError(f"{flag} names {listed(unknown)}, which is no source. The sources are {listed(sources, 30)}.")
    return limits


def above_limits(apart: pl.DataFrame, column: str, limits: Mapping[str, float]) -> pl.Series:
    """The targets for which some source's value is above that source's limit."""
    own = {name: float(limit) for name, limit in limits.items() if name != OTHERS}
    limit = pl.lit(limits.get(OTHERS), pl.Float64)
    if own:
        limit = pl.col("source").replace_strict(own, default=limit, return_dtype=pl.Float64)
    value = pl.col(column).cast(pl.Float64)
    value = value.round_sig_figs(6) if apart[column].dtype.is_float() else value  # as it is written
    return apart.filter(pl.col("population").is_null(), value > limit)["target"]
