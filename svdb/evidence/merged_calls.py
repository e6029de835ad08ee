"""One call for each person at a cluster, from the calls of its members."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.evidence.callers import Ballots
from svdb.evidence.calls import (
    ABSENT,
    TAKEN_AS_REFERENCE,
    Call,
    Calls,
    phase_sets,
    read_calls,
    with_no_calls_as_reference,
)
from svdb.formats.vcf.genotypes import FormatValues, all_cells
from svdb.model.arrays import Bools, Ints, group, ranking
from svdb.model.strings import rows_as_text
from svdb.options import MergeOptions
from svdb.records.karyotypes import DIPLOID

NAMED = Call("carrier", "./1")  # a sample that a table names
_NOT_LOOKED_AT = Call("unknown")
_OF_THE_GENOTYPE = ("GQ", "PL", "GL", "GP", "PP", "PQ", "FT", "PSL", "PSO", "PSQ")  # mean nothing beside another GT


class Members(NamedTuple):
    """The records with sample columns of some clusters."""

    records: pl.DataFrame  # with `cluster`, `standing` (the least counts most), and `number`, of the call set
    first_place: Ints  # for each record, where in `places` its columns begin
    widths: Ints
    places: Ints  # the merged column of each call set's columns


class Known(NamedTuple):
    """What is known of the places besides their cells."""

    named: Ints  # the places of carriers that have a name and no call
    not_looked_at: (
        Ints  # where none of the person's call sets could see the cluster: they are never taken for reference
    )
    ploidy: Ints | None  # at each place; None if it is two at all of them
    is_stated: Bools  # of each sample: the user has given the ploidies, so a GT is rewritten to fit them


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
    """A *place* is cluster * samples + sample, where a sample is a column of the merged file: one person."""

    samples: int
    options: MergeOptions
    callsets: Sequence[str]
    no_call_as_ref: Bools  # of each call set
    foreign_phase: Mapping[str, Ints]
    """On each contig: call set * samples + sample, where its phase is not the one kept."""

    @property
    def keys(self) -> Sequence[str] | None:
        """The FORMAT keys to keep besides those that are needed; None stands for all."""
        return None if "all" in self.options.keep_format else self.options.keep_format

    def merge(self, clusters: int, members: Members, known: Known) -> MergedCalls:
        """Choose each place's call among its cells, and fill the places that have none."""
        records, places = members.records, clusters * self.samples
        calls = read_calls(records, all_cells(records), members.widths)
        if self.no_call_as_ref.any():
            calls = with_no_calls_as_reference(records, calls, self.no_call_as_ref[records["number"].to_numpy()])
        sample = members.places[members.first_place[calls.row] + calls.column]
        place = records["cluster"].to_numpy()[calls.row] * self.samples + sample
        sets = phase_sets(records, calls)
        calls = _with_haplotypes_joined(records, calls, place, sets)
        calls = self._with_one_phase(records, calls, sample)
        is_as_called = np.ones(len(place), bool)
        if known.ploidy is not None:
            distinct, code = _with_ploidies(calls.distinct, calls.code, known.ploidy[place], known.is_stated[sample])
            is_as_called = (code == calls.code) | calls.each("by_copy_number") | ~known.is_stated[sample]
            calls = calls._replace(distinct=distinct, code=code)

        rank, ballots = self._ranked(records, calls, place)
        winners = _best(place, rank, places)
        distinct, code = self._filled(calls, place, winners, known, places)
        stands = np.zeros(len(place), bool)
        stands[winners[code[place[winners]] == calls.code[winners]]] = True
        values = self._values(records, calls, place, rank, stands & is_as_called, sets, clusters)
        if ballots is not None and self.options.callers:
            values |= ballots.as_values(self.callsets, places)
        table = code.reshape(clusters, self.samples)
        return MergedCalls(distinct, table, *_as_text(distinct, table, values))

    def _ranked(self, records: pl.DataFrame, calls: Calls, place: Ints) -> tuple[Ints, Ballots | None]:
        """A rank for each cell, of which the least stands; and the votes, if they are needed."""
        merit = np.array([_merit(call) for call in calls.distinct])[calls.code]
        rank = ranking(merit=-merit, standing=records["standing"].to_numpy()[calls.row], order=np.arange(len(place)))
        if self.options.genotype != "majority" and not self.options.callers:
            return rank, None
        ballots = Ballots(calls, place, records["number"].to_numpy()[calls.row], rank)
        if self.options.genotype == "majority":
            rank = np.argsort(np.lexsort((rank, -ballots.support())))
        return rank, ballots

    def _filled(self, calls: Calls, place: Ints, winners: Ints, known: Known, places: int) -> tuple[list[Call], Ints]:
        """The call at every place."""
        distinct = [
            *calls.distinct,
            _NOT_LOOKED_AT,
            NAMED,
            TAKEN_AS_REFERENCE if self.options.missing_as_ref else ABSENT,
        ]
        not_looked_at, named, without_record = range(len(calls.distinct), len(distinct))
        code = np.full(places, without_record)
        present = winners[~calls.are("absent")[winners]]
        code[place[present]] = calls.code[present]
        is_unsaid = np.array([call.is_assumed or call.state == "absent" for call in distinct])[
            code[known.not_looked_at]
        ]
        code[known.not_looked_at[is_unsaid]] = not_looked_at
        is_outranked = np.array([call.state != "carrier" for call in distinct])[code[known.named]]
        code[known.named[is_outranked]] = named
        if known.ploidy is None:
            return distinct, code
        return _with_ploidies(distinct, code, known.ploidy, np.resize(known.is_stated, places))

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
        needed["CN"] = needed[""] | (stands & calls.each("by_copy_number"))
        counts_less = np.array([call.as_given is not None and call.called > 0 for call in calls.distinct])[calls.code]
        needed["ECN"] = needed["CN"] | (stands & counts_less)
        asked = list(offered) if self.keys is None else [key for key in self.keys if key in offered]
        cells = np.arange(len(place)) if asked else np.flatnonzero(needed["ECN"])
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
        call.is_assumed,
        call.state == "reference" and call.by_copy_number,
        call.state == "reference",
        call.by_copy_number,
        not call.is_whole,
        True,
    ].index(True)


