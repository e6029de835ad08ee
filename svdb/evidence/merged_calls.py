"""One call for each sample of a cluster, from the calls of its members."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.evidence.calls import ABSENT, Call, Calls, phase_sets, read_calls
from svdb.formats.vcf.genotypes import FormatValues, all_cells
from svdb.model.arrays import Bools, Ints, ranking
from svdb.model.strings import rows_as_text

NAMED = Call("carrier", "./1")  # a sample that a table names
_TAKEN_AS_REFERENCE = Call("reference", "0/0")
_NOT_LOOKED_AT = Call("unknown")
_OF_THE_GENOTYPE = ("GQ", "PL", "GL", "GP", "PP", "PQ", "FT", "PSL", "PSO", "PSQ")  # mean nothing beside another GT


class Members(NamedTuple):
    """The records with sample columns of some clusters."""

    records: pl.DataFrame  # with `cluster`, `standing` (the least counts most), and `number`, of the call set
    first_place: Ints  # for each record, where in `places` its columns begin
    widths: Ints
    places: Ints  # the merged column of each call set's columns


@dataclass(frozen=True)
class MergedCalls:
    """A row of calls for each cluster."""

    distinct: list[Call]
    code: Ints  # by cluster and sample
    format: pl.Series
    text: pl.Series

    def count(self, values: Sequence[int]) -> Ints:
        """The sum over each cluster's samples of a value of their calls."""
        return np.asarray(np.array(values, np.int16)[self.code].sum(axis=1, dtype=np.int64))


