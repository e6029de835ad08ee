"""One call for each event. Calls come in their order of merit, and an earlier one absorbs a later one."""

import numpy as np
import polars as pl

from svdb.calling.calls import as_records, stop
from svdb.calling.fragments import Fragments, fragments_at
from svdb.calling.reads.libraries import Libraries
from svdb.calling.reads.scan import Evidence
from svdb.calling.support import STRAY
from svdb.matching.pairs import PairFinder
from svdb.model.arrays import Ints
from svdb.model.components import components
from svdb.model.genome import places
from svdb.options import Matching
from svdb.reference.fasta import Reference
from svdb.store.engine import Connection

_EXPLAINED = 4  # standard deviations, within which a call explains a pair
_ROUNDS = 8


def consensus(evidence: Evidence, calls: pl.DataFrame, connection: Connection) -> pl.DataFrame:
    """Some of the CALLS. Each has the `methods` of those that it has absorbed."""
    calls = _inside(calls, evidence.reference)
    if calls.is_empty():
        return calls
    calls = _absorbed(calls, _similar_to(calls, evidence.reference, connection))
    near = (seen.only(seen.holds & ~seen.crosses) for seen in fragments_at(evidence, calls))
    seen = Fragments(*map(np.concatenate, zip(*near, strict=True)))
    owner = _explained_by(calls, seen)
    calls = _refitted(calls, seen.only(owner[seen.call] == seen.call), evidence.libraries)
    return _inside(_absorbed(calls, owner), evidence.reference)


def _inside(calls: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """An estimate may reach past its contig's end, or leave no length."""
    contig, start = places(calls["start"].to_numpy())
    room = pl.Series(reference.lengths[contig] - start)
    return calls.filter(pl.Series(start > 0), stop() - pl.col("start") <= room, pl.col("length") > 0)


def _absorbed(calls: pl.DataFrame, owner: Ints) -> pl.DataFrame:
    groups = calls.with_columns(owner=owner).group_by("owner", maintain_order=True)
    merged = groups.agg(
        pl.exclude("methods", "log_q").first(), pl.col("methods").explode().unique().sort(), pl.col("log_q").min()
    )
    return merged.drop("owner")


def _similar_to(calls: pl.DataFrame, reference: Reference, connection: Connection) -> Ints:
    """For each call the nearest earlier one that is kept and is similar to it, or else itself.

    A call's k is what its breakpoints may be off by, so exact calls stay apart unless they are equivalent.
    An insertion of unknown bases may be a tandem copy, which the pairs put at either end of the original.
    """
    finder = PairFinder(connection, reference, reference.names, Matching(), {})
    copy = pl.when(pl.col("svtype") == "INS", ~pl.col("precise")).then(pl.col("length")).otherwise(0)
    k = calls.select(2 * pl.col("slack") + pl.col("length_slack") + copy).to_series().to_numpy()
    k = k.clip(max=Matching.max_k)
    alleles = finder.fold(as_records(calls, reference), k, np.arange(calls.height))
    call = np.argsort(alleles.of_record)
    found = finder.pairs(alleles, measure=False)
    first, second = np.sort([call[found.first], call[found.second]], axis=0)
    order = np.lexsort((first, found.distance, second))
    owner = list(range(calls.height))
    for earlier, later in zip(first[order].tolist(), second[order].tolist(), strict=True):
        if owner[later] == later and owner[earlier] == earlier:
            owner[later] = earlier
    return np.array(owner)


def _explained_by(calls: pl.DataFrame, seen: Fragments) -> Ints:
    """For each imprecise call, the earlier one that explains most of its pairs, or else itself.

    The longest few pairs over a deletion look like a longer one, and in a repeat its pairs suggest several places.
    """
    call, owner = pl.col("call"), pl.col("owner")
    claims = pl.DataFrame({"call": seen.call, "read": seen.read, "supports": seen.supports})
    claims = claims.filter(seen.misfit <= _EXPLAINED).with_columns(owner=call.min().over("read")).filter("supports")
    losers = claims.group_by(call).agg(owner.filter(owner != call).mode().min(), lost=(owner != call).mean() >= 0.5)
    losers = losers.filter("lost", ~calls["precise"].gather(losers["call"]))
    return components(calls.height, losers["call"].to_numpy(), losers["owner"].to_numpy())


def _refitted(calls: pl.DataFrame, seen: Fragments, libraries: Libraries) -> pl.DataFrame:
    """The calls, each imprecise one with the length that best fits all the pairs over it. Its centre stays.

    A clique or a cluster holds the longer pairs rather than the shorter, so its own mean is too high. Here each pair
    is shared out between the reference and the calls that it could hold, by expectation maximization. Only as far as
    it belongs to its library's main hump does it tell the length.
    """
    sign = np.where((calls["svtype"] == "DEL").to_numpy(), 1, -1)
    length, free = calls["length"].to_numpy(), ~calls["precise"].to_numpy()
    change, read = (sign * length).astype(float), np.unique(seen.read, return_inverse=True)[1]
    centre, deviation = libraries.centre[seen.library], libraries.spread[seen.library]
    excess, without = seen.fragment - centre - deviation**2 / centre, seen.plain_fit + STRAY
    fraction, pairs = np.full(len(change), 0.5), np.bincount(seen.call, minlength=len(change))
    for _ in range(_ROUNDS):
        own = libraries.fit(seen.library, seen.fragment - change[seen.call])
        fit, in_hump = fraction[seen.call] * own, np.exp(-(((excess - change[seen.call]) / deviation) ** 2) / 2)
        belongs = fit / (np.bincount(read, fit)[read] + (1 - fraction[seen.call]) * without)
        telling = belongs * np.minimum(1, 2 * in_hump / (own + 1e-300)) / deviation**2
        weight, total = (np.bincount(seen.call, telling * it, len(change)) for it in (1, excess))
        np.divide(total, weight, out=change, where=free & (weight > 1e-9))
        fraction = (np.bincount(seen.call, belongs, len(change)) + 1) / (pairs + 2)
    fitted = np.rint(sign * change).astype(np.int64)
    return calls.with_columns(length=fitted, start=pl.col("start") - pl.Series((fitted - length) // 2 * (sign > 0)))
