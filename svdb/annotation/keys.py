"""The INFO keys that annotate adds, and their values."""

import re
from collections.abc import Sequence

import polars as pl

from svdb.annotation.frequencies import Counted, Frequencies
from svdb.formats.values import encode
from svdb.formats.vcf.declare import valid_key
from svdb.formats.writers.extras import Extra

_COMMONEST = {
    "MAX_FRQ": ("max_frequency", pl.Float64, "The largest frequency that any one source gives"),
    "MAX_FRQ_N": ("max_total", pl.Int64, "The denominator of MAX_FRQ"),
    "MAX_FRQ_AF": ("allele_frequency", pl.Float64, "The allele frequency in the source of MAX_FRQ"),
    "MAX_FRQ_HOM": ("homozygotes", pl.Int64, "The number of homozygotes in the source of MAX_FRQ"),
    "MAX_FRQ_SOURCE": ("source", pl.String, "The source of MAX_FRQ"),
}


class Annotations:
    """`keys` declares them, without the user's prefix."""

    def __init__(self, frequencies: Frequencies, *, with_denominators: bool) -> None:
        """`with_denominators` adds that of each population, which a VCF has in its header."""
        self._frequencies = frequencies
        self._suffixes = dict[str | None, str]([(None, ""), *_suffixes(frequencies.populations).items()])
        self.keys: dict[str, Extra] = {}
        for population, suffix in self._suffixes.items():
            self.keys |= _declared(frequencies, population, suffix)
            if with_denominators and population is not None:
                self.keys[f"N{suffix}"] = Extra(pl.Int64, "A", f"The denominator of FRQ{suffix}")
        self.keys["FRQ_N"] = Extra(pl.Int64, "A", "The denominator of FRQ")
        self.keys["MATCH_IDS"] = Extra(pl.String, ".", "IDs of the similar stored variants")
        self.keys |= {key: Extra(kind, "A", description) for key, (_, kind, description) in _COMMONEST.items()}
        self.keys["MATCH_ACCESSIONS"] = Extra(
            pl.String, ".", "Accessions of the clusters of the similar stored variants"
        )

    def values(self, targets: pl.DataFrame, matched: pl.DataFrame, counted: Counted) -> pl.DataFrame:
        """A row for each of the records `targets`, in order. `matched` has the stored ones, with name and accession."""
        frequencies = self._frequencies
        targets = targets.select("target")
        found: dict[str, pl.Series] = {}
        for population, suffix in self._suffixes.items():
            overall = frequencies.overall(targets, counted, population)
            found |= {f"OCC{suffix}": overall["occurrences"], f"FRQ{suffix}": overall["frequency"]}
            found["FRQ_N" if population is None else f"N{suffix}"] = overall["total"]
        best = frequencies.commonest(targets, counted.apart, found["FRQ"]).with_columns(encode(pl.col("source")))
        found |= {key: best[column] for key, (column, _, _) in _COMMONEST.items()}
        for key, column in (("MATCH_IDS", "name"), ("MATCH_ACCESSIONS", "accession")):
            distinct = ["target", "accession"] if column == "accession" else ["target", "callset", "line", "name"]
            rows = matched.drop_nulls(column).unique(distinct).sort(column).group_by("target").agg(column)
            found[key] = targets.join(rows, on="target", how="left", maintain_order="left")[column].list.join(",")
        return pl.DataFrame(found).select(list(self.keys))


def _declared(frequencies: Frequencies, population: str | None, suffix: str) -> dict[str, Extra]:
    whose, largest = "" if population is None else f" in {population}", frequencies.largest[population]
    carriers = f"Distinct carriers{whose} of similar stored variants"
    among = f"the {frequencies.sizes[population]:,} samples of the database{whose}"
    if largest:
        carriers += f", plus the counts of the similar records of {', '.join(largest)}"
        sizes = ", ".join(f"{name} ({size:,})" for name, size in largest.items())
        among += f", plus AN or the size of each source of counts, or without a similar record its largest: {sizes}"
    return {
        f"OCC{suffix}": Extra(pl.Int64, "A", carriers),
        f"FRQ{suffix}": Extra(pl.Float64, "A", f"OCC{suffix} divided by {among}. Samples without a call are left out"),
    }


def _suffixes(populations: Sequence[str]) -> dict[str, str]:
    """Valid and distinct, whatever the names are. Those that can stand as they are come first."""
    suffixes, taken = {}, {"_N"}
    for name in sorted(populations, key=lambda name: valid_key(f"_{name}") != f"_{name}"):
        plain = name if re.search("[0-9A-Za-z]", name) else "".join(f"u{ord(letter):04X}" for letter in name)
        suffix, number = valid_key(f"_{plain}"), 1
        while suffix in taken:
            suffix = valid_key(f"_{plain}_{(number := number + 1)}")
        taken.add(suffix)
        suffixes[name] = suffix
    return {name: suffixes[name] for name in populations}