@dataclass(frozen=True)
class CallMerger:
    """`keys` are the FORMAT keys to keep besides those that are needed; None stands for all."""

    samples: int
    missing_as_ref: bool
    keys: Sequence[str] | None
    foreign_phase: Mapping[
        str, Ints
    ]  # on each contig, call set * samples + sample, where its phase is not the one kept

    def merge(self, clusters: int, members: Members, named: Ints, not_looked_at: Ints) -> MergedCalls:
        """A place is cluster * samples + sample.

        `named` are the places of carriers that have a name and no call. At those of `not_looked_at`, none of the
        sample's call sets could see the cluster, so that it is unknown and never taken for reference.
        """
        records = members.records
        calls = read_calls(records, all_cells(records), members.widths)
        sample = members.places[members.first_place[calls.row] + calls.column]
        place = records["cluster"].to_numpy()[calls.row] * self.samples + sample
        sets = phase_sets(records, calls)
        calls = _with_haplotypes_joined(records, calls, place, sets)
        calls = self._with_one_phase(records, calls, sample)

        merit = np.array([_merit(call) for call in calls.distinct])[calls.code]
        rank = ranking(merit=-merit, standing=records["standing"].to_numpy()[calls.row], order=np.arange(len(place)))
        winners = _best(place, rank, clusters * self.samples)
        distinct = [*calls.distinct, _NOT_LOOKED_AT, NAMED, _TAKEN_AS_REFERENCE if self.missing_as_ref else ABSENT]
        code = np.full(clusters * self.samples, len(distinct) - 1)
        code[not_looked_at] = len(distinct) - 3
        present = winners[~calls.are("absent")[winners]]
        code[place[present]] = calls.code[present]
        outranked = np.array([call.state != "carrier" for call in distinct])[code[named]]
        code[named[outranked]] = len(distinct) - 2

        stands = np.zeros(len(place), bool)
        stands[winners[code[place[winners]] == calls.code[winners]]] = True
        values = self._values(records, calls, place, rank, stands, sets, clusters)
        table = code.reshape(clusters, self.samples)
        return MergedCalls(distinct, table, *_as_text(distinct, table, values))

    def _with_one_phase(self, records: pl.DataFrame, calls: Calls, sample: Ints) -> Calls:
        """Two call sets phase a sample each in its own way, so only one of them can keep it."""
        foreign = np.zeros(len(sample), bool)
        for contig in self.foreign_phase.keys() & set(records["chrom"].unique()):
            whose = records["number"].to_numpy()[calls.row] * self.samples + sample
            foreign |= (records["chrom"] == contig).to_numpy()[calls.row] & np.isin(whose, self.foreign_phase[contig])
        if not foreign.any():
            return calls
        distinct = [*calls.distinct, *(call.unphased() for call in calls.distinct)]
        return calls._replace(distinct=distinct, code=calls.code + foreign * len(calls.distinct))

    def _values(
        self,
        records: pl.DataFrame,
        calls: Calls,
        place: Ints,
        rank: Ints,
        stands: Bools,
        sets: pl.Series,
        clusters: int,
    ) -> dict[str, pl.Series]:
        """For each further key, its value at each place: of the call that stands, or of the best that has one."""

        def spread(cells: Ints, values: pl.Series) -> pl.Series:
            return pl.repeat(None, clusters * self.samples, dtype=pl.String, eager=True).scatter(place[cells], values)

        found = {}
        if sets.null_count() < len(sets):
            cells = np.flatnonzero(stands & np.array(["|" in it.genotype for it in calls.distinct])[calls.code])
            found["PS"] = spread(cells, sets.gather(cells))
        formats = records["format"].unique().sort()
        offered = dict.fromkeys(key for keys in formats for key in keys.split(":") if key not in ("GT", "PS"))
        if not offered:
            return found
        # Where no member has a GT, the other values are all that there is to tell the carriers by.
        typed = np.bincount(records["cluster"].to_numpy(), records["format"].str.starts_with("GT").to_numpy(), clusters)
        needed = {"": (typed == 0)[place // self.samples]}
        needed["CN"] = needed["ECN"] = needed[""] | (stands & calls.each("by_copy_number"))
        asked = list(offered) if self.keys is None else [key for key in self.keys if key in offered]
        cells = np.arange(len(place)) if asked else np.flatnonzero(needed["CN"])
        values = FormatValues(records, calls.row[cells], calls.column[cells])
        for key in dict.fromkeys([*asked, *offered]) if len(cells) else ():
            usable = values[key].is_not_null().to_numpy() & (key in asked or needed.get(key, needed[""])[cells])
            some = np.flatnonzero(usable & (stands[cells] | (key not in _OF_THE_GENOTYPE)))
            some = some[_best(place[cells[some]], rank[cells[some]], clusters * self.samples)]
            if len(some):
                found[key] = spread(cells[some], values[key].gather(some))
        return found


def _merit(call: Call) -> int:
    """What a call says that another does not."""
    return [
        call.state == "absent",
        call.state == "unknown" and not call.called,
        call.state == "unknown",
        call.state == "reference" and call.by_copy_number,
        call.state == "reference",
        call.by_copy_number,
        not call.is_whole,
        True,
    ].index(True)


def _best(place: Ints, rank: Ints, places: int) -> Ints:
    least = np.full(places, np.iinfo(np.int64).max)
    np.minimum.at(least, place, rank)
    return np.flatnonzero(rank == least[place])


def _with_haplotypes_joined(records: pl.DataFrame, calls: Calls, place: Ints, sets: pl.Series) -> Calls:
    """Put together a sample's calls in one call set that are of the same haplotypes: in one phase set, or one line."""
    cells = np.flatnonzero(calls.are("carrier"))
    cells = cells[np.bincount(place[cells])[place[cells]] > 1]
    if not len(cells):
        return calls
    some = calls.only(cells)
    rows = records.select("number", "line")[some.row].with_columns(
        sets.gather(cells), some.series("genotype", pl.String), cell=cells, place=place[cells], code=some.code
    )
    line = pl.when(~pl.col("genotype").str.contains("|", literal=True)).then("line")
    groups = rows.group_by("place", "number", "phase_set", line).agg("cell", pl.col("code").unique().sort())
    distinct, code = list(calls.distinct), calls.code.copy()
    for (codes,), alike in groups.filter(pl.col("code").list.len() > 1).group_by("code", maintain_order=True):
        code[alike["cell"].explode()] = len(distinct)
        distinct.append(reduce(Call.joined, (distinct[number] for number in codes)))
    return calls._replace(distinct=distinct, code=code)


def _as_text(distinct: Sequence[Call], code: Ints, values: Mapping[str, pl.Series]) -> tuple[pl.Series, pl.Series]:
    """FORMAT and the sample columns. A record has the keys for which any of its samples has a value."""
    clusters, samples = code.shape
    cells = np.array([f"\t{call.genotype}".encode() for call in distinct])[code].view(np.uint8)
    cells[:, 0] = 0
    keys, text = pl.repeat("GT", clusters, dtype=pl.String, eager=True), rows_as_text(cells)
    has = {
        key: np.bincount(it.is_not_null().arg_true() // samples, minlength=clusters) > 0 for key, it in values.items()
    }
    if len(rows := np.flatnonzero(np.logical_or.reduce([np.zeros(clusters, bool), *has.values()]))):
        places = (rows[:, None] * samples + np.arange(samples)).ravel()
        names = [pl.lit("GT"), *(pl.when(pl.Series(has[key][rows])).then(pl.lit(key)) for key in values)]
        parts = [pl.lit(pl.Series([call.genotype for call in distinct]).gather(code[rows].ravel()))]
        parts += [
            pl.when(pl.Series(has[key][places // samples])).then(it.gather(places).fill_null("."))
            for key, it in values.items()
        ]
        joined = pl.select(pl.concat_str(parts, separator=":", ignore_nulls=True)).to_series()
        keys.scatter(rows, pl.select(pl.concat_str(names, separator=":", ignore_nulls=True)).to_series())
        text.scatter(rows, joined.reshape((len(rows), samples)).arr.join("\t"))
    return keys, text