def _with_ploidies(distinct: Sequence[Call], code: Ints, ploidy: Ints, is_stated: Bools) -> tuple[list[Call], Ints]:
    """Some calls, each fitted to its person's ploidy. One that fits already keeps its code.

    Where the ploidy only follows from the calls, a GT is counted by it and written as it came, as GATK-SV does.
    """
    fitted, code, odd = list(distinct), code.copy(), np.flatnonzero(ploidy != DIPLOID)
    if not len(odd):
        return fitted, code
    kind, examples = group(code[odd], 2 * ploidy[odd] + is_stated[odd])
    new_codes = code[odd[examples]]
    for number, example in enumerate(odd[examples].tolist()):
        given = distinct[code[example]]
        call = given.with_ploidy(int(ploidy[example]))
        if (call.state, call.genotype) == (given.state, given.genotype):
            continue
        if not is_stated[example] and not given.is_assumed:
            call = replace(call, as_given=given.text)
        new_codes[number] = len(fitted)
        fitted.append(call)
    code[odd] = new_codes[kind]
    return fitted, code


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
        sets.gather(cells),
        some.series("genotype", pl.String),
        cell=cells,
        place=place[cells],
        column=some.column,
        code=some.code,
    )
    line = pl.when(~pl.col("genotype").str.contains("|", literal=True)).then("line")
    groups = rows.group_by("place", "number", "column", "phase_set", line).agg("cell", pl.col("code").unique().sort())
    distinct, code = list(calls.distinct), calls.code.copy()
    for (codes,), alike in groups.filter(pl.col("code").list.len() > 1).group_by("code", maintain_order=True):
        code[alike["cell"].explode()] = len(distinct)
        distinct.append(reduce(Call.joined, (distinct[number] for number in codes)))
    return calls._replace(distinct=distinct, code=code)


def _as_text(distinct: Sequence[Call], code: Ints, values: Mapping[str, pl.Series]) -> tuple[pl.Series, pl.Series]:
    """FORMAT and the sample columns. A record has the keys for which any of its samples has a value."""
    clusters, samples = code.shape
    cells = np.array([f"\t{call.text}".encode() for call in distinct])[code].view(np.uint8)
    cells[:, 0] = 0
    keys, text = pl.repeat("GT", clusters, dtype=pl.String, eager=True), rows_as_text(cells)
    has = {
        key: np.bincount(it.is_not_null().arg_true() // samples, minlength=clusters) > 0 for key, it in values.items()
    }
    if len(rows := np.flatnonzero(np.logical_or.reduce([np.zeros(clusters, bool), *has.values()]))):
        places = (rows[:, None] * samples + np.arange(samples)).ravel()
        names = [pl.lit("GT"), *(pl.when(pl.Series(has[key][rows])).then(pl.lit(key)) for key in values)]
        parts = [pl.lit(pl.Series([call.text for call in distinct]).gather(code[rows].ravel()))]
        parts += [
            pl.when(pl.Series(has[key][places // samples])).then(it.gather(places).fill_null("."))
            for key, it in values.items()
        ]
        joined = pl.select(pl.concat_str(parts, separator=":", ignore_nulls=True)).to_series()
        keys.scatter(rows, pl.select(pl.concat_str(names, separator=":", ignore_nulls=True)).to_series())
        text.scatter(rows, joined.reshape((len(rows), samples)).arr.join("\t"))
    return keys, text
