"""What each of a person's call sets says of a cluster: the votes for a genotype, and FORMAT values that show them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from svdb.evidence.calls import Call, Calls
from svdb.formats.values import encode
from svdb.model.arrays import Ints

_SOME_COPIES = -1  # a carrier whose number of copies is not known

dosage = pl.col("dosage")


def _dosage(call: Call) -> int | None:
    """What a call votes for. One that is unknown, or only assumed, does not vote."""
    if call.state == "carrier":
        return call.copies or _SOME_COPIES
    return 0 if call.state == "reference" and not call.is_assumed else None


class Ballots:
    """One vote for each call set that has called a person at a cluster: its best cell there."""

    def __init__(self, calls: Calls, place: Ints, callset: Ints, rank: Ints) -> None:
        """Each cell has a `place`, the number of its `callset`, and a `rank`: the least is the best."""
        self._cells = len(place)
        cells = pl.DataFrame({"cell": np.arange(len(place)), "place": place, "callset": callset, "rank": rank})
        cells = cells.with_columns(
            calls.series("genotype", pl.String),
            dosage=pl.Series(list(map(_dosage, calls.distinct)), dtype=pl.Int64).gather(calls.code),
        )
        best = cells.drop_nulls("dosage").sort("rank").unique(["place", "callset"], keep="first")
        self._votes = best.sort("place", "callset")

    def support(self) -> Ints:
        """For each cell, the call sets that vote for its number of copies. A cell that casts no vote has 0."""
        support = np.zeros(self._cells, np.int64)
        support[self._votes["cell"]] = self._votes.select(pl.len().over("place", "dosage")).to_series()
        return support

    def as_values(self, names: Sequence[str], places: int) -> dict[str, pl.Series]:
        """The FORMAT values for each place. `names` are those of the call sets."""
        name = pl.lit(pl.select(encode(pl.lit(pl.Series(names, dtype=pl.String)), "%:,\t ")).to_series())
        votes, carries = self._votes.with_columns(name=name.gather(pl.col("callset"))), dosage != 0
        differs = (dosage.filter(dosage != _SOME_COPIES).n_unique() > 1) | (carries.any() & ~carries.all())
        found = votes.group_by("place").agg(
            NCALLERS=carries.sum(),
            CALLERS=pl.col("name").filter(carries).str.join(","),
            CALLER_GT=pl.col("genotype").filter(carries).str.join(","),
            DISAGREE=differs.cast(pl.Int64),
        )
        values = {}
        for column in found.drop("place"):
            empty = pl.repeat(None, places, dtype=pl.String, eager=True)
            values[column.name] = empty.scatter(found["place"], column.cast(pl.String).replace("", None))
        return values
